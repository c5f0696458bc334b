"""Copies that move as one, in a layout that half turns leave as it is."""

import math
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from phipack import Box, Cylinder, Job, Obstacle, Part, Sphere, pack
from phipack.solver.model.budget import Budget
from phipack.solver.model.shape import FIELDS
from phipack.solver.pack import problem_of
from phipack.solver.phi.certify import certified
from phipack.solver.search.annealing import anneal
from phipack.solver.search.config import Config
from phipack.solver.search.moves.mover import Mover
from phipack.solver.search.moves.starts import start_afresh
from phipack.solver.search.relax.soft import SoftWorld
from phipack.solver.search.relax.symmetry import symmetries_of
from phipack.solver.search.slices import NOBODY, Slice
from pipeline_jobs import assert_valid, brick, ell, wedge

import samples

CONTAINERS = {"box": Box(), "strip": Box(7, 6, None), "cylinder": Cylinder(), "sphere": Sphere()}
ALWAYS_TIED = Config(least_sources=1, order_bias=50.0)


@cache
def copies(kind):
    if kind == "fields":
        parts = [Part(*samples.mug(), count=4), Part(*samples.hook(), count=4)]
        return problem_of(Job(parts, gap=2), FIELDS)
    return problem_of(Job([ell(count=4), wedge(count=8)], CONTAINERS[kind], gap=0.1))


def possible(problem, is_needed=None):
    is_needed = np.ones(problem.count, bool) if is_needed is None else np.array(is_needed, bool)
    return symmetries_of(problem, is_needed, 1)


def moved_while_tied(kind, choice, seed):
    problem, layout = copies(kind)
    world, rng = SoftWorld(problem, layout, 0.02, Config()), np.random.default_rng(seed)
    world.tie(possible(problem)[choice])
    start_afresh(world, rng, Budget(0.01, timed=False))
    mover = Mover(world, rng)
    for _ in range(25):
        mover.step(1.0)
        assert world.symmetry.holds_in(problem, world.layout())
    return world


@settings(max_examples=15)
@given(st.sampled_from([*CONTAINERS, "fields"]), st.integers(0, 3), st.integers(0, 1000))
def test_the_sources_have_their_share_of_the_whole_enthalpy(kind, choice, seed):
    tied = moved_while_tied(kind, choice, seed)
    share = tied.relax()
    whole = SoftWorld(tied.problem, tied.layout(), tied.pressure, tied.config)
    assert whole.relax(iterations=0) == pytest.approx(share * tied.symmetry.order, rel=2e-3)


@pytest.mark.parametrize("kind", ["box", "cylinder", "fields"])
@pytest.mark.parametrize("choice", [0, 1, 3])
def test_the_walls_of_a_tied_layout_come_to_rest_where_the_whole_would_have_them(kind, choice):
    gains = []
    for seed in range(5):
        tied = moved_while_tied(kind, choice, seed)
        tied.relax(care=1000, iterations=2000)
        whole = SoftWorld(tied.problem, tied.layout(), tied.pressure, tied.config)
        gains.append(abs(whole.relax(iterations=8) / whole.first_energy - 1))
    # A wrong force shows in every layout. A relaxation that stalls in a crease spoils a rare one.
    assert np.median(gains) < 2e-4


@pytest.mark.parametrize("kind", ["box", "fields"])
def test_a_symmetry_lasts_through_laps_and_proofs_until_it_is_let_go(kind):
    problem, layout = copies(kind)

    def lap(layout, newcomers, may_tie, below=0.0):
        slice_ = Slice(0.1, 0.5, Budget(0.05, False), below, ALWAYS_TIED, may_tie=may_tie)
        return anneal(problem, layout, newcomers, slice_, 1)

    first = lap(layout, np.arange(problem.count), True)
    proven = lap(first.layout, NOBODY, True, below=math.inf)
    assert certified(problem, proven.proof.found.layout)
    assert first.order == proven.order == lap(proven.layout, NOBODY, True).order == 4
    assert lap(proven.layout, NOBODY, False).order == 1
    assert lap(layout, NOBODY, True).order == 1


@pytest.mark.parametrize(
    ("rules", "axes"),
    [
        ({}, [(0, 1, 2), (0,), (1,), (2,)]),
        ({"count": 6}, [(0,), (1,), (2,)]),
        ({"count": 5}, []),
        ({"rotation": "z"}, [(2,)]),
        ({"rotation": "none"}, []),
        ({"tilt": (0, 30)}, [(2,)]),
        ({"tilt": (60, 120)}, [(0, 1, 2), (0,), (1,), (2,)]),
    ],
)
def test_a_half_turn_needs_whole_sets_of_copies_that_may_all_make_it(rules, axes):
    problem, _ = problem_of(Job([wedge(count=4), ell(**{"count": 4} | rules)]))
    assert [each.axes for each in possible(problem)] == axes


def test_an_obstacle_rules_out_every_symmetry():
    job = Job([wedge(count=4)], Box(5, 5, None), obstacles=[Obstacle(brick(1, 1, 1))])
    assert possible(problem_of(job)[0]) == []


def test_fillers_make_up_a_set_or_stay_out():
    problem, _ = problem_of(Job([ell(count=5), wedge(count=1)]))
    assert possible(problem, [0, 0, 1, 1, 1, 0])[0].orbits.tolist() == [[2, 3, 4, 0]]


def test_upright_copies_stay_upright_and_come_apart(pool):
    job = Job([ell(count=6, rotation="z"), wedge(count=6, tilt=(0, 20))], gap=0.05)
    assert_valid(job, pack(job, rounds=3, seed=1, executor=pool))
