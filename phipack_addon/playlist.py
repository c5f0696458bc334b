"""What a run has sent and the view has yet to show. Nothing here touches bpy."""

import math
import time
from collections import deque
from typing import NamedTuple

from ..solver.model.packing import Event, Packing, Stage
from ..solver.model.progress import PREVIEWS_PER_SECOND
from .scene import history

# Every transition is meant to be seen, so it may wait this many times as long as another event.
TRANSITION_PATIENCE = 10
# Seconds after a transition in which previews are dropped, or the view would flip between the two.
PREVIEW_HOLD = 0.5
# The view runs up to this many previews behind, so it has some to show while a layout is proven.
PREVIEWS_IN_HAND = 12
# Seconds. A glide lasts until the next arrival is to be expected, within these bounds.
SHORTEST_GLIDE, LONGEST_GLIDE = 1 / PREVIEWS_PER_SECOND, 1.0
# Seconds, for a single step, or for all the glides that wait.
BRISK = 0.35
# Seconds, for a transition and for all that wait, until there are previews: fields may take long.
LEISURELY, MOST_LEISURE = 0.3, 3.0


class Arrival(NamedTuple):
    packing: Packing
    event: Event | None = None
    step: history.Step | None = None  # the event, ready to be saved
    is_preview: bool = False
    pace: float = math.inf  # the seconds since the arrival before it
    due: float = math.inf  # on the monotonic clock. After this, the view may skip it


class Playlist:
    """Every valid packing in order, and the latest previews. The solver's thread fills it."""

    def __init__(self, most_behind: float) -> None:
        self._most_behind = most_behind
        self._valid: deque[Arrival] = deque()
        self._previews: deque[Arrival] = deque(maxlen=PREVIEWS_IN_HAND)
        self._last_at = self._transition_at = -math.inf

    def __len__(self) -> int:
        return len(self._valid)

    @property
    def is_overdue(self) -> bool:
        """Whether nothing that waits is still worth showing."""
        now = time.monotonic()
        return all(arrival.due < now for arrival in tuple(self._valid))

    @property
    def previews_in_hand(self) -> int:
        return len(self._previews)

    def add_event(self, event: Event) -> None:
        now, patience = time.monotonic(), self._most_behind
        if event.stage != Stage.SEARCH:
            self._transition_at = now
        if event.subregion is not None:
            patience *= TRANSITION_PATIENCE
        step, pace = history.encode(event), self._pace(now)
        self.drop_previews()
        self._valid.append(Arrival(event.packing, event, step, False, pace, now + patience))

    def add_preview(self, packing: Packing) -> None:
        if (now := time.monotonic()) > self._transition_at + PREVIEW_HOLD:
            self._previews.append(Arrival(packing, is_preview=True, pace=self._pace(now)))

    def add_ending(self, best: Packing) -> None:
        """The best packing has been an event before, so it is only returned to."""
        self._valid.append(Arrival(best, due=time.monotonic() + self._most_behind))

    def take_next(self) -> list[Arrival]:
        """Return the valid packing to show next, after those that it is too late to show."""
        taken: list[Arrival] = []
        while self._valid and (not taken or taken[-1].due < time.monotonic()):
            taken.append(self._valid.popleft())
        return taken

    def take_preview(self) -> Arrival | None:
        try:
            return self._previews.popleft()
        except IndexError:  # asking first would race with an event that clears it
            return None

    def drop_previews(self) -> None:
        self._previews.clear()

    def seconds_for(self, goal: Arrival, *, at_rest: bool) -> float:
        """Return how long the glide to `goal` should last, with what now waits behind it."""
        waiting, in_hand = len(self), self.previews_in_hand
        usual = min(max(goal.pace, SHORTEST_GLIDE), LONGEST_GLIDE)
        if goal.event and goal.event.subregion and not (at_rest or in_hand):
            # The longer the solver has been silent, the longer what is left must last.
            silence = time.monotonic() - self._last_at
            return min(max(usual, LEISURELY, silence), MOST_LEISURE / (waiting + 1))
        if waiting:
            return min(usual, BRISK / waiting)
        if goal.is_preview:  # the fewer are left, the longer each must last
            return min(SHORTEST_GLIDE * PREVIEWS_IN_HAND / (in_hand + 1), LONGEST_GLIDE)
        return BRISK if at_rest else usual

    def _pace(self, now: float) -> float:
        before, self._last_at = self._last_at, now
        return now - before
