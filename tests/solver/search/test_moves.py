"""Relaxation, moves and release, on soft layouts."""

import gc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from phipack import Box, Cylinder, Job, Part, Sphere, pack, solids
from phipack.solver.model.budget import Budget
from phipack.solver.model.problem import Layout
from phipack.solver.model.shape import FIELDS, HULLS
from phipack.solver.pack import problem_of
from phipack.solver.phi.certify import certified, extents
from phipack.solver.search.annealing import anneal
from phipack.solver.search.config import Config
from phipack.solver.search.moves.crowding import Crowding
from phipack.solver.search.moves.mover import Mover
from phipack.solver.search.moves.stamps import TIERS
from phipack.solver.search.moves.starts import start_afresh
from phipack.solver.search.moves.traps import tangled
from phipack.solver.search.moves.vacancies import Vacancies
from phipack.solver.search.relax.soft import SoftWorld
from phipack.solver.search.slices import Slice
from pipeline_jobs import assert_valid, brick, ell, has_shrunk, searched, solid, wedge
from scipy.spatial.transform import Rotation

import samples

CONTAINERS = [Box(), Box(5, 4, None), Cylinder(), Cylinder(3, None), Sphere()]
FRAME = [(x, y, 0) for x in range(3) for y in range(3) if (x, y) != (1, 1)]


def mixed(container, gap=0.0):
    parts = [ell(count=2), wedge(count=3), solid(solids.Cone(0.6, 1.5), count=2)]
    return problem_of(Job(parts, container, gap=gap))


@settings(max_examples=8)
@given(st.sampled_from(CONTAINERS), st.sampled_from([0.0, 0.1]), st.integers(0, 1000))
def test_what_is_released_is_valid(container, gap, seed):
    problem, layout = mixed(container, gap)
    slice_ = Slice(0, 1, Budget(0.1, timed=False), np.inf)
    tries = (anneal(problem, layout, np.arange(7), slice_, seed + k).proof.found for k in range(5))
    found = next(filter(None, tries))
    assert certified(problem, found.layout).size == pytest.approx(found.layout.size)


def test_a_lap_leaves_no_world_for_the_collector_which_workers_seldom_run():
    problem, layout = mixed(Box())
    lap = problem, layout, np.arange(7), Slice(0, 1, Budget(0.02, timed=False), np.inf), 0
    anneal(*lap)  # loading the kernels makes cycles of its own
    gc.collect()
    before = sum(type(each) is SoftWorld for each in gc.get_objects())
    gc.disable()
    try:
        anneal(*lap)
        assert sum(type(each) is SoftWorld for each in gc.get_objects()) == before
    finally:
        gc.enable()


def test_cold_moves_never_raise_the_enthalpy():
    world = SoftWorld(*mixed(Box()), 0.01, Config(credit=0.0))  # which is a loan on later gains
    mover, enthalpies = Mover(world, np.random.default_rng(0)), []
    for _ in range(60):
        mover.step(0.0)
        enthalpies.append(world.relax(iterations=0))
    assert (np.diff(enthalpies) < 0.005 * enthalpies[0]).all()  # planes are fitted only roughly
    assert enthalpies[-1] < enthalpies[0]


@pytest.mark.parametrize("container", [Box(), Cylinder()], ids=repr)
def test_a_start_of_one_flat_sheet_keeps_every_size_above_zero(container):
    sheet = Part([[0, 0, 0], [2, 0, 0], [0, 1, 0]], [[0, 1, 2]])
    world = SoftWorld(*problem_of(Job([sheet], container)), 0.04, Config())
    for seed in range(40):
        start_afresh(world, np.random.default_rng(seed), Budget(0.0, timed=False))
        assert (world.size > 0).all()


@pytest.mark.parametrize("seed", range(4))
def test_a_start_lays_large_plates_alike_so_that_they_do_not_hold_every_wall(seed):
    problem, layout = problem_of(Job([brick(7, 5, 0.3, count=3), brick(1, 1, 1, count=60)]))
    world = SoftWorld(problem, layout, 0.04, Config())
    start_afresh(world, np.random.default_rng(seed), Budget(0.01, timed=False))
    low, high = extents(problem, world.layout())
    assert len(set((high - low)[:3].argmin(axis=1))) == 1


