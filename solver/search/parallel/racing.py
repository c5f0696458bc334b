"""The search of a small job: many starts race, and all the workers then anneal the winner."""

import math
from collections.abc import Generator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...model.arrays import Ints
from ...model.budget import Budget
from ...model.problem import Layout, Problem
from ...model.progress import Progress
from ...runtime.context import Context
from ...runtime.tasks import in_workers
from ..config import Config
from ..slices import NOBODY, Move, Outcome, Slice
from .calls import outcomes_of

if TYPE_CHECKING:
    from .. import annealing
else:
    annealing = in_workers("search.annealing")

Runner = tuple[Layout, Ints]  # a layout, and the bodies that are yet to be seated in it


class Race:
    """Starts differ most in the container's proportions, which moves can hardly change.

    In a lap every runner gets the same budget. Between laps the population is thinned out, until
    the leader is left, and each lap is then a try by every worker to better it, after
    it has tried the moves that gained for the others.
    """

    def __init__(self, layout: Layout, newcomers: Ints, rng: np.random.Generator) -> None:
        self._rng, self._layout = rng, layout
        self._is_open = len(newcomers) == len(layout.positions)
        self._waiting: list[Runner] = [(layout, NOBODY if self._is_open else newcomers)]
        self._finished: list[Outcome] = []
        self._entries = 1
        self._is_one_family = False  # whether the last lap's runners all began alike
        self._promises: list[float] = []  # the leader's, after each lap
        self.is_frozen = False

    @property
    def promise(self) -> float:
        """The leader's, or 0 before there is one."""
        return min((outcome.promise for outcome in self._finished), default=0.0)

    def enter(self, layout: Layout) -> None:
        self._waiting.insert(0, (layout, NOBODY))

    def round_seconds(self, budget: Budget, seconds_left: float) -> float:
        return budget.seconds

    def advance(
        self, context: Context, problem: Problem, slice_: Slice
    ) -> Generator[Progress, None, list[Outcome]]:
        seconds, config, turns = slice_.budget.seconds, slice_.config, 1
        if self._is_open or slice_.start < config.race_share and self._entries > 1:
            turns = max(int(seconds / (config.lap_seconds * max(problem.count, 5))), 1)
        borrowed = self._borrowed(config) if self._is_one_family else ()
        leader = min(self._finished, key=lambda outcome: outcome.promise, default=None)
        hopeless = slice_.feasible_below * config.setback
        runners = self._runners(context.idle_workers * turns, slice_)
        slice_ = replace(
            slice_, budget=replace(slice_.budget, seconds=seconds / turns), borrowed=borrowed
        )
        is_due = False
        if leader and slice_.end < 1:  # one worker proves the leader, while the others go on
            is_due = leader.promise < slice_.feasible_below
            slice_ = replace(slice_, feasible_below=0.0)
            runners = self._led_by(leader, runners) if is_due else runners
        self._is_one_family = all(each is runners[0][0] and not len(new) for each, new in runners)
        inputs = [(problem, *runner) for runner in runners]
        answers = yield from outcomes_of(
            context, annealing.anneal, inputs, slice_, self._rng, quenches_first=is_due
        )
        outcomes = [each for each in answers if each]
        mended = [each for each in outcomes if each.proof and each.proof.has_evicted]
        # The others still have the fault, but the next proof may mend it at a lower price.
        if self._is_one_family and any(each.promise < hopeless for each in mended):
            self._finished += mended
        elif leader and self._is_one_family and _is_setback(leader, outcomes, slice_):
            self._finished.append(
                replace(leader, promise=leader.promise * config.setback, good_moves=())
            )
        else:
            self._finished += outcomes
        if not self._finished and not self._waiting:  # every call failed
            self._waiting = runners
        self._note_progress(slice_)
        return outcomes

    def _note_progress(self, slice_: Slice) -> None:
        config = slice_.config
        if slice_.start >= config.race_share:
            self._entries = 1  # the race is over, even if the schedule goes back
        self._promises = last = [*self._promises, self.promise][-config.frozen_laps :]
        has_stood = max(last) < min(last) * (1 + config.frozen_change)
        self.is_frozen = has_stood and len(last) == config.frozen_laps

    def _led_by(self, leader: Outcome, runners: list[Runner]) -> list[Runner]:
        if runners[0][0] is leader.layout:
            return runners
        self._finished = [each for each in self._finished if each is not leader]
        self._waiting.insert(0, runners[-1])
        return [(leader.layout, NOBODY), *runners[:-1]]

    def _borrowed(self, config: Config) -> tuple[Move, ...]:
        """Return the best moves of the last lap's losers, so that their work is not lost."""
        losers = sorted(self._finished, key=lambda outcome: outcome.promise)[1:]
        moves = [move for outcome in losers for move in outcome.good_moves]
        best = sorted(moves, key=lambda move: -move.gain)[: config.most_borrowed]
        return tuple(move for move in moves if move in best)

    def _runners(self, count: int, slice_: Slice) -> list[Runner]:
        race_ends = slice_.config.race_share
        entries_close = race_ends * slice_.config.entry_share
        if self._is_open and (slice_.start < entries_close or not self._finished):
            everyone = np.arange(len(self._layout.positions))
            self._waiting += [(self._layout, everyone)] * (count - len(self._waiting))
            self._entries = len(self._finished) + count
        elif self._finished and (not self._waiting or slice_.start >= race_ends):
            to_go = max(race_ends - slice_.start, 0) / (race_ends - entries_close)
            leaders = sorted(self._finished, key=lambda outcome: outcome.promise)
            out_of_reach = leaders[0].promise * slice_.config.longest_catch_up
            leaders = leaders[: round(self._entries**to_go)]
            leaders = [each for each in leaders if each.promise <= out_of_reach]
            places = count * math.ceil(len(leaders) / count)
            self._waiting = [(leaders[k % len(leaders)].layout, NOBODY) for k in range(places)]
            self._finished, self._is_open = [], False
        runners, self._waiting = self._waiting[:count], self._waiting[count:]
        return [runners[k % len(runners)] for k in range(count)]


def _is_setback(leader: Outcome, outcomes: list[Outcome], slice_: Slice) -> bool:
    """Tell whether all of a lap's runners have jammed, where their common start had not."""
    has_same_bodies = slice_.leaves_out_fillers(0) == slice_.leaves_out_fillers(1)
    limit = leader.promise * slice_.config.setback
    return has_same_bodies and all(outcome.promise > limit for outcome in outcomes)
