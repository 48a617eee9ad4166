import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from net_shapes import as_grid, graph, net_of, reference, torus, vase, wave

import subdivkit as sk
from subdivkit.kernels.curves.cuts import level_cuts

CHAIKIN = sk.CornerCut()
SHAPES = {
    "open": (wave, (4, 3), (False, False)),
    "vase": (vase(), (6, 3), (True, False)),
    "torus": (torus(), (6, 4), (True, True)),
}


def plain(shape, schemes, levels, resolution):
    surface, cells, closed = SHAPES[shape]
    cuts = [
        lambda level, _, way=way: level_cuts(schemes[way], level, cells[way], closed[way])[:2]
        for way in (0, 1)
    ]
    return reference(surface, cells, closed, cuts, levels, resolution).reshape(-1, 3)


def random_scheme(kind, cells, random):
    if kind == "edge":
        return sk.CornerCut(random.uniform(0.1, 0.4, cells), random.uniform(0.6, 0.9, cells))
    if kind == "level":
        return sk.CornerCut(lambda level, count: 0.2 + 0.1 * np.cos(level + np.arange(count)), 0.8)
    return sk.CornerCut(random.uniform(0.05, 0.45), random.uniform(0.55, 0.95))


KINDS = st.sampled_from(["number", "edge", "level"])


@given(st.sampled_from(list(SHAPES)), KINDS, KINDS, st.integers(0, 3), st.integers(1, 7))
def test_equals_the_plain_algorithm(shape, s_kind, t_kind, levels, resolution):
    random, cells = np.random.default_rng(resolution), SHAPES[shape][1]
    pair = random_scheme(s_kind, cells[0], random), random_scheme(t_kind, cells[1], random)
    result = sk.refine_net(
        net_of(*SHAPES[shape]), pair, levels, resolution=resolution, bounds=False
    )
    assert result.vertices == pytest.approx(plain(shape, pair, levels, resolution), abs=1e-12)


@pytest.mark.parametrize(("shape", "levels", "resolution"), [("open", 1, 70), ("torus", 5, 3)])
def test_tiles_join_up(shape, levels, resolution):
    net = net_of(*SHAPES[shape])
    result = sk.refine_net(net, CHAIKIN, levels, resolution=resolution, bounds=False)
    assert abs(result.vertices - plain(shape, [CHAIKIN] * 2, levels, resolution)).max() < 1e-12


def test_known_distances_to_the_limit():
    net = net_of(wave)
    results = [sk.refine_net(net, CHAIKIN, k, resolution=16, bounds=False) for k in (0, 1, 2, 9)]
    distances = [abs(result.vertices - results[-1].vertices).max() for result in results[:-1]]
    assert distances == pytest.approx([4.8e-3, 7.6e-4, 1.1e-4], rel=0.05)
    for level, result in enumerate(results):
        # The function's own largest mixed derivative is 0.99; between the curves it is less.
        assert 0.9 < result.mixed_difference < 0.99
        expected = 0.75 ** (result.levels + 1) * result.mixed_difference
        assert result.apriori_bound == pytest.approx(expected), level


@pytest.mark.parametrize("levels", [0, 1, 4, 25])
def test_reproduces_sums_of_two_functions(levels):
    surface = graph(lambda s, t: np.sin(3 * s) + abs(t - 1.3) ** 1.5)
    result = sk.refine_net(net_of(surface), sk.CornerCut(0.2, 0.7), levels, resolution=3)
    assert result.vertices == pytest.approx(surface(*result.parameters.T), abs=1e-12)
    assert result.mixed_difference < 1e-12
    assert result.curve_distance < 1e-12


@pytest.mark.parametrize("alpha", [0.25, 0.23, 0.4])
def test_step_bound(alpha):
    """(3.7)"""
    scheme = sk.CornerCut(alpha, 1 - alpha)
    results = [sk.refine_net(net_of(wave), scheme, k, bounds=False) for k in range(5)]
    for k, (coarse, fine) in enumerate(zip(results, results[1:], strict=False)):
        step = np.linalg.norm(fine.vertices - coarse.vertices, axis=1).max()
        assert 0 < step <= 3 ** (k + 1) * coarse.mixed_difference * coarse.mu ** (2 * k + 2) / 4


def test_level_0_holds_all_curves_and_later_levels_the_rim():
    assert sk.refine_net(net_of(wave), CHAIKIN, 0).curve_distance < 1e-14
    result = sk.refine_net(net_of(wave), CHAIKIN, 3)
    away = np.linalg.norm(result.vertices - wave(*result.parameters.T), axis=1)
    assert away[(result.parameters % 4 == 0).any(axis=1)].max() < 1e-14
    assert result.curve_distance == pytest.approx(away[(result.parameters % 1 == 0).any(1)].max())
    assert result.curve_distance > 1e-3


def test_a_vase_has_no_seam():
    result = sk.refine_net(net_of(*SHAPES["vase"]), CHAIKIN, 3, resolution=4)
    grid = as_grid(result)[0][:, :-1]
    turned = (grid[..., 0] + 1j * grid[..., 1]) * np.exp(2j * np.pi / 6)
    assert np.roll(grid[..., 0] + 1j * grid[..., 1], -4, axis=1) == pytest.approx(turned)
    assert (np.bincount(result.corner_edges) == 1).sum() == 2 * 24


