"""Sends each large, unchanging argument to a worker only once.

The worker keeps it while the original lives, and later calls get that very object. So a round
costs little to send, and tables that are cached by identity stay warm.
"""

import copyreg
import itertools
import pickle
import weakref
from typing import Any

from ...model.confines import Mass, WallMesh
from ...model.field import Field
from ...model.job import Job
from ...model.problem import PreparedShape, Problem
from .kept import recall, remember

KEPT_TYPES = (Problem, PreparedShape, Field, Mass, WallMesh, Job)


class _Chunks(list[memoryview]):
    """A file that copies nothing. A pickler that filled one buffer would hold up other threads."""

    def write(self, data: Any) -> None:
        self.append(pickle.PickleBuffer(data).raw())


class Keeper:
    """Knows what one worker holds."""

    def __init__(self) -> None:
        self._keys = itertools.count()
        self._held: dict[int, tuple[int, weakref.ref[Any]]] = {}  # by the original's id
        self._stale: list[int] = []

    def dumps(self, work: object) -> list[memoryview]:
        """Return the request that `kept.loads` reads, in chunks."""
        self._forget([address for address, (_, held) in self._held.items() if held() is None])
        stream = _Chunks()
        pickle.dump(self._stale, stream)
        pickler = pickle.Pickler(stream, pickle.HIGHEST_PROTOCOL)
        pickler.dispatch_table = copyreg.dispatch_table | dict.fromkeys(KEPT_TYPES, self._reduced)
        pickler.dump(work)
        self._stale = []
        return stream

    def start_again(self) -> None:
        self._forget(list(self._held))

    def _forget(self, addresses: list[int]) -> None:
        self._stale += [self._held.pop(address)[0] for address in addresses]

    def _reduced(self, value: Any) -> Any:
        if id(value) in self._held:
            key, held = self._held[id(value)]
            if held() is value:
                return recall, (key,)
            self._forget([id(value)])
        key = next(self._keys)
        self._held[id(value)] = key, weakref.ref(value)
        return remember, (key, type(value), dict(vars(value)))
