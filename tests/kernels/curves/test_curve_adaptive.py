"""Distances between curves as sets, and adaptive results, against a dense polygon."""

import tracemalloc
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from curve_reference import KINDS, SQUARE, distances_to, polygon, set_distances
from curve_runs import CUT, NONLINEAR, TERNARY, curves_of, every_method, on_points, run
from numpy.testing import assert_allclose, assert_array_equal

import subdivkit as sk
from subdivkit.kernels.curves.controls import prepare
from subdivkit.kernels.curves.corner_cut import CornerCutRule
from subdivkit.kernels.curves.four_point import NonlinearRule
from subdivkit.kernels.curves.rule import CurveRule
from subdivkit.kernels.curves.samples import UniformSamples
from subdivkit.kernels.curves.ternary import TernaryRule
from subdivkit.kernels.geometry import Carry, MeshData
from subdivkit.kernels.runtime import free_memory
from subdivkit.kernels.runtime.memo import Memo

CASES = {
    "chaikin": (sk.CornerCut(), {}),
    "lopsided": (sk.CornerCut(0.1, 0.6), {}),
    "limited": (sk.CornerCut(), {"largest_cut": 0.3}),
    "nonlinear": (sk.NonlinearFourPoint(), {}),
    "lagrange": (sk.NonlinearFourPoint(), {"knots": "chord"}),
    "four_point": (sk.Ternary(), {}),
    "three_point": (sk.Ternary("three_point"), {}),
    "approximating": (sk.Ternary("approximating"), {}),
}
every_case = pytest.mark.parametrize("scheme, options", CASES.values(), ids=CASES)
HOOK = np.array([*((x, 0) for x in range(9)), (9, 0.3), (9.2, 1), (8.5, 1.4), (8, 1)])


def check(result, dense, closed):
    """Returns the largest bound over the largest true distance."""
    out, back = set_distances(result.points, dense.points, closed)
    slack = dense.bound.max()
    assert result.proved.all() and (out <= result.bound + slack).all()
    assert back <= result.bound.max() + slack
    return result.bound.max() / max(out.max(), back)


@every_case
@pytest.mark.parametrize("seed", range(5))
def test_bounds_hold_both_ways_and_tolerances_are_met(scheme, options, seed):
    points, closed = polygon(KINDS[seed], 4 + seed % 3, 2 + seed % 2, seed), seed in (0, 1)
    options = {**options, "closed": closed, "corners": [2] if seed % 2 else None}
    dense = sk.refine_curve(points, scheme, 6 if isinstance(scheme, sk.Ternary) else 9, **options)
    for level in (0, 2):
        result = sk.refine_curve(points, scheme, level, distance="surface", **options)
        looseness = check(result, dense, closed)
        # The manual names this limit: unrefined edges that differ a hundredfold in length.
        assert looseness <= (4 if (KINDS[seed], level) == ("uneven", 0) else 2)
    tolerance = np.ptp(points) / 500
    for distance in (None, "parametric"):
        result = sk.refine_curve(
            points, scheme, tolerance=tolerance, adaptive=True, distance=distance, **options
        )
        check(result, dense, closed)
        assert tolerance / 9 < result.bound.max() <= tolerance


@every_case
def test_an_uneven_straight_line_costs_nothing(scheme, options):
    line = np.outer([0, 1, 2.5, 3.2, 5, 6], (0.6, 0.8, 0.1))
    for adaptive in (False, True):
        result = sk.refine_curve(
            line, scheme, tolerance=1e-7, distance="surface", adaptive=adaptive, **options
        )
        assert_array_equal(result.points, line)
    assert sk.refine_curve(line, scheme, 0, **options).bound.max() > 0.01


def test_sliding_past_an_open_end_counts():
    line = np.outer([0, 0.05, 10], (1, 0))
    beyond = -sk.refine_curve(line, sk.Ternary(), 7).points.min()
    bound = sk.refine_curve(line, sk.Ternary(), 0, distance="surface").bound
    assert 0.3 < beyond <= bound[0] < 1.1 * beyond


