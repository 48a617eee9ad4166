"""Baked objects against what Blender's own modifier showed."""

import bmesh
import bpy
import numpy as np
import pytest
import shapes
from scipy.spatial import cKDTree
from subsurf_scenes import UV_CHOICES, WEIGHTS, add, cage, differences, look, with_subsurf

from subdivkit.addon.baking import SUBDIVKIT_OT_bake_subsurf
from subdivkit.addon.command_line.commands import execute

FLOAT32 = 3e-6


def bake(**given):
    assert bpy.ops.subdivkit.bake_subsurf(**{"bounds": False, **given}) == {"FINISHED"}
    return " ".join(text for kind, text in SUBDIVKIT_OT_bake_subsurf.messages if kind == "WARNING")


def assert_bakes_alike(item, name="UVMap", within=FLOAT32, **given):
    before = look(item)
    warnings = bake(**given)
    assert max(differences(before, look(item), name)) < within
    return warnings


def assert_refused(item, reason, **given):
    before = item.data, item.modifiers.keys(), len(bpy.data.meshes), len(bpy.data.objects)
    with pytest.raises(RuntimeError, match=reason):
        bake(**given)
    assert before == (item.data, item.modifiers.keys(), len(bpy.data.meshes), len(bpy.data.objects))


def with_key(item, move):
    item.shape_key_add(name="Basis")
    key = item.shape_key_add(name="Smile")
    points = np.array([point.co for point in key.data])
    key.data.foreach_set("co", move(points).ravel())
    key.value = 0.6
    return key


@pytest.mark.parametrize("uv_smooth", UV_CHOICES)
@pytest.mark.parametrize("shape", ["cylinder", "sheet", "torus", "fan"])
def test_points_and_uvs_are_blenders(shape, uv_smooth):
    for seed in range(4):
        boundary = ("ALL", "PRESERVE_CORNERS")[seed % 2]
        settings = {"uv_smooth": uv_smooth, "boundary_smooth": boundary, "levels": 1 + seed % 3}
        item = cage(shape, seed, use_limit_surface=False, **settings)
        assert_bakes_alike(item)
        assert not item.modifiers


@pytest.mark.parametrize("uv_smooth", UV_CHOICES)
@pytest.mark.parametrize("shape", ["cylinder", "sheet"])
def test_on_the_limit_surface_too(shape, uv_smooth):
    """At the highest Quality, since Blender only approaches the limit at a rounded corner."""
    for seed, boundary in enumerate(("ALL", "PRESERVE_CORNERS")):
        settings = {"uv_smooth": uv_smooth, "boundary_smooth": boundary, "quality": 10}
        assert_bakes_alike(cage(shape, seed, WEIGHTS[:-2], **settings))


def test_where_a_full_crease_ends_blender_nears_our_limit_as_its_quality_rises():
    errors = []
    for quality in (3, 6, 10):
        before = look(item := cage("cylinder", 1, quality=quality))
        bake()
        errors.append(differences(before, look(item))[0])
    assert errors[0] < 0.02 and errors[1] < errors[0] / 10 and errors[2] < errors[1] / 10


@pytest.mark.parametrize(
    "shape", ["flipped", "moebius", "fin", "touching_tetrahedra", "bow_tie", "concave"]
)
@pytest.mark.parametrize("use_creases", [True, False])
def test_awkward_meshes(shape, use_creases):
    assert_bakes_alike(cage(shape, use_limit_surface=False, use_creases=use_creases))


@pytest.mark.parametrize("levels", [0, 1, 3])
@pytest.mark.parametrize("shape", ["cylinder", "sheet"])
def test_simple(shape, levels):
    """With the limit surface, Blender shifts the vertices inside faces that are no quads."""
    item = cage(shape, subdivision_type="SIMPLE", levels=levels, use_limit_surface=shape == "sheet")
    assert_bakes_alike(item, bounds=True)


def test_level_0_leaves_the_cage():
    assert_bakes_alike(cage("cylinder", levels=0))


def test_a_lower_quality_is_said_where_it_shows():
    assert "Quality" in assert_bakes_alike(cage("cube", weights=(0.7,)), within=0.05)
    assert "Quality" not in assert_bakes_alike(cage("cube", weights=(0.7,), quality=5), within=0.01)


def test_render_levels():
    assert "renders had level 3" in assert_bakes_alike(cage("cube", weights=(0,), render_levels=3))
    item = cage("cube", render_levels=3)
    assert not bake(use_render_levels=True)
    assert len(item.data.polygons) == 6 * 4**3


