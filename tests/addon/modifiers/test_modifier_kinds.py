"""Modifiers on curves, hair, edges, nets and points."""

import bpy
import numpy as np
import pytest
from modifier_scenes import (
    SQUARE,
    activate,
    add,
    arrays,
    assert_same,
    attribute,
    chaikin,
    curve_object,
    evaluated,
    hair_object,
    hidden_data,
    link,
    mesh_object,
    move,
    net_lines,
    node_modifier,
    panel,
    scattered_points,
    shown,
    ten_point,
)

from subdivkit.addon import set_modifier

MOVED = SQUARE + [[0, 0, 1], [0, 0, 0], [0, 0, 0], [0, 0, 0]]


def raised(nodes, geometry):
    return nodes.value("GeometryNodeSetPosition", geometry, None, None, (0, 0, 2))


@pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
@pytest.mark.parametrize("after_nodes", [False, True])
@pytest.mark.parametrize("kind", ["POLY", "BEZIER", "NURBS", "HAIR"])
def test_curves_follow_their_control_points(kind, after_nodes, mode):
    host = hair_object() if kind == "HAIR" else curve_object(kind=kind, cyclic=False)
    if after_nodes:
        node_modifier(host, raised)
    add(host, "corner_cut", levels=2)
    bpy.ops.object.mode_set(mode=mode)
    assert_same(shown(host), chaikin(SQUARE, 2, closed=False) + [0, 0, 2 * after_nodes])
    if kind == "HAIR":
        host.data.points[0].position.z = 1
    else:
        spline = host.data.splines[0]
        (spline.bezier_points if kind == "BEZIER" else spline.points)[0].co.z = 1
    assert_same(shown(host), chaikin(MOVED, 2, closed=False) + [0, 0, 2 * after_nodes])
    assert shown(host, "subdiv_bound").max() > 0


def test_chains_of_edges():
    host = mesh_object(SQUARE, [], [(0, 1), (1, 2), (2, 3), (3, 0)])
    add(host, "corner_cut")
    move(host, by=(0, 0, 1))
    assert_same(*(sorted(points.round(5).tolist()) for points in (shown(host), chaikin(MOVED))))
    assert len(evaluated(host).data.edges) == 8


def bevel(curve):
    curve.bevel_depth, curve.bevel_resolution, curve.use_fill_caps = 0.1, 1, True


def extrude(curve):
    curve.extrude, curve.offset = 0.2, 0.05


def fill(curve):
    curve.dimensions = "2D"
    curve.fill_mode = "BOTH"


def sweep(curve):
    curve.bevel_mode, curve.bevel_object = "OBJECT", curve_object([SQUARE / 10], name="Section")


def profile(curve):
    curve.bevel_mode, curve.bevel_depth = "PROFILE", 0.1
    curve.bevel_profile.points.add(0.3, 0.2)
    curve.bevel_profile.update()


@pytest.mark.parametrize("first", [True, False], ids=["before", "after"])
@pytest.mark.parametrize("shape", [bevel, extrude, fill, sweep, profile])
def test_a_legacy_curve_keeps_its_surface(shape, first):
    moved = SQUARE + [[-1, 0, 0], *[[0, 0, 0]] * 3]
    twin, host = curve_object([chaikin(moved, 2)]), curve_object()
    host.data.materials.append(bpy.data.materials.new("Paint"))
    shape(twin.data)
    if first:
        shape(host.data)
    add(host, "corner_cut", levels=2)
    if not first:
        shape(host.data)
    shown(host)
    host.data.splines[0].points[0].co.x = -2
    (points, faces), expected = (arrays(evaluated(item).to_mesh()) for item in (host, twin))
    assert faces and len(faces) == len(expected[1])
    assert_same(points, expected[0], 1e-4)
    assert [item.name for item in evaluated(host).to_mesh().materials] == ["Paint"]
    assert len(hidden_data()) == 5  # Two objects, their data and the node group.


def test_an_animated_bevel_and_none_at_all():
    twin, host = curve_object([chaikin()]), curve_object()
    for curve in (twin.data, host.data):
        for frame, depth in ((1, 0.1), (2, 0.3), (3, 0)):
            curve.bevel_depth = depth
            curve.keyframe_insert("bevel_depth", frame=frame)
    add(host, "corner_cut")
    for frame in (2, 3, 1):
        bpy.context.scene.frame_set(frame)
        assert_same(shown(host), shown(twin), 1e-4)


def test_a_bevelled_curve_after_a_hook_and_shape_key_and_before_a_mirror():
    twin, host = curve_object([chaikin(MOVED)]), curve_object()
    host.shape_key_add()
    key = host.shape_key_add()
    key.data[0].co.z, key.value = 0.25, 1
    hook = host.modifiers.new("Hook", "HOOK")
    hook.object = link(None, "Handle")
    hook.vertex_indices_set([0])
    for item in (twin, host):
        bevel(item.data)
        item.modifiers.new("Mirror", "MIRROR").use_mirror_merge = False
    modifier = add(host, "corner_cut")
    hook.object.location.z = 0.75
    assert host.modifiers[1] == modifier
    assert_same(shown(host), shown(twin), 1e-4)
    host.modifiers.move(1, 2)
    assert "Move this one above it" in panel(modifier, "ERROR")


