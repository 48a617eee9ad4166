"""Every kind of curve input, through the operators and the modifiers."""

from itertools import cycle, product

import bpy
import modifier_scenes as scenes
import numpy as np
import pytest
from curve_reference import polygon
from modifier_scenes import SQUARE, assert_same, attribute

import subdivkit as sk
from subdivkit.addon.geometry import curves
from subdivkit.kernels.schemes.registry import METHODS

NAMES = ("corner_cut", "nonlinear_four_point", "ternary_curve")
LINE = polygon("noisy", 6).astype(np.float32)
KINDS = ("POLY", "BEZIER", "NURBS", "HAIR", "MESH")

every_scheme = pytest.mark.parametrize("name", NAMES)
both_ways = pytest.mark.parametrize("live", [False, True], ids=["operator", "modifier"])


def make(kind, lines, cyclic):
    if kind == "MESH":
        edges, start = [], 0
        for line, closed in zip(lines, cyclic, strict=True):
            count = len(line)
            edges += [(start + i, start + (i + 1) % count) for i in range(count - (not closed))]
            start += count
        return scenes.mesh_object(np.vstack(lines), [], edges)
    if kind == "HAIR":
        hair = bpy.data.hair_curves.new("Hair")
        hair.add_curves([len(line) for line in lines])
        hair.attributes["position"].data.foreach_set("vector", np.vstack(lines).ravel())
        store(hair, "cyclic", "BOOLEAN", "CURVE", cyclic)
        return scenes.link(hair)
    host = scenes.curve_object(lines, kind)
    for spline, closed in zip(host.data.splines, cyclic, strict=True):
        spline.use_cyclic_u = closed
    return host


def store(data, name, data_type, domain, values):
    data.attributes.new(name, data_type, domain).data.foreach_set("value", list(values))


def operate(name, **values):
    assert getattr(bpy.ops.subdivkit, name)(**values) == {"FINISHED"}


def smoothed(host, name, live, levels=2, field="position", **values):
    """One point attribute of the result."""
    if live:
        scenes.add(host, name, levels, **values)
        return scenes.shown(host, field)
    operate(name, levels=levels, **values)
    if host.type != "CURVE":
        return attribute(host.data, field)
    result = curves.read_curves(host.data)
    return result.positions if field == "position" else result.attributes[field].values


def expected(name, line, closed, levels=2, **options):
    scheme = METHODS[name].scheme()
    return sk.refine_curve(np.float32(line), scheme, levels, closed=closed, **options)


def assert_same_set(actual, wanted):
    distances = np.linalg.norm(actual[:, None] - wanted, axis=-1)
    assert max(distances.min(axis=0).max(), distances.min(axis=1).max()) < 1e-5


@every_scheme
@both_ways
@pytest.mark.parametrize("kind", KINDS)
def test_open_and_cyclic_in_one_object(name, live, kind):
    host = make(kind, [LINE, SQUARE], [False, True])
    before = host.type
    result = smoothed(host, name, live)
    wanted = np.vstack([expected(name, LINE, False).points, expected(name, SQUARE, True).points])
    assert host.type == before and len(result) == len(wanted)
    (assert_same_set if kind == "MESH" else assert_same)(result, wanted)


@both_ways
@pytest.mark.parametrize(
    "name, kind", [*product(NAMES, ["POLY"]), (NAMES[1], "BEZIER"), (NAMES[2], "HAIR")]
)
def test_short_repeated_and_collinear_points(name, live, kind):
    along = [(1,), (0, 1), (0, 1, 4), (0, 0, 1, 1, 3), (2, 2, 2)] * 2
    host = make(kind, [np.outer(row, (1, 2, 2)) for row in along], [False] * 5 + [True] * 5)
    result = smoothed(host, name, live)
    assert len(result) > 60
    assert_same(np.cross(result, (1, 2, 2)), 0)


@every_scheme
@both_ways
def test_a_repeated_first_point(name, live):
    host = make("POLY", [SQUARE[[0, 1, 2, 3, 0]]], [True])
    assert_same(smoothed(host, name, live), expected(name, SQUARE, True).points)


