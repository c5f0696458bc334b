"""The frames between two packings. They are for the eye alone: parts pass through each other."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...solver.model.arrays import Floats, Ints
from . import rotations

# In radians, and relative to the longest way. A body that moves less than this is left alone.
UNSEEN = 1e-4


def eased(share: float) -> float:
    """Return how far along a glide is after `share` of its time: it starts and ends gently."""
    return share * share * (3 - 2 * share)


class Paths:
    """The shortest ways from poses to others, (n, 4, 4).

    Each body turns about its own middle, (n, 3) in its frame, as its origin may be far off.
    """

    def __init__(self, starts: Floats, ends: Floats, middles: Floats) -> None:
        self._starts, self._middles = starts, middles
        turns = starts[:, :3, :3].transpose(0, 2, 1) @ ends[:, :3, :3]
        angles_and_axes = rotations.axis_angles(turns)
        self._angles = angles_and_axes[:, 0, None, None]
        self._crossing = np.cross(np.eye(3), angles_and_axes[:, None, 1:])
        self._from = self._turned_middles(starts) + starts[:, :3, 3]
        self._way = self._turned_middles(ends) + ends[:, :3, 3] - self._from

    def moving(self) -> Ints:
        """Return the numbers of the bodies that can be seen to move."""
        lengths = np.linalg.norm(self._way, axis=1)
        is_shifted = lengths > UNSEEN * lengths.max(initial=0)
        return np.flatnonzero(is_shifted | (self._angles.ravel() > UNSEEN))

    def poses(self, share: float) -> Floats:
        """Return the poses, (n, 4, 4), after `share` of the way. The turn is Rodrigues'."""
        angles, crossing = share * self._angles, self._crossing
        turns = np.eye(3) + np.sin(angles) * crossing + (1 - np.cos(angles)) * crossing @ crossing
        poses = self._starts.copy()
        poses[:, :3, :3] = self._starts[:, :3, :3] @ turns
        poses[:, :3, 3] = self._from + share * self._way - self._turned_middles(poses)
        return poses

    def _turned_middles(self, poses: Floats) -> Floats:
        return (poses[:, :3, :3] * self._middles[:, None]).sum(axis=2)


# Takes the scene and a share of the way, from 0 to 1, and shows that frame.
Glide = Callable[[Any, float], None]
