"""Putting a packing onto the objects."""

import sys
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...solver.model.arrays import Floats, rigid_matrix
from ...solver.model.containers import Container
from ...solver.model.packing import Cage, Packing, Placement
from . import cages, choosing, collections, container, mesh_walls
from .gliding import Glide, Paths
from .planning import Entry, container_row
from .rows import in_rows
from .transforms import Mover, move_each, mover_key, pose_of, poses_of


@dataclass(frozen=True)
class Spot:
    """Where one object goes."""

    part: int  # for a cage, its number
    obj: Any
    pose: Floats  # in the world
    placement: int | None  # None: it is a cage, or is set beside the container
    build: int | None


def frame_of(scene: Any, walls: Container | None = None) -> Floats:
    """Return the container's world matrix; without a container, the 3D cursor's position.

    If `walls` were read from an object, it is that object's, whatever the scene shows.
    """
    obj = (walls and mesh_walls.object_of(scene, walls)) or container.find(scene)
    return cursor_frame(scene) if obj is None else pose_of(obj)


def cursor_frame(scene: Any) -> Floats:
    return rigid_matrix(np.eye(3), np.array(scene.cursor.location[:]))


class Display:
    """Shows packings of one job. It holds no Blender data, so it may outlive any of it."""

    def __init__(self, entries: list[Entry]) -> None:
        self.entries = entries
        self._movers: dict[int, Mover] = {}  # by uid
        self._alike: dict[Any, Mover] = {}  # shared, as making hundreds would stall the window
        self._poses: dict[int, Floats] = {}  # by uid: as they were last set

    def show(self, scene: Any, packing: Packing, frame: Floats) -> list[Spot]:
        """Move every object to its place, with copies made and the container drawn to match."""
        self.make_copies(scene, packing)
        spots = self.spots(scene, packing, frame)
        everything = spots + cage_spots(cages.show(scene, packing.cages), packing, frame)
        self.move(everything)
        has_several = packing.builds > 1
        collections.sort_into_builds(
            scene, {spot.obj: spot.build if has_several else None for spot in everything}
        )
        container.show(scene, packing.container, packing.builds)
        return spots

    def move(self, spots: list[Spot]) -> None:
        move_each((self.mover(spot.obj), spot.obj, spot.pose) for spot in spots)
        self._poses |= {spot.obj.session_uid: spot.pose for spot in spots}

    def glide_to(self, scene: Any, packing: Packing, frame: Floats) -> Glide:
        """Return the way from where the objects are to `packing`. Only new objects are made now."""
        self.make_copies(scene, packing)
        spots = self.spots(scene, packing, frame)
        middles = [self._middles[spot.part] for spot in spots]
        spots += cage_spots(cages.show(scene, packing.cages), packing, frame)
        middles += [np.divide(cage.size, 2) for cage in packing.cages]
        uids = [spot.obj.session_uid for spot in spots]
        movers = [self.mover(spot.obj) for spot in spots]
        if unknown := [spot.obj for spot in spots if spot.obj.session_uid not in self._poses]:
            self._poses |= zip([obj.session_uid for obj in unknown], poses_of(unknown), strict=True)
        paths = Paths(
            np.reshape([self._poses[uid] for uid in uids], (-1, 4, 4)),
            np.reshape([spot.pose for spot in spots], (-1, 4, 4)),
            np.reshape(middles, (-1, 3)),
        )
        moving, resize = paths.moving().tolist(), _resizing(scene, packing)

        def glide(scene: Any, share: float) -> None:
            objects, poses = choosing.by_uid(scene), paths.poses(share)
            present = [number for number in moving if uids[number] in objects]
            move_each((movers[k], objects[uids[k]], poses[k]) for k in present)
            self._poses |= {uids[k]: poses[k] for k in present}
            resize(scene, share)

        return glide

    @cached_property
    def _middles(self) -> Floats:
        """Of each part, in its object's frame."""
        return np.array([entry.bounds.mean(axis=0) @ entry.turn for entry in self.entries])

    def mover(self, obj: Any) -> Mover:
        if (uid := obj.session_uid) not in self._movers:
            key = mover_key(obj)
            self._movers[uid] = self._alike[key] = self._alike.get(key) or Mover(obj)
        return self._movers[uid]

    def spots(
        self, scene: Any, packing: Packing, frame: Floats, aside: frozenset[int] = frozenset()
    ) -> list[Spot]:
        """Return where the objects go. Those whose uids are in `aside` are kept out."""
        objects, numbers = choosing.by_uid(scene), defaultdict(list)
        for number, placement in enumerate(packing.placements):
            numbers[placement.part].append(number)
        placed, outside = [], []
        for part, entry in enumerate(self.entries):
            for rank, uid in enumerate(entry.uids):
                if uid in objects and rank < len(numbers[part]) and uid not in aside:
                    placed.append((part, objects[uid], numbers[part][rank]))
                elif uid in objects:
                    outside.append((part, objects[uid], None))
        inside = _in_row(packing, packing.placements)[[number for _, _, number in placed]]
        beside = _beside(packing, [self.entries[part].bounds for part, _, _ in outside])
        everyone = [*placed, *outside]
        poses = frame @ np.concatenate([inside, beside])
        poses[:, :3, :3] @= np.array([self.entries[p].turn for p, _, _ in everyone]).reshape(
            -1, 3, 3
        )
        return [
            Spot(part, obj, pose, n, None if n is None else packing.placements[n].build)
            for (part, obj, n), pose in zip(everyone, poses, strict=True)
        ]

    def make_copies(self, scene: Any, packing: Packing, most: int = sys.maxsize) -> bool:
        """Make up to `most` of the copies that the scene lacks. Tell whether that was all."""
        counts = _counts(packing)
        lacking = [(e, counts[p] - len(e.uids)) for p, e in enumerate(self.entries)]
        lacking = [(entry, missing) for entry, missing in lacking if missing > 0]
        objects, short = choosing.by_uid(scene) if lacking else {}, []
        for entry, missing in lacking:
            if entry.uids[0] in objects and most:
                short.append((entry, min(missing, most)))
                most -= short[-1][1]
        if not short:
            return True
        made = collections.make_copies(scene, [(objects[e.uids[0]], n) for e, n in short])
        for (entry, _), copies in zip(short, made, strict=True):
            mover = self.mover(objects[entry.uids[0]])
            entry.uids += [copy.session_uid for copy in copies]
            self._movers |= dict.fromkeys(entry.uids, mover)
        return most > 0

    def drop_spare_copies(self, scene: Any, packing: Packing) -> None:
        """Delete the copies that an earlier, fuller packing needed."""
        counts, spare = _counts(packing), set()
        for part, entry in enumerate(self.entries):
            spare.update(entry.uids[max(counts[part], 1) :])
            del entry.uids[max(counts[part], 1) :]
        if spare:
            collections.delete_copies(scene, [o for o in scene.objects if o.session_uid in spare])


