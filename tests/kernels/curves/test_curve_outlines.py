"""Outlines as people draw them: uneven, with long sides, and with neighbours."""

import numpy as np
import pytest
from curve_reference import SCHEMES, SQUARE, distances_to, polygon, scheme_name, true_distances
from curve_runs import CUT, NONLINEAR, TERNARY, curves_of, every_method, on_points, run, splines_of
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import subdivkit as sk
from subdivkit.kernels.geometry import Attribute, Carry, MeshData

SHORT_STEP = np.array([(0, 0), (10, 0), (10.3, 0.1), (20, 1)])
BORDER = [(1, 0), (1.2, 0.3), (0.9, 0.6), (1, 1)]
LEFT, RIGHT = np.array([(0, 0), *BORDER, (0, 1)]), np.array([(2, 0), (2, 1), *BORDER[::-1]])


@pytest.mark.parametrize(
    "values", [{"levels": 2}, {"levels": 5}, {"tolerance": 1e-3, "adaptive": True}]
)
def test_a_curve_that_doubles_back_is_marked_and_named(values):
    outcome = run(
        TERNARY, curves_of([SQUARE - 5, SHORT_STEP, SHORT_STEP + 5], [True, False, False]), **values
    )
    (warning,) = outcome.warnings
    assert "in 2 places, the first at (10." in warning and "Non-Linear Four-Point" in warning
    square, folded, _ = splines_of(outcome.geometry, "subdiv_folded")
    back = np.diff(splines_of(outcome.geometry)[1][:, 0]) < 0
    assert not square.any() and back.sum() > 1
    assert (folded != (np.append(back, False) | np.append(False, back))).sum() <= 2


@pytest.mark.parametrize("method", [CUT, NONLINEAR], ids=lambda method: method.name)
def test_the_remedies_do_not_double_back(method):
    outcome = run(method, curves_of([SHORT_STEP], [False]), levels=5)
    assert (np.diff(outcome.geometry.positions[:, 0]) > 0).all()
    assert not outcome.warnings and "subdiv_folded" not in outcome.geometry.attributes


@pytest.mark.parametrize("turn", range(6))
@pytest.mark.parametrize("corner", [None, 4])
def test_a_fold_is_found_anywhere_on_a_closed_curve(turn, corner):
    points = np.roll(np.vstack([SHORT_STEP, (18, 9), (2, 9)]), turn, axis=0)
    marks = on_points(np.roll(np.arange(6) == corner, turn))
    outcome = run(TERNARY, curves_of([points], [True], crease_vert=marks), levels=3)
    folded = outcome.geometry.positions[outcome.geometry.attributes["subdiv_folded"].values]
    assert "in 1 place" in outcome.warnings[0] and np.abs(folded - (10.1, 0)).max() < 1


@pytest.mark.parametrize("scheme", SCHEMES, ids=scheme_name)
def test_turns_that_the_input_has_are_no_folds(scheme):
    hairpin, zigzag = (
        [(0, 0), (5, 0), (9, 0), (4, 0.1), (0, 0.2)],
        polygon("alternating", 9) * (0.1, 1, 1),
    )
    for points in (SQUARE, SQUARE[:3], hairpin, zigzag, polygon("smooth", 5)):
        for closed in (False, True)[: 1 + (points is not hairpin and points is not zigzag)]:
            assert not sk.refine_curve(points, scheme, 4, closed=closed).warnings


def test_overhangs_and_loops_at_repeated_points_are_folds():
    for points in ([(0, 0), (9, 0), (9, 0.3), (18, 0.3)], [(0, 0), (9, 0), (9, 0), (18, 1)]):
        assert "doubles back" in sk.refine_curve(points, sk.Ternary(), 3).warnings[0]


def test_a_largest_cut_makes_each_corner_that_of_a_small_square():
    plate = SQUARE * (100, 40)
    result = sk.refine_curve(plate, sk.CornerCut(), 5, closed=True, largest_cut=3)
    small = sk.refine_curve(SQUARE * 6, sk.CornerCut(), 5, closed=True).points
    assert_allclose(result.points, small + (small > 3) * (94, 34), atol=1e-12)
    assert result.apriori_bound is None
    loose = sk.refine_curve(plate, sk.CornerCut(), 3, closed=True, largest_cut=50).points
    assert_allclose(loose, sk.refine_curve(plate, sk.CornerCut(), 3, closed=True).points)


