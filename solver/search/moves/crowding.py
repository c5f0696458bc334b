"""How crowded each place in a soft layout is, kept in step with the moves."""

from typing import NamedTuple

import numpy as np

from ...model.arrays import Flags, Floats
from ...phi.confines import beyond_walls
from ...phi.vectors import Records
from ..relax.soft import SoftWorld
from .columns import RUN
from .stamps import (
    BESIDE_BITS,
    GRID,
    LEVELS,
    MARK,
    TIERS,
    Cells,
    Costs,
    marks_of_field,
    marks_of_pieces,
    price,
    stamp,
)

MAX_CELLS = 4_000_000
BORDER = 2  # cells beyond the walls, where a proposal may stick out at a price
# In the kernels' units of work, for making a body's marks.
MARKING_WORK = 100

Region = tuple[Floats, Floats]


class Stamp(NamedTuple):
    marks: Records
    pose: Floats  # (12,): the position and the rotation that they were made for


class Crowding:
    """The grid of a world, within `region` or the whole container.

    Making a stamp costs far more than adding it or taking it away. So each is kept, and none is
    made until the grid is asked: most moves are undone before that.
    """

    def __init__(self, world: SoftWorld, region: Region | None = None) -> None:
        self._world, self._region, self.is_whole = world, region, region is None
        self._marks, self._planes = np.zeros(1 << 14, MARK), np.zeros((6, 32))
        self.rebuild()

    def rebuild(self) -> None:
        world = self._world
        self._size = world.size.copy()
        self._lay_out_grid()
        self.cells = np.zeros((TIERS, int(self.grids["shape"].prod())), np.int16)
        self.cells[0] = self._wall_crowding()
        self._layers = [self.cells[tier] for tier in world.tiers]
        self._costs = np.zeros(self.cells.shape[1] + RUN, np.uint8)
        self._unpriced, self._priced_for = (0, MAX_CELLS), TIERS
        self._stamps: dict[int, Stamp] = {}  # those that are in the grid
        self._homes: dict[int, Stamp] = {}  # each lifted body's last
        self._kept: dict[int, Stamp | None] = {}  # where `undo` would differ
        self._poses = np.full((world.count, 12), np.inf)  # of the stamps, as last kept
        self._due = np.flatnonzero(self._are_in_grid()).tolist()
        self._keep_stamps()

    def lift(self, body: int) -> None:
        if body in self._due:
            self._catch_up()
        for each in self._world.orbits[body].tolist():
            if old := self._replace(each, None):
                self._homes[each] = old

    def put(self, body: int) -> None:
        """Add a body where it is. If it was not lifted, its old place stays crowded too."""
        for each in self._world.orbits[body].tolist():
            self._stamps.pop(each, None)
            self._due.append(each)

    def keep(self) -> None:
        """Catch up with the world, and make this the state that `undo` goes back to."""
        world, limit = self._world, 0.5 * self.cell
        if np.abs(world.size - self._size).max() > limit:
            self.rebuild()
            return
        self._keep_stamps()
        drifts = np.abs(world.poses - self._poses)
        is_due = drifts[:, :3].max(1) + 0.5 * world.radii * drifts[:, 3:].max(1) > limit
        self._due = np.flatnonzero(is_due & (world.bodies["radius"][:-1] > 0)).tolist()
        self._keep_stamps()

    def undo(self) -> None:
        self._due.clear()
        for body, kept in self._kept.items():
            self._replace(body, kept)
        self._kept.clear()

    def homes_of(self, body: int) -> list[Records]:
        """Return the marks of a lifted body and of its images, where they last were."""
        orbit = self._world.orbits[body].tolist()
        return [(self._homes.get(each) or self._stamp_of(each)).marks for each in orbit]

    def costs(self, firm_tiers: int) -> Costs:
        """Return what a probe costs in each cell, where the tiers from `firm_tiers` on give way."""
        self._catch_up()
        stale = slice(*self._unpriced if firm_tiers == self._priced_for else (0, MAX_CELLS))
        config, (large, medium, small) = self._world.config, self.cells[:, stale]
        prices = firm_tiers, config.give, config.linear, config.loose
        price(large, medium, small, *prices, self._costs[stale])
        self._unpriced, self._priced_for = (MAX_CELLS, 0), firm_tiers
        return self._costs

    def _are_in_grid(self) -> Flags:
        radii, positions = self._world.bodies["radius"][:-1], self._world.positions
        if self._region is None:
            return radii > 0
        outside = np.maximum(self._region[0] - positions, positions - self._region[1]).max(1)
        margin = self._world.problem.gap + (BORDER + 2) * self.cell
        return (radii > 0) & (outside < radii + margin)

    def _catch_up(self) -> None:
        while self._due:
            body = self._due.pop()
            self._replace(body, self._stamp_of(body))

    def _keep_stamps(self) -> None:
        self._catch_up()
        for body in self._kept:
            self._poses[body] = self._stamps[body].pose if body in self._stamps else np.inf
        self._kept.clear()

    def _replace(self, body: int, new: Stamp | None) -> Stamp | None:
        """Put `new` in the place of a body's stamp, and return that."""
        old = self._stamps.pop(body, None)
        self._kept.setdefault(body, old)
        for sign, each in ((-1, old), (1, new)):
            if each:
                first, end = stamp(each.marks, sign, self._layers[body])
                self._unpriced = min(self._unpriced[0], first), max(self._unpriced[1], end)
        if new:
            self._stamps[body] = new
        return old

    def _stamp_of(self, body: int) -> Stamp:
        world = self._world
        world.settings["work"] += MARKING_WORK
        while True:
            where = world.bodies, body, self.grids, self._marks
            if world.field_of[body] >= 0:
                count = marks_of_field(world.grids, *where)
            else:
                count = marks_of_pieces(
                    world.points, world.faces, world.pieces, *where, self._planes
                )
            if count >= 0:
                marks = self._marks[:count].view(np.uint64).copy()  # records copy field by field
                return Stamp(marks.view(MARK), world.poses[body].copy())
            self._marks = np.zeros(2 * len(self._marks), MARK)

    def _lay_out_grid(self) -> None:
        world, config, problem = self._world, self._world.config, self._world.problem
        low, high = problem.bounds(world.size)
        if self._region is not None:
            low, high = np.maximum(low, self._region[0]), np.minimum(high, self._region[1])
        if problem.planar:
            low[2] = high[2] = problem.middle[2]
        spans = np.maximum(high - low, 0.0)
        cell = config.planar_cell if problem.planar else config.cell
        is_flat = np.array([False, False, problem.planar])
        while np.prod(shape := np.where(is_flat, 1, spans // cell + 2 + 2 * BORDER)) > MAX_CELLS:
            cell *= 1.1
        origin, self.cell = (low + high - cell * (shape - 1)) / 2, cell
        self.axes = np.argsort(shape, kind="stable").tolist()
        self.centres = [origin[axis] + cell * np.arange(shape[axis]) for axis in self.axes]
        scale = cell / config.cell if problem.planar else 1.0
        self._band, levels = config.band * scale, LEVELS / (config.deepest * scale)
        band, shell = self._band + problem.gap, config.shell * scale * levels
        self.grids = np.array(
            [(origin, cell, self.axes, shape[self.axes], band, shell, levels)], GRID
        )
        # From this value on, a mark is within a cell of its body.
        self.home_mark = max(min(int((band - cell) * levels), LEVELS) << BESIDE_BITS, 1)

    def _wall_crowding(self) -> Cells:
        world, grid = self._world, self.grids[0]
        nodes = np.ix_(*self.centres)
        in_order = [nodes[self.axes.index(axis)] for axis in range(3)]
        cells = np.zeros(grid["shape"], np.int16)
        # On an axis of symmetry, a body would meet its own image.
        middle, radius = world.problem.bounds(self._size).mean(0), world.config.axis_radius
        x, y, z = (at - centre for at, centre in zip(in_order, middle, strict=True))
        across = [(y, z), (x, z), (x, y)]
        in_axes = [radius - np.hypot(*across[axis]) for axis in world.symmetry.axes]
        for beyond in beyond_walls(world.problem, self._size, in_order) + in_axes:
            depth = (beyond + self._band) * grid["levels"]
            levels = np.clip(depth + 0.5, 0, 2 * LEVELS).astype(np.int16)
            cells += (levels << BESIDE_BITS) + (depth > -grid["shell"])
        return cells.ravel()
