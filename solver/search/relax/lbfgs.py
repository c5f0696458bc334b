"""Relaxation: L-BFGS on the enthalpy, over some of the bodies and the container's free sizes."""

import math

import numpy as np

from ...model.arrays import Floats, Ints
from ...phi.compiler import inner, kernel, whole
from ...phi.confine_tables import Confines
from ...phi.fields.tables import Grids
from ...phi.fields.touches import IS_FULL, LISTED, Touches, list_touches
from ...phi.heat import sum_still_heat
from ...phi.neighbours import list_contacts, remember_planes
from ...phi.vectors import Record, Records, load, norm, times, turn
from .energy import LEVER, enthalpy

MEMORY = 8  # steps that L-BFGS remembers
WINDOW = 6  # iterations over which progress is judged
MAX_HALVINGS = 6
# Rows of the work array, after the remembered steps and their changes of gradient.
GRADIENT, NEW_GRADIENT, DIRECTION, CURVATURES, WEIGHTS, RECENT = range(2 * MEMORY, 2 * MEMORY + 6)
WORK_ROWS = RECENT + 1


@inner
def _dot(work: Floats, one: int, other: int, length: int) -> float:
    total = 0.0
    for k in range(length):
        total += work[one, k] * work[other, k]
    return total


@inner
def _add(work: Floats, target: int, factor: float, source: int, length: int) -> None:
    for k in range(length):
        work[target, k] += factor * work[source, k]


@inner
def _assign(work: Floats, target: int, factor: float, source: int, length: int) -> None:
    for k in range(length):
        work[target, k] = factor * work[source, k]


@inner
def _choose_direction(work: Floats, stored: int, scale: float, length: int) -> None:
    """The two-loop recursion, on the last of `stored` steps."""
    oldest = max(stored - MEMORY, 0)
    _assign(work, DIRECTION, -1.0, GRADIENT, length)
    for age in range(stored - 1, oldest - 1, -1):
        row = age % MEMORY
        work[WEIGHTS, row] = _dot(work, row, DIRECTION, length) / work[CURVATURES, row]
        _add(work, DIRECTION, -work[WEIGHTS, row], MEMORY + row, length)
    _assign(work, DIRECTION, scale, DIRECTION, length)
    for age in range(oldest, stored):
        row = age % MEMORY
        back = _dot(work, MEMORY + row, DIRECTION, length) / work[CURVATURES, row]
        _add(work, DIRECTION, work[WEIGHTS, row] - back, row, length)


@inner
def _longest_move(direction: Floats, count: int, settings: Record) -> float:
    longest = 1e-300
    for k in range(3):
        longest = max(longest, 4.0 * abs(direction[k]) * settings.size_step)
    for k in range(3, 3 + 6 * count):
        longest = max(longest, abs(direction[k]))
    return longest


@inner
def _advance(
    bodies: Records, active: Ints, size: Floats, settings: Record, direction: Floats, step: float
) -> float:
    """Move along `direction`, back if `step` is negative; return the greatest travel so far."""
    strain = 0.0
    for axis in range(3):
        if settings.size_variable[axis] >= 0:
            growth = step * direction[settings.size_variable[axis]] * settings.size_step
            strain, factor = max(strain, abs(growth)), math.exp(growth)
            size[axis] *= factor
            for index in active:
                bodies[index].position[axis] *= factor
    farthest = 0.0
    for slot in range(len(active)):
        body, k = bodies[active[slot]], 3 + 6 * slot
        move = times((direction[k], direction[k + 1], direction[k + 2]), step)
        by = times((direction[k + 3], direction[k + 4], direction[k + 5]), step / LEVER)
        for axis in range(3):
            body.position[axis] += move[axis]
        turn(body.rotation, times(by, 1.0 / body.radius), body.rotation)
        # Neighbours are carried along together, so only the strain between them counts.
        carried = body.radius + settings.skin + body.gap
        if settings.has_obstacles:
            carried += norm(load(body.position))
        body.travel += norm(move) + norm(by) + strain * carried
        farthest = max(farthest, body.travel)
    return farthest


