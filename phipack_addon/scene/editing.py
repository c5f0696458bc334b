"""One run's changes to a scene, from its first packing until they are kept or taken back."""

from typing import Any

import bpy
import numpy as np

from ...solver.model.arrays import Floats, rigid_matrix
from ...solver.model.packing import Packing
from . import cages, choosing, collections, container, history, homes, mesh_walls, transforms
from .before import CagesBefore, ContainerBefore
from .display import Display, Spot, frame_of
from .geometry import read_bodies
from .gliding import Glide
from .planning import ScenePlan, bounds_of
from .rules import Rules
from .survey import misplaced

# Each of these takes about 15 ms. A very large job does more, to keep within the most frames.
VERIFIED_IN_A_FRAME, CORNERS_IN_A_FRAME = 60, 600_000  # objects, and their faces' corners
COPIES_IN_A_FRAME = 40
MOST_COPYING_FRAMES, MOST_VERIFYING_FRAMES = 10, 100


class Edit:
    """Holds uids and plain values only, and is handed the view layer at each call."""

    def __init__(self, layer: Any, plan: ScenePlan, rules: Rules, frame: Floats) -> None:
        scene = layer.id_data
        layer.update()
        objects = choosing.by_uid(scene)
        moved = [objects[uid] for uid in plan.standing if uid in objects]
        self._plan, self._frame, self._display = plan, frame, Display(plan.entries)
        self._transforms = {obj.session_uid: transforms.read(obj) for obj in moved}
        self._builds = collections.builds_by_uid(scene)
        self._home_count = len(scene.phipack.homes)
        self._saved_uids = 0
        self._unverified: list[int] = []  # uids
        self._corners: dict[int, int] = {}  # of the faces, by uid
        self._wrong: list[int] = []
        self._note_last_run(scene)
        self._before = ContainerBefore(scene, rules.container), CagesBefore(scene)
        self._retired = _retire_copies(scene, moved)
        homes.remember(scene, moved)
        history.clear(scene, rules.to_text())
        self._container_matrix = None

    def show(self, layer: Any, packing: Packing) -> list[Spot]:
        scene = layer.id_data
        self._follow_container(layer, packing)
        spots = self._display.show(scene, packing, self._frame)
        self._save_new_copies(scene)
        return spots

    def make_some_copies(self, layer: Any, packing: Packing) -> bool:
        """Make a frame's worth of the copies that `packing` needs. Tell whether that was all."""
        most = max(COPIES_IN_A_FRAME, len(packing.placements) // MOST_COPYING_FRAMES)
        has_all = self._display.make_copies(layer.id_data, packing, most)
        self._save_new_copies(layer.id_data)
        return has_all

    def glide_to(self, layer: Any, packing: Packing) -> Glide:
        self._follow_container(layer, packing)
        glide = self._display.glide_to(layer.id_data, packing, self._frame)
        self._save_new_copies(layer.id_data)
        return glide

    def show_last(self, layer: Any, packing: Packing) -> None:
        """Show the packing that is to be kept."""
        layer.update()
        self._display = Display(self._plan.entries)  # a parent may have moved since the start
        self._display.drop_spare_copies(layer.id_data, packing)
        corners = [
            sum(len(surface.corner_vertices) for surface in body.shape.surfaces)
            for body in self._plan.bodies
        ]
        self._corners = {s.obj.session_uid: corners[s.part] for s in self.show(layer, packing)}
        self._unverified, self._wrong = list(self._corners), []

    def verify_some(self, layer: Any, packing: Packing) -> bool:
        """Do a frame's worth of the work of `keep`. Return whether there was any left."""
        if not self._unverified:
            return False
        costs = np.cumsum([self._corners[uid] for uid in self._unverified[:VERIFIED_IN_A_FRAME]])
        least = max(len(self._corners) // MOST_VERIFYING_FRAMES, 1)
        self._verify(layer, packing, max(int(costs.searchsorted(CORNERS_IN_A_FRAME)), least))
        return True

    def keep(self, layer: Any, packing: Packing, lattices: list[cages.Lattice]) -> list[str]:
        """Verify what `show_last` showed, as Blender holds it. Returns warnings."""
        scene = layer.id_data
        cages.furnish(scene, lattices)
        self._verify(layer, packing, len(self._unverified))
        objects = choosing.by_uid(scene)
        wrong = [objects[uid] for uid in self._wrong if uid in objects]
        if wrong:
            self._set_aside(layer, packing, wrong)
        self.let_go(scene)
        warnings = [
            f'"{obj.name}" changed during the run, so it is set beside the container. Pack again.'
            for obj in wrong
        ]
        if deleted := sum(uid not in objects for entry in self._plan.entries for uid in entry.uids):
            count = "A part was" if deleted == 1 else f"{deleted} parts were"
            warnings.append(f"{count} deleted during the run.")
        return warnings + mesh_walls.changes(scene, packing.container)

    def let_go(self, scene: Any) -> None:
        """Leave the scene as it now is, for good."""
        bpy.data.batch_remove([obj for obj in bpy.data.objects if obj.session_uid in self._retired])
        collections.remove_empty(scene)

    def take_back(self, layer: Any) -> None:
        scene = layer.id_data
        objects = choosing.by_uid(scene)
        ours = {uid for entry in self._plan.entries for uid in entry.uids} & objects.keys()
        collections.delete_copies(scene, [objects[uid] for uid in ours - self._transforms.keys()])
        _recall_copies(scene, self._retired)
        kept = {uid: objects[uid] for uid in self._transforms if uid in objects}
        for uid, obj in kept.items():
            transforms.write(obj, self._transforms[uid])
        collections.sort_into_builds(scene, {o: self._builds.get(uid) for uid, o in kept.items()})
        for before in self._before:
            before.put_back(scene)
        collections.remove_empty(scene)
        for index in reversed(range(self._home_count, len(scene.phipack.homes))):
            scene.phipack.homes.remove(index)
        self._restore_last_run(scene)
        layer.update()

    def _verify(self, layer: Any, packing: Packing, count: int) -> None:
        uids, self._unverified = set(self._unverified[:count]), self._unverified[count:]
        spots = self._display.spots(layer.id_data, packing, self._frame)
        moved = [
            (s.obj, self._plan.bodies[s.part], s.pose) for s in spots if s.obj.session_uid in uids
        ]
        self._wrong += [obj.session_uid for obj in misplaced(layer, moved)] if moved else []

    def _save_new_copies(self, scene: Any) -> None:
        if (count := sum(len(entry.uids) for entry in self._plan.entries)) != self._saved_uids:
            history.save_entries(scene, scene.phipack.last_run.parts, self._plan.entries)
            self._saved_uids = count

    def _follow_container(self, layer: Any, packing: Packing) -> None:
        """Put the container at the run's frame, unless the user has moved it somewhere else."""
        obj = container.find(layer.id_data)
        if obj is None or self._container_matrix is None:
            walls = packing.container
            is_users = mesh_walls.object_of(layer.id_data, walls) is not None
            obj = container.show(layer.id_data, walls)
            layer.update()
            if is_users:
                self._frame = frame_of(layer.id_data)
            elif not np.array_equal(transforms.pose_of(obj), self._frame):
                transforms.Mover(obj).move(obj, self._frame)
                layer.update()
        elif obj.matrix_world != self._container_matrix:
            self._frame = frame_of(layer.id_data)
        self._container_matrix = obj.matrix_world.copy()

    def _set_aside(self, layer: Any, packing: Packing, wrong: list[Any]) -> None:
        """A changed part may have outgrown its bounds, so each is given room by its new size."""
        uids = frozenset(obj.session_uid for obj in wrong)
        entry_of = {uid: entry for entry in self._plan.entries for uid in entry.uids}
        for body in read_bodies(layer, wrong):
            if body.shape.surfaces:
                entry = entry_of[body.uid]
                origin = body.pose @ rigid_matrix(entry.turn.T, np.zeros(3))
                points = np.vstack([body.shape.seen_from(origin).mesh()[0], entry.bounds])
                entry.bounds = bounds_of(points)
        self._display.move(self._display.spots(layer.id_data, packing, self._frame, uids))
        layer.update()

    def _note_last_run(self, scene: Any) -> None:
        saved = scene.phipack.last_run
        readable = saved.version <= history.FORMAT_VERSION
        entries = history.load_entries(saved.parts) if readable else []
        self._last_run = saved.rules, entries, history.steps_of(scene) * readable, saved.shown

    def _restore_last_run(self, scene: Any) -> None:
        rules, entries, steps, shown = self._last_run
        history.clear(scene, rules)
        history.save_entries(scene, scene.phipack.last_run.parts, entries)
        for step in steps:
            history.append(scene, step)
        scene.phipack.last_run.shown = shown


def _retire_copies(scene: Any, moved: list[Any]) -> dict[int, list[int]]:
    """Unlink the parts' earlier copies, and return the collections that each was in, by uid."""
    copies, staying = choosing.copies_by_source(scene), set(moved)
    earlier = [copy for obj in moved for copy in copies.get(obj, ()) if copy not in staying]
    leaving = set(collections.with_copied_children(scene, earlier))
    retired: dict[int, list[int]] = {obj.session_uid: [] for obj in leaving}
    for collection in (scene.collection, *scene.collection.children_recursive):
        for obj in leaving.intersection(collection.objects):
            retired[obj.session_uid].append(collection.session_uid)
            collection.objects.unlink(obj)
    return retired


def _recall_copies(scene: Any, retired: dict[int, list[int]]) -> None:
    holders = {holder.session_uid: holder for holder in scene.collection.children_recursive}
    for obj in [obj for obj in bpy.data.objects if obj.session_uid in retired]:
        found = [holders[uid] for uid in retired[obj.session_uid] if uid in holders]
        for collection in found or [scene.collection]:
            collection.objects.link(obj)
