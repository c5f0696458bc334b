"""Files for a slicer: one 3MF or STL for each build."""

from contextlib import ExitStack
from pathlib import Path

import numpy as np

from ..model.arrays import transformed
from ..model.containers import Box
from ..model.errors import JobError
from ..model.formats.reading import PathName
from ..model.formats.stl import write_stl
from ..model.job import MILLIMETRES_PER_UNIT, Job
from ..model.packing import Packing
from .atomic import check_writable, replacing
from .builds import Printed, Surfaces
from .write_3mf import Model3mf, load_lib3mf

# In millimetres. A shadow is a hair larger than its part, so its middle may be this far off.
CENTRED_WITHIN = 0.05


def export_builds(job: Job, packing: Packing, path: PathName) -> list[Path]:
    """Write each build's parts and cages, in the container's frame, and return the files.

    `path` ends in .3mf or .stl. Several builds get "-1", "-2" and so on before that. No file is
    replaced until all are written. Obstacles are left out. A 3MF is converted to millimetres;
    an STL, which has no units, keeps the job's numbers.
    """
    path = Path(path)
    _check_suffix(path)
    if not packing.placements:
        raise JobError(f"{path}: No part is placed, so there is nothing to export.")
    write = _write_3mf if path.suffix.lower() == ".3mf" else _write_stl
    paths, surfaces = export_paths(path, packing.builds), Surfaces()
    with ExitStack() as drafts:
        for build, target in enumerate(paths):
            draft = drafts.enter_context(replacing(target))
            write(job, surfaces.printed_in(job, packing, build), surfaces, draft)
    return paths


def export_paths(path: Path, builds: int) -> list[Path]:
    """Return the files that an export of so many `builds` writes."""
    if builds == 1:
        return [path]
    return [path.with_stem(f"{path.stem}-{number}") for number in range(1, builds + 1)]


def check_exportable(path: PathName) -> None:
    """Refuse an export that is bound to fail, so that no run is wasted."""
    _check_suffix(Path(path))
    check_writable(path)
    if Path(path).suffix.lower() == ".3mf":
        load_lib3mf()


def centring_notes(job: Job, packing: Packing) -> dict[int, str]:
    """Say, for each plate that needs it, how to undo a slicer's centring of what it imports.

    A plate is packed in the middle of its bed, unless a rim or an obstacle is in the way. Only a
    project escapes the centring, and that would replace the user's print settings.
    """
    bed, notes, surfaces = packing.container, {}, Surfaces()
    if not job.plate or (isinstance(bed, Box) and not job.obstacles):
        return {}
    middle = np.divide(bed.fixed_sizes[:2], 2) if isinstance(bed, Box) else 0.0
    for build in range(packing.builds if packing.placements else 0):
        printed = surfaces.printed_in(job, packing, build)
        points = np.vstack([transformed(surfaces.mesh(p.part)[0], p.matrix) for p in printed])
        centre = (points.min(axis=0) + points.max(axis=0))[:2] / 2
        x, y = np.round((centre - middle) * MILLIMETRES_PER_UNIT[job.units], 2) + 0.0
        if max(abs(x), abs(y)) > CENTRED_WITHIN:
            notes[build] = (
                f"If your slicer centres plate {build + 1} on the bed, as PrusaSlicer's window "
                f"does, select all its parts and move them by X {x:g} mm and Y {y:g} mm."
            )
    return notes


def _check_suffix(path: Path) -> None:
    if path.suffix.lower() not in (".3mf", ".stl"):
        raise JobError(f"{path}: The name of an export must end in .3mf or .stl.")


def _write_3mf(job: Job, printed: list[Printed], surfaces: Surfaces, path: Path) -> None:
    model = Model3mf(MILLIMETRES_PER_UNIT[job.units])
    for one in printed:
        model.place(one.name, one.part.shape_key, surfaces.mesh(one.part), one.matrix)
    model.write(path)


def _write_stl(job: Job, printed: list[Printed], surfaces: Surfaces, path: Path) -> None:
    batches = (batch for one in printed for batch in surfaces.triangles(one.part, one.matrix))
    write_stl(path, batches, f"PhiPack build, in {job.units}")
