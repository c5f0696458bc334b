"""Sends a slice's calls to the workers, and passes on what they show while they run."""

from collections.abc import Callable, Generator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...model.problem import Layout, Problem
from ...model.progress import Progress
from ...runtime.context import Context
from ..slices import Outcome, Slice

Task = Callable[[Problem, Layout, Any, Slice, int], Outcome]


def outcomes_of(
    context: Context,
    task: Task,
    inputs: Sequence[tuple[Problem, Layout, Any]],
    slice_: Slice,
    rng: np.random.Generator,
    quenches_first: bool = False,
) -> Generator[Progress, None, list[Outcome | None]]:
    """One call in every set of workers is shown. A call that fails gives None."""
    workers, calls = context.idle_workers, []
    for number, each in enumerate(inputs):
        is_shown = slice_.is_shown and number % workers == min(workers, len(inputs)) - 1
        own = slice_.as_quench() if quenches_first and not number else slice_
        calls.append((*each, replace(own, is_shown=is_shown), int(rng.integers(2**63))))
    work = context.start(task, calls)
    yield from work.reports()
    outcomes = work.results()
    for outcome in filter(None, outcomes):
        for kind, tally in outcome.tallies.items():
            context.tally(kind, tally)
        context.note("Searching", sum(tally.tries for tally in outcome.tallies.values()))
    return outcomes
