"""What can be simulated of Windows and macOS."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from subdivkit import RefineError
from subdivkit.addon.command_line.outputs import Writer, plan


def touch(*names):
    for path in map(Path, names):
        path.parent.mkdir(exist_ok=True)
        path.write_text(str(path))


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ("scans [2024]/*.obj", ["a [1].obj", "a1.obj", "a2.obj"]),
        ("scans [2024]/a[12].obj", ["a1.obj", "a2.obj"]),
        ("scans [2024]/* [1].obj", ["a [1].obj"]),
        ("sc* [2024]/a2.obj", ["a2.obj"]),
        ("scans [2024]/none*.obj", ["none*.obj"]),
    ],
)
@pytest.mark.parametrize("base", [Path, Path.cwd])
def test_patterns_that_no_shell_has_expanded(pattern, expected, base):
    touch(*(f"scans [2024]/{name}.obj" for name in ("a1", "a2", "a [1]")), "scans 2/other.obj")
    jobs = plan([base() / pattern], "out", None, None)
    assert [job.input for job in jobs] == [base() / "scans [2024]" / name for name in expected]


def test_a_console_that_lacks_the_letters_of_a_name():
    Path("Łódź").mkdir()
    Path("Łódź/p.csv").write_text("0,0\n1,0\n1,1\n")
    legacy = {**os.environ, "PYTHONIOENCODING": "cp1252", "SUBDIVKIT_PRESETS": "Łódź"}
    for line in ("presets", "corner_cut Łódź/p.csv -o Łódź/p.glb --report -"):
        command = [sys.executable, "-m", "subdivkit", *line.split()]
        done = subprocess.run(command, env=legacy, capture_output=True, timeout=300)
        assert done.returncode == 0, done.stderr
        assert b"\\u0141\xf3d\\u017a" in done.stdout + done.stderr


def test_outputs_are_made_in_a_folder_with_ordinary_permissions():
    Path("ordinary").mkdir()
    with Writer(overwrite=False).whole(Path("a.obj")) as partial:
        assert partial.parent.stat().st_mode == Path("ordinary").stat().st_mode
        partial.write_text("whole")
    assert sorted(os.listdir()) == ["a.obj", "ordinary"]


@pytest.fixture
def disk_that_ignores_case(monkeypatch):
    def stored(path):
        folder, name = os.path.split(os.path.abspath(path))
        names = os.listdir(folder) if os.access(os.path.join(folder, "."), os.R_OK) else []
        return os.path.join(folder, next((n for n in names if n.lower() == name.lower()), name))

    stat, replace = os.stat, os.replace
    monkeypatch.setattr(os, "stat", lambda path, **more: stat(stored(path), **more))
    monkeypatch.setattr(os, "replace", lambda old, new: replace(old, stored(new)))


def test_outputs_whose_names_differ_only_in_case(disk_that_ignores_case):
    writer = Writer(overwrite=True)
    with writer.whole(Path("Gem.obj")) as partial:
        partial.write_text("first")
    with (
        pytest.raises(RefineError, match="Another input has written gem.obj"),
        writer.whole(Path("gem.obj")) as partial,
    ):
        partial.write_text("second")
    assert Path("Gem.obj").read_text() == "first"
    with pytest.raises(RefineError, match="The report would replace"):
        plan([Path("Gem.obj")], "out", None, Path("GEM.OBJ"))
