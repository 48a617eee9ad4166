import numpy as np
import pytest
from curve_reference import SQUARE, polygon, true_distances

import subdivkit as sk
from subdivkit.kernels.bounds import apriori
from subdivkit.kernels.masks import ternary as ternary_masks
from subdivkit.kernels.schemes.registry import METHODS


@pytest.mark.parametrize(
    "mask, curve, surface, looseness",
    [
        ("four_point", (5 / 11, 113 / 99), (0.5556, 0.6667, 2.7868, 2.7484), 319),
        ("three_point", (5 / 9, 10 / 9), (0.6173, 0.6667, 2.6420, 2.5432), 497),
        ("approximating", (1 / 3, 1), (0.3333, 0.9136, 2.3333, 2.1111), 172),
    ],
)
def test_constants(mask, curve, surface, looseness):
    scheme = sk.Ternary(mask)
    assert apriori.curve_constants(scheme) == pytest.approx(curve)
    assert apriori.surface_constants(scheme) == pytest.approx(surface, abs=5e-5)
    delta, gamma = curve
    result = sk.refine_curve(SQUARE, scheme, 3, closed=True)
    assert result.apriori_bound == pytest.approx(gamma * delta**3 / (1 - delta))
    assert result.apriori_bound == sk.ternary_bound(SQUARE, scheme, 3, closed=True)
    true = true_distances(SQUARE, scheme, result, True, 6).max()
    assert result.apriori_bound / true == pytest.approx(looseness, rel=0.01)


@pytest.mark.parametrize(
    "mask, low, high", [("four_point", -1, 1 / 2), ("three_point", 1 / 6, 2 / 3)]
)
def test_remark_2_2(mask, low, high):
    for tension in (low, low + 1e-6, high - 1e-6, high):
        bound = sk.ternary_bound(SQUARE, sk.Ternary(mask, tension), 1)
        assert np.isfinite(bound) == (low < tension < high)


@pytest.mark.parametrize("closed", [False, True, (True, False)])
def test_grid_bound_is_3_17(closed):
    grid = np.stack(np.meshgrid([0.0, 2, 4], [0.0, 1, 2, 3], indexing="ij"), axis=-1)
    wraps = np.broadcast_to(closed, 2)
    along, across = 4 if wraps[0] else 2, 3 if wraps[1] else 1
    expected = ((2 / 3 + 2.7484) * along + 2.7868 * across) * (5 / 9) ** 2 / (4 / 9)
    assert sk.ternary_bound(grid, sk.Ternary(), 2, closed=closed) == pytest.approx(expected, 1e-4)


@pytest.mark.parametrize("points", [polygon("noisy", 6), polygon("noisy", 12).reshape(3, 4, 3)])
def test_depth_is_the_lowest_level_within_the_tolerance(points):
    scheme = sk.Ternary("three_point")
    for level in (0, 1, 7, 60):
        bound = sk.ternary_bound(points, scheme, level)
        assert sk.ternary_depth(points, scheme, bound) == level
        assert sk.ternary_depth(points, scheme, bound * 0.999) == level + 1
    with pytest.raises(sk.RefineError, match="No limit is known"):
        sk.ternary_depth(points, sk.Ternary(tension=0.7), 0.1)


@pytest.mark.parametrize("name", ["ternary_curve", "ternary_surface"])
def test_rows_as_text(name):
    method = METHODS[name]
    text = "4/27 19/27 4/27 0; 0.03703704, 16/27, 10/27, 0 ; 0 10/27 16/27 1/27;"
    rows = ternary_masks.rows(method.settings(mask="custom", rows=text, tension=0.3).scheme)
    assert rows == pytest.approx(ternary_masks.rows(sk.Ternary("approximating")))
    assert rows.sum(axis=1) == pytest.approx(1, abs=1e-15)
    with pytest.raises(sk.RefineError, match="'1/0'"):
        method.settings(mask="custom", rows="1/0")
