"""A fresh start: a container of new proportions, filled from one side, the largest parts first."""

import math

import numpy as np

from ...model.arrays import Floats
from ...model.budget import Budget
from ...phi.certify import extents
from ..relax.soft import SoftWorld
from .heap import heap_up
from .seating import reseat
from .vacancies import Wish


def start_afresh(world: SoftWorld, rng: np.random.Generator, budget: Budget) -> None:
    """Make starts until `budget` is spent, and leave the world at the best.

    There is always one, which is the hastier the less time there is for each body.
    """
    config = world.config
    full_seconds = config.seat_seconds * world.count / world.symmetry.order
    effort = min(max(budget.seconds / full_seconds, config.least_effort), 1.0)
    given, best, least = world.snapshot(), world.snapshot(), math.inf
    while True:
        _fill(world, rng, effort)
        if (enthalpy := world.relax()) < least:
            best, least = world.snapshot(), enthalpy
        if not budget.spend(world.work_done()) or world.count > config.large_job:
            break
        world.restore(given)
    world.restore(best)


def _fill(world: SoftWorld, rng: np.random.Generator, effort: float) -> None:
    problem, config = world.problem, world.config
    if not problem.obstacles:
        size = _drawn_size(world, rng)
        world.positions[:] *= size / world.size
        world.size[:] = size
    open_sides = np.flatnonzero(problem.free & ~problem.centred)
    if problem.heat or not len(open_sides):
        reseat(world, world.everyone, rng, Wish(effort=effort))
        return
    axis = rng.choice(open_sides)
    # A part from wall to wall would hold them apart, and no move can turn a large one.
    room = np.where(problem.free, config.longest_span * world.size * (1 + problem.centred), np.inf)
    world.size[axis] *= config.start_headroom
    pull = config.start_pull * rng.uniform(0.5, 1.5) * np.eye(3)[axis]
    wish = Wish(pull=pull, effort=effort, aligned_share=config.start_aligned_share, room=room)
    if world.count > config.large_job:
        heap_up(world, rng, axis, wish)
    else:
        reseat(world, world.everyone, rng, wish)
    top = extents(problem, world.layout())[1][world.everyone, axis].max()
    top *= 2 if world.symmetry.reverses(axis) else 1  # images fill from the other side
    world.size[axis] = max(top, config.cell)  # a sheet may be pressed wholly through the floor


def _drawn_size(world: SoftWorld, rng: np.random.Generator) -> Floats:
    problem, config, sides = world.problem, world.config, world.sides
    room = config.start_room * max(world.count / config.large_job, 1) ** config.start_room_power
    coolest = world.volumes.sum() / problem.heat.max_fill if problem.heat else 0.0
    wanted = min(world.volume, max(room * sides.prod(1).sum(), coolest / config.start_room))
    bodies = len(world.everyone) * world.symmetry.order
    spread = config.proportion_spread / max(bodies / config.proportions_matter, 1)
    stretch = np.exp(rng.normal(0.0, spread, 3))[problem.size_of_axis] / (1 + problem.centred)
    size = np.where(problem.free, stretch, problem.size)
    for _ in range(4):  # the margin makes the volume no plain power of the sizes
        growth = (wanted / problem.volume(size)) ** (1 / problem.free.sum())
        size = np.where(problem.free, size * growth, size)
    return _holding_each(world, size, sides)


def _holding_each(world: SoftWorld, size: Floats, sides: Floats) -> Floats:
    """Return `size`, grown until the box of any one body goes in with some slack.

    The other free sizes pay for that.
    """
    problem = world.problem
    widths = 1 + problem.centred
    needed = np.empty(3)
    needed[np.argsort(size * widths, kind="stable")] = np.sort(sides, axis=1).max(0)
    is_upright = np.array([len(shape.orientations) < 24 for shape in problem.shapes])[
        problem.shape_of
    ]
    needed = np.maximum(needed, sides[is_upright].max(0, initial=0.0)) / widths
    needed = np.array([needed[problem.size_of_axis == tie].max() for tie in problem.size_of_axis])
    spare = problem.volume(size) / problem.volume(np.where(problem.free, needed, size))
    needed *= np.clip(spare ** (1 / problem.free.sum()), 1.0, world.config.start_slack)
    is_short = problem.free & (size < needed)
    is_spare = problem.free & ~is_short
    shrink = np.prod((size / needed)[is_short]) ** (1 / max(is_spare.sum(), 1))
    return np.where(problem.free, np.maximum(np.where(is_spare, size * shrink, size), needed), size)
