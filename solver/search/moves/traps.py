"""Places that look good under pressure, but from which no acceptable packing follows."""

import numpy as np

from ...checks.escapes import is_locked_to_any
from ...model.arrays import Ints
from ..relax.soft import Bodies, SoftWorld


def is_trapped(world: SoftWorld, bodies: Bodies) -> bool:
    """Tell whether one of `bodies` is wedged, or is locked to another where it must come out.

    A cavity that is a little too small costs almost no energy. It shows when the bodies and their
    neighbours are left alone in open space, and still overlap.
    """
    if world.is_convex or not len(bodies):
        return False
    group = world.around(bodies, world.config.trap_reach)
    return (_is_trapped_by_fields if world.cell else _is_trapped_by_pieces)(world, bodies, group)


def _is_trapped_by_fields(world: SoftWorld, bodies: Bodies, group: Ints) -> bool:
    config, depths, pinches = world.config, world.bodies["depth"], world.bodies["pinch"]
    gap = max(world.bodies["gap"][bodies].min(), world.settings["least_field_gap"])
    if depths[bodies].max() > max(config.deepest_touch * gap, world.cell):
        return True
    if pinches[bodies].max() > config.least_pinch:
        pinched, play = group[pinches[group] > 0], config.least_field_play * world.cell
        with world.in_open_space(pinched, play):
            if _still_overlap(world, bodies, pinched, play):
                return True
    return world.problem.keep_separable and is_locked_to_any(world, bodies, group)


def _is_trapped_by_pieces(world: SoftWorld, bodies: Bodies, group: Ints) -> bool:
    distances = np.linalg.norm(world.positions[:, None] - world.positions[bodies], axis=2)
    is_within = distances < np.maximum(world.radii[:, None], world.radii[bodies])
    is_within &= world.bodies["radius"][:-1, None] >= 0
    group, play = np.union1d(group, np.flatnonzero(is_within.any(1))), world.config.least_play
    with world.in_open_space(group, play):
        if _still_overlap(world, bodies, group, play):
            return True
        # Only now that they are apart: pieces that overlap block every way.
        return world.problem.keep_separable and is_locked_to_any(world, bodies, group)


def _still_overlap(world: SoftWorld, bodies: Bodies, group: Ints, play: float) -> bool:
    world.relax(group, iterations=world.config.trap_iterations, care=np.inf, target=0.0)
    return bool(world.bodies["depth"][np.intersect1d(bodies, group)].max() > play / 2)


def tangled(world: SoftWorld, group: Ints) -> Ints:
    """Return one body of each pair in `group` that no easing of the pressure would part."""
    if world.is_convex:
        return group[:0]
    config, group = world.config, world.orbits[group].ravel()
    with world.in_open_space(group, 0.0):
        care = 1 + 0.002 / config.tangle_depth**2
        world.relax(group, iterations=2 * config.trap_iterations, care=care)
        depths = world.bodies["depth"][group]
    # Both of a pair have the same depth, so the smaller comes first of them.
    order = np.lexsort([world.bulks[group], depths])
    is_first = np.diff(depths[order], prepend=-1.0) > 0
    return np.unique(world.sources[group[order[is_first & (depths[order] > config.tangle_depth)]]])
