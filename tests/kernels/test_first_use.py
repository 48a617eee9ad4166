"""Compiling, in new processes with an empty cache."""

import os
import subprocess
import sys

import numba
import pytest

from subdivkit.kernels import jit, progress, second_process

_SCRIPT = """
import sys
from numba.core import event
import subdivkit as sk
from subdivkit.kernels import second_process
from subdivkit.kernels.meshes import refiner

def after_waiting(*arguments, bounds=refiner.vertex_bounds):
    second_process._LONGEST_WAIT = 300
    second_process.wait()
    return bounds(*arguments)

refiner.vertex_bounds = after_waiting
with event.install_recorder("numba:compile") as recorder:
    corners = [(1, 0, 0), (0.3, 1, 0), (-0.8, 0.6, 0), (-0.8, -0.6, 0), (0.3, -1, 0)]
    assert sk.refine_mesh(corners, [range(5)], sk.TrigDooSabin(), 1).proved.all()
print(*{happening.data["dispatcher"].py_func.__module__ for _, happening in recorder.buffer})
"""


def test_a_second_process_compiles_the_bounds_and_nothing_is_compiled_for_other_schemes(tmp_path):
    (tmp_path / "work").mkdir()
    (tmp_path / "work" / "json.py").write_text("raise SystemExit")
    variables = {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_NUM_THREADS": "2"}
    variables["PYTHONPATH"] = os.pathsep.join(filter(None, sys.path))
    compiled = subprocess.run(
        [sys.executable, "-P", "-c", _SCRIPT],
        env={**os.environ, **variables},
        cwd=tmp_path / "work",
        capture_output=True,
        text=True,
        timeout=600,
        check=True,
    ).stdout
    assert "doo_sabin" in compiled and ".bounds." not in compiled
    cached = {path.name.split(".")[0] for path in tmp_path.rglob("*.nbc")}
    assert {"evaluate", "folds"} <= cached and not {"box_spline", "ternary"} & cached


@pytest.fixture(autouse=True)
def no_job_started_yet(monkeypatch):
    monkeypatch.setattr(second_process, "_started", set())


def job_that_never_ends():
    while True:
        pass


def test_the_second_process_ends_with_its_block_and_is_not_started_again():
    with pytest.raises(KeyError), second_process.if_compiling(job_that_never_ends):
        assert second_process._second.get().process is None
        second_process.notice_compiling()
        process = second_process._second.get().process
        raise KeyError
    assert process.returncode
    with second_process.if_compiling(job_that_never_ends):
        second_process.notice_compiling()
        assert second_process._second.get().process is None


@pytest.mark.parametrize("name", ["python-that-is-missing", "host-program", None])
def test_no_second_process_without_a_python_to_run(name, tmp_path, monkeypatch):
    (tmp_path / "host-program").write_text("#!/bin/sh\n")
    (tmp_path / "host-program").chmod(0o755)
    monkeypatch.setattr(sys, "executable", name and str(tmp_path / name))
    with second_process.if_compiling(job_that_never_ends):
        second_process.notice_compiling()
        second_process.wait()
        assert second_process._second.get().process is None


def test_the_kernels_of_other_add_ons_compile_unannounced():
    assert jit.UNAVAILABLE is None
    without_module, said = {}, []
    exec("def twice(x): return 2 * x", without_module)
    with progress.listening(lambda message, fraction: said.append(message)):
        assert numba.njit(without_module["twice"])(4) == 8
    assert not said
