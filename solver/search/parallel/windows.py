"""Moves in a large layout, a window at a time, so that their cost does not grow with its size."""

import math
from functools import partial

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.problem import Layout, Problem
from ...phi.tables import farthest_reach
from ...runtime.ledger import Tally
from ..config import Config
from ..moves.crowding import BORDER, Region
from ..moves.mover import Mover
from ..previews import Viewer
from ..relax.sizes import are_fillers, sizes_of
from ..relax.soft import SoftWorld
from ..slices import Outcome, Slice


def work_in_windows(
    problem: Problem, layout: Layout, share: tuple[Ints, Region], slice_: Slice, seed: int
) -> Outcome:
    """Move some bodies, with the others and the container held still.

    `share` has those bodies, and the block for their new seats: other workers fill the rest.
    """
    own, (block_low, block_high) = share
    rng, budget, config = np.random.default_rng(seed), slice_.budget.fresh(), slice_.config
    overhang = BORDER * config.cell  # of a seat: across a cut, it would meet another worker's
    block_low, block_high = block_low + overhang, block_high - overhang
    radii = np.array([farthest_reach(shape.outline) for shape in problem.shapes])[problem.shape_of]
    is_there = np.ones(problem.count, bool)
    if slice_.leaves_out_fillers(0):
        is_there = ~are_fillers(*sizes_of(problem, radii, config)[:2], config)
    if not len(own := own[is_there[own]]):
        return Outcome(layout, math.nan)
    visits, viewer, tallies = rng.random(len(own)), Viewer(slice_.is_shown), dict[str, Tally]()
    while (spent := budget.seconds_used / budget.seconds) < 1:
        offsets = layout.positions[own] - layout.positions[own[visits.argmin()]]
        inside = np.argsort(np.abs(offsets).max(1))[: config.window_parts]
        visits[inside] += 1
        bodies, (low, high) = _window(layout.positions, radii + problem.gap, own[inside], config)
        region = np.maximum(low, block_low), np.minimum(high, block_high)
        if problem.heat:  # which all the bodies share
            bodies = np.concatenate([bodies, np.setdiff1d(np.arange(problem.count), bodies)])
        bodies = bodies[is_there[bodies]]
        part = problem.of_bodies(bodies), layout.of_bodies(bodies)
        world = SoftWorld(*part, slice_.pressure(spent), config)
        mover = Mover(world, rng, np.arange(len(inside)), region)
        mover.untangle()
        for _ in range(config.window_moves):
            mover.step(slice_.temperature(spent, len(own)))
            viewer.show(partial(_updated, layout, bodies, world))
            if not budget.spend(world.work_done()):
                break
        layout = _updated(layout, bodies, world)
        tallies |= {kind: tallies.get(kind, Tally()) + new for kind, new in mover.tallies.items()}
    return Outcome(layout, math.nan, tallies=tallies)


def _updated(layout: Layout, bodies: Ints, window: SoftWorld) -> Layout:
    rotations, positions, moved = layout.rotations.copy(), layout.positions.copy(), window.layout()
    rotations[bodies], positions[bodies] = moved.rotations, moved.positions
    return Layout(rotations, positions, layout.size)


def _window(positions: Floats, radii: Floats, movable: Ints, config: Config) -> tuple[Ints, Region]:
    """Return `movable`, followed by the bodies that they might meet, and the region to stay in."""
    reach = config.window_reach * radii[movable, None]
    low, high = (positions[movable] - reach).min(0), (positions[movable] + reach).max(0)
    outside = np.maximum(np.maximum(low - positions, positions - high), 0)
    is_near = np.linalg.norm(outside, axis=1) < radii + reach.max()
    is_near[movable] = False
    return np.concatenate([movable, np.flatnonzero(is_near)]), (low, high)
