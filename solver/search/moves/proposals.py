"""The search of the crowding grid for good poses.

It only proposes: every pose that it finds is then refined and judged by the phi-functions.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model.arrays import Floats, Ints
from ...phi.compiler import inlined, inner, kernel
from ...phi.vectors import Record, Records, Vector, dot, load, store, times, turn
from .columns import BATCH, RUN, add_batch
from .stamps import Cells, Costs, flat

POSE = np.dtype(
    [
        ("rotation", "f8", 9),
        ("position", "f8", 3),
        ("cost", "i8"),
        ("at_probes", "i8"),  # the cost without the bias of its place
        ("place", "i8", 3),  # the cell of its origin
        ("is_found", "i8"),
    ],
    align=True,
)
REQUEST = np.dtype(
    [
        ("middle", "f8", 3),  # the origin goes within `spread` of this
        ("spread", "f8"),
        ("novelty", "f8"),  # the share of the probes that must be outside the body's old place
        ("home_mark", "i8"),  # which is where its stamp had at least this value
        ("dearest", "i8"),  # a pose must cost less
        ("optimism", "f8"),  # see `Config` for this and the rest
        ("worth_a_walk", "f8"),
        ("aligned_share", "f8"),
        ("rotations", "i8"),
        ("columns", "i8"),  # that are scanned for each rotation
        ("climbs", "i8"),
        ("batches", "i8"),  # a running count of the work
    ],
    align=True,
)

# More than any place can cost: it is where sums in 16 bits stop.
NO_POSE = 65_535
MAX_WALK = 6  # cells
# The rows of `limits`: the cells that a body's origin may be in.
LOW, HIGH = range(2)


class Board(NamedTuple):
    grids: Records  # one GRID
    costs: Costs  # of a probe in each cell, and a run's length more
    home: Cells  # the stamp of the body where it was
    biases: Ints  # (3, longest axis): the cost of an origin, along each axis
    sums: NDArray[np.uint16]  # scratch: a run's sums, then what each place in a column starts with
    limits: Ints  # (2, 3), scratch


@inner
def _turn_probes(
    grid: Record, probes: Floats, pose: Record, offsets: NDArray[np.int32], limits: Ints
) -> None:
    """Write each probe's flat offset in cells, and the limits of the origin."""
    for k in range(len(offsets)):
        offsets[k] = 0
    for axis in range(3):
        first, count = 3 * grid.axes[axis], np.int32(grid.shape[axis])
        row = (pose.rotation[first], pose.rotation[first + 1], pose.rotation[first + 2])
        row, low, high = times(row, (count > 1) / grid.cell), np.int32(0), np.int32(0)
        for k in range(len(offsets)):
            cell = np.int32(np.rint(dot(row, (probes[0, k], probes[1, k], probes[2, k]))))
            offsets[k], low, high = offsets[k] * count + cell, min(low, cell), max(high, cell)
        limits[LOW, axis], limits[HIGH, axis] = -low, count - 1 - high


@inner
def _narrow(grid: Record, body: Record, middle: Vector, spread: float, limits: Ints) -> bool:
    """Keep the origin near `middle`, and where it is along held axes. Tell if any room is left."""
    for own in range(3):
        axis, low, high = grid.axes[own], limits[LOW, own], limits[HIGH, own]
        if low > high:
            return False
        at = (middle[axis] if body.slides[axis] else body.position[axis]) - grid.origin[axis]
        reach = spread * body.slides[axis]
        limits[LOW, own] = int(min(max((at - reach) / grid.cell + 0.5, low), high))
        limits[HIGH, own] = int(min(max((at + reach) / grid.cell + 0.5, low), high))
    return True


@inlined
def _scan(
    board: Board, offsets: NDArray[np.int32], x: int, y: int, optimism: float, pose: Record
) -> int:
    """Move `pose` to the best place in a column, if that costs less. Return the batches summed."""
    sums, base, batches = board.sums, flat(board.grids[0], x, y, 0), 0
    across, count = board.biases[0, x] + board.biases[1, y], len(offsets)
    for z in range(board.limits[LOW, 2], board.limits[HIGH, 2] + 1, RUN):
        start, least, hoped = RUN + z, 0, optimism * pose.at_probes / count
        for first in range(0, count, BATCH):
            least = across + add_batch(board.costs, base + z, offsets, first, sums, start)
            start, batches = 0, batches + 1
            if least + hoped * (count - first - BATCH) >= pose.cost:
                least = NO_POSE
                break
        if least < pose.cost:
            lane, skip = 0, int(np.random.random() * RUN)  # ties are common in an empty container
            while sums[(lane + skip) % RUN] != least - across:
                lane += 1
            pose.place[0], pose.place[1], pose.place[2] = x, y, z + (lane + skip) % RUN
            pose.cost, pose.at_probes = least, least - across - board.biases[2, pose.place[2]]
    return batches


