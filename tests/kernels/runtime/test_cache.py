"""The cache is only a cache. Jobs run in new processes, as they would for a user."""

import json
import os
import subprocess
import sys

import numba
import pytest

from subdivkit.kernels.runtime import cache, numba_insides, progress

_JOB = """
import json, sys, numpy as np
from numba.core import event
{before}
import subdivkit as sk
with event.install_recorder("numba:compile") as recorder:
    square = np.array([(0, 0), (4, 0), (4, 4), (0, 4)], "{dtype}")
    result = sk.refine_curve(square, sk.CornerCut(), 1, closed=True, bounds=False)
print(json.dumps([len(recorder.buffer) > 0, sorted(result.points.tolist())]))
"""
_CHAIKIN = [[0, 1], [0, 3], [1, 0], [1, 4], [3, 0], [3, 4], [4, 1], [4, 3]]
_WINDOWS_ROOT = (
    rf"C:\Users\{'x' * 20}\AppData\Roaming\Blender Foundation\Blender\4.5\extensions\.user"
    r"\extensions_blender_org\subdivkit\kernels"
)


def start(folder, dtype="f8", before=""):
    variables = {"NUMBA_CACHE_DIR": str(folder), "PYTHONPATH": os.pathsep.join(sys.path[1:])}
    command = [sys.executable, "-P", "-c", _JOB.format(dtype=dtype, before=before)]
    return subprocess.Popen(command, env={**os.environ, **variables}, stdout=subprocess.PIPE)


def compiled(process):
    did, points = json.loads(process.communicate(timeout=600)[0])
    assert points == _CHAIKIN
    return did


def test_two_first_uses_at_once_then_damage(tmp_path):
    assert any([compiled(job) for job in [start(tmp_path, kind) for kind in ("f4", "f8")]])
    assert not any([compiled(job) for job in [start(tmp_path, kind) for kind in ("f4", "f8")]])
    for path in (tmp_path / "subdivkit").iterdir():
        # With the ending of a draft.
        assert len(_WINDOWS_ROOT) + 1 + len(path.name) + 9 < 260 and path.name.lower() == path.name
        content = path.read_bytes()
        path.write_bytes(content[:4096] + bytes(4096) + content[8192:])
    assert compiled(start(tmp_path))
    assert not compiled(start(tmp_path))


def test_a_job_runs_where_the_folder_cannot_be_made(tmp_path):
    (tmp_path / "file").touch()
    assert compiled(start(tmp_path / "file"))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_root", tmp_path)
    return tmp_path


@pytest.mark.parametrize(
    "harm", [lambda b: b"", lambda b: b[:-1], lambda b: bytes(len(b)), lambda b: b[:-1] + b"?"]
)
def test_a_damaged_entry_is_missing(folder, harm):
    cache.save("key", b"content")
    assert cache.load("key") == b"content" and cache.load("other") is None
    (path,) = folder.iterdir()
    path.write_bytes(harm(path.read_bytes()))
    assert cache.load("key") is None


def test_a_full_disk_leaves_nothing_behind(folder, monkeypatch):
    def fill(path, content):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(type(folder), "write_bytes", fill)
    cache.save("key", b"content")
    assert not list(folder.iterdir())


def test_the_entries_used_longest_ago_go_first(folder, monkeypatch):
    (folder / "notes.txt").write_text("not ours" * 1000)
    for age, key in enumerate("abc"):
        cache.save(key, bytes(1000))
        os.utime(cache._path(key), (age, age))
    cache.load("a")
    monkeypatch.setattr(cache, "_MOST_BYTES", 3500)
    monkeypatch.setattr(cache, "_SAVES_PER_SWEEP", 1)
    cache.save("d", bytes(1000))
    assert [key for key in "abcd" if cache.load(key)] == ["a", "c", "d"]
    assert (folder / "notes.txt").exists()


def test_the_fingerprint_changes_with_any_imported_source_and_no_other(tmp_path):
    (tmp_path / "family").mkdir()
    caller = tmp_path / "family" / "caller.py"
    caller.write_text("from ..middle import (\n    helper,\n)\n")
    (tmp_path / "middle.py").write_text("from . import callee\n")

    def after(name, text):
        (tmp_path / name).write_text(text)
        cache.fingerprint.cache_clear()
        cache._imports.cache_clear()
        return cache.fingerprint(caller)

    first = after("callee.py", "WEIGHT = 1\n")
    assert after("unrelated.py", "WEIGHT = 3\n") == first
    assert after("callee.py", "WEIGHT = 2\n") != first


def test_kernels_run_when_numba_has_changed_inside(folder, monkeypatch):
    def twice(x):
        return 2 * x

    monkeypatch.delattr(numba.core.compiler.CompileResult, "_reduce")
    kernel = numba.njit(twice)
    numba_insides.use_our_cache(kernel)
    assert kernel(4) == 8 and not list(folder.iterdir())


def test_the_kernels_of_other_add_ons_compile_unannounced():
    from subdivkit.kernels.runtime import jit

    assert jit.UNAVAILABLE is None
    without_module, said = {}, []
    exec("def twice(x): return 2 * x", without_module)
    with progress.listening(lambda message, fraction: said.append(message)):
        assert numba.njit(without_module["twice"])(4) == 8
    assert not said
