"""The whole method, from a job to its packing. It extends Yaskov et al. 2025, section 4.

1. `prepare/` measures the parts, and wraps them in convex pieces or distance fields.
2. `construct/` stacks their boxes, which gives a valid packing at once.
3. `paper/` packs clusters of parts, slides the parts together without turning them, and descends
   from subregion to subregion. With `method="paper"`, it does so again and again.
4. `search/` takes that layout as one contender, and moves parts under a falling pressure.
5. `checks/` proves the best packing on the parts themselves.

Steps 3 and 4 shrink one container. `objectives/` says which, and makes packings of the results.
"""

from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import suppress

from .methods import loaded_method
from .model.errors import JobError
from .model.job import Job
from .model.packing import Event, Packing
from .model.problem import Layout, Problem
from .objectives.choice import objective_for
from .objectives.final_check import FinalCheck
from .objectives.free_sizes import FreeSizes
from .objectives.incumbent import Incumbent
from .runtime.context import Context, InThread, Stopped
from .runtime.options import Control, Options
from .runtime.rounds import Rounds


def pack(
    job: Job,
    *,
    time_limit: float = 30,
    rounds: int | None = None,
    seed: int | None = None,
    method: str = "auto",
    workers: int | None = None,
    executor: Executor | None = None,
    on_event: Callable[[Event], None] | None = None,
) -> Packing:
    """Return the best valid packing of `job` found in `time_limit` seconds.

    `rounds`, of one to three seconds, replace the clock: the same `seed`, `rounds` and `workers`
    then give the same packing. `method` is "auto" or "paper". The work is done in `workers`
    processes, one a core by default, or by any `executor`. `on_event` is called with each valid
    packing on the way. Raises `JobError` if the job cannot be met.
    """
    options = Options(time_limit, rounds, seed, method, workers, executor)
    return solve(job, options, Control(on_event))


def solve(job: Job, options: Options, control: Control) -> Packing:
    """Like `pack`, for a caller that steers the run from another thread.

    Neither a stop nor the time limit ends a run before it has its first packing.
    """
    if not isinstance(job, Job):
        raise JobError(f"Only a Job can be packed, not {job!r}. Use Job(parts) or load_job(path).")
    with Context(options, control) as context:
        objective = objective_for(job, context)
        incumbent = Incumbent(context)
        incumbent.follow(objective.first_packings())

        check = FinalCheck(job, incumbent, context)
        rounds = Rounds(context, reserve=lambda: check.seconds_needed)
        with suppress(Stopped):
            if objective.can_improve and rounds.has_time:
                incumbent.follow(objective.begin(loaded_method(job, context)))
                for budget, seconds_left in rounds:
                    if not objective.can_improve or rounds.has_stalled(incumbent.improved_at):
                        break
                    incumbent.follow(objective.advance(budget, seconds_left))
                    check.keep_up()

        packing = check.best()
        context.finish()
        return packing


def problem_of(job: Job, level: int = 0) -> tuple[Problem, Layout]:
    """Return a free-size job's problem and first layout, made in this process, to try steps on."""
    with Context(Options(executor=InThread()), Control()) as context:
        objective = FreeSizes(job, context)
        problem = objective.prepared.problem(objective.prepared.copies, level)
        return problem, objective.layout_on(problem)
