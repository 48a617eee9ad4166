"""Results are the same where numpy's default integer has 32 bits."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import subdivkit as sk


def results():
    """With over 65,536 points each, so that a product of two indices needs 64 bits."""
    walk = np.random.default_rng(0).normal(size=(70_000, 3)).cumsum(axis=0)
    for scheme in (sk.CornerCut(), sk.NonlinearFourPoint(), sk.Ternary()):
        curve = sk.refine_curve(walk, scheme, 1, corners=[9, 69_000])
        yield from (curve.points, curve.bound)

    x, y = np.meshgrid(*[np.linspace(0, 9, 260)] * 2)
    grid = np.dstack([x, y, np.sin(x) * np.cos(y)])
    index = np.arange(260 * 260, dtype=np.int32).reshape(260, 260)
    a, b, c, d = index[:-1, :-1], index[:-1, 1:], index[1:, 1:], index[1:, :-1]
    heights = sk.interpolate_heights(
        grid.reshape(-1, 3), np.dstack([a, b, c, a, c, d]).reshape(-1, 3), 1
    )
    yield from (heights.vertices, heights.corner_edges, heights.bound)

    net = sk.Net.from_curves([*grid[::37], *grid.swapaxes(0, 1)[::37]])
    surface = sk.refine_net(net, sk.CornerCut(), 2, resolution=38)
    yield from (surface.vertices, surface.corner_edges, surface.bound)


def on_simulated_windows(script, folder):
    here = Path(__file__).parent
    paths = [str(here), str(here.parent), str(Path(sk.__file__).parents[1])]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(paths)}
    line = [sys.executable, "-c", f"import windows_integers, numpy as np\n{script}"]
    done = subprocess.run(line, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_the_simulation_overflows_where_windows_would(tmp_path):
    lines = [
        "np.arange(70_000)[-1:] * np.array([70_000])",
        "np.full(2, 2**30, np.int32).cumsum()[1:]",
        "np.ones(1).astype(int) << np.array([31])",
        "np.arange(2, dtype=np.int64)[1:] << 32",
        "np.flatnonzero([0, 1]) << 32",
    ]
    script = f"for line in {lines}: exec(windows_integers.rewritten(f'print(*{{line}})', ''))"
    expected = [69_999 * 70_000 - 2**32, -(2**31), -(2**31), 2**32, 2**32]
    assert on_simulated_windows(script, tmp_path) == list(map(str, expected))


@pytest.mark.skipif(np.__version__ >= "2", reason="numpy 2 has 64 bits on Windows too")
def test_curves_heights_and_nets(tmp_path):
    pytest.importorskip("numba")
    on_simulated_windows(
        f"import {Path(__file__).stem} as t\nnp.savez('r', *t.results())", tmp_path
    )
    with np.load(tmp_path / "r.npz") as found:
        for there, here in zip(found.values(), results(), strict=True):
            assert np.array_equal(there, here)
