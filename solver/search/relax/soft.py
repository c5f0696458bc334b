"""A layout whose parts may press into each other."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.problem import Layout, Problem
from ...phi.confines import confines_of
from ...phi.fields.touches import IS_FULL, LISTED, empty_touches
from ...phi.neighbours import CONTACT, HINT
from ...phi.vectors import Records
from ...phi.world import World
from ..config import Config
from ..previews import Viewer
from .energy import SETTINGS
from .lbfgs import MEMORY, WORK_ROWS, relax
from .sizes import are_fillers, sizes_of
from .symmetry import Symmetry

# About what one unit of the kernels' work count takes. It replaces the clock in runs that repeat.
SECONDS_PER_WORK = 3.5e-7
# The units of work for one body in a mesh, and under a limit on heat. Plain walls take one.
MESH_WORK, HEAT_WORK = 25, 10
# The radius of a body that is lifted out: nothing is near enough to touch it.
LIFTED = -math.inf
# A prime. In a larger job a few pairs share an allowance, which costs them a hair of room.
MOST_ALLOWANCES = 1_000_003


Snapshot = tuple[np.ndarray, Floats]
Bodies = Sequence[int] | Ints


class SoftWorld(World):
    """A `World` under pressure.

    While it is tied to a symmetry, only the sources are handled, and their images do likewise.
    Energies are then those of the sources' share of the container.
    """

    def __init__(self, problem: Problem, layout: Layout, pressure: float, config: Config) -> None:
        super().__init__(problem, layout)
        self.config, self.everyone_by_number = config, np.arange(self.count, dtype=np.int64)
        self.everyone = self.everyone_by_number  # but for images, and those that are set aside
        self.symmetry = Symmetry((), self.everyone[:, None])
        self.orbits, self.sources = self.symmetry.orbits, self.everyone  # of each body
        self.viewer = Viewer(is_on=False)
        self.positions = self.bodies["position"][:-1]
        # (n, 12): a record begins with its position and its rotation.
        self.poses = self.bodies.view(np.float64).reshape(self.count + 1, -1)[:-1, :12]
        self.field_of: list[int] = self.bodies["field"].tolist()
        self.radii = self.bodies["radius"][:-1].copy()
        # Flat sheets have no volume, but are ranked by it all the same.
        self.volumes = np.array([shape.volume + 1e-9 for shape in problem.shapes])[problem.shape_of]
        self.sides, self.bulks, tiers = sizes_of(problem, self.radii, config)
        self.tiers = np.append(tiers, 0)  # the obstacles, the last body, make way for nothing
        self.is_convex = not self.cell and all(len(shape.pieces) == 1 for shape in problem.shapes)
        self.confines = confines_of(problem)
        self._free_sizes = np.where(problem.free, problem.size_of_axis, -1)

        self._all_settings = np.zeros(1, SETTINGS)
        self.settings = settings = self._all_settings[0]
        settings["volume_factor"], settings["padding"] = problem.volume_factor, problem.padding
        settings["size_step"] = 1 / math.sqrt(self.count)
        settings["has_obstacles"], settings["remembers"] = bool(problem.obstacles), True
        settings["longest_step"], settings["patience"] = config.longest_step, config.patience
        piece_radii = self.pieces["radius"][: self.bodies["first_piece"][-1]]
        piece_skin = config.piece_skin * np.median(piece_radii)
        settings["skin"] = config.field_skin if self.cell else piece_skin
        settings["body_work"] = MESH_WORK if problem.mesh else HEAT_WORK if problem.heat else 1
        settings["has_fields"] = self.cell > 0
        settings["has_pieces"] = bool(problem.obstacles) or (self.bodies["field"][:-1] < 0).any()
        settings["least_field_gap"] = config.least_field_gap * self.cell
        settings["field_stiffness"] = config.field_stiffness
        self.press(pressure)

        pieces = int((self.bodies["end_piece"] - self.bodies["first_piece"]).sum())
        pieces = pieces if settings["has_pieces"] else 1
        self._contacts: Records = np.empty(64 * pieces, CONTACT)
        self._hints = np.zeros(1 << min(max(64 * pieces, 1 << 14).bit_length(), 21), HINT)
        self.allowances = np.zeros(min((self.count + 1) ** 2, MOST_ALLOWANCES) if self.cell else 1)
        self._touches = empty_touches(48 * self.count if self.cell else 1, self.allowances)
        self._work = np.zeros((WORK_ROWS, max(3 + 6 * self.count, MEMORY)))
        self.raw_bodies = self.bodies.view(np.uint8).reshape(self.count + 1, -1)  # quick to copy
        self._last_tag = self.count

    @property
    def volume(self) -> float:
        return self.problem.volume(self.size)

    @property
    def first_energy(self) -> float:
        """The enthalpy that the last relaxation began with."""
        return float(self.settings["first_value"])

    def promise(self, enthalpy: float) -> float:
        """Return the volume without pressure, were the overlaps ideal springs."""
        return 2 * enthalpy * self.symmetry.order / self.pressure - self.volume

    def show(self) -> None:
        """Call this wherever the layout is worth a look."""
        self.viewer.show(self.layout)

    def work_done(self) -> float:
        """Return the nominal seconds of the work since this was last asked."""
        work, self.settings["work"] = self.settings["work"], 0
        return float(work) * SECONDS_PER_WORK

    def press(self, pressure: float) -> None:
        """Set the pressure, and the contacts that go with it."""
        self.pressure, settings, config = pressure, self.settings, self.config
        fall = config.stiffening_pressure / pressure
        settings["stiffening"] = config.stiffening * fall**config.stiffening_power
        settings["inset"] = ~self.problem.free * config.fixed_wall_inset * math.sqrt(pressure)
        settings["growth"] = 0.0
        settings["firmness"] = config.firm_depth**-2 * max(config.first_pressure / pressure, 1.0)

    def ease(self) -> None:
        """Take most of the pressure off, and leave the contacts as they are."""
        self.pressure /= self.config.easing
        self.settings["inset"] /= self.config.easing

    def relax(
        self,
        active: Ints | None = None,
        *,
        iterations: int | None = None,
        care: float = 1.0,
        target: float = math.inf,
        hope: float = math.inf,
        is_relative: bool = False,
    ) -> float:
        """Relax the `active` bodies, or else all and the container; return their enthalpy.

        `care` divides the usual tolerance. It gives up once it is unlikely to reach `target`,
        and at once if it starts `hope` times above that. A target that `is_relative` counts from
        the enthalpy at the start, as the answer then does.
        """
        settings, config = self.settings, self.config
        settings["size_variable"] = self._free_sizes if active is None else -1
        settings["pressure"] = self.pressure / self.symmetry.order if active is None else 0.0
        settings["iterations"] = config.iterations if iterations is None else iterations
        settings["tolerance"], settings["target"] = config.tolerance * self.pressure / care, target
        settings["hope"], settings["is_relative"] = hope, is_relative
        moving = self.everyone if active is None else active
        while True:
            value = relax(
                self.points, self.faces, self.pieces, self.grids, self.confines, self.bodies,
                self._contacts, self._hints, self._touches, moving, self.size, self._all_settings,
                self._work,
            )  # fmt: skip
            if value == value or not self._lengthen_lists():
                return float(value - settings["first_value"]) if is_relative else value

    def _lengthen_lists(self) -> bool:
        """Lengthen the lists of neighbours that are full, and tell whether any was."""
        if self.settings["contact_count"] == len(self._contacts):
            self._contacts = np.empty(2 * len(self._contacts), CONTACT)
        elif self._touches.used[IS_FULL]:
            self._touches = empty_touches(2 * len(self._touches.pairs), self.allowances)
        else:
            return False
        return True

    def around(self, bodies: Bodies, reach: float) -> Ints:
        """Return `bodies` with those that may be within `reach` of touching them."""
        self.relax(np.array(bodies, np.int64), iterations=0)
        is_near = np.zeros(self.count + 1, bool)
        is_near[bodies] = True
        touches = self._touches.listed[: self._touches.used[LISTED]]
        contacts = np.arange(self.settings["contact_count"])
        for pairs, rows in ((self._contacts, contacts), (self._touches.pairs, touches)):
            if len(rows):
                rows = rows[pairs["safe_travel"][rows] < reach]
                is_near[pairs["body_a"][rows]] = is_near[pairs["body_b"][rows]] = True
        return np.flatnonzero(is_near[:-1])

    def jump(self, body: int, rotation: Floats, position: Floats) -> None:
        """Put a body somewhere else, and forget the planes that it had."""
        record = self.bodies[body]
        record["rotation"], record["position"] = rotation.ravel(), position
        for each in self.orbits[body].tolist():
            self.bodies[each]["tag"] = self._last_tag = self._last_tag + 1

    def lift(self, bodies: Bodies | int) -> None:
        self.bodies["radius"][self.orbits[bodies]] = LIFTED

    def put(self, bodies: Bodies | int) -> None:
        orbits = self.orbits[bodies]
        self.bodies["radius"][orbits] = self.radii[orbits]

    def tie(self, symmetry: Symmetry) -> None:
        """Keep to `symmetry` from now on. The bodies that it leaves out must be set aside."""
        orbits, bodies = symmetry.orbits, self.bodies
        self.symmetry, self.everyone = symmetry, np.sort(orbits[:, 0])
        self.orbits = np.repeat(self.everyone_by_number[:, None], symmetry.order, axis=1)
        self.orbits[orbits] = orbits[:, None]
        self.sources = self.orbits[:, 0].astype(np.int64)
        bodies["next_image"], bodies["flips"][orbits] = -1, symmetry.flips
        bodies["next_image"][orbits[:, :-1]] = orbits[:, 1:]
        self.settings["middle"] = 0.5 * ~self.problem.centred * (symmetry.order > 1)
        self.settings["size_step"] = math.sqrt(symmetry.order / self.count)
        self.put(self.everyone)

    def untie(self) -> None:
        self.tie(Symmetry((), self.orbits[self.everyone].reshape(-1, 1)))

    def set_fillers_aside(self) -> None:
        """Lift the bodies that will find room in the hollows of any layout of the others."""
        is_small = are_fillers(self.sides, self.bulks, self.config)
        self.everyone = np.flatnonzero(~is_small).astype(np.int64)
        self.lift(np.flatnonzero(is_small))

    def end_setting_aside(self) -> Ints:
        """Return the bodies that were set aside, the largest first. They are still lifted."""
        aside = np.setdiff1d(self.everyone_by_number, self.everyone)
        self.everyone = self.everyone_by_number
        return aside[np.argsort(-self.bulks[aside], kind="stable")]

    def snapshot(self) -> Snapshot:
        return self.raw_bodies.copy(), self.size.copy()

    def restore(self, snapshot: Snapshot) -> None:
        self.raw_bodies[:], self.size[:] = snapshot

    @contextmanager
    def in_open_space(self, bodies: Ints, growth: float) -> Iterator[None]:
        """For a while, leave `bodies` without walls or others, and widen their gap by `growth`."""
        before, settings = self.snapshot(), self.settings
        self.bodies["radius"], self.bodies["next_image"] = LIFTED, -1
        self.bodies["radius"][bodies] = self.radii[bodies]
        settings["growth"], settings["inset"] = growth, -math.inf
        settings["remembers"] = False
        try:
            yield
        finally:
            settings["remembers"] = True
            self.press(self.pressure)
            self.restore(before)
