"""Watching a run: transitions in order, single steps, and previews that never stay."""

import sys
import time
from dataclasses import replace

import bpy
import numpy as np
import phipack
import pytest
from addon_kit import (
    add,
    assert_poses,
    copies,
    cube,
    faults,
    fresh_scene,  # noqa: F401
    poses,
    scattered,
    start,
)
from mathutils import Matrix
from phipack.phipack_addon import player, state
from phipack.phipack_addon.scene import editing, history
from phipack.phipack_addon.ui import live

import samples

GAP = 0.1
PATIENCE = 150  # seconds: enough to compile the kernels


def watch(run, condition):
    """Poll as a window does, and return the events that were shown."""
    events, deadline = [], time.monotonic() + PATIENCE
    while not condition():
        assert state.run is run and time.monotonic() < deadline, state.notes
        time.sleep(0.005)
        if event := run.poll():
            events.append(event)
    return events


def six_parts():
    """Not made of cubes, which would be fitted together with no search."""
    wedge = samples.Mesh(
        np.eye(4, 3, -1) * (1, 2, 3), np.array([[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]])
    )
    return [add("Wedge", wedge, count=5, location=(9, 0, 0)), add("Ell", location=(20, 0, 0))]


def previewing(parts, **keywords):
    """Return a run whose objects are well on their way to one of the search's previews."""
    run = start(parts, gap=GAP, time_limit=600, seed=1, workers=1, previews=True, **keywords)
    watch(run, lambda: run.shows_search)
    assert run.is_preview and live.caption(bpy.context.scene) == ("preview", live.PREVIEW)
    return run


def assert_on_the_last_step():
    found = poses()
    phipack.scene.show_step(-1)
    assert_poses(found, 1e-5)
    assert phipack.scene.check() == []


def test_each_step_shows_one_transition_and_the_clock_stands_between_them():
    parts, scene = six_parts(), bpy.context.scene
    run = start(parts, gap=GAP, method="paper", time_limit=600, seed=1, workers=1, previews=True)
    run.pause()
    shown, marked = watch(run, lambda: run.status.paused), []
    while len(marked) < 3:
        run.step()
        wanted = len(shown) + 1
        shown += watch(run, lambda n=wanted: len(run.history) >= n and run.status.paused)
        shown += watch(run, lambda: len(scene.phipack.last_run.steps) == len(run.history))
        shown += watch(run, lambda: not run.is_preview)
        assert shown == run.history and len(shown) == wanted
        assert faults(parts + copies(), shown[-1].packing.container, GAP) == []
        if shown[-1].subregion:
            assert f"Subregion {shown[-1].subregion} " in live.caption(scene)[1]
            marked.append((shown[-1], history.changed_uids(scene.phipack.last_run), poses()))
    seconds = run.status.seconds
    time.sleep(0.2)
    assert run.is_paused and run.status.seconds == seconds and run.poll() is None
    run.resume()
    watch(run, lambda: run.status.seconds > seconds)
    run.stop()
    run.wait()

    names = {obj.session_uid: obj.name for obj in scene.objects}
    assert any(event.changed for event, _, _ in marked)
    for event, pairs, at in marked:
        saved = phipack.scene.history()[run.history.index(event)]
        assert (saved.subregion, saved.changed) == (event.subregion, event.changed)
        for number, uid in zip(np.ravel(event.changed), np.ravel(pairs), strict=True):
            place = event.packing.placements[number].matrix[:3, 3]
            np.testing.assert_allclose(at[names[uid]][:3, 3], place, atol=1e-5)


def test_parts_glide_to_their_first_packing(monkeypatch):
    monkeypatch.setattr(player, "FIRST_GLIDE", 1e4)
    parts = scattered()
    home, run = poses(), start(parts, time_limit=600, previews=True)
    watch(run, lambda: run.has_begun)
    assert run.is_preview
    assert_poses(home, 0.1)
    monkeypatch.setattr(player, "FIRST_GLIDE", 0.05)
    (first,) = watch(run, lambda: not run.is_preview)
    assert first is run.history[0] and faults(parts, first.packing.container) == []
    run.cancel()
    assert_poses(home)