@inner
def _place(board: Board, offsets: NDArray[np.int32], request: Record, pose: Record) -> int:
    """Scan some columns, and walk downhill from the best. Return the batches summed."""
    limits, sums, columns, batches = board.limits, board.sums, request.columns, 0
    for z in range(limits[LOW, 2], limits[HIGH, 2] + RUN):
        sums[RUN + z] = board.biases[2, z] if z <= limits[HIGH, 2] else NO_POSE
    across = limits[HIGH, 0] - limits[LOW, 0] + 1
    along = limits[HIGH, 1] - limits[LOW, 1] + 1
    # Steps of the golden ratio spread any number of columns evenly.
    total, spot, pose.place[0] = across * along, np.random.random(), -1
    step = int(0.618034 * total) | 1 if total > columns else 1
    step_x, step_y = divmod(step, along)
    row, column = divmod(int(spot * total), along)
    best, way, failures = pose.cost, 0, 0
    for attempt in range(min(columns, total) + 4 * MAX_WALK):
        if attempt < min(columns, total):
            wraps = column + step_y >= along
            row, column = row + step_x + wraps, column + step_y - wraps * along
            row -= (row >= across) * across
            x, y = limits[LOW, 0] + row, limits[LOW, 1] + column
        elif pose.place[0] < 0 or total <= columns or failures == 4:
            break
        else:
            x = pose.place[0] + (way == 0) - (way == 2)
            y = pose.place[1] + (way == 1) - (way == 3)
        if limits[LOW, 0] <= x <= limits[HIGH, 0] and limits[LOW, 1] <= y <= limits[HIGH, 1]:
            batches += _scan(board, offsets, x, y, request.optimism, pose)
        if attempt >= columns:
            way, failures = (way, 0) if pose.cost < best else ((way + 1) % 4, failures + 1)
        best = pose.cost
    return batches


@inner
def _is_novel(board: Board, offsets: NDArray[np.int32], request: Record, pose: Record) -> bool:
    base, outside = flat(board.grids[0], pose.place[0], pose.place[1], pose.place[2]), 0
    for offset in offsets:
        outside += board.home[base + offset] < request.home_mark
    return bool(outside >= request.novelty * len(offsets))


@inner
def _random_turn(body: Record, size: float) -> Vector:
    normal = np.random.standard_normal
    return times(
        (normal() * body.turns[0], normal() * body.turns[1], normal() * body.turns[2]), size
    )


@inner
def _keep(grid: Record, body: Record, trial: Record, kept: Record) -> None:
    for k in range(9):
        kept.rotation[k] = trial.rotation[k]
    store(kept.position, load(body.position))
    for own in range(3):
        axis = grid.axes[own]
        if body.slides[axis]:
            kept.position[axis] = grid.origin[axis] + grid.cell * trial.place[own]
    kept.cost, kept.at_probes, kept.is_found = trial.cost, trial.at_probes, True


@kernel
def propose(
    board: Board, requests: Records, bodies: Records, index: int, turns: Floats, probes: Floats,
    offsets: NDArray[np.int32], tilt: tuple[float, float], poses: Records,
) -> None:  # fmt: skip
    """Fill `poses`, but for the last, with little crowded ones.

    `turns`, (k, 9), are likely to fit flush. `tilt` is the range of the cosine of the body's tilt.
    """
    grid, request, body, kept = board.grids[0], requests[0], bodies[index], len(poses) - 1
    trial, next_turn = poses[kept], int(np.random.random() * len(turns))
    aligned = min(math.ceil(request.aligned_share * request.rotations), len(turns))
    rotations = request.rotations if dot(load(body.turns), load(body.turns)) else len(turns)
    for k in range(kept):
        poses[k].cost, poses[k].is_found = request.dearest, False
        poses[k].at_probes = request.dearest * (request.dearest < NO_POSE)

    for attempt in range(rotations + request.climbs * kept):
        middle, spread, rival = load(request.middle), request.spread, poses[attempt % kept]
        if attempt < rotations:
            size = 0.0 if attempt < aligned else 2.0 / np.random.standard_normal()
            next_turn = (next_turn + 7919) % len(turns)
            for _ in range(8):
                turn(turns[next_turn], _random_turn(body, size), trial.rotation)
                if tilt[0] <= trial.rotation[8] <= tilt[1]:
                    break
            for k in range(kept):
                if poses[k].cost > rival.cost:
                    rival = poses[k]
        elif rival.is_found:
            turn(rival.rotation, _random_turn(body, 0.25 * np.random.random()), trial.rotation)
            middle, spread = load(rival.position), 1.4 * grid.cell
        else:
            continue
        if not tilt[0] <= trial.rotation[8] <= tilt[1]:
            continue
        _turn_probes(grid, probes, trial, offsets, board.limits)
        if _narrow(grid, body, middle, spread, board.limits):
            worth = request.worth_a_walk if attempt < rotations else 1.0
            trial.cost, trial.at_probes = min(int(worth * rival.cost), NO_POSE), rival.at_probes
            request.batches += _place(board, offsets, request, trial)
            if trial.cost < rival.cost and _is_novel(board, offsets, request, trial):
                _keep(grid, body, trial, rival)


@kernel
def seed_proposals(seed: int) -> None:
    np.random.seed(seed)
