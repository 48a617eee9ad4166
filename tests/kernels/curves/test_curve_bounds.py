"""The bound is never below the distance to a much deeper level, and never twice as large."""

from itertools import product

import numpy as np
import pytest
from curve_reference import KINDS, SCHEMES, SQUARE, polygon, polygons, scheme_name, true_distances
from hypothesis import given
from hypothesis import strategies as st

import subdivkit as sk
from subdivkit.kernels.curves import four_point as nonlinear
from subdivkit.kernels.curves.ternary_remainder import remainder_constants, zigzag_constants
from subdivkit.kernels.masks import four_point as masks

levels = st.integers(0, 2)
dtypes = st.sampled_from([np.float32, np.float64])
shares = st.floats(0.02, 0.98)
cut_pairs = st.tuples(shares, shares).map(sorted).filter(lambda pair: pair[1] - pair[0] > 0.02)


def check(points, scheme, level, closed, deeper, tight=2.0):
    result = sk.refine_curve(points, scheme, level, closed=closed)
    true = true_distances(points, scheme, result, closed, deeper)
    assert result.proved.all()
    assert (true <= result.bound).all()
    rounding = 8 * np.finfo(points.dtype).eps * np.abs(points).max() + 1e-11
    assert result.bound.max() <= tight * true.max() + rounding
    if result.apriori_bound is not None:
        assert true.max() <= result.apriori_bound
    return result.bound, true


@given(polygons, cut_pairs, levels, st.booleans(), dtypes)
def test_corner_cutting(points, pair, level, closed, dtype):
    check(points.astype(dtype), sk.CornerCut(*pair), level, closed, 10, tight=1.2)


@given(polygons, levels, st.booleans(), st.integers(0, 99))
def test_corner_cutting_with_weights_per_edge(points, level, closed, seed):
    alpha, beta = np.random.default_rng(seed).uniform(0.05, 0.45, (2, len(points) - (not closed)))
    check(points, sk.CornerCut(alpha, 1 - beta), level, closed, 10, tight=1.2)


@pytest.mark.parametrize("closed", [False, True])
@pytest.mark.parametrize("level", [0, 2])
def test_corner_cutting_with_functions(level, closed):
    def alpha(level, count):
        return np.random.default_rng(level).uniform(0.05, 0.45, count)

    points = polygon("noisy", 6)
    check(points, sk.CornerCut(alpha, lambda k, n: 0.6 + 0.3 / (k + 1)), level, closed, 10, 1.2)
    check(points, sk.CornerCut.trigonometric(1.2), level, closed, 10, 1.2)


def test_bound_holds_for_any_weights_after_a_list_ends():
    listed, points = [0.3, 0.2], polygon("noisy", 6)
    result = sk.refine_curve(points, sk.CornerCut(lambda k, n: listed[k], 0.75), 2, closed=True)
    for later in (0.01, 0.7):
        scheme = sk.CornerCut(lambda k, n, later=later: listed[k] if k < 2 else later, 0.75)
        assert (true_distances(points, scheme, result, True, 10) <= result.bound).all()


@given(polygons, st.sampled_from([0, 0.3, 2, 6, 40]), levels, st.booleans(), dtypes)
def test_nonlinear(points, rho, level, closed, dtype):
    check(points.astype(dtype), sk.NonlinearFourPoint(rho), level, closed, 11)


ternary_schemes = st.one_of(
    st.builds(sk.Ternary, st.sampled_from(["four_point", "three_point", "approximating"])),
    st.builds(sk.Ternary, st.just("four_point"), st.floats(-0.6, 0.45)),
    st.builds(sk.Ternary, st.just("three_point"), st.floats(0.19, 0.6)),
)


@given(polygons, ternary_schemes, levels, st.booleans(), dtypes)
def test_ternary(points, scheme, level, closed, dtype):
    check(points.astype(dtype), scheme, level, closed, 7)


