"""Putting lifted bodies into a soft layout, one at a time."""

import math

import numpy as np

from ...model.arrays import Ints
from ..relax.soft import SoftWorld
from .traps import is_trapped
from .vacancies import Vacancies, Wish

ANY_SEAT = Wish()


def seat(
    world: SoftWorld, vacancies: Vacancies, body: int, wish: Wish, most: float = math.inf
) -> float:
    """Give a lifted body the best pose that meets the `wish`, and return its energy there.

    With no such pose, it stays, and the energy is infinite. Poses that will cost more than `most`
    are hardly refined.
    """
    world.put(body)
    config, alone = world.config, world.everyone_by_number[body : body + 1]
    best, best_records = math.inf, world.raw_bodies[orbit := world.orbits[body]]
    poses = vacancies.poses_for(body, wish)
    for pose in poses:
        if best < math.inf and pose["cost"] > config.finalist_spread * poses[0]["cost"]:
            break
        world.jump(body, pose["rotation"], pose["position"])
        target = min(config.better_seat * best, most)
        energy = world.relax(
            alone, iterations=config.refine_iterations, target=target, hope=config.hope
        )
        if energy < config.better_seat * best:
            best, best_records = energy, world.raw_bodies[orbit]
        if best < config.snug_energy * math.sqrt(world.pressure):
            break
    world.raw_bodies[orbit] = best_records
    return best


def reseat(world: SoftWorld, bodies: Ints, rng: np.random.Generator, wish: Wish = ANY_SEAT) -> None:
    """Lift `bodies`, and seat them again."""
    world.lift(bodies)
    seat_all(world, largest_first(world, bodies, rng), Vacancies(world, rng), wish)


def largest_first(world: SoftWorld, bodies: Ints, rng: np.random.Generator) -> Ints:
    """Return `bodies` in that order, more or less."""
    bulks = world.bulks[bodies] * rng.uniform(world.config.order_noise, 1.0, len(bodies))
    return bodies[np.argsort(-bulks)]


def bring_back(world: SoftWorld, rng: np.random.Generator) -> None:
    """Put back the bodies that were set aside: where they were, if there is still room."""
    homeless, snug = [], world.config.snug_energy * math.sqrt(world.pressure)
    for body in world.end_setting_aside().tolist():
        world.put(body)
        alone = world.everyone_by_number[body : body + 1]
        energy = world.relax(alone, iterations=world.config.refine_iterations)
        if energy > snug or is_trapped(world, alone):
            world.lift(body)
            homeless.append(body)
    if homeless:
        rehouse(world, largest_first(world, np.array(homeless, np.int64), rng), rng)


def rehouse(world: SoftWorld, bodies: Ints, rng: np.random.Generator) -> None:
    """Seat `bodies` in a dense layout. The place of one that is not lifted counts as crowded.

    A container that has grown for one of them hardly shrinks back, so more seats are tried.
    """
    seat_all(world, bodies, Vacancies(world, rng), ANY_SEAT, world.config.more_attempts_if_dense)


def seat_all(
    world: SoftWorld, bodies: Ints, vacancies: Vacancies, wish: Wish, more_attempts: int = 0
) -> None:
    """Seat `bodies` in turn, in no trap. Where one finds no such seat, the container grows."""
    elsewhere, config = wish._replace(novelty=world.config.retry_novelty), world.config
    for body in bodies.tolist():
        for attempt in range(config.seat_attempts + more_attempts):
            if attempt:
                vacancies.lift(body)
            if attempt >= config.attempts_before_growing + more_attempts:
                if vacancies.is_whole:
                    _make_room(world, body)
                    vacancies.rebuild()
                if elsewhere.pull is not None:
                    elsewhere = elsewhere._replace(pull=elsewhere.pull / 2)
            energy = seat(world, vacancies, body, elsewhere if attempt else wish)
            vacancies.put(body)
            if energy < config.dearest_seat * math.sqrt(world.pressure) and not is_trapped(
                world, [body]
            ):
                break
        world.show()


def _make_room(world: SoftWorld, body: int) -> None:
    """Move a free wall out by a body's thickness, and leave that body lifted."""
    problem, thickness = world.problem, world.sides[body].min() + world.config.cell
    flat = np.flatnonzero(problem.free & ~problem.centred)
    if len(flat):
        axis = flat[world.size[flat].argmin()]
        # A wall that a half turn swaps with its opposite takes that along.
        behind = thickness * world.symmetry.reverses(axis)
        world.size[axis] += thickness + behind
        world.positions[:, axis] += behind
    else:
        world.size[problem.free] += thickness / 2
        if problem.mesh and problem.free.any():  # whose walls do not all move outwards
            world.positions[:] *= world.size[0] / (world.size[0] - thickness / 2)
    world.lift(body)
