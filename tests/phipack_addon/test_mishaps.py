"""What may befall a run: no crash, no stale reference, no stray thread or process."""

import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import bpy
import phipack
import psutil
import pytest
from addon_kit import (
    assert_poses,
    assert_processes_end,
    copies,
    faults,
    first_packing,
    fresh_scene,  # noqa: F401
    poses,
    scattered,
    start,
    under_way,
)
from mathutils import Matrix
from phipack.phipack_addon import running, state


def threads_and_processes():
    threads = {thread for thread in threading.enumerate() if "phipack" in thread.name}
    return threads | set(psutil.Process().children())


def test_a_second_pack_is_refused_during_a_run():
    run = under_way(parts := scattered())
    with pytest.raises(phipack.JobError, match="under way"):
        first_packing(parts)
    assert not bpy.ops.phipack.pack.poll()
    bpy.ops.phipack.stop()
    assert faults(parts, run.wait().container) == []


def test_parts_that_are_deleted_or_edited_during_a_run():
    deleted, edited, scaled, *others = parts = scattered(5)
    run = under_way(parts)
    bpy.data.objects.remove(deleted)
    edited.data.transform(Matrix.Scale(3, 4))
    scaled.scale.x = 2
    run.stop()
    packing = run.wait()
    assert faults(others, packing.container) == []
    everywhere = Matrix.Translation((-50, -50, -50))
    assert faults([edited, scaled, *others], phipack.Box(100, 100, 100), 0, everywhere) == []
    said = " ".join(packing.warnings)
    assert '"Part 1" changed' in said and '"Part 2" changed' in said and "deleted" in said


def test_a_run_ends_while_a_part_is_being_edited():
    edited, *others = parts = scattered()
    run = under_way(parts)
    bpy.context.view_layer.objects.active = edited
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.transform.resize(value=(2, 2, 2))
    run.stop()
    packing = run.wait()
    assert bpy.context.mode == "EDIT_MESH" and faults(others, packing.container) == []
    assert ['"Part 0" changed' in warning for warning in packing.warnings] == [True]


def test_the_parts_follow_a_container_that_is_moved_during_a_run():
    run = under_way(parts := scattered())
    walls = bpy.data.objects["PhiPack Container"]
    walls.location, walls.rotation_euler = (1, 2, 3), (0.3, 0, 1)
    run.stop()
    assert faults(parts, run.wait().container, 0, walls.matrix_world) == []


def test_a_run_stays_with_its_scene():
    run = under_way(parts := scattered())
    packed = bpy.context.scene
    bpy.context.window.scene = other = bpy.data.scenes.new("Other")
    run.stop()
    packing = run.wait()
    assert not other.objects and not other.phipack.last_run.steps
    bpy.context.window.scene = packed
    assert faults(parts, packing.container) == []


MISHAPS = {
    "undo": lambda: bpy.ops.ed.undo(),
    "load": lambda: bpy.ops.wm.read_homefile(use_empty=True),
    "disable": lambda: phipack.unregister(),
    "delete the scene": lambda: (
        bpy.data.scenes.new("B"),
        bpy.data.scenes.remove(bpy.context.scene),
    ),
}


@pytest.mark.parametrize("mishap", MISHAPS)
def test_a_mishap_ends_the_run_and_leaves_nothing_running(mishap):
    running_before, parts = threads_and_processes(), scattered()
    bpy.ops.ed.undo_push()
    bpy.ops.ed.undo_push()
    run = under_way(parts, executor=None, workers=1)
    MISHAPS[mishap]()
    while not run.done:
        run.poll()
        time.sleep(0.01)
    run.join()
    assert state.run is None
    assert threads_and_processes() <= running_before


def test_undo_takes_back_a_run_and_nothing_before_it_and_redo_brings_it_back():
    parts = scattered()
    bpy.ops.ed.undo_push()
    parts[0].phipack.count, parts[1].location.x = 2, 50
    before = poses()
    bpy.ops.ed.undo_push()
    under_way(parts)
    during = poses()
    bpy.ops.ed.undo()
    assert state.run is None and poses().keys() == before.keys()
    assert_poses(before)
    bpy.ops.ed.redo()
    assert_poses(during)
    assert len(copies()) == 1


def test_redo_cancels_a_run():
    scattered()
    bpy.ops.ed.undo_push()
    bpy.data.objects["Part 0"].location.x = 50
    later = poses()
    bpy.ops.ed.undo_push()
    bpy.ops.ed.undo()
    under_way(bpy.context.scene.objects)
    bpy.ops.ed.redo()
    assert state.run is None and poses().keys() == later.keys()
    assert_poses(later)


def test_stop_does_not_wait_long_for_a_first_packing(monkeypatch):
    monkeypatch.setattr(running, "FIRST_PACKING_PATIENCE", -1)
    parts, before, free = scattered(), poses(), threading.Event()
    with ThreadPoolExecutor(1) as busy:
        busy.submit(free.wait, 60)
        run = start(parts, executor=busy)
        bpy.ops.phipack.stop()
        run.poll()
        free.set()
        run.join()
    assert state.run is None and "Stopped before" in state.notes[0].text
    assert poses().keys() == before.keys()
    assert_poses(before)


def test_a_run_goes_on_where_no_process_can_start(monkeypatch):
    monkeypatch.setattr(sys, "executable", "")
    packing = first_packing(parts := scattered(), executor=None)
    assert "No worker process can be started" in packing.warnings[0]
    assert faults(parts, packing.container) == [] == phipack.scene.check()


def test_python_ends_after_a_script_has_used_the_add_on():
    script = "import conftest, phipack; phipack.register(); phipack.scene.history()"
    subprocess.run(
        [sys.executable, "-c", script], cwd=Path(__file__).parents[1], timeout=120, check=True
    )


QUIT = """
import conftest, phipack, psutil
from addon_kit import scattered, under_way
phipack.register()
under_way(scattered(), executor=None, workers=1)
print("workers", *(child.pid for child in psutil.Process().children()), "end")
"""


@pytest.mark.slow
def test_python_ends_during_a_run_and_leaves_no_worker(monkeypatch):
    tests = Path(__file__).parents[1]
    monkeypatch.setenv("PYTHONPATH", f"{tests.parent / 'tools'}{os.pathsep}{tests / 'kits'}")
    said = subprocess.check_output([sys.executable, "-c", QUIT], cwd=tests, text=True, timeout=300)
    assert_processes_end(said.partition("workers")[2].partition("end")[0].split())


def test_a_file_saved_during_a_run_opens_without_the_add_on_and_restores_with_it(tmp_path):
    parts, path = scattered(), str(tmp_path / "during.blend")
    parts[0].phipack.count, home = 2, poses()
    under_way(parts)
    bpy.ops.wm.save_as_mainfile(filepath=path)
    saved = poses()
    phipack.unregister()
    bpy.ops.wm.open_mainfile(filepath=path)
    assert_poses(saved)
    bpy.ops.wm.save_mainfile()
    phipack.register()
    bpy.ops.wm.open_mainfile(filepath=path)
    bpy.ops.phipack.restore()
    assert_poses(home)