def test_refined_curves_are_the_net_of_the_level():
    u_curves, v_curves = sk.refine_net(net_of(wave), CHAIKIN, 1, resolution=4).curves()
    coons = as_grid(sk.refine_net(net_of(wave), CHAIKIN, 0, resolution=4))[0]
    lines = [0, *range(1, 16, 2), 16]
    assert u_curves == pytest.approx(coons[lines])
    assert v_curves == pytest.approx(coons[:, lines].swapaxes(0, 1))
    u_curves, v_curves = sk.refine_net(net_of(*SHAPES["torus"]), CHAIKIN, 2, resolution=2).curves()
    assert (u_curves.shape, v_curves.shape) == ((16, 12, 3), (24, 8, 3))
    with pytest.raises(sk.RefineError, match="lower level"):
        sk.refine_net(net_of(wave), CHAIKIN, 26, resolution=1, bounds=False).curves()


def test_memory_does_not_grow_with_four_to_the_level():
    net = net_of(wave)
    near = sk.refine_net(net, CHAIKIN, 12)
    tracemalloc.start()
    deep = sk.refine_net(net, CHAIKIN, 30)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6
    assert deep.vertices == pytest.approx(near.vertices, abs=1e-9)


def test_threads_do_not_change_the_result(monkeypatch):
    def arrays(threads):
        monkeypatch.setattr("subdivkit.kernels.runtime.threads.thread_count", lambda: threads)
        result = sk.refine_net(net_of(*SHAPES["vase"]), CHAIKIN, resolution=48)
        return result.vertices, result.bound, result.corner_verts, result.corner_edges, result.edges

    assert all(map(np.array_equal, arrays(1), arrays(3)))


def test_verdict():
    good = sk.refine_net(net_of(wave), (CHAIKIN, sk.CornerCut(0.22, 0.78)))
    assert (good.mu, good.convergent, good.warnings) == (pytest.approx(0.56), True, [])
    beyond = sk.refine_net(net_of(wave), (CHAIKIN, sk.CornerCut.de_rham()))
    assert (beyond.mu, beyond.convergent) == (pytest.approx(2 / 3), False)
    assert beyond.apriori_bound is None
    assert "not proved" in beyond.warnings[0]
    assert np.isfinite(beyond.bound).all()
    wild = sk.CornerCut([0.1, 0.8, 0.1, 0.8], [0.2, 0.9, 0.2, 0.9])
    assert np.isinf(sk.refine_net(net_of(wave), wild).bound).all()
    with pytest.raises(sk.RefineError, match="no limit is known"):
        sk.refine_net(net_of(wave), wild, tolerance=0.1)


def test_folded_faces_are_counted_placed_and_marked():
    def pleat(s, t):
        s, t = np.broadcast_arrays(s, t)
        return np.stack([s + 0.4 * np.sin(2 * np.pi * s) * (s < 1), t, 0.0 * s], axis=-1)

    result = sk.refine_net(net_of(pleat, (2, 1)), CHAIKIN, resolution=16)
    corners = result.vertices[result.faces]
    backwards = corners[:, 1, 0] < corners[:, 0, 0]
    assert backwards.sum() == 6 * 16
    assert result.folded[backwards].all()
    # The faces on the other side of both fold lines are marked too.
    assert result.folded.sum() == 8 * 16
    assert "128 faces, first near (0.65, 0, 0)" in result.warnings[0]
    assert sk.refine_net(net_of(*SHAPES["torus"]), CHAIKIN, resolution=1).folded is None


U = [lambda s, j=j: wave(s, j) for j in range(3)]
V = [lambda t, i=i: wave(i, t) for i in range(3)]


@pytest.mark.parametrize(
    ("job", "message"),
    [
        (lambda: sk.Net(U, []), "v_curves must hold"),
        (lambda: sk.Net(U, [np.zeros((3, 3))] * 3), "from_curves"),
        (lambda: sk.Net(U, V[::-1]), r"u_curves\[\d\]\(\d\) and v_curves.* apart"),
        (lambda: sk.Net(U, V, (True, False)), r"u_curves\[0\] is not at the same point"),
        (lambda: sk.Net(U, V, True), "two truth values"),
        (lambda: sk.Net([U[0], lambda s: s, U[2]], V), r"u_curves\[1\] gave shape"),
        (lambda: sk.Net([U[0], lambda s: wave(s, np.nan), U[2]], V), r"u_curves\[1\].*NaN"),
        (lambda: sk.refine_net([U, V], CHAIKIN), "Give a Net"),
        (lambda: sk.refine_net(sk.Net(U, V), sk.TenPoint()), "Give a CornerCut"),
        (lambda: sk.refine_net(sk.Net(U, V), CHAIKIN, -1), "levels"),
        (lambda: sk.refine_net(sk.Net(U, V), CHAIKIN, resolution=0), "resolution"),
        (lambda: sk.refine_net(sk.Net(U, V), CHAIKIN, resolution=10**6), "over the limit"),
        (lambda: sk.refine_net(sk.Net(U, V), sk.CornerCut([0.2] * 5)), "5 values for 2"),
        (lambda: sk.refine_net(sk.Net(U, V), CHAIKIN, tolerance=1e-11), "cannot be met"),
        (lambda: sk.refine_net(sk.Net(U, V), CHAIKIN, tolerance=1e-17), "rounding"),
    ],
)
def test_bad_input(job, message):
    with pytest.raises(sk.RefineError, match=message):
        job()
