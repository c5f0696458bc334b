"""Measure how lively and responsive the add-on is, or take it on a tour in a real window."""

import argparse
import json
import sys
from itertools import product
from pathlib import Path
from typing import Any

from bench.main import seeds_of
from commands.checkout import make_importable

from . import launch


def main(arguments: list[str]) -> int:
    asked = _parse(arguments)
    if (asked.tour or (asked.jobs and not asked.no_window)) and (reason := launch.why_not()):
        sys.exit(f"The window {reason}.")
    make_importable()
    if asked.tour:
        print(f"Screenshots: {launch.run_scenario('window.scenarios:tour')[0]}")
    elif asked.jobs:
        for job, seed in product(asked.jobs, asked.seeds):
            figures = {"job": job.stem, "seed": seed} | _watch(job, seed, asked)
            print(json.dumps(figures, indent=2), flush=True)
    else:
        from .responsiveness import measure

        print(json.dumps(measure(asked.seconds), indent=2))
    return 0


def _parse(arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="dev.py window", description=__doc__)
    add = parser.add_argument
    add("jobs", nargs="*", type=Path, metavar="JOB", help="job files to watch in a real window")
    add("--seconds", type=float, default=30, help="of each measured run")
    add("--seeds", type=seeds_of, default=[1], help="of each job's runs, such as 1,2,3")
    add("--boxes", action="store_true", help="draw each part as a box, which software does quickly")
    add("--no-window", action="store_true", help="use the bpy module, with previews and without")
    add("--tour", action="store_true", help="click through the panel, and keep screenshots")
    return parser.parse_args(arguments)


def _watch(job: Path, seed: int, asked: argparse.Namespace) -> dict[str, Any]:
    from .jobs import save_scene
    from .responsiveness import watch_without_window

    launch.FOLDER.mkdir(parents=True, exist_ok=True)
    save_scene(job, scene_file := launch.FOLDER / "scene.npz")
    if asked.no_window:
        return watch_without_window(scene_file, asked.seconds, seed)
    settings = str(scene_file), asked.seconds, seed, asked.boxes
    folder, _ = launch.run_scenario("window.watching:watch", *settings)
    return dict(json.loads((folder / "figures.json").read_text()))
