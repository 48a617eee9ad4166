import base64
import json
import os
from pathlib import Path

import bpy
import numpy as np
import pytest

import subdivkit as sk
from subdivkit.addon.command_line.gltf_file import GltfFile

POINTS = np.array([[1, 0, 0], [0, 2, 0], [-1, 0, 0], [0, -2, 0], [0, 0, 3], [0, 0, -0.5]], "f4")
FACES = np.array([f for i in range(4) for f in ([i, (i + 1) % 4, 4], [(i + 1) % 4, i, 5])], "u2")
NORMALS = POINTS / np.linalg.norm(POINTS, axis=1, keepdims=True)
TYPES = {"u1": 5121, "i2": 5122, "u2": 5123, "f4": 5126}


class Scene(dict):
    """A glTF file, written without the code under test."""

    def __init__(self, **content):
        super().__init__(asset={"version": "2.0"}, accessors=[], bufferViews=[], buffers=[])
        self.update(nodes=[{"mesh": 0}], scenes=[{"nodes": [0]}], **content)

    def add(self, values, dtype="f4", **more):
        values = np.array(values, dtype).reshape(len(values), -1)
        uri = "data:application/octet-stream;base64," + base64.b64encode(values).decode()
        self["bufferViews"].append({"buffer": len(self["buffers"]), "byteLength": values.nbytes})
        self["buffers"].append({"uri": uri, "byteLength": values.nbytes})
        kind = "SCALAR" if values.shape[1] == 1 else f"VEC{values.shape[1]}"
        own = {"bufferView": len(self["buffers"]) - 1, "componentType": TYPES[dtype], "type": kind}
        own |= {"count": len(values), "min": values.min(0).tolist(), "max": values.max(0).tolist()}
        self["accessors"].append(own | more)
        return len(self["accessors"]) - 1

    def gem(self, **attributes):
        primitive = {"attributes": {"POSITION": self.add(POINTS), **attributes}}
        primitive["indices"] = self.add(FACES.ravel(), "u2")
        self["meshes"] = [{"primitives": [primitive]}]
        return primitive

    def save(self, name="a.gltf"):
        Path(name).write_text(json.dumps(self))


def read(name, mesh=0, primitive=0):
    file = GltfFile(Path(name))
    own = file.json["meshes"][mesh]["primitives"][primitive]
    values = {name: file.read(index) for name, index in own["attributes"].items()}
    return file, values | {"indices": file.read(own["indices"]).reshape(-1, 3)}


def assert_refined(points, faces, given=POINTS, levels=2):
    expected = sk.refine_mesh(given, FACES, sk.TenPoint(), levels)
    found, wanted = points[faces], expected.vertices[expected.faces]
    assert found == pytest.approx(wanted, abs=1e-5)


@pytest.fixture
def furnished():
    scene = Scene(extras={"level": 3}, cameras=[{"type": "perspective"}])
    scene["cameras"][0]["perspective"] = {"yfov": 1, "znear": 0.1}
    scene["asset"]["copyright"] = "CC-BY example"
    scene["nodes"] = [{"mesh": 0, "extras": {"health": 3}}, {"camera": 0}]
    scene["nodes"].append({"extensions": {"KHR_lights_punctual": {"light": 0}}})
    scene["scenes"] = [{"nodes": [0, 1, 2]}]
    scene["extensionsUsed"] = ["KHR_lights_punctual", "ACME_sound"]
    scene["extensions"] = {"KHR_lights_punctual": {"lights": [{"type": "point"}]}}
    scene["extensions"]["ACME_sound"] = {"samples": scene.add([0.5, 0.25])}
    tangents = np.column_stack([np.roll(NORMALS, 1, axis=1), [-1] * 6])
    scene.gem(
        NORMAL=scene.add(NORMALS),
        TANGENT=scene.add(tangents),
        TEXCOORD_0=scene.add(POINTS[:, :2]),
        COLOR_0=scene.add([[255, 51, 0, 255]] * 6, "u1", normalized=True),
        _HEAT=scene.add(range(6)),
        _PART=scene.add([[7, 300]] * 6, "u2"),
    )
    sampler = {"input": scene.add([0, 0.27]), "output": scene.add([[0, 0, 0], [10, 0, 0]])}
    channel = {"sampler": 0, "target": {"node": 0, "path": "translation"}}
    scene["animations"] = [
        {"name": name, "samplers": [sampler], "channels": [channel]} for name in "SWR"
    ]
    scene.save()
    return scene


