"""A packing under way: the solver on a background thread, and the scene on the main one."""

import gc
import math
import sys
import time
from collections.abc import Callable
from concurrent.futures import wait
from dataclasses import replace
from functools import partial
from typing import Any

import bpy

from ..solver.model.arrays import Floats
from ..solver.model.packing import Event, Packing, Stage
from ..solver.runtime.options import Control, Options, Status
from . import state
from .background import Errand, SolverErrand
from .player import Player
from .playlist import Playlist
from .scene import cages, history, viewing
from .scene.editing import Edit
from .scene.planning import ScenePlan, make_plan
from .scene.rules import Rules
from .scene.survey import Survey

TICK = 1 / 30  # seconds between two polls, where there is a window
REST = 2  # after a slow frame, the next waits this many times as long as that took
MOST_BEHIND = 1.0  # seconds that an event may wait before the view skips it
FIRST_PACKING_PATIENCE = 1.5  # seconds that the Stop button waits for a run's first packing
# Seconds. A frame gives up the interpreter many times, and Python's 5 ms for each would add up.
SWITCH_INTERVAL = 3e-4


class Run:
    """A packing that goes on while Blender stays free. Use it from the main thread only.

    `history` holds every `Event` so far, and `status` says what the solver is doing.
    """

    def __init__(
        self,
        layer: Any,
        found: Survey,
        rules: Rules,
        frame: Floats,
        options: Options,
        improve: bool,
        on_event: Callable[[Event], None] | None,
        previews: bool,
    ) -> None:
        self.history: list[Event] = []
        self.pushes_undo = not bpy.app.background  # unless an operator or the console does
        self._scene_uid, self._layer_name = layer.id_data.session_uid, layer.name
        self._found, self._rules, self._frame = found, rules, frame
        self._playlist, self._on_event, self._previews = Playlist(MOST_BEHIND), on_event, previews
        self._control = Control(self._receive, self._playlist.add_preview if previews else None)
        self._plan: ScenePlan
        self._player: Player | None = None
        self._best: Packing | None = None
        self._lattices: list[cages.Lattice] = []
        self._cage_maker: SolverErrand[list[cages.Lattice]] | None = None
        self._ended_at: float | None = None
        self._verified_at: float | None = None
        self._give_up_at, self._polled_at = math.inf, -math.inf
        self._drawn_frames = 0
        self._drawn_status: tuple[object, ...] = ()
        self._timer = self._tick  # Blender tells timers apart by identity
        gc.freeze()  # or each full collection, on any thread, holds the window for 40 ms
        self._usual_switch_interval = sys.getswitchinterval()
        sys.setswitchinterval(SWITCH_INTERVAL)
        self._errand = Errand(lambda: self._solve(options, improve))
        state.run = self
        state.notes[:] = [state.Note("WARNING", text) for text in found.warnings]
        if not bpy.app.background:
            bpy.app.timers.register(self._timer)

    @property
    def status(self) -> Status:
        return self._control.status

    @property
    def done(self) -> bool:
        """True once the solver has ended and there is nothing left to watch."""
        if not self._errand.future.done():
            return False
        ended_at = self._ended_at or time.monotonic()
        is_unwatched = time.monotonic() - max(ended_at, self._polled_at) > MOST_BEHIND
        is_late = time.monotonic() - ended_at > MOST_BEHIND and self._playlist.is_overdue
        return state.run is not self or is_unwatched or is_late

    @property
    def is_paused(self) -> bool:
        """True from `pause` or `step` until `resume`. `status.paused` says when it has halted."""
        return self._control.is_paused and not self.is_stopping

    @property
    def is_preview(self) -> bool:
        """True while the objects show a preview or a glide, and so no valid packing."""
        return state.run is self and self._player is not None and not self._player.is_valid

    @property
    def shows_search(self) -> bool:
        """True while the objects follow the search's previews, and no step of the history."""
        return state.run is self and self._player is not None and self._player.shows_preview

    @property
    def is_stopping(self) -> bool:
        return self._control.stop.is_set()

    @property
    def has_begun(self) -> bool:
        """True once a first packing has been put onto the objects."""
        return self._player is not None

    @property
    def was_kept(self) -> bool:
        """True once the best packing is on the objects."""
        return self._best is not None

    def scene(self) -> Any:
        """Return the scene that is being packed; None once that is deleted."""
        return next((s for s in bpy.data.scenes if s.session_uid == self._scene_uid), None)

    def poll(self) -> Event | None:
        """Put the next waiting event onto the objects, and return it. A window does this itself.

        With previews, each call shows a frame, and returns an event once the objects are on it.
        """
        if state.run is not self:
            return None
        if (layer := self._layer()) is None:
            self.abandon("The run ended, because its scene was deleted.")
            return None
        self._polled_at = time.monotonic()
        ended = self._errand.future.done()
        has_more = self._playlist or (self._player and self._player.is_on_its_way)
        if ended and (not has_more or self.is_stopping or self.done):
            self._finish(layer)
        elif self._playlist or self._player:
            return self._show_frame(layer, at_rest=ended or self._control.must_stand)
        elif not self.history and time.monotonic() > self._give_up_at:
            self.cancel()
            state.notes[:] = [state.Note("INFO", "Stopped before the first packing.")]
        return None

    def pause(self) -> None:
        """Halt the solver and its clock. The objects come to rest on the last valid packing."""
        self._control.pause()

    def step(self) -> None:
        """Go on to the next valid packing, such as one subregion transition, and pause there."""
        self._control.step()

    def resume(self) -> None:
        """Go on after a pause."""
        self._control.resume()

    def settle(self) -> None:
        """Take a preview or a glide off the objects, as they are about to be saved or left."""
        if state.run is self and self._player is not None and (layer := self._layer()) is not None:
            self._player.settle(layer)
            layer.update()

    def stop(self) -> None:
        """Ask the solver to end soon. The best packing so far is kept."""
        self._control.stop.set()

    def stop_promptly(self) -> None:
        """Stop as the button does: a run that is slow to find any packing ends with none."""
        self.stop()
        self._give_up_at = min(self._give_up_at, time.monotonic() + FIRST_PACKING_PATIENCE)

    def cancel(self) -> None:
        """End the run, and put the scene back as it was."""
        self.stop()
        if state.run is self:
            self._release()
            if self._player is not None and (layer := self._layer()) is not None:
                self._player.edit.take_back(layer)

    def abandon(self, reason: str, level: str = "WARNING") -> None:
        """End the run on its last valid packing, as the scene's data is about to be replaced."""
        self.stop()
        if state.run is self:
            try:
                self.settle()
            finally:
                self._release()
            state.notes[:] = [state.Note(level, reason)] if reason else []

    def join(self) -> None:
        """Wait until the solver's thread and processes are gone."""
        self._errand.thread.join()

    def wait(self) -> Packing:
        """Block until the run ends, apply the best packing and return it. Ctrl+C stops it early.

        A run that is paused goes on.
        """
        self.resume()
        try:
            while state.run is self and not wait([self._errand.future], TICK).done:
                if self._on_event is not None:
                    self.poll()
        except KeyboardInterrupt:
            self.stop()
        except BaseException:  # from the caller's `on_event`
            self.cancel()
            raise
        self.join()
        self.stop()  # so that the next poll skips the events that still wait
        while state.run is self:
            self.poll()
        return self._best or self._errand.future.result()

    def __repr__(self) -> str:
        doing = "done" if self.done else f"{self.status.activity}, {self.status.progress:.0%}"
        doing += ", paused" * self.status.paused
        latest = f", latest {self.history[-1].packing}" if self.history else ""
        return f"<Run: {doing}, {len(self.history)} events{latest}>"

    def _solve(self, options: Options, improve: bool) -> Packing:
        """On the background thread."""
        from ..solver.pack import solve

        try:
            self._plan = plan = make_plan(self._found, self._rules, self._frame)
            start = tuple(p for p in plan.standing.values() if improve and not plan.is_outside(p))
            options = replace(options, start=start, start_cages=plan.cages, world_reach=plan.reach)
            best = solve(plan.job, options, self._control)
            if self._previews:
                self._playlist.add_ending(best)
            return self._with_lattices(best, options) if best.cages and state.run is self else best
        finally:
            self._ended_at = time.monotonic()

    def _with_lattices(self, best: Packing, options: Options) -> Packing:
        """On the background thread. Whatever befalls the cages' meshes, the packing is kept."""
        try:
            work = partial(cages.lattices_of, self._plan.job, best)
            self._cage_maker = SolverErrand(work, options.cache_folder)
            self._lattices = self._cage_maker.future.result()
        except Exception as error:  # noqa: BLE001 - it becomes a warning
            warning = f"The cages are shown as wire boxes, as their meshes failed: {error}"
            return replace(best, warnings=(*best.warnings, warning))
        return best

    def _receive(self, event: Event) -> None:
        """On the background thread."""
        self.history.append(event)
        self._playlist.add_event(event)

    def _tick(self) -> float | None:
        started = time.monotonic()
        try:
            self.poll()
        except Exception as error:  # the timer ends with this, so the run must end too
            state.note_error(error)
            self.abandon(state.notes[0].text, "ERROR")
            raise
        self._redraw_what_changed()
        if state.run is not self:
            return None
        return 0.0 if len(self._playlist) > 1 else max(TICK, REST * (time.monotonic() - started))

    def _redraw_what_changed(self) -> None:
        """Drawing a heavy scene at each tick would take a core from the solver."""
        frames, status = self._player.frames if self._player else 0, self.status
        shown = status.activity, int(status.seconds), status.paused, self.is_stopping
        if frames != self._drawn_frames or shown != self._drawn_status:
            state.redraw(sidebar_only=frames == self._drawn_frames)
        self._drawn_frames, self._drawn_status = frames, shown

    def _layer(self) -> Any:
        scene = self.scene()
        return scene and scene.view_layers.get(self._layer_name, scene.view_layers[0])

    def _player_in(self, layer: Any) -> Player:
        """The scene is not touched until there is a packing, so a refused job leaves no trace."""
        if self._player is None:
            edit = Edit(layer, self._plan, self._rules, self._frame)
            self._player = Player(edit, self._playlist, glides=self._previews)
            if self._previews and self.history:
                viewing.bring_into_view(layer.id_data, self.history[0].packing, self._frame)
        return self._player

    def _show_frame(self, layer: Any, *, at_rest: bool) -> Event | None:
        player = self._player_in(layer)
        player.glides &= not self.is_stopping
        frames, events = player.frames, player.advance(layer, at_rest=at_rest)
        if player.frames != frames:
            self._update(layer)
        self._tell(events)
        return events[-1] if events else None

    def _update(self, layer: Any) -> None:
        if bpy.app.background:  # nothing else would bring `matrix_world` up to date
            layer.update()

    def _tell(self, events: list[Event]) -> None:
        if self._on_event is not None:
            for event in events:
                self._on_event(event)

    def _finish(self, layer: Any) -> None:
        if (error := self._errand.future.exception()) is not None:
            self.cancel()
            state.note_error(error)
            return
        best, player = self._errand.future.result(), self._player_in(layer)
        if not self._is_ready_to_keep(layer, player, best):
            return
        self._release()
        mishaps = player.edit.keep(layer, best, self._lattices)
        warnings = (*self._found.warnings, *best.warnings, *mishaps)
        self._best = replace(best, warnings=warnings)
        left_out = dict.fromkeys(entry.reason for entry in best.unplaced)
        state.notes[:] = [state.Note("WARNING", text) for text in (*warnings, *left_out)]
        if self.pushes_undo:
            bpy.ops.ed.undo_push(message="Pack")
        self._tell(player.passed())

    def _is_ready_to_keep(self, layer: Any, player: Player, best: Packing) -> bool:
        """Show `best`, and return whether to keep it now. A watched run takes a few frames."""
        before, self._verified_at = self._verified_at, time.monotonic()
        if before is not None and self._verified_at - before <= MOST_BEHIND:
            return not player.edit.verify_some(layer, best)
        player.end_on(layer, best)
        self._end_history_with(layer.id_data, best)
        self._update(layer)
        return before is not None or not self._previews

    def _end_history_with(self, scene: Any, best: Packing) -> None:
        """The last event need not be the best, which is where scrubbing should end."""
        stages = [event.stage for event in self.history if event.packing.volume == best.volume]
        seconds = max([self.status.seconds, *(event.seconds for event in self.history[-1:])])
        step = history.encode(Event(seconds, stages[-1] if stages else Stage.START, best))
        steps = scene.phipack.last_run.steps
        if not steps or steps[-1].data != step["data"]:
            history.append(scene, step)

    def _release(self) -> None:
        gc.unfreeze()
        sys.setswitchinterval(self._usual_switch_interval)
        if self._cage_maker is not None:
            self._cage_maker.close()
        state.run = None
        state.winding_down[:] = [self, *(run for run in state.winding_down if not run.done)]
        if bpy.app.timers.is_registered(self._timer):
            bpy.app.timers.unregister(self._timer)
        state.redraw()
