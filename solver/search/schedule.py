"""Takes one set of bodies through the cooling schedule: from soft and hot to hard and cold."""

import math
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from ..model.arrays import Ints
from ..model.budget import Budget
from ..model.problem import Layout, Problem
from ..model.progress import Found, Progress
from ..model.shape import FIELDS, HULLS
from ..runtime.context import Context
from ..runtime.method import ProblemAtLevel
from ..runtime.tasks import in_workers
from .config import Config
from .parallel.racing import Race
from .parallel.sweeping import Sweeps
from .proving import ProofBudget
from .slices import Slice

if TYPE_CHECKING:
    from ..paper import services
else:
    services = in_workers("paper.services")


class Cooling:
    """With time to spare it does so in cycles, each from fresh starts."""

    def __init__(
        self, problem_at: ProblemAtLevel, layout: Layout, rng: np.random.Generator, config: Config
    ) -> None:
        self._problem_at, self._first, self._rng, self._config = problem_at, layout, rng, config
        self._best: tuple[Problem, Layout] | None = None
        self._best_volume = math.inf
        self._strategy: Race | Sweeps | None = None
        self._progress = self._spent = 0.0  # of the present cycle
        self._overhead = 0.0  # seconds of a round beyond its budget
        self.proofs = ProofBudget(config)

    def exchange(self, problem_at: ProblemAtLevel, kept: Ints, layout: Layout) -> None:
        self._problem_at, self._first = problem_at, layout
        self._best, self._best_volume = None, math.inf
        self._strategy = self._strategy_for(layout, np.arange(len(kept), len(layout.positions)))

    @property
    def is_done(self) -> bool:
        return self._progress == 1 and self._strategy is not None

    def enter(self, found: Found) -> None:
        """Take a valid layout as one to beat, and as a runner in the race."""
        volume = self._problem_at(HULLS).volume(found.layout.size)
        if volume < self._best_volume:
            self._first, self._best_volume = found.layout, volume
        if self._strategy:
            self._strategy.enter(found.layout)

    @property
    def feasible_seconds_each(self) -> float:
        """For each body: what making a layout feasible last took."""
        return self.proofs.seconds / len(self._first.positions)

    def settle(self, found: Found, feasible_seconds_each: float = 0.0) -> None:
        """Go on from a layout that is dense already, with the last part of the schedule only."""
        self.proofs.begin_in_debt(feasible_seconds_each * len(found.layout.positions))
        self.exchange(self._problem_at, np.arange(len(found.layout.positions)), found.layout)
        self._progress = self._config.settle_from
        self._best_volume = self._problem_at(HULLS).volume(found.layout.size)

    def advance(self, context: Context, budget: Budget, seconds_left: float) -> Iterator[Progress]:
        started, count, config = context.seconds, len(self._first.positions), self._config
        if self._strategy is None:
            self._strategy = self._strategy_for(self._first, np.arange(count))
            self._progress = self._spent = 0.0
        problem = self._problem()
        seconds_left -= context.seconds - started
        cycle_left = max(config.cycle_seconds * count**3, config.shortest_cycle) - self._spent
        is_final_cycle = seconds_left < 2 * cycle_left + self._spent
        left = seconds_left if is_final_cycle else cycle_left
        polish = min(config.polish_share * (left + self._spent), config.longest_polish)
        polish *= not problem.has_fields  # IPOPT works on convex pieces
        if budget.timed:
            left -= polish + self._overhead + self.proofs.seconds_to_keep(count)
        if self._progress < 1 or left > budget.seconds * (0.25 if problem.has_fields else 2):
            yield from self._search(context, problem, budget, left)
        else:
            polish = min(budget.seconds, seconds_left)
        if self._progress == 1:
            yield from self._polish(context, context.budget(polish))
            if not is_final_cycle:
                self._strategy = None

    def _problem(self) -> Problem:
        if (problem := self._problem_at(FIELDS)).has_fields:
            return problem
        return self._problem_at(sum(self._progress > at for at in self._config.finer_covers_at))

    def _strategy_for(self, layout: Layout, newcomers: Ints) -> Race | Sweeps:
        if len(layout.positions) <= self._config.large_job:
            return Race(layout, newcomers, self._rng)
        return Sweeps(layout, newcomers, self._rng, self._config)

    def _search(
        self, context: Context, problem: Problem, budget: Budget, left: float
    ) -> Iterator[Progress]:
        assert self._strategy
        seconds = self._strategy.round_seconds(budget, left)
        self.proofs.earn(seconds)
        reheats = self._is_worth_reheating(problem)
        below = self.proofs.promise_to_beat(self._best_volume, problem.count, at_once=reheats)
        if self._strategy.promise < below:  # so that no worker waits for the one that proves
            seconds = max(seconds, min(self.proofs.seconds + seconds / 2, 2 * seconds))
        is_last = left < 1.3 * seconds + self._overhead
        if is_last:
            seconds, below = max(left, 0.05), math.inf
        start = self._progress
        end = 1.0 if is_last else self._progress_after(seconds + self._overhead, left)

        config = self._config.for_problem(problem)
        lap, is_shown = Budget(seconds, budget.timed), context.wants_previews
        slice_ = Slice(start, end, lap, below, config, is_shown, self.proofs.seconds)
        context.note("Searching")
        started = context.seconds
        outcomes = yield from self._strategy.advance(context, problem, slice_)
        proofs = [outcome.proof for outcome in outcomes if outcome.proof]
        self._progress, self._spent = end, self._spent + seconds
        if reheats and not is_last:
            self._progress = self._config.reheat_to
        self.proofs.spend(proofs, problem.count, has_best=self._best is not None)
        if budget.timed and not proofs:
            self._overhead = max(context.seconds - started - seconds, 0.0)
        yield from self._gains(problem, [proof.found for proof in proofs if proof.found])

    def _progress_after(self, seconds: float, left: float) -> float:
        """A long anneal of few bodies gains less than more starts, so their race is stretched."""
        assert self._strategy
        config, start = self._config, self._progress
        bodies = len(self._first.positions) / self._strategy.order
        plenty = (left + self._spent) / (config.ample_seconds * bodies**2)
        stretch = min(max(plenty, 1.0), config.most_stretch)
        race = max(config.race_share - start, 0.0)
        step = (1 - start + race * (stretch - 1)) * seconds / left
        return start + max(step / stretch, step - race * (stretch - 1))

    def _is_worth_reheating(self, problem: Problem) -> bool:
        """A few large parts can fix the container early, and then no cold move changes it.

        A job without fields would have to go back to coarser covers.
        """
        first, last = self._config.reheat_between
        is_frozen = self._strategy is not None and self._strategy.is_frozen
        return is_frozen and problem.has_fields and first < self._progress < last

    def _polish(self, context: Context, budget: Budget) -> Iterator[Found]:
        if self._best is not None and not self._best[0].has_fields:
            context.note("Polishing")
            problem, seed = self._best[0], int(self._rng.integers(2**63))
            work = context.start(services.polish, [(*self._best, budget, seed)])
            yield from work.reports()
            yield from self._gains(problem, filter(None, work.results()))

    def _gains(self, problem: Problem, candidates: Iterable[Found]) -> Iterator[Found]:
        """Pass on those that are smaller than the best so far."""
        for found in candidates:
            if (volume := problem.volume(found.layout.size)) < self._best_volume:
                if found.way_out is not None or not problem.keep_separable:
                    self._best, self._best_volume = (problem, found.layout), volume
                yield found
