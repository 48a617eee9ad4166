"""Badly spread, noisy and repeated points, and breaklines, through the array API."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from point_shapes import cubic, delaunay, franke, halton, lifted, true_distance
from scipy.interpolate import CloughTocher2DInterpolator

import subdivkit as sk
from benchmarks.surveys import GROUNDS, SURVEYS, overshoot, surveyed

SEEDS = st.integers(0, 999)


def measured(kind, ground, seed, noise=0.01):
    points = surveyed(kind, ground, seed, noise)
    return points, delaunay(points[:, :2])


def grid(count):
    """Points of the unit square, and triangles that keep its rows and columns."""
    places = np.stack(np.meshgrid(*[np.linspace(0, 1, count)] * 2), -1).reshape(-1, 2)
    return places, delaunay(places @ [[1, 0], [0.01, 1]])


@pytest.mark.parametrize("kind", SURVEYS)
@pytest.mark.parametrize("ground", GROUNDS)
def test_overshoot_is_no_more_than_scipys(kind, ground):
    for seed in range(8):
        points, triangles = measured(kind, ground, seed, (0.01, 0.001)[seed % 2])
        result = sk.interpolate_heights(points, triangles, 3, bounds=False)
        peer = CloughTocher2DInterpolator(points[:, :2], points[:, 2])(result.vertices[:, :2])
        assert overshoot(result.vertices[:, 2], points) <= min(
            overshoot(peer, points) + 1e-12, 0.15
        )
        assert (result.vertices[: len(points)] == points).all()
        assert result.warnings == []


@given(st.sampled_from(SURVEYS), st.sampled_from(["cubic", "linear"]), SEEDS)
def test_overshoot_is_within_a_quarter_of_the_range(kind, precision, seed):
    points, triangles = measured(kind, "bed", seed)
    result = sk.interpolate_heights(points, triangles, 3, precision=precision, bounds=False)
    assert overshoot(result.vertices[:, 2], points) < 0.25


@given(st.sampled_from(["cliff", "spike", "noise", "a few near repeats"]), SEEDS)
def test_rough_heights_on_well_spread_points_are_not_taken_for_smooth(kind, seed):
    random = np.random.default_rng(seed)
    places = random.random((300, 2))
    if kind == "a few near repeats":
        places[:6] = places[6:12] + random.normal(0, 1e-4, (6, 2))
    heights = {
        "cliff": places @ [1, 0.3] > 0.6,
        "spike": np.arange(300) == 0,
        "noise": random.random(300),
    }.get(kind, franke(*places.T) + random.uniform(-0.01, 0.01, 300))
    points = np.column_stack([places, heights])
    result = sk.interpolate_heights(points, delaunay(places), 3, bounds=False)
    assert overshoot(result.vertices[:, 2], points) < 0.25


@pytest.mark.parametrize("kind", ["tracks", "crossing tracks", "rings", "near repeats"])
def test_a_noisy_slope_gets_no_waves(kind):
    """Waves inside the range of all heights, which no overshoot shows."""
    x, y, z = sk.interpolate_heights(*measured(kind, "slope", 0), 3).vertices.T
    assert np.sqrt(np.mean((z - GROUNDS["slope"](x, y)) ** 2)) < 0.01


def test_the_ground_between_tracks_is_not_pleated():
    points, triangles = measured("tracks", "hill", 0)
    result = sk.interpolate_heights(points, triangles, 3, bounds=False)
    peer = result.vertices.copy()
    peer[:, 2] = CloughTocher2DInterpolator(points[:, :2], points[:, 2])(peer[:, :2])
    # Slopes are taken along the edges that run with the tracks.
    x, y, _ = result.vertices[result.edges].mean(axis=1).T
    errors = []
    for vertices in (result.vertices, peer):
        away = vertices[:, 2] - GROUNDS["hill"](*vertices[:, :2].T)
        dx, dy, _ = np.diff(vertices[result.edges], axis=1)[:, 0].T
        chosen = (abs(dx) > abs(dy)) & (abs(x - 0.5) < 0.4) & (abs(y - 0.5) < 0.4)
        errors.append(np.std(np.diff(away[result.edges])[chosen, 0] / dx[chosen]))
    assert errors[0] < 0.6 * errors[1]


def test_eight_symmetric_points_fit_a_quadratic_that_is_not_believed():
    banks = [(x, side * y, 2) for x, y in ((0, 5), (5, 1), (10, 5)) for side in (1, -1)]
    points = np.array([(0, 0, 0), (10, 0, 0), *banks], float)
    result = sk.interpolate_heights(points, delaunay(points[:, :2]), 3)
    assert overshoot(result.vertices[:, 2], points) < 0.25


def test_four_level_lines_fit_a_cubic_that_is_not_believed():
    points = np.array([(x, y, z) for z, y in enumerate((0, 0.5, 1, 30)) for x in range(12)], float)
    result = sk.interpolate_heights(points, delaunay(points[:, :2]), 3)
    assert overshoot(result.vertices[:, 2], points) < 0.25


@given(st.sampled_from(SURVEYS), st.sampled_from(list(GROUNDS)), st.booleans(), SEEDS)
def test_staying_in_range(kind, ground, linear, seed):
    points, triangles = measured(kind, ground, seed)
    precision = "linear" if linear else "cubic"
    result = sk.interpolate_heights(points, triangles, 3, precision=precision, stay_in_range=True)
    heights = result.vertices[result.faces, 2].reshape(len(triangles), -1)
    for sign in (1, -1):
        nearby = sign * points[:, 2]
        np.maximum.at(nearby, triangles, (sign * points[triangles, 2]).max(axis=1)[:, None])
        assert ((sign * heights).max(axis=1) <= nearby[triangles].max(axis=1) + 1e-12).all()
    assert overshoot(heights, points) == 0


def test_staying_in_range_keeps_ramps_and_terraces():
    places, triangles = grid(9)
    ramp = sk.interpolate_heights(lifted(places, lambda x, y: x / 3), triangles, stay_in_range=True)
    assert ramp.vertices[:, 2] == pytest.approx(ramp.vertices[:, 0] / 3, abs=1e-12)
    points = lifted(places, lambda x, y: 0.1 * (x > 0.55))
    x, _, z = sk.interpolate_heights(points, triangles, 3, stay_in_range=True).vertices.T
    assert z[x <= 0.5] == pytest.approx(0, abs=1e-5)
    assert z[x >= 0.625] == pytest.approx(0.1, abs=1e-5)
    assert z[x == 0.5625] == pytest.approx(0.05, abs=0.01)


@given(st.sampled_from(SURVEYS), st.booleans(), st.booleans(), st.integers(0, 2), SEEDS)
def test_bounds_hold(kind, stay_in_range, with_lines, level, seed):
    points, triangles = measured(kind, "hill", seed)
    options = {"stay_in_range": stay_in_range, "breaklines": triangles[: 60 * with_lines, :2]}
    result = sk.interpolate_heights(points, triangles, level, **options)
    deep = sk.interpolate_heights(points, triangles, level + 3, bounds=False, **options)
    distance = true_distance(result.vertices, result.faces, deep.vertices, deep.faces)
    assert (result.bound >= distance).all()
    assert result.proved.all()


def test_large_overshoot_is_reported():
    turns = np.linspace(0, 2 * np.pi, 12, endpoint=False)
    places = np.array([(r * np.cos(a + r), r * np.sin(a + r)) for r in (2, 3, 4) for a in turns])
    points, triangles = lifted(places, lambda x, y: -x * x - y * y), delaunay(places)
    [warning] = sk.interpolate_heights(points, triangles).warnings
    assert "from -16 to -4. Turn on Stay in Range" in warning
    assert sk.interpolate_heights(points, triangles, stay_in_range=True).warnings == []
    result = sk.interpolate_heights(points, triangles, precision="none", stay_in_range=True)
    assert any("Stay in Range had no effect" in warning for warning in result.warnings)


@pytest.mark.parametrize("precision", ["cubic", "none"])
def test_near_points_on_the_boundary_are_no_seam(precision):
    points = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [1, 1, 1], [1 - 1e-9, 1 + 1e-9, 1]])
    triangles = [[0, 1, 3], [0, 3, 4], [0, 4, 2]]
    assert any("Weld" in text for text in sk.refine_mesh(points, triangles, sk.TenPoint()).warnings)
    result = sk.interpolate_heights(points, triangles, precision=precision)
    assert not any("Weld" in text for text in result.warnings)


def test_advice_names_only_options_of_this_method():
    points, triangles = measured("clusters", "hill", 0)
    warnings = sk.interpolate_heights(points, triangles, precision="none", bounds=False).warnings
    assert warnings[0].startswith("Faces have folded")
    assert warnings[0].endswith("Set Precision to Cubic or Linear.")


@pytest.mark.parametrize(("repeats", "shift"), [("mean", 1 / 3), ("min", -1), ("max", 2)])
def test_repeats(repeats, shift):
    points = lifted(halton(40), cubic)
    triangles = delaunay(points[:, :2])
    thrice = np.concatenate([points, points + [0, 0, 2], points - [0, 0, 1]])
    x, y, z = sk.interpolate_heights(thrice, triangles + 40, repeats=repeats).vertices.T
    assert z == pytest.approx(cubic(x, y) + shift)
    with pytest.raises(sk.RefineError, match="Points 0 and 40 .* Set Repeats to Mean, Min or Max"):
        sk.interpolate_heights(thrice, triangles)


@pytest.mark.parametrize("mixed_winding", [False, True])
def test_each_side_of_a_breakline_is_fitted_by_itself(mixed_winding):
    def valley(x, y):
        return x + abs(y - 0.5) * np.where(y > 0.5, 1 + x * y, 2 - x * x + y)

    places, triangles = grid(9)
    if mixed_winding:
        triangles[::3] = triangles[::3, ::-1]
    points, lines = lifted(places, valley), [(i, i + 1) for i in range(36, 44)]
    x, y, z = sk.interpolate_heights(points, triangles, 3, breaklines=lines).vertices.T
    assert z == pytest.approx(valley(x, y), abs=1e-10)
    x, y, z = sk.interpolate_heights(points, triangles, 3).vertices.T
    assert abs(z - valley(x, y)).max() > 0.01


def test_a_breakline_that_stops_inside_is_sharp_all_the_same():
    places, triangles = grid(9)
    points = lifted(places, lambda x, y: abs(y - 0.5))
    x, y, z = sk.interpolate_heights(points, triangles, 5, breaklines=[(40, 41)]).vertices.T
    beside = (x == 0.5625) & (abs(y - 0.5) == 1 / 256)
    assert z[beside] * 256 == pytest.approx([1, 1], abs=0.1)


def test_breaklines_are_straight_and_leave_no_gap():
    points = lifted(halton(80), franke)
    triangles = delaunay(points[:, :2])
    lines = triangles[::4, :2]
    # The order decides which side of an edge is asked for its middle.
    for order in (triangles, triangles[::-1]):
        vertices = sk.interpolate_heights(points, order, 1, breaklines=lines).vertices
        middles = points[lines].mean(axis=1)
        assert np.linalg.norm(vertices - middles[:, None], axis=2).min(axis=1).max() < 1e-12
    with pytest.raises(sk.RefineError, match=r"Breakline 1 joins points \[0, 7\]"):
        sk.interpolate_heights(points, triangles, breaklines=[lines[0], (0, 7)])
