"""What a file has beside its shape reaches the output, or a warning names it."""

import os
import struct
from pathlib import Path

import bpy
import numpy as np
import pytest

import subdivkit as sk

SQUARE = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\n"


@pytest.fixture
def warnings(report):
    return lambda line: " ".join(report(line)["files"][0]["warnings"])


@pytest.fixture
def survey():
    x, y = np.random.default_rng(1).uniform(0, 1, (2, 30))
    columns = [range(30), x, y, x * y, 2 * x + y, 0 * x + 255, 0 * x + 128, np.round(255 * y)]
    head = "id,x,y,z,heat,r,g,b"
    np.savetxt("survey.csv", np.transpose(columns), "%.9g", ",", header=head, comments="")
    return np.transpose(columns)


def test_the_columns_of_a_point_file_reach_a_point_file(survey, warnings):
    assert warnings("scattered_surface survey.csv -o fine.csv") == ""
    fine = np.genfromtxt("fine.csv", delimiter=",", names=True)
    assert fine.dtype.names == tuple("x y z r g b id heat".split())
    assert fine["heat"] == pytest.approx(2 * fine["x"] + fine["y"], abs=1e-5)
    assert (set(fine["r"]), set(fine["g"]), set(fine["id"])) == ({255}, {128}, set(range(30)))
    assert fine["b"][:30].tolist() == survey[:, 7].tolist()


@pytest.mark.parametrize("method", ["scattered_surface", "nonlinear_four_point"])
def test_the_columns_of_a_point_file_reach_other_formats(survey, warnings, method):
    assert warnings(f"{method} survey.csv -o fine.blend") == ""
    bpy.ops.wm.open_mainfile(filepath=os.path.abspath("fine.blend"))
    attributes = bpy.data.objects["survey"].data.attributes
    assert attributes["Color"].data[0].color[:2] == pytest.approx((1, 0.21586), abs=1e-5)
    assert attributes["heat"].data[0].value == pytest.approx(survey[0, 4])
    assert warnings(f"{method} survey.csv -o fine.ply") == ""
    assert all(name in Path("fine.ply").read_bytes() for name in (b"uchar red", b" heat", b" id"))
    said = warnings(f"{method} survey.csv -o fine.obj")
    assert "heat" in said and "Color" not in said
    first = next(line for line in Path("fine.obj").read_text().splitlines() if line[:2] == "v ")
    assert np.array(first.split()[4:6], float) == pytest.approx([1, 128 / 255], abs=1e-3)


def test_columns_with_names_that_blender_reserves(warnings):
    names = f"position,cyclic,id,radius,crease_vert,{'é' * 40},Color"
    rows = (f"{x},{y},0" + ",0.5" * 7 for x, y in ((0, 0), (1, 0), (1, 1), (0, 2)))
    Path("a.csv").write_text("\n".join([f"x,y,z,{names}", *rows]), encoding="utf-8")
    for method in ("corner_cut", "scattered_surface"):
        assert warnings(f"{method} a.csv -o b.csv --overwrite") == ""
        values = np.loadtxt("b.csv", delimiter=",", skiprows=1, encoding="utf-8")
        assert values.shape[1] == 10 and (values[:, 3:] == 0.5).all()


@pytest.mark.parametrize("ending", ["dat", "asc", "pts", "tsv"])
def test_blocks_become_curves_on_request(warnings, ending):
    blocks = [[[0, 0, 0], [4, 0, 0], [4, 4, 0]], [[9, 0, 0], [9, 4, 0], [3, 4, 0], [9, 0, 0]]]
    rows = ("".join(f"{x} {y} {z}\n" for x, y, z in block) for block in blocks)
    Path(f"a.{ending}").write_text("\n".join(rows))
    assert "2 blocks of points" in warnings(f"corner_cut a.{ending} -o joined.csv")
    assert warnings(f"corner_cut a.{ending} -o b.{ending} --separate --levels 2") == ""
    assert warnings(f"corner_cut b.{ending} -o c.xyz --separate --levels 0") == ""
    found = [np.loadtxt(text.splitlines()) for text in Path("c.xyz").read_text().split("\n\n")]
    assert found[0] == pytest.approx(sk.refine_curve(blocks[0], sk.CornerCut(), 2).points)
    ring = sk.refine_curve(blocks[1][:3], sk.CornerCut(), 2, closed=True)
    assert found[1] == pytest.approx(ring.points)


