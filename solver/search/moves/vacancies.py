"""Where in a soft layout a lifted part might go."""

import math
from typing import NamedTuple

import numpy as np

from ...model.arrays import Floats
from ...model.problem import Spin
from ...phi.confines import spare_heat
from ...phi.vectors import Record
from ..relax.soft import SoftWorld
from .columns import RUN
from .crowding import Crowding, Region
from .probes import stand_in_for
from .proposals import NO_POSE, POSE, REQUEST, Board, propose, seed_proposals
from .stamps import TIERS, stamp

# In the kernels' units of work.
PRICING_WORK, ROTATION_WORK, BATCH_WORK = 100, 3, 0.04
# Along each axis: all three leave room for the probes, under `NO_POSE`.
MOST_BIAS = 8000
ANYWHERE = 1e9


class Wish(NamedTuple):
    """What is asked of a seat."""

    middle: Floats = np.zeros(3)
    spread: float = ANYWHERE  # the body's origin is at most this far from `middle`, along each axis
    novelty: float = 0.0  # at least this share of the body leaves its old place
    firm_tiers: int = TIERS  # bodies of the later, smaller tiers are expected to make way
    pull: Floats | None = None  # the cost of each part size along each axis, for each probe
    pull_from: float = -math.inf  # lower places are no better
    aligned_share: float | None = None  # of the rotations that are tried, if not the usual
    effort: float = 1.0  # the share of the usual rotations that are tried
    dearest: float = math.inf  # the most that a pose may cost, for each probe
    room: Floats | None = None  # (3,): the body should lie so that it is no larger than this


class Vacancies(Crowding):
    """The crowding of a world, and the search of it for seats."""

    def __init__(
        self, world: SoftWorld, rng: np.random.Generator, region: Region | None = None
    ) -> None:
        self._rng, self._requests = rng, np.zeros(1, REQUEST)
        self._found = np.zeros(world.config.finalists + 1, POSE)
        seed_proposals(int(rng.integers(2**31)))
        super().__init__(world, region)

    def rebuild(self) -> None:
        super().rebuild()
        config, count, longest = self._world.config, self.cells.shape[1], len(self.centres[2])
        usual = count / longest / config.usual_columns
        self._columns = int(config.columns * np.clip(usual, 1, config.most_columns_factor))
        self._board = Board(
            self.grids,
            self.costs(TIERS),
            np.zeros(count, np.int16),
            np.zeros((3, longest + RUN), np.int64),
            np.zeros(longest + 2 * RUN, np.uint16),
            np.zeros((2, 3), np.int64),
        )

    def poses_for(self, body: int, wish: Wish) -> list[Record]:
        """Return a few little crowded poses, best first. They hold until the next call."""
        world, config, board = self._world, self._world.config, self._board
        shape = world.problem.shapes[world.problem.shape_of[body]]
        turns, probes, offsets = stand_in_for(shape, config)
        aligned = config.aligned_share if wish.aligned_share is None else wish.aligned_share
        if wish.aligned_share is None and self._rng.random() < config.borrowed_frames:
            turns = self._like_a_neighbour(body, turns, wish)
        if wish.room is not None:
            few = _fitting_best(shape.orientations, probes, wish.room, config.span_leeway)
            if len(few) < len(shape.orientations):
                turns, aligned = np.resize(few, (config.rotations, 3, 3)), 1.0
        self.costs(wish.firm_tiers)
        self._set_biases(wish, len(offsets))
        rotations = math.ceil(wish.effort * config.rotations)
        self._requests[0] = (
            wish.middle, wish.spread, wish.novelty, self.home_mark,
            min(wish.dearest * len(offsets), NO_POSE), config.optimism, config.worth_a_walk,
            aligned, rotations, self._columns, int(wish.effort * config.climbs), 0,
        )  # fmt: skip
        tilt = math.cos(shape.tilt[1]) - 1e-9, math.cos(shape.tilt[0]) + 1e-9
        homes = self.homes_of(body) if wish.novelty else []
        for home in homes:
            stamp(home, 1, board.home)
        propose(
            board, self._requests, world.bodies, body, turns.reshape(-1, 9), probes, offsets, tilt,
            self._found,
        )  # fmt: skip
        for home in homes:
            stamp(home, -1, board.home)
        scanning = BATCH_WORK * int(self._requests[0]["batches"])
        world.settings["work"] += int(ROTATION_WORK * rotations + scanning) + PRICING_WORK
        found = [self._found[k] for k in range(config.finalists)]
        return sorted((pose for pose in found if pose["is_found"]), key=lambda pose: pose["cost"])

    def _set_biases(self, wish: Wish, probes: int) -> None:
        world, biases, pull = self._world, self._board.biases, wish.pull
        if pull is None and not world.problem.heat:
            biases.fill(0)
            return
        for own, axis in enumerate(self.axes):
            at = self.centres[own]
            bias = (0.0 if pull is None else pull[axis]) * np.maximum(at, wish.pull_from)
            if axis == 2 and world.problem.heat:
                spare = spare_heat(world.problem, world.confines, world.bodies, world.size, at)
                bias = bias - world.config.heat_bias * spare
            biases[own, : len(at)] = np.minimum((bias - bias.min()) * probes, MOST_BIAS)

    def _like_a_neighbour(self, body: int, turns: Floats, wish: Wish) -> Floats:
        """Return `turns`, squared to a part near the wished place and not to the container."""
        world = self._world
        shape = world.problem.shapes[world.problem.shape_of[body]]
        if shape.spin == Spin.NONE or shape.spin != Spin.FREE and not world.problem.planar:
            return turns
        apart, reach = world.positions - wish.middle, wish.spread + world.bodies["radius"][:-1]
        is_near = np.sqrt(np.einsum("ij,ij->i", apart, apart)) < reach
        is_near[body] = False
        if not len(near := np.flatnonzero(is_near)):
            return turns
        other = int(near[int(self._rng.random() * len(near))])
        own_frame = world.problem.shapes[world.problem.shape_of[other]].orientations[0]
        return world.poses[other, 3:].reshape(3, 3) @ own_frame.T @ turns


def _fitting_best(turns: Floats, probes: Floats, room: Floats, leeway: float) -> Floats:
    """Return the `turns` with which the `probes` fit in `room`, or else stick out least."""
    excess = np.log(np.maximum(np.ptp(turns @ probes, axis=2) / room, 1.0)).sum(1)
    return turns[excess <= excess.min() + leeway]
