"""Moving an object rigidly, with its scale, mirroring, deltas and parent left as they are.

Assigning `matrix_world` will not do: it rewrites the scale, and cannot hold shear.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from mathutils import Euler, Matrix

from ...solver.model.arrays import Floats, nearest_rotation, rigid_matrix, transformed
from . import rotations

# Relative. A parent whose axes differ by more than this would shear a child that turns.
EVEN_SCALE = 5e-7

# An object's properties by name, as plain lists.
Transform = dict[str, Any]


def matrix_of(matrix: Any) -> Floats:
    return np.array([row[:] for row in matrix])


def pose_of(obj: Any) -> Floats:
    """Return the rigid part of an object's world matrix."""
    return poses_of([obj])[0]


def poses_of(objects: list[Any]) -> Floats:
    """Return `pose_of` each object, (n, 4, 4)."""
    poses = np.array([matrix_of(obj.matrix_world) for obj in objects])
    poses[:, :3, :3] = rotations.rotation_of(poses)
    return poses


def inverse(pose: Floats) -> Floats:
    """Invert a rigid matrix."""
    back = pose[:3, :3].T
    return rigid_matrix(back, -back @ pose[:3, 3])


def rotation_path(mode: str) -> str:
    return f"rotation_{mode.lower() if mode in ('QUATERNION', 'AXIS_ANGLE') else 'euler'}"


def read(obj: Any) -> Transform:
    """Return all that a `Mover` may change."""
    path = rotation_path(obj.rotation_mode)
    transform = {"rotation_mode": obj.rotation_mode, "location": obj.location[:]}
    transform[path] = getattr(obj, path)[:]
    if obj.parent is not None:
        transform["matrix_parent_inverse"] = [row[:] for row in obj.matrix_parent_inverse]
    return transform


def write(obj: Any, transform: Transform) -> None:
    for path, value in transform.items():
        setattr(obj, path, Matrix(value) if path.startswith("matrix") else value)


class Mover:
    """Works out the transforms that give one object, or any copy of it, a pose in the world."""

    def __init__(self, obj: Any) -> None:
        self._delta_shift = np.array(obj.delta_location[:])
        self._to_local = np.eye(4)
        self._shears = False
        scale = np.array(obj.scale[:]) * obj.delta_scale[:]
        # The object's own rotation is to be `_before @ pose @ _after`.
        self._before = _delta_rotation(obj).T
        self._after = np.diag(np.sign(scale) * np.sign(scale).prod())
        if obj.parent is not None:
            self._allow_for_parent(obj)

    def transforms(self, poses: Floats, rotation_mode: str) -> list[Transform]:
        """Return the transform for each of `poses`, (n, 4, 4)."""
        if self._shears:
            inverses = (self._to_parent @ poses @ self._stretch).tolist()
            return [{"matrix_parent_inverse": each} for each in inverses]
        turns = rotations.in_mode(self._before @ poses[:, :3, :3] @ self._after, rotation_mode)
        locations = transformed(poses[:, :3, 3], self._to_local) - self._delta_shift
        path, pairs = rotation_path(rotation_mode), (locations.tolist(), turns.tolist())
        return [{"location": location, path: turn} for location, turn in zip(*pairs, strict=True)]

    def move(self, obj: Any, pose: Floats) -> None:
        write(obj, *self.transforms(pose[None], obj.rotation_mode))

    def _allow_for_parent(self, obj: Any) -> None:
        world, own = matrix_of(obj.matrix_world), matrix_of(obj.matrix_basis)
        parent_inverse = matrix_of(obj.matrix_parent_inverse)
        if obj.parent_type == "OBJECT":
            space = matrix_of(obj.parent.matrix_world) @ parent_inverse
        else:  # a bone or vertices, whose matrix Blender does not give
            space = world @ np.linalg.inv(own)
        self._to_local = np.linalg.inv(space)
        stretches = np.linalg.svd(space[:3, :3], compute_uv=False)
        self._shears = stretches[0] > stretches[2] * (1 + EVEN_SCALE)
        self._to_parent = parent_inverse @ self._to_local
        self._stretch = inverse(pose_of(obj)) @ space
        self._before = self._before @ nearest_rotation(space[:3, :3]).T
        self._after = self._after * np.sign(np.linalg.det(space))


def transforms_for(moves: Iterable[tuple[Mover, Any, Floats]]) -> Iterator[tuple[Any, Transform]]:
    """Yield each object with the transform for its pose. One mover's are worked out together."""
    by_mover = defaultdict(list)
    for mover, obj, pose in moves:
        by_mover[mover, obj.rotation_mode].append((obj, pose))
    for (mover, mode), own in by_mover.items():
        objects, poses = zip(*own, strict=True)
        yield from zip(objects, mover.transforms(np.array(poses), mode), strict=True)


def move_each(moves: Iterable[tuple[Mover, Any, Floats]]) -> None:
    for obj, transform in transforms_for(moves):
        write(obj, transform)


def mover_key(obj: Any) -> Any:
    """Return a key that is equal for objects which one `Mover` can serve."""
    if obj.parent is not None:
        return obj.session_uid
    deltas = obj.delta_location, obj.delta_rotation_euler, obj.delta_rotation_quaternion
    return obj.rotation_mode, obj.scale[:], obj.delta_scale[:], *(delta[:] for delta in deltas)


def _delta_rotation(obj: Any) -> Floats:
    mode = obj.rotation_mode
    if mode == "QUATERNION":
        return matrix_of(obj.delta_rotation_quaternion.normalized().to_matrix())
    if mode == "AXIS_ANGLE" or not any(obj.delta_rotation_euler):
        return np.eye(3)
    return matrix_of(Euler(obj.delta_rotation_euler, mode).to_matrix())
