"""Drawn splines, shared borders and adaptive curves, through the operators and the modifiers."""

import bpy
import modifier_scenes as scenes
import numpy as np
import pytest
from curve_reference import distances_to, polygon, set_distances
from modifier_scenes import SQUARE, assert_same, attribute

import subdivkit as sk
from subdivkit.addon.geometry import curves
from subdivkit.addon.refining import refine_objects
from subdivkit.kernels.schemes.registry import METHODS

NAMES = ("corner_cut", "nonlinear_four_point", "ternary_curve")
every_scheme = pytest.mark.parametrize("name", NAMES)
RING = [(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1)]
LINE = polygon("noisy", 6).astype(np.float32)


def bezier(*points, cyclic=False):
    """Each point is its left handle, itself and its right handle, in the plane."""
    data = bpy.data.curves.new("Outline", "CURVE")
    data.dimensions, spline = "3D", data.splines.new("BEZIER")
    spline.bezier_points.add(len(points) - 1)
    spline.use_cyclic_u = cyclic
    for point, (left, own, right) in zip(spline.bezier_points, points, strict=True):
        point.handle_left, point.co, point.handle_right = (*left, 0), (*own, 0), (*right, 0)
    return scenes.link(data)


def arch():
    return bezier([(0, -1), (0, 0), (0, 1)], [(2, 1), (2, 0), (2, -1)])


def refine(host, name, **values):
    (refined,) = refine_objects(bpy.context, [host], METHODS[name], values)
    return refined.outcome


def as_blender_draws(host):
    return attribute(scenes.evaluated(host).to_mesh(), "position")


@every_scheme
def test_an_arch_stays_an_arch_or_is_warned_of(name):
    flat = refine(arch(), name)
    assert not flat.geometry.positions[:, 1].any() and "Turn on Drawn Curve" in flat.warnings[0]
    outcome = refine(arch(), name, **METHODS[name].menu_values)
    t = np.linspace(0, 1, 2000)
    true = np.column_stack([6 * t**2 - 4 * t**3, 3 * t * (1 - t), 0 * t])
    assert distances_to(outcome.geometry.positions, true, False).max() < 0.011
    assert_same(outcome.geometry.positions[[0, -1]], true[[0, -1]])
    assert not outcome.warnings
    for tolerance in (1e-2, 1e-3, 1e-4):
        close = refine(arch(), name, tolerance=tolerance, **METHODS[name].menu_values).geometry
        out, back = set_distances(close.positions, true, False)
        assert tolerance / 10 < max(out.max(), back) <= tolerance


@every_scheme
def test_a_nurbs_circle_is_met_within_the_tolerance(name):
    host = scenes.curve_object([np.pad(RING, ((0, 0), (0, 1)))], "NURBS")
    spline = host.data.splines[0]
    spline.use_cyclic_u = spline.use_bezier_u = spline.use_endpoint_u = True
    spline.order_u = 3
    for point in spline.points[:][1::2]:
        point.co[3] = 0.5**0.5
    points = refine(host, name, tolerance=1e-4, drawn=True, adaptive=True).geometry.positions
    for along in (points, (points + np.roll(points, 1, axis=0)) / 2):
        assert np.abs(np.linalg.norm(along, axis=1) - 1).max() <= 1e-4
    assert len(points) < 1000


@pytest.mark.parametrize("cyclic", [False, True])
@pytest.mark.parametrize("as_curves", [False, True])
def test_level_0_is_what_blender_draws(cyclic, as_curves):
    host = scenes.curve_object([LINE], "BEZIER")
    spline = host.data.splines[0]
    spline.use_cyclic_u, spline.resolution_u = cyclic, 5
    for point, shift in zip(spline.bezier_points, polygon("noisy", 6, seed=1), strict=True):
        point.handle_left_type = point.handle_right_type = "FREE"
        point.handle_left, point.handle_right = point.co + point.co.copy().cross(shift), shift
    wanted = as_blender_draws(host)
    if as_curves:
        bpy.ops.object.convert(target="CURVES")
    assert_same(refine(host, "corner_cut", levels=0, drawn=True).geometry.positions, wanted)


@pytest.mark.parametrize(
    "cyclic, endpoint, order", [(False, False, 4), (False, True, 3), (True, False, 5)]
)
def test_nurbs_are_followed_with_their_weights(cyclic, endpoint, order):
    host = scenes.curve_object([LINE, LINE + 9], "NURBS")
    for spline in host.data.splines:
        spline.use_cyclic_u, spline.use_endpoint_u, spline.order_u = cyclic, endpoint, order
        spline.points[2].co[3], spline.points[3].radius, spline.resolution_u = 3, 2, 200
    wanted = as_blender_draws(host)
    for spline in host.data.splines:
        spline.resolution_u = 12
    result = refine(host, "corner_cut", levels=0, drawn=True).geometry
    for own, line in zip(np.split(result.positions, 2), np.split(wanted, 2), strict=True):
        assert len(own) >= 60 and distances_to(own, line, cyclic).max() < 1e-4
    radius = result.attributes["radius"].values
    assert radius.min() >= 1 and 1.3 < radius.max() < 2


@pytest.mark.parametrize("name", NAMES[1:])
def test_a_letter_keeps_its_corners_and_its_straight_side(name):
    corners = [(0, 0), (0, 0), (2, 0)], [(2, 3), (0, 3), (0, 3)]
    outcome = refine(bezier(*corners, cyclic=True), name, drawn=True, levels=2)
    x, y, _ = outcome.geometry.positions.T
    assert (x.min(), y[x == 0].min(), y[x == 0].max()) == (0, 0, 3) and abs(x.max() - 1.5) < 1e-3
    assert not outcome.warnings


