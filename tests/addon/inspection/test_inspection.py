"""The heat map's data, selection by threshold, and Analyse."""

import bpy
import numpy as np
import pytest
from blender_meshes import add, positions, primitive, refine, scene_state, select_only, values

from subdivkit.addon.geometry.attributes import read_array
from subdivkit.addon.inspection import bounds, heat_map
from subdivkit.addon.inspection.analysis import current
from subdivkit.addon.inspection.colour_scale import NO_LIMIT, RAMP, ColourScale
from subdivkit.kernels.schemes.registry import METHODS


def displayed(item):
    return bounds.displayed(item, bpy.context.evaluated_depsgraph_get())


def spiked_grid():
    plane = primitive("grid", x_subdivisions=12, y_subdivisions=12)
    plane.data.vertices[3 * 13 + 3].co.z = 0.5
    return plane


def bevelled_path():
    curve = bpy.data.curves.new("Path", "CURVE")
    curve.dimensions, curve.bevel_depth = "3D", 0.1
    points = curve.splines.new("POLY").points
    points.add(11)
    points.foreach_set("co", [value for x in range(12) for value in (x, x == 2, 0, 1)])
    return add(curve)


def analysis(method, **given):
    refine(method, analyse=True, **given)
    return bpy.context.window_manager["subdivkit_analysis"].to_dict()


def test_the_scale_is_logarithmic_and_marks_infinite_bounds():
    scale = ColourScale.covering([np.array([0.01] * 9 + [0.0, 1.0]), np.array([np.inf])])
    assert scale == pytest.approx((0.01, 1.0)) and scale.value_at(0.5) == pytest.approx(0.1)
    colours = scale.colours(np.array([0, 0.1, 1, np.inf]))[:, :3]
    np.testing.assert_allclose(colours, [RAMP[0], RAMP[2], RAMP[-1], NO_LIMIT], atol=1e-6)


def test_the_heat_map_toggles_and_changes_no_data():
    cube = primitive("cube")
    with pytest.raises(RuntimeError, match="refined with Bounds on"):
        bpy.ops.subdivkit.heat_map()
    refine("ten_point", levels=1)
    before = scene_state(), cube.data.attributes.keys()
    bpy.ops.subdivkit.heat_map()
    assert heat_map.is_shown() and not bpy.data.materials
    assert (scene_state(), cube.data.attributes.keys()) == before
    np.testing.assert_array_equal(displayed(cube).bound, values(cube, "subdiv_bound"))
    assert displayed(cube).elements.shape == (96, 3)
    bpy.ops.subdivkit.heat_map()
    assert not heat_map.is_shown()


def test_a_modifier_shows_the_bounds_that_the_operator_would_store():
    live = primitive("cube")
    bpy.ops.subdivkit.add_modifier(scheme="TEN_POINT", levels=2)
    applied = primitive("cube")
    select_only(applied)
    refine("ten_point", levels=2)
    np.testing.assert_allclose(displayed(live).bound, values(applied, "subdiv_bound"))


@pytest.mark.parametrize("live", [False, True])
def test_bounds_show_in_edit_mode(live):
    cube = primitive("cube")
    if live:
        bpy.ops.subdivkit.add_modifier(scheme="TEN_POINT", levels=2)
    else:
        refine("ten_point", levels=2)
    before = displayed(cube).bound
    bpy.ops.object.mode_set(mode="EDIT")
    np.testing.assert_allclose(displayed(cube).bound, before)


@pytest.mark.parametrize("output", ["same", "curves", "mesh"])
def test_curves_show_and_select_their_bounds(output):
    path = bevelled_path()
    refine("corner_cut", levels=2, output=output)
    shown = displayed(path)
    assert shown.elements.shape == (len(shown.bound) - 1, 2)
    bpy.ops.subdivkit.select_above(threshold=0.001)
    if output == "same":
        chosen = read_array(path.data.splines[0].points, "select", np.bool_)
    else:
        chosen = values(path, ".selection" if output == "curves" else ".select_vert")
    np.testing.assert_array_equal(chosen, shown.bound > 0.001)
    assert chosen.any() and shown.positions[chosen, 0].max() < 5


def test_selection_is_in_scene_units_and_reaches_edges_and_faces():
    plane = spiked_grid()
    plane.scale = (10, 10, 10)
    refine("ten_point", levels=1)
    expected = values(plane, "subdiv_bound") * 10 > 0.05
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.subdivkit.select_above(threshold=0.05)
    assert plane.mode == "EDIT" and 0 < plane.data.total_vert_sel == expected.sum() < len(expected)
    bpy.ops.object.mode_set(mode="OBJECT")
    for face in plane.data.polygons:
        assert face.select == expected[list(face.vertices)].all()


