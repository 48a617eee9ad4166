"""Awkward and wrong input to the array API."""

import numpy as np
import pytest
from curve_reference import SCHEMES, SQUARE, polygon, scheme_name
from numpy.testing import assert_allclose, assert_array_equal

import subdivkit as sk

every_scheme = pytest.mark.parametrize("scheme", SCHEMES, ids=scheme_name)
open_and_closed = pytest.mark.parametrize("closed", [False, True])


@every_scheme
@open_and_closed
def test_one_point_stays(scheme, closed):
    result = sk.refine_curve([(0.1, 0.7)], scheme, 3, closed=closed)
    assert result.points.tolist() == [[0.1, 0.7]]
    assert result.bound[0] < 1e-12


@every_scheme
@open_and_closed
@pytest.mark.parametrize("along", [(0, 1), (0, 1, 5), (0, 0, 0), (0, 1, 1, 1, 2, 7), (0, 3, 1, 2)])
def test_lines_stay_lines(scheme, closed, along):
    direction = np.array([1.0, 2.0, 2.0]) / 3
    result = sk.refine_curve(np.outer(along, direction) + 1, scheme, 4, closed=closed)
    assert_allclose(np.cross(result.points - 1, direction), 0, atol=1e-13)
    assert np.isfinite(result.bound).all()


@every_scheme
@pytest.mark.parametrize("corners", [None, [6]])
def test_a_repeated_first_point_changes_nothing(scheme, corners):
    angles = np.linspace(0, 2 * np.pi, 7)
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    repeated = sk.refine_curve(ring, scheme, 2, closed=True, corners=corners)
    plain = sk.refine_curve(ring[:-1], scheme, 2, closed=True, corners=corners and [0])
    assert_array_equal(repeated.points, plain.points)
    assert_array_equal(repeated.bound, plain.bound)


def test_weights_per_edge_with_a_repeated_first_point():
    alpha = [0.1, 0.2, 0.3, 0.4]
    plain = sk.refine_curve(SQUARE, sk.CornerCut(alpha), 2, closed=True).points
    for weights in (alpha, [*alpha, 0.25]):
        repeated = sk.refine_curve(SQUARE[[0, 1, 2, 3, 0]], sk.CornerCut(weights), 2, closed=True)
        assert_array_equal(repeated.points, plain)


@every_scheme
def test_corners_split_an_open_curve(scheme):
    points = polygon("noisy", 9)
    result = sk.refine_curve(points, scheme, 3, corners=[0, 4, 5, 4])
    parts = [
        sk.refine_curve(part, scheme, 3).points for part in (points[:5], points[4:6], points[5:])
    ]
    assert_array_equal(result.points, np.vstack([parts[0][:-1], parts[1][:-1], parts[2]]))


@every_scheme
@pytest.mark.parametrize("level", [0, 1, 2])
def test_a_closed_curve_with_a_corner_still_starts_at_its_first_point(scheme, level):
    points = polygon("noisy", 12)
    pinned = sk.refine_curve(points, scheme, level, closed=True, corners=[6])
    free = sk.refine_curve(points, scheme, level, closed=True)
    assert_allclose(pinned.points[:2], free.points[:2], atol=1e-14)
    assert_allclose(pinned.bound[0], free.bound[0], rtol=0.1)
    (corner,) = np.flatnonzero((pinned.points == points[6]).all(axis=1))
    opened = sk.refine_curve(np.roll(points, -6, axis=0)[[*range(12), 0]], scheme, level)
    assert_array_equal(np.roll(pinned.points, -corner, axis=0), opened.points[:-1])
    assert pinned.bound[corner] == pytest.approx(max(opened.bound[0], opened.bound[-1]), rel=0.05)


def test_weights_follow_their_edges_past_corners():
    points, alpha = polygon("noisy", 5), np.array([0.1, 0.15, 0.2, 0.3, 0.4])
    cuts = points + alpha[:, None] * (np.roll(points, -1, axis=0) - points)
    for beta in (0.75, lambda level, count: 0.75):
        result = sk.refine_curve(points, sk.CornerCut(alpha, beta), 1, closed=True, corners=[2])
        assert_allclose(result.points[[0, 2, 5, 7, 9]], cuts)


