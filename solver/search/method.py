"""The default method: open as the paper does, try the patterns, then anneal under pressure."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ..model.arrays import Ints
from ..model.budget import Budget
from ..model.problem import Layout
from ..model.progress import Found, Progress
from ..model.shape import HULLS
from ..runtime.context import Context
from ..runtime.ledger import Phase
from ..runtime.method import ProblemAtLevel
from ..runtime.side_by_side import side_by_side
from ..runtime.tasks import in_workers
from .config import Config
from .course import ROUND_ENDS, Course, Script
from .patterns.trials import Patterns
from .schedule import Cooling

if TYPE_CHECKING:
    from ..paper import services
else:
    services = in_workers("paper.services")


class Search:
    """See `runtime.method.Method`."""

    def __init__(
        self,
        problem_at: ProblemAtLevel,
        layout: Layout,
        rng: np.random.Generator,
        config: Config | None = None,
    ) -> None:
        self._course = course = Course(problem_at, layout, rng, config or Config())
        self._whole = Cooling(problem_at, layout, rng, course.config)
        self._patterns = Patterns(course, self._whole)
        self._script = self._annealed_after(self._patterns.from_scratch())
        self._opens, self._has_begun = True, False

    def exchange(self, problem_at: ProblemAtLevel, kept: Ints, layout: Layout) -> None:
        self._course.restart(problem_at, layout)
        self._whole.exchange(problem_at, kept, layout)
        patterns = self._patterns.restacked() if self._has_begun else self._patterns.resumed()
        self._script, self._opens = self._annealed_after(patterns), False

    def advance(self, context: Context, budget: Budget, seconds_left: float) -> Iterator[Progress]:
        course, self._has_begun = self._course, True
        course.context, course.budget, course.seconds_left = context, budget, seconds_left
        one_round = iter(self._script.__next__, ROUND_ENDS)
        return self._opened_beside(one_round) if self._opens else one_round

    def _annealed_after(self, patterns: Script) -> Script:
        yield from patterns
        yield from self._course.cooled(self._whole.advance)

    def _opened_beside(self, first_round: Iterator[Progress]) -> Iterator[Progress]:
        """One worker follows the paper's method on the hulls, while the others get going."""
        course, self._opens = self._course, False
        seconds = min(
            course.config.opening_share * course.seconds_left, course.config.longest_opening
        )
        seed = int(course.rng.integers(2**63))
        call = course.problem_at(HULLS), course.first, course.context.budget(seconds), seed
        if course.context.wants_previews and course.context.timed and course.context.workers > 1:
            # Nothing moves during a proof, and in this round no other worker could be shown.
            self._whole.proofs.put_off(1.5 * course.budget.seconds)
        course.context.note("Starting")
        opening, held_back = course.context.start(services.open_run, [call], Phase.STARTS), []
        for which, item in side_by_side(course.context, [opening.reports(), first_round]):
            if not which or opening.has_ended() and course.context.timed:
                yield item
            elif isinstance(item, Found):  # the view would flip between two layouts
                held_back.append(item)
        for contender in filter(None, opening.results()):
            self._whole.enter(contender)
            if course.is_gain(contender):
                yield contender
        yield from held_back
