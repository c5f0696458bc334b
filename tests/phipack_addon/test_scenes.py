"""Untidy scenes: each is packed validly, or refused by name with nothing changed."""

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
    first_packing,
    fresh_scene,  # noqa: F401
    poses,
    scattered,
    world_mesh,
)
from hypothesis import given
from hypothesis import strategies as st
from mathutils import Euler, Matrix
from phipack.phipack_addon.scene import rotations, transforms
from phipack.phipack_addon.scene.planning import make_plan
from phipack.phipack_addon.scene.rules import Rules
from phipack.phipack_addon.scene.survey import survey

MODES = ["XYZ", "XZY", "YXZ", "YZX", "ZXY", "ZYX", "QUATERNION", "AXIS_ANGLE"]
GAP = 0.1

angles = st.tuples(*[st.floats(-3.2, 3.2) | st.sampled_from([np.pi / 2, 1.5707, np.pi])] * 3)
scales = st.tuples(*[st.sampled_from([1, -1, 0.5, 2, -3])] * 3)


def kept(obj):
    return obj.scale[:], obj.delta_scale[:], obj.delta_location[:], obj.data, obj.parent


def assert_packs(roots, **keywords):
    before = [(kept(obj), obj.matrix_world.is_negative) for obj in roots]
    packing = first_packing(roots, gap=GAP, **keywords)
    assert not packing.warnings
    assert faults(roots + copies(), packing.container, GAP, keywords.get("frame")) == []
    assert [(kept(obj), obj.matrix_world.is_negative) for obj in roots] == before
    return packing


def job_of(objects):
    return make_plan(survey(bpy.context.view_layer, objects, None), Rules(), np.eye(4)).job


@given(st.sampled_from(MODES), angles, angles, scales, st.none() | scales)
def test_any_object_takes_any_pose_rigidly(mode, turn, delta, scale, parent_scale):
    obj = add(rotation_euler=(1, 2, 3), scale=scale, location=(1, 2, 3))
    obj.rotation_mode, obj.delta_location, obj.delta_scale = mode, (3, 0, 1), (1, -2, 1)
    obj.delta_rotation_euler, obj.delta_rotation_quaternion = delta, Euler(delta).to_quaternion()
    if parent_scale:
        obj.parent = add(shape=None, scale=parent_scale, rotation_euler=delta, location=(4, 5, 6))
    bpy.context.view_layer.update()
    pose = phipack.Obstacle.half_space(
        matrix=Matrix.LocRotScale((7, 8, 9), Euler(turn), None)
    ).matrix
    expected = pose @ np.linalg.inv(transforms.pose_of(obj)) @ np.array(obj.matrix_world)
    before = kept(obj)
    transforms.Mover(obj).move(obj, pose)
    assert_poses({obj.name: expected}, 1e-6 * np.abs(expected).max())
    assert kept(obj) == before


@pytest.mark.parametrize("order", MODES[:6])
def test_euler_angles_stay_exact_at_gimbal_lock(order):
    angles = rotations.euler_angles(rotations.QUARTER_TURNS, order)
    back = [Euler(each, order).to_matrix() for each in angles]
    np.testing.assert_allclose(back, rotations.QUARTER_TURNS, atol=3e-7)


def test_scales_deltas_rotation_modes_and_scaled_parents():
    parts = scattered(len(MODES))
    for number, (obj, mode) in enumerate(zip(parts, MODES, strict=True)):
        obj.rotation_mode, obj.scale = mode, [(-1, 1, 2), (0.5, -1, -1), (1, 1, 1)][number % 3]
    parts[0].delta_location, parts[0].delta_rotation_euler = (1, 2, 3), (0.1, 0.2, 0.3)
    parts[1].parent = add("Uneven", None, scale=(1, 2, 0.5), rotation_euler=(1, 0, 1))
    parts[2].parent = add("Mirrored", None, scale=(-2, 2, 2), location=(3, 3, 3))
    parts[1].phipack.count = 2
    before = poses()
    assert_packs(parts)
    assert_poses({name: before[name] for name in ("Uneven", "Mirrored")})
    phipack.scene.restore()
    assert_poses(before)


