"""The triangles of objects as Blender evaluates them, with modifiers, children and instances."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import bpy
import numpy as np

from ...solver.model.arrays import Floats, Ints, rigid_matrix, transformed
from .choosing import Families
from .rotations import rotation_of
from .transforms import matrix_of

# Relative to a shape's size. A boolean that is evaluated again differs by less than this.
SAME_OUTLINE = 2e-5
_DIRECTIONS = np.random.default_rng(0).normal(size=(24, 3))


@dataclass(frozen=True, eq=False)
class Surface:
    """One evaluated mesh, in its own coordinates, as the arrays that Blender copies in bulk."""

    vertices: Floats
    corner_vertices: Ints
    corners: Ints  # (m, 3): of each triangle. There are none if every face is a triangle

    @property
    def faces(self) -> Ints:
        if len(self.corners):
            return self.corner_vertices.take(self.corners)
        return self.corner_vertices.reshape(-1, 3)

    @cached_property
    def key(self) -> bytes:
        digest = hashlib.sha1(self.vertices.data)
        digest.update(self.corners.data)
        digest.update(self.corner_vertices.data)
        return digest.digest()


@dataclass(frozen=True, eq=False)
class Shape:
    """Surfaces, each placed by one of `matrices`, (k, 4, 4), which may scale and mirror."""

    surfaces: tuple[Surface, ...]
    matrices: Floats

    def seen_from(self, pose: Floats) -> Shape:
        matrices = self.matrices.copy()
        matrices[:, :3, 3] -= pose[:3, 3]  # first, so that the object's own origin is exactly 0
        matrices[:, :3] = pose[:3, :3].T @ matrices[:, :3]
        return Shape(self.surfaces, matrices)

    def mesh(self) -> tuple[Floats, Ints]:
        vertices, faces, count = [], [], 0
        for surface, matrix in zip(self.surfaces, self.matrices, strict=True):
            mirrored = np.cross(matrix[0, :3], matrix[1, :3]) @ matrix[2, :3] < 0
            vertices.append(transformed(surface.vertices, matrix))
            faces.append(surface.faces[:, :: -1 if mirrored else 1] + count)
            count += len(surface.vertices)
        return np.concatenate(vertices), np.concatenate(faces)

    def matches(self, other: Shape, rounding: float, reach: float) -> bool:
        """Say if both are one shape, but for relative `rounding` of coordinates up to `reach`."""
        if [s.key for s in self.surfaces] != [s.key for s in other.surfaces]:
            return False
        scales = np.abs(self.matrices[:, :3]).max(axis=1, keepdims=True)
        scales[..., 3] += reach
        return bool((np.abs(self.matrices - other.matrices)[:, :3] <= rounding * scales).all())

    def resembles(self, other: Shape, slack: float) -> bool:
        """Compare outlines and areas, for meshes that Blender builds anew whenever they move."""
        if not (self.surfaces and other.surfaces):
            return False
        return resemble(self.mesh(), other.mesh(), slack)


def resemble(one: tuple[Floats, Ints], other: tuple[Floats, Ints], slack: float) -> bool:
    """Say if two meshes have the same outline and area, give or take the length `slack`."""
    mine, theirs = _signature(*one), _signature(*other)
    return bool(np.abs(mine - theirs).max() <= SAME_OUTLINE * mine[-1] + slack)


def _signature(vertices: Floats, faces: Ints) -> Floats:
    a, b, c = vertices[faces.T]
    area = np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2
    return np.array([*((vertices @ way).max() for way in _DIRECTIONS), np.sqrt(area)])


@dataclass(frozen=True, eq=False)
class Body:
    """An object and all that moves with it, copied out of the scene so any thread may read it."""

    uid: int
    name: str
    pose: Floats  # the rigid part of its world matrix
    shape: Shape  # in the world
    is_plain: bool  # a lone mesh, whose shape cannot depend on where it stands
    reach: float  # the largest coordinate elsewhere in the scene whose rounding affects it


def read_bodies(layer: Any, roots: Sequence[Any], *, with_children: bool = True) -> list[Body]:
    """Read `roots` from a view layer. One that is hidden or has no faces gets no surfaces."""
    layer.update()
    families = Families(layer.id_data)
    members = [families.of(root) if with_children else [root] for root in roots]
    # Children that are not rendered, such as a boolean's cutter, are no part of the shape.
    owner = {
        member: index
        for index, family in enumerate(members)
        for member in family
        if member == family[0] or not member.hide_render
    }
    shapes = shapes_of(layer.depsgraph, owner, len(roots))
    worlds = np.array([matrix_of(root.matrix_world) for root in roots]).reshape(-1, 4, 4)
    bodies = []
    for family, shape, world, turn in zip(
        members, shapes, worlds, rotation_of(worlds), strict=True
    ):
        root, plain = family[0], _is_plain(family)
        reach = _parent_reach(root)
        if not plain:
            reach = max(reach, np.abs(shape.matrices[:, :3, 3]).max(initial=0.0))
        pose = rigid_matrix(turn, world[:3, 3])
        bodies.append(Body(root.session_uid, root.name, pose, shape, plain, float(reach)))
    return bodies


def new_mesh(name: str, vertices: Floats, faces: Ints) -> Any:
    """Return a new mesh of Blender's, flat shaded, with these triangles."""
    mesh = bpy.data.meshes.new(name)
    mesh.vertices.add(len(vertices))
    mesh.loops.add(faces.size)
    mesh.polygons.add(len(faces))
    mesh.vertices.foreach_set("co", vertices.astype(np.float32).ravel())
    mesh.loops.foreach_set("vertex_index", faces.astype(np.int32).ravel())
    mesh.polygons.foreach_set("loop_start", np.arange(0, faces.size, 3, dtype=np.int32))
    mesh.update(calc_edges=True)
    mesh.validate()  # a face that repeats a vertex can crash Blender's tools
    mesh.shade_flat()
    return mesh


