"""What all operators share: selection, failure, modes, shared and linked data, reports."""

import math
import re

import bpy
import numpy as np
import pytest
from blender_meshes import (
    MESH_METHODS,
    add,
    mesh_object,
    positions,
    primitive,
    refine,
    scene_state,
    select_only,
    values,
)

import subdivkit as sk
from subdivkit.kernels.schemes.registry import METHODS

every_mesh_method = pytest.mark.parametrize("method", MESH_METHODS)


def face_count(item):
    return len(item.data.polygons)


def linked_cube(tmp_path, part):
    cube = primitive("cube")
    path = str(tmp_path / "library.blend")
    bpy.data.libraries.write(path, {cube})
    bpy.data.batch_remove([cube, cube.data])
    with bpy.data.libraries.load(path, link=True) as (source, target):
        setattr(target, part, getattr(source, part))
    if part == "meshes":
        return add(target.meshes[0])
    bpy.context.scene.collection.objects.link(target.objects[0])
    select_only(target.objects[0])
    return target.objects[0]


@pytest.mark.parametrize("name", METHODS)
def test_properties_are_the_parameters(name):
    operator = getattr(bpy.ops.subdivkit, name)
    declared = operator.get_rna_type().properties
    for parameter in METHODS[name].all_parameters:
        assert declared[parameter.name].description.rstrip(".") == parameter.tooltip
        if parameter.optional:
            assert declared[f"use_{parameter.name}"].default is False
        elif parameter.kind != "vector":
            assert declared[parameter.name].default == pytest.approx(parameter.default)
    assert {"REGISTER", "UNDO"} <= operator.bl_options


@pytest.mark.parametrize("name", METHODS)
def test_an_operator_that_does_not_apply_says_what_to_select(name):
    add(None)
    with pytest.raises(RuntimeError, match="Select (a|crossing) "):
        getattr(bpy.ops.subdivkit, name)()


@pytest.mark.parametrize(
    "given, scheme",
    [
        ({"tension": 0.53}, {"tension": 0.53}),
        ({"weights": (-0.05, 0.1, 0.01)}, {"weights": (-0.05, 0.1, 0.01)}),
        ({"weights": (-0.05, 0.1, 0.01), "use_weights": False}, {}),
        ({"vertex_rule": "qu_agarwal"}, {"vertex_rule": "qu_agarwal"}),
    ],
)
def test_the_operator_equals_the_array_api(given, scheme):
    ball = primitive("ico_sphere", subdivisions=2)
    faces = [face.vertices[:] for face in ball.data.polygons]
    expected = sk.refine_mesh(positions(ball), faces, sk.TenPoint(**scheme), 1)
    refine("ten_point", levels=1, **given)
    np.testing.assert_array_equal(positions(ball), expected.vertices)
    np.testing.assert_array_equal(values(ball, "subdiv_bound"), expected.bound)
    np.testing.assert_array_equal(values(ball, "subdiv_bound_proved"), expected.proved)


def test_all_selected_objects_and_no_others_are_refined():
    first, second, other = (primitive("ico_sphere", subdivisions=1) for _ in range(3))
    select_only(first, second, add(bpy.data.lights.new("Light", "SUN")))
    refine("ten_point", levels=1)
    assert [face_count(item) for item in (first, second, other)] == [80, 80, 20]
    assert first.data.name == "Icosphere"


def test_keep_original_makes_a_new_active_object():
    cube = primitive("cube", location=(1, 2, 3))
    cube.modifiers.new("Shell", "SOLIDIFY")
    cage = cube.data
    refine("ten_point", levels=1, keep_original=True)
    result = bpy.context.object
    assert bpy.context.selected_objects == [result] and result != cube
    assert (cube.data, cage.name, face_count(cube), face_count(result)) == (cage, "Cube", 6, 96)
    assert result.matrix_world == cube.matrix_world and "Shell" in result.modifiers


@every_mesh_method
def test_unselected_users_of_shared_data_are_untouched(method):
    first = primitive("cube")
    cage, before = first.data, positions(first)
    second, bystander = add(cage), add(cage)
    select_only(first, second)
    refine(method, levels=1)
    assert first.data == second.data != cage
    assert bystander.data == cage and cage.name == "Cube"
    np.testing.assert_array_equal(positions(bystander), before)


@pytest.mark.parametrize("part", ["meshes", "objects"])
def test_linked_data_is_refused_unless_the_original_is_kept(tmp_path, part):
    cube = linked_cube(tmp_path, part)
    before = scene_state()
    with pytest.raises(RuntimeError, match="read-only.*Keep Original"):
        refine("ten_point")
    assert scene_state() == before
    refine("ten_point", levels=1, keep_original=True)
    result = bpy.context.object
    assert (face_count(cube), face_count(result), result.data.library) == (6, 96, None)


@every_mesh_method
def test_unsaved_edits_are_included(method):
    edited, plain = primitive("cube"), primitive("cube", size=4)
    select_only(plain)
    refine(method, levels=1)
    select_only(edited)
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.transform.resize(value=(2, 2, 2))
    refine(method, levels=1)
    assert edited.mode == "OBJECT"
    np.testing.assert_allclose(positions(edited), positions(plain), atol=1e-5)


@every_mesh_method
@pytest.mark.parametrize("scale", [(1, 1, 1), (-5, 1, 0.2)])
def test_tolerance_is_in_scene_units_and_picks_the_lowest_level(method, scale):
    parent, ball = add(None), primitive("ico_sphere", subdivisions=1)
    ball.parent, parent.scale = parent, scale
    stretch, tolerance = max(map(abs, scale)), 0.03
    by_level = []
    while not by_level or by_level[-1][0] * stretch > tolerance:
        select_only(ball)
        refine(method, levels=len(by_level), keep_original=True)
        result = bpy.context.object
        by_level.append((values(result, "subdiv_bound").max(), face_count(result)))
    select_only(ball)
    refine(method, tolerance=tolerance)
    assert face_count(ball) == by_level[-1][1]