@given(st.integers(0, 999), st.booleans())
def test_no_cut_goes_beyond_the_largest(seed, closed):
    points, random = polygon("noisy", 6, 2, seed) * 5, np.random.default_rng(seed)
    alpha, beta = random.uniform(0.1, 0.4, (2, 5 + closed))
    for scheme in (
        sk.CornerCut(alpha, 1 - beta),
        sk.CornerCut(0.1, 0.6),
        sk.CornerCut.for_circle(4),
    ):
        result = sk.refine_curve(points, scheme, 7, closed=closed, largest_cut=0.2).points
        from_corners = np.linalg.norm(result[:, None] - points, axis=-1).min(axis=1)
        assert 0.18 < from_corners.max() <= 0.2


@pytest.mark.parametrize("closed", [False, True])
def test_cuts_per_level(closed):
    points, cuts = polygon("noisy", 5), [(0.1, 0.9), (1 / 3, 0.5), *[(0.2, 0.75)] * 40]
    scheme = sk.CornerCut(lambda k, n: cuts[k][0], lambda k, n: cuts[k][1])
    wanted = sk.refine_curve(points, scheme, 4, closed=closed)
    values = {"levels": 4, "alpha": 0.2, "level_cuts": "0.1 0.9; 1/3, 0.5;"}
    for alpha in ("", "cut"):
        curves = curves_of([points], [closed], cut=on_points(np.full(5, 0.2)))
        outcome = run(CUT, curves, alpha_attribute=alpha, **values)
        assert_allclose(outcome.geometry.positions, wanted.points, atol=1e-14)
        assert (true_distances(points, scheme, wanted, closed, 8) <= outcome.bound).all()
        assert outcome.facts["mu"] == pytest.approx(5 / 6)
    for text, message in (
        ("0.3", "level 1 are 0.3"),
        ("0.1 0.9; 0.6 0.4", "level 2"),
        ("a", "'a'"),
    ):
        with pytest.raises(sk.RefineError, match=message):
            run(CUT, curves, level_cuts=text)


def test_curvature_of_a_circle_and_a_parabola():
    circle = sk.refine_curve(SQUARE * 4, sk.CornerCut.for_circle(4), 8, closed=True)
    assert_allclose(circle.curvature, 1 / 2, rtol=1e-4)
    x = np.array([-1, -0.8, -0.2, 0.1, 0.9, 1.2])
    curves = curves_of([np.column_stack([x, x**2]), SQUARE[:2], SQUARE[:1]], [False] * 3)
    result = run(NONLINEAR, curves, levels=9, rho=3, curvature=True).geometry
    parabola, line, point = splines_of(result, "subdiv_curvature")
    assert_allclose(parabola, 2 / (1 + 4 * splines_of(result)[0][:, 0] ** 2) ** 1.5, rtol=2e-3)
    assert not line.any() and not point.any()


def area(points):
    return (points[:, 0] @ np.roll(points[:, 1], -1) - points[:, 1] @ np.roll(points[:, 0], -1)) / 2


@every_method
def test_a_shared_border_is_named(method):
    for neighbour in (RIGHT, SQUARE * (1, 0.4) + (-1, 0.3)):
        warnings = run(method, curves_of([LEFT, neighbour], [True, True])).warnings
        assert "share a border" in warnings[0] and "Weld Borders" in warnings[0]
    for apart in (SQUARE + (1.001, 0), SQUARE + 1, SQUARE):
        assert not run(method, curves_of([SQUARE, apart], [True, True])).warnings


