"""Values: against the papers, closed forms and plain references."""

import curve_reference as reference
import numpy as np
import pytest
from curve_reference import SQUARE, polygon, polygons
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.interpolate import BSpline
from scipy.spatial.transform import Rotation

import subdivkit as sk

# Section 5.1 of López-Ureña.
GRID = np.array(
    [-1.9381, -1.7893, -1.5751, -1.3313, -1.2075, -0.9235, -0.8321, -0.6420, -0.5104]
    + [-0.2734, -0.0412, 0.9514, 1.6813, 1.8065, 1.9363]
)
PARABOLA = np.column_stack([GRID, GRID**2])


def closed_spline(points, degree):
    """The uniform B-spline, with point i at the parameter i."""
    knots = np.arange(3 * len(points) + degree + 1) - len(points) - (degree + 1) / 2
    return BSpline(knots, np.tile(points, (3, 1)), degree)


def trefoil(v, count=9):
    """(31)"""
    u, near, far = (
        np.arange(count) * 2 * np.pi / count,
        2 + np.cos(v),
        2 + np.cos(v + 2 * np.pi / 3),
    )
    height = (np.cos(u) - 2 * np.cos(2 * u)) * near * far / 8
    return np.column_stack([np.sin(3 * u) / near, (np.sin(u) + 2 * np.sin(2 * u)) / far, height])


@pytest.mark.parametrize("closed", [False, True])
@pytest.mark.parametrize("level", [0, 1, 3, 9])
def test_linear_schemes_equal_their_references(level, closed):
    points = polygon("noisy", 5)
    per_edge = np.linspace(0.1, 0.4, 5 if closed else 4)
    for scheme in (
        sk.CornerCut(0.2, 0.6),
        sk.CornerCut(per_edge, 1 - per_edge / 2),
        sk.CornerCut(per_edge, lambda k, n: 0.5 + 0.4 * np.arange(n) / n),
        sk.CornerCut(lambda k, n: 0.3 / (k + 1), 0.8),
        sk.Ternary(),
        sk.Ternary("three_point", 0.3),
        sk.Ternary([(0.1, 0.7, 0.25, -0.05), (0, 0.5, 0.45, 0.05), (0, 0.2, 0.6, 0.2)]),
    ):
        result = sk.refine_curve(points, scheme, level, closed=closed, bounds=False)
        assert_allclose(
            result.points, reference.refined(points, scheme, level, closed)[0], atol=1e-13
        )


@pytest.mark.parametrize(
    "scheme, degree, level", [(sk.CornerCut(), 2, 8), (sk.Ternary("approximating"), 3, 5)]
)
def test_limit_is_the_b_spline(scheme, degree, level):
    points = polygon("noisy", 7)
    result = sk.refine_curve(points, scheme, level, closed=True)
    spline = closed_spline(points, degree)(reference.refined(points, scheme, level, True)[1])
    distances = np.linalg.norm(result.points - spline, axis=1)
    assert (distances <= result.bound).all()
    assert distances.max() < 2e-5


@pytest.mark.parametrize("sides", [3, 4, 12])
@pytest.mark.parametrize("level", [1, 4])
def test_trigonometric_rule_keeps_circles(sides, level):
    angles, h = np.arange(sides) * 2 * np.pi / sides, np.pi / sides
    points = np.column_stack([np.cos(angles), np.sin(angles)])
    result = sk.refine_curve(points, sk.CornerCut.for_circle(sides), level, closed=True)
    assert_allclose(np.linalg.norm(result.points, axis=1), np.cos(h) / np.cos(h / 2**level))
    assert result.mu == pytest.approx(1 / (1 + np.cos(h)))


def test_mu_and_the_bound_of_theorem_2_7():
    result = sk.refine_curve(SQUARE * (3, 1), sk.CornerCut.de_rham(0.4), 2, closed=True)
    assert result.mu == pytest.approx(0.8)
    assert result.apriori_bound == pytest.approx(3 * 0.8**3 / (2 * 0.2))
    uneven = sk.CornerCut([0.4, 0.1, 0.1], [0.8, 0.7, 0.5])
    assert sk.refine_curve(SQUARE[:3], uneven, 1, closed=True).mu == pytest.approx(0.9)
    assert sk.refine_curve(SQUARE, uneven, 1).mu == pytest.approx(0.6)


def test_functions_are_called_once_per_level_with_the_edge_count():
    calls = []
    sk.refine_curve(
        SQUARE, sk.CornerCut(lambda *given: calls.append(given) or 0.25), tolerance=1e-3
    )
    assert calls[:3] == [(0, 3), (1, 7), (2, 15)]
    assert len(set(calls)) == len(calls)


