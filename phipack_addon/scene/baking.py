"""The history as an animation."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from ...solver.model.arrays import Floats
from ...solver.model.values import whole_number
from . import cages, choosing, container, hindrances, history, keyframes
from .display import Display, cage_spots, frame_of
from .transforms import transforms_for


def bake(scene: Any, frames_per_step: int) -> range:
    """Key every step of the last run from the scene's first frame on, and return the frames."""
    frames_per_step = whole_number(frames_per_step, "The frames per step", least=1)
    saved = history.last_run(scene)
    _refuse_animated(scene, saved)
    history.show(scene, -1)
    packings = [history.decode(step).packing for step in saved.steps]
    display, frame = Display(history.load_entries(saved.parts)), frame_of(scene)
    tracks = defaultdict(list)
    caged, last_cages = cages.objects(scene), {cage.name: cage for cage in packings[-1].cages}
    for packing in packings:
        # Every object needs a key at every step, even one whose cage is left out of it.
        its_cages = last_cages | {cage.name: cage for cage in packing.cages}
        with_all = replace(packing, cages=tuple(its_cages[name] for name in caged))
        around = cage_spots(list(caged.values()), with_all, frame)
        spots = display.spots(scene, packing, frame) + around
        for obj, transform in transforms_for((display.mover(s.obj), s.obj, s.pose) for s in spots):
            for path, value in transform.items():
                tracks[obj, path].append(np.ravel(value, order="F"))
    extents = np.ptp([container.bounds(packing.container) for packing in packings], axis=1)
    if (extents != extents[-1]).any():
        walls = container.find(scene)
        tracks[walls, "scale"] = list(extents / extents[-1] * walls.scale[:])
    first = scene.frame_start
    frames = range(first, first + frames_per_step * len(packings), frames_per_step)
    for (obj, path), values in tracks.items():
        keyframes.write(obj, path, frames, _short_way(path, np.array(values)))
    scene.frame_end = frames[-1]
    scene.frame_set(frames[-1])
    return frames


def _short_way(path: str, values: Floats) -> Floats:
    """Return the same rotations, written so that none spins round between two keyframes."""
    if path == "rotation_euler":
        return np.unwrap(values[::-1], axis=0)[::-1]  # backwards: the last key loses no precision
    if path == "rotation_quaternion":
        flips = np.where((values[1:] * values[:-1]).sum(axis=1) < 0, -1, 1)
        return values * np.cumprod([1, *flips])[:, None]
    return values


def _refuse_animated(scene: Any, saved: Any) -> None:
    objects = choosing.by_uid(scene)
    uids = [uid for entry in history.load_entries(saved.parts) for uid in entry.uids]
    keyed = [objects.get(uid) for uid in uids] + [
        container.find(scene),
        *cages.objects(scene).values(),
    ]
    hindrances.refuse(
        [
            f'"{obj.name}" has an action of its own, which baking would mix with. Unlink it.'
            for obj in keyed
            if isinstance(obj, bpy.types.Object)
            and obj.animation_data
            and obj.animation_data.action
            and not hindrances.is_baked(obj)
        ]
    )
