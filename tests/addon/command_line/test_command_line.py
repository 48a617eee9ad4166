import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import bpy
import numpy as np
import pytest

import subdivkit as sk
from subdivkit.addon.command_line import formats
from subdivkit.addon.command_line.commands import execute
from subdivkit.addon.command_line.options import parser, values_of
from subdivkit.kernels.schemes.registry import METHODS

VERTICES = np.array([[1, 0, 0], [0, 2, 0], [-1, 0, 0], [0, -2, 0], [0, 0, 3], [0, 0, -0.5]], "f4")
FACES = [face for i in range(4) for face in ([i, (i + 1) % 4, 4], [(i + 1) % 4, i, 5])]


@pytest.fixture(autouse=True)
def in_a_folder_with_a_model(in_an_empty_folder):
    lines = [f"v {x} {y} {z}" for x, y, z in VERTICES]
    lines += [f"f {a + 1} {b + 1} {c + 1}" for a, b, c in FACES]
    Path("gem.obj").write_text("\n".join(lines) + "\n")


def command(line):
    return execute(line.split(), "subdivkit")


def files():
    return sorted(path.as_posix() for path in Path().rglob("*") if path.is_file())


def obj_points(path):
    rows = [line.split()[1:4] for line in Path(path).read_text().splitlines() if line[:2] == "v "]
    return np.array(rows, float)


def assert_same_points(found, expected, tolerance=1e-5):
    distances = np.linalg.norm(found[:, None] - expected, axis=-1)
    assert max(distances.min(axis=0).max(), distances.min(axis=1).max()) < tolerance


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
def test_every_parameter_has_a_flag_that_arrives(method, capsys):
    flags, expected = [], {}
    for item in method.all_parameters:
        value = item.placeholder if item.default is None else item.default
        flag = f"--{item.name.replace('_', '-')}"
        if item.kind == "bool":
            value = not value
            flags.append(flag if value else flag.replace("--", "--no-"))
        elif item.name != "tolerance":
            flags += [flag, *map(str, value if item.kind == "vector" else [value])]
        expected[item.name] = value
    options = parser("subdivkit").parse_args([method.name, "in.obj", "-o", "out.obj", *flags])
    assert values_of(options) == expected
    assert command(f"{method.name} --help") == 0
    assert method.label in capsys.readouterr().out


def test_flags_go_over_a_preset(report):
    Path("own.csv").write_text("version;1\ntolerance;0,001\ntension;0,52\nweld;true")
    line = "ten_point gem.obj -o a.obj --preset own.csv --levels 1 --no-weld --angle-limit 180deg"
    result = report(line)
    expected = {"levels": 1, "tolerance": 0, "tension": 0.52, "weld": False, "angle_limit": np.pi}
    assert expected.items() <= result["parameters"].items()
    refined = sk.refine_mesh(VERTICES, FACES, sk.TenPoint(0.52), 1)
    assert obj_points("a.obj") == pytest.approx(refined.vertices, abs=1e-6)


def test_a_flag_without_effect_is_warned_of(capsys):
    command("corner_cut none.csv -o a.csv --preset chaikin --alpha 0.1")
    assert "--alpha has no effect while rule is chaikin" in capsys.readouterr().err
    command("corner_cut none.csv -o a.csv --alpha 0.1")
    assert "no effect" not in capsys.readouterr().err
    command("corner_cut none.csv -o a.csv --adaptive")
    assert "--adaptive has no effect without --tolerance" in capsys.readouterr().err


@pytest.mark.parametrize("ending", ["obj", "PLY", "stl", "glb", "gltf", "blend"])
def test_every_format_is_written_and_read(ending):
    assert command(f"ten_point gem.obj -o same.{ending} --levels 0") == 0
    assert command(f"ten_point same.{ending} -o fine.obj --preset imported_model") == 0
    expected = sk.refine_mesh(VERTICES, FACES, sk.TenPoint(), 2).vertices
    assert_same_points(obj_points("fine.obj"), expected)
    assert not list(Path().glob(".*"))


def test_the_split_seams_of_gltf_are_warned_of(report):
    command("ten_point gem.obj -o flat.glb --levels 0")
    [torn] = report("ten_point flat.glb -o torn.ply")["files"][0]["objects"]
    [whole] = report("ten_point flat.glb -o whole.ply --weld")["files"][0]["objects"]
    assert "weld" in " ".join(torn["warnings"]).lower()
    assert (whole["points"], whole["warnings"]) == (66, [])


def test_a_tolerance_gives_the_lowest_level_and_the_report_its_bound():
    assert command("ten_point gem.obj -o out/a.obj --tolerance 0.01 --report out/a.json") == 0
    [entry] = json.loads(Path("out/a.json").read_text())["files"]
    [item] = entry["objects"]
    expected = sk.refine_mesh(VERTICES, FACES, sk.TenPoint(), tolerance=0.01)
    assert (entry["status"], item["name"], item["levels"]) == ("done", "gem", expected.levels)
    assert (item["points"], item["faces"]) == (len(expected.vertices), len(expected.faces))
    assert expected.bound.max() < item["bound"] < 1.002 * expected.bound.max()
    assert item["proved_share"] == pytest.approx(expected.proved.mean())