@pytest.mark.parametrize("ending", ["gltf", "glb"])
def test_only_the_triangles_change(furnished, report, ending):
    assert report(f"ten_point a.gltf -o b.{ending}")["files"][0]["warnings"] == []
    file, values = read(f"b.{ending}")
    for key in furnished.keys() - {"meshes", "accessors", "bufferViews", "buffers"}:
        assert file.json[key] == furnished[key]
    sampler = furnished["animations"][0]["samplers"][0]
    assert file.read(sampler["input"]).ravel().tolist() == [0, np.float32(0.27)]
    assert file.read(furnished["extensions"]["ACME_sound"]["samples"]).tolist() == [[0.5], [0.25]]
    assert len(file.json["accessors"]) == len(furnished["accessors"])

    assert_refined(values["POSITION"], values["indices"])
    assert len(values["POSITION"]) == 66
    assert values["COLOR_0"] == pytest.approx(np.tile([1, 0.2, 0, 1], (66, 1)))
    assert values["_PART"].dtype == np.uint16 and (values["_PART"] == [7, 300]).all()
    old = np.linalg.norm(values["POSITION"][:, None] - POINTS, axis=2).argmin(axis=0)
    assert values["_HEAT"][old, 0].tolist() == list(range(6))
    assert values["TEXCOORD_0"][old] == pytest.approx(POINTS[:, :2])
    assert values["NORMAL"][old] == pytest.approx(NORMALS)
    assert values["TANGENT"][old, :3] == pytest.approx(np.roll(NORMALS, 1, axis=1))
    along, side = values["TANGENT"][:, :3], values["TANGENT"][:, 3]
    assert abs((along * values["NORMAL"]).sum(axis=1)).max() < 1e-5 and (side == -1).all()
    assert np.linalg.norm(along, axis=1) == pytest.approx(1, abs=1e-5)


def test_a_way_through_blender_names_what_it_loses(furnished, report):
    # Blender's importer can fail on two custom attributes of different widths.
    del furnished["meshes"][0]["primitives"][0]["attributes"]["_PART"]
    furnished.save()
    [entry] = report("ten_point a.gltf -o b.blend")["files"]
    assert all(name in entry["warnings"][0] for name in ("ACME_sound", "tangents", "CC-BY"))
    [entry] = report("scattered_surface a.gltf -o c.gltf --shape closed")["files"]
    assert all(name in " ".join(entry["warnings"]) for name in ("ACME_sound", "animations"))
    file = GltfFile(Path("c.gltf"))
    assert file.json["asset"]["copyright"] == "CC-BY example" and file.json["cameras"]
    assert "KHR_lights_punctual" in file.json["extensions"]
    assert {"health": 3} in [node.get("extras") for node in file.json["nodes"]]


def test_sparse_morph_targets_follow_the_same_rule(report):
    scene = Scene()
    sparse = {"count": 1, "indices": {"bufferView": scene.add([4], "u2"), "componentType": 5123}}
    sparse["values"] = {"bufferView": scene.add([[1, 0, 0]])}
    scene["accessors"].append({"componentType": 5126, "type": "VEC3", "count": 6, "sparse": sparse})
    scene.gem()["targets"] = [{"POSITION": 2}]
    scene.save()
    report("ten_point a.gltf -o b.glb")
    file, values = read("b.glb")
    moves = file.read(file.primitives()[0]["targets"][0]["POSITION"])
    moved = POINTS + np.outer(np.arange(6) == 4, [1, 0, 0])
    assert_refined(values["POSITION"] + moves, values["indices"], moved)


def test_shared_meshes_scales_and_chosen_objects(report):
    scene = Scene()
    scene.gem()
    lines = {"mode": 1, "attributes": {"POSITION": 0}, "indices": scene.add([0, 2], "u2")}
    scene["meshes"][0]["primitives"].append(lines)
    scene["nodes"] = [{"name": name, "mesh": 0} for name in ("A", "B", "Big")]
    scene["nodes"].append({"children": [2], "scale": [1, 8, 1], "rotation": [0.6, 0, 0, 0.8]})
    scene.save()
    objects = report("ten_point a.gltf -o b.glb --tolerance 0.2")["files"][0]["objects"]
    meshes = [node["mesh"] for node in GltfFile(Path("b.glb")).json["nodes"][:3]]
    assert meshes[0] == meshes[1] != meshes[2]
    for item, mesh, tolerance in zip(objects, meshes, (0.2, 0.2, 0.025), strict=True):
        levels = sk.refine_mesh(POINTS, FACES, sk.TenPoint(), tolerance=tolerance).levels
        file, values = read("b.glb", mesh)
        assert_refined(values["POSITION"], values["indices"], levels=levels)
        assert item["levels"] == levels and file.json["meshes"][mesh]["primitives"][1] == lines
    assert file.read(0).tolist() == POINTS.tolist()

    report("ten_point a.gltf -o c.glb --object B")
    meshes = [node["mesh"] for node in GltfFile(Path("c.glb")).json["nodes"][:3]]
    assert [len(read("c.glb", mesh)[1]["indices"]) for mesh in meshes] == [8, 128, 8]