@every_method
@pytest.mark.parametrize("closed", [False, True])
@pytest.mark.parametrize("corner", [None, 3])
def test_points_and_attributes_come_from_the_uniform_levels(method, closed, corner):
    attributes = {
        "key": on_points(HOOK * (2, -1), Carry.POSITION),
        "radius": on_points(np.arange(13.0) % 3),
        "id": on_points(np.arange(13), Carry.INHERIT),
        "crease_vert": on_points(np.arange(13) == corner),
    }
    curves = curves_of([HOOK], [closed], **attributes)
    result = run(method, curves, tolerance=2e-3, adaptive=True).geometry
    levels = result.attributes["subdiv_level"].values
    assert np.ptp(levels) >= 2 and result.attributes["id"].values[0] == 0
    assert (np.diff(result.attributes["id"].values) % 13 <= 1).all()
    for level in np.unique(levels):
        uniform, own = run(method, curves, levels=int(level)).geometry, levels == level
        gaps = np.linalg.norm(result.positions[own, None] - uniform.positions, axis=-1)
        assert gaps.min(axis=1).max() == 0
        for name in attributes:
            wanted = uniform.attributes[name].values[gaps.argmin(axis=1)]
            assert_array_equal(result.attributes[name].values[own], wanted)


def test_interpolating_results_keep_every_input_point():
    result = sk.refine_curve(HOOK, sk.Ternary(), tolerance=1e-4, adaptive=True, closed=True)
    assert_array_equal(result.points[0], HOOK[0])
    assert {*map(tuple, HOOK)} <= {*map(tuple, result.points)}


@every_case
def test_work_follows_the_output(scheme, options):
    """The deepest level, made in full, would be far over the size limit."""
    points = np.vstack([np.outer(np.arange(-20_000, 0), (1, 0)), HOOK])
    previous = sk.set_size_limit(100_000)
    try:
        result = sk.refine_curve(points, scheme, tolerance=1e-6, adaptive=True, **options)
        with pytest.raises(sk.RefineError, match="Turn on Adaptive"):
            sk.refine_curve(points, scheme, tolerance=1e-6, **options)
        with pytest.raises(sk.RefineError, match="at least .* points, over the limit"):
            sk.refine_curve(HOOK, scheme, tolerance=2e-12, adaptive=True, **options)
    finally:
        sk.set_size_limit(previous)
    assert result.levels >= 6 and len(result.points) < 26_000 and result.bound.max() <= 1e-6


@every_case
@pytest.mark.parametrize("closed", [False, True])
@pytest.mark.parametrize("along", [(1,), (0, 1), (0, 0, 0), (0, 1, 1, 1, 2, 7), (0, 3, 1, 2)])
def test_short_repeated_and_reversing_lines(scheme, options, closed, along):
    line = np.float32(np.outer(along, (1, 2, 2)) + 100)
    result = sk.refine_curve(line, scheme, tolerance=1e-3, adaptive=True, closed=closed, **options)
    dense = sk.refine_curve(line, scheme, 7, closed=closed, **options)
    assert result.points.dtype == result.bound.dtype == np.float32 and result.bound.max() <= 1e-3
    for extreme in (np.min, np.max):
        assert abs(extreme(result.points) - extreme(dense.points)) <= 1e-3 + dense.bound.max()


@pytest.mark.parametrize("ask", [{"levels": 3, "distance": "surface"}, {"tolerance": 1e-3}])
def test_the_memory_that_is_asked_for_covers_the_gauge(ask, monkeypatch):
    refine = partial(sk.refine_curve, polygon("noisy", 4000), sk.Ternary(), adaptive=True, **ask)
    refine()
    tracemalloc.start()
    refine()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    monkeypatch.setattr(free_memory, "free_bytes", lambda: 0.9 * peak)
    with pytest.raises(sk.RefineError, match="of memory"):
        refine()


def test_bad_requests():
    for scheme, tolerance, message in (
        (sk.Ternary(tension=0.6), 0.1, "No limit is known"),
        (sk.Ternary(), 1e-20, "rounding"),
    ):
        with pytest.raises(sk.RefineError, match=message):
            sk.refine_curve(SQUARE, scheme, tolerance=tolerance, adaptive=True)
    with pytest.raises(sk.RefineError, match="distance is 'far'"):
        sk.refine_curve(SQUARE, sk.Ternary(), distance="far")
    with pytest.raises(sk.RefineError, match="no vertex group or attribute 'x'"):
        run(CUT, curves_of([SQUARE], [True]), tolerance=0.1, adaptive=True, tolerance_scale="x")


