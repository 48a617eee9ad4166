"""Awkward meshes, for every mesh scheme."""

import numpy as np
import pytest
import shapes
from hypothesis import given, settings
from hypothesis import strategies as st
from mesh_checks import SCHEMES, assert_valid, distance_between_sets, faces_of, refined
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

import subdivkit as sk

pytestmark = pytest.mark.parametrize("scheme", SCHEMES.values(), ids=SCHEMES)


def area_vectors(result):
    return faces_of(result).normals(result.vertices) / 2


@pytest.mark.parametrize("name", shapes.SHAPES)
def test_results_are_valid(scheme, name):
    points, faces = shapes.SHAPES[name]()
    for level in range(3):
        result = refined((points, faces), scheme, level)
        assert_valid(result)
        assert np.abs(result.vertices).max() < 2 * np.abs(points).max()
        assert len(np.unique(result.corner_verts)) == len(result.vertices)
    assert np.array_equal(points, shapes.SHAPES[name]()[0])


@settings(max_examples=40)
@given(st.lists(st.lists(st.integers(0, 7), min_size=3, max_size=6), max_size=8), st.booleans())
def test_any_soup_of_faces_gives_a_valid_result(scheme, faces, weld):
    points = np.random.default_rng(0).normal(size=(8, 3))
    points[7] = points[6]
    result = refined((points, [[0, 1, 2], *faces]), scheme, 2, weld=weld, creases=[(0, 1)])
    assert_valid(result)
    assert np.isfinite(result.vertices).all()


def test_a_pole_of_360(scheme):
    result = refined(shapes.bipyramid(360), scheme, 1)
    assert_valid(result)
    assert np.linalg.norm(result.vertices, axis=1).max() < 1.01


def test_non_manifold_edges_and_vertices_stay(scheme):
    result = refined(shapes.three_on_an_edge(), scheme, 2)
    shared = result.vertices[result.edges[np.bincount(result.corner_edges) == 3]]
    assert np.abs(shared[..., :2]).max() < 1e-15 and np.ptp(shared[..., 2]) == 2
    assert "Non-manifold edges" in result.warnings[0]
    for shape, vertex in ((shapes.touching_tetrahedra(), 3), (shapes.bow_tie(), 4)):
        result = refined(shape, scheme, 2)
        assert cKDTree(result.vertices).query(shape[0][vertex])[0] == 0
        assert f"vertex {vertex}" in result.warnings[0]


def test_winding_changes_no_position_and_is_kept(scheme):
    points, faces = shapes.cube()
    plain = refined((points, faces), scheme, 2)
    faces[5] = faces[5][:1] + faces[5][:0:-1]
    result = refined((points, faces), scheme, 2)
    assert distance_between_sets(result.vertices, plain.vertices) < 1e-14
    centres = faces_of(result).mean(result.vertices[result.corner_verts])
    inward = (area_vectors(result) * centres).sum(axis=1) < 0
    assert inward[np.abs(centres[:, :2]).max(axis=1) < 0.2 * centres[:, 2]].all()
    assert not inward[centres[:, 2] < 0.3].any()


@pytest.mark.parametrize("name", ["tetrahedron", "valence_two", "torus"])
def test_winding_changes_no_position_or_bound_at_any_valence(scheme, name):
    points, faces = shapes.SHAPES[name]()
    plain = sk.refine_mesh(points, faces, scheme, 2)
    result = sk.refine_mesh(points, [faces[0][:1] + faces[0][:0:-1], *faces[1:]], scheme, 2)
    assert distance_between_sets(result.vertices, plain.vertices) < 1e-14
    assert result.bound.max() == pytest.approx(plain.bound.max(), rel=0.1)


def test_a_pinned_vertex_of_valence_2_has_a_finite_bound(scheme):
    assert np.isfinite(sk.refine_mesh(*shapes.valence_two(), scheme, 1, corners=[8]).bound).all()


def test_a_moebius_strip_has_no_seam(scheme):
    points, faces = shapes.moebius()
    moved_seam = [face[:1] + face[:0:-1] for face in faces[:6]] + faces[6:]
    first, second = (refined((points, listed), scheme, 2) for listed in (faces, moved_seam))
    assert distance_between_sets(first.vertices, second.vertices) < 1e-14


@settings(max_examples=8)
@given(st.integers(0, 10**6), st.sampled_from(["cube", "sheet", "fan", "touching_tetrahedra"]))
def test_rigid_motion_and_renumbering_change_nothing(scheme, seed, name):
    rng = np.random.default_rng(seed)
    points, faces = shapes.SHAPES[name]()
    turn, shift = Rotation.random(random_state=seed).as_matrix(), rng.normal(size=3)
    order = rng.permutation(len(points))
    renumbered = np.argsort(order)[np.array(faces)][rng.permutation(len(faces))]
    moved = refined((points[order] @ turn + shift, renumbered), scheme, 2).vertices
    plain = refined((points, faces), scheme, 2).vertices
    assert distance_between_sets(moved, plain @ turn + shift) < 1e-13


