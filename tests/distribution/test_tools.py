import sys

import environments
import numpy as np
import pytest
from PIL import Image


def test_the_demo_prints_the_bound_and_saves_its_files(checkout, tmp_path, capfd):
    demo = checkout / "tools" / "pictures" / "suzanne.py"
    arguments = ["--tolerance=0.5", "--size=64", "--output=here"]
    assert environments.run(sys.executable, demo, arguments, cwd=tmp_path) == 0

    bound, unit = capfd.readouterr().out.split("limit surface:")[1].split()[:2]
    assert 0.25 < float(bound) <= 0.5 and unit == "mm"
    assert (tmp_path / "here" / "suzanne.blend").stat().st_size > 50_000
    with Image.open(tmp_path / "here" / "suzanne.png") as picture:
        pixels = np.asarray(picture, int)[:64]
    for half in np.split(pixels, 2, axis=1):
        blue = half[..., 2] > half[..., 0] + 30
        assert 0.15 < blue.mean() < 0.7


@pytest.mark.parametrize(
    ("source", "code"), [("pass", 0), ("raise SystemExit(5)", 5), ("1 / 0", 1), ("exit('No')", 1)]
)
def test_a_programs_exit_code_comes_through(tmp_path, source, code):
    (tmp_path / "script.py").write_text(source)
    assert environments.run(sys.executable, tmp_path / "script.py", []) == code
    assert environments.run(sys.executable, "script", [], cwd=tmp_path) == code


def test_a_python_without_a_bpy_says_which_to_install(monkeypatch):
    monkeypatch.setattr(environments, "BPY_FOR_PYTHON", {"3.98": "bpy", "3.99": "bpy"})
    with pytest.raises(SystemExit, match=r"needs Python 3.98 or 3.99.*Install Python 3.98"):
        environments.with_blender()
