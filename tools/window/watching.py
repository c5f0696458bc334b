"""Inside the window: press Pack on a job's parts, and measure what is seen and what stalls."""

import json
import shutil
import time
from collections.abc import Generator
from importlib import import_module
from pathlib import Path
from typing import Any

import bpy

from .jobs import load_scene
from .liveliness import Watch, moment_of, stall_figures
from .scenarios import FOR_EVER
from .user import PACKAGE, Steps, User

WARM_UP = 4  # seconds of search in a first run, which leaves the kernels compiled


class Stopwatch:
    """Adds up the main thread's seconds in the add-on, and in Blender's update after it."""

    def __init__(self) -> None:
        self._seconds = self._update_began = 0.0
        run_kind = import_module(f"{PACKAGE}.phipack_addon.running").Run
        tick = run_kind._tick
        run_kind._tick = lambda run: self.timed(tick, run)
        for name in dir(bpy.types):
            if name.startswith("PHIPACK_PT_"):
                self._time_drawing(getattr(bpy.types, name))
        bpy.app.handlers.depsgraph_update_pre.append(self._begin_update)
        bpy.app.handlers.depsgraph_update_post.append(self._end_update)
        self._is_timing = False

    def timed(self, function: Any, *arguments: Any) -> Any:
        began, self._is_timing = time.perf_counter(), True
        result = function(*arguments)
        self._seconds, self._is_timing = self._seconds + time.perf_counter() - began, False
        return result

    def lap(self) -> float:
        seconds, self._seconds = self._seconds, 0.0
        return seconds

    def _time_drawing(self, kind: Any) -> None:
        draw = kind.draw
        kind.draw = lambda panel, context: self.timed(draw, panel, context)

    def _begin_update(self, *_: Any) -> None:
        self._update_began = time.perf_counter()

    def _end_update(self, *_: Any) -> None:
        if not self._is_timing:
            self._seconds += time.perf_counter() - self._update_began


def watch(user: User, scene_file: str, seconds: float, seed: int, as_boxes: bool) -> Steps:
    bpy.context.preferences.system.viewport_aa = "OFF"  # the drawing is done in software
    user.clear_the_view()
    bpy.data.batch_remove(list(bpy.data.objects))
    for part in load_scene(Path(scene_file)):
        part.display_type = "BOUNDS" if as_boxes else "SOLID"
    with user.in_view():
        bpy.ops.view3d.view_selected()
    yield from user.open_sidebar()
    yield from warm_up(user)
    bpy.context.scene.phipack.time_limit, bpy.context.scene.phipack.seed = seconds, seed
    stopwatch, seen = Stopwatch(), Watch()
    bpy.types.SpaceView3D.draw_handler_add(
        lambda: seen.look(user.state.run), (), "WINDOW", "POST_PIXEL"
    )
    with user.in_view():
        stopwatch.timed(bpy.ops.phipack.pack)
    run, stalls, frames = user.state.run, {"pressing Pack": stopwatch.lap()}, []
    while user.state.run is run:
        began, had_begun = time.perf_counter(), run.has_begun
        yield
        frames.append(time.perf_counter() - began)
        moment = moment_of(run, had_begun)
        stalls[moment] = max(stalls.get(moment, 0), stopwatch.lap())
    figures = seen.figures(run) | stall_figures(stalls)
    figures["longest_frame_with_software_drawing_ms"] = round(1000 * max(frames))
    (user.output / "figures.json").write_text(json.dumps(figures))
    yield from user.screenshot("packed")


def warm_up(user: User) -> Generator[None, None, Any]:
    """Pack once, for the kernels' sake, and leave no other trace. Return the container's sizes."""
    scene = bpy.context.scene
    scene.phipack.time_limit, had_container = FOR_EVER, scene.phipack.container is not None
    with user.in_view():
        bpy.ops.phipack.pack()
    run = user.state.run
    yield from user.until(lambda: run.done or run.status.moves, "a first run's search")
    end = run.status.seconds + WARM_UP
    yield from user.until(lambda: run.done or run.status.seconds > end, "that search to go on")
    run.stop()
    yield from user.until(lambda: not user.window.modal_operators, "that run to end")
    assert scene.phipack.last_run.steps, user.state.notes
    size = scene.phipack.container.dimensions.copy()
    user.phipack.scene.restore()
    scene.phipack.last_run.steps.clear()
    if not had_container:
        bpy.data.objects.remove(scene.phipack.container)
    for folder in list(Path(bpy.utils.extension_path_user(PACKAGE)).rglob("covers")):
        shutil.rmtree(folder)
    yield from user.settle()
    return size
