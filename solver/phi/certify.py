"""The proof that a layout is valid: its gaps, walls, ranges of tilt and limit on heat."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..model.arrays import Floats
from ..model.pieces import Frustum, Piece, Polytope, reach
from ..model.problem import Layout, Problem, Walls
from .bands import fullest_band
from .mesh_proof import outside_mesh
from .planes import is_apart
from .walls import RIM_CORNERS
from .world import World

# In part sizes: how far rounding may carry a part past a fixed wall.
WALL_ROUNDING = 1e-9
# In part sizes: the least size of a container, so that flat parts still give it a volume.
LEAST_SIZE = 1e-6
# Radians: how far rounding may carry a part past its range of tilt.
TILT_ROUNDING = 1e-6
# Of the limit on heat: what is left unused, so that it holds with matrices of 32 bits too.
SPARE_HEAT = 1e-4


def certified(
    problem: Problem,
    layout: Layout,
    world: World | None = None,
    keeps_gaps: Callable[[World], bool] = is_apart,
) -> Layout | None:
    """Return `layout` with its free sizes drawn tight, or None if it breaks any rule.

    A `world` of the same problem saves building one; it is left at `layout`.
    """
    if not (np.isfinite(layout.positions).all() and np.isfinite(layout.rotations).all()):
        return None
    tight = _within_walls(problem, layout)
    if tight is None:
        return None
    world = world or World(problem, layout)
    world.place(layout)
    world.bodies["active"][:-1] = 1
    return _within_heat(problem, tight) if keeps_gaps(world) else None


def shrink_wrapped(problem: Problem, layout: Layout) -> Layout | None:
    """Return `layout` in the least container, or None if it breaks any rule but the gap.

    A mesh stays at the layout's size: a smaller one does not lie inside it.
    """
    tight = _within_walls(problem, layout)
    return tight and _within_heat(problem, tight)


def _within_walls(problem: Problem, layout: Layout) -> Layout | None:
    """Return `layout` drawn tight, or None if a body passes a fixed wall or its range of tilt."""
    least, most = np.array([shape.tilt for shape in problem.shapes])[problem.shape_of].T
    x, y, z = layout.rotations[:, :, 2].T
    tilts = np.arctan2(np.hypot(x, y), z)
    if (np.abs(tilts - tilts.clip(least, most)) > TILT_ROUNDING).any():
        return None
    if problem.mesh:
        sized = replace(layout, size=np.where(problem.free, layout.size[0], problem.size))
        return None if outside_mesh(problem, sized).any() else sized
    low, high = extents(problem, layout)
    held = np.array([shape.held for shape in problem.shapes])[problem.shape_of]
    if problem.walls != Walls.BOX:
        held[:, problem.centred] = held[:, :1]
    if np.abs(layout.positions - problem.middle)[held].max(initial=0.0) > WALL_ROUNDING:
        return None
    lowest = np.where(held, np.inf, low).min(0)
    highest = np.where(held, -np.inf, high).max(0)
    # Obstacles pin the container's frame. Without them, the floor may come up to the parts.
    floats = problem.free & ~problem.centred & (not problem.obstacles)
    shift = np.where(floats, -lowest, 0.0)
    size = np.where(problem.free, np.maximum(highest + shift, LEAST_SIZE), problem.size)
    if (lowest + shift < -WALL_ROUNDING).any() or (highest + shift > size + WALL_ROUNDING).any():
        return None
    return Layout(layout.rotations, layout.positions + shift, size)


def _within_heat(problem: Problem, layout: Layout) -> Layout | None:
    """Return `layout`, on as wide a floor as its fullest band needs, if the floor can be that."""
    if not problem.heat:
        return layout
    fullest = fullest_band(problem, layout, problem.heat.band) * (1 + SPARE_HEAT)
    if fullest <= problem.band_limit(layout.size):
        return layout
    size = problem.size_for_band(layout.size, fullest)
    return replace(layout, size=size) if problem.free[:2].any() else None


def extents(problem: Problem, layout: Layout) -> tuple[Floats, Floats]:
    """Return each body's least and greatest coordinates, (n, 3), on its exact hull.

    Along the axes of a round wall they are 0 and the greatest distance from the middle.
    """
    low, high = np.empty((problem.count, 3)), np.empty((problem.count, 3))
    order = np.argsort(problem.shape_of, kind="stable")
    for copies in np.split(order, np.flatnonzero(np.diff(problem.shape_of[order])) + 1):
        hull = problem.shapes[problem.shape_of[copies[0]]].hull
        rotations, positions = layout.rotations[copies], layout.positions[copies]
        axes = rotations.reshape(-1, 3)
        back, ahead = reach(hull, np.vstack([-axes, axes])).reshape(2, -1, 3)
        low[copies], high[copies] = positions - back, positions + ahead
        if problem.walls != Walls.BOX:
            for body in copies:
                pose = layout.rotations[body], layout.positions[body]
                radius = max(_radial_reach(piece, *pose, problem.centred) for piece in hull)
                low[body, problem.centred], high[body, problem.centred] = 0.0, radius
    return low, high


def _radial_reach(piece: Piece, rotation: Floats, position: Floats, axes: np.ndarray) -> float:
    """Return a placed piece's greatest distance from the origin, counting only `axes`."""
    if isinstance(piece, Polytope):
        corners = piece.points @ rotation.T + position
        return float(np.linalg.norm(corners[:, axes], axis=1).max()) + piece.rounding
    if isinstance(piece, Frustum):
        centre, rims = piece.base, [(piece.base, piece.radius), (piece.top, piece.top_radius)]
    else:
        centre, rims = piece.centre, [(piece.base, piece.rim_radius)]
    outwards = (rotation @ centre + position) * axes
    length = np.linalg.norm(outwards)
    first = np.cross(piece.axis, np.eye(3)[np.argmin(np.abs(piece.axis))])
    first /= np.linalg.norm(first)
    direction = outwards @ rotation / length if length > 1e-12 else piece.axis
    points = [piece.support(direction[None])]
    # Against a sphere, each rim's farthest point is exact. Against a cylinder there is no
    # closed shape, so a polygon around the rim stands in for it.
    angles = np.linspace(0, 2 * np.pi, RIM_CORNERS, endpoint=False)
    spokes = np.outer(np.cos(angles), first) + np.outer(np.sin(angles), np.cross(piece.axis, first))
    for middle, radius in rims:
        if axes.all():
            across = np.cross(piece.axis, np.cross(direction, piece.axis))
            size = np.linalg.norm(across)
            points.append(middle + radius * (across / size if size > 1e-12 else first)[None])
        else:
            points.append(middle + radius * spokes / np.cos(np.pi / RIM_CORNERS))
    placed = np.vstack(points) @ rotation.T + position
    farthest = float(np.linalg.norm(placed[:, axes], axis=1).max())
    is_centred_cap = length <= 1e-12 and not isinstance(piece, Frustum)
    return max(farthest, piece.radius) if is_centred_cap else farthest