@inner
def _place_images(bodies: Records, active: Ints, size: Floats, settings: Record) -> None:
    for index in active:
        source = bodies[index]
        number = source.next_image
        while number >= 0:
            image = bodies[number]
            for axis in range(3):
                middle, flip = settings.middle[axis] * size[axis], image.flips[axis]
                image.position[axis] = middle + flip * (source.position[axis] - middle)
                for k in range(3 * axis, 3 * axis + 3):
                    image.rotation[k] = flip * source.rotation[k]
            image.travel, image.follows, number = source.travel, 1, image.next_image
            image.depth = image.pinch = 0.0


@kernel
def relax(
    points: Floats, faces: Floats, pieces: Records, grids: Grids, confines: Confines,
    bodies: Records, contacts: Records, hints: Records, touches: Touches, active: Ints,
    size: Floats, all_settings: Records, work: Floats,
) -> float:  # fmt: skip
    """Lower the enthalpy by moving the `active` bodies, and return it.

    Return NaN, with the layout somewhere on the way, if `contacts` or `touches` is too short.
    """
    settings, length = all_settings[0], 3 + 6 * len(active)
    for index in range(len(bodies)):
        bodies[index].active = bodies[index].follows = 0
    for index in active:
        bodies[index].active = 1
    sum_still_heat(bodies, confines)
    settings.contact_count = 0
    target = settings.target
    value, travel, step, slope, scale = np.inf, np.inf, 0.0, 0.0, 0.1
    iteration, stored, halvings = 0, whole(0), 0
    while True:
        _place_images(bodies, active, size, settings)
        if travel > (0.5 if len(active) > 1 else 1.0) * settings.skin:
            for index in range(len(bodies)):
                bodies[index].travel = 0.0
            if settings.has_pieces:
                known = settings.contact_count * settings.remembers
                remember_planes(bodies, contacts, known, hints)
                settings.contact_count = list_contacts(
                    points, pieces, bodies, contacts, hints, settings.growth, settings.skin
                )
            if settings.has_fields:
                list_touches(
                    grids, bodies, active, touches, settings.least_field_gap, settings.growth,
                    settings.skin,
                )  # fmt: skip
            settings.work += settings.contact_count + touches.used[LISTED] // 16
            if settings.contact_count == len(contacts):
                return np.nan
        new_value = enthalpy(
            points, faces, pieces, grids, confines, bodies, contacts, touches, active, size,
            settings, work[NEW_GRADIENT],
        )  # fmt: skip
        if touches.used[IS_FULL]:
            return np.nan
        if not iteration:
            settings.first_value = new_value
            target += new_value * settings.is_relative
        if new_value > value + 1e-4 * step * slope and halvings < MAX_HALVINGS:
            # Go back to the least of the parabola through both values and the slope.
            least = -0.5 * slope * step / (new_value - value - slope * step)
            shorter = step * min(max(least, 0.1), 0.5)
            travel = _advance(bodies, active, size, settings, work[DIRECTION], shorter - step)
            step, halvings = shorter, halvings + 1
            continue
        if halvings == MAX_HALVINGS:
            stored = 0
        elif iteration:
            _add(work, GRADIENT, -1.0, NEW_GRADIENT, length)
            curvature = -step * _dot(work, DIRECTION, GRADIENT, length)
            change = _dot(work, GRADIENT, GRADIENT, length)
            if curvature > 1e-8 * abs(step * slope):
                row = stored % MEMORY
                _assign(work, row, step, DIRECTION, length)
                _assign(work, MEMORY + row, -1.0, GRADIENT, length)
                work[CURVATURES, row], scale, stored = curvature, curvature / change, stored + 1
            else:
                scale = min(2.0 * scale, 1e6)
        _assign(work, GRADIENT, 1.0, NEW_GRADIENT, length)
        value, halvings = new_value, 0

        gained = work[RECENT, iteration % WINDOW] - value if iteration >= WINDOW else np.inf
        work[RECENT, iteration % WINDOW] = value
        if value - target > settings.patience * gained:
            return value
        if value > target * (1.0 + settings.hope / (1 + iteration) ** 2):
            return value
        _choose_direction(work, stored, scale, length)
        slope = _dot(work, DIRECTION, GRADIENT, length)
        if iteration >= settings.iterations or gained < settings.tolerance or not slope < 0.0:
            remember_planes(bodies, contacts, settings.contact_count * settings.remembers, hints)
            return value
        step = min(
            1.0, settings.longest_step / _longest_move(work[DIRECTION], len(active), settings)
        )
        travel = _advance(bodies, active, size, settings, work[DIRECTION], step)
        iteration += 1
