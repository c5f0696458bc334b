"""The search's use of the paper's pipeline: tasks for the workers.

Each reports every step as it is made, and returns the least. That one has been shown already, and
has its way out where the problem asks for one.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ..checks.separable import take_apart
from ..model.budget import Budget
from ..model.caller import report
from ..model.pieces import Polytope
from ..model.problem import Layout, PreparedShape, Problem, Walls
from ..model.progress import Found
from .rough import roughened
from .starts.quick_start import paper_start
from .subregions import ipopt
from .subregions.freedom import Moves
from .subregions.polish import first_subregions, polished
from .subregions.subregion import planes_within_delta, subregion_around

# The share of an opening for the start and the translate stage.
START_SHARE = 0.2
# An opening ends after the most transitions. For the least it may overrun, or start again.
LEAST_TRANSITIONS, MOST_TRANSITIONS = 12, 14
MOST_OVERRUN, MOST_STARTS = 2.5, 3
# With more bodies, a transition moves only a window of them, and is not worth an overrun.
FEW_BODIES = 100


def open_run(problem: Problem, layout: Layout, budget: Budget, seed: int) -> Found | None:
    """Take the paper's pipeline from its start through its first subregions, on rough covers."""
    budget, problem = budget.fresh(), roughened(problem)
    return _streamed(problem, _opening(problem, layout, budget, seed))


def polish(problem: Problem, layout: Layout, budget: Budget, seed: int) -> Found | None:
    """Descend through subregions from a dense `layout`, if it is valid on the convex pieces."""
    return _streamed(problem, polished(problem, layout, budget.fresh(), seed))


def warm_up() -> None:
    """Compile the kernels of the rows."""
    ball = (Polytope(np.zeros((1, 3)), 0.5),)
    shape = PreparedShape(ball, ball, ball, np.pi / 6, np.eye(3)[None])
    problem = Problem((shape,), np.zeros(2, int), Walls.BOX, np.ones(3, bool), np.zeros(3), 0.0)
    positions = np.array([[0.5, 0.5, 0.5], [1.51, 0.5, 0.5]])
    layout = Layout(np.array([np.eye(3)] * 2), positions, np.array([2.01, 1.0, 1.0]))
    moves = Moves(step=0.01)
    subregion_around(problem, layout, planes_within_delta(problem, layout, moves), moves)


def load_ipopt() -> None:
    """Raise `MissingPiece` if the rest must do without it."""
    ipopt.load()


def _opening(problem: Problem, layout: Layout, budget: Budget, seed: int) -> Iterator[Found]:
    overrun = MOST_OVERRUN if problem.count <= FEW_BODIES else 1.0
    at_most, transitions = budget.part(overrun * budget.seconds), 0
    for number in range(MOST_STARTS):
        start, for_start = layout, at_most.part(START_SHARE * budget.seconds)
        for found in paper_start(problem, layout, for_start, seed + number):
            start = found.layout
            yield found
        for found in first_subregions(problem, start, at_most):
            yield found
            transitions += 1
            if transitions >= (MOST_TRANSITIONS if budget.seconds_left > 0 else LEAST_TRANSITIONS):
                return
        if not 0 < transitions < LEAST_TRANSITIONS or at_most.seconds_left < budget.seconds / 2:
            return


def _streamed(problem: Problem, steps: Iterable[Found]) -> Found | None:
    least = None
    for found in steps:
        report(found)
        if least is None or problem.volume(found.layout.size) <= problem.volume(least.layout.size):
            least = found
    if least and problem.keep_separable:
        least = replace(least, way_out=take_apart(problem, least.layout).way_out)
    return least and least.unshown()
