"""What the search's tasks are told, and what they answer. Needs numpy alone."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from ..model.arrays import Ints
from ..model.budget import Budget
from ..model.problem import Layout
from ..model.progress import Found
from ..runtime.ledger import Tally
from .config import Config

NOBODY = np.empty(0, np.int64)


@dataclass(frozen=True, eq=False)
class Move:
    """Some bodies' new poses in a container of `size`, and the volume that they gained there."""

    bodies: Ints
    poses: Layout
    gain: float


@dataclass(frozen=True)
class Slice:
    """A task's stretch of the cooling schedule, which runs from 0 to 1."""

    start: float
    end: float
    budget: Budget
    feasible_below: float  # a layout that promises less volume than this is made feasible
    config: Config = Config()
    is_shown: bool = False  # whether the task reports previews
    proof_seconds: float = 0.0  # that making a layout feasible last took
    may_tie: bool = False  # whether copies may move as one, in a symmetric layout
    is_quench: bool = False  # whether it only runs ahead to the end, for a packing on the way
    borrowed: tuple[Move, ...] = ()  # good moves from a like layout, to try first

    def as_quench(self) -> "Slice":
        """Return the whole rest of the schedule, with a proof, in this slice's time.

        A hot layout is some percent larger than what a few cold moves make of it.
        """
        seconds = max(self.budget.seconds - self.proof_seconds, self.budget.seconds / 4)
        budget = replace(self.budget, seconds=seconds)
        return replace(self, end=1.0, budget=budget, feasible_below=math.inf, is_quench=True)

    def pressure(self, share: float) -> float:
        """Return the pressure once `share` of the budget is spent."""
        fall = self.config.last_pressure / self.config.first_pressure
        return float(self.config.first_pressure * fall ** self._cooled(share))

    def temperature(self, share: float, bodies: int) -> float:
        first = self.config.first_temperature * min(bodies / self.config.hot_from, 1.0)
        return first * (1 - self._cooled(share))

    @property
    def forgiven_loss(self) -> float:
        """The factor by which a layout may end up jammed: early on, moves will still loosen it."""
        return float(self.config.sound_loss ** max(1 - self.end / self.config.sound_from, 0.0))

    def leaves_out_fillers(self, share: float) -> bool:
        """Tell whether the smallest bodies are set aside then. Their poses mean nothing if so."""
        return self.progress(share) < self.config.all_parts_from

    def _cooled(self, share: float) -> float:
        return float(self.progress(share) ** self.config.cooling_power)

    def progress(self, share: float) -> float:
        return self.start + (self.end - self.start) * min(share, 1.0)


@dataclass(frozen=True, eq=False)
class Proof:
    """What came of making a layout feasible."""

    found: Found | None
    seconds: float  # on the clock that the task's budget goes by
    has_evicted: (
        bool  # whether bodies were tangled or locked, and have moved in the soft layout too
    )


@dataclass(frozen=True, eq=False)
class Outcome:
    layout: Layout  # soft
    promise: float  # its volume without pressure, were the overlaps ideal springs
    proof: Proof | None = None
    tallies: dict[str, Tally] = field(default_factory=dict)  # by kind of move
    good_moves: tuple[Move, ...] = ()
    order: int = 1  # of its symmetry: so many bodies moved as one

    @property
    def is_proven(self) -> bool:
        return self.proof is not None and self.proof.found is not None
