"""Exact answers about two bodies, from the trees of their triangles. Lengths are in b's cells."""

import math

from ..compiler import inlined, inner
from ..distance import nearest_on_simplex
from ..vectors import ZERO, Record, Vector, add, dot, load, minus, norm, times
from .sampling import Mapping, mapped
from .tables import Triangles

Corners = tuple[Vector, Vector, Vector]

MAX_ITERATIONS = 24
# In cells: far over the rounding of a 32-bit box.
BOX_ROUNDING = 1e-3


@inner
def corners_of(triangles: Triangles, field: Record, face: int) -> Corners:
    vertices, first, corners = triangles.vertices, field.first_vertex, triangles.faces[face]
    return (
        load(vertices[first + corners[0]]),
        load(vertices[first + corners[1]]),
        load(vertices[first + corners[2]]),
    )


@inlined
def _faces_of(field: Record, node: int) -> range:
    leaves, count = (field.end_box - field.first_box + 1) // 2, field.end_face - field.first_face
    leaf = node - leaves + 1
    first = field.first_face
    return range(first + leaf * count // leaves, first + (leaf + 1) * count // leaves)


@inlined
def _is_leaf(field: Record, node: int) -> bool:
    return bool(2 * node + 1 >= field.end_box - field.first_box)


@inlined
def _farthest(corners: Corners, direction: Vector) -> Vector:
    a, b, c = dot(corners[0], direction), dot(corners[1], direction), dot(corners[2], direction)
    return corners[0] if a >= max(b, c) else corners[1] if b >= c else corners[2]


@inner
def separation_of(
    a: Corners, b: Corners, normal: Vector, sweep: Vector, enough: float
) -> tuple[float, Vector]:
    """As `distance.separation`, for two triangles. It stops once it has proven `enough`."""
    best, upper, count, p, q, r = -math.inf, math.inf, 0, ZERO, ZERO, ZERO
    for _ in range(MAX_ITERATIONS):
        front = add(_farthest(a, normal), sweep if dot(sweep, normal) > 0.0 else ZERO)
        new = minus(_farthest(b, times(normal, -1.0)), front)
        best = max(best, dot(new, normal))
        if best >= min(enough, upper * (1.0 - 1e-9)):
            break
        nearest, kept, q, r = nearest_on_simplex(new, count, p, q, r)
        count, p, distance = kept + 1, new, norm(nearest)
        if not 1e-12 < distance < upper * (1.0 + 1e-12):
            break
        upper, normal = distance, times(nearest, 1.0 / distance)
    return best, normal


@inlined
def _spread(by: Vector, half: Vector) -> float:
    return abs(by[0]) * half[0] + abs(by[1]) * half[1] + abs(by[2]) * half[2]


@inlined
def _apart(by: Mapping, a: Record, b: Record, sweep: Vector) -> float:
    """Return a bound of the distance from box `a`, mapped, to box `b`. With a sweep: 0 or inf."""
    offset, half = minus(load(b), mapped(by, _triple(a, 0))), _triple(a, 3)
    squares, enters, leaves = 0.0, 0.0, 1.0
    for axis in range(3):
        reach = b[3 + axis] + _spread(by[axis], half) + BOX_ROUNDING
        squares += max(abs(offset[axis]) - reach, 0.0) ** 2
    if not dot(sweep, sweep):
        return math.sqrt(squares)
    for axis in range(3):
        reach = b[3 + axis] + _spread(by[axis], half) + BOX_ROUNDING
        each = 1.0 / (sweep[axis] + 1e-200)
        enters = max(enters, offset[axis] * each - reach * abs(each))
        leaves = min(leaves, offset[axis] * each + reach * abs(each))
    return 0.0 if enters <= leaves else math.inf


@inlined
def _triple(box: Record, first: int) -> Vector:
    return box[first] * 1.0, box[first + 1] * 1.0, box[first + 2] * 1.0


@inner
def _leaf_misses(
    triangles: Triangles, field: Record, leaf: int, by: Mapping, box: Record, sweep: Vector,
    bound: float,
) -> bool:  # fmt: skip
    """Tell whether a leaf's triangles, mapped, are proven to be over `bound` from a `box`.

    A sliver's own box is mostly air, and would be opened against all that lies in it.
    """
    middle, half = _triple(box, 0), _triple(box, 3)
    normal, enough = (0.0, 0.0, 1.0), bound + norm(half) + 2 * BOX_ROUNDING
    for face in _faces_of(field, leaf):
        own = corners_of(triangles, field, face)
        corners = mapped(by, own[0]), mapped(by, own[1]), mapped(by, own[2])
        normal = separation_of(corners, (middle, middle, middle), normal, sweep, enough)[1]
        room = dot(minus(middle, _farthest(corners, normal)), normal) - max(dot(sweep, normal), 0.0)
        if room - _spread(normal, half) - BOX_ROUNDING <= bound:
            return False
    return True


@inner
def clearance(
    triangles: Triangles, a: Record, b: Record, there: Mapping, back: Mapping, sweep: Vector,
    needed: float, enough: float, tolerance: float,
) -> float:  # fmt: skip
    """Return the distance between two surfaces to within `tolerance`, or `enough` if it is more.

    Whether it is `needed` or more is exact. Surface a counts as everywhere along `sweep`.
    """
    stack, depth, best, normal = triangles.stack, 1, enough, (0.0, 0.0, 1.0)
    stack[0, 0] = stack[0, 1] = 0
    sweep_back, scale = minus(back[3], mapped(back, sweep)), a.cell / b.cell
    while depth and best > 0.0:
        depth -= 1
        i, j = stack[depth, 0], stack[depth, 1]
        bound = max(best - tolerance, needed if best >= needed else 0.0)
        box_a, box_b = triangles.boxes[a.first_box + i], triangles.boxes[b.first_box + j]
        if _apart(there, box_a, box_b, sweep) > bound:
            continue
        if _apart(back, box_b, box_a, sweep_back) * scale > bound:
            continue
        if _is_leaf(a, i) and _is_leaf(b, j):
            for face_a in _faces_of(a, i):
                own = corners_of(triangles, a, face_a)
                corners = mapped(there, own[0]), mapped(there, own[1]), mapped(there, own[2])
                for face_b in _faces_of(b, j):
                    other = corners_of(triangles, b, face_b)
                    distance, normal = separation_of(corners, other, normal, sweep, best)
                    best = min(best, distance)
            continue
        if _is_leaf(a, i) and _leaf_misses(triangles, a, i, there, box_b, sweep, bound):
            continue
        if _is_leaf(b, j) and _leaf_misses(triangles, b, j, back, box_a, sweep_back, bound / scale):
            continue
        is_larger = (box_a[3] + box_a[4] + box_a[5]) * scale > box_b[3] + box_b[4] + box_b[5]
        splits_a = _is_leaf(b, j) or (is_larger and not _is_leaf(a, i))
        for child in range(1, 3):
            stack[depth, 0], stack[depth, 1] = (
                (2 * i + child, j) if splits_a else (i, 2 * j + child)
            )
            depth += 1
    return best


@inlined
def _side(p: Vector, q: Vector, y: float, z: float) -> float:
    """Return twice the area of p, q and a point, seen along x: never 0, and exactly odd in p, q."""
    is_rising = p[1] < q[1] or (p[1] == q[1] and p[2] < q[2])
    low, high = (p, q) if is_rising else (q, p)
    area = (high[1] - low[1]) * (z - low[2]) - (high[2] - low[2]) * (y - low[1])
    return (area if area else 1e-300) * (1.0 if is_rising else -1.0)


@inner
def crossing(corners: Corners, y: float, z: float) -> tuple[int, float]:
    """Return which way, if any, the line along x through (y, z) crosses a triangle, and where."""
    a, b, c = corners
    u, v, w = _side(b, c, y, z), _side(c, a, y, z), _side(a, b, y, z)
    if not (u > 0.0) == (v > 0.0) == (w > 0.0) or abs(u + v + w) < 1e-200:
        return 0, 0.0
    return 1 if u > 0.0 else -1, (u * a[0] + v * b[0] + w * c[0]) / (u + v + w)


@inner
def encloses(triangles: Triangles, field: Record, point: Vector) -> bool:
    """Tell whether a point that is off the surface lies in the material."""
    stack, depth, ahead, behind = triangles.stack, 1, 0, 0
    stack[0, 0] = 0
    while depth:
        depth -= 1
        node = stack[depth, 0]
        box = triangles.boxes[field.first_box + node]
        if max(abs(point[1] - box[1]) - box[4], abs(point[2] - box[2]) - box[5]) > BOX_ROUNDING:
            continue
        if not _is_leaf(field, node):
            stack[depth, 0], stack[depth + 1, 0], depth = 2 * node + 1, 2 * node + 2, depth + 2
            continue
        for face in _faces_of(field, node):
            way, x = crossing(corners_of(triangles, field, face), point[1], point[2])
            ahead, behind = ahead + way * (x > point[0]), behind + way * (x <= point[0])
    return ahead != 0 or behind != 0
