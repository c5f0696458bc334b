"""The search of one container, round by round: what the present round has, and the best so far."""

import math
from collections.abc import Callable, Generator, Iterator

import numpy as np

from ..model.budget import Budget
from ..model.packing import Stage
from ..model.problem import Layout
from ..model.progress import Found, Progress
from ..model.shape import HULLS
from ..runtime.context import Context
from ..runtime.method import ProblemAtLevel
from .config import Config

ROUND_ENDS = None
# A part of the method, written straight down. It pauses, with `ROUND_ENDS`, after each round.
Script = Generator[Progress | None, None, None]


class Course:
    context: Context
    budget: Budget
    seconds_left: float  # as this round began

    def __init__(
        self, problem_at: ProblemAtLevel, layout: Layout, rng: np.random.Generator, config: Config
    ) -> None:
        self.rng, self.config = rng, config
        self.restart(problem_at, layout)

    def restart(self, problem_at: ProblemAtLevel, layout: Layout) -> None:
        self.problem_at, self.first = problem_at, layout
        self.best: Found | None = None
        self.best_volume = math.inf

    def cooled(
        self,
        advance: Callable[[Context, Budget, float], Iterator[Progress]],
        until: float = 0.0,
        as_whole: Callable[[Progress], Progress] = lambda item: item,
    ) -> Script:
        """Go on for ever, on a schedule that ends with `until` seconds left."""
        while True:
            for item in advance(self.context, self.budget, self.seconds_left - until):
                item = as_whole(item)
                if not isinstance(item, Found) or self.is_gain(item) or item.stage != Stage.SEARCH:
                    yield item
            yield ROUND_ENDS

    def is_gain(self, found: Found) -> bool:
        """Tell whether `found` is smaller than the best so far, and keep it if it counts."""
        problem = self.problem_at(HULLS)
        if (volume := problem.volume(found.layout.size)) >= self.best_volume:
            return False
        if found.way_out is not None or not problem.keep_separable:
            self.best, self.best_volume = found, volume
        return True
