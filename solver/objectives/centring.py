"""Moves a plate's parts to the middle of its bed, where a slicer that imports them puts them."""

from dataclasses import replace

import numpy as np

from ..model.arrays import Floats
from ..model.build_layout import BuildLayout
from ..model.pieces import bounds
from ..model.problem import Layout, Problem
from ..prepare.extents import body_boxes, radial_reach

# In part sizes. A layout that is this near the middle may be wedged between two walls.
LEAST_SHIFT = 1e-6


def centred(problem: Problem, load: BuildLayout) -> BuildLayout:
    """Return `load` with the box around its parts in the middle, if they surely fit there."""
    if problem.free[:2].any() or not len(load.parts):
        return load
    low, high = body_boxes(problem, load.layout)
    shift = problem.bounds(load.layout.size).mean(0) - (low.min(0) + high.max(0)) / 2
    shift *= (np.abs(shift) > LEAST_SHIFT) & [True, True, False]
    layout = replace(load.layout, positions=load.layout.positions + shift)
    fits = _is_within_rim(problem, layout) and _miss_obstacles(problem, low + shift, high + shift)
    return replace(load, layout=layout) if fits else load


def _is_within_rim(problem: Problem, layout: Layout) -> bool:
    return not problem.centred[0] or all(
        radial_reach(problem.shapes[shape].hull, rotation, position, 2) <= layout.size[0]
        for shape, rotation, position in zip(
            problem.shape_of, layout.rotations, layout.positions, strict=True
        )
    )


def _miss_obstacles(problem: Problem, low: Floats, high: Floats) -> bool:
    """Tell whether boxes, (n, 3), keep the widest gap from the box around each piece of one."""
    gap = max(problem.gaps)
    boxes = (bounds([piece], np.eye(3)) for piece in problem.obstacles)
    return all(((low > top + gap) | (high < foot - gap)).any(1).all() for foot, top in boxes)