@pytest.mark.parametrize(
    "method, values",
    [
        (CUT, {"alpha": 0.1, "beta": 0.6}),
        (NONLINEAR, {}),
        (NONLINEAR, {"knots": "chord"}),
        (TERNARY, {}),
    ],
)
@pytest.mark.parametrize("ask", [{"levels": 2}, {"tolerance": 1e-3, "adaptive": True}])
@pytest.mark.parametrize("way", [1, -1])
def test_a_welded_border_is_refined_once(method, values, ask, way):
    right, values = np.roll(RIGHT[::way], 3, axis=0) + 1e-8, {**values, **ask}
    radius = on_points(np.repeat([1.0, 2.0], 6))
    material = Attribute("CURVE", np.array([3, 4]), Carry.INHERIT)
    curves = curves_of([LEFT, right], [True, True], radius=radius, material_index=material)
    outcome = run(method, curves, weld=True, **values)
    alone = run(method, curves_of([BORDER], [False]), **values)
    for index, (outline, before) in enumerate(
        zip(splines_of(outcome.geometry), (LEFT, right), strict=True)
    ):
        gaps = np.linalg.norm(alone.geometry.positions[:, None] - outline, axis=-1)
        assert gaps.min(axis=1).max() == 0
        assert len({*(np.diff(gaps.argmin(axis=1)) % len(outline))}) == 1
        assert len({*map(tuple, outline)}) == len(outline) and area(outline) * area(before) > 0
        assert (splines_of(outcome.geometry, "radius")[index] == index + 1).all()
        bounds = outcome.bound[outcome.geometry.offsets[index] + gaps.argmin(axis=1)]
        assert (bounds >= 0.9 * alone.bound).all()
    assert outcome.geometry.attributes["material_index"].values.tolist() == [3, 4]
    assert outcome.geometry.cyclic.all() and not outcome.warnings


@every_method
def test_welded_bricks_tile_their_wall(method):
    """The long brick has no points where the two short ones meet it."""
    bricks = [SQUARE * (3, 1), SQUARE + (0.5, 1), (SQUARE + (1.5, 1))[[3, 2, 1, 0, 3]]]
    curves = curves_of(bricks, [True] * 3)
    outlines = splines_of(run(method, curves, weld=True, levels=3).geometry)
    seam = np.linspace((0.5, 1), (2.5, 1), 21)
    for outline, part in zip(outlines, (seam, seam[:11], seam[10:]), strict=True):
        assert distances_to(part, outline, True).max() < 1e-12
    assert outlines[1][:, 0].max() == outlines[2][:, 0].min() == 1.5
    analysis = method.refiner().analyse(curves, method.settings(weld=True))
    assert analysis.costs[3].size == sum(map(len, outlines))
    assert {4, 5, 6} <= {*analysis.rough_points.tolist()}


@every_method
def test_an_island_stays_in_its_hole_and_shares_its_corner_marks(method):
    ring = polygon("smooth", 7, 2)
    for marked in (None, 9):
        marks = on_points(np.arange(14) == marked)
        curves = curves_of([ring, np.roll(ring[::-1], 2, axis=0)], [True, True], crease_vert=marks)
        hole, island = splines_of(run(method, curves, weld=True, levels=2).geometry)
        alone = sk.refine_curve(ring, method.scheme(), 2, closed=True, corners=marked and [6])
        assert_array_equal(hole, alone.points)
        assert {*map(tuple, hole)} == {*map(tuple, island)}
        assert area(island) == pytest.approx(-area(hole))


def test_welded_loops_of_a_mesh_keep_their_edge_values():
    edges = np.array([(i + own, i + (own + 1) % 6) for i in (0, 6) for own in range(6)])
    numbers = {"edge": Attribute("EDGE", np.arange(12), Carry.INHERIT)}
    mesh = MeshData(np.vstack([LEFT, RIGHT]), edges=edges, attributes=numbers)
    result = run(TERNARY, mesh, weld=True, levels=1).geometry
    ends = result.positions[result.edges]
    for edge, (start, end) in enumerate(mesh.positions[edges]):
        own = ends[result.attributes["edge"].values == edge].reshape(-1, 2)
        assert len(own) == 6 and {tuple(start), tuple(end)} <= {*map(tuple, own)}


@every_method
def test_welding_any_walks_on_a_lattice(method):
    """They repeat points, turn round, cross and end on one another."""
    for seed in range(30):
        random = np.random.default_rng(seed)
        walks = [random.integers(0, 3, (count, 2)) for count in random.integers(1, 7, 4)]
        walks.append(walks[0][::-1])
        cyclic = (random.random(4) < 0.5)[[0, 1, 2, 3, 0]]
        ask = {"tolerance": 0.01, "adaptive": True} if seed % 2 else {"levels": 2}
        outcome = run(method, curves_of(walks, cyclic), weld=True, curvature=True, **ask)
        results = splines_of(outcome.geometry)
        assert np.isfinite(outcome.bound).all() and len(results) == 5
        assert {*map(tuple, results[0])} == {*map(tuple, results[4])}
        for walk, result, closed in zip(walks, results, cyclic, strict=True):
            assert closed or np.array_equal(result[[0, -1]], walk[[0, -1]])
