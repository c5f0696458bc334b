"""The best separating planes of a layout."""

from dataclasses import dataclass

import numpy as np

from ..model.arrays import Floats, Ints
from ..model.problem import Layout, Problem
from .compiler import kernel
from .distance import placed_reach, separation
from .fields.proof import near_surfaces
from .neighbours import CONTACT, HINT, list_contacts
from .vectors import ZERO, Records, load, store
from .world import World

# Relative. Far below the clearance that parts keep for rounding.
PRECISION = 1e-9


@dataclass(frozen=True, eq=False)
class Planes:
    """One row for each pair of pieces. A piece is numbered within its shape.

    Where `body_b` is -1, the second is `problem.obstacles[piece_b]`. The plane is
    normal · x = offset, halfway between the two, and `normal` points from a to b. `distance` is
    negative where they overlap.
    """

    body_a: Ints
    piece_a: Ints
    body_b: Ints
    piece_b: Ints
    normal: Floats
    offset: Floats
    distance: Floats


def near_planes(problem: Problem, layout: Layout, within: float) -> Planes:
    """Return the best plane of each pair of pieces whose distance is under `within`.

    Two bodies that both have fields have no planes.
    """
    return planes_in(World(problem, layout), within)


def is_apart(world: World) -> bool:
    """Tell whether the active bodies are proven to keep their gaps."""
    return are_pieces_apart(world) and not (world.cell and len(near_surfaces(world, 0.0)))


def are_pieces_apart(world: World) -> bool:
    """Do as `is_apart`, but leave out the pairs of bodies that both have fields."""
    planes, gaps = planes_in(world, world.problem.gap), world.bodies["gap"]
    return not (planes.distance < np.maximum(gaps[planes.body_a], gaps[planes.body_b])).any()


def planes_in(world: World, within: float) -> Planes:
    """Do as `near_planes`, for the pairs that have an active body."""
    arrays = world.points, world.pieces, world.bodies
    contacts = np.empty(256 * world.count, CONTACT)
    no_hints, within = np.zeros(1, HINT), float(within)
    skin = within - float(world.bodies["gap"][:-1].min())
    while (count := list_contacts(*arrays, contacts, no_hints, 0.0, skin)) == len(contacts):
        contacts = np.empty(4 * len(contacts), CONTACT)
    offsets, distances = np.empty(count), np.empty(count)
    _measure(*arrays, contacts, within, offsets, distances)
    is_near = distances < within
    near, first = contacts[:count][is_near], world.bodies["first_piece"]
    body_a, body_b = near["body_a"].astype(int), near["body_b"].astype(int)
    return Planes(
        body_a,
        near["piece_a"] - first[body_a],
        np.where(body_b == world.count, -1, body_b),
        near["piece_b"] - first[body_b],
        np.ascontiguousarray(near["normal"]),
        offsets[is_near],
        distances[is_near],
    )


@kernel
def _measure(
    points: Floats,
    pieces: Records,
    bodies: Records,
    contacts: Records,
    within: float,
    offsets: Floats,
    distances: Floats,
) -> None:
    for index in range(len(distances)):
        contact = contacts[index]
        body_a, body_b = bodies[contact.body_a], bodies[contact.body_b]
        a, b = pieces[contact.piece_a], pieces[contact.piece_b]
        distance, normal = -np.inf, load(contact.normal)
        # A rough look settles most pairs. A fresh simplex gets past one that rounding has stalled.
        for tolerance in (0.3, PRECISION, PRECISION):
            if distance < within:
                distance, normal = separation(points, body_a, a, body_b, b, normal, ZERO, tolerance)
        store(contact.normal, normal)
        distances[index] = distance
        offsets[index] = placed_reach(points, body_a, a, normal) + distance / 2
