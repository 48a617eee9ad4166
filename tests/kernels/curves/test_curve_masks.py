"""The masks against their papers, and the windowed kernels against the masks applied plainly."""

import numpy as np
import pytest
from curve_reference import polygon
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import subdivkit as sk
from subdivkit.kernels.masks import corner_cut, four_point, ternary

ratios = st.floats(0.05, 20)


def plain(function):
    return getattr(function, "py_func", function)


def basis(knots, x):
    return np.linalg.solve(np.vander(knots).T, np.vander([x], len(knots))[0])


@given(ratios, ratios)
def test_5_is_lagranges_formula(alpha, beta):
    wanted = basis([-alpha, 0, 1, 1 + beta], 1 / 4)
    assert_allclose(plain(four_point.lagrange)(alpha, beta), wanted, atol=1e-10)


@given(ratios, ratios, st.sampled_from([0.25, 0.5, 0.75]))
def test_end_edges_lie_on_the_cubic_or_the_parabola(alpha, beta, x):
    knots = [-alpha, 0, 1, 1 + beta]
    for far, count in ((beta, 4), (np.inf, 3)):
        weights = np.pad(basis(knots[:count], (x - 1) * alpha), (0, 4 - count))
        of_edges = np.cumsum(weights[::-1])[-2::-1]
        assert_allclose(plain(four_point.end_edge)(alpha, far, x), of_edges, atol=1e-8)


@given(ratios, ratios)
def test_3_annihilates_parabolas_and_7_inverts_it(alpha, beta):
    a, b = (plain(four_point.annihilator)(*pair) for pair in ((alpha, beta), (beta, alpha)))
    edges = np.diff(np.vander([-alpha, 0, 1, 1 + beta], 3), axis=0)
    assert_allclose((a, -1, b) @ edges, 0, atol=1e-12)
    assert_allclose(plain(four_point.spacing)(a, b), (alpha, beta))


@pytest.mark.parametrize(
    "scheme, degree",
    [(sk.Ternary(), 2), (sk.Ternary(tension=1 / 27), 3), (sk.Ternary("three_point", 2 / 9), 2)],
)
def test_ternary_rows_reproduce_polynomials(scheme, degree):
    powers = np.vander([-1, 0, 1, 2], degree + 1)
    wanted = np.vander([0, 1 / 3, 2 / 3], degree + 1)
    assert_allclose(ternary.rows(scheme) @ powers, wanted, atol=1e-15)


def test_ternary_rows_at_their_default_tensions():
    cubic = np.convolve([1, 1, 1], np.convolve([1, 2, 3, 2, 1], [1, 1, 1]))  # (1 + z + z²)⁴
    assert_allclose(ternary.rows(sk.Ternary("approximating")).T[:, ::-1].ravel()[1:10] * 27, cubic)
    assert_allclose(ternary.rows(sk.Ternary())[1] * 99, (-7, 76, 34, -4))
    assert_allclose(ternary.rows(sk.Ternary("three_point"))[1] * 18, (-1, 14, 5, 0))


def test_2_1_and_the_range_of_7():
    alpha, beta = np.array([(0.2, 0.7), (0, 0.7), (0.7, 0.7), (0.2, 1)]).T
    assert corner_cut.admissible(alpha, beta).tolist() == [True, False, False, False]
    assert plain(four_point.truncation)(6, 2) == (1 / 2.5, 2.5)


@pytest.mark.parametrize("closed", [False, True])
def test_parallel_edges_take_even_spacing(closed):
    """One half of (8) vanishes here, and A or B is that of even spacing, half edges included."""
    points = np.array([(0, 0), (1, 0), (2, 0), (2.5, 1), (3, 3), (1, 4), (-1, 2.0)])
    scheme = sk.NonlinearFourPoint(50)
    forward, backward = (
        sk.refine_curve(points[::way], scheme, 1, closed=closed) for way in (1, -1)
    )
    # For edge 1, A is 1 and B would be 0, so it is 1/2.
    alpha, beta = plain(four_point.spacing)(1, 1 / 2)
    wanted = plain(four_point.lagrange)(alpha, beta) @ points[:4]
    assert_allclose(forward.points[3 - closed], wanted)
    assert_allclose(backward.points[-4 - closed], wanted)
    if not closed:  # The next step begins with a half edge, whose even ratio is 1/2.
        first, (half, whole, _) = forward.points[:4], np.diff(forward.points[:4, 0])
        ratios = plain(four_point.spacing)(whole / half, plain(four_point.annihilator)(1, 1 / 2))
        wanted = plain(four_point.lagrange)(*ratios) @ first
        assert_allclose(sk.refine_curve(points, scheme, 2).points[2], wanted)
        assert_allclose(sk.refine_curve(points[::-1], scheme, 2).points[-3], wanted)


def test_windows_give_what_the_masks_give_level_by_level():
    points = polygon("noisy", 300)
    cuts = [(0.8, 0.2), (0.3, 0.7)]
    assert_allclose(plain(corner_cut.cut)(*np.eye(2), 0.2, 0.7), cuts)
    even = plain(four_point.lagrange)(1, 1)
    for scheme, rows in (
        (sk.CornerCut(0.2, 0.7), np.pad(cuts, ((0, 0), (1, 1)))),
        (sk.NonlinearFourPoint(0), np.array([even, even[::-1]])),
        (sk.Ternary(), ternary.rows(sk.Ternary())),
    ):
        wanted = points
        for _ in range(3):
            stencils = np.stack(
                [np.roll(wanted, shift, axis=0) for shift in (1, 0, -1, -2)], axis=1
            )
            wanted = (rows @ stencils).reshape(-1, 3)
        assert_allclose(sk.refine_curve(points, scheme, 3, closed=True).points, wanted, atol=1e-13)