@both_ways
@pytest.mark.parametrize(
    "name, marked_by", [*zip(cycle(NAMES), ["attribute", "crease", "group", "angle", "weight"])]
)
def test_corners_stay(name, live, marked_by):
    line = np.array([(0, 0, 0), (1, 0.2, 0), (2, 0, 0), (1.8, 1, 0), (2, 2, 0.2)])
    kind = {"attribute": "HAIR", "angle": "BEZIER", "weight": "POLY"}.get(marked_by, "MESH")
    host, marks, values = make(kind, [line], [False]), np.arange(5) == 2, {}
    if marked_by == "attribute":
        store(host.data, "pin", "BOOLEAN", "POINT", marks.tolist())
        values = {"corner_attribute": "pin"}
    elif marked_by == "crease":
        store(host.data, "crease_vert", "FLOAT", "POINT", marks * 1.0)
    elif marked_by == "group":
        host.vertex_groups.new(name="Pins").add([2], 1, "REPLACE")
        values = {"corner_attribute": "Pins"}
    elif marked_by == "weight":
        host.data.splines[0].points.foreach_set("weight_softbody", np.where(marks, 1, 0.01))
        values = {"corner_attribute": "weight_softbody"}
    else:
        values = {"angle_limit": 1.0}
    result = smoothed(host, name, live, **values)
    assert_same_set(result, expected(name, line, False, corners=[2]).points)


@every_scheme
@both_ways
def test_a_chain_shared_by_two_outlines_is_refined_once(name, live):
    points = np.array([(0, 1, 0), (0, -1, 0), (-2, 0, 0), (0.3, 0, 0), (2, 0, 0)])
    host = scenes.mesh_object(points, [], [(0, 2), (2, 1), (0, 3), (1, 3), (1, 4), (4, 0)])
    parts = [expected(name, points[[0, middle, 1]], False).points for middle in (2, 3, 4)]
    result = smoothed(host, name, live)
    assert len(result) == sum(map(len, parts)) - 4
    assert_same_set(result, np.vstack(parts))
    assert not host.data.validate()


@every_scheme
@both_ways
@pytest.mark.parametrize("field", ["radius", "tilt"])
def test_radius_and_tilt(name, live, field):
    host = make("BEZIER", [LINE], [True])
    host.data.splines[0].bezier_points.foreach_set(field, [0, 0, 2, 0, 0, 0])
    result = smoothed(host, name, live, field=field)
    assert result.min() == 0 and 1.4 < result.max() <= 2
    assert np.linalg.norm(expected(name, LINE, True).points[result.argmax()] - LINE[2]) < 1


@both_ways
def test_cuts_from_an_attribute(live):
    host, alpha = make("HAIR", [SQUARE], [True]), [0.1, 0.2, 0.3, 0.4]
    store(host.data, "cut", "FLOAT", "POINT", alpha)
    wanted = sk.refine_curve(SQUARE, sk.CornerCut(alpha), 2, closed=True).points
    assert_same(smoothed(host, "corner_cut", live, alpha_attribute="cut"), wanted)


@every_scheme
@both_ways
@pytest.mark.parametrize("surface", ["bevel", "fill"])
def test_bevel_and_fill_survive_with_their_materials(name, live, surface):
    host = make("BEZIER", [SQUARE], [True])
    for label in ("First", "Second"):
        host.data.materials.append(bpy.data.materials.new(label))
    host.data.splines[0].material_index = 1
    if surface == "bevel":
        host.data.bevel_depth = 0.1
    else:
        host.data.dimensions, host.data.fill_mode = "2D", "BOTH"
    smoothed(host, name, live)
    geometry = scenes.evaluated(host).evaluated_geometry()
    outline = expected(name, SQUARE, True).points
    following, area = (
        np.roll(outline, -1, axis=0),
        sum(face.area for face in geometry.mesh.polygons),
    )
    if surface == "fill":
        assert area == pytest.approx(np.cross(outline, following)[:, 2].sum() / 2, rel=1e-4)
    else:
        length = np.linalg.norm(following - outline, axis=1).sum()
        assert area == pytest.approx(0.2 * np.pi * length, rel=0.03)
    used = {geometry.mesh.materials[face.material_index].name for face in geometry.mesh.polygons}
    assert used == {"Second"}


