"""When the search proves a layout, and when it heats one again."""

import math

import pytest
from phipack import Job, Part, pack
from phipack.solver.model.budget import Budget
from phipack.solver.search.config import Config
from phipack.solver.search.parallel.racing import Race
from phipack.solver.search.proving import ProofBudget
from phipack.solver.search.slices import Proof, Slice
from pipeline_jobs import assert_valid

import samples

SMALL, LARGE = 30, 300


def after_a_proof(seconds, bodies):
    proofs = ProofBudget(Config())
    proofs.spend([Proof(None, seconds, has_evicted=False)], bodies, has_best=True)
    return proofs


def test_a_small_job_asks_for_less_gain_the_longer_ago_its_last_proof_is():
    proofs, to_beat = after_a_proof(100.0, SMALL), []
    for _ in range(12):
        to_beat.append(proofs.promise_to_beat(100.0, SMALL, at_once=False))
        proofs.earn(1.0)
    assert to_beat == sorted(to_beat)
    assert 90 < to_beat[0] < 95 and to_beat[-1] == pytest.approx(99.3)


def test_a_large_job_proves_nothing_until_it_has_earned_the_time():
    proofs = after_a_proof(7.0, LARGE)
    proofs.earn(49.0)
    assert proofs.promise_to_beat(100.0, LARGE, at_once=False) == 0
    proofs.earn(2.0)
    assert proofs.promise_to_beat(100.0, LARGE, at_once=False) == 100


def test_with_no_packing_yet_a_failed_proof_is_tried_again_after_as_long_as_it_took():
    proofs = ProofBudget(Config())
    proofs.spend([Proof(None, 2.0, has_evicted=False)], SMALL, has_best=False)
    assert proofs.promise_to_beat(math.inf, SMALL, at_once=False) == 0
    proofs.earn(2.1)
    assert proofs.promise_to_beat(math.inf, SMALL, at_once=False) == math.inf


def test_a_quench_cools_to_the_end_and_leaves_time_for_its_proof():
    lap = Slice(0.2, 0.22, Budget(1.0), 0.0, proof_seconds=0.4)
    quench = lap.as_quench()
    assert quench.temperature(0, SMALL) == lap.temperature(0, SMALL)
    assert quench.temperature(1, SMALL) == 0 and not quench.leaves_out_fillers(1)
    assert quench.budget.seconds == pytest.approx(0.6) and quench.feasible_below == math.inf


def test_a_frozen_layout_goes_back_in_the_schedule_and_still_ends_cold(pool, monkeypatch):
    slices, advance = [], Race.advance

    def watched(race, context, problem, slice_):
        slices.append(slice_)
        outcomes = yield from advance(race, context, problem, slice_)
        race.is_frozen = len(slices) == 5
        return outcomes

    monkeypatch.setattr(Race, "advance", watched)
    job = Job([Part(*samples.mug(), count=2), Part(*samples.hook(), count=4)], gap=2)
    assert_valid(job, pack(job, rounds=9, seed=1, executor=pool))
    assert slices[6].start == Config().reheat_to < slices[5].start
    assert slices[-1].end == 1
