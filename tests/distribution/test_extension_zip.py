"""The built zip, in a Blender that has no numba. The first run fetches numba's wheels."""

import json
import platform
import sys
import tomllib
import zipfile

import build_zips
import pytest

import subdivkit

INSTALL_AND_REFINE = """
import importlib.util, json, os, sys
import bpy

assert importlib.util.find_spec("numba") is None
assert importlib.util.find_spec("subdivkit") is None
bpy.ops.extensions.package_install_files(
    filepath=sys.argv[1], repo="user_default", enable_on_install=True
)
assert "numba" not in sys.modules

bpy.ops.wm.read_homefile(use_empty=True)
bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=1)
bpy.ops.subdivkit.ten_point(preset="butterfly", levels=1)
mesh = bpy.context.object.data
facts = {
    "numba": sys.modules["numba"].__file__,
    "radii": [vertex.co.length for vertex in mesh.vertices],
    "bound": max(item.value for item in mesh.attributes["subdiv_bound"].data),
}
with open("facts.json", "w") as file:
    json.dump(facts, file)
os._exit(0)
"""


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    system = {"win32": "windows", "darwin": "macos"}.get(sys.platform, sys.platform)
    machine = "arm64" if platform.machine().lower() in ("arm64", "aarch64") else "x64"
    version = f"{sys.version_info.major}.{sys.version_info.minor}"
    folder = tmp_path_factory.mktemp("zips")
    [path] = build_zips.build(sys.executable, [version], [f"{system}-{machine}"], folder)
    return path


def test_the_zip_holds_the_extension_and_numba_and_nothing_else(built):
    with zipfile.ZipFile(built) as archive:
        names = [name for name in archive.namelist() if not name.endswith("/")]
        manifest = tomllib.loads(archive.read("blender_manifest.toml").decode())
    assert manifest["version"] == subdivkit.__version__
    assert {name.split("/")[0] for name in names} == {
        *("blender_manifest.toml", "__init__.py", "LICENSE"),
        *("addon", "kernels", "presets", "wheels"),
    }
    wheels = sorted(name.split("-")[0] for name in names if name.endswith(".whl"))
    assert wheels == ["wheels/llvmlite", "wheels/numba"]
    assert not [name for name in names if name.endswith(".pyc")]


def test_the_zip_brings_numba_and_refines(built, python_without, run, tmp_path):
    blender = tmp_path / "blender"
    blender.mkdir()
    python = python_without("numba", "llvmlite")
    run(python, "-c", INSTALL_AND_REFINE, built, BLENDER_USER_RESOURCES=blender)

    facts = json.loads((tmp_path / "facts.json").read_text())
    assert facts["numba"].startswith(str(blender))
    assert list(blender.glob("extensions/.user/user_default/subdivkit/kernels/" + "[0-9a-f]" * 24))
    # Zorin's rule at valence 5. On the unit icosahedron, an edge's ends lie at 0.8507 along the
    # direction of its middle, its apexes at 0.5257, and the rest of each end's ring at 0.
    radius = (0.75 + 0.35) * 0.8506508 + 2 * 0.0309017 * 0.5257311
    assert facts["radii"] == pytest.approx([1.0] * 12 + [radius] * 30, abs=1e-4)
    assert 0.02 < facts["bound"] < 0.5
