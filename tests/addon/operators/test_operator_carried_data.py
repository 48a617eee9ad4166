"""Attributes, rigs and shape keys come out of every mesh operator still working."""

import bpy
import numpy as np
import pytest
from blender_meshes import (
    MESH_METHODS,
    add,
    assert_valid,
    evaluated_positions,
    face_centres,
    positions,
    primitive,
    refine,
    select_only,
    values,
    weights,
)
from mathutils import Matrix

from subdivkit.addon.geometry.attributes import LAYOUTS, read_array, write_values
from subdivkit.kernels.geometry import Carry

pytestmark = pytest.mark.parametrize("method", MESH_METHODS)

DATA_TYPES = bpy.types.Attribute.bl_rna.properties["data_type"].enum_items.keys()
DOMAINS = ("POINT", "EDGE", "FACE", "CORNER")


def grid():
    return primitive("grid", x_subdivisions=4, y_subdivisions=4)


def corner_positions(item):
    return positions(item)[values(item, ".corner_vert")]


def corner_normals(item):
    return read_array(item.data.corner_normals, "vector", np.float32, 3)


def key_points(item, name):
    return read_array(item.data.shape_keys.key_blocks[name].points, "co", np.float32, 3)


def random_values(data_type, count):
    layout, random = LAYOUTS[data_type], np.random.default_rng(1)
    if data_type == "STRING":
        return np.array([b"oak", b"", b"birch"] * count)[:count].view(np.uint8).reshape(count, 5)
    if layout.carry == Carry.INHERIT:
        return (random.integers(0, 3, (count, *layout.shape)) * 50).astype(layout.dtype)
    numbers = random.uniform(0.25, 0.75, (count, *layout.shape))
    return (
        numbers / np.linalg.norm(numbers, axis=1)[:, None]
        if layout.carry == Carry.UNIT
        else numbers
    )


def drive(owner, path, block, source):
    driver = owner.driver_add(path).driver
    driver.type = "SUM"
    target = driver.variables.new().targets[0]
    target.id_type, target.id, target.data_path = block.id_type, block, source


@pytest.fixture
def character():
    """Suzanne with a texture, a jaw bone, and keyed, driven and relative shape keys."""
    rig = add(bpy.data.armatures.new("Rig"), "Rig")
    bpy.ops.object.mode_set(mode="EDIT")
    for name in ("Head", "Jaw"):
        rig.data.edit_bones.new(name).tail = (0, 1, 0)
    bpy.ops.object.mode_set(mode="OBJECT")
    head = primitive("monkey")
    head.modifiers.new("Armature", "ARMATURE").object = rig
    rest = positions(head)
    skull, _, jaw = (head.vertex_groups.new(name=name) for name in ("Head", "Unused", "Jaw"))
    for index, share in enumerate(np.clip(-3 * rest[:, 2] - 0.5, 0, 1)):
        skull.add([index], 1 - share, "REPLACE")
        jaw.add([index], share, "REPLACE")
    jaw.lock_weight, head.vertex_groups.active_index = True, 1

    skin = bpy.data.materials.new("Skin")
    head.data.materials.append(skin)
    if skin.node_tree is None:
        skin.use_nodes = True
    skin.node_tree.nodes.new("ShaderNodeTexImage").image = bpy.data.images.new("Skin", 8, 8)

    _, smile, grin = (head.shape_key_add(name=name) for name in ("Basis", "Smile", "Grin"))
    smile.points.foreach_set("co", (rest + 0.02 * np.sin(2 * rest)).ravel())
    grin.points.foreach_set("co", (rest * np.float32([1.2, 1, 1])).ravel())
    smile.slider_min, smile.slider_max, smile.lock_shape = -2, 3, True
    grin.relative_key, grin.vertex_group, grin.interpolation = smile, "Jaw", "KEY_CARDINAL"
    for frame, value in ((1, 0), (10, 1)):
        smile.value = value
        smile.keyframe_insert("value", frame=frame)
    drive(grin, "value", head.data.shape_keys, 'key_blocks["Smile"].value')
    head.data.shape_keys["studio"] = "face"
    head.data["asset"] = {"id": 7}
    head.active_shape_key_index = 2
    select_only(head)
    return head


