"""Flat faces beside walls: free where the limit stays inside, and only there."""

import numpy as np
import pytest
import shapes
from hypothesis import given, settings
from hypothesis import strategies as st
from mesh_checks import SCHEMES, refined

import subdivkit as sk
from benchmarks.set_distance import distances, points_on, triangles_of
from subdivkit.kernels.bounds.drawings import COLUMNS, NORMAL, unit_corners
from subdivkit.kernels.bounds.lattice import lattice_for
from subdivkit.kernels.bounds.survey import Survey
from subdivkit.kernels.bounds.walls import Walled, beside_walls
from subdivkit.kernels.topology.split_quads import QUADS, TERNARY_QUADS
from subdivkit.kernels.topology.split_triangles import TRIANGLES
from subdivkit.kernels.topology.transitions import nodes_of, patterns_of

every_scheme = pytest.mark.parametrize("scheme", SCHEMES.values(), ids=SCHEMES)
ON_LIMIT = [sk.TenPoint(), sk.Loop(on_limit=True), sk.CatmullClark(on_limit=True), sk.Ternary()]


def plate(seed, triangles, jitter, notch=False, relief=0.0):
    """Its border is straight, unless it has a notch."""
    rng = np.random.default_rng(seed)
    points, faces = shapes.sheet(5, 5, lambda x, y: relief * np.sin(x + y), triangles)
    points[:, :2] += rng.uniform(-jitter, jitter, (25, 2)) * (points[:, :2] % 4 != 0)
    centres = points[np.array(faces), :2].mean(axis=1)
    return points, np.array(faces)[~((centres > (3, 2)).all(axis=1) & notch)]


@every_scheme
def test_a_cube_with_sharp_edges_is_not_refined(scheme):
    result = sk.refine_mesh(*shapes.cube(), scheme, tolerance=1e-3, adaptive=True, angle_limit=1)
    assert len(result.face_offsets) - 1 <= 24 and result.bound.max() <= 1e-3
    limit = refined(shapes.cube(), scheme, 3, angle_limit=1).vertices
    assert distances(limit, result.vertices, triangles_of(result)).max() <= result.bound.max()


@pytest.mark.parametrize("scheme", ON_LIMIT)
def test_an_uneven_plate_is_not_refined(scheme):
    shape = plate(0, isinstance(scheme, sk.TenPoint | sk.Loop), 0.2)
    options = {"tolerance": 1e-3, "adaptive": True, "corners": [0, 4, 20, 24]}
    result = sk.refine_mesh(*shape, scheme, **options)
    assert len(result.face_offsets) - 1 == len(shape[1]) and result.bound.max() <= 1e-3
    assert sk.refine_mesh(*shape, scheme, distance="parametric", **options).levels > 1