def test_a_blend_file_keeps_its_other_objects_and_its_relative_paths(report):
    for name in ("Chosen", "Other", "Hidden"):
        bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=1)
        bpy.context.object.name, bpy.context.object.scale = name, (1, 1, 10)
    bpy.context.object.hide_set(True)
    image = bpy.data.images.new("Skin", 1, 1)
    image.source, image.filepath, image.use_fake_user = "FILE", "//skin.png", True
    bpy.ops.wm.save_as_mainfile(filepath=os.path.abspath("scene.blend"), relative_remap=False)

    every = report("ten_point scene.blend -o all.blend")["files"][0]["objects"]
    assert sorted(item["name"] for item in every) == ["Chosen", "Other"]
    [item] = report("ten_point scene.blend -o out/ --object Chosen")["files"][0]["objects"]
    bpy.ops.wm.open_mainfile(filepath=os.path.abspath("out/scene.blend"))
    faces = {item.name: len(item.data.polygons) for item in bpy.data.objects}
    assert faces == {"Chosen": 320, "Other": 20, "Hidden": 20}
    bounds = bpy.data.objects["Chosen"].data.attributes["subdiv_bound"].data
    assert item["bound"] == pytest.approx(10 * max(bound.value for bound in bounds), rel=2e-3)
    assert Path(bpy.data.images["Skin"].filepath) == Path("//../skin.png")
    assert command("ten_point scene.blend -o none.blend --object Nobody") == 1


@pytest.mark.parametrize("closed", [False, True])
def test_a_point_file_is_a_curve(closed):
    Path("path.csv").write_text("Path\nx;y\n0;0\n4,5;0\n4;4\n0;3\n", encoding="utf-16")
    flag = "--closed" if closed else ""
    for name in ("out.csv", "out.obj"):
        assert command(f"corner_cut path.csv -o {name} --levels 2 {flag}") == 0
    points = [[0, 0, 0], [4.5, 0, 0], [4, 4, 0], [0, 3, 0]]
    expected = sk.refine_curve(points, sk.CornerCut(), 2, closed=closed).points
    assert np.loadtxt("out.csv", delimiter=",", skiprows=1) == pytest.approx(expected, abs=1e-6)
    assert obj_points("out.obj") == pytest.approx(expected, abs=1e-6)
    assert Path("out.obj").read_text().count("\nl ") == len(expected) - (not closed)
    assert command("corner_cut path.csv -o out.stl") == 1


def test_survey_coordinates_keep_their_precision(report):
    def height(x, y):
        return 300 + 0.1 * (x - 5e5) - 0.02 * (y - 4e6) ** 2

    x, y = np.random.default_rng(0).uniform(0, 10, (2, 60)) + [[5e5], [4e6]]
    np.savetxt("survey.xyz", np.column_stack([x, y, height(x, y)]))
    assert report("scattered_surface survey.xyz -o fine.xyz")["files"][0]["warnings"] == []
    fine = np.loadtxt("fine.xyz")
    assert fine[:60, :2] == pytest.approx(np.column_stack([x, y]), abs=1e-6, rel=0)
    assert fine[:, 2] == pytest.approx(height(fine[:, 0], fine[:, 1]), abs=1e-3, rel=0)

    [coarse] = report("scattered_surface survey.xyz -o coarse.stl")["files"]
    assert "rounds coordinates" in coarse["warnings"][0]
    assert coarse["objects"][0]["bound"] > 0.125  # Half a step of float32 at 4e6.
    assert command("scattered_surface survey.xyz -o no.stl --tolerance 0.05") == 1


def test_the_lines_of_an_obj_file_are_a_net():
    lines = [f"v {i} {j} {i - 2 * j}" for j in range(3) for i in range(3)]
    lines += [
        f"l {a} {a + step} {a + 2 * step}"
        for a, step in zip((1, 4, 7, 1, 2, 3), (1, 1, 1, 3, 3, 3), strict=True)
    ]
    Path("net.obj").write_text("\n".join(lines) + "\n")
    assert command("net_corner_cut net.obj -o surface.obj") == 0
    x, y, z = obj_points("surface.obj").T
    assert len(z) > 100
    assert z == pytest.approx(x - 2 * y, abs=1e-5)