@every_scheme
@pytest.mark.parametrize("scale, offset", [(1e-6, 0), (1, 1e6), (-1e30, 0)])
def test_size_and_place_do_not_change_the_shape(scheme, scale, offset):
    points = polygon("noisy", 7)
    expected, result = (sk.refine_curve(p, scheme, 3) for p in (points, points * scale + offset))
    assert_allclose((result.points - offset) / scale, expected.points, atol=1e-7)
    assert_allclose(result.bound / abs(scale), expected.bound, atol=1e-6)


@every_scheme
def test_input_is_left_alone_and_may_be_read_only(scheme):
    points = polygon("noisy", 5)
    points.flags.writeable = False
    result = sk.refine_curve(points, scheme, 0, bounds=False)
    assert_array_equal(result.points, points)
    assert not np.shares_memory(result.points, points)
    assert result.bound is None and result.proved is None


@pytest.mark.parametrize(
    "attempt, message",
    [
        (lambda: sk.refine_curve([], sk.CornerCut()), "no points"),
        (lambda: sk.refine_curve([(0, 0), (np.nan, 1)], sk.Ternary()), "Point 1"),
        (lambda: sk.refine_curve([1, 2, 3], sk.Ternary()), "shape"),
        (lambda: sk.refine_curve(SQUARE, sk.TenPoint()), "no curve scheme"),
        (lambda: sk.refine_curve(SQUARE, sk.CornerCut(), corners=[4]), "point 4"),
        (lambda: sk.refine_curve(SQUARE, sk.CornerCut(), closed="yes"), "true or false"),
        (lambda: sk.refine_curve(SQUARE, sk.CornerCut(), 2, tolerance=1), "only one"),
        (lambda: sk.refine_curve(SQUARE, sk.CornerCut(), 30), "over the limit"),
        (lambda: sk.refine_curve(SQUARE, sk.Ternary(), 30), "over the limit"),
        (lambda: sk.refine_curve(SQUARE, sk.Ternary(), tolerance=1e-20), "rounding"),
        (lambda: sk.refine_curve(SQUARE, sk.CornerCut([0.1, 0.2])), "2 values for 3 edges"),
        (lambda: sk.refine_curve(SQUARE, sk.CornerCut(lambda k, n: 0.4 * (k + 1))), "at level 1"),
        (lambda: sk.refine_curve(SQUARE, sk.CornerCut(lambda k, n: [0.1, 0.2])), "one per edge"),
        (lambda: sk.CornerCut(0.8, 0.7), "smaller than the second"),
        (lambda: sk.CornerCut([0.2, 0.0]), "alpha of edge 1"),
        (lambda: sk.CornerCut([0.2, 0.8]), "on edge 1"),
        (lambda: sk.CornerCut.de_rham(0.5), "below 0.5"),
        (lambda: sk.CornerCut.for_circle(2), "at least 3"),
        (lambda: sk.NonlinearFourPoint(-1), "at least 0"),
        (lambda: sk.Ternary("approximating", 0.1), "have a tension"),
        (lambda: sk.Ternary([(0, 1, 0, 0)] * 2), "three rows"),
        (lambda: sk.Ternary([(0, 1, 0, 0), (0, 0.5, 0.4, 0), (0, 0, 1, 0)]), "Row 1 .* 0.9"),
    ],
)
def test_bad_input_is_named(attempt, message):
    with pytest.raises(sk.RefineError, match=message):
        attempt()


def test_a_tolerance_beyond_the_size_limit_is_refused():
    previous = sk.set_size_limit(1000)
    try:
        with pytest.raises(sk.RefineError, match="cannot be met"):
            sk.refine_curve(SQUARE, sk.CornerCut(), tolerance=1e-9)
    finally:
        sk.set_size_limit(previous)
