"""The distance between the result and the limit as sets, against plain geometry."""

import numpy as np
import pytest
import shapes
from hypothesis import given, settings
from hypothesis import strategies as st
from mesh_checks import SCHEMES, assert_within_bounds, deep, refined

import subdivkit as sk
from benchmarks.set_distance import distances, set_distance, triangles_of

every_scheme = pytest.mark.parametrize("scheme", SCHEMES.values(), ids=SCHEMES)


def uneven(seed, triangles, relief):
    """A sheet whose vertices have slid far, so that most of the parametric distance is sliding."""
    points, faces = shapes.sheet(7, 7, lambda x, y: 0 * x, triangles)
    inner = (points[:, :2] % 6 != 0).all(axis=1)
    points[inner, :2] += np.random.default_rng(seed).uniform(-0.2, 0.2, (inner.sum(), 2))
    points[:, 2] = relief * np.sin(points[:, 0]) * np.cos(0.7 * points[:, 1])
    return points, faces


@every_scheme
@settings(max_examples=8)
@given(
    st.sampled_from(["cube", "cylinder", "moebius", "three_on_an_edge", "valence_two", "concave"]),
    st.integers(0, 10**6),
    st.sampled_from([0.02, 0.1, 0.5]),
    st.integers(0, 2),
)
def test_never_too_small(scheme, name, seed, noise, level):
    points, faces = shapes.SHAPES[name]()
    shape = points + np.random.default_rng(seed).normal(0, noise, points.shape), faces
    level = min(level, 1) if isinstance(scheme, sk.Ternary) else level
    result = sk.refine_mesh(*shape, scheme, level, distance="surface")
    assert result.proved.all()
    assert_within_bounds(result, deep(shape, scheme))


@every_scheme
@pytest.mark.parametrize("relief", [0.02, 0.3])
def test_sliding_is_not_counted(scheme, relief):
    shape = uneven(1, scheme.__class__ in (sk.TenPoint, sk.TrigBoxSpline, sk.Loop), relief)
    level = 1 if isinstance(scheme, sk.Ternary) else 2
    result, parametric = (
        sk.refine_mesh(*shape, scheme, level, distance=kind) for kind in ("surface", "parametric")
    )
    assert np.array_equal(result.vertices, parametric.vertices)
    assert_within_bounds(result, deep(shape, scheme))
    inner = (np.abs(result.vertices[:, :2] - 3) < 2).all(axis=1)
    assert np.median((result.bound / parametric.bound)[inner]) < (0.25 if relief < 0.1 else 0.95)


@pytest.mark.parametrize(
    "scheme", [sk.TenPoint(), sk.Ternary(), sk.Loop(on_limit=True), sk.CatmullClark(on_limit=True)]
)
@settings(max_examples=6)
@given(st.integers(0, 10**6), st.floats(0.01, 1.5), st.floats(0.2, 3), st.integers(0, 2))
def test_the_limit_over_each_face_is_within_its_bound_of_the_mesh(scheme, seed, up, along, level):
    """These schemes' finer vertices lie on the limit, so nothing has to be allowed for."""
    points, faces = uneven(seed, False, up)
    shape, ternary = (points * [along, 1, 1], faces), isinstance(scheme, sk.Ternary)
    level = min(level, 1) if ternary else level
    result = sk.refine_mesh(*shape, scheme, level, distance="surface")
    fine = refined(shape, scheme, level + 3 - ternary)
    over = np.unique(fine.corner_verts.reshape(len(result.faces), -1)[0], return_index=True)[1]
    limit = fine.vertices[fine.corner_verts.reshape(len(result.faces), -1)[:, over]]
    allowed = result.bound[result.faces].min(axis=1).repeat(len(over))
    for first in (0, 1):
        found = distances(
            limit.reshape(-1, 3), result.vertices, triangles_of(result, first), allowed
        )
        assert (found <= allowed).all()


@every_scheme
def test_the_inside_of_a_flat_region_costs_nothing(scheme):
    result = sk.refine_mesh(*uneven(2, False, 0.0), scheme, 2, distance="surface")
    assert result.bound[(np.abs(result.vertices[:, :2] - 3) < 2).all(axis=1)].max() < 1e-9


# The paper's rule has no tangent plane at the valence 8 that this split makes, so nothing slides.
@pytest.mark.parametrize("name", [name for name in SCHEMES if name != "ten_point_paper"])
def test_within_twice_the_truth(name):
    scheme = SCHEMES[name]
    shape, level = shapes.torus(), 1 if isinstance(scheme, sk.Ternary) else 2
    result = sk.refine_mesh(*shape, scheme, level, distance="surface")
    assert result.bound.max() < 2 * set_distance(result, deep(shape, scheme))


@pytest.mark.parametrize("sides", [16, 32, 64, 128])
def test_a_capped_cylinder_of_100_mm_meets_10_mm_by_level_two(sides):
    points, faces = shapes.cylinder(sides)
    shape = points * 100 / np.linalg.norm(np.ptp(points, axis=0)), faces
    result = sk.refine_mesh(*shape, sk.TrigDooSabin(), tolerance=10, distance="surface")
    assert result.levels <= 2
    assert set_distance(result, deep(shape, sk.TrigDooSabin())) < 10
