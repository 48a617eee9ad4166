"""Compiling, in new processes with an empty cache."""

import json
import os
import subprocess
import sys
import threading

import numba
import pytest

import subdivkit as sk
from subdivkit.kernels import jit, progress, quick_load, second_process

_CORNERS = [(1, 0, 0), (0.3, 1, 0), (-0.8, 0.6, 0), (-0.8, -0.6, 0), (0.3, -1, 0.2)]
_SCRIPT = f"""
import json, sys
from numba.core import event
import subdivkit as sk

with event.install_recorder("numba:compile") as recorder:
    result = sk.refine_mesh({_CORNERS}, [range(5)], sk.TrigDooSabin(), 2)
compiled = [happening.data["dispatcher"].py_func.__name__ for _, happening in recorder.buffer]
values = result.vertices.tolist(), result.bound.tolist()
print(json.dumps([compiled, "numba.np.linalg" in sys.modules, values]))
"""


def test_two_processes_share_the_first_use_and_a_later_start_only_loads(tmp_path):
    for folder in ("work", "temporary"):
        (tmp_path / folder).mkdir()
    (tmp_path / "work" / "json.py").write_text("raise SystemExit")
    variables = {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_NUM_THREADS": "2"}
    variables["PYTHONPATH"] = os.pathsep.join(filter(None, sys.path))
    variables["TMPDIR"] = str(tmp_path / "temporary")

    def start():
        command = [sys.executable, "-P", "-c", _SCRIPT]
        environment = {**os.environ, **variables}
        return json.loads(
            subprocess.check_output(command, env=environment, cwd=tmp_path / "work", timeout=600)
        )

    compiled, _, values = start()
    assert "_number_edges" in compiled and "_polygon_folds" not in compiled
    cached = {path.name.split(".")[0] for path in tmp_path.rglob("*.nbc")}
    assert {"evaluate", "folds"} <= cached and not {"box_spline", "ternary"} & cached
    assert not any((tmp_path / "temporary").iterdir())
    assert start() == [[], not quick_load.is_checked(), values]
    # This process compiled in another order.
    here = sk.refine_mesh(_CORNERS, [range(5)], sk.TrigDooSabin(), 2)
    assert here.vertices.tolist() == values[0] and here.bound.tolist() == values[1]


@pytest.fixture(autouse=True)
def no_method_helped_yet(monkeypatch):
    monkeypatch.setattr(second_process, "_helped", set())


def test_the_second_process_ends_with_its_block_and_is_not_started_again():
    with pytest.raises(KeyError), second_process.if_compiling("ten_point"):
        teamwork = second_process._current.get()
        assert teamwork.second is None
        second_process.notice_compiling()
        raise KeyError
    assert teamwork.second.returncode and not teamwork.claims.exists()
    with second_process.if_compiling("ten_point"):
        second_process.notice_compiling()
        assert second_process._current.get().second is None


def test_a_kernel_that_the_other_is_compiling_is_waited_for(tmp_path):
    (tmp_path / "kernel").mkdir()
    happened = []
    other = threading.Timer(0.1, lambda: (happened.append("other"), (tmp_path / "kernel").rmdir()))
    other.start()
    with second_process.if_compiling("ten_point", tmp_path), second_process.claiming("kernel"):
        happened.append("own")
        assert (tmp_path / "kernel").exists()
    assert happened == ["other", "own"] and not (tmp_path / "kernel").exists()


def test_the_claim_of_a_second_process_that_died_is_not_waited_for(monkeypatch):
    monkeypatch.setattr(second_process, "_LONGEST_WAIT", float("inf"))
    with second_process.if_compiling("ten_point"):
        second_process.notice_compiling()
        teamwork = second_process._current.get()
        teamwork.second.kill()
        (teamwork.claims / "kernel").mkdir()
        with second_process.claiming("kernel"):
            assert teamwork.second.returncode


@pytest.mark.parametrize("name", ["python-that-is-missing", "host-program", None])
def test_no_second_process_without_a_python_to_run(name, tmp_path, monkeypatch):
    (tmp_path / "host-program").write_text("#!/bin/sh\n")
    (tmp_path / "host-program").chmod(0o755)
    monkeypatch.setattr(sys, "executable", name and str(tmp_path / name))
    with second_process.if_compiling("ten_point"):
        second_process.notice_compiling()
        with second_process.claiming("kernel"):
            assert second_process._current.get().second is None


def test_the_kernels_of_other_add_ons_compile_unannounced():
    assert jit.UNAVAILABLE is None
    without_module, said = {}, []
    exec("def twice(x): return 2 * x", without_module)
    with progress.listening(lambda message, fraction: said.append(message)):
        assert numba.njit(without_module["twice"])(4) == 8
    assert not said
