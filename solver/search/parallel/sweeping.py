"""The search of a large job: each worker improves its own block, and then the whole is squeezed."""

from collections.abc import Generator, Iterator
from typing import TYPE_CHECKING

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.budget import Budget
from ...model.problem import Layout, Problem
from ...model.progress import Progress
from ...runtime.context import Context
from ...runtime.tasks import in_workers
from ..config import Config
from ..slices import NOBODY, Outcome, Slice
from .calls import outcomes_of

if TYPE_CHECKING:
    from .. import annealing
    from . import windows
else:
    annealing = in_workers("search.annealing")
    windows = in_workers("search.parallel.windows")

Block = tuple[Floats, Floats]  # its low and high corners, which are infinite at the outside


class Sweeps:
    promise = 0.0  # not known before a sweep, and so never too large to prove
    is_frozen = False
    order = 1  # windows keep no symmetry

    def __init__(
        self, layout: Layout, newcomers: Ints, rng: np.random.Generator, config: Config
    ) -> None:
        self._rng, self._layout, self._newcomers, self._config = rng, layout, newcomers, config
        self._is_pressed = False

    def enter(self, layout: Layout) -> None:
        """A large job has one layout only, which a fresh start has bettered by now."""

    def round_seconds(self, budget: Budget, seconds_left: float) -> float:
        """Squeezing takes one worker, so the moves between two squeezes must be worth the wait."""
        wanted = self._config.sweep_seconds * len(self._layout.positions)
        wanted = min(wanted, seconds_left / self._config.least_sweeps)
        return max(budget.seconds, wanted) if budget.timed else budget.seconds

    def advance(
        self, context: Context, problem: Problem, slice_: Slice
    ) -> Generator[Progress, None, list[Outcome]]:
        if self._is_pressed:
            yield from self._sweep(context, problem, slice_)
        whole = problem, self._layout, self._newcomers
        (outcome,) = yield from outcomes_of(context, annealing.squeeze, [whole], slice_, self._rng)
        if outcome is None:
            return []
        self._layout, self._newcomers, self._is_pressed = outcome.layout, NOBODY, True
        return [outcome]

    def _sweep(self, context: Context, problem: Problem, slice_: Slice) -> Iterator[Progress]:
        layout, outside = self._layout, np.full(3, np.inf)
        blocks = self._blocks(layout.positions, (-outside, outside), context.idle_workers)
        shares = [(own, block) for block in blocks if len(own := self._well_within(block))]
        inputs = [(problem, layout, share) for share in shares]
        outcomes = yield from outcomes_of(
            context, windows.work_in_windows, inputs, slice_, self._rng
        )
        rotations, positions = layout.rotations.copy(), layout.positions.copy()
        for (own, _), outcome in zip(shares, outcomes, strict=True):
            if outcome:
                rotations[own] = outcome.layout.rotations[own]
                positions[own] = outcome.layout.positions[own]
        self._layout = Layout(rotations, positions, layout.size)

    def _blocks(self, positions: Floats, block: Block, count: int) -> list[Block]:
        """Cut a block into `count`, with about as many of `positions` in each, by halving."""
        if count == 1 or len(positions) < 2:
            return [block]
        spans = np.ptp(positions, axis=0) + 1e-9
        axis, lower = self._rng.choice(3, p=spans**2 / (spans**2).sum()), count // 2
        cut = np.quantile(positions[:, axis], (lower + self._rng.uniform(-0.2, 0.2)) / count)
        is_below, is_axis = positions[:, axis] < cut, np.arange(3) == axis
        below, above = (
            (block[0], np.where(is_axis, cut, block[1])),
            (np.where(is_axis, cut, block[0]), block[1]),
        )
        return [
            *self._blocks(positions[is_below], below, lower),
            *self._blocks(positions[~is_below], above, count - lower),
        ]

    def _well_within(self, block: Block) -> Ints:
        low, high = block
        seam, positions = np.minimum(self._config.seam, (high - low) / 4), self._layout.positions
        return np.flatnonzero(((positions > low + seam) & (positions < high - seam)).all(1))