def test_shape_keys_with_their_drivers_and_vertex_groups_survive():
    item = cage("cylinder", use_limit_surface=False)
    with_key(item, lambda points: points**3).driver_add("value").driver.expression = "frame / 10"
    item.vertex_groups.new(name="top").add(range(7, 14), 0.8, "REPLACE")
    add(item, "DISPLACE", vertex_group="top", direction="X")
    looks = {}
    for frame in (2, 9):
        bpy.context.scene.frame_set(frame)
        looks[frame] = look(item)
    space = tuple(item.data.texspace_size)
    bake()
    assert item.modifiers.keys() == ["Displace"] and tuple(item.data.texspace_size) == space
    for frame, before in looks.items():
        bpy.context.scene.frame_set(frame)
        assert max(differences(before, look(item))) < FLOAT32


def test_the_first_of_two_is_baked_and_the_second_finds_the_same_creases():
    item = cage("cylinder", levels=1, use_limit_surface=False)
    add(item, "SUBSURF", name="Second", use_limit_surface=False, render_levels=1)
    assert_bakes_alike(item, "crease_vert")
    assert item.modifiers.keys() == ["Second"]
    assert_bakes_alike(item, "crease_edge")


@pytest.mark.parametrize("use", [True, False])
def test_custom_normals_count_only_where_the_modifier_uses_them(use):
    item = with_subsurf(*shapes.sheet(), use_custom_normals=use)
    item.data.shade_smooth()
    item.data.normals_split_custom_set_from_vertices([(0, 0.6, 0.8)] * len(item.data.vertices))
    bake()
    normals = np.array([normal.vector for normal in item.data.corner_normals])
    assert (np.abs(normals - (0, 0.6, 0.8)).max() < 0.05) == use


def quarter(**mirror):
    """Its sides lie on the planes x = 0 and y = 0."""
    item = cage("sheet", use_limit_surface=False, uv_smooth="PRESERVE_CORNERS")
    item.data.vertices.foreach_set("co", shapes.sheet()[0].ravel())
    add(item, "MIRROR", at=0, **mirror)
    return item


@pytest.mark.parametrize(
    "mirror",
    [{}, {"use_axis": (True, True, False)}, {"use_mirror_merge": False}, {"use_mirror_u": True}],
)
def test_a_mirror_above_stays_and_its_seam_stays_smooth(mirror):
    item = quarter(**mirror)
    with_key(item, lambda points: points * (1.2, 0.9, 2))
    assert not assert_bakes_alike(item, bounds=True)
    assert item.modifiers.keys() == ["Mirror"] and not item.data.validate()


def test_a_mirror_about_another_object():
    plane = bpy.data.objects.new("plane", None)
    bpy.context.scene.collection.objects.link(plane)
    plane.location.x = 5
    assert_bakes_alike(quarter(mirror_object=plane), within=1e-5)


def test_mirrors_that_cannot_stay():
    assert_refused(quarter(use_bisect_axis=(True, False, False)), "bisects")
    with_key(item := quarter(), lambda points: points + 0.3)
    assert_refused(item, "seam open")


@pytest.mark.parametrize("make", [lambda: cage("cylinder"), quarter], ids=["whole", "mirrored"])
def test_to_a_tolerance(make):
    item = make()
    subsurf = item.modifiers["Subsurf"]
    subsurf.levels, subsurf.use_limit_surface, subsurf.quality = 4, True, 6
    limit = look(item).positions
    bake(tolerance=0.02, from_menu=True, bounds=True)
    depsgraph, baked = bpy.context.evaluated_depsgraph_get(), look(item)
    nearest = [item.closest_point_on_mesh(point, depsgraph=depsgraph)[1] for point in limit[::5]]
    assert 0.002 < np.linalg.norm(nearest - limit[::5], axis=1).max() <= 0.02
    assert np.ptp([level.value for level in item.data.attributes["subdiv_level"].data]) > 0
    assert not cKDTree(baked.positions).query_pairs(1e-5)


def test_half_of_suzanne_meets_the_tolerance_where_cracks_are_closed():
    bpy.ops.mesh.primitive_monkey_add()
    mesh = bpy.context.object.data
    vertices = np.array([vertex.co for vertex in mesh.vertices])
    faces = [list(face.vertices) for face in mesh.polygons if face.center.x > 0]
    add(item := with_subsurf(vertices, faces), "MIRROR", at=0)
    bake(tolerance=0.001, adaptive=True, bounds=True)
    assert 0.0009 < max(bound.value for bound in item.data.attributes["subdiv_bound"].data) <= 0.001


def test_a_deformer_above_is_accepted_at_rest_and_in_a_pose_only_when_allowed():
    item = cage("cylinder", use_limit_surface=False)
    add(item, "SIMPLE_DEFORM", at=0, name="Twist", angle=0)
    assert "Twist now bends the fine mesh" in assert_bakes_alike(item)
    item = cage("cylinder")
    add(item, "SIMPLE_DEFORM", at=0, name="Twist")
    assert_refused(item, "Allow Posed")
    bake(allow_posed=True)
    assert item.modifiers.keys() == ["Twist"]


