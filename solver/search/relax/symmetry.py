"""Layouts that a half turn of the container leaves as they are.

Copies of a part then move as one, so a half or a quarter of the bodies are left to place. Unlike
blocks that are set side by side, the copies still reach into each other's hollows.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...model.arrays import Flags, Floats, Ints
from ...model.problem import Layout, PreparedShape, Problem, Spin

# Poses that differ by less are the same.
ROUNDING = 1e-7


@dataclass(frozen=True, eq=False)
class Symmetry:
    """Half turns about `axes` through the container's middle: none, one, or all three."""

    axes: tuple[int, ...]
    orbits: Ints  # (k, order): a source, then the copy that each half turn makes of it

    @property
    def order(self) -> int:
        return 1 + len(self.axes)

    @property
    def flips(self) -> Floats:
        """(order, 3): the factor of each coordinate, for each column of `orbits`."""
        return np.array([np.ones(3), *(2 * np.eye(3)[axis] - 1 for axis in self.axes)])

    def reverses(self, axis: int) -> bool:
        """Tell whether a half turn swaps the two walls across `axis`."""
        return any(about != axis for about in self.axes)

    def imposed(self, problem: Problem, layout: Layout) -> Layout:
        """Return `layout` with each image where its source puts it."""
        rotations, positions = layout.rotations.copy(), layout.positions.copy()
        middle, sources = problem.bounds(layout.size).mean(0), self.orbits[:, :1]
        rotations[self.orbits] = self.flips[:, :, None] * rotations[sources]
        positions[self.orbits] = middle + self.flips * (positions[sources] - middle)
        return Layout(rotations, positions, layout.size)

    def holds_in(self, problem: Problem, layout: Layout) -> bool:
        ideal = self.imposed(problem, layout)
        errors = ideal.positions - layout.positions, ideal.rotations - layout.rotations
        return all(np.abs(error).max() < ROUNDING for error in errors)


def symmetries_of(problem: Problem, is_needed: Flags, least_sources: int) -> list[Symmetry]:
    """Return those that a layout of the needed bodies may have, the highest order first."""
    if problem.obstacles or problem.mesh or problem.heat or problem.planar:
        return []
    axes = [axis for axis in range(3) if all(_may_turn(shape, axis) for shape in problem.shapes)]
    groups = [(0, 1, 2)] * (len(axes) == 3) + [(axis,) for axis in axes]
    orbits = {order: _orbits(problem.shape_of, is_needed, order) for order in (2, 4)}
    found = [Symmetry(group, orbits[1 + len(group)]) for group in groups]
    return [each for each in found if len(each.orbits) >= least_sources]


def _may_turn(shape: PreparedShape, axis: int) -> bool:
    keeps_tilt = axis == Spin.Z or math.isclose(sum(shape.tilt), math.pi)
    return keeps_tilt and shape.spin in (Spin.FREE, axis)


def _orbits(shape_of: Ints, is_needed: Flags, order: int) -> Ints:
    """Group the copies that are needed, with others to make up the number. None if some lack."""
    groups = []
    for shape in np.unique(shape_of[is_needed]):
        copies = np.flatnonzero(shape_of == shape)
        taken = order * math.ceil(is_needed[copies].sum() / order)
        if taken > len(copies):
            return np.empty((0, order), np.int64)
        groups.append(copies[np.argsort(~is_needed[copies], kind="stable")[:taken]])
    return np.concatenate(groups).astype(np.int64).reshape(-1, order)
