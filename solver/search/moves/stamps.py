"""Kernels for a grid that says how deep each cell lies in the parts, and whether beside any.

Its axes are the container's in some order, so that the last, along which it is scanned, is long.
"""

import numpy as np
from numpy.typing import NDArray

from ...model.arrays import Floats
from ...model.field import STEPS_PER_CELL
from ...phi.compiler import inlined, inner, kernel
from ...phi.distance import placed_reach
from ...phi.fields.sampling import grid_origin, into_grid
from ...phi.fields.tables import Grids
from ...phi.vectors import (
    Record,
    Records,
    Vector,
    add,
    along,
    axis_vector,
    dot,
    load,
    minus,
    rotate,
    times,
)

Cells = NDArray[np.int16]
Costs = NDArray[np.uint8]

GRID = np.dtype(
    [
        ("origin", "f8", 3),  # the centre of the first cell, in the container's axes
        ("cell", "f8"),
        ("axes", "i8", 3),  # the container's axis along each of its own
        ("shape", "i8", 3),
        ("band", "f8"),  # crowding starts this far outside a body
        ("shell", "f8"),  # and this many levels farther out, a cell is still beside it
        ("levels", "f8"),  # for each unit of depth
    ],
    align=True,
)
# What a body adds to one cell. All its marks are its stamp.
MARK = np.dtype([("cell", "u4"), ("value", "i2")], align=True)

# Of crowding, from the edge of the band to the deepest that counts.
LEVELS = 32
# A cell counts the bodies that it is beside in this many low bits, and sums their levels above.
BESIDE_BITS = 4
# Bodies are stamped into one of this many layers, by size. The walls go with the largest.
TIERS = 3


@inlined
def flat(grid: Record, x: int, y: int, z: int) -> int:
    return (x * grid.shape[1] + y) * grid.shape[2] + z


@inlined
def _mark(grid: Record, depth: float) -> int:
    """Return what a body adds to a cell that is `depth` levels within its band."""
    return (int(min(max(depth + 0.5, 0.0), LEVELS)) << BESIDE_BITS) + (depth > -grid.shell)


@inner
def _cell_range(points: Floats, body: Record, piece: Record, grid: Record, own_axis: int) -> range:
    axis, beyond = grid.axes[own_axis], grid.band + grid.shell / grid.levels
    up = axis_vector(axis)
    low = -placed_reach(points, body, piece, times(up, -1.0)) - beyond - grid.origin[axis]
    high = placed_reach(points, body, piece, up) + beyond - grid.origin[axis]
    return range(
        max(int(low / grid.cell + 1.0), 0), min(int(high / grid.cell + 1.0), grid.shape[own_axis])
    )


@kernel
def marks_of_pieces(
    points: Floats, faces: Floats, pieces: Records, bodies: Records, index: int, grids: Records,
    marks: Records, planes: Floats,
) -> int:  # fmt: skip
    """Write a body's `marks`, and return their number, or -1 for want of room.

    `planes`, (6, k), is scratch.
    """
    body, grid, used = bodies[index], grids[0], 0
    corner, step = minus(load(grid.origin), load(body.position)), grid.cell * grid.levels
    for piece in pieces[body.first_piece : body.end_piece]:
        count = piece.end_face - piece.first_face
        for k in range(count):
            face = faces[piece.first_face + k]
            normal = rotate(body.rotation, load(face))
            for axis in range(3):
                planes[axis, k] = -step * dot(normal, axis_vector(grid.axes[axis]))
            planes[3, k] = (face[3] + grid.band - dot(normal, corner)) * grid.levels + grid.shell
            planes[5, k] = -1.0 / (planes[2, k] + 1e-9)
        slabs, rows = (
            _cell_range(points, body, piece, grid, 0),
            _cell_range(points, body, piece, grid, 1),
        )
        column = _cell_range(points, body, piece, grid, 2)
        for x in slabs:
            for y in rows:
                low, high = column.start - 1.0, column.stop - 1.0
                for k in range(count):
                    planes[4, k] = planes[3, k] + planes[0, k] * x + planes[1, k] * y
                    crossing = planes[4, k] * planes[5, k]
                    low = max(low, crossing if planes[5, k] < 0.0 else low)
                    high = min(high, high if planes[5, k] < 0.0 else crossing)
                if low >= high:
                    continue
                if used + grid.shape[2] > len(marks):
                    return -1
                first = flat(grid, x, y, 0)
                for z in range(int(low + 1.0), int(high + 1.0)):
                    depth = np.inf
                    for k in range(count):
                        depth = min(depth, planes[4, k] + planes[2, k] * z)
                    mark, used = marks[used], used + 1
                    mark.cell, mark.value = first + z, _mark(grid, depth - grid.shell)
    return used


