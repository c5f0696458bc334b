"""The start of a large job: a heap that grows from one side, always where it is lowest."""

import numpy as np

from ...model.arrays import Floats
from ..relax.soft import SoftWorld
from .seating import largest_first, seat_all
from .vacancies import Vacancies, Wish


def heap_up(world: SoftWorld, rng: np.random.Generator, axis: int, wish: Wish) -> None:
    """Seat everyone, a handful at a time, each handful in the lowest column along `axis`.

    So a seat is looked for in a small grid, however many bodies there are. The pull ends a little
    under the heap's level: from far above, a deep place would be worth any overlap.
    """
    config, order = world.config, largest_first(world, world.everyone, rng)
    world.lift(order)
    lows, highs = _columns(world, axis)
    levels, reach = rng.random(len(lows)) * config.cell, world.radii[order].max()
    for end in range(0, len(order), config.handful):
        column, handful = levels.argmin(), order[end : end + config.handful]
        margin = config.column_overlap * world.radii[handful].max()
        low, high = lows[column] - margin, highs[column] + margin
        high[axis] = levels[column] + config.column_headroom * reach
        pulled = wish._replace(pull_from=levels[column] - config.pull_depth)
        seat_all(world, handful, Vacancies(world, rng, (low, high)), pulled)
        seated = world.positions[order[: end + config.handful]]
        is_inside = ((seated >= lows[column]) & (seated <= highs[column])).all(1)
        heights = seated[is_inside, axis] if is_inside.any() else np.array([high[axis]])
        levels[column] = max(levels[column], np.sort(heights)[-config.handful :].mean())


def _columns(world: SoftWorld, axis: int) -> tuple[Floats, Floats]:
    """Return the low and high corners, (k, 3), of columns that each have room for any body."""
    problem, (low, high) = world.problem, world.problem.bounds(world.size)
    width = max(world.config.column_width, 3 * world.radii.max())
    counts = np.maximum((high - low) // width, 1).astype(int)
    counts[axis] = 1
    sides = (high - low) / counts
    lows = low + np.indices(tuple(counts)).reshape(3, -1).T * sides
    from_middle = np.linalg.norm((lows + sides / 2)[:, problem.centred], axis=1)
    lows = lows[from_middle <= world.size[0]]
    return lows, lows + sides
