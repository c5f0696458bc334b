"""Decides when the search stops for a proof: a valid packing is dear, and moves gain more."""

import math
from collections.abc import Sequence

from .config import Config
from .slices import Proof


class ProofBudget:
    """Proofs earn a share of the search's seconds, and spend what they take."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self.seconds = 0.0  # that the last proof took
        self._credit = 0.0

    def begin_in_debt(self, seconds: float) -> None:
        """Go on as if a proof of `seconds` had just been made."""
        self.seconds, self._credit = seconds, -seconds

    def earn(self, searched: float) -> None:
        self._credit += self._config.feasible_share * searched

    def put_off(self, seconds: float) -> None:
        self.earn(-seconds)

    def seconds_to_keep(self, bodies: int) -> float:
        """For the last proof. A large job's often needs a second attempt, and has most to lose."""
        return self.seconds * (2.3 if bodies > self._config.large_job else 1.3)

    def promise_to_beat(self, best_volume: float, bodies: int, at_once: bool) -> float:
        """In debt, a small job proves only a large gain, and a large job nothing."""
        config, is_in_debt = self._config, self._credit <= 0
        if at_once:
            return best_volume * (1 - config.least_gain / 2)
        if bodies > config.large_job or best_volume == math.inf:
            return 0.0 if is_in_debt else best_volume
        return best_volume * (1 - config.least_gain + config.haste * min(self._credit, 0.0))

    def spend(self, proofs: Sequence[Proof], bodies: int, has_best: bool) -> None:
        """With no valid packing yet, a proof that fails is soon tried again."""
        config, seconds = self._config, max((proof.seconds for proof in proofs), default=0.0)
        has_failed = not has_best and not any(proof.found for proof in proofs)
        self._credit -= seconds * (config.feasible_share if has_failed else 1.0)
        if bodies <= config.large_job:
            self._credit = max(self._credit, -config.feasible_share * config.longest_unproven)
        self.seconds = seconds or self.seconds