@pytest.mark.parametrize("scheme", ON_LIMIT)
@settings(max_examples=12)
@given(
    st.integers(0, 10**6),
    st.sampled_from([0.48, 0.3]),
    st.sampled_from([0.0, 0.02]),
    st.sampled_from([None, 0.03, 0.01]),
    st.sampled_from([0.0, 1.0]),
)
def test_what_leaves_the_plate_is_counted(scheme, seed, jitter, relief, tolerance, angle):
    """The limit cuts across the notch, and may bulge over the border."""
    ternary = isinstance(scheme, sk.Ternary)
    shape = plate(seed, isinstance(scheme, sk.TenPoint | sk.Loop), jitter, True, relief)
    request = {"tolerance": tolerance, "adaptive": True} if tolerance else {"levels": 0}
    result = sk.refine_mesh(*shape, scheme, distance="surface", angle_limit=angle, **request)
    limit = sk.refine_mesh(*shape, scheme, 3 if ternary else 5, angle_limit=angle)
    sizes, fine = np.diff(result.face_offsets), triangles_of(limit)
    own = np.minimum.reduceat(result.bound[result.corner_verts], result.face_offsets[:-1])
    over = limit.vertices[limit.corner_verts]
    allowed = np.full(len(over), own.max()) if tolerance else own.repeat(len(over) // len(own))
    for first in range(1 + (sizes.max() > 3)):
        drawn = triangles_of(result, first)
        assert (distances(over, result.vertices, drawn, allowed) <= allowed).all()
        points = points_on(result.vertices, drawn, 6)
        back = own.repeat(sizes - 2).repeat(points.shape[1]) + limit.bound.max()
        assert (distances(points.reshape(-1, 3), limit.vertices, fine, back) <= back).all()


def test_a_second_pose_finds_the_bounds_that_growing_left():
    points, faces = plate(1, True, 0.4, True, 0.02)
    plan = sk.MeshPlan(faces, sk.Loop(), adaptive=True)
    first, second = (plan.refine(points, tolerance=1e-3) for _ in range(2))
    assert first.levels > 2 and np.allclose(first.bound, second.bound, 0, 1e-12)


class Wavy:
    """Stands in for a Region of the plane, whose limit is moved by two waves."""

    def __init__(self, splitter, waves, corners):
        self.splitter, self.waves, self.corners = splitter, waves, corners

    def take(self, chosen):
        return Wavy(self.splitter, self.waves, self.corners[chosen])

    def children(self):
        corners = self.splitter.blend @ self.corners[:, None]
        return Wavy(self.splitter, self.waves, corners.reshape(-1, self.splitter.sides, 2))

    def limit(self, places):
        moved = places + 0.1 * np.sin(places @ self.waves[:2] + self.waves[2])
        return np.concatenate([moved, 0 * moved[..., :1]], axis=-1)

    def survey(self):
        lattice = lattice_for(self.splitter)
        # Interpolation errs by half the second derivative times the square of a cell's radius.
        side = np.ptp(self.corners[0], axis=0).max() / self.splitter.arity**lattice.depth
        rest = 0.1 * np.linalg.norm((self.waves[:2] ** 2).sum(axis=0)) * side**2 / 4
        count = len(self.corners)
        samples = self.limit(lattice.places @ self.corners)
        return Survey(samples, np.full((count, 2), rest), np.zeros(count, bool))


def one_walled(outline, size, plane, held, enough):
    corners, measures = np.pad(outline, [(0, 0), (0, 1)]), np.zeros((1, COLUMNS))
    measures[0, NORMAL + 2] = 1
    return Walled(*map(np.array, ([corners], [size], measures, [[plane]], [held], [enough])))


def flat_samples():
    return np.pad(lattice_for(TRIANGLES).places @ unit_corners(3), [(0, 0), (0, 1)])


def triangle_beside_wall(outline, plane, samples, remainder):
    """Its bound from these samples alone."""
    found = Survey(samples[None], np.full((1, 2), remainder), np.zeros(1, bool))
    walled, only = one_walled(outline, 3, plane, 0, np.inf), np.zeros(1, int)
    return beside_walls(TRIANGLES, lambda _: found, only, only, outline[None], walled)


def test_a_side_that_runs_between_samples_is_measured_where_it_crosses():
    outline, outward = np.array([(0, 0), (0.5, 0), (0, 1), (0, 0)]), np.array([2, 1, 0]) / 5**0.5
    samples = flat_samples()
    # This one is not the face's, but takes the side along by half as much.
    samples[(samples == (0.5, 0.25, 0)).all(axis=1)] += 0.1 * outward
    bound = triangle_beside_wall(outline, [*outward, outward[1]], samples, remainder=0.0)
    assert bound == pytest.approx([0.05])


@pytest.mark.parametrize(("gap", "expected"), [(0.04, 0.05), (0.06, 0.0)])
def test_the_limit_between_samples_may_pass_a_wall_that_no_sample_does(gap, expected):
    outline = np.array([(0.0, 0), (1, 0), (0, 1), (0, 0)])
    bound = triangle_beside_wall(outline, [0, -1, 0, gap], flat_samples(), remainder=0.05)
    assert bound == pytest.approx([expected])


def to_segment(points, a, b):
    along = np.clip((points - a) @ (b - a) / ((b - a) @ (b - a)), 0, 1)
    return np.linalg.norm(points - a - along[:, None] * (b - a), axis=1)


@settings(max_examples=150)
@given(st.integers(0, 10**6), st.sampled_from([TRIANGLES, QUADS, TERNARY_QUADS]), st.booleans())
def test_finer_samples_find_the_points_beyond_a_wall(seed, splitter, held):
    rng, square = np.random.default_rng(seed), unit_corners(splitter.sides)
    pieces = [piece for pattern in patterns_of(splitter) for piece in pattern]
    piece = list(pieces[rng.integers(len(pieces))])
    outline = (nodes_of(splitter) @ square)[[*piece, piece[0]][:4]]
    corners, angle = np.pad(outline, [(0, 0), (0, 1)]), rng.uniform(0, 2 * np.pi)
    region = Wavy(splitter, rng.normal(0, 4, (3, 2)), square[None])
    outward, enough = np.array([np.cos(angle), np.sin(angle), 0]), 1e-3 if seed % 2 else np.inf
    wall = ((corners - corners[0]) @ outward).max() + rng.uniform(0, 0.05)
    walled = one_walled(outline, len(piece), [*outward, wall], 16 * held, enough)
    (bound,) = beside_walls(splitter, Wavy.survey, region, np.zeros(1, int), outline[None], walled)

    # A point that stays goes to its own corner or side, or else to the nearest.
    sides = [(corners[k], corners[(k + 1) % 4]) for k in range(len(piece))]
    inner = region.limit(points_on(outline, np.array([[0, 1, 2], [0, 2, 3]]), 60).reshape(-1, 2))
    found = [(inner, np.min([to_segment(inner, *side) for side in sides], axis=0))]
    for a, b in sides:
        on_side = region.limit(np.linspace(a, b, 600)[:, :2])
        found.append((on_side, to_segment(on_side, a, b)))
    at_corners = region.limit(outline)
    found.append((at_corners, np.linalg.norm(at_corners - corners, axis=1)))
    true = max(away[(p - corners[0]) @ outward >= wall].max(initial=0) for p, away in found)
    true = max(true, held * found[-1][1][0])
    assert true <= bound <= 1.3 * true + 10 * enough
