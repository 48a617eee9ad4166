"""Each weight of the patches, against what defines it. Quick without numba too."""

import numpy as np
import pytest
from point_shapes import cubic, delaunay, directions, halton, lifted
from scipy.spatial import ConvexHull

from subdivkit.kernels.masks.cubics import evaluate, ordinates
from subdivkit.kernels.runtime.jit import kernel
from subdivkit.kernels.scattered.heights import height_net
from subdivkit.kernels.scattered.improve import side_keys
from subdivkit.kernels.scattered.least_squares import CUBIC_TERMS
from subdivkit.kernels.scattered.neighbours import sectors_of
from subdivkit.kernels.scattered.stars import made_round, star_nets

RANDOM = np.random.default_rng(0)
CORNERS = np.eye(3)
INSIDE = RANDOM.dirichlet([1, 1, 1], 12)
evaluated = kernel(lambda net, cell, a, b, c: evaluate(net, cell, (a, b, c)))


def sample(net, cell, at):
    return np.array(evaluated(net, cell, *at))


def sectors(triangles):
    edges, side_edges = np.unique(side_keys(triangles), return_inverse=True)
    return sectors_of(triangles, side_edges, np.zeros(len(edges), bool), triangles.max() + 1)


def shared_edges(triangles, along):
    """The same place on an inner edge, as (triangle, weights) from both its sides."""
    twin = sectors(triangles).twin
    for side in np.flatnonzero(twin > np.arange(len(twin))):
        yield [
            (s // 3, (1 - t) * CORNERS[s % 3] + t * CORNERS[(s + 1) % 3])
            for s, t in ((side, along), (twin[side], 1 - along))
        ]


def test_a_patch_has_its_twelve_data_and_one_tangent_plane():
    values, leaving, arriving, rises = data = RANDOM.normal(size=(4, 1, 3))
    net = ordinates(*data)
    for k in range(3):
        start, stop = CORNERS[k], CORNERS[(k + 1) % 3]
        middle = (start + stop) / 2
        assert sample(net, 0, start)[0] == pytest.approx(values[0, k])
        assert sample(net, 0, start)[1:] @ (stop - start)[1:] == pytest.approx(leaving[0, k])
        assert sample(net, 0, stop)[1:] @ (stop - start)[1:] == pytest.approx(arriving[0, k])
        assert sample(net, 0, middle)[1:] @ (1 / 3 - middle)[1:] == pytest.approx(rises[0, k])
        across = 1e-9 * (stop - CORNERS[k - 1])
        for share in (0.2, 0.6, 0.99):
            at = start + share * (1 / 3 - start)
            assert sample(net, 0, at + across) == pytest.approx(sample(net, 0, at - across), 1e-5)
    for at in INSIDE:
        steps = 1e-7 * (CORNERS[1:] - CORNERS[0])
        slopes = [(sample(net, 0, at + s) - sample(net, 0, at - s))[0] / 2e-7 for s in steps]
        assert sample(net, 0, at)[1:] == pytest.approx(slopes, abs=1e-6)


def test_heights_reproduce_a_cubic():
    points = lifted(halton(16), cubic)
    triangles = delaunay(points[:, :2])
    net = height_net(points, sectors(triangles), CUBIC_TERMS, False)
    for cell, corners in enumerate(points[triangles, :2]):
        found = [sample(net, cell, at)[0] for at in INSIDE]
        assert found == pytest.approx(cubic(*(INSIDE @ corners).T), abs=1e-11)


@pytest.mark.parametrize("stay_in_range", [False, True])
def test_patches_of_heights_join_smoothly(stay_in_range):
    random = np.random.default_rng(1)
    places = np.array([(i + j / 2, 0.9 * j) for i in range(5) for j in range(5)])
    triangles = delaunay(places)
    points = np.column_stack([places + random.uniform(-0.1, 0.1, (25, 2)), random.random(25)])
    triangles = triangles[np.linalg.det(np.diff(places[triangles], axis=1)) > 0.1]
    net = height_net(points, sectors(triangles), CUBIC_TERMS, stay_in_range)
    sides = points[triangles[:, 1:], :2] - points[triangles[:, :1], :2]
    for pair in shared_edges(triangles, 0.3):
        one, other = (np.linalg.solve(sides[t], sample(net, t, at)[1:]) for t, at in pair)
        assert one == pytest.approx(other, abs=2e-3 if stay_in_range else 5e-4)


def test_ordinates_that_stay_in_range_do():
    points = lifted(halton(60), lambda x, y: np.random.default_rng(0).random(60) ** 6)
    triangles = delaunay(points[:, :2])
    net = height_net(points, sectors(triangles), CUBIC_TERMS, True)
    for sign in (1, -1):
        nearby = sign * points[:, 2]
        np.maximum.at(nearby, triangles, nearby[triangles].max(axis=1)[:, None])
        for beside_corner in (net[..., 1], np.roll(net[..., 2], 1, axis=1)):
            assert (sign * beside_corner <= nearby[triangles] + 1e-14).all()
        assert ((sign * net).max(axis=(1, 2)) <= nearby[triangles].max(axis=1) + 1e-14).all()


def star(count, radius):
    ways = directions(count // 2)
    ways = np.vstack([ways, -ways])
    triangles = ConvexHull(ways).simplices
    flipped = np.linalg.det(ways[triangles]) < 0
    triangles[flipped] = triangles[flipped, ::-1]
    points = ways * radius(*ways.T)[:, None]
    nets = star_nets(points, triangles, sectors(triangles).neighbours, CUBIC_TERMS)
    return triangles, lambda cell, at: np.array([sample(net, cell, at) for net in nets]).T


def lobed(x, y, z):
    return 1 + 0.5 * x * y * z + 0.3 * x**3 + 0.2 * y


def test_patches_of_a_star_share_their_tangent_planes_at_ends_and_middles():
    triangles, surface = star(40, lobed)
    for along in (0, 0.5):
        for pair in shared_edges(triangles, along):
            one, other = (np.cross(*surface(*side)[1:]) for side in pair)
            assert one / np.linalg.norm(one) == pytest.approx(other / np.linalg.norm(other))


@pytest.mark.parametrize(("radius", "error"), [(lambda x, y, z: 1 + 0 * x, 7e-7), (lobed, 1.7e-4)])
def test_a_star_follows_its_radius(radius, error):
    triangles, surface = star(300, radius)
    points = np.array([surface(cell, at)[0] for cell in range(len(triangles)) for at in INSIDE[:3]])
    lengths = np.linalg.norm(points, axis=1)
    assert abs(lengths - radius(*points.T / lengths)).mean() < error


def test_a_star_has_the_slope_of_its_radius_across_the_middles_of_edges():
    def inside(point):
        length = np.linalg.norm(point)
        return length - lobed(*point / length)

    triangles, surface = star(600, lobed)
    errors = []
    for (cell, at), _ in shared_edges(triangles, 0.5):
        point, *tangents = surface(cell, at)
        normal = np.array([inside(point + step) - inside(point - step) for step in 1e-6 * CORNERS])
        side = np.subtract(*CORNERS[at > 0])
        across = np.cross(normal, side[1:] @ tangents)
        found = np.cross(*tangents)
        errors.append(abs(found @ across) / np.linalg.norm(found) / np.linalg.norm(across))
    assert np.median(errors) < 6.7e-4


def test_an_ellipsoid_that_is_sampled_unevenly_is_made_round():
    ways = directions(60)
    points = ways[ways[:, 0] > -0.5] @ RANDOM.normal(size=(3, 3)) + 5
    rounded, back = made_round(points)
    assert np.ptp(np.linalg.norm(rounded, axis=1)) < 1e-9
    assert np.diff(rounded @ back, axis=0) == pytest.approx(np.diff(points, axis=0))