def test_modifiers_shape_keys_nodes_curves_text_and_instances():
    arrayed, keyed, noded = scattered()
    arrayed.modifiers.new("Array", "ARRAY").count = 2
    keyed.shape_key_add()
    key = keyed.shape_key_add()
    key.data[0].co.x, key.value = -3, 1
    tree = bpy.data.node_groups.new("Instances", "GeometryNodeTree")
    tree.interface.new_socket("Geometry", in_out="OUTPUT", socket_type="NodeSocketGeometry")
    kinds = ("GeometryNodeMeshCube", "GeometryNodeGeometryToInstance", "NodeGroupOutput")
    nodes = [tree.nodes.new(kind) for kind in kinds]
    for source, target in zip(nodes, nodes[1:], strict=False):
        tree.links.new(source.outputs[0], target.inputs[0])
    noded.modifiers.new("Nodes", "NODES").node_group = tree
    text = add("Text", data=bpy.data.curves.new("Text", "FONT"))
    text.data.body, text.data.extrude = "L", 0.1
    bpy.ops.curve.primitive_bezier_curve_add()
    curve = bpy.context.object
    curve.data.bevel_depth, curve.data.resolution_u = 0.1, 2
    kit = bpy.data.collections.new("Kit")
    kit.objects.link(bpy.data.objects.new("In the kit", keyed.data.copy()))
    instancer = add("Instancer", None, instance_type="COLLECTION", instance_collection=kit)
    assert len(assert_packs([arrayed, keyed, noded, text, curve, instancer]).placements) == 6


def test_edit_mode_packs_the_edited_mesh():
    parts = [cube(), cube()]
    bpy.context.view_layer.objects.active = parts[0]
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.transform.resize(value=(3, 3, 3))
    assert assert_packs(parts).volume > 27


def test_a_parent_and_its_children_are_one_part_and_are_copied_together():
    parent, other = scattered(2)
    child = cube("Child", parent=parent, location=(0, 0, 4))
    cutter = cube("Cutter", parent=parent, location=(0.5, 0.5, -0.5), hide_render=True)
    parent.modifiers.new("Cut", "BOOLEAN").object = cutter
    parent.phipack.count = 2
    packing = first_packing([child, parent, other, cutter], gap=GAP)
    assert len(packing.placements) == 3 and not packing.warnings
    assert child.location[:] == (0, 0, 4)
    (twin,) = copies()
    assert twin.data == parent.data and twin.modifiers[0].object.parent == twin
    assert faults([parent, twin, other], packing.container, GAP) == []


@pytest.mark.parametrize(
    ("mode", "turn"), [("free", (1, 2, 3)), ("z", (0, 0, 1)), ("90", (np.pi / 2, 0, np.pi))]
)
def test_linked_duplicates_are_decomposed_once(mode, turn):
    first = add(scale=(-1, 2, 0.3), rotation=mode)
    second = add(
        data=first.data, scale=first.scale, rotation=mode, rotation_euler=turn, location=(1, 2, 3)
    )
    larger = add(data=first.data, scale=(-1, 2.0001, 0.3), rotation=mode)
    a, b, c = job_of([first, second, larger]).parts
    assert a.shape_key == b.shape_key != c.shape_key


def test_rotation_modes_count_from_how_the_part_stands():
    upright, still, _ = parts = scattered()
    upright.phipack.rotation, still.phipack.rotation = "z", "none"
    before = poses()
    assert_packs(parts, frame=Matrix.Translation((1, 2, 3)) @ Matrix.Rotation(0.7, 4, "Z"))
    after = poses()
    np.testing.assert_allclose(after[upright.name][2, :3], before[upright.name][2, :3], atol=1e-6)
    np.testing.assert_allclose(after[still.name][:3, :3], before[still.name][:3, :3], atol=1e-6)


def test_parts_stay_apart_far_from_the_origin():
    parts, frame = [cube() for _ in range(8)], Matrix.Translation((5000, -3000, 0))
    packing = first_packing(parts, frame=frame)
    assert [fault for fault in faults(parts, packing.container, 0, frame) if "and" in fault] == []
    assert phipack.scene.check() == []


@pytest.mark.parametrize("size", [1e-6, 1e3])
@pytest.mark.parametrize("walls", [phipack.Box(), phipack.Cylinder(), phipack.Sphere()], ids=str)
def test_micrometres_and_kilometres_in_every_container(size, walls):
    parts = [add(scale=(size,) * 3, rotation_euler=(k, 1, 2)) for k in range(3)]
    packing = first_packing(parts, walls, gap=GAP * size)
    assert not packing.warnings and faults(parts, packing.container, GAP * size) == []


