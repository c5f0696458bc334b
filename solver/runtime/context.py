"""What every step of a run is given: its clock, random source, listener, stop signal and pool."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, wait
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar, TypeVarTuple

import numpy as np

from ..model.budget import Budget
from ..model.errors import JobError
from ..model.packing import Event
from .clock import Clock
from .executors import Answer, Call, InThread, Signals, as_executor, worker_count
from .ledger import Phase, Tally, log, phase_of
from .options import Control, Options, Status
from .work import Work
from .workers.pool import WorkerPool, WorkerStartError

__all__ = ["POLL", "Context", "InThread", "Stopped"]

# Seconds between looks at the stop signal and the clock, while workers are busy.
POLL = 0.05
# Seconds. A call that is no longer wanted gets this long before its worker is replaced.
LAST_CHANCE = 0.25
# Calls for each worker when a list is shared out: several, as some take far longer than others.
BATCHES_PER_WORKER = 4

Arguments = TypeVarTuple("Arguments")
Result = TypeVar("Result")


class Stopped(Exception):  # noqa: N818 - it is no error
    """The run must end: it was told to stop, or its time is up."""


class Context:
    """One run. Use it in a `with`, which ends the workers that it started.

    Until `heeds_stop` and `deadline` are set, nothing but a pause interrupts it.
    """

    def __init__(self, options: Options, control: Control) -> None:
        self.options, self.control = options, control
        self.rng = np.random.default_rng(options.seed)
        self.heeds_stop = False
        self.deadline = math.inf  # on the run's clock
        self.rounds_done = 0
        self.answered = self.failed = 0  # calls that the run can do without
        self.last_error: BaseException | None = None
        # Returns once its argument gives True. `side_by_side` swaps it, to take turns instead.
        self.wait_until: Callable[[Callable[[], bool]], None] = self._wait_until
        self._clock, self._signals = Clock(), Signals()
        self._signals.running.set()
        self._mishaps: Counter[str] = Counter()
        self._activity, self._moves, self._is_compiling = "Preparing", 0, False
        self._under_way: list[Work[Any]] = []
        self.workers = options.workers or worker_count(options.executor)
        self._executor = as_executor(options.executor) or self._new_pool()
        self._pool_size = self.workers

    def __enter__(self) -> "Context":
        return self

    def __exit__(self, *_: object) -> None:
        for work in self._under_way:
            work.cancel()
        if self.options.executor is None:
            self._executor.shutdown(cancel_futures=True)

    # The clock

    @property
    def timed(self) -> bool:
        return self.options.rounds is None

    @property
    def elapsed(self) -> float:
        """Real seconds since the start, less those spent compiling or paused."""
        return self._clock.seconds

    @property
    def seconds(self) -> float:
        return self.elapsed if self.timed else float(self.rounds_done)

    def budget(self, seconds: float) -> Budget:
        return Budget(seconds, self.timed)

    @contextmanager
    def compiling(self) -> Iterator[None]:
        """Stop the clock, and say why."""
        try:
            with self._clock.standing():
                self._is_compiling = True
                self.note("Compiling, once only")
                yield
        finally:
            self._is_compiling = False
            self._publish()

    def check(self) -> None:
        """Stand while the run is paused, and raise `Stopped` if it must end."""
        self._stand_if_paused()
        self._publish()
        if (self.heeds_stop and self.control.stop.is_set()) or self.elapsed > self.deadline:
            raise Stopped

    # The listener

    @property
    def wants_previews(self) -> bool:
        return self.control.on_preview is not None

    @property
    def warnings(self) -> tuple[str, ...]:
        counted = self._mishaps.items()
        return tuple(text if times == 1 else f"{text} ({times} times)" for text, times in counted)

    def announce(self, event: Callable[[], Event]) -> None:
        """Give a valid packing out, which is made only for a listener. A step ends here."""
        self._stand_if_paused()
        self.control.count_event()
        if self.control.on_event:
            self.control.on_event(event())
        self._stand_if_paused()

    def show(self, preview: object) -> None:
        if self.control.on_preview:
            self.control.on_preview(preview)

    def warn(self, text: str) -> None:
        self._mishaps[text] += 1

    def note(self, activity: str, moves: int = 0) -> None:
        if activity != self._activity:
            log.debug("%.1f s: %s", self.elapsed, activity)
        self._activity = activity
        self._moves += moves
        self._publish()

    def tally(self, kind: str, tally: Tally) -> None:
        """Book some moves of one kind."""
        moves = self.control.ledger.moves
        moves[kind] = moves.get(kind, Tally()) + tally

    def finish(self) -> None:
        self.control.status = Status("Done", self.elapsed, 1.0, False, self._moves)
        self.control.ledger.write_to_log()

    # The pool

    @property
    def idle_workers(self) -> int:
        """How many calls a round should make, beside the work in the background. At least one."""
        busy = sum(work.running for work in self._under_way)
        return max(1, min(self.workers, self._pool_size - busy))

    def start(
        self,
        task: Callable[[*Arguments], Result],
        calls: Sequence[tuple[*Arguments]],
        phase: Phase | None = None,
    ) -> Work[Result]:
        """Set `task` going in the workers, once for each call, and return at once."""
        return self._start(task, calls, partial(self._book, task, phase or phase_of(task), False))

    def map(
        self,
        task: Callable[[*Arguments], Result],
        calls: Sequence[tuple[*Arguments]],
        on_report: Callable[[Any], object] | None = None,
        phase: Phase | None = None,
    ) -> list[Result | None]:
        """Like `start`, but wait. A call that fails gives None, and a warning."""
        work = self.start(task, calls, phase)
        for item in work.reports():
            if on_report:
                on_report(item)
        return work.results()

    def require(
        self, task: Callable[[*Arguments], Result], calls: Sequence[tuple[*Arguments]]
    ) -> list[Result]:
        """Like `map`, for calls that the run cannot do without: a second failure is raised."""
        results = []
        for outcome in self._tried_twice(task, calls):
            if isinstance(outcome, BaseException):
                raise outcome
            results.append(outcome.value)
        return results

    def for_each(
        self, task: Callable[..., Any], items: Sequence[Any], *shared: Any, required: bool = True
    ) -> list[Any]:
        """Return a result for each item, from a `task` that takes and gives a list.

        Unless they are `required`, items whose batch fails twice give None.
        """
        count = min(len(items), self._pool_size * BATCHES_PER_WORKER)
        calls = [(items[first::count], *shared) for first in range(count)]
        if required:
            batches = self.require(task, calls)
        else:
            outcomes = self._tried_twice(task, calls)
            batches = [o.value if isinstance(o, Answer) else [None] * len(items) for o in outcomes]
        return [batches[index % count][index // count] for index in range(len(items))]

    def free_the_workers(self) -> None:
        """Cancel all work. Workers of the run's own that carry on are replaced."""
        for work in self._under_way:
            work.cancel()
        futures = [call.future for work in self._under_way for call in work.calls]
        busy = [future for future in futures if not future.done()]
        if wait(busy, LAST_CHANCE).not_done and self.options.executor is None:
            self._executor.shutdown(cancel_futures=True)
            self._executor = self._new_pool()

    def _start(
        self, task: Callable[..., Any], calls: Sequence[Any], book: Callable[[Any], None]
    ) -> Work[Any]:
        work: Work[Any] = Work(self, [], book)
        self._under_way = [*(w for w in self._under_way if w.running or not w.has_ended()), work]
        for args in calls:
            self.check()
            work.calls.append(Call(self._executor, task, args, self._signals))
        return work

    def _tried_twice(
        self, task: Callable[..., Any], calls: Sequence[Any]
    ) -> list[Answer | BaseException]:
        book = partial(self._book, task, phase_of(task), True)
        outcomes = self._start(task, calls, book).outcomes()
        for index, error in enumerate(outcomes):
            if isinstance(error, JobError):
                raise error
            if isinstance(error, BaseException):
                self._survive(task, error)
                (outcomes[index],) = self._start(task, [calls[index]], book).outcomes()
        return outcomes

    def _book(
        self, task: Any, phase: Phase, is_required: bool, outcome: Answer | BaseException
    ) -> None:
        if isinstance(outcome, Answer):
            self.control.ledger.seconds[phase] += outcome.seconds
            self.answered += not is_required
        elif not is_required:
            self._survive(task, outcome)
            self.failed, self.last_error = self.failed + 1, outcome

    def _survive(self, task: Callable[..., Any], error: BaseException) -> None:
        cause = str(error).partition("\n")[0]
        log.debug("%s failed", task.__name__, exc_info=error)
        self.warn(f"A step failed, in {task.__name__}. {type(error).__name__}: {cause}")

    def _wait_until(self, is_met: Callable[[], bool]) -> None:
        while not is_met():
            self._signals.news.wait(POLL)
            self._signals.news.clear()
            self.check()

    def _stand_if_paused(self) -> None:
        if not self.control.must_stand:
            return
        self._signals.running.clear()
        try:
            with self._clock.standing():
                self._publish(paused=True)
                while not self.control.wait_for_leave(POLL):
                    pass
        finally:
            self._signals.running.set()
            self._publish()

    def _publish(self, paused: bool = False) -> None:
        progress = min(self.seconds / (self.options.rounds or self.options.time_limit), 1.0)
        self.control.status = Status(
            self._activity, self.elapsed, progress, self._is_compiling, self._moves, paused
        )

    def _new_pool(self) -> Executor:
        try:
            return WorkerPool(self.workers, self.options.cache_folder)
        except WorkerStartError as error:
            self.warn(f"{error} The run used one core, in this process.")
            if self.timed:  # with rounds, the same calls must be made to get the same packing
                self.workers = 1
            return InThread()