def cage_spots(objects: list[Any], packing: Packing, frame: Floats) -> list[Spot]:
    """Return where `objects` go, which stand for the cages of `packing`."""
    poses = frame @ _in_row(packing, packing.cages)
    return [
        Spot(number, obj, poses[number], None, packing.cages[number].build)
        for number, obj in enumerate(objects)
    ]


def _resizing(scene: Any, packing: Packing) -> Glide:
    """Return the container's way from the sizes that it shows to those of `packing`."""
    walls, builds, shown = packing.container, packing.builds, container.shown(scene)
    ends = np.array(walls.fixed_sizes)
    starts = np.array(shown[1]) if shown and shown[0] == walls.shape else ends

    def resize(scene: Any, share: float) -> None:
        container.show(scene, walls.with_sizes(starts + share * (ends - starts)), builds)

    return resize


def _counts(packing: Packing) -> Counter[int]:
    return Counter(entry.part for entry in packing.placements) + Counter(
        entry.part for entry in packing.unplaced
    )


def _in_row(packing: Packing, placed: Sequence[Placement | Cage]) -> Floats:
    """Return the matrices of `placed`, with the builds laid side by side."""
    matrices = np.array([entry.matrix for entry in placed]).reshape(-1, 4, 4)
    builds = np.array([entry.build for entry in placed])
    matrices[:, 0, 3] += builds * container_row(packing.container, 2)
    return matrices


def _beside(packing: Packing, boxes: list[Floats]) -> Floats:
    """Return matrices that stand parts with these bounds in rows in front of the container."""
    matrices = np.tile(np.eye(4), (len(boxes), 1, 1))
    if not boxes:
        return matrices
    walls = packing.container
    low, high = container.bounds(walls)
    width = high[0] - low[0] + container_row(walls, packing.builds)
    lows, highs = np.array(boxes).swapaxes(0, 1)
    matrices[:, :3, 3] = low + in_rows(highs - lows, width) - lows
    return matrices
