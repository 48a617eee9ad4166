"""Apply gives the object's own data, refined, as it does for Subdivision Surface."""

import bpy
import numpy as np
import pytest
from modifier_scenes import (
    OCTAHEDRON,
    SQUARE,
    activate,
    add,
    assert_same,
    attribute,
    chaikin,
    edit,
    evaluated,
    hair_object,
    hidden_data,
    lift,
    mesh_object,
    move,
    node_modifier,
    panel,
    shown,
    ten_point,
)

import subdivkit as sk
from subdivkit.addon import set_modifier
from subdivkit.addon.modifiers.inputs import Inputs
from subdivkit.addon.names import RECEIPT


def apply(modifier):
    host = modifier.id_data
    with bpy.context.temp_override(object=host):
        assert bpy.ops.object.modifier_apply(modifier=modifier.name) == {"FINISHED"}
    assert RECEIPT not in host.data.attributes
    return attribute(host.data, "position")


@pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
def test_a_modifier_that_is_off_costs_nothing_and_applies_to_the_edited_cage(mode, refined):
    host = mesh_object()
    host.data.uv_layers.new()
    modifier = add(host)
    shown(host)
    modifier.show_viewport = False
    refined.clear()
    cage = edit(host, mode)
    bpy.ops.object.mode_set(mode="OBJECT")
    set_modifier(modifier, levels=2, tension=0.25)
    shown(host)
    assert not refined
    assert_same(apply(modifier), ten_point(cage, levels=2, tension=0.25))
    assert attribute(host.data, "subdiv_bound").min() > 0
    assert not hidden_data()


def test_an_edit_of_uvs_alone_is_not_lost():
    host = mesh_object()
    host.data.uv_layers.new(name="Map")
    modifier = add(host)
    shown(host)
    modifier.show_viewport = False
    host.data.attributes["Map"].data.foreach_set("vector", np.full(48, 0.75))
    apply(modifier)
    assert_same(attribute(host.data, "Map"), np.full((96, 2), 0.75))


def test_a_copy_applies_to_its_own_object():
    other, host = mesh_object(OCTAHEDRON * [1, 2, 3]), mesh_object()
    modifier = add(host)
    shown(host)
    modifier.show_viewport = False
    other.select_set(True)
    bpy.ops.object.modifier_copy_to_selected(modifier=modifier.name)
    assert_same(apply(other.modifiers[0]), ten_point(OCTAHEDRON * [1, 2, 3]))


@pytest.mark.parametrize("by_script", [True, False])
def test_an_object_that_is_disabled_in_viewports(by_script):
    host = mesh_object()
    modifier = add(host)
    shown(host)
    host.hide_viewport = True
    bpy.context.view_layer.update()
    cage = move(host)
    if by_script:
        bpy.context.view_layer.objects.active = None
        set_modifier(modifier, levels=2)
    else:
        Inputs(modifier)["levels"] = 2
    assert_same(apply(modifier), ten_point(cage, levels=2))


@pytest.mark.parametrize("above", ["MIRROR", "ARRAY", "lift", "nodes", "ours"])
def test_the_modifiers_above_are_not_baked_in(above):
    host = mesh_object(OCTAHEDRON + [3, 0, 0])
    if above == "nodes":
        node_modifier(host, lambda nodes, mesh: nodes.value("GeometryNodeSubdivideMesh", mesh))
    else:
        {"lift": lift, "ours": add}.get(above, lambda host: host.modifiers.new("Above", above))(
            host
        )
    modifier = add(host)
    assert len(shown(host)) >= 18
    assert_same(apply(modifier), ten_point(OCTAHEDRON + [3, 0, 0]))
    if above == "ours":
        assert len(shown(host)) == 66


@pytest.mark.parametrize("above", ["UV_WARP", "VERTEX_WEIGHT_MIX"])
def test_nor_are_those_that_change_only_uvs_or_weights(above):
    host = mesh_object()
    host.data.uv_layers.new(name="Map").uv.foreach_set("vector", np.full(48, 0.25))
    host.vertex_groups.new(name="Group").add(range(6), 0.25, "REPLACE")
    changer = host.modifiers.new("Above", above)
    if above == "UV_WARP":
        changer.offset = (0, 0.5)
    else:
        changer.vertex_group_a, changer.default_weight_b, changer.mix_set = "Group", 1, "ALL"
    modifier = add(host)
    assert len(shown(host)) == 18 and len(apply(modifier)) == 18
    assert_same(attribute(host.data, "Map"), np.full((96, 2), 0.25))
    assert host.vertex_groups["Group"].weight(17) == 0.25


