"""Searches each block of a division as a small job, as many at a time as there are workers.

So a move costs the same in a job of any size, and a jam spoils one block and not the whole.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ...model.budget import Budget
from ...model.problem import Layout
from ...model.progress import Found, Preview, Progress
from ...model.shape import HULLS
from ...runtime.context import Context
from ...runtime.side_by_side import side_by_side
from ..config import Config
from ..schedule import Cooling
from .division import Division


class Blocks:
    def __init__(
        self, division: Division, layout: Layout, rng: np.random.Generator, config: Config
    ) -> None:
        self._division, self._on_view = division, division.split(layout)
        self._coolings = [
            Cooling(partial(division.problem_at, block), first, rng, config)
            for block, first in enumerate(self._on_view)
        ]
        self._queue = deque(range(len(self._coolings)))
        self._bests: dict[int, Found] = {}

    def advance(self, context: Context, budget: Budget, seconds_left: float) -> Iterator[Progress]:
        turn = list(self._queue)[: context.idle_workers]
        self._queue.rotate(-len(turn))
        share = seconds_left * len(turn) / len(self._queue)
        rounds = [self._coolings[block].advance(context, budget.fresh(), share) for block in turn]
        for number, item in side_by_side(context, rounds):
            self._on_view[turn[number]] = item.layout
            if isinstance(item, Found):
                yield from self._with(turn[number], item)
            elif not number:  # one worker's pace is enough for the view
                yield Preview(self._division.joined(self._on_view))

    def _with(self, block: int, found: Found) -> Iterator[Found]:
        """Yield the whole, if `found` betters its block and each of them has a valid layout."""
        problem, best = self._division.problem_at(block, HULLS), self._bests.get(block)
        if found.way_out is None and problem.keep_separable:
            return
        if best and problem.volume(found.layout.size) >= problem.volume(best.layout.size):
            return
        self._bests[block] = found
        if len(self._bests) == len(self._coolings):
            whole = self._division.piled([self._bests[each] for each in sorted(self._bests)])
            yield replace(
                whole, stage=found.stage, subregion=found.subregion, is_shown=found.is_shown
            )
