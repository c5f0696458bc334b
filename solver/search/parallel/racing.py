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
from .standings import Standings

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
        self._waiting: list[Runner] = [(layout, newcomers)] + [(layout, NOBODY)] * self._is_open
        self._standings = Standings()
        self._entries = 1
        self._is_one_family = False  # whether the last lap's runners all began alike
        self._promises: list[float] = []  # the leader's, after each lap
        self._last_proven = math.inf  # the leader's promise at that time
        self._may_tie = True
        self.is_frozen = False

    @property
    def promise(self) -> float:
        """The leader's, or 0 before there is one."""
        return leader.promise if (leader := self._standings.leader) else 0.0

    @property
    def order(self) -> int:
        """So many bodies move as one in the leader's symmetry."""
        return leader.order if (leader := self._standings.leader) else 1

    def enter(self, layout: Layout) -> None:
        self._waiting.insert(0, (layout, NOBODY))

    def round_seconds(self, budget: Budget, seconds_left: float) -> float:
        return budget.seconds

    def advance(
        self, context: Context, problem: Problem, slice_: Slice
    ) -> Generator[Progress, None, list[Outcome]]:
        config, leader, turns = slice_.config, self._standings.leader, self._turns(problem, slice_)
        borrowed = self._borrowed(config) if self._is_one_family else ()
        hopeless = slice_.feasible_below * config.setback
        runners = self._runners(context.idle_workers * turns, slice_)
        lap = replace(slice_.budget, seconds=slice_.budget.seconds / turns)
        may_tie = self._may_tie and slice_.end < config.tied_until
        slice_ = replace(slice_, budget=lap, borrowed=borrowed, may_tie=may_tie)
        is_due = False
        if leader and slice_.end < 1:  # one worker proves the leader, while the others go on
            is_new = abs(leader.promise / self._last_proven - 1) > config.least_gain / 2
            is_due = is_new and leader.promise < slice_.feasible_below
            slice_ = replace(slice_, feasible_below=0.0)
            runners = self._led_by(leader, runners) if is_due else runners
        self._is_one_family = all(each is runners[0][0] and not len(new) for each, new in runners)
        inputs = [(problem, *runner) for runner in runners]
        answers = yield from outcomes_of(
            context, annealing.anneal, inputs, slice_, self._rng, quenches_first=is_due
        )
        for (layout, _), answer in zip(runners, answers, strict=True):
            if answer:
                self._standings.note_descent(layout, answer)
        if is_due and leader and answers[0] and answers[0].is_proven:
            self._last_proven = leader.promise
        self._book(outcomes := [each for each in answers if each], leader, hopeless, slice_)
        if not self._standings.leader and not self._waiting:  # every call failed
            self._waiting = runners
        self._note_progress(slice_)
        return outcomes

    def _turns(self, problem: Problem, slice_: Slice) -> int:
        """Return the laps that each worker runs in a round."""
        config = slice_.config
        if not self._is_open and (slice_.start >= config.race_share or self._entries == 1):
            return 1
        bodies = max(problem.count / math.sqrt(self.order), 5)
        return max(int(slice_.budget.seconds / (config.lap_seconds * bodies)), 1)

    def _book(
        self, outcomes: list[Outcome], leader: Outcome | None, hopeless: float, slice_: Slice
    ) -> None:
        standings, setback = self._standings, slice_.config.setback
        mended = [each for each in outcomes if each.proof and each.proof.has_evicted]
        # The others still have the fault.
        if self._is_one_family and any(each.promise < hopeless for each in mended):
            standings.add(mended)
        elif leader and self._is_one_family and _is_setback(leader, outcomes, slice_):
            standings.add([replace(leader, promise=leader.promise * setback, good_moves=())])
        else:
            standings.add(outcomes)
        for each in mended:
            if each.promise >= hopeless:
                standings.fall_back_from(each)

    def _note_progress(self, slice_: Slice) -> None:
        config = slice_.config
        self._promises = last = [*self._promises, self.promise][-config.frozen_laps :]
        has_stood = max(last) < min(last) * (1 + config.frozen_change)
        self.is_frozen = has_stood and len(last) == config.frozen_laps
        if slice_.start >= config.race_share:
            self._entries = 1  # the race is over, even if the schedule goes back
            self._may_tie &= not self.is_frozen

    def _led_by(self, leader: Outcome, runners: list[Runner]) -> list[Runner]:
        if runners[0][0] is leader.layout:
            return runners
        self._standings.remove(leader)
        self._waiting.insert(0, runners[-1])
        return [(leader.layout, NOBODY), *runners[:-1]]

    def _borrowed(self, config: Config) -> tuple[Move, ...]:
        """Return the best moves of the last lap's losers, so that their work is not lost."""
        moves = [move for loser in self._standings.ranked[1:] for move in loser.good_moves]
        best = sorted(moves, key=lambda move: -move.gain)[: config.most_borrowed]
        return tuple(move for move in moves if move in best)

    def _runners(self, count: int, slice_: Slice) -> list[Runner]:
        config, standings = slice_.config, self._standings
        race_ends, entries_close = config.race_share, config.race_share * config.entry_share
        if self._is_open and (slice_.start < entries_close or not standings.leader):
            everyone = np.arange(len(self._layout.positions))
            self._waiting += [(self._layout, everyone)] * (count - len(self._waiting))
            self._entries = len(standings.ranked) + count
        elif standings.leader and (not self._waiting or slice_.start >= race_ends):
            to_go = max(race_ends - slice_.start, 0) / (race_ends - entries_close)
            leaders = standings.take_best(round(self._entries**to_go), config.longest_catch_up)
            places = count * math.ceil(len(leaders) / count)
            self._waiting = [(leaders[k % len(leaders)].layout, NOBODY) for k in range(places)]
            self._is_open = False
        runners, self._waiting = self._waiting[:count], self._waiting[count:]
        return [runners[k % len(runners)] for k in range(count)]


def _is_setback(leader: Outcome, outcomes: list[Outcome], slice_: Slice) -> bool:
    """Tell whether all of a lap's runners have jammed, where their common start had not."""
    has_same_bodies = slice_.leaves_out_fillers(0) == slice_.leaves_out_fillers(1)
    limit = leader.promise * slice_.config.setback
    return has_same_bodies and all(outcome.promise > limit for outcome in outcomes)
