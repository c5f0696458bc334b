"""What the view shows next, and the frames on its way there."""

import time

import bpy  # noqa: F401 - the add-on's modules need it
import numpy as np
import pytest
from phipack import Box, Event, Packing
from phipack.phipack_addon import playlist
from phipack.phipack_addon.scene.gliding import Paths
from phipack.solver.model.packing import Stage
from scipy.spatial.transform import Rotation

PACKING = Packing(Box(1, 1, 1), 0.5, ())


def test_a_view_that_is_behind_skips_the_search_but_no_transition(monkeypatch):
    monkeypatch.setattr(playlist, "TRANSITION_PATIENCE", -1000)
    waiting = playlist.Playlist(most_behind=-1)
    for number in (None, 1, 2, None, None, 3):
        waiting.add_event(Event(0, Stage.SUBREGION if number else Stage.SEARCH, PACKING, number))
    frames = [[arrival.event.subregion for arrival in waiting.take_next()] for _ in range(3)]
    assert frames == [[None, 1], [2], [None, None, 3]] and not waiting


def test_only_the_latest_previews_wait_in_order_and_an_event_outdates_them():
    waiting = playlist.Playlist(most_behind=1)
    sent = [Packing(Box(side, 2, 2), 0.5, ()) for side in range(1, 30)]
    for packing in sent:
        waiting.add_preview(packing)
    shown = [arrival.packing for arrival in iter(waiting.take_preview, None)]
    assert shown == sent[-playlist.PREVIEWS_IN_HAND :]
    waiting.add_preview(PACKING)
    waiting.add_event(Event(0, Stage.SEARCH, PACKING))
    assert waiting.take_preview() is None


def test_transitions_slow_down_while_the_solver_is_silent_and_hurry_once_it_has_previews():
    waiting = playlist.Playlist(most_behind=1e3)
    for number in (1, 2, 3):
        waiting.add_event(Event(0, Stage.SUBREGION, PACKING, number))
    (goal,) = waiting.take_next()
    goal, before = goal._replace(pace=0.0), time.monotonic()
    time.sleep(playlist.PREVIEW_HOLD + 0.1)
    silence = min(time.monotonic() - before, playlist.MOST_LEISURE / 3)
    assert waiting.seconds_for(goal, at_rest=False) >= silence > playlist.LEISURELY
    assert waiting.seconds_for(goal, at_rest=True) < playlist.LEISURELY
    waiting.add_preview(PACKING)
    assert waiting.seconds_for(goal, at_rest=False) < playlist.LEISURELY


@pytest.mark.parametrize("degrees", [0, 70, 180])
def test_a_glide_is_rigid_and_takes_each_middle_straight_to_its_goal(degrees):
    rng = np.random.default_rng(1)
    starts, ends = np.tile(np.eye(4), (2, 5, 1, 1))
    starts[:, :3, :3] = Rotation.random(5, rng).as_matrix()
    turn = Rotation.from_rotvec(degrees * np.array([0.6, 0, 0.8]), degrees=True)
    ends[:, :3, :3], ends[1:, :3, 3] = starts[:, :3, :3] @ turn.as_matrix(), rng.random((4, 3))
    middles = np.column_stack([100 * rng.random((5, 3)), np.ones(5)])
    paths = Paths(starts, ends, middles[:, :3])

    np.testing.assert_allclose([paths.poses(0), paths.poses(1)], [starts, ends], atol=1e-9)
    halfway = paths.poses(0.5)
    turned = Rotation.from_matrix(starts[:, :3, :3].transpose(0, 2, 1) @ halfway[:, :3, :3])
    np.testing.assert_allclose(np.degrees(turned.magnitude()), degrees / 2, atol=1e-6)
    places = [np.einsum("nij,nj->ni", poses, middles) for poses in (starts, halfway, ends)]
    np.testing.assert_allclose(places[1], (places[0] + places[2]) / 2)
    assert paths.moving().tolist() == list(range(degrees == 0, 5))
