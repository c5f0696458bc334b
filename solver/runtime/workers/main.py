"""The program of a worker process: load the package, then answer calls until the parent goes.

It runs as a script, before the package can be imported, so it uses only the standard library.
"""

import importlib.util
import os
import pickle
import signal
import sys
from contextlib import suppress
from types import ModuleType
from typing import IO

READY = b"phipack worker ready\n"
LENGTH_BYTES = 8

# The variable that names the folder of Windows' C runtime. Modules do not look along PATH.
C_RUNTIME = "PHIPACK_C_RUNTIME"

# Added to the parent's niceness: enough for Blender's window to come first.
NICENESS = 3


def send(pipe: IO[bytes], *chunks: bytes | memoryview) -> None:
    """Send one message."""
    pipe.write(sum(map(len, chunks)).to_bytes(LENGTH_BYTES))
    pipe.writelines(chunks)
    pipe.flush()


def receive(pipe: IO[bytes]) -> bytes:
    """Return the next message. Raises EOFError once the other side has gone."""
    return _read_exactly(pipe, int.from_bytes(_read_exactly(pipe, LENGTH_BYTES)))


def _read_exactly(pipe: IO[bytes], size: int) -> bytes:
    data = pipe.read(size)
    if len(data) < size:
        raise EOFError
    return data


def take_over_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Move the channel off standard input and output, where native libraries print."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    os.close(nowhere)
    return requests, replies


def end_when_closed(lifeline: int) -> None:
    """Have the system end this process when the parent's end of the pipe `lifeline` closes.

    The signal's handler is C's `_exit`. A Python handler or thread would have to wait for a
    native call to give up the interpreter.
    """
    if sys.platform != "win32":
        import ctypes
        import fcntl

        libc = ctypes.CDLL(None)
        libc.signal(signal.SIGIO, libc._exit)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGIO])
        fcntl.fcntl(lifeline, fcntl.F_SETOWN, os.getpid())
        fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)


def load_package(name: str, folder: str, parent_path: list[str], bundled: list[str]) -> None:
    """Import the package in `folder` under the parent's `name` for it, which pickles record.

    Where there are `bundled` wheels, they come first and this Python's own libraries next, ahead
    of whatever other add-ons have put on the parent's path.
    """
    order = [*bundled, *sys.path, *parent_path] if bundled else [*parent_path, *sys.path]
    sys.path[:] = dict.fromkeys(order)
    outer = name
    while outer := outer.rpartition(".")[0]:
        sys.modules[outer] = ModuleType(outer)
        sys.modules[outer].__path__ = []
    spec = importlib.util.spec_from_file_location(name, os.path.join(folder, "__init__.py"))
    assert spec and spec.loader
    sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules[name])


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    requests, replies = take_over_pipes()
    if sys.platform != "win32":
        end_when_closed(int(sys.argv[1]))
        with suppress(OSError):  # some sandboxes forbid it
            os.nice(NICENESS)
    elif C_RUNTIME in os.environ:
        os.add_dll_directory(os.environ[C_RUNTIME])
    with suppress(EOFError, BrokenPipeError):  # the parent has gone
        settings = pickle.loads(receive(requests))
        load_package(*settings)
        serving = importlib.import_module(f"{settings[0]}.solver.runtime.workers.serving")
        replies.write(READY)
        replies.flush()
        serving.serve(requests, replies)
    os._exit(0)


if __name__ == "__main__":
    main()