def _is_plain(family: list[Any]) -> bool:
    root = family[0]
    lone_mesh = len(family) == 1 and root.type == "MESH" and not root.is_instancer
    keys = lone_mesh and root.data.shape_keys
    return lone_mesh and not root.modifiers and not (keys and keys.animation_data)


def _parent_reach(obj: Any) -> float:
    if obj.parent is None:
        return 0.0
    parent = obj.parent.matrix_world
    return max(parent.translation.length, (parent @ obj.matrix_parent_inverse).translation.length)


def shapes_of(depsgraph: Any, owner: dict[Any, int], count: int) -> list[Shape]:
    """Return `count` shapes in the world. `owner` gives the number that each object is part of."""
    surfaces: list[list[Surface]] = [[] for _ in range(count)]
    matrices: list[list[Floats]] = [[] for _ in range(count)]
    known: dict[int, Surface] = {}
    for instance in depsgraph.object_instances:
        obj = instance.object
        index = owner.get((instance.parent if instance.is_instance else obj).original)
        # Curves and text come a second time, as instances of a mesh.
        if index is None or obj.type != "MESH" or not instance.show_self:
            continue
        if (address := obj.data.as_pointer()) not in known:
            known[address] = _surface(obj)
        if len(known[address].corner_vertices):
            surfaces[index].append(known[address])
            matrices[index].append(matrix_of(instance.matrix_world))
    return [
        Shape(tuple(found), np.array(placed).reshape(-1, 4, 4))
        for found, placed in zip(surfaces, matrices, strict=True)
    ]


def _surface(obj: Any) -> Surface:
    # A mesh in Edit Mode has no arrays until it is converted.
    mesh = obj.to_mesh() if obj.data.is_editmode or not len(obj.data.vertices) else obj.data
    vertices = np.empty((len(mesh.vertices), 3), np.float32)
    corner_vertices, corners = np.empty(len(mesh.loops), np.int32), np.empty((0, 3), np.uint32)
    if len(corner_vertices) != 3 * len(mesh.polygons):
        # With any other types, or a triangle's own vertices, this takes 15 times as long.
        corners = np.empty((len(mesh.loop_triangles), 3), np.uint32)
        mesh.loop_triangles.foreach_get("loops", corners.ravel())
    if len(corner_vertices):
        mesh.attributes["position"].data.foreach_get("vector", vertices.ravel())
        if (attribute := mesh.attributes.get(".corner_vert")) is not None:
            attribute.data.foreach_get("value", corner_vertices)
        else:
            mesh.loops.foreach_get("vertex_index", corner_vertices)
    obj.to_mesh_clear()
    return Surface(vertices, corner_vertices, corners)