@kernel
def marks_of_field(
    fields: Grids, bodies: Records, index: int, grids: Records, marks: Records
) -> int:
    """Do as `marks_of_pieces`, for a body with a field. Each cell takes its nearest distance."""
    body, grid, used = bodies[index], grids[0], 0
    field = fields.fields[body.field]
    origin, step = grid_origin(body, field), grid.cell / field.cell
    corner = times(into_grid(body, field, minus(load(grid.origin), origin)), 1.0 / field.cell)
    along_x = times(into_grid(body, field, axis_vector(grid.axes[0])), step)
    along_y = times(into_grid(body, field, axis_vector(grid.axes[1])), step)
    up = times(into_grid(body, field, axis_vector(grid.axes[2])), step)
    each = 1.0 / (up[0] + 1e-12), 1.0 / (up[1] + 1e-12), 1.0 / (up[2] + 1e-12)
    band, by_step = grid.band * grid.levels, field.cell * grid.levels / STEPS_PER_CELL
    stride_x, stride_y, distances = (
        field.stride_x,
        field.stride_y,
        fields.distances[field.first_cell :],
    )
    for x in _field_range(field, corner, along_x, grid.shape[0]):
        for y in _field_range(field, corner, along_y, grid.shape[1]):
            foot = along(along(corner, along_x, 1.0 * x), along_y, 1.0 * y)
            low, high = -1.0, grid.shape[2] - 1.0
            for axis in range(3):
                enters = -foot[axis] * each[axis]
                leaves = enters + field.last[axis] * each[axis]
                low, high = max(low, min(enters, leaves)), min(high, max(enters, leaves))
            if not low < high:
                continue
            if used + grid.shape[2] > len(marks):
                return -1
            first, foot = flat(grid, x, y, 0), add(foot, (0.5, 0.5, 0.5))
            for z in range(int(low + 1.0), int(high + 1.0)):
                at = along(foot, up, 1.0 * z)
                node = np.uint64(int(at[0]) * stride_x + int(at[1]) * stride_y + int(at[2]))
                mark, value = marks[np.uint64(used)], _mark(grid, band - by_step * distances[node])
                mark.cell, mark.value, used = first + z, value, used + (value != 0)
    return used


@inner
def _field_range(field: Record, corner: Vector, step: Vector, count: int) -> range:
    """Return the multiples of `step` from `corner` at which a plane across it cuts a field."""
    low = high = -dot(corner, step)
    for axis in range(3):
        low += min(field.last[axis] * step[axis], 0.0)
        high += max(field.last[axis] * step[axis], 0.0)
    square = dot(step, step)
    return range(max(int(low / square + 1.0), 0), min(int(high / square + 1.0), count))


@kernel
def stamp(marks: Records, sign: int, cells: Cells) -> tuple[int, int]:
    """Add `marks` to the flat `cells`, or take them away. Return the range that has changed."""
    first, end = len(cells), 0
    for k in range(len(marks)):
        mark = marks[k]
        cells[mark.cell] += sign * mark.value
        first, end = min(first, mark.cell), max(end, mark.cell + 1)
    return first, end


@kernel
def price(
    large: Cells, medium: Cells, small: Cells, firm_tiers: int, give: int, linear: int, loose: int,
    costs: Costs,
) -> None:  # fmt: skip
    """Write what a probe costs in each cell, from the crowding by each tier.

    Crowding costs `linear` times its level, plus its square. That of the tiers from `firm_tiers`
    on is halved `give` times. A cell costs `loose` for each body under two that it is beside.
    """
    short = np.int16
    shift_1 = short(BESIDE_BITS + give * (firm_tiers < 2))
    shift_2 = short(BESIDE_BITS + give * (firm_tiers < 3))
    for k in range(len(large)):
        level = short(short(large[k] >> BESIDE_BITS) + short(medium[k] >> shift_1))
        level = min(short(level + short(small[k] >> shift_2)), short(2 * LEVELS))
        beside = short(short(large[k] + medium[k] + small[k]) & short((1 << BESIDE_BITS) - 1))
        crowded = short(short(level * short(level + short(linear))) >> 4)
        lonely = short(short(loose) * max(short(2 - beside), short(0)))
        costs[k] = min(short(crowded + lonely), short(255))
