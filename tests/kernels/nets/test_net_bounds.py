import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from net_shapes import graph, net_of, polylines, sphere, torus, true_distance, vase, wave

import subdivkit as sk

CHAIKIN = sk.CornerCut()
SHAPES = {
    "open": (wave, (3, 2), (False, False)),
    "vase": (vase(4), (4, 2), (True, False)),
    "sphere": (sphere(4, 3), (4, 3), (True, False)),
    "torus": (torus(3, 3), (3, 3), (True, True)),
}


def rough_net(shape, kind, smooth, seed, dtype=np.float64):
    """Polylines whose points between the crossings are moved."""
    random, steps = np.random.default_rng(seed), 2 + seed % 5
    lines = sum(polylines(*SHAPES[shape], steps=steps), [])
    for index, line in enumerate(lines):
        moves = {
            "smooth": np.zeros((len(line), 1)),
            "noisy": random.normal(0, 0.03, line.shape),
            "spiked": 0.2 * (random.random(line.shape) < 0.05),
            "alternating": 0.05 * (-1.0) ** (index + np.arange(len(line)))[:, None],
        }[kind]
        line += moves * (np.arange(len(line)) % steps > 0)[:, None] * np.ptp(line, axis=0).max() / 3
    return sk.Net.from_curves([line.astype(dtype) for line in lines], 1e-4, smooth=smooth)


@settings(max_examples=30)
@given(
    st.sampled_from(list(SHAPES)),
    st.sampled_from(["smooth", "noisy", "spiked", "alternating"]),
    st.booleans(),
    st.integers(0, 1000),
    st.sampled_from([0.03, 0.03, 0.23]),
    st.integers(0, 5),
    st.integers(1, 9),
    st.sampled_from([np.float32, np.float64]),
)
def test_never_below_the_true_distance(shape, kind, smooth, seed, spread, level, steps, dtype):
    net, random = rough_net(shape, kind, smooth, seed, dtype), np.random.default_rng(seed)
    pair = [sk.CornerCut(*random.uniform(-spread, spread, 2) + [0.25, 0.75]) for _ in "st"]
    result = sk.refine_net(net, pair, level, resolution=steps)
    assert result.vertices.dtype == result.bound.dtype == dtype
    assert (result.bound >= true_distance(net, pair, result, fine=4, level=7)).all()
    assert (result.proved == result.convergent).all()


@given(st.integers(0, 1000), st.integers(0, 2), st.integers(1, 6))
def test_weights_per_interval(seed, level, resolution):
    net, random = rough_net("torus", "noisy", seed % 2, seed), np.random.default_rng(seed)
    scheme = sk.CornerCut(random.uniform(0.1, 0.4, 3), random.uniform(0.6, 0.9, 3))
    result = sk.refine_net(net, scheme, level, resolution=resolution)
    assert (result.bound >= true_distance(net, scheme, result, fine=4, level=7)).all()


@given(st.floats(0.3, 9), st.floats(0.3, 9), st.integers(0, 3), st.integers(1, 8))
def test_callables_get_an_estimate(a, b, level, resolution):
    net = net_of(graph(lambda s, t: np.sin(a * s + t) * np.cos(b * t) + abs(s - a / 5)), (2, 2))
    result = sk.refine_net(net, CHAIKIN, level, resolution=resolution)
    assert (result.bound >= true_distance(net, CHAIKIN, result)).all()
    assert not result.proved.any()


def test_a_tolerance_that_rests_on_an_estimate_warns():
    bump = graph(lambda s, t: np.exp(-(((s - 0.5123) / 1e-4) ** 2)) + 0 * t)
    drawn = rough_net("open", "smooth", True, 0)
    for net, scheme, cause in (
        (net_of(bump), CHAIKIN, "the curves are functions"),
        (drawn, sk.CornerCut(lambda level, count: 0.25), "the weights are a function"),
        (drawn, sk.CornerCut.de_rham(), "outside the proved range"),
    ):
        warning = sk.refine_net(net, scheme, tolerance=0.05, bounds=False).warnings[-1]
        assert "rests on an estimate" in warning
        assert cause in warning
    assert sk.refine_net(drawn, CHAIKIN, tolerance=0.05).warnings == []
    assert sk.refine_net(net_of(bump), CHAIKIN).warnings == []


def test_holds_across_tiles_and_the_seam():
    net = rough_net("torus", "noisy", True, 3)
    result = sk.refine_net(net, CHAIKIN, 1, resolution=40)
    distance = true_distance(net, CHAIKIN, result, fine=2, level=7)
    assert (result.bound >= distance).all()
    assert np.median(result.bound / distance) < 2


def test_weights_that_are_functions_give_estimates_unless_known():
    net = rough_net("open", "smooth", True, 0)
    assert not sk.refine_net(net, sk.CornerCut(lambda level, count: 0.25)).proved.any()
    assert sk.refine_net(net, sk.CornerCut.for_circle(12)).proved.all()


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    ("kind", "smooth", "level"),
    [("smooth", False, 2), ("smooth", True, 2), ("noisy", False, 0), ("noisy", True, 2)],
)
def test_tight(shape, kind, smooth, level):
    net = rough_net(shape, kind, smooth, 1)
    result = sk.refine_net(net, CHAIKIN, level)
    distance = true_distance(net, CHAIKIN, result, fine=4, level=6)
    assert result.bound.max() < 3 * distance.max()
    assert np.median(result.bound / distance) < 3


@pytest.mark.parametrize("tolerance", [0.1, 0.02, 2e-3, 3e-4])
def test_tolerance_takes_the_lowest_level_and_no_needless_faces(tolerance):
    net = net_of(wave)
    result = sk.refine_net(net, CHAIKIN, tolerance=tolerance)
    assert result.bound.max() <= tolerance
    for level in range(result.levels):
        lower = sk.refine_net(net, CHAIKIN, level, resolution=result.resolution)
        assert lower.bound.max() > tolerance
    if result.resolution > 8:
        coarser = sk.refine_net(net, CHAIKIN, 6, resolution=int(0.88 * result.resolution))
        assert coarser.bound.max() > tolerance
    assert (result.resolution == 8) == (tolerance > 0.01)
    assert sk.refine_net(net, CHAIKIN, tolerance=tolerance, bounds=False).bound is None