def test_the_threshold_starts_at_half_the_largest_bound():
    plane = spiked_grid()
    refine("ten_point", levels=1)
    bpy.ops.subdivkit.select_above()
    bound = values(plane, "subdiv_bound")
    np.testing.assert_array_equal(values(plane, ".select_vert"), bound > bound.max() / 2)


def test_under_a_modifier_the_cage_is_selected():
    plane = spiked_grid()
    shift = plane.modifiers.new("Shift", "DISPLACE")
    shift.direction, shift.strength = "X", 3
    bpy.ops.subdivkit.add_modifier(scheme="TEN_POINT", levels=2)
    bpy.ops.subdivkit.select_above()
    chosen = positions(plane)[values(plane, ".select_vert")]
    assert len(chosen) and np.abs(chosen[:, :2] + 0.5).max() < 0.35
    assert "subdiv_origin" not in plane.data.attributes


def test_under_a_modifier_a_legacy_curve_is_selected_by_nearness():
    path = bevelled_path()
    bpy.ops.subdivkit.add_modifier(scheme="CORNER_CUT", levels=2)
    bpy.ops.subdivkit.select_above()
    chosen = np.flatnonzero(read_array(path.data.splines[0].points, "select", np.bool_))
    assert 2 in chosen and chosen.max() < 5


@pytest.mark.parametrize("name", [name for name in METHODS if METHODS[name].takes == "mesh"])
def test_analyse_changes_nothing_and_foretells_the_face_count(name, capfd):
    cylinder = primitive("cylinder", vertices=11)
    before = scene_state()
    levels = {row["level"]: row for row in analysis(name)["levels"]}
    assert scene_state() == before
    refine(name, levels=2)
    assert levels[2]["size"] == len(cylinder.data.polygons)
    assert positions(cylinder).nbytes < levels[2]["bytes"] < levels[3]["bytes"]
    assert f" {len(cylinder.data.polygons):,} " in capfd.readouterr().out.split("Level")[1]


def test_analyse_judges_parameters_and_selects_rough_vertices():
    ball = primitive("uv_sphere", segments=12, ring_count=6)
    assert analysis("ten_point")["in_proved_range"]
    assert not analysis("ten_point", tension=0.8)["in_proved_range"]
    found = analysis("ten_point", vertex_rule="qu_agarwal")
    bpy.ops.subdivkit.select_rough()
    chosen = np.flatnonzero(values(ball, ".select_vert"))
    assert chosen.tolist() == sorted(found["rough_points"])
    assert set(np.flatnonzero(np.abs(positions(ball)[:, 2]) > 0.99)) <= set(chosen)


def test_the_apriori_bound_is_in_scene_units():
    path = bevelled_path()
    path.scale = (3, 3, 3)
    foretold = {row["level"]: row for row in analysis("ternary_curve")["levels"]}
    refine("ternary_curve", levels=2)
    assert foretold[2]["apriori_bound"] == pytest.approx(3 * path.data["subdiv_bound_apriori"])


def test_an_analysis_goes_with_its_object_and_follows_its_name():
    ball = primitive("uv_sphere", segments=12, ring_count=6)
    analysis("ten_point", vertex_rule="qu_agarwal")
    ball.name = "Renamed"
    assert current(bpy.context) is not None and bpy.ops.subdivkit.select_rough.poll()
    bpy.ops.object.delete()
    primitive("cube").name = "Renamed"
    assert current(bpy.context) is None and not bpy.ops.subdivkit.select_rough.poll()


def test_an_analysis_calls_nothing_smooth_that_has_rough_points(capfd):
    primitive("uv_sphere", segments=12, ring_count=6)
    analysis("ten_point", vertex_rule="qu_agarwal")
    printed = capfd.readouterr().out
    assert "Not smooth at" in printed and "Smooth" not in printed


def test_marked_faces_are_selected_and_no_others():
    grid = primitive("grid", x_subdivisions=4, y_subdivisions=4)
    assert not bpy.ops.subdivkit.select_folded.poll()
    # These surround face 5, all of whose vertices they select.
    marks = np.isin(np.arange(16), [1, 4, 6, 9])
    grid.data.attributes.new("subdiv_folded", "BOOLEAN", "FACE").data.foreach_set("value", marks)
    bpy.ops.subdivkit.select_folded()
    assert (values(grid, ".select_poly") == marks).all()
    assert values(grid, ".select_vert").sum() == 12
    refine("ten_point", levels=1)
    assert "subdiv_folded" not in grid.data.attributes
