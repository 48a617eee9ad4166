import math
import sys
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest

import subdivkit as sk
from subdivkit.kernels.checks import limits
from subdivkit.kernels.runtime import free_memory, memory

POINTS = np.array([(1, 0, 0), (0, 1, 0), (0, 0, 1), (-1, -1, -1)], float)
FACES = [(0, 1, 2), (0, 3, 1), (1, 3, 2), (2, 3, 0)]


@pytest.fixture
def free(monkeypatch):
    return lambda gigabytes: monkeypatch.setenv(free_memory.OVERRIDE, str(gigabytes))


def test_a_refusal_gives_the_estimate_and_a_level_that_does_fit(free):
    free(0.05)
    said = r"4,194,304 faces, which need about \d+ MB of memory, and 50 MB is free. Use level 8 or"
    with pytest.raises(sk.RefineError, match=said):
        sk.refine_mesh(POINTS, FACES, sk.TenPoint(), levels=10)
    sk.refine_mesh(POINTS, FACES, sk.TenPoint(), levels=8)  # Loads the kernels.
    tracemalloc.start()
    sk.refine_mesh(POINTS, FACES, sk.TenPoint(), levels=8)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6


def test_curves_and_tolerances_are_refused_too(free):
    free(0.02)
    with pytest.raises(sk.RefineError, match="points, which need .* Use level 15 or lower"):
        sk.refine_curve(POINTS, sk.CornerCut(), levels=20, closed=True)
    with pytest.raises(sk.RefineError, match=r"20 MB of free memory \(level 8 needs \d+ MB\)"):
        sk.refine_mesh(POINTS, FACES, sk.TenPoint(), tolerance=1e-9)


def test_a_plan_may_make_again_what_it_holds_already(free):
    plan = sk.MeshPlan(FACES, sk.TenPoint())
    plan.refine(POINTS, levels=8, bounds=False)
    free(0.001)
    assert len(plan.refine(POINTS * 2, levels=8, bounds=False).faces) == 4**9
    with pytest.raises(sk.RefineError, match="Use level 8 or lower"):
        plan.refine(POINTS, levels=9, bounds=False)


def test_a_running_count_meets_both_limits(free):
    free(1)
    limits.check_count(1_000_000, "faces")
    with pytest.raises(sk.RefineError, match="at least 20,000,000 faces, which need about 3.4 GB"):
        limits.check_count(np.int32(20_000_000), "faces")
    with pytest.raises(sk.RefineError, match="over the limit of 50,000,000. Use a larger tol"):
        limits.check_count(60_000_000, "points")


@pytest.mark.parametrize("helps", [False, True])
def test_adaptive_is_named_only_where_it_helps(helps):
    given = 1e-12, lambda k: 2.0**-k, lambda k: 4**k, "faces"
    with pytest.raises(sk.RefineError) as refusal:
        limits.lowest_level(*given, best_gain=2, rounding=0, adaptive_helps=helps)
    assert ("Adaptive" in str(refusal.value)) == helps


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({}, 9000 * 1024),
        ({"proc/self/limits": "Max address space  3072000  unlimited  bytes"}, 2000 * 1024),
        ({"proc/self/limits": "Max data size  1024000  2048000  bytes"}, 900 * 1024),
        (
            {
                "proc/self/cgroup": "0::/jobs/mine",
                "sys/fs/cgroup/jobs/mine/memory.max": "max",
                "sys/fs/cgroup/jobs/memory.max": "5000",
                "sys/fs/cgroup/jobs/memory.current": "3000",
                "sys/fs/cgroup/jobs/memory.stat": "anon 2500\ninactive_file 500",
            },
            2500,
        ),
        (
            {
                "proc/self/cgroup": "5:cpu:/\n4:memory:/docker/abc",
                "sys/fs/cgroup/memory/memory.limit_in_bytes": "7000",
                "sys/fs/cgroup/memory/memory.usage_in_bytes": "3000",
                "sys/fs/cgroup/memory/memory.stat": "total_inactive_file 100",
            },
            4100,
        ),
    ],
)
def test_the_tightest_limit_of_linux_counts(tmp_path, files, expected):
    machine = {
        "proc/meminfo": "MemFree: 10 kB\nMemAvailable: 8000 kB\nSwapFree: 1000 kB",
        "proc/self/status": "Name: python\nVmSize: 1000 kB\nVmData: 100 kB",
        "proc/self/limits": "Max address space  unlimited  unlimited  bytes",
    }
    for name, text in (machine | files).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert free_memory.on_linux(tmp_path) == expected


def test_simulated_answers_of_windows_and_macos():
    def status(pointer):
        assert pointer.contents.length == 64
        pointer.contents.free_commit, pointer.contents.free_virtual = 2**33, 2**47
        return 1

    def sysctl(name, pointer, *_):
        pointer.contents.value = {b"hw.memsize": 2**34, b"kern.memorystatus_level": 25}[name]
        return 0

    assert free_memory.on_windows(SimpleNamespace(GlobalMemoryStatusEx=status)) == 2**33
    assert free_memory.on_windows(SimpleNamespace(GlobalMemoryStatusEx=lambda _: 0)) == math.inf
    assert free_memory.on_macos(SimpleNamespace(sysctlbyname=sysctl)) == 2**32
    assert free_memory.on_macos(SimpleNamespace(sysctlbyname=lambda *_: -1)) == math.inf


@pytest.mark.skipif(sys.platform != "linux", reason="Other systems may not say")
def test_this_machine_says_what_is_free():
    assert 1e6 < memory.budget().free < 1e15