@pytest.mark.parametrize(
    "mask, tension",
    [("four_point", -0.99), ("four_point", 0.499), ("three_point", 0.168), ("three_point", 0.66)],
)
@pytest.mark.parametrize("closed", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_ternary_on_the_verge_of_diverging(mask, tension, closed, kind):
    check(polygon(kind, 4), sk.Ternary(mask, tension), 0, closed, 10)


@pytest.mark.parametrize("tension", [-0.999, -0.9, 0.3, 0.499])
@given(st.integers(0, 10**6), st.floats(0, 1), st.integers(0, 4))
def test_the_limit_stays_near_a_zigzag(tension, seed, noise, segment):
    scheme = sk.Ternary(tension=tension)
    points = np.outer(np.arange(6) % 2, [1.0, 0.0])
    points += noise**3 * np.random.default_rng(seed).normal(size=(6, 2))
    fine = sk.refine_curve(points, scheme, 8, bounds=False).points - points[segment]
    fine, edge = fine[segment * 3**8 :][: 3**8], points[segment + 1] - points[segment]
    beside = fine - np.outer((fine @ edge / (edge @ edge)).clip(0, 1), edge)
    sizes = [np.linalg.norm(points[k:] - points[:-k], axis=1).max() for k in (1, 2)]
    assert np.linalg.norm(beside, axis=1).max() <= np.dot(
        zigzag_constants(scheme, segment != 2), sizes
    )


@pytest.mark.parametrize("closed", [False, True])
def test_nonlinear_on_dense_smooth_points(closed):
    angles = np.arange(1000 if closed else 60) * 2 * np.pi / 1000
    check(np.column_stack([np.cos(angles), np.sin(angles)]), sk.NonlinearFourPoint(), 1, closed, 6)


@pytest.mark.parametrize("closed", [False, True])
@pytest.mark.parametrize(
    "mask",
    [
        # Lopsided, and so not true to straight lines.
        [(0.1, 0.7, 0.25, -0.05), (0.0, 0.5, 0.45, 0.05), (0.0, 0.2, 0.6, 0.2)],
        # The polygon itself, one point late: the paper's gamma is 0.
        [(1, 0, 0, 0), (2 / 3, 1 / 3, 0, 0), (1 / 3, 2 / 3, 0, 0)],
    ],
)
def test_own_masks(mask, closed):
    if mask[0][0] == 1 and not closed:
        assert np.isinf(sk.refine_curve(SQUARE, sk.Ternary(mask), 1).bound).all()
        return
    for kind in KINDS:
        check(polygon(kind, 7), sk.Ternary(mask), 1, closed, 7)


@pytest.mark.parametrize("scheme", SCHEMES, ids=scheme_name)
@pytest.mark.parametrize("closed", [False, True])
def test_many_tiles_of_a_flat_curve(scheme, closed):
    deeper = 4 if isinstance(scheme, sk.Ternary) else 6
    check(polygon("smooth", 600), scheme, 2, closed, deeper)


@pytest.mark.parametrize("scheme", SCHEMES, ids=scheme_name)
def test_bound_allows_for_float32_far_from_the_origin(scheme):
    points = (polygon("smooth", 9) + 3000).astype(np.float32)
    check(points, scheme, 5, True, 4)


@pytest.mark.parametrize("scheme", SCHEMES, ids=scheme_name)
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_an_even_line_needs_no_refining(scheme, dtype):
    line = np.linspace((0.1, 0.2, 0.3), (1.7, -0.9, 2.3), 6).astype(dtype)
    assert sk.refine_curve(line, scheme, tolerance=1e-5).levels == 0


def test_chaikin_bound_is_an_eighth_of_the_second_difference():
    bound = sk.refine_curve(SQUARE, sk.CornerCut(), 0, closed=True).bound
    assert (bound >= np.sqrt(2) / 8).all() and (bound <= 1.021 * np.sqrt(2) / 8).all()


def test_remainder_of_the_approximating_mask_is_the_cubic_splines_sixth():
    constants = remainder_constants(sk.Ternary("approximating"), True)
    assert 1 / 6 <= constants.a <= 1.02 / 6
    assert constants.b < 1e-15


def plain(function):
    return getattr(function, "py_func", function)


def cubic_weights(alpha, beta, x):
    """The product's mask, as weights of the three edges, added to the second point."""
    mask = plain(masks.lagrange)
    weights = np.array(mask(alpha, beta) if x == 0.25 else mask(beta, alpha)[::-1])
    return np.array([-weights[0], weights[2] + weights[3], weights[3]])


def parabola_weights(ratio, x):
    return np.array(plain(masks.end_edge)(ratio, np.inf, x)[:2])


@pytest.mark.parametrize("slack", [0, 0.01, 0.5, 2, 30])
def test_offset_from_chaikin_for_any_spacing_ratios(slack):
    """The inequality that the non-linear remainder rests on."""
    limit = 1 + slack
    edges = np.array(list(product(np.linspace(-1, 1, 9), repeat=3)))
    size = np.abs(np.diff(edges)).max(axis=1) + slack * np.abs(edges).max(axis=1)
    inside, allowed = (nonlinear.offset_share(limit, at_end) * size for at_end in (False, True))
    ratios = limit ** np.linspace(-1, 1, 7)
    for alpha, beta, left, right, x in product(ratios, ratios, (0.5, 1), (0.5, 1), (0.25, 0.75)):
        weights = cubic_weights(alpha * left, beta * right, x)
        offsets = edges * (left, 1, right) @ weights - x * edges[:, 1]
        assert (np.abs(offsets) <= allowed + 1e-12).all()
    for alpha, beta in product(ratios, ratios):
        first, second = (
            edges @ cubic_weights(alpha, beta, x) - x * edges[:, 1] for x in (0.25, 0.75)
        )
        assert (np.maximum(np.abs(first), np.abs(second)) <= inside + 1e-12).all()
        assert (np.abs(second - first) <= inside * limit / (limit + 2) + 1e-12).all()
    for alpha in ratios:
        weights = parabola_weights(alpha / 2, 0.5)
        offsets = edges[:, :2] * (0.5, 1) @ weights - edges[:, 0] / 4
        assert (np.abs(offsets) <= allowed + 1e-12).all()


@pytest.mark.parametrize("count", range(4, 9))
def test_even_weights_shrink_second_differences_faster_than_edges(count):
    """So a straight stretch stays straight enough for even weights at every later level."""
    places = np.clip(np.arange(count) - 0.5, 0, count - 2)
    hinges = np.maximum(places[:, None] - places[1:-1], 0)
    edges, new = np.diff(hinges, axis=0), []
    for edge in range(1, count - 2):
        ratios = 0.5 if edge == 1 else 1, 0.5 if edge == count - 3 else 1
        for x in (0.25, 0.75):
            weights = cubic_weights(*ratios, x)
            new.append(hinges[edge] + weights @ edges[edge - 1 : edge + 2])
    end = parabola_weights(0.5, 0.5)
    first, last = hinges[0] + end @ edges[:2], hinges[-1] - end @ edges[:-3:-1]
    steps = np.diff([hinges[0], first, *new, last, hinges[-1]], axis=0)
    steps[[0, -1]] *= 2
    assert np.abs(np.diff(steps, axis=0)).sum(axis=1).max() < 0.4


@pytest.mark.parametrize(
    "scheme",
    [
        sk.Ternary(tension=0.5),
        sk.Ternary("three_point", 0.1),
        sk.CornerCut([0.1, 0.7, 0.1, 0.7], [0.2, 0.9, 0.2, 0.9]),
    ],
    ids=str,
)
def test_no_known_limit(scheme):
    result = sk.refine_curve(SQUARE, scheme, 2, closed=True)
    assert np.isfinite(result.points).all() and np.isinf(result.bound).all()
    assert not result.proved.any() and result.apriori_bound is None
    assert "No limit is known" in result.warnings[0]
    with pytest.raises(sk.RefineError, match="no known limit"):
        sk.refine_curve(SQUARE, scheme, tolerance=0.1, closed=True)


@pytest.mark.parametrize("scheme", SCHEMES, ids=scheme_name)
@pytest.mark.parametrize("tolerance", [10, 1e-2, 1e-5])
def test_tolerance_picks_the_lowest_level(scheme, tolerance):
    points = polygon("noisy", 7)
    result = sk.refine_curve(points, scheme, tolerance=tolerance)
    assert result.bound.max() <= tolerance
    assert np.array_equal(result.bound, sk.refine_curve(points, scheme, result.levels).bound)
    for level in range(result.levels):
        assert sk.refine_curve(points, scheme, level).bound.max() > tolerance


@pytest.mark.parametrize("scheme, level", [(sk.NonlinearFourPoint(8), 6), (sk.Ternary(), 5)])
def test_a_tolerance_is_refused_only_when_it_cannot_be_met(scheme, level):
    """On a long random walk the first levels gain much less than the later ones."""
    walk = np.cumsum(np.random.default_rng(0).normal(size=(13_000, 2)), axis=0)
    last = sk.refine_curve(walk, scheme, level)
    previous = sk.set_size_limit(len(last.points))
    try:
        assert sk.refine_curve(walk, scheme, tolerance=last.bound.max()).levels == level
        with pytest.raises(sk.RefineError, match="level [012] is within"):
            sk.refine_curve(walk, scheme, tolerance=last.bound.max() / 100)
    finally:
        sk.set_size_limit(previous)
