"""What only a job of many parts does: it starts as a heap, and is shared out or divided."""

from dataclasses import replace

import numpy as np
import pytest
from phipack import Box, Cylinder, Job, solids
from phipack.solver.checks.replay import way_out_faults
from phipack.solver.model.budget import Budget
from phipack.solver.model.packing import Stage
from phipack.solver.model.problem import Layout, Walls
from phipack.solver.model.progress import Found
from phipack.solver.pack import problem_of
from phipack.solver.phi.certify import extents
from phipack.solver.search import method
from phipack.solver.search.config import Config
from phipack.solver.search.moves.starts import start_afresh
from phipack.solver.search.parallel.windows import work_in_windows
from phipack.solver.search.patterns.division import Division, division_of
from phipack.solver.search.relax.soft import SoftWorld
from phipack.solver.search.slices import Slice
from pipeline_jobs import assert_valid, brick, has_shrunk, searched, solid, wedge


@pytest.mark.parametrize("container", [Box(4, 4, None), Box(14, 14, None), Cylinder(7, None)])
def test_a_start_presses_no_part_into_the_heap_however_high_that_is(container, monkeypatch):
    problem, layout = problem_of(Job([wedge(count=300), brick(1, 1, 0.7, count=300)], container))
    world, relax, depths = SoftWorld(problem, layout, 0.012, Config()), SoftWorld.relax, []

    def watched(world, active=None, **keywords):
        if active is None and not depths:
            relax(world, iterations=0)
            depths.extend(world.bodies["depth"][:-1])
        return relax(world, active, **keywords)

    monkeypatch.setattr(SoftWorld, "relax", watched)
    start_afresh(world, np.random.default_rng(0), Budget(3.0, timed=False))
    assert np.quantile(depths, 0.95) < 0.1
    assert world.volumes.sum() / world.volume > 0.45


def test_a_worker_seats_no_part_in_the_block_of_another():
    problem, _ = problem_of(Job([brick(1, 1, 1, count=16)]))
    crowded = 0.5 + 0.8 * np.indices((4, 2, 2)).reshape(3, -1).T
    layout = Layout(np.tile(np.eye(3), (16, 1, 1)), crowded, np.array([12.0, 2.1, 2.1]))
    slice_ = Slice(0, 1, Budget(0.05, timed=False), 0.0, Config(window_reach=9.0))

    def farthest(cut):
        share = np.arange(16), (np.full(3, -np.inf), np.array([cut, np.inf, np.inf]))
        return work_in_windows(problem, layout, share, slice_, 0).layout.positions[:, 0].max()

    assert farthest(5.0) < 5.0 < farthest(np.inf)


def test_a_seat_does_not_stick_out_over_the_cut():
    problem, _ = problem_of(Job([brick(1, 1, 1, count=16)]))
    crowded = 0.5 + 0.8 * np.indices((4, 2, 2)).reshape(3, -1).T
    layout = Layout(np.tile(np.eye(3), (16, 1, 1)), crowded, np.array([12.0, 2.1, 2.1]))
    config = Config(window_reach=9.0, refine_iterations=0, local_iterations=0, iterations=0)
    slice_ = Slice(0, 1, Budget(0.05, timed=False), 0.0, config)
    share = np.arange(16), (np.full(3, -np.inf), np.array([5.0, np.inf, np.inf]))
    moved = work_in_windows(problem, layout, share, slice_, 0).layout
    assert 4.0 < extents(problem, moved)[1][:, 0].max() < 5.0 + config.cell


def different_parts(count, container):
    sides = np.random.default_rng(0).uniform(1.0, 1.5, (count, 3))
    corners = [solid(solids.Polyhedron(np.eye(4, 3) * each)) for each in sides]
    return Job(corners, container, gap=0.02)


SMALL_BLOCKS = Config(divided_job=40, best_block=24)


@pytest.mark.parametrize("container", [Box(), Box(6, 3, None), Box(None, 3, 3), Box(None, None, 3)])
def test_blocks_are_piled_up_to_a_valid_packing_that_comes_apart(container, pool, monkeypatch):
    piles, piled = [], Division.piled
    monkeypatch.setattr(Division, "piled", lambda *each: piles.append(piled(*each)) or piles[-1])
    monkeypatch.setattr(method, "Config", lambda: SMALL_BLOCKS)
    job, events = different_parts(64, container), []
    packing = searched(job, pool, rounds=4, on_event=events.append)
    assert piles and has_shrunk(packing)
    assert packing.separable and way_out_faults(job, packing) == []
    for event in events[-3:]:
        assert_valid(job, event.packing)


def test_blocks_get_like_shares_and_their_columns_are_evened_out():
    problem, layout = problem_of(different_parts(128, Box(9, 5, None)))
    division = Division(lambda _: problem, 2, np.array([2, 1, 4]), np.array([3.0, 3.0, 3.0]))
    assert sorted(np.concatenate(division.members)) == list(range(128))
    assert {len(bodies) for bodies in division.members} <= {15, 16, 17}
    blocks = division.split(layout)
    np.testing.assert_allclose(division.joined(blocks).positions, layout.positions, atol=1e-12)
    heights = 4, 4, 3, 3, 2, 2, 1, 1
    found = [
        Found(Stage.SEARCH, replace(block, size=np.array([3.0, 3.0, height])))
        for block, height in zip(blocks, heights, strict=True)
    ]
    assert division.piled(found).layout.size[2] == pytest.approx(10 + 3 * problem.gap)


def test_only_a_plain_box_with_very_many_parts_is_divided():
    problem, _ = problem_of(different_parts(64, Box()))
    assert division_of(lambda _: problem, SMALL_BLOCKS)
    assert division_of(lambda _: problem, Config()) is None
    for change in ({"walls": Walls.CYLINDER}, {"obstacles": problem.shapes[0].pieces}):
        other = replace(problem, **change)
        assert division_of(lambda _, other=other: other, SMALL_BLOCKS) is None
