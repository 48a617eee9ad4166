"""The package as pip installs it, in a Python with neither bpy nor numba, outside the checkout."""

import json
import shutil
import sys
import zipfile

import numpy as np
import pytest

import subdivkit as sk

CUT_A_SQUARE = """
import json, subdivkit as sk
scheme = sk.load_preset("corner_cut", "chaikin").scheme
result = sk.refine_curve([[0, 0], [4, 0], [4, 4], [0, 4]], scheme, 1, closed=True)
print(json.dumps([sk.__file__, result.points.tolist()]))
"""
PIP = (sys.executable, "-m", "pip")


@pytest.fixture
def source(checkout, tmp_path):
    """A copy to build in, since setuptools leaves files behind."""
    made = (".*", "__pycache__", "*.egg-info", "build", "dist", "output", "wheels")
    return shutil.copytree(checkout, tmp_path / "source", ignore=shutil.ignore_patterns(*made))


def check_installation(python, run):
    home, points = json.loads(run(python, "-W", "ignore", "-c", CUT_A_SQUARE))
    assert home.startswith(str(python.parents[1]))
    assert np.allclose(points, [[1, 0], [3, 0], [4, 1], [4, 3], [3, 4], [1, 4], [0, 3], [0, 1]])

    command = python.with_name("subdivkit")
    assert run(command, "--version").strip() == f"subdivkit {sk.__version__}"
    assert "--vertex-rule" in run(command, "ten_point", "--help")
    assert "butterfly" in run(python, "-m", "subdivkit", "presets")
    assert "pip install bpy" in run(command, "ten_point", "a.obj", "-o", "b.obj", code=3)


def test_the_wheel(source, python_without, run, tmp_path):
    expected = {"__init__.py", "__main__.py"} | {
        path.relative_to(source).as_posix()
        for folder in ("addon", "kernels", "presets")
        for path in (source / folder).rglob("*")
        if path.is_file()
    }
    run(*PIP, "wheel", "--no-deps", "--wheel-dir", tmp_path, source)
    [wheel] = tmp_path.glob("subdivkit-*-py3-none-any.whl")
    with zipfile.ZipFile(wheel) as archive:
        names = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert names == {f"subdivkit/{name}" for name in expected}

    python = python_without("bpy", "numba", "llvmlite")
    run(*PIP, "--python", python, "install", "--no-deps", "--no-compile", wheel)
    check_installation(python, run)


@pytest.mark.skipif(shutil.which("git") is None, reason="needs git")
def test_a_local_git_url(checkout, source, python_without, run):
    shutil.copy(checkout / ".gitignore", source)
    git = ("git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.invalid")
    run(*git, "init")
    run(*git, "add", ".")
    run(*git, "-c", "commit.gpgsign=false", "commit", "--message=Snapshot")

    python = python_without("bpy", "numba", "llvmlite")
    run(*PIP, "--python", python, "install", "--no-deps", "--no-compile", f"git+{source.as_uri()}")
    check_installation(python, run)