def test_bad_inputs_fail_alone(report):
    for ending in ("blend", "glb", "obj", "ply", "stl", "csv"):
        Path(f"bad.{ending}").write_text("This is no model.\n" * 9)
    entries = report("ten_point bad.* missing.obj gem.obj -o out", code=1)["files"]
    assert [entry["status"] for entry in entries] == ["failed"] * 7 + ["done"]
    assert all(entry["error"] for entry in entries[:-1])
    assert os.listdir("out") == ["gem.obj"]


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("gem.obj -o a.obj --tension 9", 2, "at most 1"),
        ("gem.obj -o a.obj --angle-limit 30", 2, "30deg"),
        ("gem.obj -o a.obj --levels 1 --tolerance 1", 2, "not allowed with"),
        ("gem.obj -o a.obj --preset nothing", 2, "Choose from as_published, butterfly"),
        ("gem.obj -o a.fbx", 2, "no known ending"),
        ("gem.obj b.obj -o a.obj", 2, "Give a folder"),
        ("gem.obj gem.ply -o out --format stl", 2, "both need"),
        ("gem.obj -o a.obj --report gem.obj --overwrite", 2, "The report would replace"),
        ("gem.obj -o gem.obj", 4, "--overwrite"),
        ("gem.obj -o .", 4, "--overwrite"),
        ("gem.obj -o a.obj --levels 20", 1, "over the limit"),
        ("gem.obj -o a.obj --size-limit 100", 1, "over the limit of 100"),
        ("gem.obj -o gem.obj/a.obj", 1, "gem.obj"),
    ],
)
def test_a_refused_job_says_why_and_writes_nothing(line, code, message, capfd):
    before = Path("gem.obj").read_bytes()
    assert command(f"ten_point {line}") == code
    printed = capfd.readouterr().err
    assert message in printed
    assert "Traceback" not in printed
    assert files() == ["gem.obj"]
    assert Path("gem.obj").read_bytes() == before


@pytest.mark.parametrize(
    ("first_line", "message"),
    [
        ("\ufeffv 0 0 0", "byte-order mark"),
        ("v 0 NaN 0", "line 1 is not"),
        ("#\nv 1 1 -inf", "line 2"),
    ],
)
def test_an_obj_file_that_blender_would_misread_is_refused(first_line, message, report):
    Path("odd.obj").write_text(f"{first_line}\n{Path('gem.obj').read_text()}", encoding="utf-8")
    assert message in report("ten_point odd.obj -o a.obj", code=1)["files"][0]["error"]


def test_a_face_that_the_importer_drops_is_warned_of(report):
    Path("odd.obj").write_text(Path("gem.obj").read_text() + "f 1 2 99\n")
    [entry] = report("ten_point odd.obj -o a.obj")["files"]
    assert "ignoring face" in entry["warnings"][0]
    assert entry["objects"][0]["faces"] == 128


def test_a_material_file_is_not_replaced_unasked():
    Path("gem.obj").write_text("usemtl Ruby\n" + Path("gem.obj").read_text())
    Path("a.mtl").write_text("precious")
    assert command("ten_point gem.obj -o a.obj") == 1
    assert (files(), Path("a.mtl").read_text()) == (["a.mtl", "gem.obj"], "precious")
    assert command("ten_point gem.obj -o a.obj --overwrite") == 0
    assert "newmtl Ruby" in Path("a.mtl").read_text()
    assert "mtllib a.mtl" in Path("a.obj").read_text()


@pytest.mark.parametrize("ending", ["obj", "blend"])
@pytest.mark.parametrize("trouble", ["full disk", "signal"])
def test_trouble_while_writing_leaves_the_old_output(ending, trouble, monkeypatch, report):
    def save_half(job, path, *_):
        path.write_text("half")
        if trouble == "signal":
            signal.raise_signal(signal.SIGTERM)
        raise OSError("No space left on device")

    monkeypatch.setattr(formats, "save", save_half)
    Path(f"a.{ending}").write_text("old")
    code, status = (143, "stopped") if trouble == "signal" else (1, "failed")
    result = report(f"ten_point gem.obj -o a.{ending} --overwrite", code)
    assert result["files"][0]["status"] == status
    assert sorted(os.listdir()) == [f"a.{ending}", "gem.obj"]
    assert Path(f"a.{ending}").read_text() == "old"


def test_listing_presets_names_a_broken_file_and_the_rest(monkeypatch, capsys):
    monkeypatch.setenv("SUBDIVKIT_PRESETS", os.getcwd())
    Path("ten_point").mkdir()
    Path("ten_point/bad.csv").write_text("version,1\ntension,high")
    assert command("presets ten_point") == 1
    printed = capsys.readouterr()
    assert "butterfly" in printed.out
    assert "bad.csv: tension is 'high'" in printed.err


def test_a_process_prints_only_the_report_and_its_progress_apart():
    line = [sys.executable, "-m", "subdivkit", *"ten_point gem.obj -o a.glb --report -".split()]
    buffered = {**os.environ, "PYTHONUNBUFFERED": ""}
    done = subprocess.run(line, env=buffered, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["files"][0]["objects"][0]["faces"] == 128
    assert "[1/1] gem.obj -> a.glb" in done.stderr
    assert "gem: 128 faces, level 2, largest bound" in done.stderr


def test_the_memory_of_the_exporter_counts(report, monkeypatch):
    monkeypatch.setenv("SUBDIVKIT_FREE_GB", "0.03")
    report("ten_point gem.obj -o a.blend --levels 7 --no-bounds")
    [entry] = report("ten_point gem.obj -o a.glb --levels 7", code=1)["files"]
    assert "30 MB is free. Use level 6 or lower" in entry["error"]
