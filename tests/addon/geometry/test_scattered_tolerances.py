"""Adaptive heights and the distance between sets, measured by Blender's nearest-point search."""

import bpy
import numpy as np
import pytest
from blender_objects import add_object, evaluated_values, run_as_modifier, run_as_operator
from mathutils.bvhtree import BVHTree
from point_shapes import cubic, delaunay, directions, franke, halton, lifted

import subdivkit as sk
from benchmarks.surveys import surveyed

NAME = "scattered_surface"


def samples(result, count):
    """Random points on the faces, and their faces."""
    random = np.random.default_rng(0)
    faces = random.integers(0, len(result.faces), count)
    weights = random.dirichlet([0.7] * 3, count)
    return np.einsum("nk,nkx->nx", weights, result.vertices[result.faces[faces]]), faces


def distances(points, result):
    tree = BVHTree.FromPolygons(result.vertices.tolist(), result.faces.tolist())
    return np.array([tree.find_nearest(point)[3] for point in points.tolist()])


def ground(kind):
    random = np.random.default_rng(0)
    if kind == "smooth":
        points = lifted(halton(60), franke)
        return points, delaunay(points[:, :2]), {}
    if kind == "tracks":
        points = surveyed("tracks", "franke", 0, 0)[::4]
        points[:, 2] += random.normal(0, 0.003, len(points))
        return points, delaunay(points[:, :2]), {"stay_in_range": True}
    places = np.array([(i + j % 2 / 2, j) for i in range(6) for j in range(7)]) / 6
    points = lifted(places, lambda x, y: 0.3 * np.sin(3 * x) * y + abs(y - 0.5))
    options = {"breaklines": [(i, i + 7) for i in range(3, 38, 7)]}
    precision = "none" if kind == "ten-point" else "cubic"
    return points, delaunay(places), options | {"precision": precision}


def add_points(points):
    mesh = bpy.data.meshes.new("Points")
    mesh.from_pydata(points.tolist(), [], [])
    return add_object(mesh)


@pytest.mark.parametrize("adaptive", [False, True])
@pytest.mark.parametrize("kind", ["smooth", "tracks", "ditch", "ten-point"])
def test_the_tolerance_holds_both_ways(kind, adaptive):
    points, triangles, options = ground(kind)
    result = sk.interpolate_heights(
        points, triangles, tolerance=4e-3, adaptive=adaptive, distance="surface", **options
    )
    dense = sk.interpolate_heights(
        points, triangles, max(5, result.levels + 2 * (not adaptive)), **options
    )
    assert result.bound.max() <= 4e-3
    assert result.proved.all()
    # All over, and densely where it bends most.
    chosen = np.r_[: len(dense.bound) : len(dense.bound) // 5000, np.argsort(dense.bound)[-3000:]]
    to_result = distances(dense.vertices[chosen], result)
    assert 0.4 * result.bound.max() < to_result.max() <= result.bound.max()
    on_faces, faces = samples(result, 5000)
    allowed = result.bound[result.faces[faces]].min(axis=1) + dense.bound.max()
    assert (distances(on_faces, dense) <= allowed).all()
    # No cracks, and the input's points first.
    assert len(result.vertices) - len(result.edges) + len(result.faces) == 1
    assert (result.vertices[: len(points)] == points).all()


def test_adaptive_points_lie_on_the_cubic_and_are_few():
    points = lifted(halton(40), cubic)
    triangles = delaunay(points[:, :2])
    result = sk.interpolate_heights(
        points, triangles, tolerance=1e-4, adaptive=True, distance="parametric"
    )
    assert result.vertices[:, 2] == pytest.approx(cubic(*result.vertices[:, :2].T), abs=1e-10)
    on_faces, faces = samples(result, 100_000)
    errors = abs(on_faces[:, 2] - cubic(*on_faces[:, :2].T))
    assert (errors <= result.bound[result.faces[faces]].min(axis=1)).all()
    assert 0.7e-4 < errors.max() <= result.bound.max() <= 1e-4
    uniform = sk.interpolate_heights(points, triangles, tolerance=1e-4)
    assert len(result.faces) < len(uniform.faces) / 4
    assert result.face_levels.min() < result.face_levels.max() == result.levels


def test_flat_ground_is_not_split():
    points = lifted(halton(50), lambda x, y: x - y)
    result = sk.interpolate_heights(points, delaunay(points[:, :2]), tolerance=1e-6, adaptive=True)
    assert len(result.vertices) == 50


@pytest.mark.parametrize("run", [run_as_operator, run_as_modifier])
def test_an_attribute_scales_the_tolerance(run):
    points = lifted(halton(80), franke)
    layer = add_points(points).data.attributes.new("care", "FLOAT", "POINT")
    layer.data.foreach_set("value", np.where(points[:, 0] < 0.5, 0.1, 1))
    item = run(NAME, tolerance=0.01, adaptive=True, tolerance_scale="care", drop_slivers=True)
    x, bound = evaluated_values(item)[:, 0], evaluated_values(item, "subdiv_bound")
    assert bound[x < 0.25].max() <= 0.001 < 0.005 < bound.max() <= 0.01


def test_a_closed_shape_is_adaptive_too():
    add_points(directions(200))
    item = run_as_operator(NAME, tolerance=0.002, adaptive=True)
    middles = np.array([face.center for face in item.data.polygons])
    assert 0.0008 < abs(np.linalg.norm(middles, axis=1) - 1).max() < 0.002
    assert len(item.data.vertices) - len(item.data.edges) + len(item.data.polygons) == 2


@pytest.mark.parametrize("keep", [True, False])
def test_a_modifier_keeps_its_topology_while_heights_move(keep):
    points = lifted(halton(60), franke)
    item = add_points(points)
    item.shape_key_add(name="Basis")
    key = item.shape_key_add(name="Higher")
    key.data.foreach_set("co", (points * [1, 1, 3]).ravel())
    key.value = 0
    run_as_modifier(NAME, tolerance=0.01, adaptive=True, keep_topology=keep)
    before = evaluated_values(item)
    key.value = 1
    after = evaluated_values(item)
    assert (len(after) == len(before)) == keep
    assert (evaluated_values(item, "subdiv_bound").max() > 0.01) == keep


def test_limit_normals_stay_sharp_at_a_breakline():
    points = [(x, y, abs(y - 2)) for y in range(5) for x in range(5)]
    mesh = bpy.data.meshes.new("Ditch")
    mesh.from_pydata(points, [(i, i + 1) for i in range(10, 14)], [])
    add_object(mesh)
    mesh = run_as_operator(NAME, breaklines=True, limit_normals=True).data
    for face in mesh.polygons:
        expected = np.array([0, np.sign(2 - face.center.y), 1]) / 2**0.5
        for corner in face.loop_indices:
            assert mesh.corner_normals[corner].vector[:] == pytest.approx(expected, abs=1e-5)