def test_many_copies_are_made_over_several_frames_and_cancel_takes_them_back():
    interval = sys.getswitchinterval()
    run = start([add("Ell", count=200)], time_limit=600, workers=1, previews=True)
    watch(run, copies)
    assert len(copies()) == editing.COPIES_IN_A_FRAME
    watch(run, lambda: len(copies()) == 199)
    run.cancel()
    assert not copies() and sys.getswitchinterval() == interval


def test_no_preview_is_shown_unless_asked_for():
    parts = six_parts()
    run = start(parts, gap=GAP, rounds=1, seed=1, workers=1)
    before = poses()
    while not run.done:
        time.sleep(0.005)
        if run.poll() is None and not run.was_kept:
            assert_poses(before)
        before = poses()
        assert not run.is_preview


def test_a_preview_is_never_saved_told_or_kept(tmp_path):
    parts, told, path = six_parts(), [], str(tmp_path / "during.blend")
    run = previewing(parts, on_event=told.append)
    bpy.ops.wm.save_as_mainfile(filepath=path)
    assert not run.is_preview

    watch(run, lambda: run.shows_search)
    run.pause()
    watch(run, lambda: run.status.paused and not run.is_preview)
    valid = phipack.Box(*bpy.context.scene.phipack.container.dimensions)
    assert faults(parts + copies(), valid, GAP) == []

    run.resume()
    watch(run, lambda: run.shows_search)
    run.stop()
    run.poll()
    assert not run.is_preview
    assert faults(parts + copies(), run.wait().container, GAP) == []
    assert told == run.history and len(phipack.scene.history()) - len(told) in (0, 1)

    phipack.unregister()
    bpy.ops.wm.open_mainfile(filepath=path)
    saved = poses()
    phipack.register()
    assert_poses(saved)
    assert_on_the_last_step()


@pytest.mark.parametrize("mishap", ["undo", "disable", "undo into the run"])
def test_no_mishap_leaves_a_preview(mishap):
    parts = six_parts()
    bpy.ops.ed.undo_push()
    bpy.ops.ed.undo_push()
    run = previewing(parts)
    if mishap == "undo":
        bpy.ops.ed.undo()
        bpy.ops.ed.redo()
    elif mishap == "disable":
        phipack.unregister()
        phipack.register()
    else:
        bpy.ops.ed.undo_push(message="Something else that the user did meanwhile")
        run.stop()
        run.wait()
        bpy.ops.ed.undo_push()
        bpy.ops.ed.undo()
    assert_on_the_last_step()


def test_a_cage_is_glided_baked_and_undone_with_its_parts():
    parts, scene = [cube("Bead", 6, count=3, cage="Beads"), cube("Block", 20)], bpy.context.scene
    home, scene.phipack.unit = poses(), "mm"
    bpy.ops.ed.undo_push()
    run = start(parts, gap=1, time_limit=600, previews=True, frame=Matrix.Translation((50, 7, 3)))
    first = watch(run, lambda: run.has_begun and not run.is_preview)[-1].packing
    run.stop()
    (last,) = run.wait().cages
    moved = replace(last, matrix=np.array(Matrix.Translation((0, 0, 99))) @ last.matrix)
    history.append(
        scene, history.encode(phipack.Event(9, "search", replace(first, cages=(moved,))))
    )

    frames = phipack.scene.bake(2)
    for frame, cage in ((frames[0], first.cages[0]), (frames[-1], moved)):
        scene.frame_set(frame)
        place = cage.matrix[:3, 3] + (50, 7, 3)
        np.testing.assert_allclose(poses()["Cage Beads"][:3, 3], place, atol=1e-4)
    bpy.ops.ed.undo_push()
    bpy.ops.ed.undo()
    assert poses().keys() == home.keys()