def test_an_armature_above():
    item = cage("cylinder", use_limit_surface=False)
    bpy.ops.object.armature_add()
    rig, bpy.context.view_layer.objects.active = bpy.context.object, item
    item.vertex_groups.new(name="Bone").add(range(7), 1, "REPLACE")
    add(item, "ARMATURE", at=0, object=rig)
    rig.pose.bones[0].location.x = 1
    assert_refused(item, "Armature above Subsurf is deforming")
    rig.data.pose_position = "REST"
    assert_bakes_alike(item)
    rig.data.pose_position, rest = "POSE", look(item).positions
    assert np.abs(look(item).positions - rest).max() > 0.5


@pytest.mark.parametrize(
    ("kind", "at", "given", "reason"),
    [
        ("SOLIDIFY", 0, {}, "Solidify modifier is above"),
        ("PARTICLE_SYSTEM", None, {}, "by their numbers"),
        ("DISPLACE", None, {"tolerance": 0.05, "adaptive": True}, "how dense"),
    ],
)
def test_stacks_that_would_look_different(kind, at, given, reason):
    item = cage("cube")
    modifier = add(item, kind, at)
    assert_refused(item, reason, **given)
    modifier.show_viewport = modifier.show_render = False
    bake(**given)


def test_drivers_of_and_from_the_modifier():
    item = cage("cube", use_limit_surface=False)
    item.modifiers[0].driver_add("levels").driver.expression = "1"
    target = item.driver_add("location", 0).driver.variables.new().targets[0]
    target.id, target.data_path = item, 'modifiers["Subsurf"].levels'
    assert_refused(item, "reads Subsurf")
    item.driver_remove("location", 0)
    assert "had drivers" in assert_bakes_alike(item)
    assert not item.animation_data.drivers


def test_loose_edges_hold_their_vertices_as_in_blender():
    vertices, faces = shapes.cube()
    item = with_subsurf([*vertices, (3, 3, 3)], faces, [(7, 8)])
    skin = add(item, "SKIN")
    assert_refused(item, "loose edges")
    item.modifiers.remove(skin)
    before = look(item).positions
    assert "not subdivided" in bake()
    assert cKDTree(before).query(look(item).positions)[0].max() < FLOAT32


def test_linked_duplicates_stay_linked_where_their_settings_agree():
    first = cage("cube")
    original, others = first.data, [first.copy() for _ in range(3)]
    for other in others:
        bpy.context.scene.collection.objects.link(other)
        other.select_set(other != others[2])
    others[1].modifiers[0].levels = 1
    bake()
    assert first.data == others[0].data
    assert [len(other.data.polygons) for other in others] == [96, 24, 6]
    assert others[2].data == original and others[2].modifiers


def test_the_command(tmp_path, capfd):
    item = quarter()
    with_key(item, lambda points: 2 * points)
    before, source, target = look(item), tmp_path / "in.blend", tmp_path / "out.blend"
    bpy.ops.mesh.primitive_cube_add()
    bpy.ops.wm.save_as_mainfile(filepath=str(source), copy=True)
    command = ["bake_subsurf", str(source), "-o", str(target)]
    assert execute([*command, "--object", "Cube"], "subdivkit") == 1
    assert "no Subdivision Surface modifier that is on: Cube" in capfd.readouterr().err
    assert execute(command, "subdivkit") == 0
    bpy.ops.wm.open_mainfile(filepath=str(target))
    item = bpy.data.objects["cage"]
    assert item.modifiers.keys() == ["Mirror"] and len(item.data.shape_keys.key_blocks) == 2
    assert max(differences(before, look(item))) < FLOAT32


def test_the_command_exports_to_a_tolerance_with_the_mirror_applied(tmp_path):
    quarter()
    source, target = tmp_path / "in.blend", tmp_path / "out.obj"
    bpy.ops.wm.save_as_mainfile(filepath=str(source), copy=True)
    flags = ["--tolerance", "0.02", "--adaptive"]
    assert execute(["bake_subsurf", str(source), "-o", str(target), *flags], "subdivkit") == 0
    x = [float(line.split()[1]) for line in target.read_text().splitlines() if line[:2] == "v "]
    assert (min(x), max(x)) == pytest.approx((-5, 5), abs=1e-5)


def test_in_edit_mode_with_unsaved_edits():
    item = cage("cube", weights=(0,))
    before = look(item).positions
    bpy.ops.object.mode_set(mode="EDIT")
    for vertex in bmesh.from_edit_mesh(item.data).verts:
        vertex.co.x += 1
    bake()
    assert cKDTree(before + (1, 0, 0)).query(look(item).positions)[0].max() < FLOAT32
