import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from point_shapes import cubic, delaunay, franke, halton, lifted, true_distance
from scipy.interpolate import CloughTocher2DInterpolator

import subdivkit as sk


def grid(columns, rows):
    return np.stack(np.meshgrid(np.linspace(0, 1, columns), np.linspace(0, 1, rows)), -1).reshape(
        -1, 2
    )


def places_of(kind, random):
    if kind == "grid":
        return grid(*random.integers(4, 12, 2))
    if kind == "lines":
        return grid(60, 5) + random.normal(0, 1e-4, (300, 2))
    if kind == "clusters":
        return random.random((6, 2)).repeat(12, axis=0) + random.normal(0, 0.02, (72, 2))
    return random.random((random.integers(10, 80), 2))


KINDS = st.sampled_from(["random", "grid", "lines", "clusters"])


@given(KINDS, st.integers(0, 999), st.sampled_from([1, 30]))
def test_cubics_are_reproduced_on_any_triangulation(kind, seed, skew):
    random = np.random.default_rng(seed)
    places = places_of(kind, random)
    # Delaunay triangles of a distorted plane are long and thin in the real one.
    triangles = delaunay(places @ [[skew, 1], [0, 1]])
    flipped = random.random(len(triangles)) < 0.3
    triangles[flipped] = triangles[flipped, ::-1]
    points = lifted(places, cubic)
    result = sk.interpolate_heights(points, triangles, 3, bounds=False)
    assert (result.vertices[: len(points)] == points).all()
    assert abs(result.vertices[:, 2] - cubic(*result.vertices[:, :2].T)).max() < 1e-9


@pytest.mark.parametrize("precision", ["cubic", "linear", "none"])
@pytest.mark.parametrize("count", [3, 4, 7, 50])
def test_planes_are_reproduced(precision, count):
    points = lifted(halton(count), lambda x, y: 3 + 2 * x - y)
    result = sk.interpolate_heights(points, delaunay(points[:, :2]), precision=precision)
    assert result.vertices @ [-2, 1, 1] == pytest.approx(3, abs=1e-12)
    assert (result.vertices[:count] == points).all()


@pytest.mark.parametrize(
    "options",
    [{}, {"vertex_rule": "qu_agarwal"}, {"tension": 0.52}, {"weights": (-0.05, 0.1, 0.01)}],
)
def test_none_is_the_ten_point_scheme(options):
    points = lifted(halton(50), franke)
    triangles = delaunay(points[:, :2])
    ours = sk.interpolate_heights(points, triangles, precision="none", bounds=False, **options)
    plain = sk.refine_mesh(points, triangles, sk.TenPoint(**options), bounds=False)
    assert (ours.vertices == plain.vertices).all()


def errors(count):
    points = lifted(halton(count), franke)
    new = sk.interpolate_heights(points, delaunay(points[:, :2]), 2, bounds=False).vertices[count:]
    new = new[(abs(new[:, :2] - 0.5) < 0.4).all(axis=1)]
    peer = CloughTocher2DInterpolator(points[:, :2], points[:, 2])(new[:, :2])
    return [np.sqrt(np.mean((z - franke(*new[:, :2].T)) ** 2)) for z in (new[:, 2], peer)]


def test_franke():
    (coarse, _), (ours, scipy) = errors(400), errors(1600)
    assert ours < scipy / 5
    assert coarse < 3.7e-4
    assert ours < 1.7e-5
    assert coarse / ours > 12


@pytest.mark.parametrize(("count", "undamped"), [(100, 7.30e-3), (400, 5.82e-4), (1600, 3.03e-5)])
def test_franke_on_random_points(count, undamped):
    """`undamped` is the error of the first release, which believed every fit."""
    found = []
    for seed in range(20, 30):
        points = lifted(np.random.default_rng(seed).random((count, 2)), franke)
        result = sk.interpolate_heights(points, delaunay(points[:, :2]), 2, bounds=False)
        new = result.vertices[count:]
        x, y, z = new[(abs(new[:, :2] - 0.5) < 0.4).all(axis=1)].T
        found.append(np.sqrt(np.mean((z - franke(x, y)) ** 2)))
    assert np.mean(found) < 1.01 * undamped


