"""What only a job of many parts does: it starts as a heap, and workers share it in blocks."""

import numpy as np
import pytest
from phipack import Box, Cylinder, Job
from phipack.solver.model.budget import Budget
from phipack.solver.model.problem import Layout
from phipack.solver.pack import problem_of
from phipack.solver.search.config import Config
from phipack.solver.search.moves.starts import start_afresh
from phipack.solver.search.parallel.windows import work_in_windows
from phipack.solver.search.relax.soft import SoftWorld
from phipack.solver.search.slices import Slice
from pipeline_jobs import brick, wedge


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
