"""`dev.py bench`: run the jobs and groups named, or the headline ones."""

import argparse
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import product
from pathlib import Path

from commands.checkout import ROOT, make_importable
from commands.environment import SetupError
from commands.revisions import commit_of

from . import places, tables
from .cases import CASES, GROUPS
from .comparison import comparison_table
from .data_sets import DataSets, MissingData
from .jobs import write_job
from .measure import measure, outcome_of
from .records import Record, Run, append_record, read_records
from .speed import SPEED_RUNS, speed_table

HEADLINE, WITHOUT_DATA = ("orders", "published"), ("own",)
PLOT = ROOT / "docs" / "images" / "volume-against-time.png"

# Seconds. Longer runs get one seed, and not three.
LONGEST_SHORT_RUN = 60

# This job needs most kernels. A run that compiles another is made again.
WARM_UP_CASE, WARM_UP_SECONDS = "workshop28", 2


def main(arguments: list[str]) -> int:
    asked = parse(arguments)
    make_importable()
    if asked.table:
        return _report_all(read_records(asked.records), asked)
    runs = plan(asked)
    print(f"{len(runs)} runs, about {sum(run.seconds for run in runs) / 60:.0f} minutes.")
    if asked.list:
        print(*runs, sep="\n")
        return 0
    records = list(_run_all(runs, asked))
    _print_tables(records, asked.commit)
    return 1 if any(record.faults for record in records) else 0


