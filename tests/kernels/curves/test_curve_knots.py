"""López-Ureña's Definition 7: the Lagrange scheme on known knots."""

from itertools import product

import numpy as np
import pytest
from curve_reference import SQUARE, polygon, polygons
from curve_runs import NONLINEAR, curves_of, on_points, run
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import Polynomial
from numpy.testing import assert_allclose

import subdivkit as sk

SCHEME = sk.NonlinearFourPoint()


def plain_step(knots, values, halves):
    """Proposition 8 by fitting polynomials. An open polygon, whose end edges may be `halves`."""
    new = [(knots[0], values[0])]
    for edge in range(len(knots) - 1):
        stencil = slice(low := max(min(edge - 1, len(knots) - 4), 0), low + 4)
        x, y = knots[stencil] - knots[edge], values[stencil]
        for share in (0.5,) if halves and edge in (0, len(knots) - 2) else (0.25, 0.75):
            at = share * (knots[edge + 1] - knots[edge])
            weights = [np.prod([(at - b) / (a - b) for b in x if b != a]) for a in x]
            new.append((knots[edge] + at, weights @ y))
    return tuple(map(np.array, zip(*new, (knots[-1], values[-1]), strict=True)))


@pytest.mark.parametrize("count", [2, 3, 4, 5, 9])
def test_it_equals_the_definition(count):
    points = values = polygon("noisy", count)
    first = knots = np.cumsum(np.random.default_rng(count).uniform(0.05, 2, count))
    for level in range(4):
        knots, values = plain_step(knots, values, level > 0)
    assert_allclose(sk.refine_curve(points, SCHEME, 4, knots=first).points, values, atol=1e-11)


@given(st.lists(st.floats(0.01, 1), min_size=4, max_size=9))
def test_cubics_are_reproduced_out_to_the_ends(steps):
    t, cubic = np.cumsum(steps) - 2, Polynomial([0.3, -1, 0.5, 2])
    x, y, z = sk.refine_curve(np.column_stack([t, t**2, cubic(t)]), SCHEME, 5, knots=t).points.T
    assert (x[0], x[-1]) == (t[0], t[-1]) and (np.diff(x) > 0).all()
    assert_allclose(np.array([y, z]), [x**2, cubic(x)], atol=1e-9)


def test_closed_knots():
    points, knots = polygon("noisy", 6), np.array([0, 1, 1.2, 3, 3.5, 4, 7])
    result = sk.refine_curve(points, SCHEME, 2, closed=True, knots=knots).points
    around = np.concatenate([knots[:-1] + 7 * turn for turn in range(3)])
    unrolled = sk.refine_curve(np.tile(points, (3, 1)), SCHEME, 2, knots=around).points
    assert_allclose(result, unrolled[26:50], atol=1e-12)
    even = sk.refine_curve(SQUARE, SCHEME, 3, closed=True, knots=[0, 2, 4, 6]).points
    assert_allclose(even, sk.refine_curve(SQUARE, sk.NonlinearFourPoint(0), 3, closed=True).points)


def test_chord_lengths_and_an_attribute_that_falls():
    points = polygon("uneven", 8)
    knots = np.append(0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1)))
    wanted = sk.refine_curve(points, SCHEME, 3, knots=knots, corners=[3]).points
    curves = curves_of(
        [points], [False], time=on_points(-knots), crease_vert=on_points(np.eye(8)[3])
    )
    for values in ({"knots": "chord"}, {"knots": "attribute", "knot_attribute": "time"}):
        assert_allclose(run(NONLINEAR, curves, **values).geometry.positions, wanted, atol=1e-10)


@given(polygons, st.integers(0, 2), st.booleans(), st.integers(0, 99))
def test_the_bound_holds_and_is_tight(points, level, closed, seed):
    steps = 10 ** np.random.default_rng(seed).uniform(-2, 1, len(points) + closed)

    def along(level, at=None):
        result = sk.refine_curve(points, SCHEME, level, closed=closed, knots=np.cumsum(steps))
        index, scale = np.arange(len(result.points)), 2**level
        own = (index + (scale - 1) / 2) / scale
        if level and not closed:
            own = np.clip((index - 0.5) / scale, 0, len(points) - 1)
        at, period = own if at is None else at, len(points) if closed else None
        columns = (*result.points.T, result.bound)
        return at, np.array([np.interp(at, own, column, period=period) for column in columns])

    at, dense = along(level + 9)
    coarse = along(level, at)[1]
    true = np.linalg.norm(coarse[:-1] - dense[:-1], axis=0)
    assert (true <= coarse[-1] + dense[-1]).all() and coarse[-1].max() <= 2 * true.max() + 1e-9


def test_a_step_multiplies_second_divided_differences_by_five_halves_at_most():
    """With the offset of 3/16, this is what the remainder rests on."""
    worst = offset = 0.0
    for steps in product((1e-3, 0.3, 1), repeat=4):
        knots = np.append(0, np.cumsum(steps))
        hinges = np.maximum(knots[:, None] - knots[1:-1], 0) * (knots[2:] - knots[:-2])
        new, values = plain_step(knots, hinges, True)
        slopes = np.diff(values, axis=0) / np.diff(new)[:, None]
        worst = max(
            worst, (np.abs(np.diff(slopes, axis=0)).sum(axis=1) / (new[2:] - new[:-2])).max()
        )
        linear = np.array([np.interp(new, knots, hinge) for hinge in hinges.T]).T
        longest = max(2 * steps[0], *steps, 2 * steps[-1])
        offset = max(offset, np.abs(values - linear).sum(axis=1).max() / longest**2)
    assert 2.49 < worst <= 2.5 + 1e-6 and 0.187 < offset <= 3 / 16 + 1e-9


@pytest.mark.parametrize(
    "scheme, knots, message",
    [
        (SCHEME, [0, 1, 2], "not 4 numbers"),
        (SCHEME, [0, 1, 1, 2], "from 1 to 1 at point 1"),
        (SCHEME, [0, 2, 1, 3], "from 2 to 1 at point 1"),
        (SCHEME, [0, 1, np.nan, 3], "to nan at point 1"),
        (SCHEME, [0, 1e-14, 1, 3], "almost equal"),
        (SCHEME, "attribute", "no point attribute 'knot'"),
        (SCHEME, "even", "knots is 'even'"),
        (sk.Ternary(), "chord", "no parameter 'knots'"),
    ],
)
def test_bad_knots_are_named(scheme, knots, message):
    with pytest.raises(sk.RefineError, match=message):
        sk.refine_curve(SQUARE, scheme, knots=knots)