@pytest.mark.parametrize(("mode", "order"), [(5, [0, 1, 3, 2, 2]), (6, [0, 1, 2, 3])])
def test_quantized_strips_and_fans(report, mode, order):
    scene = Scene()
    padded = scene.add([[0, 0, 0, 9], [8, 0, 0, 9], [8, 8, 0, 9], [0, 8, 0, 9]], "i2", type="VEC3")
    scene["bufferViews"][0]["byteStride"] = 8
    primitive = {"mode": mode, "attributes": {"POSITION": padded}, "extensions": {"ACME_edges": {}}}
    scene["meshes"] = [{"primitives": [primitive | {"indices": scene.add(order, "u1")}]}]
    scene.save()
    [entry] = report("ten_point a.gltf -o b.glb --levels 0")["files"]
    assert "ACME_edges is not kept" in entry["warnings"][0]
    values = read("b.glb")[1]
    a, b, c = values["POSITION"][values["indices"].T]
    assert np.cross(b - a, c - a).tolist() == [[0, 0, 64]] * 2


def test_textures_come_along(report):
    scene = Scene(images=[{"uri": uri} for uri in ("maps/a%20b.png", "../up.jpg", "gone.png")])
    scene.gem()
    Path("in/maps").mkdir(parents=True)
    scene.save("in/a.gltf")
    Path("in/maps/a b.png").write_bytes(b"first")
    Path("up.jpg").write_bytes(b"second")
    for name in ("b.gltf", "b.glb"):
        [entry] = report(f"ten_point in/a.gltf -o far/out/{name}")["files"]
        assert "gone.png is missing" in entry["warnings"][0]
    images = GltfFile(Path("far/out/b.gltf")).json["images"]
    assert Path("far/out/maps/a b.png").read_bytes() == b"first"
    assert Path("far/out", images[1]["uri"]).read_bytes() == b"second"
    images = GltfFile(Path("far/out/b.glb")).json["images"]
    assert [image.get("mimeType") for image in images] == ["image/png", "image/jpeg", None]
    assert b"first\0\0\0second" in Path("far/out/b.glb").read_bytes()


@pytest.mark.parametrize("harm", ["index", "count", "cycle", "version"])
def test_a_broken_file_is_called_so(report, harm):
    scene = Scene()
    primitive = scene.gem()
    if harm == "index":
        primitive["indices"] = scene.add([0, 1, 9], "u2")
    scene["accessors"][0]["count"] += harm == "count"
    scene["nodes"][0]["children"] = [0] * (harm == "cycle")
    scene["asset"]["version"] = "1.0" if harm == "version" else "2.0"
    scene.save()
    assert "no whole glTF 2.0" in report("ten_point a.gltf -o b.glb", 1)["files"][0]["error"]
    assert os.listdir() == ["a.gltf"]


def test_flat_shading_follows_the_new_faces(report):
    bpy.ops.mesh.primitive_cube_add()
    bpy.ops.export_scene.gltf(filepath=os.path.abspath("a.glb"))
    report("ten_point a.glb -o b.glb --weld")
    values = read("b.glb")[1]
    a, b, c = values["POSITION"][values["indices"].T]
    normals = np.cross(b - a, c - a)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    assert values["NORMAL"][values["indices"][:, 0]] == pytest.approx(normals, abs=1e-4)


@pytest.mark.parametrize("method", ["ten_point", "trig_doo_sabin"])
def test_a_rigged_model_poses_as_if_it_had_been_refined_in_blender(report, method):
    bpy.ops.object.armature_add(rotation=(0.3, 0, 0), location=(1, 0, 0))
    rig = bpy.context.object
    bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=1)
    bpy.ops.object.shade_smooth()
    item = bpy.context.object
    item.parent, item.modifiers.new("Rig", "ARMATURE").object = rig, rig
    item.vertex_groups.new(name="Bone").add(range(6), 1, "REPLACE")
    for index in range(2):
        item.data.materials.append(bpy.data.materials.new(f"M{index}"))
    item.data.polygons[0].material_index = 1
    for frame in (1, 9):
        rig.pose.bones[0].location.x = frame / 9
        rig.pose.bones[0].keyframe_insert("location", frame=frame)
    bpy.ops.export_scene.gltf(filepath=os.path.abspath("a.glb"))
    report(f"{method} a.glb -o b.glb --weld")

    def posed(name, refine):
        bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
        bpy.ops.import_scene.gltf(filepath=os.path.abspath(name), disable_bone_shape=True)
        item = bpy.context.view_layer.objects.active = bpy.data.objects["Icosphere"]
        if refine:
            getattr(bpy.ops.subdivkit, method)(weld=True)
        bpy.context.scene.frame_set(9)
        mesh = item.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
        return np.array([item.matrix_world @ vertex.co for vertex in mesh.vertices])

    distances = np.linalg.norm(posed("a.glb", True)[:, None] - posed("b.glb", False), axis=2)
    assert max(distances.min(axis=0).max(), distances.min(axis=1).max()) < 1e-4
