"""Each segment's bound with the least looking ahead, where the proof has to do the work."""

import numpy as np
import pytest
from curve_reference import distances_to, refined
from curve_runs import NONLINEAR, TERNARY, curves_of, on_points

import subdivkit as sk
from subdivkit.kernels.curves import gauge
from subdivkit.kernels.curves.controls import prepare
from subdivkit.kernels.curves.four_point import LagrangeRule, NonlinearRule
from subdivkit.kernels.curves.remainder import least_depth
from subdivkit.kernels.curves.samples import UniformSamples
from subdivkit.kernels.curves.ternary import TernaryRule
from subdivkit.kernels.runtime.memo import Memo

RULES = {
    "lagrange": (LagrangeRule, NONLINEAR, {"knots": "attribute"}),
    "nonlinear": (NonlinearRule, NONLINEAR, {}),
    "four_point": (TernaryRule, TERNARY, {}),
    "approximating": (TernaryRule, TERNARY, {"mask": "approximating"}),
}
SEEDS = range(16)


@pytest.mark.parametrize("rule_type, method, values", RULES.values(), ids=RULES)
def test_every_segment_and_every_arc(rule_type, method, values, monkeypatch):
    monkeypatch.setattr(gauge, "first_depth", lambda arity, count: least_depth(arity))
    monkeypatch.setattr(gauge, "MOST_PER_SEGMENT", 1)
    settings = method.settings(**values)
    for seed in SEEDS:
        # Uneven walks, from nearly straight, where the limit slides, to wild.
        random, closed, level = np.random.default_rng(seed), seed % 3 == 0, seed % 5 // 3
        heading = np.cumsum(random.normal(size=6)) * 10 ** random.uniform(-2.5, 0.3)
        steps = np.column_stack([np.cos(heading), np.sin(heading)])
        points = np.cumsum(steps * 10 ** random.uniform(-1.5, 0, (6, 1)), axis=0)
        knots = on_points(np.cumsum(10 ** random.uniform(-1.5, 0, 6)))
        controls = prepare(curves_of([points], [closed], knot=knots), settings, Memo())
        rule = rule_type(controls.pieces, controls.curves, settings)
        deep = level + (6 if rule.family.arity == 2 else 4)
        coarse, dense = (UniformSamples(rule.pieces, rule.family, own) for own in (level, deep))
        polygon, limit = (rule.points(own, points) for own in (coarse, dense))
        errors = rule.errors(coarse, points, True)
        slack = rule.errors(dense, points, True).max() + 1e-12

        own, fine = (refined(points, settings.scheme, k, closed)[1] for k in (level, deep))
        fine = (fine - own[0]) % 6 + own[0] if closed else fine
        segment = np.minimum(np.searchsorted(own, fine, "right") - 1, len(own) - 2 + closed)
        assert (distances_to(limit, polygon, closed) <= errors[segment] + slack).all()
        along = np.linspace(polygon, np.roll(polygon, -1, axis=0), 9)[:, : len(own) - 1 + closed]
        out = distances_to(along.reshape(-1, 2), limit, closed).reshape(9, -1).max(axis=0)
        assert (out <= errors[: len(out)] + slack).all()


def test_the_remainder_of_known_knots_covers_what_even_spacing_hides():
    """These points have no second differences by index, yet the limit slides along them."""
    line, knots = np.outer(np.arange(6.0), (1, 0)), np.array([0, 1, 1.1, 3, 3.3, 5])
    settings = NONLINEAR.settings(knots="attribute")
    controls = prepare(curves_of([line], [False], knot=on_points(knots)), settings, Memo())
    remainder = LagrangeRule(controls.pieces, controls.curves, settings).remainder(0)
    x = sk.refine_curve(line, settings.scheme, 8, knots=knots).points[1:-1, 0]
    true = np.abs(x - (np.arange(len(x)) + 0.5) / 2**8).max()
    divided = np.diff(1 / np.diff(knots)) / (knots[2:] - knots[:-2])
    assert 2 < true <= remainder.uneven * np.abs(divided).max() * np.diff(knots).max() ** 2