@pytest.mark.parametrize(("size", "shift"), [(1, 1e6), (1e-6, 0), (-3, 0)])
def test_the_shape_does_not_depend_on_size_or_place(scheme, size, shift):
    for points, faces in (shapes.cylinder(), shapes.concave()):
        plain, moved = (
            refined((p, faces), scheme, 2, angle_limit=1.4) for p in (points, points * size + shift)
        )
        assert np.array_equal(moved.corner_verts, plain.corner_verts)
        assert (moved.vertices - shift) / size == pytest.approx(plain.vertices, abs=1e-8)


def test_a_concave_polygon_is_split_without_overlap(scheme):
    areas = area_vectors(refined(shapes.concave(), scheme, 0, angle_limit=1))[:, 2]
    assert areas.min() > 0 and areas.sum() == pytest.approx(11, rel=0.05)


def test_loose_vertices_are_kept(scheme):
    points, faces = shapes.cube()
    result = refined((np.vstack([points, [5, 6, 7]]), faces), scheme, 2)
    assert np.count_nonzero((result.vertices == [5, 6, 7]).all(axis=1)) == 1


def test_split_seams_warn_and_weld(scheme):
    points, faces = shapes.cube()
    split = points[np.ravel(faces)], np.arange(24).reshape(6, 4)
    assert "Weld Seams" in refined(split, scheme, 1).warnings[0]
    split[0][::3] += 1e-8
    welded = refined(split, scheme, 2, weld=True)
    assert welded.warnings == [] and (np.bincount(welded.corner_edges) == 2).all()
    assert (
        distance_between_sets(welded.vertices, refined((points, faces), scheme, 2).vertices) < 1e-7
    )


def test_creases_and_the_angle_limit_keep_a_cube(scheme):
    shape = shapes.cube()
    creases = [(face[i - 1], face[i]) for face in shape[1] for i in range(4)]
    for options in ({"creases": creases}, {"angle_limit": 0.5}):
        result = refined(shape, scheme, 2, **options)
        assert np.abs(result.vertices).max(axis=1) == pytest.approx(1)
        assert np.linalg.norm(area_vectors(result), axis=1).sum() == pytest.approx(24)


def test_a_marked_vertex_is_a_sharp_tip(scheme):
    shape = shapes.bipyramid(6)
    slopes = []
    for level in (3, 4):
        result = refined(shape, scheme, level, corners=[6])
        distance, tip = cKDTree(result.vertices).query(shape[0][6])
        around = result.vertices[result.edges[(result.edges == tip).any(axis=1)].sum(axis=1) - tip]
        slopes.append(np.min((shape[0][6, 2] - around[:, 2]) / np.hypot(*around[:, :2].T)))
        assert distance == 0
    # At a smooth vertex the slope would halve.
    assert slopes[1] > 0.95 * slopes[0] > 0.2


def test_meshes_that_share_a_rim_stay_joined(scheme):
    points, faces = shapes.bipyramid(5)
    points[:5] += np.random.default_rng(1).normal(0, 0.2, (5, 3))
    rims = []
    for half in (faces[:5], [[1, 0, 2], [2, 0, 3], [3, 0, 4]]):
        result = refined((points, half), scheme, 2, keep_corners=False)
        rims.append(result.vertices[np.unique(result.edges[np.bincount(result.corner_edges) == 1])])
    assert distance_between_sets(*rims) < 1e-14


def test_a_plan_serves_every_pose_with_one_topology(scheme):
    points, faces = shapes.cylinder()
    plan = sk.MeshPlan(faces, scheme)
    first = plan.refine(points, 2, bounds=False)
    bent = points + 0.1 * np.sin(points[:, ::-1])
    assert np.array_equal(
        plan.refine(bent, 2, bounds=False).vertices, refined((bent, faces), scheme, 2).vertices
    )
    crumpled = plan.refine(np.random.default_rng(0).normal(size=points.shape), 2, bounds=False)
    assert np.shares_memory(crumpled.corner_verts, first.corner_verts)


def test_results_do_not_depend_on_the_number_of_threads(scheme, monkeypatch):
    results = []
    for threads in (1, 3):
        monkeypatch.setattr(
            "subdivkit.kernels.runtime.threads.thread_count", lambda threads=threads: threads
        )
        results.append(sk.refine_mesh(*shapes.torus(60, 50), scheme, 2))
    for name in ("vertices", "corner_verts", "edges", "corner_edges", "bound"):
        assert np.array_equal(*(getattr(result, name) for result in results))