def test_a_bare_curve_reaches_a_mesh_modifier():
    host = curve_object([SQUARE + [3, 0, 0]])
    add(host, "corner_cut")
    host.modifiers.new("Screw", "SCREW").steps = 5
    assert len(evaluated(host).to_mesh().polygons) == 8 * 5


def test_output_chooses_the_kind_of_data():
    host = curve_object()
    bevel(host.data)
    modifier = add(host, "corner_cut")
    for output in ("mesh", "curves"):
        set_modifier(modifier, output=output)
        geometry = evaluated(host).evaluated_geometry()
        assert_same(attribute(getattr(geometry, output), "position"), chaikin())
        assert len(shown(host, "subdiv_bound")) == 8


def test_two_on_a_curve_must_be_neighbours():
    host = curve_object()
    add(host, "corner_cut")
    second = add(host, "corner_cut")
    assert_same(shown(host), chaikin(levels=2))
    node_modifier(host, raised)
    host.modifiers.move(2, 1)
    assert "between two of SubdivKit's" in panel(second, "ERROR")
    assert_same(shown(host), chaikin() + [0, 0, 2])


def test_curves_that_nodes_make_on_a_mesh_object():
    host = mesh_object(SQUARE, [], [(0, 1), (1, 2), (2, 3)])
    node_modifier(host, lambda nodes, mesh: nodes.value("GeometryNodeMeshToCurve", mesh))
    add(host, "corner_cut")
    move(host, by=(0, 0, 1))
    assert_same(shown(host), chaikin(MOVED, closed=False))


@pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
@pytest.mark.parametrize("kind", ["BEZIER", "NURBS", "POLY"])
def test_a_net_follows_its_curves(kind, mode):
    lines = np.array(net_lines()) * [1, 1, 0]
    host = curve_object(lines, kind, cyclic=False)
    modifier = add(host, "net_corner_cut")
    bpy.ops.object.mode_set(mode=mode)
    flat = shown(host)
    assert panel(modifier, "ERROR") == "" and np.abs(flat[:, 2]).max() < 1e-6
    for spline in host.data.splines:
        for point in spline.bezier_points if kind == "BEZIER" else spline.points:
            point.co.z = point.co.x / 2
    tilted = shown(host)
    assert len(tilted) == len(flat) and np.ptp(tilted[:, 0]) > 2.9
    assert_same(tilted[:, 2], tilted[:, 0] / 2)
    assert evaluated(host).to_mesh().uv_layers.active is not None


def test_a_nets_refined_curves_come_and_go():
    host = curve_object(net_lines(), cyclic=False)
    modifier = add(host, "net_corner_cut", net_curves=True)
    geometry = evaluated(host).evaluated_geometry()
    bpy.ops.object.duplicate()
    bpy.context.object.modifiers.clear()
    bpy.ops.subdivkit.net_corner_cut(levels=1, net_curves=True)
    (expected,) = (item for item in bpy.context.scene.objects if item.type == "CURVES")
    assert len(geometry.mesh.polygons)
    assert_same(attribute(geometry.curves, "position"), attribute(expected.data, "position"))
    set_modifier(modifier, net_curves=False)
    geometry = evaluated(host).evaluated_geometry()
    assert geometry.curves is None or len(geometry.curves.points) == 0


def test_a_surface_scheme_after_a_net():
    twin, host = (curve_object(net_lines(), cyclic=False) for _ in range(2))
    for item in (twin, host):
        add(item, "net_corner_cut", resolution=2)
    add(host)
    assert_same(shown(host), ten_point(*arrays(evaluated(twin).to_mesh())))


@pytest.mark.parametrize("cloud", [False, True])
def test_a_surface_passes_through_points_as_they_move(cloud):
    points = scattered_points()
    host = mesh_object(points, [])
    if cloud:
        activate(host)
        bpy.ops.object.convert(target="POINTCLOUD")
    add(host, "scattered_surface")
    points[7, 2] += 0.5
    host.data.attributes["position"].data.foreach_set("vector", points.ravel())
    host.data.update_tag()
    surface = shown(host)
    assert len(surface) > 3 * len(points)
    assert np.linalg.norm(surface - points[:, None], axis=2).min(axis=1).max() < 1e-6
    geometry = evaluated(host).evaluated_geometry()
    assert geometry.pointcloud is None


def test_animated_visibility_that_hides_the_input_is_reported():
    host = curve_object()
    node_modifier(host, raised)
    modifier = add(host, "corner_cut")
    for frame, visible in ((1, True), (2, False), (3, True)):
        modifier.show_viewport = visible
        modifier.keyframe_insert("show_viewport", frame=frame)
    for frame in (2, 3):
        bpy.context.scene.frame_set(frame)
        assert modifier.show_viewport == (frame == 3)
        assert_same(shown(host), SQUARE + [0, 0, 2])
    assert "switched on by animation" in panel(modifier, "ERROR")
