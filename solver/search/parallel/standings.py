"""The runners of a race that have finished their lap, and the start that each comes from."""

from collections.abc import Iterable
from weakref import WeakKeyDictionary

from ...model.problem import Layout
from ..slices import Outcome


class Standings:
    def __init__(self) -> None:
        self.ranked: list[Outcome] = []  # the most promising first
        self._starts: WeakKeyDictionary[Layout, object] = WeakKeyDictionary()
        self._best_proven: Outcome | None = None

    @property
    def leader(self) -> Outcome | None:
        return self.ranked[0] if self.ranked else None

    def note_descent(self, began_as: Layout, outcome: Outcome) -> None:
        """A layout that is no runner's outcome is a new start each time."""
        self._starts[outcome.layout] = self._starts.get(began_as) or object()
        best = self._best_proven
        if outcome.is_proven and (best is None or outcome.promise < best.promise):
            self._best_proven = outcome

    def add(self, outcomes: Iterable[Outcome]) -> None:
        self.ranked = sorted([*self.ranked, *outcomes], key=lambda outcome: outcome.promise)

    def remove(self, outcome: Outcome) -> None:
        self.ranked = [each for each in self.ranked if each is not outcome]

    def fall_back_from(self, ruined: Outcome) -> None:
        """Drop the kin of a runner that its proof has ruined, as they have the same fault."""
        if self._best_proven:
            start = self._starts[ruined.layout]
            self.ranked = [each for each in self.ranked if self._starts[each.layout] is not start]
            self.add([self._best_proven])

    def take_best(self, most: int, longest_catch_up: float) -> list[Outcome]:
        """Empty the standings. Each start gives one runner, or its kin would crowd out the rest."""
        best_of: dict[object, Outcome] = {}
        for each in self.ranked:
            if each.promise <= self.ranked[0].promise * longest_catch_up:
                best_of.setdefault(self._starts[each.layout], each)
        self.ranked = []
        return [*best_of.values()][:most]
