"""Defacet in Blender: on bevelled and cut models, through files, and as a modifier."""

import math

import bpy
import modifier_scenes
import numpy as np
import part_shapes
import pytest
from blender_meshes import assert_valid, mesh_object, positions, primitive, refine, select_only

from subdivkit.addon.command_line.commands import execute
from subdivkit.addon.geometry.attributes import read_array


def applied(item, kind, **settings):
    select_only(item)
    modifier = item.modifiers.new(kind, kind)
    for name, value in settings.items():
        setattr(modifier, name, value)
    bpy.ops.object.modifier_apply(modifier=modifier.name)
    return item


def bevelled_box(segments):
    return applied(primitive("cube", scale=(4, 1, 0.5)), "BEVEL", width=0.25, segments=segments)


def assert_is_the_rounded_box(mesh, within):
    """In shape and in shading."""
    points = read_array(mesh.vertices, "co", np.float32, 3)
    outward = np.sign(points) * (abs(points) - (3.75, 0.75, 0.25)).clip(0)
    assert np.linalg.norm(outward, axis=1) == pytest.approx(0.25, abs=within)
    normals = read_array(mesh.corner_normals, "vector", np.float32, 3)
    true = outward[read_array(mesh.loops, "vertex_index", np.int32)] / 0.25
    assert np.linalg.norm(normals - true, axis=1).max() < 0.05
    assert abs(points).max(axis=0) == pytest.approx([4, 1, 0.5], abs=1e-5)
    assert len(points) - len(mesh.edges) + len(mesh.polygons) == 2


@pytest.mark.parametrize("segments", [3, 4, 7])
def test_a_bevelled_box_becomes_a_rounded_one(segments):
    box = bevelled_box(segments)
    refine("defacet")
    assert_valid(box)
    assert_is_the_rounded_box(box.data, 0.001)


@pytest.mark.parametrize("segments", [1, 3, 5])
def test_a_bevelled_wheel_becomes_round(segments):
    wheel = primitive("cylinder", vertices=14)
    applied(wheel, "BEVEL", width=0.1, segments=segments, angle_limit=0.7)
    refine("defacet")
    points = positions(wheel)
    assert np.hypot(*points[abs(points[:, 2]) < 0.9].T[:2]) == pytest.approx(1, abs=1e-4)
    assert abs(points[:, 2]).max() == pytest.approx(1, abs=1e-4)


def test_a_cylinder_with_a_boolean_hole_grows_no_horns():
    drill = primitive("cylinder", vertices=12, radius=0.5, depth=6, rotation=(math.pi / 2, 0, 0.3))
    rod = applied(primitive("cylinder", vertices=16, depth=6), "BOOLEAN", object=drill)
    refine("defacet")
    points = positions(rod)
    radii = np.hypot(*points.T[:2])
    assert radii.max() < 1.002
    # The cut's vertices lie on the facets, 0.02 inside the cylinder.
    assert np.median(radii[abs(abs(points[:, 2]) - 1.8) < 1.1]) > 0.998


@pytest.mark.parametrize(
    ("suffix", "smooth"), [("stl", False), ("obj", False), ("glb", False), ("glb", True)]
)
def test_files_come_out_round_closed_and_well_shaded(suffix, smooth, tmp_path):
    box, path = bevelled_box(3), str(tmp_path / f"box.{suffix}")
    if smooth:
        box.data.shade_smooth()
    if suffix == "glb":
        bpy.ops.export_scene.gltf(filepath=path)
    else:
        getattr(bpy.ops.wm, f"{suffix}_export")(filepath=path, forward_axis="Y", up_axis="Z")
    assert execute(["defacet", path, "-o", str(tmp_path / "round.obj")], "subdivkit") == 0
    bpy.ops.wm.read_homefile(use_empty=True)
    axes = {} if suffix == "glb" else {"forward_axis": "Y", "up_axis": "Z"}
    bpy.ops.wm.obj_import(filepath=str(tmp_path / "round.obj"), **axes)
    bpy.ops.object.transform_apply()
    assert_is_the_rounded_box(bpy.context.object.data, 0.001)


def test_the_modifier_keeps_its_faces_while_a_shape_key_moves():
    host = mesh_object(*(array.tolist() for array in part_shapes.plate()[:2]))
    host.shape_key_add()
    key = host.shape_key_add()
    key.data.foreach_set("co", (positions(host) * (1, 2, 3)).astype(np.float32).ravel())
    key.value = 0
    modifier_scenes.add(host, "DEFACET", levels=2)
    rest, corners = modifier_scenes.shown(host), modifier_scenes.shown(host, ".corner_vert")
    assert part_shapes.plate().distance(rest).max() < 1e-3 and len(corners) > 48 * 150
    key.value = 1
    assert np.array_equal(modifier_scenes.shown(host, ".corner_vert"), corners)
    assert modifier_scenes.shown(host) == pytest.approx(rest * (1, 2, 3), abs=0.01)
