import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from point_shapes import delaunay, directions, doughnut, franke, halton, lifted, true_distance
from scipy.spatial import ConvexHull

import subdivkit as sk
from subdivkit.kernels.geometry import MeshData
from subdivkit.kernels.scattered.improve import twins
from subdivkit.kernels.scattered.triangulation import PlaneMesh, triangulated
from subdivkit.kernels.schemes.registry import METHODS

METHOD = METHODS["scattered_surface"]
CUBE = np.array([[x, y, z] for x in (-1.0, 1) for y in (-1, 1) for z in (-1, 1)])


def in_plane(places, lines):
    return PlaneMesh(delaunay(places))


def triangles_of(points, **options):
    values = METHOD.settings(**options).values
    return triangulated(MeshData(points), values, in_plane).corner_verts.reshape(-1, 3)


def refined(points, **options):
    settings = METHOD.settings(**options)
    mesh = triangulated(MeshData(points), settings.values, in_plane)
    return METHOD.refiner().refine(mesh, settings)


def areas(points, triangles):
    return np.linalg.det(np.diff(points[triangles, :2], axis=1)) / 2


def bumpy(count, seed=0):
    way = directions(count, seed)
    return way * (1 + 0.25 * np.sin(4 * way[:, :1]) * np.cos(3 * way[:, 1:2]))


@given(st.integers(0, 999), st.integers(3, 300))
def test_dropping_slivers_keeps_a_disc_with_every_point(seed, count):
    points = lifted(np.random.default_rng(seed).random((count, 2)), franke)
    triangles = triangles_of(points, drop_slivers=True, shape="heights")
    rim = triangles.ravel()[twins(triangles) < 0]
    assert len(np.unique(triangles)) == count
    assert len(np.unique(rim)) == len(rim) == 2 * count - 2 - len(triangles)


def test_dropping_slivers_removes_the_error_along_the_outline():
    points = lifted(halton(1600), franke)
    whole, trimmed = (
        refined(points, drop_slivers=drop).geometry.positions for drop in (False, True)
    )
    assert abs(trimmed[:, 2] - franke(*trimmed[:, :2].T)).max() < 2e-3
    assert abs(whole[:, 2] - franke(*whole[:, :2].T)).max() > 2e-2


def test_a_large_cloud_tells_noise_from_layers():
    random, values = np.random.default_rng(0), METHOD.settings().values
    ground = lifted(random.random((31_000, 2)), franke)
    ground[:, 2] += random.normal(0, 0.005, len(ground))
    ground, ball = (
        triangulated(MeshData(points), values, in_plane) for points in (ground, bumpy(31_000))
    )
    assert (ground.closed, ground.warnings, ball.closed) == (False, (), True)


@pytest.mark.parametrize("closed", [False, True])
def test_flips_even_out_valences(closed):
    points = (
        directions(1000) if closed else lifted(np.random.default_rng(0).random((1000, 2)), franke)
    )
    before, after = triangles_of(points), triangles_of(points, flip_edges=True)

    def odd(triangles):
        valence = np.bincount(triangles.ravel())
        valence[triangles.ravel()[twins(triangles) < 0]] = 6
        return ((valence < 5) | (valence > 8)).sum()

    assert odd(after) < odd(before) / 2
    if closed:
        assert np.linalg.det(points[after]).min() > 0
        assert twins(after).min() == 0
    else:
        assert areas(points, after).min() > 0
        assert areas(points, after).sum() == pytest.approx(ConvexHull(points[:, :2]).volume)


@pytest.mark.parametrize(
    "points",
    [
        CUBE,
        directions(40),
        directions(500) * [10, 1, 0.2] + 1e4,
        bumpy(600),
        directions(300) * 1e-6,
    ],
)
def test_closed_clouds_are_recognised(points):
    triangles = triangles_of(points)
    assert (len(triangles), twins(triangles).min()) == (2 * len(points) - 4, 0)
    assert np.linalg.det((points - points.mean(axis=0))[triangles]).sum() > 0
    outcome = refined(points)
    assert (outcome.facts["as"], outcome.warnings) == ("closed", [])
    assert (outcome.geometry.positions[: len(points)] == points).all()


