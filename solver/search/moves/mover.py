"""The moves between local minima: lift a few parts, seat them elsewhere, relax, keep or undo."""

import math
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from ...model.arrays import Floats, Ints
from ...runtime.ledger import Tally
from ..relax.soft import Bodies, SoftWorld
from ..slices import Move
from .crowding import Region
from .seating import seat, seat_all
from .stamps import TIERS
from .traps import is_trapped, tangled
from .vacancies import ANYWHERE, Vacancies, Wish


class Mover:
    """Anneals a world: all of it with its container, or the `movable` bodies within `region`."""

    def __init__(
        self,
        world: SoftWorld,
        rng: np.random.Generator,
        movable: Ints | None = None,
        region: Region | None = None,
    ) -> None:
        self._world, self._rng, self._active, self._config = world, rng, movable, world.config
        self._movable = world.everyone if movable is None else movable
        self._is_movable = np.isin(world.everyone_by_number, self._movable)
        self._move_odds = np.cumsum([odds for _, odds in self._config.move_odds])
        self.tallies: dict[str, Tally] = {}
        self.good_moves: list[Move] = []
        self._allowance = 0.0  # the energy that the present move's seats may still cost
        self._freed = 0.0  # the energy that its parts had where they were
        self._dearest = math.inf if world.problem.heat else self._config.dearest_probe
        self._relax_all()
        self._vacancies = Vacancies(world, rng, region)

    def settle(self) -> None:
        """Let the whole catch up with the moves, and with a change of pressure."""
        self._relax_all()
        self._vacancies.keep()

    def untangle(self) -> None:
        """Move the parts that pressure has pushed through others, whatever that costs."""
        if len(bodies := tangled(self._world, self._movable)):
            for body in bodies.tolist():
                self._vacancies.lift(body)
            seat_all(self._world, bodies, self._vacancies, Wish(novelty=self._config.retry_novelty))
            self.settle()

    def step(self, temperature: float) -> None:
        """Try one move, and keep it by the rule of Metropolis."""
        body, kind = int(self._movable[self._draw(self._body_odds)]), self._draw(self._move_odds)
        slack = temperature * self._world.pressure * self._rng.exponential()
        name = self._config.move_odds[kind][0]
        moved, gain = self._try(name, partial(getattr(self, f"_{name}"), body), slack)
        if gain > self._config.good_gain and len(moved):
            poses = self._world.layout().of_bodies(bodies := np.array(moved, np.int64))
            self.good_moves.append(Move(bodies, poses, gain))

    def repeat(self, move: Move) -> None:
        """Try what gained in a layout that was like this one."""
        self._try("borrow", partial(self._borrow, move), 0.0)

    def _try(self, name: str, move: Callable[[], Bodies], slack: float) -> tuple[Bodies, float]:
        """Keep a move unless it costs more than `slack`. Return who moved, and the gain."""
        world, config, started = self._world, self._config, time.perf_counter()
        self._allowance, self._freed = config.hopeless_energy * math.sqrt(world.pressure), 0.0
        before, moved = world.snapshot(), move()
        # A part that bore a load leaves a gain behind, which shows only once the whole has settled.
        bearable = slack + min(config.credit * self._freed, config.most_credit * world.pressure)
        cost = self._cost(moved, bearable) if self._allowance > 0 else math.inf
        is_kept = cost <= bearable and not is_trapped(world, moved)
        if is_kept:
            self._unsettled += cost + 2 * self._freed > config.idle * world.pressure
            if self._unsettled * world.symmetry.order >= config.moves_per_settling:
                self._relax_all()
            self._vacancies.keep()
        else:
            world.restore(before)
            self._vacancies.undo()
        gain = -cost / world.pressure if is_kept else 0.0
        tally = Tally(1, int(is_kept), gain, time.perf_counter() - started)
        self.tallies[name] = self.tallies.get(name, Tally()) + tally
        return moved, gain

    def _cost(self, moved: Bodies, bearable: float) -> float:
        """Relax the `moved` bodies with those that they touch, and return the rise in energy."""
        world, config = self._world, self._config
        group = np.unique(world.sources[world.around(moved, config.local_reach)])
        cost, group = world.first_energy - self._freed, group[self._is_movable[group]]
        if world.first_energy < config.idle * world.pressure:
            return cost
        iterations, needed = config.local_iterations, bearable - cost
        return cost + world.relax(group, iterations=iterations, target=needed, is_relative=True)

    def _relocate(self, body: int) -> Bodies:
        """Move a part into a vacancy."""
        self._lift([body])
        self._seat([body], self._near(body, ANYWHERE, self._config.novelty))
        return [body]

    def _turn(self, body: int) -> Bodies:
        """Give a part another pose about where it is."""
        self._lift([body])
        self._seat([body], self._near(body, 0.6, self._config.novelty / 2))
        return [body]

    def _rebuild(self, body: int) -> Bodies:
        """Lift a part with a few neighbours, and seat them again, the largest first."""
        world, rng, config = self._world, self._rng, self._config
        apart = world.positions[world.orbits[self._movable]] - world.positions[body]
        distances = np.linalg.norm(apart, axis=2).min(1)
        nearest = self._movable[np.argsort(distances)[: config.rebuild_neighbours + 1]]
        others = rng.permutation(nearest[nearest != body])[: rng.geometric(config.rebuild_end)]
        lifted = np.append(others, body)
        lifted = lifted[np.argsort(-world.bulks[lifted] * rng.uniform(0.5, 1, len(lifted)))]
        self._lift(lifted)
        spread = 1.2 * world.radii[lifted].max() / world.radii[body]
        self._seat(
            lifted, self._near(body, spread if rng.random() < 0.5 else ANYWHERE, config.novelty)
        )
        return lifted

    def _swap(self, body: int) -> Bodies:
        """Let two different parts of about one size trade places."""
        world, shapes = self._world, self._world.problem.shape_of
        others = self._movable[shapes[self._movable] != shapes[body]]
        if not len(others):
            return self._relocate(body)
        unlikeness = np.abs(np.log(np.sort(world.sides[others]) / np.sort(world.sides[body]))).sum(
            1
        )
        other = int(others[np.argmin(unlikeness + 1.2 * self._rng.random(len(others)))])
        self._lift([body, other])
        world.positions[[body, other]] = world.positions[[other, body]]
        for each in (body, other):
            self._seat([each], self._near(each, 0.5, 0.0))
        return [body, other]

    def _barge(self, body: int) -> Bodies:
        """Move a part as if the smaller ones would make way, then rehouse those that it hit."""
        world, rng, config = self._world, self._rng, self._config
        if world.tiers[body] == TIERS - 1:
            return self._relocate(body)
        firm_tiers = int(rng.integers(world.tiers[body] + 1, TIERS))
        small = self._movable[world.tiers[self._movable] >= firm_tiers]
        self._lift([body])
        world.lift(small)
        wish = self._near(body, 0.6 if rng.random() < 0.5 else ANYWHERE, config.novelty)
        self._seat([body], wish._replace(firm_tiers=firm_tiers))
        world.put(small)
        if self._allowance <= 0:
            return []
        world.bodies["energy"][world.orbits[small]] = 0.0
        world.relax(world.everyone_by_number[body : body + 1], iterations=0)
        hurt = 2 * world.bodies["energy"][world.orbits[small]].sum(1)
        is_hit = hurt > config.hurt * math.sqrt(world.pressure)
        if is_hit.sum() > config.most_evicted:
            self._allowance = 0.0
            return []
        evicted = small[is_hit][np.argsort(-world.bulks[small[is_hit]])]
        world.lift(body)  # which was not there when they had the energy that they now free
        self._lift(evicted)
        world.put(body)
        self._seat(evicted, self._near(body, ANYWHERE, 0.0))
        return [body, *evicted]

    def _borrow(self, move: Move) -> Bodies:
        world, poses = self._world, move.poses
        if not self._is_movable[move.bodies].all():
            self._allowance = 0.0
            return []
        self._lift(move.bodies)
        world.put(move.bodies)
        for body, rotation, position in zip(
            move.bodies, poses.rotations, poses.positions, strict=True
        ):
            world.jump(body, rotation, position * world.size / poses.size)
        self._allowance -= world.relax(move.bodies, iterations=self._config.refine_iterations)
        return move.bodies

    def _near(self, body: int, radii: float, novelty: float) -> Wish:
        """Wish for a seat within so many of a body's `radii` from where it is."""
        middle, spread = self._world.positions[body].copy(), radii * self._world.radii[body]
        return Wish(middle, spread, novelty * self._rng.random(), dearest=self._dearest)

    def _lift(self, bodies: Bodies) -> None:
        if len(bodies):
            freed = self._world.relax(np.array(bodies, np.int64), iterations=0)
            self._allowance, self._freed = self._allowance + freed, self._freed + freed
        self._world.lift(bodies)
        for body in bodies:
            self._vacancies.lift(int(body))

    def _seat(self, bodies: Bodies, wish: Wish) -> None:
        """Seat `bodies` in turn, while there is hope. Only the first must leave its old place."""
        for body in map(int, bodies):
            if self._allowance > 0:
                self._allowance -= seat(self._world, self._vacancies, body, wish, self._allowance)
                wish = wish._replace(novelty=0.0)
            if self._allowance > 0:
                self._vacancies.put(body)

    def _relax_all(self) -> None:
        """Relax, and favour the most pressed parts for the next moves."""
        self.promise = self._world.promise(self._world.relax(self._active))
        self._unsettled, stress = 0, self._world.bodies["energy"][self._movable]
        odds = (stress / (stress.mean() + 1e-300) + 0.5) ** self._config.stress_bias
        self._body_odds = np.cumsum(odds)

    def _draw(self, cumulative_odds: Floats) -> int:
        return int(cumulative_odds.searchsorted(self._rng.random() * cumulative_odds[-1]))
