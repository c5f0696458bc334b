"""The search's tasks on a whole layout: pure functions for the workers."""

import math
from dataclasses import replace

import numpy as np

from ..model.arrays import Ints
from ..model.budget import Budget
from ..model.problem import Layout, Problem
from .moves.mover import Mover
from .moves.seating import bring_back, reseat
from .moves.starts import start_afresh
from .previews import Viewer
from .relax.feasible import made_feasible
from .relax.soft import SoftWorld
from .slices import Outcome, Proof, Slice


def anneal(problem: Problem, layout: Layout, newcomers: Ints, slice_: Slice, seed: int) -> Outcome:
    """Seat the `newcomers`, make moves for the slice, and make the layout feasible if it is good.

    Where every body is a newcomer, this is a fresh start in a container of new proportions.
    """
    rng, budget, config = np.random.default_rng(seed), slice_.budget.fresh(), slice_.config
    world = _world(problem, layout, slice_)
    _seat(world, newcomers, rng, budget.part(config.starts_share * budget.seconds))
    mover, moves = Mover(world, rng), 0
    for move in slice_.borrowed:
        mover.repeat(move)
    while budget.spend(world.work_done()):
        share = budget.seconds_used / budget.seconds
        if moves % config.moves_per_untangling == 0:
            mover.untangle()
        mover.step(slice_.temperature(share, world.count))
        moves += 1
        if moves % config.moves_per_pressure == 0:
            world.press(slice_.pressure(share))
            mover.settle()
        world.show()
    attempts = config.early_attempts if slice_.is_quench else config.feasible_attempts
    outcome = _concluded(world, slice_, rng, attempts)
    return replace(outcome, tallies=mover.tallies, good_moves=tuple(mover.good_moves))


def squeeze(problem: Problem, layout: Layout, newcomers: Ints, slice_: Slice, seed: int) -> Outcome:
    """Do as `anneal`, but make no moves."""
    rng, world = np.random.default_rng(seed), _world(problem, layout, slice_)
    _seat(world, newcomers, rng, slice_.budget.fresh())
    if len(newcomers):
        _promise(world)
    # The tangles of a fresh start are cheaper to leave to the moves than to repair.
    is_fresh = len(newcomers) == problem.count and slice_.end < 1
    return _concluded(world, slice_, rng, 1 if is_fresh else slice_.config.feasible_attempts)


def _world(problem: Problem, layout: Layout, slice_: Slice) -> SoftWorld:
    world = SoftWorld(problem, layout, slice_.pressure(0), slice_.config)
    world.viewer = Viewer(slice_.is_shown)
    if slice_.leaves_out_fillers(0):
        world.set_fillers_aside()
    return world


def _seat(world: SoftWorld, newcomers: Ints, rng: np.random.Generator, for_starts: Budget) -> None:
    if len(newcomers) == world.count:
        start_afresh(world, rng, for_starts)
    elif len(newcomers):
        reseat(world, np.intersect1d(newcomers, world.everyone), rng)


def _concluded(world: SoftWorld, slice_: Slice, rng: np.random.Generator, attempts: int) -> Outcome:
    world.press(slice_.pressure(1))
    if not slice_.leaves_out_fillers(1):
        bring_back(world, rng)
    promise = _sound_promise(world, slice_)
    if promise >= slice_.feasible_below and slice_.feasible_below < math.inf:
        return Outcome(world.layout(), promise)
    proof = _proof(world, slice_.budget, rng, attempts)
    promise = _sound_promise(world, slice_) if proof.has_evicted else promise
    return Outcome(world.layout(), promise, proof)


def _proof(world: SoftWorld, budget: Budget, rng: np.random.Generator, attempts: int) -> Proof:
    """Make a feasible layout of all the bodies, and leave the world soft, with those it had."""
    had_fillers = len(world.everyone) == world.count
    budget.spend(world.work_done())
    stopwatch = budget.part(0.0)
    bring_back(world, rng)
    found, evicted = made_feasible(world, _promise(world), rng, attempts)
    if not had_fillers:
        world.set_fillers_aside()
    stopwatch.spend(world.work_done())
    return Proof(found, stopwatch.seconds_used, bool(np.isin(evicted, world.everyone).any()))


def _sound_promise(world: SoftWorld, slice_: Slice) -> float:
    """Do as `_promise`, but count against a layout that jams as the pressure comes off."""
    promise, config = _promise(world), world.config
    if world.count > config.large_job:
        return promise
    eased, pressure, soft = promise, world.pressure, world.snapshot()
    while world.pressure > config.sound_pressure:
        world.ease()
        eased = _promise(world)
        world.show()
    world.restore(soft)
    world.press(pressure)
    return max(promise, eased / slice_.forgiven_loss)


def _promise(world: SoftWorld) -> float:
    """Relax, and return the volume without pressure, were the overlaps ideal springs."""
    enthalpy = world.relax(care=10 / max(world.count / world.config.few, 1))
    return 2 * enthalpy / world.pressure - world.volume
