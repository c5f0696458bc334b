"""Many copies of few parts: one block of them is packed well, and repeated."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.problem import Layout, Problem
from ...model.progress import Found
from ...model.shape import FIELDS
from ...runtime.method import ProblemAtLevel
from ..relax.sizes import box_sides
from .cutting import can_be_cut, way_out

# In bodies. A smaller block loses more at its walls; a larger one is searched less well.
BEST_BLOCK, LARGEST_BLOCK = 55, 85
# Of the volume: the most that a tiling may be expected to lose.
MOST_LOSS = 0.12
MOST_PER_AXIS = 14


@dataclass(frozen=True, eq=False)
class Tiling:
    """Body i of the whole is body `source[i]` of the block, in the cell `cell[i]` of `grid`."""

    whole_at: ProblemAtLevel
    grid: Ints  # (3,)
    block: Ints  # bodies of the whole, which stand for those of the block
    source: Ints
    cell: Ints
    can_be_loosened: bool = True

    def problem_at(self, level: int) -> Problem:
        whole = self.whole_at(level)
        size = (whole.size + whole.gap) / self.grid - whole.gap
        return replace(whole.of_bodies(self.block), size=size, margin=whole.gap / 2)

    def reduced(self, layout: Layout) -> Layout:
        """Return a layout of the block's size, to be scattered."""
        size = np.where(self.whole_at(FIELDS).free, layout.size, self.problem_at(FIELDS).size)
        return replace(layout.of_bodies(self.block), size=size)

    def expanded(self, whole: Problem, found: Found) -> Found:
        """Return the layout of the whole. It is valid as the blocks are, a gap apart."""
        block, pitch = found.layout, found.layout.size + whole.gap
        corners = np.column_stack(np.unravel_index(self.cell, tuple(self.grid))) * pitch
        size = np.where(whole.free, self.grid * pitch - whole.gap, whole.size)
        layout = Layout(block.rotations[self.source], block.positions[self.source] + corners, size)
        members = np.full((self.grid.prod(), len(self.block)), -1)
        members[self.cell, self.source] = np.arange(len(self.cell))
        return Found(found.stage, layout, way_out(corners, members, [found] * len(members)))


def tiling_of(problem_at: ProblemAtLevel) -> Tiling | None:
    """Return the most promising tiling, or None where the parts or the container suit none."""
    problem = problem_at(FIELDS)
    if not can_be_cut(problem) or len(problem.shapes) > LARGEST_BLOCK:
        return None
    counts = np.bincount(problem.shape_of, minlength=len(problem.shapes))
    grids = np.array(list(product(range(1, MOST_PER_AXIS + 1), repeat=3)))
    losses = _losses(problem, grids, counts, box_sides(problem))
    if losses.min() > MOST_LOSS:
        return None
    grid = grids[losses.argmin()]
    each = -(-counts // grid.prod())
    source, cell = np.empty((2, problem.count), int)
    block: list[int] = []
    for shape, in_block in enumerate(each):
        copies = np.flatnonzero(problem.shape_of == shape)
        slot, cell[copies] = np.divmod(np.arange(len(copies)), grid.prod())
        source[copies] = len(block) + slot
        block += copies[:in_block].tolist()
    return Tiling(problem_at, grid, np.array(block), source, cell)


def _losses(problem: Problem, grids: Ints, counts: Ints, sides: Floats) -> Floats:
    """Return a guess of the share of the volume that each of `grids`, (k, 3), would waste."""
    cells, volumes = grids.prod(1), sides.prod(1)
    each = -(-counts // cells[:, None])
    empty_places = (each @ volumes) * cells / (counts @ volumes) - 1
    wrong_size = 0.05 * np.log(each.sum(1) / BEST_BLOCK) ** 2
    block = np.where(problem.free, 1.0, problem.size / grids)
    free_side = ((each @ volumes) / block.prod(1)) ** (1 / problem.free.sum())
    block = np.where(problem.free, free_side[:, None], block)
    flat_block = 0.05 * np.log(block).var(1)
    long_whole = 0.03 * np.log(grids[:, problem.free]).var(1)
    is_narrow = (block < sides.max())[:, ~problem.free] & (grids > 1)[:, ~problem.free]
    is_unfit = is_narrow.any(1) | (each.sum(1) > LARGEST_BLOCK) | (cells == 1)
    return np.where(is_unfit, np.inf, empty_places + wrong_size + flat_block + long_whole)
