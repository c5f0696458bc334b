"""One worker process, as its parent sees it. `main` and `serving` are the other side."""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import IO, Any, Protocol, cast

from . import main as workers_main
from .keeping import Keeper
from .main import READY, receive, send
from .serving import GIVE_UP, GO_ON, Reply

PACKAGE_NAME = __name__.rsplit(".", 4)[0]
PACKAGE_FOLDER = Path(os.path.abspath(__file__)).parents[3]

# Seconds. A start takes well under one, but a virus scanner can hold it up for long.
START_PATIENCE = 60

# There is one worker a core, so threads within a library would only fight the other workers.
THREAD_COUNT_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
)


class WorkerStartError(OSError):
    """No worker process can be started here."""


class WorkerDied(RuntimeError):
    """A worker process ended in the middle of a call."""


class Listener(Protocol):
    """The caller's end of a call's line. The thread that waits for the worker uses it."""

    def hear(self, item: object) -> None: ...

    def is_wanted(self) -> bool:
        """Return, once the call may go on, whether it should."""


class WorkerProcess:
    """A Python process that runs one call at a time, and never outlives this one."""

    def __init__(self, cache_folder: str | PathLike[str] | None) -> None:
        if not sys.executable:
            raise _start_error("this program does not say where its Python is")
        try:
            self._process, self._lifeline = _launch(_command(), _environment(cache_folder))
        except OSError as error:
            raise _start_error(error.strerror or str(error)) from error
        self._requests = cast(IO[bytes], self._process.stdin)
        self._replies = cast(IO[bytes], self._process.stdout)
        self._keeper = Keeper()

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def wait_until_ready(self) -> None:
        """Tell the worker where the package is, and wait until it has loaded it."""
        watchdog = threading.Timer(START_PATIENCE, self.kill)
        watchdog.start()
        try:
            with suppress(OSError):  # a worker that has gone is reported below
                send(self._requests, pickle.dumps(_settings()))
            # A site's start-up scripts may print before the worker takes over its output.
            ready = any(line.endswith(READY) for line in self._replies)
        finally:
            watchdog.cancel()
            watchdog.join()
        if not ready:
            self.close()
            raise _start_error(f"it ended at once, with code {self._process.returncode}")

    def call(self, work: Callable[[], Any], listener: Listener | None = None) -> Any:
        """Return what `work` returns in the worker, or raise what it raises."""
        try:
            self._send(*self._keeper.dumps(work))
            while True:
                kind, value = pickle.loads(self._receive())
                if kind == Reply.RESULT:
                    return value
                if kind == Reply.ERROR:
                    raise value
                if kind == Reply.QUESTION:
                    self._send(GO_ON if listener is None or listener.is_wanted() else GIVE_UP)
                elif listener:
                    listener.hear(value)
        except CancelledError:
            raise
        except BaseException:
            self._keeper.start_again()  # the worker may not have read all that was meant for it
            raise

    def _send(self, *chunks: bytes | memoryview) -> None:
        try:
            send(self._requests, *chunks)
        except OSError:
            raise self._died() from None

    def _receive(self) -> bytes:
        try:
            return receive(self._replies)
        except (OSError, EOFError):
            raise self._died() from None

    def _died(self) -> WorkerDied:
        self.close()
        code = self._process.returncode
        return WorkerDied(f"A worker process ended unexpectedly, with code {code}.")

    def kill(self) -> None:
        """End the process now. Any thread may call this."""
        self._process.kill()

    def close(self) -> None:
        """End the process, wait for it, and free its pipes."""
        self.kill()
        self._process.wait()
        with suppress(OSError):  # closing flushes, and nobody reads any more
            self._requests.close()
        self._replies.close()
        if self._lifeline:
            self._lifeline.close()


def _start_error(cause: str) -> WorkerStartError:
    return WorkerStartError(f'No worker process can be started with "{sys.executable}": {cause}.')


def _command() -> list[str]:
    flags = ["-P"]  # the script's own folder must not shadow any module
    flags += ["-E"] if sys.flags.ignore_environment else []
    flags += ["-s"] if sys.flags.no_user_site else []
    return [sys.executable, *flags, os.path.abspath(workers_main.__file__)]


def _environment(cache_folder: str | PathLike[str] | None) -> dict[str, str]:
    environment = os.environ | dict.fromkeys(THREAD_COUNT_VARIABLES, "1")
    if cache_folder is not None:
        environment["PHIPACK_CACHE"] = os.path.abspath(cache_folder)
    return environment


def _settings() -> tuple[str, str, list[str], list[str]]:
    """Return the arguments of `workers_main.load_package`."""
    search_path = [os.path.abspath(entry) for entry in sys.path if isinstance(entry, str)]
    return PACKAGE_NAME, str(PACKAGE_FOLDER), search_path, _bundled_wheel_folders(search_path)


def _bundled_wheel_folders(search_path: list[str]) -> list[str]:
    """Return where Blender has unpacked the wheels of its extensions: `.local/lib/…`."""
    if not PACKAGE_NAME.startswith("bl_ext."):
        return []
    shared = [entry for entry in search_path if ".local" in Path(entry).parts[-4:]]
    return [entry for entry in shared if any(Path(entry).glob("cyipopt_wheels-*"))]


def _launch(
    command: list[str], environment: dict[str, str]
) -> tuple[subprocess.Popen[bytes], IO[bytes] | None]:
    """Start a process that is out of reach of Ctrl+C, and that ends when this one does."""
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    if sys.platform == "win32":
        from .windows import CREATION_FLAGS, end_with_this_process, with_c_runtime

        environment = with_c_runtime(environment)
        process = subprocess.Popen(command, env=environment, creationflags=CREATION_FLAGS, **pipes)
        end_with_this_process(process.pid)
        return process, None
    theirs, ours = os.pipe()
    try:
        process = subprocess.Popen(
            [*command, str(theirs)], env=environment, pass_fds=[theirs], process_group=0, **pipes
        )
    except OSError:
        os.close(ours)
        raise
    finally:
        os.close(theirs)
    return process, os.fdopen(ours, "wb")