@pytest.mark.parametrize("precision", ["cubic", "linear"])
def test_the_limit_has_a_tangent_plane(precision):
    """The largest jump of the gradient between faces halves with each level."""
    places = grid(4, 4) + np.random.default_rng(0).uniform(-0.05, 0.05, (16, 2))
    points = np.column_stack([places, np.random.default_rng(1).random(16)])
    jumps = []
    for level in (5, 6):
        result = sk.interpolate_heights(points, delaunay(grid(4, 4)), level, precision=precision)
        sides = np.diff(result.vertices[result.faces], axis=1)
        slopes = np.linalg.solve(sides[..., :2], sides[..., 2:])[:, 0, 0].repeat(3)
        order = np.argsort(result.corner_edges)
        jumps.append(abs(np.diff(slopes[order]))[np.diff(result.corner_edges[order]) == 0].max())
    assert jumps[1] / jumps[0] == pytest.approx(0.5, abs=0.06)


@given(
    KINDS,
    st.sampled_from(["smooth", "noisy", "spiked", "alternating"]),
    st.sampled_from(["cubic", "linear"]),
    st.integers(0, 2),
    st.sampled_from([np.float32, np.float64]),
    st.integers(0, 999),
)
def test_bounds_are_never_too_small(kind, data, precision, level, dtype, seed):
    random = np.random.default_rng(seed)
    places = places_of(kind, random)[:100]
    heights = {
        "smooth": franke(*places.T),
        "noisy": random.random(len(places)),
        "spiked": np.arange(len(places)) == 5,
        "alternating": (-1.0) ** np.arange(len(places)),
    }[data]
    points, triangles = np.column_stack([places, heights]).astype(dtype), delaunay(places)
    result = sk.interpolate_heights(points, triangles, level, precision=precision)
    deep = sk.interpolate_heights(points.astype(float), triangles, level + 3, precision=precision)
    distance = true_distance(result.vertices, result.faces, deep.vertices, deep.faces)
    assert result.vertices.dtype == dtype
    assert (result.bound >= distance).all()
    assert result.proved.all()


@pytest.mark.parametrize("level", [0, 1, 3])
def test_bounds_are_tight(level):
    points = lifted(halton(100), franke)
    result, deep = (
        sk.interpolate_heights(points, delaunay(points[:, :2]), k) for k in (level, level + 2)
    )
    distance = true_distance(result.vertices, result.faces, deep.vertices, deep.faces)
    assert result.bound.max() < 3 * distance.max()
    assert np.median(result.bound / distance) < 3


def test_tolerance():
    points = lifted(halton(100), franke)
    triangles = delaunay(points[:, :2])
    result = sk.interpolate_heights(points, triangles, tolerance=1e-3)
    lower = sk.interpolate_heights(points, triangles, result.levels - 1)
    assert result.bound.max() <= 1e-3 < lower.bound.max()
    with pytest.raises(sk.RefineError, match="cannot be met"):
        sk.interpolate_heights(points, triangles, tolerance=1e-12)


@pytest.mark.parametrize(("scale", "shift"), [(100, [4e5, 5e6, 900]), (1e-6, 0), (1e9, 0)])
def test_survey_coordinates_keep_their_precision(scale, shift):
    points = lifted(halton(200), franke)
    triangles = delaunay(points[:, :2])
    moved = sk.interpolate_heights(points * scale + shift, triangles).vertices
    assert (
        abs((moved - shift) / scale - sk.interpolate_heights(points, triangles).vertices).max()
        < 1e-9
    )


def test_threads_do_not_change_the_result(monkeypatch):
    points = lifted(halton(3000), franke)

    def arrays(threads):
        monkeypatch.setattr("subdivkit.kernels.runtime.threads.thread_count", lambda: threads)
        result = sk.interpolate_heights(points, delaunay(points[:, :2]))
        return result.vertices, result.bound

    assert all(map(np.array_equal, arrays(1), arrays(3)))


