"""Our modifier among others, on meshes."""

import bpy
import numpy as np
import pytest
from modifier_scenes import (
    OCTAHEDRON,
    TRIANGLES,
    activate,
    add,
    animate_shape,
    arrays,
    assert_same,
    attribute,
    edit,
    evaluated,
    lift,
    link,
    mesh_object,
    move,
    node_modifier,
    shown,
    ten_point,
)

import subdivkit as sk
from subdivkit.addon import set_modifier
from subdivkit.addon.geometry import attributes, meshes

MODES = pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])


@MODES
def test_follows_edits_after_mirror_and_before_another(mode):
    host, twin = (mesh_object(OCTAHEDRON + [3, 0, 0]) for _ in range(2))
    for item in (host, twin):
        item.modifiers.new("Mirror", "MIRROR")
    move(twin)
    expected = ten_point(*arrays(evaluated(twin).data)) + [0, 0, 1]
    add(host)
    lift(host)
    edit(host, mode)
    assert_same(shown(host), expected)
    assert all(item.show_viewport and item.show_render for item in host.modifiers)
    bpy.ops.object.mode_set(mode="OBJECT")
    assert_same(shown(host), expected)


def test_follows_a_change_of_topology_in_edit_mode():
    host = mesh_object()
    add(host)
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.mesh.subdivide()
    during = shown(host)
    bpy.ops.object.mode_set(mode="OBJECT")
    assert len(host.data.polygons) == 32
    assert_same(during, ten_point(*arrays(host.data)))


def test_the_edit_mode_switch_is_obeyed():
    host = mesh_object()
    add(host).show_in_editmode = False
    cage = edit(host, "EDIT")
    assert_same(shown(host), cage)
    bpy.ops.object.mode_set(mode="OBJECT")
    assert_same(shown(host), ten_point(cage))


def test_after_shape_keys_on_every_frame():
    host = mesh_object()
    cage = animate_shape(host)
    add(host)
    for frame in (2, 5, 3):
        bpy.context.scene.frame_set(frame)
        assert_same(shown(host), ten_point(cage(frame)))


def rig(host):
    armature = link(bpy.data.armatures.new("Rig"), "Rig")
    bpy.ops.object.mode_set(mode="EDIT")
    armature.data.edit_bones.new("Bone").tail = (0, 1, 0)
    bpy.ops.object.mode_set(mode="OBJECT")
    host.vertex_groups.new(name="Bone").add([0], 1, "REPLACE")
    host.modifiers.new("Armature", "ARMATURE").object = armature
    return armature.pose.bones["Bone"]


def test_a_pose_reuses_the_plan_and_rewrites_only_positions_and_bounds(refined, monkeypatch):
    host = mesh_object()
    host.data.uv_layers.new()
    bone = rig(host)
    add(host)
    shown(host)
    written, write = [], attributes.write_values
    for module in (attributes, meshes):
        monkeypatch.setattr(module, "write_values", lambda *a: written.append(a[1]) or write(*a))
    bone.location.z = 0.5
    posed = OCTAHEDRON + [[0, 0, 0.5], *[[0, 0, 0]] * 5]
    result = shown(host)
    assert len(refined) == 2 and refined[0] is refined[1]
    assert_same(result, ten_point(posed))
    assert {"position", "subdiv_bound"} <= set(written)
    assert all(name == "position" or name.startswith("subdiv_bound") for name in written)


def test_nothing_is_recomputed_while_idle(refined):
    host, other = mesh_object(), mesh_object(name="Other")
    add(host)
    shown(host)
    refined.clear()
    move(other)
    host.location.x, host.rotation_euler.z, host.name = 1, 0.3, "Renamed"
    host.data.update()
    for frame in (2, 3):
        bpy.context.scene.frame_set(frame)
    activate(other)
    assert len(shown(host)) == 18 and not refined


@MODES
def test_after_other_nodes_whose_instances_pass_by(mode):
    def build(nodes, geometry):
        moved = nodes.add("GeometryNodeTransform", geometry)
        moved.inputs["Translation"].default_value = (0, 0, 2)
        return nodes.join(moved.outputs[0], nodes.value("GeometryNodeGeometryToInstance", geometry))

    host = mesh_object()
    node_modifier(host, build)
    add(host)
    cage = edit(host, mode)
    assert_same(shown(host), ten_point(cage + [0, 0, 2]))
    geometry = evaluated(host).evaluated_geometry()
    assert len(geometry.instances_pointcloud().points) == 1