def test_repeats_are_merged_with_their_columns(warnings):
    Path("a.csv").write_text("x,y,z,id\n0,0,0,1\n1,0,0,2\n0,1,3,3\n0,1,5,4\n")
    assert warnings("scattered_surface a.csv -o b.csv --repeats max --levels 0") == ""
    assert Path("b.csv").read_text().split()[1:] == ["0,0,0,1", "1,0,0,2", "0,1,5,4"]


def test_a_column_can_scale_an_adaptive_tolerance(report):
    rows = (f"{i},{i % 2},0,{0.01 if i < 6 else 1}\n" for i in range(12))
    Path("a.csv").write_text("x,y,z,fine\n" + "".join(rows))
    report("corner_cut a.csv -o b.csv --adaptive --tolerance 0.05 --tolerance-scale fine")
    x = np.loadtxt("b.csv", delimiter=",", skiprows=1)[:, 0]
    assert np.count_nonzero(x < 4) > 4 * np.count_nonzero(x > 7)


def test_a_trailing_edge_can_stay_sharp(warnings):
    Path("a.dat").write_text("NACA 0012\n1 0\n0.5 0.05\n0 0\n0.5 -0.05\n1.0 0.0\n")
    assert "--no-closed" in warnings("corner_cut a.dat -o round.dat")
    assert warnings("corner_cut a.dat -o sharp.dat --no-closed") == ""
    assert np.loadtxt("sharp.dat")[[0, -1]].tolist() == [[1, 0, 0]] * 2


def obj_faces(path):
    """Each face's object, group, material and centre."""
    state, points, faces = {}, [], []
    for kind, *words in map(str.split, filter(None, Path(path).read_text().splitlines())):
        state[kind] = " ".join(words)
        if kind == "v":
            points.append(np.array(words, float))
        if kind == "f":
            centre = np.mean([points[int(word.split("/")[0]) - 1] for word in words], axis=0)
            faces.append((state["o"], state.get("g"), state.get("usemtl"), centre))
    return faces


def test_obj_groups_stay_on_their_faces(warnings):
    first = (
        "o Flat top\n" + SQUARE + "g lower half\nusemtl B\nf 1 2 3\ng upper\nusemtl A\nf 1 3 4\n"
    )
    Path("a.obj").write_text(f"{first}o Bare\n{SQUARE}f 5 6 7\n")
    assert warnings("ten_point a.obj -o b.obj") == warnings("ten_point a.obj -o b.blend") == ""
    assert warnings("ten_point b.blend -o c.obj --levels 0") == ""
    for item, group, material, (x, y, _) in obj_faces("b.obj"):
        if item == "Bare":
            assert group in (None, "default")
        else:
            assert (group, material) == (("lower half", "B") if x > y else ("upper", "A"))
    assert [face[:3] for face in obj_faces("c.obj")] == [face[:3] for face in obj_faces("b.obj")]
    assert "groups" in warnings("ten_point a.obj -o b.glb")


def test_obj_groups_whose_materials_alternate(warnings):
    faces = "g a\nusemtl M\nf 1 2 3\ng b\nusemtl N\nf 1 3 4\ng c\nusemtl M\nf 2 5 3\n"
    Path("a.obj").write_text(f"{SQUARE}v 2 0 0\n{faces}".replace("\n", "\r\n"))
    assert warnings("ten_point a.obj -o b.obj --levels 0") == ""
    found = {group: round(3 * centre[0]) for _, group, _, centre in obj_faces("b.obj")}
    assert found == {"a": 2, "b": 1, "c": 4}


def test_what_an_obj_file_loses(warnings):
    Path("a.obj").write_text(f"{SQUARE}g lid\nf 1 2 3\nf 1 3 99\np 4\nsurf 0 1 0 1 1 2 3 4\n")
    said = warnings("ten_point a.obj -o b.obj")
    assert "groups are not kept: lid" in said and "points; free-form surfaces" in said


def test_the_roughness_of_an_obj_material_is_kept(warnings):
    Path("a.mtl").write_text("newmtl M\nPr 0.25\nPm 0.75\n")
    Path("a.obj").write_text(f"mtllib a.mtl\n{SQUARE}usemtl M\nf 1 2 3\n")
    assert warnings("ten_point a.obj -o b.obj") == ""
    assert "Pr 0.25" in Path("b.mtl").read_text() and "Pm 0.75" in Path("b.mtl").read_text()