def test_equal_repeats_are_merged():
    points = lifted(halton(30), franke)
    triangles = delaunay(points[:, :2])
    plain = sk.interpolate_heights(points, triangles)
    triangles[np.flatnonzero((triangles == 7).any(axis=1))[0]] += 30
    merged = sk.interpolate_heights(np.concatenate([points, points]), triangles)
    assert merged.vertices[merged.faces] == pytest.approx(plain.vertices[plain.faces])
    assert merged.warnings == []
    assert "point 30" in sk.interpolate_heights([*points, [2, 2, 2]], triangles % 30).warnings[0]


def test_flat_triangles_and_a_wheel_stay_finite():
    turn = np.linspace(0, 2 * np.pi, 500, endpoint=False)
    wheel = lifted(np.vstack([np.column_stack([np.cos(turn), np.sin(turn)]), [0, 0]]), cubic)
    spokes = [[i, (i + 1) % 500, 500] for i in range(500)]
    assert abs(sk.interpolate_heights(wheel, spokes, 1).vertices).max() < 10
    points = lifted(grid(5, 5), cubic)
    result = sk.interpolate_heights(points, [*delaunay(points[:, :2]), [0, 2, 1]])
    assert result.vertices[:, 2] == pytest.approx(cubic(*result.vertices[:, :2].T))


POINTS = lifted(grid(2, 2), cubic)


@pytest.mark.parametrize(
    ("points", "triangles", "options", "message"),
    [
        ([*POINTS, [1, 0, 5]], [[0, 1, 2]], {}, r"Points 1 and 4 .*\(1.0, 0.0\).* 3.0 and 5.0"),
        ([[i / 10, 1e6 + i / 7, i * i] for i in range(5)], [[0, 1, 2]], {}, "on one line"),
        (POINTS[:2], [[0, 1, 1]], {}, "at least 3"),
        (POINTS * np.nan, [[0, 1, 2]], {}, "NaN"),
        (POINTS[:, :2], [[0, 1, 2]], {}, "shape"),
        (POINTS, [[0, 1, 4]], {}, "Triangle 0 refers to point 4"),
        (POINTS, [[0, 1, 2, 3]], {}, "rows of 3"),
        (POINTS, [], {}, "rows of 3"),
        (POINTS, [[0, 1, 2]], {"precision": "quartic"}, "'cubic', 'linear', 'none'"),
        (POINTS, [[0, 1, 2]], {"vertex_rule": "qu_agarwal"}, 'Give precision="none"'),
        (POINTS, [[0, 1, 2]], {"repeats": "first"}, "'mean', 'min', 'max'"),
        (POINTS, [[0, 1, 2]], {"breaklines": [[0, 9]]}, "Breakline 0 refers"),
        (POINTS, [[0, 1, 2]], {"levels": 20}, "over the limit"),
    ],
)
def test_bad_input(points, triangles, options, message):
    with pytest.raises(sk.RefineError, match=message):
        sk.interpolate_heights(points, triangles, **options)


def test_sampling_error():
    assert sk.sampling_error(0.1, 3) == pytest.approx(2 * 16 * 7**4 * 3 / 24 * 1e-4)
    assert sk.sampling_error(0.1, 3, "linear") == pytest.approx(2 * 4 * 49 * 3 / 2 * 1e-2)
    expected = 2 * 4 * 49 * 3 / 24 * 1e-2 + 2 * 7 * 5 * 0.1
    assert sk.sampling_error(0.1, 3, "none", slope=5) == pytest.approx(expected)
    points = lifted(grid(11, 11), lambda x, y: np.sin(x + y))
    vertices = sk.interpolate_heights(points, delaunay(points[:, :2])).vertices
    assert abs(vertices[:, 2] - np.sin(vertices[:, :2].sum(1))).max() < sk.sampling_error(0.1, 1)
    for bad in ((-1, 1), (1, np.nan), (1, 1, "none")):
        with pytest.raises(sk.RefineError):
            sk.sampling_error(*bad)