def test_a_start_stands_a_long_part_up_where_it_cannot_lie():
    rods = [solid(solids.Polyhedron([(0, 0, 0), (1, 0, 0), (0, 1, 0), (0.3, 0.3, 9)]), count=4)]
    problem, layout = problem_of(Job(rods, Box(3, 3, None)))
    world = SoftWorld(problem, layout, 0.04, Config())
    start_afresh(world, np.random.default_rng(0), Budget(0.01, timed=False))
    assert world.bodies["depth"][:-1].max() < 0.5


def test_lifting_and_putting_back_leaves_the_crowding_as_it_was():
    world = SoftWorld(*mixed(Cylinder()), 0.01, Config())
    vacancies = Vacancies(world, np.random.default_rng(0))
    before = vacancies.cells.copy()
    vacancies.lift(3)
    assert vacancies.cells.sum() < before.sum()
    vacancies.put(3)
    vacancies.keep()
    assert (vacancies.cells == before).all()


@settings(max_examples=10)
@given(st.sampled_from([HULLS, FIELDS]), st.integers(0, 1000))
def test_the_crowding_follows_moves_that_are_kept_and_undone(level, seed):
    parts = [Part(*samples.hook(), count=3), Part(*samples.mug(), count=2)]
    world = SoftWorld(*problem_of(Job(parts, gap=1), level), 0.01, Config())
    rng, crowding = np.random.default_rng(seed), Crowding(world)
    for _ in range(12):
        before, bodies = world.snapshot(), rng.choice(5, 2, replace=False).tolist()
        for body in bodies:
            crowding.lift(body)
            turn = Rotation.random(random_state=rng).as_matrix()
            world.jump(body, turn, rng.random(3) * world.size)
            crowding.put(body)
            if rng.random() < 0.5:
                crowding.costs(int(rng.integers(1, TIERS + 1)))
        if rng.random() < 0.5:
            crowding.keep()
        else:
            world.restore(before)
            crowding.undo()
        assert (crowding.costs(TIERS) == Crowding(world).costs(TIERS)).all()


@pytest.mark.parametrize("width, expected", [(0.9, []), (1.1, [1])])
def test_a_peg_is_tangled_only_if_it_is_too_wide_for_its_hole(width, expected):
    problem, _ = problem_of(Job([Part(*samples.polycube(FRAME)), brick(width, width, 3)]))
    layout = Layout(np.array([np.eye(3)] * 2), np.full((2, 3), 5.0), np.full(3, 10.0))
    world = SoftWorld(problem, layout, 0.01, Config())
    assert tangled(world, world.everyone).tolist() == expected


def test_a_large_job_of_different_parts_is_searched_in_windows(pool):
    sides = np.random.default_rng(0).uniform(0.6, 1.6, (Config().large_job + 5, 2))
    job = Job([solid(solids.Cone(radius, 2 * height)) for radius, height in sides])
    assert has_shrunk(searched(job, pool, rounds=4, until=has_shrunk))


def test_shapes_that_there_is_no_time_to_cover_keep_their_hulls(pool, monkeypatch):
    monkeypatch.setattr("phipack.solver.prepare.levels.COVER_SHARES", (0.0, 0.0, 0.0))
    job = Job([Part(*samples.angle_bracket(30, 20 + k, 10, 3)) for k in range(6)])
    packing = pack(job, time_limit=2, executor=pool)
    assert_valid(job, packing)
    assert all("No cover was ready in time" in warning for warning in packing.warnings)


def test_mixed_parts_are_packed_as_densely_as_ever(pool):
    counts = {samples.mug: 2, samples.spool: 2, samples.hook: 4, samples.funnel: 1}
    parts = [Part(*make(), count=count) for make, count in counts.items()]
    parts += [Part(*samples.angle_bracket(60, 30, 20, 4), count=4), brick(8, 8, 5, count=4)]
    job = Job(parts, gap=2)
    # One seed alone differs by a hundredth, and so does one processor from another.
    packings = [pack(job, rounds=20, seed=seed, executor=pool) for seed in (1, 2)]
    for packing in packings:
        assert_valid(job, packing)
        assert packing.separable and not packing.warnings
    assert np.mean([packing.density for packing in packings]) > 0.275