@every_scheme
def test_straight_bezier_segments_are_a_polygon(name):
    host = bezier(*([point[:2]] * 3 for point in SQUARE), cyclic=True)
    outcome = refine(host, name, levels=2, drawn=True)
    wanted = sk.refine_curve(SQUARE, METHODS[name].scheme(), 2, closed=True).points
    assert_same(outcome.geometry.positions, wanted)
    assert not refine(bezier(*([point[:2]] * 3 for point in SQUARE)), name).warnings


@pytest.mark.parametrize("mixed", [False, True])
def test_shape_keys_bring_their_own_handles(mixed):
    host = arch()
    if mixed:
        host.data.splines.new("POLY").points.add(1)
        host.data.splines[1].points.foreach_set("co", (5, 0, 0, 1, 6, 0, 0, 1))
    host.shape_key_add(name="Basis")
    tall = host.shape_key_add(name="Tall")
    tall.data[0].handle_right.y = tall.data[1].handle_left.y = 2
    basis = refine(host, "ternary_curve", drawn=True, tolerance=1e-3, adaptive=True).geometry
    keyed = [point.co[:] for point in host.data.shape_keys.key_blocks["Tall"].data]
    assert_same(keyed, basis.positions * (1, 2, 1))
    assert basis.positions[:, 1].max() == pytest.approx(0.75)


@every_scheme
def test_drawn_outlines_that_share_a_curved_border_are_welded(name):
    low, high = [(0, 0), (0, 0), (0.7, 0.3)], [(-0.6, 0.8), (0, 1), (0, 1)]
    host = bezier(low, high, [(-2, 0.5)] * 3, cyclic=True)
    other = bezier(high[::-1], low[::-1], [(2, 0.5)] * 3, cyclic=True)
    with bpy.context.temp_override(active_object=host, selected_editable_objects=[host, other]):
        bpy.ops.object.join()
    assert (
        "Weld Borders"
        in METHODS[name]
        .refine(curves.read_curves(host.data), METHODS[name].settings(drawn=True))
        .warnings[0]
    )
    result = refine(host, name, drawn=True, weld=True, levels=1).geometry
    left, right = ({*map(tuple, part)} for part in np.split(result.positions, result.offsets[1:-1]))
    assert len(left & right) >= 25 and len(host.data.splines) == 2


@pytest.mark.parametrize("output", ["same", "curves", "mesh"])
def test_levels_folds_and_curvature_reach_blender(output):
    host = scenes.curve_object([[(0, 0, 0), (10, 0, 0), (10.3, 0.1, 0), (20, 1, 0)]], "POLY")
    values = {"tolerance": 1e-3, "adaptive": True, "curvature": True}
    outcome = refine(host, "ternary_curve", output=output, **values)
    for name in ("subdiv_level", "subdiv_folded", "subdiv_curvature"):
        stored = list(host.data[name]) if output == "same" else attribute(host.data, name).tolist()
        assert stored == outcome.geometry.attributes[name].values.tolist() and any(stored)
    refine(host, "corner_cut", levels=1)
    names = host.data.keys() if output == "same" else host.data.attributes.keys()
    assert not {"subdiv_level", "subdiv_folded", "subdiv_curvature"} & {*names}


def test_a_vertex_group_scales_the_tolerance():
    host = scenes.mesh_object(SQUARE, [], [(0, 1), (1, 2), (2, 3), (3, 0)])
    host.vertex_groups.new(name="Coarse").add([1, 2, 3], 1, "REPLACE")
    outcome = refine(host, "corner_cut", tolerance=0.01, adaptive=True, tolerance_scale="Coarse")
    levels, away = (
        attribute(host.data, "subdiv_level"),
        attribute(host.data, "position") - SQUARE[0],
    )
    assert levels[np.linalg.norm(away, axis=1).argmin()] > levels.min() + 1
    assert outcome.bound.max() <= 0.01


@every_scheme
def test_the_modifier_follows_the_drawn_curve(name):
    wanted = refine(arch(), name, drawn=True, tolerance=1e-3, adaptive=True).geometry.positions
    host = arch()
    scenes.add(host, name, 2, drawn=True, tolerance=1e-3, adaptive=True)
    assert_same(scenes.shown(host, "position"), wanted)


@every_scheme
def test_a_posed_drawing_keeps_its_points(name):
    host = arch()
    host.shape_key_add(name="Basis")
    tall = host.shape_key_add(name="Tall")
    tall.data[0].handle_right.y = tall.data[1].handle_left.y = 8
    tall.value = 0
    modifier = scenes.add(host, name, 2, drawn=True, tolerance=1e-3, adaptive=True)
    rest = scenes.shown(host, "position")
    tall.value = 1
    assert_same(scenes.shown(host, "position"), rest * (1, 8, 1), 1e-4)
    sk.addon.set_modifier(modifier, keep_topology=False)
    assert len(scenes.shown(host, "position")) > len(rest)


def test_the_points_that_double_back_can_be_selected():
    host = scenes.curve_object([[(0, 0, 0), (10, 0, 0), (10.3, 0.1, 0), (20, 1, 0)]], "POLY")
    bpy.ops.subdivkit.ternary_curve(levels=3)
    assert bpy.ops.subdivkit.select_folded() == {"FINISHED"}
    chosen = [point.co.x for point in host.data.splines[0].points if point.select]
    assert len(chosen) > 5 and (np.diff(chosen) < 0).all()