def test_every_type_on_every_domain_is_carried(method):
    cylinder = primitive("cylinder", vertices=5)
    before = {}
    for data_type in DATA_TYPES:
        for domain in DOMAINS:
            name, count = f"{data_type} {domain}", cylinder.data.attributes.domain_size(domain)
            write_values(cylinder.data, name, data_type, domain, random_values(data_type, count))
            before[name] = data_type, domain, values(cylinder, name)
    refine(method)
    assert_valid(cylinder)
    for name, (data_type, domain, old) in before.items():
        layer, new = cylinder.data.attributes[name], values(cylinder, name)
        assert (layer.data_type, layer.domain) == (data_type, domain)
        if domain == "EDGE":
            # Edges inside an old face have no parent.
            new = new[new.reshape(len(new), -1).any(axis=1)]
        assert len(np.unique(new, axis=0)) > 1 or data_type == "BOOLEAN" and new.any(), name
        if LAYOUTS[data_type].carry == Carry.INHERIT or domain in ("FACE", "EDGE"):
            gaps = new.reshape(len(new), 1, -1) - old.reshape(len(old), -1).astype(float)
            assert np.abs(gaps).max(axis=2).min(axis=1).max() < 1e-6, name
        elif data_type == "QUATERNION":
            np.testing.assert_allclose(np.linalg.norm(new, axis=1), 1, atol=1e-5)
        else:
            assert old.min() - 1e-6 <= new.min() and new.max() <= old.max() + 1e-6, name


def test_a_texture_stays_in_place_on_a_flat_grid(method):
    plane = grid()
    write_values(plane.data, "crease_vert", "FLOAT", "POINT", np.abs(positions(plane)).sum(1) == 2)
    refine(method, **({"h": 0.0} if method.startswith("trig") else {}))
    expected = (corner_positions(plane)[:, :2] + 1) / 2
    np.testing.assert_allclose(values(plane, "UVMap"), expected, atol=0.02)


def test_uv_islands_and_materials_stay_with_their_faces(method):
    cube = primitive("cube")
    for name in "ABCDEF":
        cube.data.materials.append(bpy.data.materials.new(name))
    write_values(cube.data, "material_index", "INT", "FACE", np.arange(6))
    write_values(cube.data, "sharp_face", "BOOLEAN", "FACE", np.arange(6) % 2)
    islands = [(2 * face + u, v) for face in range(6) for u, v in ((0, 0), (1, 0), (1, 1), (0, 1))]
    write_values(cube.data, "Islands", "FLOAT2", "CORNER", np.array(islands))
    sides = face_centres(cube)
    refine(method)
    assert [material.name for material in cube.data.materials] == list("ABCDEF")
    parent = values(cube, "material_index")
    facing = face_centres(cube) @ sides.T
    assert (facing[np.arange(len(parent)), parent] > facing.max(axis=1) - 0.35).all()
    np.testing.assert_array_equal(values(cube, "sharp_face"), parent % 2)
    corner_parent = np.repeat(parent, read_array(cube.data.polygons, "loop_total", np.int32))
    inside = values(cube, "Islands") - np.outer(corner_parent, (2, 0))
    assert inside.min() >= -1e-6 and inside.max() <= 1 + 1e-6


def test_the_same_layers_are_active(method):
    cube = primitive("cube")
    for name in ("Bake", "Detail"):
        cube.data.uv_layers.new(name=name)
    for name in ("Dirt", "Paint", "Mask"):
        cube.data.color_attributes.new(name, "BYTE_COLOR", "CORNER")
    cube.data.uv_layers["Bake"].active = cube.data.uv_layers["Detail"].active_render = True
    cube.data.attributes.active_color_name = "Mask"
    cube.data.attributes.default_color_name = "Paint"
    refine(method, levels=1)
    maps, layers = cube.data.uv_layers, cube.data.attributes
    assert maps.keys() == ["UVMap", "Bake", "Detail"]
    assert (maps.active.name, maps["Detail"].active_render) == ("Bake", True)
    assert (layers.active_color_name, layers.default_color_name) == ("Mask", "Paint")


def test_custom_normals_are_carried_and_still_follow_the_mesh(method):
    plane = grid()
    plane.data.shade_smooth()
    plane.data.normals_split_custom_set_from_vertices([(0.6, 0, 0.8)] * 25)
    refine(method, levels=1)
    assert np.abs(corner_normals(plane) - (0.6, 0, 0.8)).max() < 2e-3
    write_values(plane.data, "position", "FLOAT_VECTOR", "POINT", positions(plane) * (-1, -1, 1))
    plane.data.update()
    assert np.abs(corner_normals(plane) - (-0.6, 0, 0.8)).max() < 2e-3


