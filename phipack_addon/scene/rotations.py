"""Rotations in 64 bits. mathutils has 32, and its Euler angles lose more near gimbal lock."""

import math
from itertools import permutations, product

import numpy as np

from ...solver.model.arrays import Floats, nearest_rotation

OPPOSITE = 1e-8  # the length of two unit vectors' sum, below which it has no direction
_SIGNED_AXES = [
    np.eye(3)[list(order)] * signs
    for order in permutations(range(3))
    for signs in product((1, -1), repeat=3)
]
QUARTER_TURNS = np.array([turn for turn in _SIGNED_AXES if np.linalg.det(turn) > 0])


def rotation_of(matrices: Floats) -> Floats:
    """Return the turn in `matrices`, (..., 4, 4), without their scale, shear and mirroring."""
    turns = nearest_rotation(matrices[..., :3, :3])
    return turns * np.sign(np.linalg.det(turns))[..., None, None]


def allowed_part(turn: Floats, mode: str, *, upright: bool = False) -> Floats:
    """Return as much of `turn`, (3, 3), as a rotation mode allows; `upright`, about Z alone.

    What is left over counts as shape. So linked duplicates that differ by an allowed turn have
    one shape, and are decomposed once.
    """
    if mode == "free" and not upright:
        return turn
    if mode == "90":
        turns = QUARTER_TURNS[QUARTER_TURNS[:, 2, 2] == 1] if upright else QUARTER_TURNS
        return turns[np.argmax((turns * turn).sum(axis=(1, 2)))]
    if mode in ("free", "z"):
        x, y = turn[:2, 0 if abs(turn[2, 0]) < 0.8 else 1]
        return np.array([[x, -y, 0], [y, x, 0], [0, 0, math.hypot(x, y)]]) / math.hypot(x, y)
    return np.eye(3)


def least_turn(start: Floats, end: Floats) -> Floats:
    """Return the least rotation, (3, 3), that takes one unit vector onto another."""
    halfway = start + end
    if np.linalg.norm(halfway) < OPPOSITE:
        halfway = np.cross(start, np.eye(3)[np.abs(start).argmin()])
    return _mirror(end) @ _mirror(halfway)


def _mirror(normal: Floats) -> Floats:
    return np.eye(3) - 2 * np.outer(normal, normal) / (normal @ normal)


def euler_angles(turns: Floats, order: str) -> Floats:
    """Return the angles about X, Y and Z that make `turns`, (n, 3, 3), in `order`, as "XYZ"."""
    m = turns.transpose(1, 2, 0)
    i, j, k = ("XYZ".index(axis) for axis in order)
    angles = np.empty((len(turns), 3))
    angles[:, k] = np.arctan2(m[j, i], m[i, i])
    cos, sin = np.cos(angles[:, k]), np.sin(angles[:, k])
    # The other two are found with the last taken out, so they make up for its error.
    angles[:, j] = np.arctan2(-m[k, i], cos * m[i, i] + sin * m[j, i])
    angles[:, i] = np.arctan2(sin * m[i, k] - cos * m[j, k], cos * m[j, j] - sin * m[i, j])
    return angles if (j - i) % 3 == 1 else -angles


def quaternions(turns: Floats) -> Floats:
    """Return (w, x, y, z) with w ≥ 0, each from the best conditioned of four formulas."""
    (a, b, c), (d, e, f), (g, h, i) = turns.transpose(1, 2, 0)
    formulas = np.array(
        [
            [1 + a + e + i, h - f, c - g, d - b],
            [h - f, 1 + a - e - i, b + d, c + g],
            [c - g, b + d, 1 - a + e - i, f + h],
            [d - b, c + g, f + h, 1 - a - e + i],
        ]
    )
    rows = formulas[formulas.diagonal().argmax(axis=1), :, np.arange(len(turns))]
    return rows / np.copysign(np.linalg.norm(rows, axis=1, keepdims=True), rows[:, :1])


def axis_angles(turns: Floats) -> Floats:
    """Return (angle, x, y, z). No turn at all is about Y, as in Blender."""
    cosines, axes = np.hsplit(quaternions(turns), [1])
    sines = np.linalg.norm(axes, axis=1, keepdims=True)
    axes = np.where(sines > 0, axes / np.maximum(sines, 1e-300), [0.0, 1.0, 0.0])
    return np.hstack([2 * np.arctan2(sines, cosines), axes])


def in_mode(turns: Floats, mode: str) -> Floats:
    """Return `turns` as an object with this `rotation_mode` holds them."""
    if mode == "QUATERNION":
        return quaternions(turns)
    return axis_angles(turns) if mode == "AXIS_ANGLE" else euler_angles(turns, mode)