@pytest.mark.parametrize(("count", "error"), [(60, 1e-2), (1000, 5e-5)])
def test_an_ellipsoid_stays_one(count, error):
    axes = np.array([3, 1, 2])
    outcome = refined(directions(count) * axes, limit_normals=True)
    points = outcome.geometry.positions
    assert abs(np.linalg.norm(points / axes, axis=1) - 1).max() < error
    normals = points / axes**2 / np.linalg.norm(points / axes**2, axis=1, keepdims=True)
    assert abs(outcome.geometry.attributes["custom_normal"].values - normals).max() < 30 * error


def test_a_closed_surface_has_no_visible_kinks():
    points, turns = bumpy(300), []
    for level in (4, 5):
        mesh = refined(points, levels=level, shape="closed", bounds=False).geometry
        sides = np.diff(mesh.positions[mesh.corner_verts.reshape(-1, 3)], axis=1)
        normals = np.cross(sides[:, 0], sides[:, 1])
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        pairs = normals[np.argsort(mesh.corner_edges) // 3].reshape(-1, 2, 3)
        turns.append(np.quantile(np.linalg.norm(pairs[:, 0] - pairs[:, 1], axis=1), 0.9999))
    assert turns[1] < 0.6 * turns[0]


@given(st.integers(0, 999), st.integers(4, 60), st.integers(0, 2))
def test_closed_bounds_are_never_too_small(seed, count, level):
    meshes = [
        refined(directions(count, seed), levels=k, shape="closed") for k in (level, level + 3)
    ]
    arrays = [(m.geometry.positions, m.geometry.corner_verts.reshape(-1, 3)) for m in meshes]
    distance = true_distance(*arrays[0], *arrays[1])
    assert (meshes[0].bound >= distance).all()
    assert meshes[0].bound.max() < 3 * distance.max()


def test_near_repeats_with_noise_leave_a_ball_round():
    again = directions(50) + np.random.default_rng(1).normal(0, 1e-3, (50, 3))
    outcome = refined(np.vstack([directions(200), again]), shape="closed")
    assert abs(np.linalg.norm(outcome.geometry.positions, axis=1) - 1).max() < 0.02


def test_limit_normals_of_heights():
    outcome = refined(lifted(halton(40), lambda x, y: x**3 - x * y), limit_normals=True)
    x, y, _ = outcome.geometry.positions.T
    expected = np.column_stack([y - 3 * x * x, x, np.ones_like(x)])
    expected /= np.linalg.norm(expected, axis=1, keepdims=True)
    assert outcome.geometry.attributes["custom_normal"].values == pytest.approx(expected, abs=1e-8)


@given(st.integers(0, 999), st.integers(5, 80))
def test_rough_ground_is_not_taken_for_a_closed_shape(seed, count):
    points = np.random.default_rng(seed).random((count, 3))
    assert len(triangles_of(points)) < 2 * count - 4


def test_other_shapes_get_a_clear_message():
    with pytest.raises(sk.RefineError, match="not star-shaped"):
        triangles_of(doughnut(1000), shape="closed")
    assert "not clearly star-shaped" in refined(doughnut(1000)).warnings[0]
    with pytest.raises(sk.RefineError, match="same x and y.*not star-shaped"):
        triangles_of(np.concatenate([doughnut(500), doughnut(500) * [1, 1, -1]]))
    with pytest.raises(sk.RefineError, match="one plane"):
        triangles_of(lifted(halton(20), lambda x, y: x + y), shape="closed")
    with pytest.raises(sk.RefineError, match="star-shaped"):
        triangles_of(np.vstack([CUBE, [0, 0, 0]]), shape="closed")


def test_analysis():
    settings = METHOD.settings()
    mesh = triangulated(MeshData(lifted(halton(40), franke)), settings.values, in_plane)
    analysis = METHOD.refiner().analyse(mesh, settings)
    assert analysis.costs[2].size == 16 * mesh.face_count
    assert (analysis.in_proved_range, len(analysis.rough_points)) == (True, 0)
