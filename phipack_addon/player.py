"""Puts a run's playlist onto the objects, a frame at a time, and its events into the history."""

import math
import time
from typing import Any

from ..solver.model.packing import Event, Packing
from .playlist import Arrival, Playlist
from .scene import history
from .scene.editing import Edit
from .scene.gliding import Glide, eased

# Seconds, from where the parts stood to their first packing.
FIRST_GLIDE = 0.9
# It is this many times slower until there is more to show: slow workers take seconds to load.
FIRST_DAWDLE = 5


class Player:
    """Unless it `glides`, it jumps from one valid packing to the next, and shows no preview."""

    def __init__(self, edit: Edit, playlist: Playlist, glides: bool) -> None:
        self.edit, self.glides = edit, glides
        self.frames = 0  # how often the objects have been moved
        self.is_valid = False  # the objects stand exactly on a valid packing
        self.shows_preview = False
        self._playlist = playlist
        self._valid: Packing | None = None  # the last that was reached, or set out for
        self._goal: Arrival | None = None
        self._events: list[Event] = []  # those that are passed once the goal is reached
        self._glide: Glide | None = None
        self._progress, self._has_arrived_once = 0.0, False
        self._has_copies = False  # those of the first packing, which take a few frames
        self._moved_at = time.monotonic()

    @property
    def is_on_its_way(self) -> bool:
        """Whether it is gliding to a valid packing."""
        return self._goal is not None and not self._goal.is_preview

    def advance(self, layer: Any, *, at_rest: bool) -> list[Event]:
        """Show a frame. Return the events passed: the objects then stand on the last of them.

        While the solver is `at_rest`, a preview gives way to the last valid packing.
        """
        before, self._moved_at = self._moved_at, time.monotonic()
        if not self.is_on_its_way and (goal := self._next_goal(layer.id_data, at_rest)):
            self._goal, self._glide, self._progress = goal, None, 0.0
            self.shows_preview = goal.is_preview
        if (goal := self._goal) is None:
            return []
        if self.glides and not self._has_copies:  # the very first frame has had enough to do
            self._has_copies = self.frames > 0 and self.edit.make_some_copies(layer, goal.packing)
            self._note_frame(layer.id_data, is_valid=False)
            return []
        seconds = self._seconds_for(goal, at_rest)
        self._progress += (self._moved_at - before) / seconds if self.glides else math.inf
        if self._progress >= 1 and not goal.is_preview:
            self._stand_on(layer, goal.packing)
            self._goal, self._has_arrived_once = None, True
            return self.passed()
        self._glide = self._glide or self.edit.glide_to(layer, goal.packing)
        self._glide(layer.id_data, eased(min(self._progress, 1.0)))
        self._note_frame(layer.id_data, is_valid=False)
        if self._progress >= 1:
            self._goal = None
        return []

    def settle(self, layer: Any) -> None:
        """Put the objects on the last valid packing, at once."""
        if self._valid is not None and not self.is_valid:
            self._stand_on(layer, self._valid)
            self._goal, self._progress = self._goal if self.is_on_its_way else None, 1.0

    def end_on(self, layer: Any, best: Packing) -> None:
        """Save all events that wait, and put the objects on `best`."""
        while self._playlist:
            self._take_next(layer.id_data)
        self.edit.show_last(layer, best)
        self._goal, self._valid, self.shows_preview = None, best, False
        self._note_frame(layer.id_data, is_valid=True)

    def passed(self) -> list[Event]:
        """Return the events that have been saved since the last call."""
        events, self._events = self._events, []
        return events

    def _next_goal(self, scene: Any, at_rest: bool) -> Arrival | None:
        if self._playlist:
            return self._take_next(scene)
        if self.glides and not at_rest:
            return None if self._goal else self._playlist.take_preview()
        self._playlist.drop_previews()
        return Arrival(self._valid) if self.shows_preview and self._valid else None

    def _take_next(self, scene: Any) -> Arrival:
        for arrival in (taken := self._playlist.take_next()):
            if arrival.event and arrival.step:
                history.append(scene, arrival.step)
                self._events.append(arrival.event)
        self._valid, self.is_valid = taken[-1].packing, False
        return taken[-1]

    def _seconds_for(self, goal: Arrival, at_rest: bool) -> float:
        if self._has_arrived_once:
            return self._playlist.seconds_for(goal, at_rest=at_rest)
        has_more = self._playlist or self._playlist.previews_in_hand
        return FIRST_GLIDE * (1 if has_more or at_rest else FIRST_DAWDLE)

    def _stand_on(self, layer: Any, packing: Packing) -> None:
        self.edit.show(layer, packing)
        self.shows_preview = False
        self._note_frame(layer.id_data, is_valid=True)

    def _note_frame(self, scene: Any, *, is_valid: bool) -> None:
        self.frames, self.is_valid = self.frames + 1, is_valid
        scene.phipack.last_run.in_motion = not is_valid