@every_method
def test_an_attribute_scales_the_tolerance(method):
    ring, scale = polygon("smooth", 12, 2), np.where(np.arange(12) < 6, 0.0, 1.0)
    curves = curves_of([ring], [True], scale=on_points(scale), id=on_points(np.arange(12)))
    outcome = run(method, curves, tolerance=0.01, adaptive=True, tolerance_scale="scale")
    nearest = outcome.geometry.attributes["id"].values
    assert outcome.bound[(nearest >= 1) & (nearest <= 4)].max() <= 1e-4
    assert 1e-3 < outcome.bound[nearest >= 7].max() <= 0.01
    assert any("is 0 at 6 points" in warning for warning in outcome.warnings)


@every_method
@pytest.mark.parametrize("as_mesh", [False, True])
def test_the_rest_pose_keeps_the_topology_and_each_pose_has_its_own_bound(method, as_mesh):
    bent = HOOK + np.outer(np.arange(13) == 4, (0, 2.0))
    values = {"tolerance": 2e-3, "adaptive": True, "output": "curves", "angle_limit": 1.25}
    refiner, settings = method.refiner(), method.settings(**values)

    def posed(points):
        attributes = {".subdiv_rest": on_points(HOOK, Carry.POSITION)}
        edges = np.column_stack([np.arange(12), np.arange(1, 13)])
        mesh = MeshData(points, edges=edges, attributes=attributes)
        return mesh if as_mesh else curves_of([points], [False], **attributes)

    fresh = method.refiner().refine(posed(bent), settings)
    rest, pose = (refiner.refine(posed(points), settings) for points in (HOOK, bent))
    assert pose.geometry.offsets is rest.geometry.offsets
    assert_array_equal(fresh.geometry.positions, pose.geometry.positions)
    assert rest.bound.max() <= 2e-3 and ".subdiv_rest" not in pose.geometry.attributes
    dense = sk.refine_curve(bent, method.scheme(), 6, corners=[10])
    as_result = replace(dense, points=pose.geometry.positions, bound=pose.bound)
    assert 0.05 < pose.bound.max() and check(as_result, dense, False) < 2
    free = run(method, posed(bent), keep_topology=False, **values)
    assert free.bound.max() <= 2e-3 and len(free.bound) > len(rest.bound)


def test_a_mesh_gets_levels_on_its_vertices():
    edges = np.array([(0, 1), (1, 2), (2, 3), (3, 0), (0, 4)])
    mesh = MeshData(np.vstack([SQUARE, (-1, -1), (5, 5)]), edges=edges)
    result = run(CUT, mesh, tolerance=1e-3, adaptive=True).geometry
    levels = result.attributes["subdiv_level"].values
    assert levels[:3].tolist() == [0, 0, 0] and levels[3:].min() == 4
    dense = sk.refine_curve(SQUARE[[0, 1, 2, 3, 0]], sk.CornerCut(), 8).points
    assert distances_to(result.positions[3:], dense, False).max() <= 1e-3
    assert "subdiv_level" not in run(CUT, result, levels=1).geometry.attributes


@pytest.mark.parametrize(
    "method, rule_type", [(CUT, CornerCutRule), (NONLINEAR, NonlinearRule), (TERNARY, TernaryRule)]
)
@pytest.mark.parametrize("level", [0, 2])
def test_the_fast_bounds_of_a_whole_level_equal_the_plain_ones(method, rule_type, level):
    marks = on_points(np.arange(13) == 2)
    curves = curves_of(
        [polygon("noisy", 7), polygon("smooth", 6)], [True, False], crease_vert=marks
    )
    controls = prepare(curves, method.settings(), Memo())
    rule = rule_type(controls.pieces, controls.curves, method.settings())
    samples, positions = UniformSamples(rule.pieces, rule.family, level), controls.curves.positions
    plain = CurveRule.errors(rule, samples, positions, False)
    assert_allclose(rule.errors(samples, positions, False), plain, rtol=1e-3, atol=1e-12)
