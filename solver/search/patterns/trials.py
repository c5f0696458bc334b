"""Where a job has a structure, a smaller or simpler problem is solved first."""

from collections.abc import Generator, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Protocol

from ...model.packing import Stage
from ...model.problem import Layout, Problem
from ...model.progress import Found, Preview, Progress
from ...model.shape import FIELDS, HULLS
from ...runtime.tasks import in_workers
from ..course import ROUND_ENDS, Course, Script
from ..schedule import Cooling
from .blocks import Blocks
from .division import division_of
from .tiles import tiling_of

if TYPE_CHECKING:
    from . import polycubes, stacks
else:
    polycubes = in_workers("search.patterns.polycubes")
    stacks = in_workers("search.patterns.stacks")


class Pattern(Protocol):
    """A problem with fewer bodies, each layout of which gives a layout of the whole."""

    @property
    def can_be_loosened(self) -> bool:
        """False where parts lie closer than a search of the whole could keep them."""

    def problem_at(self, level: int) -> Problem: ...

    def reduced(self, layout: Layout) -> Layout: ...

    def expanded(self, whole: Problem, found: Found) -> Found: ...


class Patterns:
    """Each script leaves the `whole` ready to go on from what it found, or else never ends."""

    def __init__(self, course: Course, whole: Cooling) -> None:
        self._course, self._whole, self._is_stacked = course, whole, False
        self._feasible_seconds_each = 0.0

    def from_scratch(self) -> Script:
        course, config, seconds = self._course, self._course.config, self._course.seconds_left
        if (problem := course.problem_at(HULLS)).heat or problem.mesh:
            return
        is_solved = yield from self._as_puzzle(config.puzzle_share * seconds)
        if is_solved and course.best:
            self._whole.enter(course.best)
        tiling = tiling_of(course.problem_at) if problem.count > config.tiled_job else None
        pattern: Pattern | None = tiling
        if not is_solved and (stackings := self._stackings()):
            pattern = yield from self._contest([*stackings, tiling], config.trial_share * seconds)
            self._is_stacked = pattern is not tiling
        # Proving thousands of triangles apart again costs more than closing the seams gains.
        is_final = pattern is tiling and course.problem_at(FIELDS).has_fields
        if pattern and (is_final or not pattern.can_be_loosened):
            yield from self._for_good(pattern)
        if pattern:
            yield from self._through(pattern, config.pattern_share * course.seconds_left)
            if course.best:
                self._whole.settle(course.best, self._feasible_seconds_each)
        elif not is_solved and (division := division_of(course.problem_at, config)):
            yield from course.cooled(Blocks(division, course.first, course.rng, config).advance)

    def resumed(self) -> Script:
        """Go on from the user's layout, unless shells nest more closely than a search can hold."""
        if not all(each.can_be_loosened for each in self._stackings()):
            yield from self.from_scratch()

    def restacked(self) -> Script:
        """Stacks are few and quick to pack, but no move builds one, so they are packed anew."""
        if not self._is_stacked:
            return
        winner = yield from self._contest(self._stackings(), self._course.budget.seconds)
        if winner and not winner.can_be_loosened:
            yield from self._for_good(winner)
        if self._course.best:
            self._whole.settle(self._course.best)

    def _as_puzzle(self, seconds: float) -> Generator[Progress | None, None, bool]:
        """Fit parts that are made of equal cubes cell by cell. Tell whether that worked."""
        course, is_solved = self._course, False
        problem, until = course.problem_at(FIELDS), course.seconds_left - seconds
        if problem.count < 2 or problem.has_fields:
            return False
        if not course.context.map(polycubes.is_puzzle, [(problem,)])[0]:
            return False
        # Rounds are counted too: a build that shares a run may be told the same time in each.
        while course.seconds_left > until and seconds > 0:
            seconds -= course.budget.seconds
            course.context.note("Fitting blocks")
            seeds = course.rng.integers(2**63, size=course.context.workers).tolist()
            to_beat = min(problem.volume(course.first.size), course.best_volume)
            start = course.best.layout if course.best else course.first
            shared = problem, start, to_beat, course.budget, course.config
            calls = [
                (*shared, seed, course.context.wants_previews and not number)
                for number, seed in enumerate(seeds)
            ]
            work = course.context.start(polycubes.solved, calls)
            yield from work.reports()
            answers = work.results()
            is_solved |= any(answers)
            yield from (found for each in answers for found in each or () if course.is_gain(found))
            if None in answers:
                break
            yield ROUND_ENDS
        return is_solved

    def _stackings(self) -> list[Pattern]:
        course = self._course
        if course.seconds_left < course.config.least_trial_rounds * course.budget.seconds:
            return []
        if (problem := course.problem_at(FIELDS)).heat or problem.mesh or problem.planar:
            return []
        (steps,) = course.context.map(stacks.nesting_forms, [(problem,)])
        if not steps:
            return []
        return list(course.context.map(stacks.stackings, [(problem, steps)])[0] or ())

    def _contest(
        self, patterns: Sequence[Pattern | None], seconds: float
    ) -> Generator[Progress | None, None, Pattern | None]:
        """Give each its `seconds`, and return the best. None stands for the whole as it is."""
        winner = None
        for pattern in patterns:
            before = self._course.best_volume
            yield from self._through(pattern, seconds)
            if self._course.best_volume < before:
                winner = pattern
        return winner

    def _through(self, pattern: Pattern | None, seconds: float) -> Script:
        cooling, until = self._cooling(pattern), self._course.seconds_left - seconds
        for item in self._course.cooled(cooling.advance, until, partial(self._as_whole, pattern)):
            yield item
            if item is ROUND_ENDS and cooling.is_done:
                self._feasible_seconds_each = cooling.feasible_seconds_each
                return

    def _for_good(self, pattern: Pattern) -> Script:
        as_whole = partial(self._as_whole, pattern)
        return self._course.cooled(self._cooling(pattern).advance, 0.0, as_whole)

    def _cooling(self, pattern: Pattern | None) -> Cooling:
        course = self._course
        if pattern is None:
            return Cooling(course.problem_at, course.first, course.rng, course.config)
        return Cooling(pattern.problem_at, pattern.reduced(course.first), course.rng, course.config)

    def _as_whole(self, pattern: Pattern | None, item: Progress) -> Progress:
        if pattern is None:
            return item
        whole = self._course.problem_at(HULLS)
        if isinstance(item, Preview):
            return Preview(pattern.expanded(whole, Found(Stage.SEARCH, item.layout)).layout)
        return replace(
            pattern.expanded(whole, item), subregion=item.subregion, is_shown=item.is_shown
        )
