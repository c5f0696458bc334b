"""Who stays in a race."""

import numpy as np
from phipack.solver.model.packing import Stage
from phipack.solver.model.problem import Layout
from phipack.solver.model.progress import Found
from phipack.solver.search.parallel.standings import Standings
from phipack.solver.search.slices import Outcome, Proof


def a_layout():
    return Layout(np.eye(3)[None], np.zeros((1, 3)), np.ones(3))


def finish(standings, began_as, promise, is_proven=False):
    layout = a_layout()
    proof = Proof(Found(Stage.SEARCH, layout), 0.1, has_evicted=False) if is_proven else None
    standings.note_descent(began_as, outcome := Outcome(layout, promise, proof))
    standings.add([outcome])
    return outcome


def test_each_start_keeps_one_runner_and_the_hopeless_none():
    standings, first = Standings(), a_layout()
    one, two, _ = (finish(standings, first, promise) for promise in (100, 103, 110))
    child = finish(standings, one.layout, 99)
    finish(standings, child.layout, 101)
    assert standings.take_best(3, 1.05) == [child, two]
    assert standings.leader is None


def test_a_ruined_runner_takes_its_kin_along_and_the_best_proven_comes_back():
    standings, first = Standings(), a_layout()
    proven, other = finish(standings, first, 100, is_proven=True), finish(standings, first, 102)
    standings.take_best(2, 1.05)
    locked = finish(standings, proven.layout, 95)
    rival = finish(standings, other.layout, 101)
    standings.fall_back_from(finish(standings, locked.layout, 140, is_proven=True))
    assert standings.ranked == [proven, rival]
