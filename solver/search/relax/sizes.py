"""How large the bodies are beside each other: the large set the container, the small fill in."""

from weakref import WeakKeyDictionary

import numpy as np

from ...model.arrays import Flags, Floats, Ints
from ...model.pieces import bounds
from ...model.problem import PreparedShape, Problem
from ..config import Config

_known_sides: WeakKeyDictionary[PreparedShape, Floats] = WeakKeyDictionary()


def box_sides(problem: Problem) -> Floats:
    """Return the sides, (k, 3), of each shape's box with the gap."""
    return np.array([_box_sides(shape) for shape in problem.shapes]) + problem.gap + 1e-9


def sizes_of(problem: Problem, radii: Floats, config: Config) -> tuple[Floats, Floats, Ints]:
    """Return the sides, (n, 3), of each body's box with the gap, its bulk, and its tier.

    A bulk is a volume that says how hard a body is to place: a long, thin one counts for more than
    its box. Tier 0 has the bulkiest, and each later tier would make way for the one before.
    """
    sides = box_sides(problem)[problem.shape_of]
    bulks = np.sqrt(radii**3 * sides.prod(1))
    typical = np.average(bulks, weights=bulks)
    return sides, bulks, np.sum([bulks < share * typical for share in config.tier_shares], axis=0)


def are_fillers(sides: Floats, bulks: Floats, config: Config) -> Flags:
    """Tell which bodies will find room in the hollows of any layout of the others."""
    rooms, order = sides.prod(1), np.argsort(bulks, kind="stable")
    is_few = np.empty(len(order), bool)
    is_few[order] = np.cumsum(rooms[order]) < config.aside_share * rooms.sum()
    return is_few & (bulks < config.aside_size * np.average(bulks, weights=rooms))


def _box_sides(shape: PreparedShape) -> Floats:
    if shape not in _known_sides:
        _known_sides[shape] = np.ptp(bounds(shape.outline, shape.orientations[0]), axis=0)
    return _known_sides[shape]
