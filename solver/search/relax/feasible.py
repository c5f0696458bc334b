"""From a soft layout to a valid one: take the pressure off until nothing overlaps."""

import math

import numpy as np

from ...checks.separable import take_apart
from ...model.arrays import Ints
from ...model.caller import report
from ...model.packing import Stage
from ...model.problem import Layout
from ...model.progress import Found
from ...phi.certify import certified
from ...phi.confines import confines_of, tighten
from ...phi.fields.proof import near_surfaces
from ...phi.fields.touches import slot_of
from ...phi.planes import are_pieces_apart
from ..moves.seating import rehouse
from ..slices import NOBODY
from .soft import SoftWorld


def made_feasible(
    world: SoftWorld, promise: float, rng: np.random.Generator, attempts: int
) -> tuple[Found | None, Ints]:
    """Return a valid layout near `world`'s, which is left soft, and the bodies that had to move.

    Between attempts, bodies that are tangled, or locked where they must come apart, are moved in
    `world` too.
    """
    evicted = NOBODY
    soft, pressure, config, results = world.snapshot(), world.pressure, world.config, []
    for attempt in range(attempts):
        found, culprits = _attempt(world)
        world.allowances[:], world.confines = 0.0, confines_of(world.problem)
        results += [found] if found else []
        has_buckled = (
            attempts > config.early_attempts
            and not attempt
            and world.volume > config.buckled * promise
        )
        if not len(culprits) and not has_buckled:
            if not attempt:
                world.restore(soft)
            break
        if attempts == 1:
            world.restore(soft)
            break
        if found and not len(culprits):
            report(found)  # the time may run out before a better one comes
        world.press(min(pressure, config.repair_pressure))
        if len(culprits):
            rehouse(world, culprits, rng)
            evicted = np.union1d(evicted, culprits)
        world.relax()
    world.press(pressure)
    return min(results, key=lambda found: _rank(world, found), default=None), evicted


def _attempt(world: SoftWorld) -> tuple[Found | None, Ints]:
    """Return a valid layout if one comes, and the bodies that must move before a good one can."""
    valid = _depressurised(world)
    if valid is None:
        depths = world.bodies["depth"][:-1]
        deep = np.flatnonzero(depths >= 0.3 * depths.max())
        return None, deep[np.argsort(world.volumes[deep], kind="stable")[: (len(deep) + 1) // 2]]
    if not world.problem.keep_separable:
        return Found(Stage.SEARCH, valid), NOBODY
    disassembly = take_apart(world.problem, world.layout(), world)
    locked = np.unique([group[0] for group in disassembly.stuck]).astype(np.int64)
    return Found(Stage.SEARCH, valid, disassembly.way_out), locked


def _rank(world: SoftWorld, found: Found) -> tuple[bool, float]:
    is_locked = world.problem.keep_separable and found.way_out is None
    return is_locked, world.problem.volume(found.layout.size)


def _depressurised(world: SoftWorld) -> Layout | None:
    settings, config = world.settings, world.config
    crowd = max(world.count / config.few, 1.0)
    skin = max(config.thinnest_skin * math.sqrt(crowd), config.field_skin_share * world.cell)
    iterations = max(round(config.feasible_iterations / crowd), config.iterations)
    is_calibrated = not world.cell
    while world.pressure > skin / 5 or not is_calibrated:
        if not is_calibrated and world.pressure <= config.calibration_pressure:
            _calibrate(world, skin, may_tighten=True)
            is_calibrated = True
        world.ease()
        world.relax(care=10 / crowd)
        world.show()
    for _ in range(config.feasible_rounds):
        settings["growth"], settings["inset"] = skin, skin
        world.pressure /= config.easing
        world.relax(care=math.inf, iterations=iterations)
        world.show()
        is_close = world.bodies["depth"][:-1].max() < skin
        world.place(layout := world.layout())
        too_near = _calibrate(world, skin, may_tighten=False) if world.cell else 0
        is_clear = is_close and not too_near  # by the triangles, which need no second look
        if is_clear and (valid := certified(world.problem, layout, world, are_pieces_apart)):
            return valid
        too_near += is_close and tighten(world.problem, world.confines, layout, skin)
        skin *= 1.3 if is_close and too_near else 3
        if skin > max(config.thickest_skin, config.thickest_field_skin * world.cell):
            break
    return None


def _calibrate(world: SoftWorld, skin: float, may_tighten: bool) -> int:
    """Allow for the fields' error at each contact, as the triangles show it.

    Return the number of pairs that are nearer than their gap.
    """
    least_gap = world.settings["least_field_gap"]
    reach = world.config.calibration_reach * world.cell if may_tighten else skin
    spare = max(least_gap - world.bodies["gap"][:-1].min(), 0.0) * may_tighten
    near = near_surfaces(world, reach + spare, skin / 4)
    world.show()
    at = slot_of(near["body_a"], near["body_b"], len(world.bodies), len(world.allowances))
    error = near["by_fields"] - near["distance"]
    allowances = error + near["gap"] - np.maximum(near["gap"], least_gap)
    is_through = near["distance"] <= 0
    allowances[is_through] = world.allowances[at[is_through]] + 0.3 * world.cell
    if may_tighten:
        world.allowances[at] = -np.inf
    np.maximum.at(world.allowances, at, allowances.clip(-world.cell, world.cell))
    too_near = near[near["distance"] < near["gap"]]
    for side in ("body_a", "body_b"):
        np.maximum.at(world.bodies["depth"], too_near[side], too_near["gap"] - too_near["distance"])
    return len(too_near)