def test_later_nodes_see_the_bound():
    def build(nodes, geometry):
        bound = nodes.value("GeometryNodeInputNamedAttribute", "subdiv_bound", data_type="FLOAT")
        return nodes.value("GeometryNodeSetPosition", geometry, None, None, bound)

    host = mesh_object()
    add(host)
    node_modifier(host, build)
    cage = move(host)
    bound = shown(host, "subdiv_bound")
    assert bound.min() > 0
    assert_same(shown(host), ten_point(cage) + bound[:, None])


@MODES
def test_later_modifiers_see_vertex_groups(mode):
    host = mesh_object()
    host.vertex_groups.new(name="Unused")
    group = host.vertex_groups.new(name="Lift")
    add(host, levels=2)
    lift(host).vertex_group = "Lift"
    for weights in ([1, 0.3, 0, 0.77, 0.123456, 0], [0, 0.5, 0.1, 0, 0, 1]):
        bpy.ops.object.mode_set(mode="OBJECT")
        for index, weight in enumerate(weights):
            group.add([index], weight, "REPLACE")
        if "same" in host.data.attributes:
            host.data.attributes.remove(host.data.attributes["same"])
        host.data.attributes.new("same", "FLOAT", "POINT").data.foreach_set("value", weights)
        cage = edit(host, mode)
        lifted = (shown(host) - ten_point(cage, levels=2))[:, 2]
        assert_same(lifted[:6], weights)
        assert_same(lifted, shown(host, "same"))


def test_uvs_and_materials_reach_later_modifiers():
    def textured():
        host = mesh_object()
        for name in ("First", "Second"):
            host.data.uv_layers.new(name=name)
            host.data.materials.append(bpy.data.materials.get(name) or bpy.data.materials.new(name))
        host.data.polygons[3].material_index = 1
        return host

    twin = textured()
    bpy.ops.subdivkit.ten_point(levels=1)
    host = textured()
    add(host)
    host.modifiers.new("Warp", "UV_WARP").offset = (0.25, 0)
    host.modifiers["Warp"].uv_layer = "Second"
    assert_same(shown(host, "Second"), attribute(twin.data, "Second") + [0.25, 0])
    assert_same(shown(host, "material_index"), attribute(twin.data, "material_index"))
    host.data.materials[0] = bpy.data.materials.new("Third")
    host.data.uv_layers["Second"].active_render = True
    host.data.update()
    result = evaluated(host).data
    assert [item.name for item in result.materials] == ["Third", "Second"]
    assert [item.active_render for item in result.uv_layers] == [False, True]
    assert shown(host, "material_index").sum() == 4


@MODES
@pytest.mark.parametrize("between", [False, True])
def test_two_in_one_stack(mode, between):
    host = mesh_object()
    add(host, tension=0.25)
    if between:
        lift(host)
    add(host)
    first = sk.refine_mesh(edit(host, mode), TRIANGLES, sk.TenPoint(tension=0.25), 1)
    assert_same(shown(host), ten_point(first.vertices + [0, 0, between], first.faces))


def test_the_second_takes_over_when_the_first_fails_or_is_off():
    host = mesh_object()
    first = add(host)
    lift(host)
    add(host)
    set_modifier(first, levels=25)
    assert_same(shown(host), ten_point() + [0, 0, 1])
    set_modifier(first, levels=1)
    assert len(shown(host)) == 66
    first.show_viewport = False
    assert_same(shown(host), ten_point() + [0, 0, 1])


def test_reordering():
    host = mesh_object()
    add(host)
    host.modifiers.new("Cast", "CAST").factor = 1
    assert np.ptp(np.linalg.norm(shown(host), axis=1)) < 1e-5
    host.modifiers.move(1, 0)
    assert_same(shown(host), ten_point())


def test_animated_visibility():
    host = mesh_object()
    cage, modifier = animate_shape(host), add(host)
    for frame, visible in ((1, True), (2, False), (4, True)):
        modifier.show_viewport = visible
        modifier.keyframe_insert("show_viewport", frame=frame)
    for frame, expected in ((2, cage(2)), (4, ten_point(cage(4))), (3, cage(3))):
        bpy.context.scene.frame_set(frame)
        assert_same(shown(host), expected)


@pytest.mark.parametrize("mirrored", [False, True])
def test_polygons_split_alike_whatever_pose_comes_first(mirrored):
    def faces_when_added_at(value):
        host = mesh_object([[1, 0, 0], [2, -2, 0], [3, 0, 0], [2, 2, 0]], [[0, 1, 2, 3]])
        if mirrored:
            host.modifiers.new("Mirror", "MIRROR")
        rig(host).location.x = -3 * value
        host.shape_key_add()
        key = host.shape_key_add()
        key.data[2].co.x, key.value = 9, value
        add(host, levels=0)
        return arrays(evaluated(host).data)[1]

    assert faces_when_added_at(1) == faces_when_added_at(0)
