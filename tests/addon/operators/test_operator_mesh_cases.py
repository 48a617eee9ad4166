"""The awkward meshes that users bring, through every mesh operator."""

import math

import bmesh
import numpy as np
import pytest
from blender_meshes import (
    MESH_METHODS,
    assert_valid,
    distances_to,
    mesh_object,
    positions,
    primitive,
    refine,
    select_only,
    values,
)
from scipy.spatial import cKDTree

from subdivkit.addon.geometry.attributes import read_array, write_values

pytestmark = pytest.mark.parametrize("method", MESH_METHODS)

TRIANGLE = [(0, 0, 0), (1, 0, 0), (0, 1, 0)]
FIN = [(0, 0, 0), (0, 0, 1), (1, 0, 0.5), (-1, 1, 0.5), (-1, -1, 0.5)]
BOW_TIE = [(0, 0, 0), (1, 1, 1), (1, -1, 1), (-1, 1, 1), (-1, -1, 1)]
ELL = [(0, 0, 0), (2, 0, 0), (2, 1, 0), (1, 1, 0), (1, 2, 0), (0, 2, 0)]


def moebius(count=8):
    vertices = [
        (radius * math.cos(angle), radius * math.sin(angle), side * math.sin(angle / 2))
        for angle in np.arange(count) * 2 * math.pi / count
        for side in (-0.3, 0.3)
        for radius in [1 + side * math.cos(angle / 2)]
    ]
    faces = [(2 * i, 2 * i + 2, 2 * i + 3, 2 * i + 1) for i in range(count - 1)]
    return mesh_object(vertices, [*faces, (2 * count - 2, 1, 0, 2 * count - 1)])


SHAPES = {
    "monkey": lambda: primitive("monkey"),
    "n-gon caps": lambda: primitive("cylinder", vertices=7),
    "open grid": lambda: primitive("grid", x_subdivisions=3, y_subdivisions=2),
    "pole of 360": lambda: primitive("cone", vertices=360, end_fill_type="TRIFAN"),
    "valence 3 beside 3": lambda: primitive("cone", vertices=3),
    "valence 2": lambda: mesh_object(
        [(0, 0, 0), (1, 0, 0), (1, 1, 0.3), (0, 1, 0), (2, 2, 0)], [(0, 1, 2, 3), (1, 4, 3, 2)]
    ),
    "lone triangle": lambda: mesh_object(TRIANGLE, [(0, 1, 2)]),
    "zero area": lambda: mesh_object(
        [*TRIANGLE, (0.5, 0, 0), (0, 0, 0)], [(0, 1, 2), (1, 0, 3), (0, 2, 4)]
    ),
    "face twice": lambda: mesh_object(TRIANGLE, [(0, 1, 2), (0, 1, 2)]),
    "repeated vertex": lambda: mesh_object([*TRIANGLE, (1, 1, 0)], [(0, 1, 2), (1, 3, 3, 2)]),
    "moebius": moebius,
}


def assert_same_points(first, second, tolerance=1e-5):
    assert len(first) == len(second)
    assert cKDTree(first).query(second)[0].max() <= tolerance
    assert cKDTree(second).query(first)[0].max() <= tolerance


def edge_ends(item):
    return positions(item)[values(item, ".edge_verts")]


def open_edges(item):
    return np.bincount(values(item, ".corner_edge"), minlength=len(item.data.edges)) == 1


@pytest.mark.parametrize("shape", SHAPES)
def test_the_result_is_finite_and_valid(method, shape):
    item = SHAPES[shape]()
    was_invalid = item.data.copy().validate()
    refine(method, levels=1 if shape == "pole of 360" else 2)
    assert item.data.polygons
    assert np.isfinite(positions(item)).all()
    assert (values(item, "subdiv_bound") >= 0).all()
    if not was_invalid:
        assert_valid(item)


def test_a_mesh_without_faces_is_pointed_to_other_schemes(method):
    mesh_object(TRIANGLE, edges=[(0, 1)])
    with pytest.raises(RuntimeError, match="no faces.*curve scheme"):
        refine(method)


def test_three_faces_on_an_edge_make_a_crease(method, capfd):
    fin = mesh_object(FIN, [(0, 1, 2), (0, 1, 3), (0, 1, 4)])
    refine(method)
    assert_valid(fin)
    assert "Warning" in capfd.readouterr().out
    shared = np.bincount(values(fin, ".corner_edge")) == 3
    assert np.abs(edge_ends(fin)[shared][..., :2]).max() < 1e-6
    assert np.abs(np.diff(edge_ends(fin)[shared][..., 2])).sum() == pytest.approx(1)


def test_a_vertex_between_two_fans_is_a_corner(method, capfd):
    bow_tie = mesh_object(BOW_TIE, [(0, 1, 2), (0, 3, 4)])
    refine(method)
    assert_valid(bow_tie)
    assert "Warning" in capfd.readouterr().out
    assert np.linalg.norm(positions(bow_tie), axis=1).min() == 0