def test_legacy_curves_keep_bounds_as_properties():
    host = make("NURBS", [LINE], [False])
    operate("ternary_curve", levels=2)
    wanted = expected("ternary_curve", LINE, False)
    assert list(host.data["subdiv_bound"]) == wanted.bound.tolist()
    assert list(host.data["subdiv_bound_proved"]) == [True] * len(wanted.bound)
    assert host.data["subdiv_bound_apriori"] == wanted.apriori_bound
    operate("ternary_curve", levels=1, bounds=False)
    assert "subdiv_bound" not in host.data and "subdiv_bound_apriori" not in host.data


@pytest.mark.parametrize("kind", ["BEZIER", "HAIR", "MESH"])
@pytest.mark.parametrize("output", ["curves", "mesh"])
def test_output_kinds_hold_real_attributes(kind, output):
    host = make(kind, [SQUARE], [True])
    host.data.materials.append(bpy.data.materials.new("Ink"))
    operate("corner_cut", levels=2, output=output)
    wanted = expected("corner_cut", SQUARE, True)
    assert host.type == output.upper() and host.data.materials[0].name == "Ink"
    assert_same(attribute(host.data, "position"), wanted.points)
    assert_same(attribute(host.data, "subdiv_bound"), wanted.bound, 1e-7)
    if output == "mesh":
        assert len(host.data.edges) == 16 and not host.data.validate()
    else:
        assert attribute(host.data, "cyclic").tolist() == [True]


def test_curves_output_is_as_thick_as_the_bevel():
    host = make("POLY", [SQUARE], [True])
    host.data.bevel_depth = 0.05
    assert_same(smoothed(host, "corner_cut", False, field="radius", output="curves"), 0.05)


def test_hair_keeps_its_surface_and_attributes():
    scalp, host = scenes.mesh_object(name="Scalp"), make("HAIR", [LINE, SQUARE], [False, False])
    host.data.surface, host.data.surface_uv_map = scalp, "UVMap"
    roots = host.data.attributes.new("surface_uv_coordinate", "FLOAT2", "CURVE")
    roots.data.foreach_set("vector", [0.1, 0.2, 0.3, 0.4])
    store(host.data, "strand", "INT", "POINT", range(10))
    operate("corner_cut", levels=1)
    assert (host.data.surface, host.data.surface_uv_map) == (scalp, "UVMap")
    assert_same(attribute(host.data, "surface_uv_coordinate"), [(0.1, 0.2), (0.3, 0.4)])
    assert attribute(host.data, "strand").tolist() == np.repeat(range(10), 2).tolist()


def keyed(kind):
    host = make(kind, [LINE], [False])
    host.shape_key_add(name="Basis")
    wide, tall = (host.shape_key_add(name=name, from_mix=False) for name in ("Wide", "Tall"))
    wide.data.foreach_set("co", (LINE * (2, 1, 1)).ravel())
    tall.data.foreach_set("co", (LINE * (2, 1, 3)).ravel())
    tall.relative_key, tall.slider_min, tall.slider_max = wide, -3, -0.5
    wide.value = 0.5
    wide.keyframe_insert("value", frame=1)
    driver = tall.driver_add("value").driver
    driver.type, target = "SUM", driver.variables.new().targets[0]
    target.id_type, target.id, target.data_path = "KEY", host.data.shape_keys, '["amount"]'
    host.data.shape_keys["amount"] = -1.0
    return host


@every_scheme
@pytest.mark.parametrize(
    "kind, output", [("POLY", "same"), ("BEZIER", "same"), ("BEZIER", "mesh"), ("MESH", "same")]
)
def test_shape_keys_still_pose(name, kind, output):
    host = keyed(kind)
    operate(name, levels=2, output=output)
    keys, basis = host.data.shape_keys, expected(name, LINE, False).points
    assert keys.key_blocks.keys() == ["Basis", "Wide", "Tall"]
    tall = keys.key_blocks["Tall"]
    assert (tall.relative_key.name, tall.slider_min, tall.slider_max) == ("Wide", -3, -0.5)
    assert keys.animation_data.drivers[0].driver.variables[0].targets[0].id == keys
    keys.key_blocks["Wide"].value = 0
    bpy.context.scene.frame_set(1)
    assert_same_set(attribute(scenes.evaluated(host).to_mesh(), "position"), basis * (1.5, 1, -1))
    assert all(key.user is not None and key.user.shape_keys == key for key in bpy.data.shape_keys)


