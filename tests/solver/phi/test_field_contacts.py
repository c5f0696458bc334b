"""Contacts between distance fields, and the proof on their triangles."""

from functools import cache

import fcl
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from phipack import Job, Part
from phipack.solver.checks.separable import take_apart
from phipack.solver.model.problem import Layout
from phipack.solver.model.shape import FIELDS
from phipack.solver.pack import problem_of
from phipack.solver.phi.fields.proof import near_surfaces
from phipack.solver.phi.planes import is_apart
from phipack.solver.phi.world import World
from phipack.solver.search.config import Config
from phipack.solver.search.relax.soft import SoftWorld
from scipy.spatial.transform import Rotation

import samples

SEEDS = st.integers(0, 10_000)
UNTURNED = (np.eye(3), np.eye(3))
ROD = np.array([[2.0, 0], [4, 0], [4, 50], [2, 50]])
BOTH = np.arange(2, dtype=np.int64)


def ring(radius, thickness):
    angles = np.linspace(0, 2 * np.pi, 16, endpoint=False)
    return samples.revolved(np.c_[radius + thickness * np.cos(angles), thickness * np.sin(angles)])


@cache
def pair(name="workshop"):
    meshes = {
        "workshop": (samples.mug(), samples.hook()),
        "slivers": (samples.revolved(ROD), samples.revolved(ROD[::-1, ::-1] + [6, 0])),
        "rings": (ring(20, 3), ring(20, 3)),
        "fat and tiny": (ring(30, 20), ring(4, 2)),
    }[name]
    problem = problem_of(Job([Part(*mesh) for mesh in meshes], gap=2), FIELDS)[0]
    assert problem.has_fields
    return problem


def placed(positions, rotations=UNTURNED):
    return Layout(np.array(rotations), 50 + np.array(positions, float), np.full(3, 100.0))


def jumbled(rng, spread=1.2):
    turns = Rotation.from_quat(rng.normal(size=(2, 4))).as_matrix()
    return placed(rng.uniform(-spread, spread, (2, 3)), turns)


def distance_by_fcl(problem, layout):
    objects = []
    for body in range(2):
        field = problem.shapes[problem.shape_of[body]].field
        own = (field.vertices + field.corner) @ field.frame
        model = fcl.BVHModel()
        model.beginModel(len(own), len(field.faces))
        model.addSubModel(own @ layout.rotations[body].T + layout.positions[body], field.faces)
        model.endModel()
        objects.append(fcl.CollisionObject(model))
    return fcl.distance(*objects, fcl.DistanceRequest(), fcl.DistanceResult())


def energy(world, layout):
    world.place(layout)
    return world.relax(BOTH, iterations=0)


@given(SEEDS, st.sampled_from(["workshop", "slivers"]))
def test_the_triangles_give_the_distance_and_the_fields_come_near_it(seed, name):
    problem, layout = pair(name), jumbled(np.random.default_rng(seed), 1.6)
    world, expected = World(problem, layout), distance_by_fcl(problem, layout)
    (near,) = near_surfaces(world, 100.0, 0.0)
    assert max(near["distance"], 0.0) == pytest.approx(max(expected, 0.0), abs=1e-6)
    assert is_apart(world) == (expected >= problem.gap)
    if world.cell < expected < problem.gap + world.cell:
        assert near["by_fields"] == pytest.approx(expected, abs=0.5 * world.cell)


def test_a_part_that_is_buried_in_another_is_not_apart():
    problem = pair("fat and tiny")
    middle_of_the_tube = 30 * problem.gap / 2
    layout = placed([[0, 0, 0], [middle_of_the_tube, 0, 0]])
    assert distance_by_fcl(problem, layout) > problem.gap
    assert not is_apart(World(problem, layout))


@settings(max_examples=10)
@given(SEEDS)
def test_derivatives_agree_with_finite_differences(seed):
    rng = np.random.default_rng(seed)
    world = SoftWorld(pair(), layout := jumbled(rng), 0.01, Config())
    while not energy(world, layout):
        layout = jumbled(rng)
    slopes = np.stack([world.bodies["by_position"][:2], world.bodies["by_turn"][:2]])
    direction, step = slopes / np.linalg.norm(slopes), 3e-5

    def moved(by):
        turns = Rotation.from_rotvec(by * direction[1]).as_matrix() @ layout.rotations
        return energy(world, Layout(turns, layout.positions + by * direction[0], layout.size))

    assert (moved(step) - moved(-step)) / (2 * step) == pytest.approx(np.linalg.norm(slopes), 0.05)


@settings(max_examples=6)
@given(SEEDS)
def test_what_a_pair_remembers_never_changes_its_energy(seed):
    rng = np.random.default_rng(seed)
    world = SoftWorld(pair(), layout := jumbled(rng, 0.8), 0.01, Config())
    for size in rng.choice([0.003, 0.02, 0.1, 0.4], 25):
        turns = Rotation.from_rotvec(size * rng.normal(size=(2, 3))).as_matrix() @ layout.rotations
        layout = Layout(turns, layout.positions + size * rng.normal(size=(2, 3)), layout.size)
        afresh = energy(SoftWorld(pair(), layout, 0.01, Config()), layout)
        assert energy(world, layout) == pytest.approx(afresh, rel=0.02, abs=1e-4)


@pytest.mark.parametrize("radii_apart, is_linked", [(1.0, True), (2.6, False)])
def test_rings_come_apart_unless_they_are_linked(radii_apart, is_linked):
    problem, upright = pair("rings"), Rotation.from_euler("x", 90, degrees=True).as_matrix()
    layout = placed([[0, 0, 0], [radii_apart * 20 * problem.gap / 2, 0, 0]], (np.eye(3), upright))
    assert is_apart(World(problem, layout))
    assert (take_apart(problem, layout).way_out is None) == is_linked