@every_mesh_method
@pytest.mark.parametrize(
    "given, words",
    [
        ({"levels": -1}, "levels is -1"),
        ({"levels": 20}, "over the limit"),
        ({"tolerance": 1e-12}, "tolerance"),
        ({"tolerance": -1.0}, "tolerance is -1"),
        ({"angle_limit": 9.0}, "angle_limit is 9"),
        ({"preset": "missing"}, "no preset"),
    ],
)
def test_a_bad_request_changes_nothing(method, given, words):
    primitive("monkey")
    before = scene_state()
    with pytest.raises(RuntimeError, match=words):
        refine(method, **given)
    assert scene_state() == before


@every_mesh_method
@pytest.mark.parametrize("value", [math.nan, math.inf])
def test_one_bad_object_leaves_all_as_they_were(method, value):
    bad = mesh_object([(0, 0, 0), (1, 0, 0), (0, 1, 0)], [(0, 1, 2)], name="Broken")
    coordinates = np.array([0, 0, 0, 1, 0, 0, 0, value, 0], np.float32)
    bad.data.attributes["position"].data.foreach_set("vector", coordinates)
    good = primitive("cube")
    good.shape_key_add()
    before = scene_state()
    with pytest.raises(RuntimeError, match="Broken: .* 2 .*NaN"):
        refine(method)
    assert scene_state() == before


@every_mesh_method
def test_an_index_out_of_range_is_named(method):
    cube = primitive("cube")
    cube.data.attributes[".corner_vert"].data[5].value = 99
    with pytest.raises(RuntimeError, match="99"):
        refine(method)
    assert face_count(cube) == 6


def test_a_failure_in_edit_mode_returns_to_it():
    cube = primitive("cube", enter_editmode=True)
    with pytest.raises(RuntimeError, match="over the limit"):
        refine("ten_point", levels=20)
    assert cube.mode == "EDIT"


def test_sculpted_multires_detail_is_not_thrown_away():
    cube = primitive("cube")
    bpy.ops.object.multires_subdivide(modifier=cube.modifiers.new("Detail", "MULTIRES").name)
    with pytest.raises(RuntimeError, match="Detail modifier"):
        refine("ten_point")
    assert face_count(cube) == 6


def test_a_hook_is_reported_as_stale(capfd):
    cube = primitive("cube")
    cube.modifiers.new("Handle", "HOOK").vertex_indices_set([0])
    refine("ten_point", levels=1)
    assert "Warning: The Handle modifier refers to the old vertices" in capfd.readouterr().out


@pytest.mark.parametrize("name", METHODS)
def test_an_empty_object_is_left_alone_with_a_message(name, capfd):
    mesh_object([], name="Nothing")
    before = scene_state()
    assert getattr(bpy.ops.subdivkit, name)() == {"CANCELLED"}
    assert scene_state() == before
    assert "Nothing is empty" in capfd.readouterr().out


def test_the_report_gives_faces_level_and_largest_bound(capfd):
    ball = primitive("ico_sphere", subdivisions=1)
    ball.scale = (0.5, 0.5, 0.5)
    refine("ten_point", levels=3)
    found = re.search(r"1,280 faces, level 3, largest bound ([\d.]+) mm", capfd.readouterr().out)
    assert 1 <= float(found[1]) / (500 * values(ball, "subdiv_bound").max()) < 1.011


def test_the_report_sums_up_several_objects(capfd):
    primitive("cube"), primitive("ico_sphere", subdivisions=1)
    refine("ten_point", levels=1)
    assert "2 objects, 176 faces, level 1, largest bound" in capfd.readouterr().out


def test_a_second_run_replaces_the_bounds():
    torus = primitive("torus", major_segments=6, minor_segments=4)
    refine("ternary_surface", levels=1)
    assert "subdiv_bound_apriori" in torus.data.attributes
    refine("ten_point", levels=1)
    names = sorted(name for name in torus.data.attributes.keys() if name.startswith("subdiv"))
    assert names == ["subdiv_bound", "subdiv_bound_proved"]
    refine("ten_point", levels=1, bounds=False)
    assert not any(name.startswith("subdiv") for name in torus.data.attributes.keys())


def test_undo_brings_the_cage_back():
    primitive("cube")
    bpy.ops.ed.undo_push()
    bpy.ops.subdivkit.ten_point("EXEC_DEFAULT", True, levels=1)
    bpy.ops.ed.undo_push()
    while face_count(bpy.data.objects["Cube"]) != 6:
        bpy.ops.ed.undo()
    assert [mesh.name for mesh in bpy.data.meshes] == ["Cube"]
    bpy.ops.ed.redo()
    assert face_count(bpy.data.objects["Cube"]) == 96


def test_limit_normals_follow_a_shape_key():
    ball = primitive("ico_sphere", subdivisions=2)
    ball.shape_key_add()
    turned = ball.shape_key_add()
    turned.points.foreach_set("co", (positions(ball) * np.float32([-1, -1, 1])).ravel())
    turned.value = 1
    refine("ten_point", levels=1, limit_normals=True)
    mesh = ball.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
    assert mesh.has_custom_normals
    for corner, normal in zip(mesh.loops, mesh.corner_normals, strict=True):
        assert normal.vector.dot(mesh.vertices[corner.vertex_index].co) > 0.98
