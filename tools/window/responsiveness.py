"""How long the add-on keeps Blender's main thread waiting.

The bpy module stands in for the window: a loop polls the run as the window's timer does, and
brings the scene up to date. Drawing is not included, as that depends on the graphics card.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import bpy

from bench.measure import cache_of_kernels_alone
from commands.checkout import TOOLS
from demo import scene as demo

from .jobs import load_scene
from .liveliness import Watch, moment_of, stall_figures

PARTS = 300
NAP = 1 / 30  # seconds. The main thread is stalled by as much as it oversleeps
ENABLE = """
import time, bpy
from commands.checkout import make_importable
started = time.perf_counter()
make_importable()
import phipack
phipack.register()
print("enabled in", time.perf_counter() - started)
"""


def measure(seconds: float) -> dict[str, Any]:
    import phipack

    demo.empty_scene()
    kinds = demo.add_parts()
    parts = [kinds[number % len(kinds)].copy() for number in range(PARTS)]
    for part in parts:
        bpy.context.scene.collection.objects.link(part)
    bpy.context.view_layer.update()
    start_packing = phipack.start_packing

    def start() -> Any:
        return start_packing(parts, gap=1, time_limit=seconds, seed=1, previews=True)

    figures, activities = _watched(start)
    stops = {activity: _stop_time(start, activity) for activity in activities}
    stops["Compiling"] = _stop_time_while_compiling(start)
    measured = {name: round(took, 3) for name, took in stops.items() if took is not None}
    phipack.unregister()
    return {
        "parts": PARTS,
        **figures,
        "stop_seconds": max(measured.values()),
        "enable_seconds": round(statistics.median(_enabling_time() for _ in range(3)), 4),
        "stop_seconds_by_stage": measured,
        "stages_not_reached_again": sorted(stops.keys() - measured.keys()),
    }


def watch_without_window(scene_file: Path, seconds: float, seed: int) -> dict[str, Any]:
    import phipack
    from phipack.phipack_addon.scene.rules import Rules

    def fresh_start() -> Callable[..., Any]:
        os.environ["PHIPACK_CACHE"] = str(cache_of_kernels_alone())
        demo.empty_scene()
        parts, rules = load_scene(scene_file), vars(Rules.of_panel(bpy.context.scene))
        return partial(phipack.start_packing, parts, **rules, time_limit=seconds, seed=seed)

    phipack.register()
    figures, _ = _watched(partial(fresh_start(), previews=True))
    figures["volume_without_previews"] = round(fresh_start()().wait().volume, 1)
    phipack.unregister()
    return figures


def _activity(run: Any) -> str:
    return "Compiling" if run.status.compiling else str(run.status.activity)


def _watched(start: Callable[[], Any]) -> tuple[dict[str, Any], list[str]]:
    """Return a run's figures from Pack to the verified result, and what it went through."""
    from phipack.phipack_addon import state

    activities, seen, before = {}, Watch(), time.perf_counter()
    run = start()
    longest = {"pressing Pack": time.perf_counter() - before}
    while state.is_running():
        before, had_begun = time.perf_counter(), run.has_begun
        time.sleep(NAP)
        run.poll()
        took = time.perf_counter() - before - NAP
        seen.look(state.run)
        moment = moment_of(run, had_begun)
        longest[moment] = max(longest.get(moment, 0), took)
        activities[_activity(run)] = True
    figures = seen.figures(run) | stall_figures(longest)
    return figures, [activity for activity in activities if activity not in ("Compiling", "Done")]


def _stop_time(start: Callable[[], Any], activity: str) -> float | None:
    """Return the time from the Stop button to the run's end; None if it missed `activity`."""
    from phipack.phipack_addon import state

    run = start()
    while not run.done and _activity(run) != activity:
        time.sleep(NAP)
        run.poll()
    reached, before = not run.done, time.perf_counter()
    if reached:
        bpy.ops.phipack.stop()
    while state.is_running():
        time.sleep(NAP)
        run.poll()
    took = time.perf_counter() - before
    run.join()
    return took if reached else None


def _stop_time_while_compiling(start: Callable[[], Any]) -> float | None:
    with tempfile.TemporaryDirectory() as empty:
        os.environ["PHIPACK_CACHE"] = empty
        return _stop_time(start, "Compiling")


def _enabling_time() -> float:
    said = subprocess.check_output([sys.executable, "-c", ENABLE], cwd=TOOLS, text=True)
    return float(said.partition("enabled in")[2].split()[0])
