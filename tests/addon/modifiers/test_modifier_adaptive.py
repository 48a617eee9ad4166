"""Adaptive tolerances and folds, as the modifiers and operators present them."""

import bpy
import numpy as np
import pytest
from modifier_scenes import (
    SQUARE,
    add,
    animate_shape,
    attribute,
    curve_object,
    evaluated,
    mesh_object,
    panel,
    shown,
)

from subdivkit.addon import set_modifier
from subdivkit.addon.modifiers.inputs import Inputs
from subdivkit.addon.properties import weight_names
from subdivkit.kernels.schemes.registry import METHODS

RING = [(0, 1), (1, 2), (2, 3), (3, 0)]
every_method = pytest.mark.parametrize("name", ["ten_point", "catmull_clark", "corner_cut"])


def cage_for(name):
    return mesh_object() if METHODS[name].takes == "mesh" else mesh_object(SQUARE, [], RING)


@every_method
def test_a_pose_keeps_the_topology_and_warns_when_it_exceeds_the_tolerance(name):
    host = cage_for(name)
    animate_shape(host)
    host.data.shape_keys.key_blocks[1].data[0].co *= 6
    modifier = add(host, name, tolerance=0.02, adaptive=True)
    bpy.context.scene.frame_set(1)
    count = len(shown(host))
    assert shown(host, "subdiv_bound").max() <= 0.02 and "pose" not in panel(modifier, "WARNING")
    bpy.context.scene.frame_set(5)
    assert len(shown(host)) == count and shown(host, "subdiv_bound").max() > 0.02
    assert "In this pose the bound is" in panel(modifier, "WARNING")
    set_modifier(modifier, keep_topology=False)
    assert shown(host, "subdiv_bound").max() <= 0.02
    assert "pose" not in panel(modifier, "WARNING")


@pytest.mark.parametrize("kind", ["POLY", "BEZIER"])
def test_a_curve_object_keeps_its_topology_too(kind):
    host = curve_object(kind=kind)
    host.shape_key_add()
    key = host.shape_key_add()
    key.data[0].co, key.value = (-6, -6, 0), 0
    modifier = add(host, "corner_cut", tolerance=0.01, adaptive=True, drawn=True)
    rest = shown(host)
    key.value = 1
    assert len(shown(host)) == len(rest) and shown(host).min() < rest.min() - 1
    assert panel(modifier, "ERROR") == ""


def test_without_a_rest_shape_the_panel_says_that_the_topology_can_change():
    host = mesh_object(SQUARE, [], RING)
    animate_shape(host)
    add(host, "corner_cut")
    assert "No rest shape" in panel(
        add(host, "corner_cut", tolerance=0.01, adaptive=True), "WARNING"
    )


@every_method
@pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
def test_a_vertex_group_scales_the_tolerance(name, mode):
    host = cage_for(name)
    group = host.vertex_groups.new(name="Detail")
    group.add(range(len(host.data.vertices)), 1, "REPLACE")
    group.add([0], 0.02, "REPLACE")
    host.data.attributes.new("Other", "FLOAT", "POINT")
    assert weight_names(host, bpy.context, "") == ["Detail", "Other"]
    modifier = add(host, name, tolerance=0.03, adaptive=True)
    bpy.ops.object.mode_set(mode=mode)
    before = len(shown(host))
    host.subdivkit_tolerance_scale = "Detail"
    points, levels = shown(host), shown(host, "subdiv_level")
    assert len(points) > before and levels.min() < levels.max()
    assert f"levels {levels.min()} to {levels.max()}" in panel(modifier, "INFO").lower()
    towards = points @ np.array(host.data.vertices[0].co)
    assert (towards > 0.1).sum() > (towards < -0.1).sum()
    host.modifiers.clear()
    getattr(bpy.ops.subdivkit, name)(tolerance=0.03, adaptive=True, tolerance_scale="Detail")
    assert len(host.data.vertices) == len(points)


def test_a_preset_leaves_adaptive_on():
    modifier = add(curve_object(), "corner_cut", tolerance=0.01, adaptive=True)
    set_modifier(modifier, preset="chaikin")
    assert Inputs(modifier)["adaptive"]


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize("legacy", [False, True])
def test_the_place_where_a_curve_doubles_back_can_be_selected(live, legacy):
    line = np.outer([0, 10, 20, 30, 30.2, 40, 50, 60, 70], [1, 0, 0])
    edges = [(index, index + 1) for index in range(8)]
    host = curve_object([line], cyclic=False) if legacy else mesh_object(line, [], edges)
    if live:
        assert "doubles back" in panel(add(host, "ternary_curve", levels=2), "WARNING")
    else:
        bpy.ops.subdivkit.ternary_curve(levels=2)
    bpy.ops.subdivkit.select_folded()
    points = host.data.splines[0].points if legacy else host.data.vertices
    chosen = np.array([point.co.x for point in points if point.select])
    assert len(chosen) and abs(chosen - 30).max() < 2


@pytest.mark.parametrize("live", [False, True])
def test_folded_faces_can_be_selected(live):
    turn = np.linspace(0, np.pi / 2, 5)
    corner = np.column_stack([98 + 2 * np.cos(turn), 38 + 2 * np.sin(turn)])
    outline = np.pad([(0, 0), (100, 0), *corner, (0, 40)], [(0, 0), (0, 1)])
    sound = np.add([(0, 0, 0), (50, 0, 0), (25, 40, 0)], (0, 200, 0))
    host = mesh_object([*outline, *sound], [*([0, i, i + 1] for i in range(1, 7)), [8, 9, 10]])
    if live:
        assert "folded over" in panel(add(host, levels=2), "WARNING")
    else:
        bpy.ops.subdivkit.ten_point(levels=2)
    bpy.ops.subdivkit.select_folded()
    chosen = np.array([vertex.co.y for vertex in host.data.vertices if vertex.select])
    assert len(chosen) and chosen.max() < 100
    if not live:
        assert (attribute(host.data, ".select_poly") == attribute(host.data, "subdiv_folded")).all()


def test_simplify_never_makes_an_adaptive_result_heavier():
    host, render = mesh_object(), bpy.context.scene.render
    host.data.attributes.new("Scale", "FLOAT", "POINT").data.foreach_set("value", [0, *[1] * 5])
    modifier = add(host, tolerance=0.05, adaptive=True, tolerance_scale="Scale")
    levels = shown(host, "subdiv_level")
    render.use_simplify, render.simplify_subdivision = True, int(levels.max()) - 1
    assert len(evaluated(host).data.polygons) == min(len(levels), 8 * 4 ** (levels.max() - 1))
    render.simplify_subdivision = 1
    assert len(shown(host)) == 18 and "Simplify" in panel(modifier, "WARNING")