@pytest.mark.parametrize("on", [True, False])
def test_symmetry_groups_and_active_layers_survive(on):
    host = mesh_object()
    for name in "AB":
        host.data.uv_layers.new(name=name)
        host.vertex_groups.new(name=f"Group {name}").add([0], 0.5, "REPLACE")
    host.data.uv_layers["B"].active_render = True
    modifier = add(host)
    modifier.show_viewport = on
    shown(host)
    host.data.use_mirror_x = host.data.use_mirror_topology = True
    host.vertex_groups[0].lock_weight = True
    assert len(apply(modifier)) == 18
    assert host.data.use_mirror_x and host.data.use_mirror_topology and not host.data.use_mirror_y
    assert [layer.active_render for layer in host.data.uv_layers] == [False, True]
    assert [(g.lock_weight, g.weight(0)) for g in host.vertex_groups] == [(True, 0.5), (False, 0.5)]


def test_hair():
    host = hair_object()
    modifier = add(host, "corner_cut")
    shown(host)
    modifier.show_viewport = False
    host.data.attributes["position"].data.foreach_set("vector", np.ravel(SQUARE * 2))
    assert_same(apply(modifier), chaikin(SQUARE * 2, closed=False))


def test_undo_and_redo_go_between_the_modifier_and_the_refined_mesh():
    host = mesh_object()
    modifier = add(host)
    modifier.show_viewport = False
    bpy.context.view_layer.update()
    bpy.ops.ed.undo_push()
    # With True, the step is stored before any handler runs, as in the window.
    bpy.ops.object.modifier_apply("EXEC_DEFAULT", True, modifier=modifier.name)
    for action, expected in (("undo", OCTAHEDRON), ("redo", ten_point())):
        getattr(bpy.ops.ed, action)()
        assert_same(shown(bpy.data.objects["Host"]), expected)


def test_after_an_error_the_mesh_stays_and_the_user_is_told(capsys):
    host = mesh_object()
    modifier = add(host, levels=20)
    modifier.show_viewport = False
    assert_same(apply(modifier), OCTAHEDRON)
    assert "Host stays as it was" in capsys.readouterr().err


@pytest.mark.parametrize("change", ["nudge", "scale", "flip"])
def test_without_the_extension_an_edited_mesh_stays_as_it_is(change):
    host = mesh_object()
    modifier = add(host)
    shown(host)
    sk.unregister()
    activate(host)
    assert len(shown(host)) == 18
    if change == "nudge":
        move(host, by=(0, 1e-6, 0))
    elif change == "scale":
        host.data.vertices.foreach_set("co", OCTAHEDRON.ravel() * 2)
    else:
        host.data.flip_normals()
    host.data.update()
    cage = attribute(host.data, "position")
    assert_same(apply(modifier), cage, 0)


@pytest.mark.parametrize("seed", range(6))
def test_nodes_and_arrays_agree_on_the_fingerprint_at_any_size(seed):
    random = np.random.default_rng(seed)
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=70, y_subdivisions=9 + seed)
    host = bpy.context.object
    points = attribute(host.data, "position") + random.normal(0, 1e-3, (len(host.data.vertices), 3))
    host.data.vertices.foreach_set("co", points.ravel() * 10.0 ** (4 * seed - 10))
    add(host, bounds=False)
    assert len(shown(host)) > 3 * len(points)


@pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
def test_no_modifier_above_makes_the_result_look_foreign(mode):
    bpy.ops.mesh.primitive_monkey_add()
    host = bpy.context.object
    host.vertex_groups.new(name="Group").add(range(200), 0.5, "REPLACE")
    ours = add(host, levels=0, bounds=False)
    bpy.ops.object.mode_set(mode=mode)
    for kind in (
        *("ARRAY", "BEVEL", "BUILD", "DECIMATE", "EDGE_SPLIT", "MIRROR", "REMESH", "SOLIDIFY"),
        *("SUBSURF", "TRIANGULATE", "WELD", "WIREFRAME", "CAST", "DISPLACE", "SIMPLE_DEFORM"),
        *("SMOOTH", "CORRECTIVE_SMOOTH", "LAPLACIANSMOOTH", "WAVE", "WEIGHTED_NORMAL", "UV_WARP"),
    ):
        above = host.modifiers.new("Above", kind)
        above.show_in_editmode = True
        if kind == "BUILD":
            above.frame_start = -50
        host.modifiers.move(1, 0)
        mesh = evaluated(host).to_mesh()
        assert RECEIPT not in mesh.attributes and len(mesh.loops) == 3 * len(mesh.polygons), kind
        assert "faces" in panel(ours, "INFO"), kind
        host.modifiers.remove(above)