def test_free_normals_stay_free(method):
    plane = grid()
    write_values(plane.data, "custom_normal", "FLOAT_VECTOR", "POINT", np.tile((0, 0.6, 0.8), 25))
    refine(method, levels=1)
    assert plane.data.attributes["custom_normal"].data_type == "FLOAT_VECTOR"
    assert np.abs(corner_normals(plane) - (0, 0.6, 0.8)).max() < 1e-5


def test_vertex_groups_keep_their_order_range_and_sum(method, character):
    refine(method, levels=1)
    groups = character.vertex_groups
    assert (groups.keys(), groups.active_index) == (["Head", "Unused", "Jaw"], 1)
    assert [group.lock_weight for group in groups] == [False, False, True]
    table = weights(character)
    assert table.min() >= 0 and table.max() <= 1 and not table[:, 1].any()
    np.testing.assert_allclose(table.sum(axis=1), 1, atol=1e-5)
    assert not {"Jaw", "subdiv_weights"} & set(character.data.attributes.keys())


def test_a_group_may_have_the_name_of_an_attribute(method):
    cube = primitive("cube")
    cube.vertex_groups.new(name="UVMap").add(range(8), 0.25, "REPLACE")
    refine(method, levels=1)
    assert cube.vertex_groups.keys() == cube.data.uv_layers.keys() == ["UVMap"]
    np.testing.assert_allclose(weights(cube), 0.25, atol=1e-6)


def test_each_shape_key_is_refined_like_a_mesh_of_its_own(method):
    keyed, posed = (primitive("ico_sphere", subdivisions=1) for _ in range(2))
    shape = positions(posed) + np.random.default_rng(2).normal(0, 0.1, (12, 3)).astype(np.float32)
    write_values(posed.data, "position", "FLOAT_VECTOR", "POINT", shape)
    keyed.shape_key_add(name="Basis")
    keyed.shape_key_add(name="Pose").points.foreach_set("co", shape.ravel())
    refine(method)
    np.testing.assert_array_equal(key_points(keyed, "Basis"), positions(keyed))
    np.testing.assert_allclose(key_points(keyed, "Pose"), positions(posed), atol=1e-5)


def test_a_character_still_poses_and_is_still_textured(method, character):
    teeth = add(None, "Teeth")
    drive(teeth, "empty_display_size", character.data.shape_keys, 'key_blocks["Smile"].value')
    refine(method, levels=1)
    assert_valid(character)
    mesh = character.data
    _, smile, grin = mesh.shape_keys.key_blocks
    assert (smile.name, smile.slider_min, smile.slider_max) == ("Smile", -2, 3) and smile.lock_shape
    assert (grin.relative_key, grin.vertex_group, grin.interpolation) == (
        smile,
        "Jaw",
        "KEY_CARDINAL",
    )
    assert (mesh.shape_keys["studio"], mesh["asset"]["id"]) == ("face", 7)
    assert (mesh.materials.keys(), mesh.uv_layers.keys()) == (["Skin"], ["UVMap"])
    assert character.active_shape_key == grin

    bpy.data.orphans_purge(do_recursive=True)
    bpy.data.objects["Rig"].pose.bones["Jaw"].matrix_basis = Matrix.Translation((0, 0, -0.5))
    bpy.context.scene.frame_set(10)
    jaw = weights(character)[:, 2:]
    smiling, grinning = key_points(character, "Smile"), key_points(character, "Grin")
    expected = smiling + jaw * (grinning - smiling) + jaw * (0, 0, -0.5)
    np.testing.assert_allclose(evaluated_positions(character), expected, atol=2e-4)
    assert teeth.empty_display_size == 1
    bpy.context.scene.frame_set(1)
    expected = positions(character) + jaw * (0, 0, -0.5)
    np.testing.assert_allclose(evaluated_positions(character), expected, atol=2e-4)


def test_a_kept_original_keeps_its_own_keys(method, character):
    before = key_points(character, "Smile")
    refine(method, levels=1, keep_original=True)
    keys = bpy.context.object.data.shape_keys
    np.testing.assert_array_equal(key_points(character, "Smile"), before)
    assert keys != character.data.shape_keys
    assert keys.animation_data.drivers[0].driver.variables[0].targets[0].id == keys


def test_skin_radii_are_carried(method):
    cube = primitive("cube")
    cube.modifiers.new("Skin", "SKIN").show_viewport = False
    cube.data.skin_vertices[0].data.foreach_set("radius", [0.1, 0.4] * 8)
    refine(method, levels=1)
    radii = read_array(cube.data.skin_vertices[0].data, "radius", np.float32, 2)
    assert np.abs(radii - (0.1, 0.4)).max() < 1e-6
