"""Turns the layouts of a prepared job's builds into packings, and scores them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..model.arrays import Floats, Ints
from ..model.build_layout import BuildLayout, tally
from ..model.containers import Container
from ..model.packing import Packing, Placement, Pull, Stage, Unplaced
from ..model.problem import Layout
from ..model.progress import Found
from ..model.shape import HULLS
from ..prepare.container import described, to_walls
from ..prepare.extents import body_boxes
from ..prepare.job import PreparedJob
from .centring import centred
from .objective import Candidate, Glimpse, Score, Shown

Loads = list[BuildLayout]  # one for each build. Copies that they lack are left out


class Packings:
    def __init__(self, prepared: PreparedJob) -> None:
        self.prepared = prepared

    def candidate(self, stage: Stage, loads: Loads, shown: Shown = Shown.ALWAYS) -> Candidate:
        counts = not self.prepared.room.keep_separable or _is_separable(loads)
        score = self.score(loads) if counts else None
        volume = self._container(loads).volume
        return Candidate(stage, score, volume, partial(self.packing, loads), shown)

    def found(self, found: Found, loads: Loads) -> Candidate:
        """Return the candidate of `loads`, one of which a method has just `found`."""
        firsts = np.cumsum([0, *(len(load.parts) for load in loads)]).tolist()
        changed = tuple(
            (first + a, first + b)
            for first, load in zip(firsts, loads, strict=False)
            for a, b in load.changed
        )
        shown = Shown.ALWAYS if found.is_shown else Shown.IF_RESULT
        candidate = self.candidate(found.stage, loads, shown)
        return replace(candidate, subregion=found.subregion, changed=changed)

    def glimpse(self, loads: Loads) -> Glimpse:
        return Glimpse(partial(self.packing, loads))

    def score(self, loads: Loads) -> Score:
        prepared = self.prepared
        if prepared.room.free.any():
            return (self._container(loads).volume,)
        placed = tally(loads, len(prepared.counts))
        left_out = np.bincount(
            prepared.tiers, np.maximum(prepared.counts - placed, 0) * prepared.worths
        )
        filled = -float(placed[prepared.counts == 0].sum())
        order = (len(loads), filled) if prepared.job.builds is None else (filled, len(loads))
        rest = self._on_plate(loads[-1]) if prepared.plate else (sum(self._heights(loads)),)
        return (*left_out.tolist(), *order, *rest)

    def _on_plate(self, last: BuildLayout) -> Score:
        """The last plate should be as empty as it can be, and its parts close together."""
        prepared = self.prepared
        if not len(last.parts):
            return 0.0, 0.0
        low, high = body_boxes(prepared.problem(last.parts, HULLS), last.layout)
        spread = np.prod((high.max(axis=0) - low.min(axis=0))[:2]) * prepared.unit**2
        return float(tally([last], len(prepared.counts)) @ prepared.bulks), float(spread)

    def packing(self, loads: Loads) -> Packing:
        prepared = self.prepared
        if prepared.plate:
            loads = [
                centred(prepared.problem(load.parts, HULLS, build), load)
                for build, load in enumerate(loads)
            ]
            loads = [prepared.plate.standing(load, prepared.unit) for load in loads]
        placements: list[Placement] = []
        way_out: list[Pull] = []
        clusters: list[tuple[int, ...]] = []
        for build, load in enumerate(loads):
            first, matrices = len(placements), prepared.matrices(load.parts, load.layout)
            way_out += [
                Pull(tuple(first + body for body in pull.moving), pull.velocities)
                for pull in load.way_out or ()
            ]
            clusters += [tuple(first + body for body in cluster) for cluster in load.clusters]
            placements += map(Placement, load.parts.tolist(), matrices, [build] * len(matrices))
        container = self._container(loads)
        placed, separable = tally(loads, len(prepared.counts)), _is_separable(loads)
        used = max(1, sum(len(load.parts) > 0 for load in loads))
        return Packing(
            container,
            float(placed @ prepared.volumes) / (container.volume * used),
            tuple(placements),
            self._unplaced(placed, len(loads)),
            separable or None,
            way_out=tuple(way_out) if separable else (),
            heights=self._heights(loads),
            density_is_exact=bool(prepared.volume_is_exact[placed > 0].all()),
            clusters=tuple(clusters),
        )

    def _container(self, loads: Loads) -> Container:
        return self.prepared.container(loads[0].layout.size)

    def _heights(self, loads: Loads) -> tuple[float, ...]:
        return tuple(
            self._height(load.tops, load.layout.size) if len(load.parts) else 0.0 for load in loads
        )

    def _height(self, tops: Floats, size: Floats) -> float:
        room = self.prepared.room
        floor = room.bounds(size)[0, 2] - (0.0 if room.mesh else room.margin)
        return float(tops.max() - floor) * self.prepared.unit

    def _unplaced(self, placed: Ints, builds: int) -> tuple[Unplaced, ...]:
        """List each missing copy. A part that was to fill is listed once, if none went in."""
        missing = np.maximum(self.prepared.counts, 1) - placed
        unplaced: list[Unplaced] = []
        for part in np.flatnonzero(missing > 0).tolist():
            unplaced += [Unplaced(part, self._reason(part, builds))] * int(missing[part])
        return tuple(unplaced)

    def _reason(self, part: int, builds: int) -> str:
        job = self.prepared.job
        if not self.prepared.fits[part]:
            return self.prepared.misfit(part)
        start = f'No room was found for "{job.name_of(part)}" in {described(job)}'
        if job.obstacles and (job.builds is None or builds < job.builds):
            return f"{start}, clear of the obstacles. Move them, or enlarge the container."
        if not self.prepared.counts[part]:
            return f"{start}, which it was to fill. Take other parts out, or allow more builds."
        return f"{start}. Allow more builds, or raise its priority."


def bounds_of(prepared: PreparedJob, placements: Sequence[Placement]) -> tuple[Floats, Floats]:
    """Return the low and high corners of the box around `placements`, in the container's frame."""
    parts = np.array([each.part for each in placements])
    matrices = np.array([each.matrix for each in placements], float)
    layout = Layout(matrices[:, :3, :3], prepared.positions(parts, matrices), prepared.room.size)
    corners = np.array(body_boxes(prepared.problem(parts, HULLS), layout)) * prepared.unit
    low, high = corners - to_walls(prepared.room, prepared.unit)
    return low.min(axis=0), high.max(axis=0)


def _is_separable(loads: Loads) -> bool:
    return all(load.way_out is not None for load in loads)