def test_remark_10():
    points = polygon("noisy", 6)
    stencils = np.stack([np.roll(points, shift, axis=0) for shift in (1, 0, -1, -2)], axis=-1)
    result = sk.refine_curve(points, sk.NonlinearFourPoint(0), 1, closed=True).points
    assert_allclose(result[::2], stencils @ (-7, 105, 35, -5) / 128, atol=1e-14)
    assert_allclose(result[1::2], stencils @ (-5, 35, 105, -7) / 128, atol=1e-14)


def off_parabola(rho, points=PARABOLA):
    x, y = sk.refine_curve(points, sk.NonlinearFourPoint(rho), 5).points.T
    assert (x[0], x[-1]) == (points[0, 0], points[-1, 0])
    return np.abs(y - x**2).max()


def test_parabola_of_section_5_1():
    assert sk.smallest_rho(PARABOLA) == pytest.approx(4.8299, abs=5e-5)
    assert off_parabola(sk.smallest_rho(PARABOLA)) < 1e-12
    assert off_parabola(6) < 1e-12
    assert off_parabola(0) > off_parabola(2) > 1e-3


@given(st.lists(st.floats(0.2, 1), min_size=4, max_size=8))
def test_open_ends_reproduce_parabolas(steps):
    x = np.cumsum(steps) - 2
    assert off_parabola(4, np.column_stack([x, x**2])) < 1e-10


@pytest.mark.parametrize("v, rho", [(0, 0), (0, 1), (0, 2), (np.pi, 2), (np.pi, 6)])
def test_trefoil(v, rho):
    points = trefoil(v)
    result = sk.refine_curve(points, sk.NonlinearFourPoint(rho), 5, closed=True).points
    assert_allclose(result, reference.nonlinear_closed(points, rho, 5), atol=1e-9)
    edges = np.diff(result, axis=0)
    edges /= np.linalg.norm(edges, axis=1, keepdims=True)
    assert np.einsum("ij,ij->i", edges[1:], edges[:-1]).min() > np.cos(0.6)


def test_open_curve_is_the_papers_away_from_its_ends():
    points, scheme = polygon("noisy", 12), sk.NonlinearFourPoint()
    closed = reference.nonlinear_closed(points, 2, 3)
    assert_allclose(sk.refine_curve(points, scheme, 3).points[29:-29], closed[25:57], atol=1e-10)


LATTICE = np.array([(0, 0, 0), (1, 0, 0), (3, 0, 0), (3, 1, 0), (2, 1, 0), (2, 2, 0), (0, 2, 0.0)])


@pytest.mark.parametrize("closed", [False, True])
@pytest.mark.parametrize("shape", [np.pad(SQUARE, ((0, 0), (0, 1))), LATTICE, trefoil(0)])
@pytest.mark.parametrize(
    "dtype, distance, allowed",
    [
        (np.float64, 1, 1e-9),
        (np.float32, 1, 1e-4),
        (np.float32, 300, 1e-2),
        (np.float64, 1e6, 1e-6),
    ],
)
def test_proposition_18(shape, closed, dtype, distance, allowed):
    """Parallel edges must stay parallel when rounded: they decide a branch of (8)."""
    scheme = sk.NonlinearFourPoint()
    expected = sk.refine_curve(shape, scheme, 4, closed=closed).points
    for seed in range(5):
        matrix = -1.7 * Rotation.random(random_state=seed).as_matrix()
        moved = (shape @ matrix + distance).astype(dtype)
        result = sk.refine_curve(moved, scheme, 4, closed=closed, bounds=False).points
        assert result.dtype == dtype
        assert_allclose(result, expected @ matrix + distance, atol=allowed, rtol=0)


@given(polygons, st.sampled_from(reference.SCHEMES))
def test_open_curves_do_not_depend_on_their_direction(points, scheme):
    forward, backward = (sk.refine_curve(points[::step], scheme, 3) for step in (1, -1))
    assert_allclose(forward.points, backward.points[::-1], atol=1e-8)
    assert_allclose(forward.bound, backward.bound[::-1], rtol=0.03, atol=1e-8)


@pytest.mark.parametrize("mask", ["four_point", "three_point"])
def test_interpolating_masks_keep_their_points_exactly(mask):
    points = polygon("noisy", 6, dimension=5)
    assert np.array_equal(sk.refine_curve(points, sk.Ternary(mask), 3).points[::27], points)