def test_a_ply_file_keeps_its_vertex_data_and_names_the_rest(warnings):
    vertex = "".join(f"property float {name}\n" for name in "x y z nx ny nz quality".split())
    Path("a.ply").write_text(
        f"ply\nformat ascii 1.0\ncomment TextureFile skin.png\nelement vertex 3\n{vertex}"
        "element face 1\nproperty list uchar int vertex_indices\n"
        "property list uchar float texcoord\nproperty int label\n"
        "element camera 1\nproperty float focal\nend_header\n"
        "0 0 0 0 .6 .8 7\n1 0 0 0 .6 .8 7\n0 1 0 0 .6 .8 7\n3 0 1 2 6 0 0 1 0 0 1 4\n35\n"
    )
    said = warnings("ten_point a.ply -o b.ply")
    assert all(name in said for name in ("skin.png", "(texcoord, label)", "camera"))
    assert "quality" not in said and "normals" not in said
    bpy.ops.wm.ply_import(filepath=os.path.abspath("b.ply"))
    mesh = bpy.context.object.data
    assert {item.value for item in mesh.attributes["quality"].data} == {7}
    assert mesh.corner_normals[5].vector[:] == pytest.approx((0, 0.6, 0.8), abs=1e-3)


def test_what_an_stl_file_loses(warnings):
    triangle = struct.pack("<12fH", 0, 0, 1, 0, 0, 0, 1, 0, 0, 0, 1, 0, 0x801F)
    Path("a.stl").write_bytes(bytes(80) + struct.pack("<I", 1) + triangle)
    assert "colours of the faces" in warnings("ten_point a.stl -o b.stl")
    assert warnings("ten_point b.stl -o c.stl --limit-normals") == ""
    facet = "facet normal 0 0 1\nouter loop\nvertex 0 0 {0}\nvertex 1 0 {0}\nvertex 0 1 {0}\n"
    solid = "solid {1}\n" + facet + "endloop\nendfacet\nendsolid {1}\n"
    Path("d.stl").write_text(solid.format(0, "inlet") + solid.format(1, "wall"))
    assert "solids (inlet, wall)" in warnings("ten_point d.stl -o e.stl")


NAMES = {"Lens", "Paint", "UVMap", "Second", "Tint", "Heat", "Arm", "Smile", "animation"}


@pytest.mark.parametrize(
    ("ending", "kept"),
    [
        ("blend", NAMES),
        ("glb", NAMES - {"Heat", "Arm"}),
        ("obj", {"Paint", "UVMap", "Tint"}),
        ("ply", {"UVMap", "Tint", "Heat"}),
        ("stl", set()),
        ("csv", set()),
    ],
)
def test_all_that_a_scene_has_is_in_the_output_or_in_a_warning(warnings, ending, kept):
    bpy.ops.object.camera_add()
    bpy.context.object.name = "Lens"
    bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=1)
    item = bpy.context.object
    item.data.materials.append(bpy.data.materials.new("Paint"))
    item.data.uv_layers.new(name="Second")
    item.data.color_attributes.new("Tint", "FLOAT_COLOR", "POINT")
    item.data.attributes.new("Heat", "FLOAT", "POINT")
    item.vertex_groups.new(name="Arm").add([0], 1, "REPLACE")
    item.shape_key_add()
    item.shape_key_add(name="Smile").data[0].co.x += 1
    for frame in (1, 5):
        item.location.x = frame
        item.keyframe_insert("location", frame=frame)
    bpy.ops.wm.save_as_mainfile(filepath=os.path.abspath("a.blend"))
    said = warnings(f"ten_point a.blend -o b.{ending}")
    assert {name for name in NAMES if name not in said} == kept
    data = Path(f"b.{ending}").read_bytes()
    marks = {
        "glb": (b"Lens", b"Paint", b"TEXCOORD_1", b"COLOR_0", b"Smile", b"animations"),
        "obj": (b"usemtl Paint", b"\nvt ", b" 1.0000 1.0000 1.0000\n"),
        "ply": (b"float s\n", b"uchar red", b"float Heat"),
    }
    assert [mark for mark in marks.get(ending, ()) if mark not in data] == []
