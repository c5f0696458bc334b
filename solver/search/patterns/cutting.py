"""What tiles and blocks share: a box is cut into smaller ones, which lie a gap apart."""

from collections.abc import Iterable

from ...model.arrays import Floats, Ints
from ...model.packing import Pull
from ...model.problem import Problem, Walls
from ...model.progress import Found


def can_be_cut(problem: Problem) -> bool:
    is_plain = problem.walls == Walls.BOX and not problem.obstacles
    return is_plain and not any(any(shape.held) for shape in problem.shapes)


def way_out(
    corners: Floats, members: Iterable[Ints], blocks: Iterable[Found]
) -> tuple[Pull, ...] | None:
    """The blocks fly apart, and then each comes apart in its own way, if all of them have one.

    `corners`, (n, 3), are those of each body's block. `members` gives the bodies of the whole that
    a block's stand for, or -1.
    """
    pulls = [Pull(tuple(range(len(corners))), tuple(map(tuple, corners.tolist())))]
    for bodies, block in zip(members, blocks, strict=True):
        if block.way_out is None:
            return None
        for pull in block.way_out:
            moving = bodies[list(pull.moving)].tolist()
            kept = [each for each in zip(moving, pull.velocities, strict=True) if each[0] >= 0]
            if kept:
                pulls.append(Pull(*zip(*kept, strict=True)))
    return tuple(pulls)