def parse(arguments: list[str]) -> argparse.Namespace:
    groups = [f"{name}: {' '.join(case.name for case in GROUPS[name])}" for name in GROUPS]
    parser = argparse.ArgumentParser(
        prog="dev.py bench",
        description=__doc__,
        epilog="\n".join([*groups, "speed: one worker against two, and a cold start", "all"]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add(
        "names", nargs="*", metavar="NAME", help=f"default: {' '.join(HEADLINE)}; with no data, own"
    )
    add("--data", type=Path, default=places.DATA, metavar="FOLDER", help="of the data sets")
    add("--judge", type=Path, metavar="SCRIPT", help="an independent check of each result")
    add("--seeds", type=seeds_of, help="such as 1,2,3 or 1-8. Default: 1-3, or 1 for long runs")
    add("--time", type=float, metavar="SECONDS", help="in place of each job's own")
    add("--method", choices=("auto", "paper", "spyrrow"), help="default: each job's own")
    add("--workers", type=int, help="default: one a core")
    add("--commit", type=commit_of, help="run this commit, in place of the checkout")
    add("--against", type=commit_of, metavar="COMMIT", help="run this one too, and compare")
    add("--resume", action="store_true", help="leave out the runs that have a record")
    add("--list", action="store_true", help="only list the runs")
    add("--table", action="store_true", help="only print all records, and draw the plot")
    add("--records", type=Path, default=places.FOLDER / "records.jsonl", metavar="FILE")
    add("--plot", type=Path, default=PLOT, metavar="FILE")
    parser.set_defaults(judge=places.JUDGE if places.JUDGE.exists() else None)
    asked = parser.parse_args(arguments)
    if unknown := set(asked.names) - {*CASES, *GROUPS, "speed", "all"}:
        parser.error(f"no job or group is called {', '.join(sorted(unknown))}; see --help")
    if asked.data != places.DATA and not asked.data.is_dir():
        parser.error(f"there is no folder {asked.data}")
    return asked


def plan(asked: argparse.Namespace) -> list[Run]:
    """Return the runs that have their data. Two commits take turns, to share the same load."""
    names = [*GROUPS, "speed"] if "all" in asked.names else asked.names or HEADLINE
    runs = _with_data([run for name in names for run in _runs_of(name, asked)], asked.data)
    if not runs and asked.names:
        raise SetupError("Give the data sets' folder with --data: see docs/development.md.")
    if not runs:
        print("With no data sets, generated jobs are run.")
        runs = [run for name in WITHOUT_DATA for run in _runs_of(name, asked)]
    revisions = [asked.against, asked.commit] if asked.against else [asked.commit]
    both = (
        replace(run, revision=None if run.method == "spyrrow" else revision)
        for run, revision in product(runs, revisions)
    )
    done = {record.run for record in read_records(asked.records)} if asked.resume else set()
    return [run for run in dict.fromkeys(both) if run not in done]


def _runs_of(name: str, asked: argparse.Namespace) -> Iterator[Run]:
    if name == "speed":
        yield from (replace(run, seconds=asked.time or run.seconds) for run in SPEED_RUNS)
        return
    for case in GROUPS.get(name) or [CASES[name]]:
        if asked.method == "spyrrow" and asked.method not in case.methods:
            raise SetupError(f"spyrrow nests only plates of free length, and {case.name} is none.")
        seeds = asked.seeds or ((1, 2, 3) if case.seconds <= LONGEST_SHORT_RUN else (1,))
        for seed, method in product(seeds, [asked.method] if asked.method else case.methods):
            yield Run(case.name, method, asked.time or case.seconds, seed, asked.workers)


def _with_data(runs: list[Run], data: Path) -> list[Run]:
    for name in dict.fromkeys(run.case for run in runs):
        try:
            _job_file(name, data)
        except MissingData as lack:
            print(f"{name} is left out: {lack}.")
            runs = [run for run in runs if run.case != name]
    return runs


def _run_all(runs: Sequence[Run], asked: argparse.Namespace) -> Iterator[Record]:
    if asked.judge:
        places.judge(asked.judge)  # where it is missing, say so before any time is spent
    warm = {(run.method, run.revision) for run in runs if not run.cold and run.method != "spyrrow"}
    for method, revision in warm:
        warm_up = Run(WARM_UP_CASE, method, WARM_UP_SECONDS, seed=1, revision=revision)
        outcome_of(warm_up, _job_file(WARM_UP_CASE, asked.data))
    for run in runs:
        record = measure(run, _job_file(run.case, asked.data), asked.judge)
        append_record(record, asked.records)
        print(f"{run}: {_summary(record)}", flush=True)
        yield record


@cache
def _job_file(name: str, data: Path) -> Path:
    return write_job(CASES[name].make(DataSets(data)), places.FOLDER / "jobs" / name)


def _summary(record: Record) -> str:
    if record.faults:
        return f"INVALID, {len(record.faults)} faults: {record.faults[0]}"
    figure, figures = CASES[record.run.case].figure, record.figures
    costs = [f"wall {figures['wall']:.1f} s", f"{figures['memory'] / 1e9:.2f} GB"]
    if rate := figures.get("moves_a_second"):
        costs.append(f"{rate:,.0f} moves a second")
    phases = [f"{phase} {seconds:.1f}" for phase, seconds in record.phases.items()]
    result = f"{figure} {tables.number(figures[figure], figure)}"
    warnings = (f"WARNING: {text}" for text in record.warnings)
    return "; ".join(filter(None, [result, ", ".join(costs), ", ".join(phases), *warnings]))


def _print_tables(records: Sequence[Record], revision: str | None) -> None:
    ours = [record for record in records if record.run.revision == revision]
    others = sorted({record.run.revision or "" for record in records} - {revision, ""})
    sections = {
        "Results": tables.results_table(ours),
        "Seconds of the workers": tables.phases_table(ours),
        "Moves": tables.moves_table(ours),
        **{f"Against {other}": comparison_table(records, other, revision) for other in others},
        "Targets": tables.targets_table(ours),
    }
    for title, table in sections.items():
        if table:
            print(f"\n## {title}\n\n{table}")


def _report_all(records: Sequence[Record], asked: argparse.Namespace) -> int:
    from .plot import draw_plot  # matplotlib takes a second to import

    if not records:
        print("There are no records yet. Run some jobs first.")
        return 1
    print(tables.conditions(records))
    _print_tables(records, asked.commit)
    print(f"\n## Speed and memory\n\n{speed_table(records)}")
    if draw_plot(records, asked.plot):
        print(f"\nThe plot is in {asked.plot}.")
    return 0


def seeds_of(text: str) -> list[int]:
    spans = ([int(end) for end in word.split("-")] for word in text.split(","))
    return [seed for span in spans for seed in range(span[0], span[-1] + 1)]
