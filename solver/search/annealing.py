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
from .relax.soft import Snapshot, SoftWorld
from .relax.symmetry import symmetries_of
from .slices import Outcome, Proof, Slice


def anneal(problem: Problem, layout: Layout, newcomers: Ints, slice_: Slice, seed: int) -> Outcome:
    """Seat the `newcomers`, make moves for the slice, and make the layout feasible if it is good.

    Where every body is a newcomer, this is a fresh start in a container of new proportions.
    """
    rng, budget, config = np.random.default_rng(seed), slice_.budget.fresh(), slice_.config
    world = _world(problem, layout, slice_)
    if slice_.may_tie:
        _tie(world, newcomers, rng)
    order = world.symmetry.order
    _seat(world, newcomers, rng, budget.part(config.starts_share * budget.seconds))
    mover, moves = Mover(world, rng), 0
    least, best = mover.promise, world.snapshot()
    for move in slice_.borrowed:
        mover.repeat(move)
    while budget.spend(world.work_done()):
        share = budget.seconds_used / budget.seconds
        if moves % config.moves_per_untangling == 0:
            mover.untangle()
        mover.step(slice_.temperature(share, world.count // order))
        moves += 1
        if moves % config.moves_per_pressure == 0:
            world.press(slice_.pressure(share))
            mover.settle()
        if mover.promise < least:
            least, best = mover.promise, world.snapshot()
        world.show()
    if mover.promise > least * config.relapse:
        _go_back_if_better(world, best, slice_)
    attempts = config.early_attempts if slice_.is_quench else config.feasible_attempts
    outcome = _concluded(world, slice_, rng, attempts)
    good_moves = tuple(mover.good_moves)
    return replace(outcome, tallies=mover.tallies, good_moves=good_moves, order=order)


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


def _tie(world: SoftWorld, newcomers: Ints, rng: np.random.Generator) -> None:
    """Draw a symmetry for a fresh start, or none. Any other layout keeps the one that it has."""
    problem, config, layout = world.problem, world.config, world.layout()
    is_needed = np.isin(world.everyone_by_number, world.everyone)
    possible, chosen = symmetries_of(problem, is_needed, config.least_sources), None
    if possible and len(newcomers) == world.count:
        orders = [each.order for each in possible]
        odds = np.array([*(n**config.order_bias / orders.count(n) for n in orders), 1.0])
        chosen = [*possible, None][rng.choice(len(odds), p=odds / odds.sum())]
    elif not len(newcomers):
        chosen = next((each for each in possible if each.holds_in(problem, layout)), None)
    if chosen:
        world.tie(chosen)


def _seat(world: SoftWorld, newcomers: Ints, rng: np.random.Generator, for_starts: Budget) -> None:
    if len(newcomers) == world.count:
        start_afresh(world, rng, for_starts)
    elif len(newcomers):
        reseat(world, np.intersect1d(newcomers, world.everyone), rng)


def _go_back_if_better(world: SoftWorld, earlier: Snapshot, slice_: Slice) -> None:
    """Heat leads away from a good layout as readily as to it. But the best-looking may jam."""
    world.press(slice_.pressure(1))
    promise, latest = _sound_promise(world, slice_), world.snapshot()
    world.restore(earlier)
    if _sound_promise(world, slice_) > promise:
        world.restore(latest)


def _concluded(world: SoftWorld, slice_: Slice, rng: np.random.Generator, attempts: int) -> Outcome:
    world.press(slice_.pressure(1))
    is_tied = world.symmetry.order > 1
    if not slice_.leaves_out_fillers(1) and not is_tied:
        bring_back(world, rng)
    promise = _sound_promise(world, slice_)
    outcome = Outcome(world.layout(), promise)
    if promise >= slice_.feasible_below and slice_.feasible_below < math.inf:
        return outcome
    world.untie()
    proof = _proof(world, slice_.budget, rng, attempts)
    if is_tied and not proof.has_evicted:  # a proof lets the images drift
        return replace(outcome, proof=proof)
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
    return world.promise(world.relax(care=10 / max(world.count / world.config.few, 1)))
