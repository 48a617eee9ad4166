"""The walkthroughs' scripts and commands give what the page promises."""

import json
import re
import shlex
from pathlib import Path

import bpy
import numpy as np
import pytest

from subdivkit.addon.command_line.commands import execute

PAGE = Path(__file__).resolve().parents[2] / "docs" / "walkthroughs.md"


def blocks(language):
    return re.findall(f"```{language}\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)


def command(containing):
    (line,) = (block for block in blocks("sh") if containing in block)
    program, *arguments = shlex.split(line)
    return execute(arguments, program)


def points_of(item):
    mesh = item.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
    points = np.empty((len(mesh.vertices), 3), np.float32)
    mesh.vertices.foreach_get("co", points.ravel())
    return points


def imported(path):
    bpy.ops.wm.stl_import(filepath=str(Path(path).absolute()))
    return bpy.context.object


def save_coarse_rod(path, sides):
    bpy.ops.mesh.primitive_cylinder_add(vertices=sides, radius=10, depth=30)
    Path(path).parent.mkdir(exist_ok=True)
    bpy.ops.wm.stl_export(filepath=str(Path(path).absolute()), export_selected_objects=True)


def sag_of_rod(path):
    """How far inside the true cylinder the middles of its wall's faces lie."""
    wall = [
        face.center.xy.length for face in imported(path).data.polygons if abs(face.normal.z) < 0.5
    ]
    return abs(10 - np.array(wall)).max()


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_print_the_vase_and_the_hull():
    names = {}
    exec("\n".join(blocks("python")), names)

    model = names["model"]
    bound = max(item.value for item in model.data.attributes["subdiv_bound"].data)
    assert 0.005 < bound * model.scale.x <= 0.01
    assert len(model.data.polygons) < 100_000
    assert 90 < imported("suzanne.stl").dimensions.x < 100

    names["vase"].modifiers["Solidify"].show_viewport = False
    wall = points_of(names["vase"])
    wall = wall[wall[:, 2] > 1]
    rings = np.hypot(*wall[np.argsort(wall[:, 2]), :2].T).reshape(-1, 8 * 4)
    assert np.ptp(rings, axis=1).max() < 1e-5

    hull = points_of(names["hull"])
    for x, offsets in names["stations"].items():
        for y, z in offsets:
            assert np.linalg.norm(hull - (x, -y, z), axis=1).min() < 0.05


def test_the_coarse_stl():
    save_coarse_rod("part.stl", 16)
    assert command("part.stl") == 0
    assert sag_of_rod("part.stl") > 0.15 > 0.012 > sag_of_rod("round.stl")


def test_the_terrain():
    x, y = np.random.default_rng(0).uniform(0, 50, (2, 60))
    rows = np.column_stack([x, y, 0.1 * x - 0.05 * y])
    twice = np.vstack([rows, rows[0] + (0, 0, 0.1), rows[0] - (0, 0, 0.1)])
    np.savetxt("survey.csv", twice, delimiter=",", header="Easting,Northing,Height", comments="")
    assert command("survey.csv") == 0

    bpy.ops.wm.open_mainfile(filepath=str(Path("terrain.blend").absolute()))
    (terrain,) = bpy.data.objects
    x, y, z = (points_of(terrain) + terrain.location).T
    assert len(z) > 500
    assert abs(z - (0.1 * x - 0.05 * y)).max() < 1e-4


def test_the_batch_goes_on_after_a_bad_file():
    save_coarse_rod("parts/a.stl", 12)
    Path("parts/b.stl").write_text("This is no model.")
    save_coarse_rod("parts/c.stl", 20)
    assert command("parts/") == 1

    files = json.loads(Path("round.json").read_text())["files"]
    assert [file["status"] for file in files] == ["done", "failed", "done"]
    assert files[2]["objects"][0]["bound"] <= 0.01
    assert sag_of_rod("round/c.stl") < 0.012
