"""Many different parts: they are dealt out to blocks of one base, which are piled up in columns."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.problem import Layout, Problem
from ...model.progress import Found
from ...model.shape import FIELDS
from ...runtime.method import ProblemAtLevel
from ..config import Config
from ..relax.sizes import box_sides
from .cutting import can_be_cut, way_out

MOST_PER_AXIS, MOST_LAYERS = 12, 48
# Of the volume: the most that a division may be expected to lose.
MOST_LOSS = 0.06


class Division:
    """`grid` counts the blocks along each axis, and each is about `size`, but along `axis`."""

    def __init__(self, whole_at: ProblemAtLevel, axis: int, grid: Ints, size: Floats) -> None:
        self._whole_at, self._axis, self._size = whole_at, axis, size
        whole = whole_at(FIELDS)
        self._gap, self._count = whole.gap, whole.count
        self.members = _dealt(box_sides(whole).prod(1)[whole.shape_of], int(grid.prod()))
        across = np.where(np.arange(3) == axis, 1, grid)
        self._feet = np.indices(tuple(across)).reshape(3, -1).T * (size + whole.gap)
        self._columns = np.arange(grid.prod()).reshape(len(self._feet), -1)
        self._whole_size = np.where(whole.free, across * (size + whole.gap) - whole.gap, whole.size)
        self._problems: dict[tuple[int, int], Problem] = {}  # workers know a problem by identity

    def problem_at(self, block: int, level: int) -> Problem:
        if (block, level) not in self._problems:
            own = self._whole_at(level).of_bodies(self.members[block])
            self._problems[block, level] = replace(
                own, free=np.arange(3) == self._axis, size=self._size, margin=self._gap / 2
            )
        return self._problems[block, level]

    def split(self, layout: Layout) -> list[Layout]:
        """Return blocks that are not valid, but leave each body where it is once joined."""
        size = self._size.copy()
        size[self._axis] *= 2  # a start is never given more room than this
        corners = self._corners(np.full(len(self.members), size[self._axis]))
        return [
            Layout(layout.rotations[bodies], layout.positions[bodies] - corner, size)
            for bodies, corner in zip(self.members, corners, strict=True)
        ]

    def joined(self, blocks: Sequence[Layout]) -> Layout:
        heights = np.array([block.size[self._axis] for block in blocks])
        corners, size = self._corners(heights), self._whole_size.copy()
        size[self._axis] = (corners[:, self._axis] + heights).max()
        rotations, positions = np.empty((self._count, 3, 3)), np.empty((self._count, 3))
        for bodies, corner, block in zip(self.members, corners, blocks, strict=True):
            rotations[bodies], positions[bodies] = block.rotations, block.positions + corner
        return Layout(rotations, positions, size)

    def piled(self, blocks: Sequence[Found]) -> Found:
        """Even out the columns, and return the whole. It is valid as the blocks are."""
        heights = np.array([block.layout.size[self._axis] for block in blocks])
        _even_out(self._columns, heights)
        corners = np.empty((self._count, 3))
        for bodies, corner in zip(self.members, self._corners(heights), strict=True):
            corners[bodies] = corner
        layout = self.joined([block.layout for block in blocks])
        return Found(blocks[0].stage, layout, way_out(corners, self.members, blocks))

    def _corners(self, heights: Floats) -> Floats:
        pitches, corners = heights[self._columns] + self._gap, np.empty((len(heights), 3))
        corners[self._columns] = self._feet[:, None]
        corners[self._columns, self._axis] = pitches.cumsum(1) - pitches
        return corners


def division_of(problem_at: ProblemAtLevel, config: Config) -> Division | None:
    """Return the most promising division, or None where the parts or the container suit none."""
    problem = problem_at(FIELDS)
    if problem.count <= config.divided_job or not can_be_cut(problem) or not problem.free.any():
        return None
    axis, sides = int(np.flatnonzero(problem.free)[-1]), box_sides(problem)[problem.shape_of]
    most = np.where(np.arange(3) == axis, MOST_LAYERS, MOST_PER_AXIS)
    grids = np.indices(tuple(most)).reshape(3, -1).T[1:] + 1
    sizes = _block_sizes(problem, grids, sides, axis, config)
    is_narrow = ((sizes < sides.max()) & (grids > 1) & ~problem.free).any(1)
    is_thin = sizes[:, axis] < config.start_slack * sides.min(1).max()
    losses = np.where(is_narrow | is_thin, np.inf, _losses(problem, grids, sizes, axis, config))
    best = losses.argmin()
    if losses[best] > MOST_LOSS:
        return None
    return Division(problem_at, axis, grids[best], sizes[best])


def _block_sizes(problem: Problem, grids: Ints, sides: Floats, axis: int, config: Config) -> Floats:
    """Return a block's base, and its expected size along `axis`, for each of `grids`, (k, 3)."""
    volumes = config.start_room * sides.prod(1).sum() / grids.prod(1)
    cut = np.maximum((problem.size + problem.gap) / grids - problem.gap, 1e-9)
    sizes = np.where(problem.free, 1.0, cut)
    cube = (volumes / sizes.prod(1)) ** (1 / problem.free.sum())
    base = np.maximum(config.block_slimness * cube, config.start_slack * sides.max())
    sizes[:, problem.free & (np.arange(3) != axis)] = base[:, None]
    sizes[:, axis] = volumes / sizes.prod(1)
    return sizes


def _losses(problem: Problem, grids: Ints, sizes: Floats, axis: int, config: Config) -> Floats:
    """Return a guess of the share of the volume that each of `grids`, (k, 3), would waste."""
    blocks, layers = grids.prod(1), grids[:, axis]
    wrong_size = 0.05 * np.log(problem.count / blocks / config.best_block) ** 2
    best_shape = np.where(np.arange(3) == axis, config.block_slimness**-3, 1.0)
    wrong_shape = 0.05 * np.log(sizes / best_shape).var(1)
    uneven_columns = 0.03 * (blocks > layers) / layers
    long_whole = 0.03 * np.log((grids * sizes)[:, problem.free]).var(1)
    return wrong_size + wrong_shape + uneven_columns + long_whole


def _dealt(volumes: Floats, blocks: int) -> list[Ints]:
    """Give each body, from the largest, to the block that has least. So all get every size."""
    totals, block_of = np.zeros(blocks), np.empty(len(volumes), np.int64)
    for body in np.argsort(-volumes, kind="stable"):
        block_of[body] = totals.argmin()
        totals[block_of[body]] += volumes[body]
    return [np.flatnonzero(block_of == block) for block in range(blocks)]


def _even_out(columns: Ints, heights: Floats) -> None:
    """Swap blocks between the highest of `columns` and another, while that lowers it."""
    while True:
        totals = heights[columns].sum(1)
        highest = totals.argmax()
        drops = heights[columns[highest], None, None] - heights[columns]
        gains = np.minimum(drops, (totals[highest] - totals)[:, None] - drops)
        if gains.max() < 1e-4 * totals[highest]:
            return
        own, other, layer = np.unravel_index(gains.argmax(), gains.shape)
        columns[highest, own], columns[other, layer] = columns[other, layer], columns[highest, own]
