"""Makes one run, watches its memory, and has the result judged."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import psutil

from commands.checkout import ROOT, TOOLS
from commands.revisions import package_at, working_commit

from . import places
from .records import Record, Run

# Seconds between samples of memory. One takes a few milliseconds.
MEMORY_INTERVAL = 0.25


def measure(run: Run, job: Path, judge: Path | None) -> Record:
    """The result is left beside the job, for a closer look."""
    outcome = outcome_of(run, job)
    if outcome.get("has_compiled") and not run.cold:
        print("That run compiled a kernel, so it is made again.", flush=True)
        outcome = outcome_of(run, job)
    if "result" not in outcome:
        return Record(run, run.revision or working_commit(), {}, [outcome["failure"]])
    name = "-".join(filter(None, ["result", run.method, str(run.seed), run.revision]))
    job.with_name(f"{name}.json").write_text(json.dumps(outcome["result"]))
    return judged(run, job, outcome, judge)


def outcome_of(run: Run, job: Path) -> dict[str, Any]:
    package = package_at(run.revision) if run.revision else ROOT
    program = "bench.spyrrow_run" if run.method == "spyrrow" else "bench.timed_run"
    with tempfile.TemporaryDirectory() as scratch:
        cache = Path(scratch) if run.cold else cache_of_kernels_alone(run.revision)
        kernels, output = _kernels_in(cache), Path(scratch, "outcome.json")
        command = [sys.executable, "-m", program, package, job, json.dumps(asdict(run)), output]
        variables = os.environ | {"PHIPACK_CACHE": str(cache)}
        with subprocess.Popen(list(map(str, command)), cwd=TOOLS, env=variables) as process:
            memory = _peak_memory(process)
        if process.returncode:
            return {"failure": f"the run ended with code {process.returncode}"}
        outcome: dict[str, Any] = json.loads(output.read_text(encoding="utf-8"))
        outcome["figures"]["memory"] = memory
        return outcome | {"has_compiled": _kernels_in(cache) > kernels}


def cache_of_kernels_alone(revision: str | None = None) -> Path:
    """Each run meets its parts for the first time. Early commits keep nothing but kernels."""
    cache = (package_at(revision).parent if revision else places.FOLDER) / "cache"
    if (kernels := cache / "kernels").exists():
        for folder in set(cache.iterdir()) - {kernels}:
            shutil.rmtree(folder)
    return cache


def _kernels_in(cache: Path) -> int:
    return len([*cache.glob("kernels/*"), *cache.rglob("*.nbc")])


def judged(run: Run, job: Path, outcome: dict[str, Any], judge: Path | None) -> Record:
    """With no independent `judge`, PhiPack's own exact check stands in."""
    result = outcome["result"]
    faults, volume, density = (places.judge(judge).check if judge else _own_check)(job, result)
    if result["unplaced"]:
        faults.append(f"{len(result['unplaced'])} parts are left out")
    container = result["container"]
    sizes = dict(zip(("length", "width", "height"), container.get("size", ()), strict=False))
    sizes |= {name: container[name] for name in ("height", "radius") if name in container}
    builds = len({placement["build"] for placement in result["placements"]})
    return Record(
        run,
        run.revision or working_commit(),
        outcome["figures"] | sizes | {"volume": volume, "density": density, "builds": builds},
        faults,
        _improvements(result["history"]),
        outcome.get("seconds", {}),
        outcome.get("moves", {}),
        result.get("warnings", []),
        judge.name if judge else "PhiPack's own check",
    )


def _own_check(path: Path, result: dict[str, Any]) -> tuple[list[str], float, float]:
    from phipack.solver.checks.exact import find_faults
    from phipack.solver.files.jobs import load_job
    from phipack.solver.files.results import result_from

    packing = result_from(result, job := load_job(path))
    return [str(fault) for fault in find_faults(job, packing)], packing.volume, packing.density


def _improvements(history: list[dict[str, Any]]) -> list[tuple[float, float]]:
    curve: list[tuple[float, float]] = []
    for event in history:
        if not curve or event["volume"] < curve[-1][1]:
            curve.append((event["seconds"], event["volume"]))
    return curve


def _peak_memory(process: subprocess.Popen[bytes]) -> int:
    """Wait for `process`. Libraries that it shares with its workers count once for each."""
    parent, peak = psutil.Process(process.pid), 0
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            family = [parent, *parent.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        with suppress(subprocess.TimeoutExpired):
            process.wait(MEMORY_INTERVAL)
    return peak