def test_a_mesh_far_from_its_objects_origin():
    parts = scattered()
    parts[0].data.transform(Matrix.Translation((3000, -2000, 1000)))
    assert_packs(parts, container=phipack.Sphere())


def test_select_all_leaves_out_cameras_lights_and_the_container():
    parts = scattered(2)
    add("Camera", data=bpy.data.cameras.new("Camera"), location=(5, 5, 5))
    add("Light", data=bpy.data.lights.new("Light", "POINT"), location=(5, 5, 5))
    add("Empty", None, location=(5, 5, 5))
    add("Wire", data=bpy.data.meshes.new("Wire"), location=(5, 5, 5))
    before = poses()
    for _ in range(2):
        packing = first_packing(bpy.context.scene.objects)
        assert len(packing.placements) == len(parts)
    assert_poses({name: before[name] for name in ("Camera", "Light", "Empty", "Wire")})
    assert ["Wire" in warning for warning in packing.warnings] == [True]


def _in_a_strip(obj):
    obj.keyframe_insert("location")
    animation = obj.animation_data
    animation.nla_tracks.new().strips.new("Strip", 1, animation.action)
    animation.action = None


def _simulated(obj):
    bpy.context.view_layer.objects.active = obj
    bpy.ops.rigidbody.object_add()


HINDRANCES = {
    "rigid body": _simulated,
    "constraint": lambda obj: obj.constraints.new("LIMIT_LOCATION"),
    "driver": lambda obj: obj.driver_add("rotation_euler", 1),
    "keyframes": lambda obj: obj.keyframe_insert("delta_location"),
    "keyframes on": _in_a_strip,
    "locked location": lambda obj: setattr(obj, "lock_location", (False, True, False)),
    "locked rotation": lambda obj: setattr(obj, "lock_rotation", (True, False, False)),
    "scale of zero": lambda obj: setattr(obj, "scale", (1, 0, 1)),
    "changes shape": lambda obj: setattr(
        obj.modifiers.new("Mirror", "MIRROR"), "mirror_object", add("Plane", None)
    ),
    "NaN": lambda obj: obj.data.vertices.foreach_set("co", [np.nan] * 3 * len(obj.data.vertices)),
}


@pytest.mark.parametrize("cause", HINDRANCES)
def test_what_cannot_move_is_named_and_nothing_changes(cause):
    parts = scattered(2)
    parts[0].phipack.count = 2
    HINDRANCES[cause](parts[1])
    before = poses()
    with pytest.raises(phipack.JobError, match=f'"Part 1".*{cause}'):
        first_packing(parts)
    assert poses().keys() == before.keys()
    assert_poses(before)


def test_other_animation_is_no_hindrance():
    parts = scattered(2)
    parts[0].keyframe_insert("color")
    assert_packs(parts)


def test_library_objects_are_refused_and_library_meshes_are_packed(tmp_path):
    bpy.data.libraries.write(path := str(tmp_path / "library.blend"), {add("Linked")})
    with bpy.data.libraries.load(path, link=True) as (_, wanted):
        wanted.objects = ["Linked"]
    (linked,) = wanted.objects
    bpy.context.scene.collection.objects.link(linked)
    with pytest.raises(phipack.JobError, match='"Linked" is linked from a library'):
        first_packing([linked])
    assert_packs([add("Local", data=linked.data, count=2)])


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"container": phipack.Box(0.5, 0.5, None)}, "Part 0"),
        ({"gap": -1}, "gap"),
        ({"time_limit": float("nan")}, "time limit"),
        ({"frame": Matrix.Scale(2, 4)}, "frame"),
        ({"objects": []}, "nothing to pack"),
        ({"objects": ["Part 0"]}, "not an object"),
    ],
)
def test_a_refused_job_leaves_no_trace(keywords, message):
    parts, before = scattered(2), poses()
    with pytest.raises(phipack.JobError, match=message):
        first_packing(**{"objects": parts, **keywords})
    assert poses().keys() == before.keys() and not bpy.context.scene.phipack.homes
    assert_poses(before)


def test_a_mirrored_part_keeps_its_faces_outwards():
    (part,) = job_of([obj := add(scale=(-1, 1, 1), rotation="none")]).parts
    assert np.linalg.det(part.vertices[part.faces]).sum() / 6 == pytest.approx(5)
    np.testing.assert_allclose(part.vertices, world_mesh(obj)[0])