def test_shape_keys_keep_their_radius_and_nla_strips():
    host = keyed("POLY")
    host.data.shape_keys.key_blocks["Wide"].data.foreach_set("radius", [3] * 6)
    animation = host.data.shape_keys.animation_data
    strip = animation.nla_tracks.new().strips.new("Wave", 7, animation.action)
    strip.repeat, strip.scale, strip.blend_type, animation.action = 3, 2, "ADD", None
    before = (strip.name, strip.frame_start, strip.frame_end, strip.blend_type, strip.action)
    operate("corner_cut", levels=1)
    keys = host.data.shape_keys
    assert [point.radius for point in keys.key_blocks["Wide"].data] == [3] * 12
    (strip,) = keys.animation_data.nla_tracks[0].strips
    assert (
        strip.name,
        strip.frame_start,
        strip.frame_end,
        strip.blend_type,
        strip.action,
    ) == before


def test_curves_output_refuses_to_drop_shape_keys():
    host = keyed("POLY")
    data = host.data
    with pytest.raises(RuntimeError, match="cannot hold shape keys"):
        bpy.ops.subdivkit.corner_cut(output="curves")
    assert host.data == data and (len(bpy.data.curves), len(bpy.data.hair_curves)) == (1, 0)


@pytest.mark.parametrize("kind", ["BEZIER", "HAIR"])
def test_other_users_of_the_data_are_untouched(kind):
    host = make(kind, [LINE], [False])
    twin = scenes.link(host.data, "Twin")
    scenes.activate(host)
    assert len(smoothed(host, "corner_cut", False)) == 24
    assert_same(curves.read_curves(twin.data).positions, LINE)


def test_linked_curves_need_keep_original(tmp_path):
    path = str(tmp_path / "library.blend")
    bpy.data.libraries.write(path, {keyed("BEZIER").data})
    bpy.ops.wm.read_homefile(use_empty=True)
    with bpy.data.libraries.load(path, link=True) as (offered, taken):
        taken.curves = offered.curves
    host = scenes.link(taken.curves[0])
    with pytest.raises(RuntimeError, match="read-only"):
        bpy.ops.subdivkit.corner_cut()
    operate("corner_cut", levels=2, keep_original=True)
    made = bpy.context.view_layer.objects.active
    assert made != host and made.data.library is None and len(made.data.shape_keys.key_blocks) == 3
    assert_same(curves.read_curves(made.data).positions, expected("corner_cut", LINE, False).points)


def test_unsaved_edits_are_included():
    host = make("POLY", [SQUARE], [True])
    bpy.ops.object.mode_set(mode="EDIT")
    host.data.splines[0].points[0].co = (-3, -1, 0, 1)
    wanted = expected("corner_cut", [(-3, -1, 0), *SQUARE[1:]], True).points
    assert_same(smoothed(host, "corner_cut", False), wanted)


@both_ways
def test_tolerance_is_in_scene_units(live):
    host = make("HAIR", [SQUARE], [True])
    host.scale = (10, 1, 1)
    bound = smoothed(host, "corner_cut", live, field="subdiv_bound", tolerance=0.01)
    assert 0.001 / 4 < bound.max() <= 0.001


def test_the_reader_gives_the_names_and_values_of_blenders_own_conversion():
    host = make("BEZIER", [LINE], [True])
    spline = host.data.splines.new("NURBS")
    spline.points.add(4)
    spline.points[1].co, spline.order_u, spline.use_endpoint_u = (1, 2, 3, 0.5), 3, True
    ours = curves.read_curves(host.data)
    bpy.ops.object.convert(target="CURVES")
    theirs = curves.read_curves(host.data)
    assert_same(ours.positions, theirs.positions)
    assert ours.cyclic.tolist() == theirs.cyclic.tolist()
    bezier, nurbs = slice(0, 6), slice(6, None)
    parts = {"handle_left": bezier, "handle_type_right": bezier, "nurbs_weight": nurbs}
    for name, part in {**parts, "nurbs_order": 1, "knots_mode": 1, "curve_type": ...}.items():
        assert_same(ours.attributes[name].values[part], theirs.attributes[name].values[part])
