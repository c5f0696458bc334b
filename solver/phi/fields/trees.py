"""Sorts things in space into a balanced tree, whose shape follows from their number alone."""

import numpy as np

from ...model.arrays import Floats, Ints
from ..compiler import inner, kernel

# Triangles in a leaf, at most.
LEAF = 4


def tree_order(centres: Floats, leaves: int, unit: int = 1) -> Ints:
    """Return an order of `centres`, (n, 3), in which each leaf is a run of whole `unit`s."""
    order = np.arange(len(centres), dtype=np.int64)
    _halve(np.ascontiguousarray(centres.T), order, leaves, unit)
    return order


def tree_of(vertices: Floats, faces: Ints) -> tuple[Ints, Floats]:
    """Return `faces` in the order of the leaves, and each node's middle and half sides."""
    a, b, c = (vertices[faces[:, k]] for k in range(3))
    low, high = np.minimum(np.minimum(a, b), c), np.maximum(np.maximum(a, b), c)
    leaves = 1 << ((len(faces) - 1) // LEAF).bit_length()
    order = tree_order(low + high, leaves)
    firsts = np.arange(leaves, dtype=np.int64) * len(faces) // leaves
    low, high = np.minimum.reduceat(low[order], firsts), np.maximum.reduceat(high[order], firsts)
    levels = [np.hstack([low + high, high - low]) / 2]
    while len(low) > 1:
        low, high = np.minimum(low[::2], low[1::2]), np.maximum(high[::2], high[1::2])
        levels.append(np.hstack([low + high, high - low]) / 2)
    return faces[order], np.vstack(levels[::-1]).astype(np.float32)


@kernel
def _halve(centres: Floats, order: Ints, leaves: int, unit: int) -> None:
    units, nodes = len(order) // unit, 1
    while nodes < leaves:
        for node in range(nodes):
            first, end = node * units // nodes * unit, (node + 1) * units // nodes * unit
            middle = (2 * node + 1) * units // (2 * nodes) * unit
            longest, widest = 0, -1.0
            for axis in range(3):
                low, high = np.inf, -np.inf
                for k in range(first, end):
                    low, high = (
                        min(low, centres[axis, order[k]]),
                        max(high, centres[axis, order[k]]),
                    )
                if high - low > widest:
                    longest, widest = axis, high - low
            _select(centres[longest], order, first, end - 1, middle)
        nodes *= 2


@inner
def _select(keys: Floats, order: Ints, first: int, last: int, rank: int) -> None:
    """Hoare's selection: the lesser keys come before `rank`."""
    while first < last:
        pivot, i, j = keys[order[(first + last) // 2]], first, last
        while i <= j:
            while keys[order[i]] < pivot:
                i += 1
            while keys[order[j]] > pivot:
                j -= 1
            if i <= j:
                order[i], order[j], i, j = order[j], order[i], i + 1, j - 1
        first, last = (first, j) if rank <= j else (i, last) if rank >= i else (rank, rank)