def test_a_flipped_face_moves_nothing_and_stays_flipped(method):
    plain, flipped = (primitive("ico_sphere", subdivisions=1) for _ in range(2))
    flipped.data.polygons[3].flip()
    write_values(flipped.data, "was_flipped", "BOOLEAN", "FACE", np.arange(20) == 3)
    refine(method)
    assert_valid(flipped)
    assert_same_points(positions(plain), positions(flipped))
    inward = [face.normal.dot(face.center) < 0 for face in flipped.data.polygons]
    np.testing.assert_array_equal(inward, values(flipped, "was_flipped"))


def test_loose_vertices_and_edges_are_kept(method):
    loose = [(5, 5, 5), (7, 0, 0), (8, 0, 0)]
    item = mesh_object([*TRIANGLE, *loose], [(0, 1, 2)], [(4, 5)])
    refine(method)
    assert_valid(item)
    assert cKDTree(positions(item)).query(loose)[0].max() == 0
    ends = edge_ends(item)[read_array(item.data.edges, "is_loose", np.bool_)]
    assert np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1).sum() == pytest.approx(1)


@pytest.mark.parametrize("start", range(6))
def test_a_concave_polygon_is_split_without_overlap(method, start):
    ell = mesh_object(ELL, [np.roll(range(6), start).tolist()])
    write_values(ell.data, "crease_vert", "FLOAT", "POINT", np.ones(6))
    refine(method, levels=0)
    assert sum(face.area for face in ell.data.polygons) == pytest.approx(3)
    assert_valid(ell)
    assert min(face.normal.z for face in ell.data.polygons if face.area > 1e-9) > 0.99


def test_split_seams_are_reported_and_weld_closes_them(method, capfd):
    whole, cracked, welded = (primitive("cube") for _ in range(3))
    for item in (cracked, welded):
        editable = bmesh.new()
        editable.from_mesh(item.data)
        bmesh.ops.split_edges(editable, edges=editable.edges[:])
        editable.to_mesh(item.data)
    select_only(cracked)
    refine(method, weld=False)
    assert "weld" in capfd.readouterr().out.lower()
    select_only(whole, welded)
    refine(method, weld=True)
    assert_valid(welded)
    assert open_edges(cracked).any() and not open_edges(welded).any()
    assert_same_points(positions(whole), positions(welded))
    assert_same_points(values(whole, "UVMap"), values(welded, "UVMap"))


@pytest.mark.parametrize("mark", ["crease_edge", "sharp_edge", "angle_limit"])
def test_a_cube_with_sharp_edges_stays_a_cube(method, mark):
    cube = primitive("cube")
    if mark != "angle_limit":
        data_type = "FLOAT" if mark == "crease_edge" else "BOOLEAN"
        write_values(cube.data, mark, data_type, "EDGE", np.ones(12))
    refine(method, use_sharp=True, angle_limit=1.0 if mark == "angle_limit" else 0.0)
    assert_valid(cube)
    np.testing.assert_allclose(np.abs(positions(cube)).max(axis=1), 1, atol=1e-6)
    assert sum(face.area for face in cube.data.polygons) == pytest.approx(24)
    if mark != "angle_limit":
        on_an_edge = (np.abs(edge_ends(cube).mean(axis=1)) > 1 - 1e-6).sum(axis=1) == 2
        np.testing.assert_array_equal(values(cube, mark) == 1, on_an_edge)


def test_a_creased_vertex_stays_and_keeps_its_mark(method):
    ball = primitive("ico_sphere", subdivisions=1)
    tip = positions(ball)[4]
    write_values(ball.data, "crease_vert", "FLOAT", "POINT", np.arange(12) == 4)
    refine(method)
    assert_valid(ball)
    np.testing.assert_allclose(positions(ball)[values(ball, "crease_vert") > 0], [tip], atol=1e-6)


def test_two_poses_give_the_same_topology(method):
    if method == "defacet":
        pytest.skip("Its triangles follow from the rest shape, which here is each pose")
    rest, posed = primitive("monkey"), primitive("monkey")
    bent = positions(posed) + 0.1 * np.sin(3 * positions(posed)[:, ::-1])
    write_values(posed.data, "position", "FLOAT_VECTOR", "POINT", bent)
    refine(method, levels=1)
    for name in (".corner_vert", ".edge_verts"):
        np.testing.assert_array_equal(values(rest, name), values(posed, name))


@pytest.mark.parametrize("size, shift", [(1e-6, 0), (1024, 2**20)])
def test_tiny_and_distant_meshes_keep_their_shape(method, size, shift):
    plain, moved = primitive("cube"), primitive("cube")
    write_values(moved.data, "position", "FLOAT_VECTOR", "POINT", positions(moved) * size + shift)
    moved.scale = (-1, 2, 3)
    refine(method, weld=True)
    np.testing.assert_allclose((positions(moved) - shift) / size, positions(plain), atol=3e-4)


def test_the_stored_bound_covers_a_much_finer_result(method):
    kind = "cylinder" if method == "defacet" else "cube"
    coarse, fine = primitive(kind), primitive(kind)
    for item, levels in ((coarse, 1), (fine, 3 if method == "ternary_surface" else 4)):
        select_only(item)
        refine(method, levels=levels)
    assert 0 < distances_to(coarse, positions(fine)).max() <= values(coarse, "subdiv_bound").max()
