"""Catmull-Clark and Loop against the library itself, which .ci/run installs."""

from ctypes.util import find_library

import numpy as np
import pytest
from scipy.spatial import cKDTree
from subsurf_cases import CAGES, apart, random_features, triangles_of

import subdivkit as sk
from benchmarks.far import Cage, Topology

pytestmark = pytest.mark.skipif(not find_library("osdCPU"), reason="needs libosd-dev and g++")
both_schemes = pytest.mark.parametrize("scheme", [sk.CatmullClark, sk.Loop])
FLOAT32 = 2e-6


def case(shape, scheme):
    vertices, faces = CAGES[shape]()
    vertices = vertices + np.random.default_rng(0).normal(0, 0.05, vertices.shape)
    return vertices, triangles_of(faces) if scheme is sk.Loop else faces


def theirs(vertices, faces, scheme, level, features, on_limit=False):
    cage = Cage(len(vertices), list(map(len, faces)), np.concatenate(faces), **features)
    return Topology(cage, scheme is sk.Loop, level, on_limit).points(vertices)


@both_schemes
@pytest.mark.parametrize(
    "shape",
    "cube cylinder sheet torus fan tetrahedron lone_triangle three_on_an_edge fin "
    "touching_tetrahedra bow_tie concave".split(),
)
def test_points(shape, scheme):
    vertices, faces = case(shape, scheme)
    plain = [{"keep_corners": keep} for keep in (False, True)]
    for features in plain + [random_features(vertices, faces, seed) for seed in range(6)]:
        for level in (1, 4):
            ours = sk.refine_mesh(vertices, faces, scheme(), level, bounds=False, **features)
            assert apart(ours.vertices, theirs(vertices, faces, scheme, level, features)) < FLOAT32


@both_schemes
@pytest.mark.parametrize("shape", ["cylinder", "fan", "three_on_an_edge"])
def test_limit_points_once_the_creases_have_run_out(shape, scheme):
    vertices, faces = case(shape, scheme)
    for seed in range(4):
        features = random_features(vertices, faces, seed, weights=(0.25, 1, 1.3, 3.5))
        ours = sk.refine_mesh(vertices, faces, scheme(on_limit=True), 1, bounds=False, **features)
        limit = theirs(vertices, faces, scheme, 4, features, on_limit=True)
        assert cKDTree(limit).query(ours.vertices)[0].max() < FLOAT32


@both_schemes
def test_its_points_at_a_dart_tend_to_our_limit(scheme):
    """Its limit masks take a dart for a smooth vertex, so they are right only in deep levels."""
    vertices, faces = case("tetrahedron", scheme)
    features = {"creases": [(0, 1)], "sharpness": [10]}
    ours = sk.refine_mesh(vertices, faces, scheme(on_limit=True), 1, bounds=False, **features)
    coarse, fine = (
        cKDTree(theirs(vertices, faces, scheme, level, features, True))
        .query(ours.vertices)[0]
        .max()
        for level in (1, 7)
    )
    assert fine < coarse / 100 and fine < 2e-4
