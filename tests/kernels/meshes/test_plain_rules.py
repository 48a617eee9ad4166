"""Each weight against a reference written from the formula, and each fast path against its rule."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import shapes
from mesh_checks import SCHEMES, assert_valid, distance_between_sets, planned, refined
from scipy.spatial import ConvexHull

import subdivkit as sk

# VTK and bpy bring libraries of the same names, so it runs in a process of its own.
_VTK = """
import sys, numpy as np
from vtkmodules.util import numpy_support as convert
from vtkmodules.vtkCommonCore import vtkPoints
from vtkmodules.vtkCommonDataModel import vtkCellArray, vtkPolyData
from vtkmodules.vtkFiltersModeling import vtkButterflySubdivisionFilter
given = np.load(sys.argv[1])
vertices, faces = given["vertices"], given["faces"].astype(np.int64).ravel()
points, cells, mesh = vtkPoints(), vtkCellArray(), vtkPolyData()
butterfly = vtkButterflySubdivisionFilter()
points.SetData(convert.numpy_to_vtk(vertices))
cells.SetData(3, convert.numpy_to_vtkIdTypeArray(faces))
mesh.SetPoints(points)
mesh.SetPolys(cells)
butterfly.SetInputData(mesh)
butterfly.SetNumberOfSubdivisions(3)
butterfly.Update()
np.save(sys.argv[2], convert.vtk_to_numpy(butterfly.GetOutput().GetPoints().GetData()))
"""


def noisy(shape, seed=0):
    return shape[0] + np.random.default_rng(seed).normal(0, 0.15, shape[0].shape), shape[1]


def boundary_of(mesh):
    return mesh.vertices[np.unique(mesh.edges[np.bincount(mesh.corner_edges) == 1])]


def test_ten_point_equals_the_butterfly_of_vtk(tmp_path):
    points = np.random.default_rng(3).normal(size=(400, 3))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    faces = ConvexHull(points).simplices
    faces = np.where(np.linalg.det(points[faces])[:, None] > 0, faces, faces[:, ::-1])
    assert {3, 4, 5, 6, 7, 8, 9} <= set(np.bincount(faces.ravel()))
    np.savez(tmp_path / "in.npz", vertices=points, faces=faces)
    subprocess.check_call([sys.executable, "-c", _VTK, tmp_path / "in.npz", tmp_path / "out.npy"])
    ours = refined((points, faces), sk.TenPoint(), 3).vertices
    assert distance_between_sets(ours, np.load(tmp_path / "out.npy")) < 4 * np.spacing(
        np.float32(1)
    )


def printed_catmull_clark(points, faces):
    """One step on a mesh with boundaries and no corners."""
    centres, around = [points[face].mean(axis=0) for face in faces], {}
    for centre, face in zip(centres, faces, strict=True):
        for edge in zip(face, np.roll(face, 1), strict=True):
            around.setdefault(frozenset(edge), []).append(centre)
    found = list(centres)
    for edge, beside in around.items():
        found.append(np.mean([*points[list(edge)], *(beside if len(beside) == 2 else [])], axis=0))
    for vertex, point in enumerate(points):
        edges = [edge for edge in around if vertex in edge]
        if ends := [points[min(edge - {vertex})] for edge in edges if len(around[edge]) == 1]:
            found.append((ends[0] + 6 * point + ends[1]) / 8)
        else:
            q = np.mean([c for c, face in zip(centres, faces, strict=True) if vertex in face], 0)
            r = np.mean([points[list(edge)].mean(axis=0) for edge in edges], axis=0)
            found.append((q + 2 * r + (len(edges) - 3) * point) / len(edges))
    return np.array(found)


@pytest.mark.parametrize("scheme", [sk.CatmullClark(), sk.Ternary("approximating")])
def test_polygons_are_split_by_a_step_of_catmull_and_clark(scheme):
    points, faces = noisy(shapes.cylinder())
    faces = [list(face) for face in faces[:-1]]
    result = refined((points, faces), scheme, int(isinstance(scheme, sk.CatmullClark)))
    assert distance_between_sets(result.vertices, printed_catmull_clark(points, faces)) < 1e-14


def test_catmull_clark_on_quads_equals_the_printed_step():
    points, faces = noisy(shapes.cylinder())
    first, second = (refined((points, faces[:-1]), sk.CatmullClark(), level) for level in (1, 2))
    assert (
        distance_between_sets(second.vertices, printed_catmull_clark(first.vertices, first.faces))
        < 1e-14
    )


def test_an_interpolating_split_puts_edge_points_by_the_four_point_rule():
    points, faces = noisy(shapes.fan(7))
    ring = points[:7]
    middles = (9 * (ring + np.roll(ring, -1, 0)) - np.roll(ring, 1, 0) - np.roll(ring, -2, 0)) / 16
    result = refined((points, faces), sk.Ternary(), 0)
    assert distance_between_sets(boundary_of(result), np.vstack([ring, middles])) < 1e-14


@pytest.mark.parametrize("h", [0.0, 0.9])
def test_the_boundaries_of_the_trigonometric_schemes_follow_the_curve_rule(h):
    shape = noisy(shapes.fan(7))
    cut = spline = shape[0][:7]
    for level in range(3):
        alpha = 1 / (2 + 2 * np.cos(h / 2**level))
        ahead = np.roll(cut, -1, 0)
        cut = np.hstack([cut + alpha * (ahead - cut), ahead + alpha * (cut - ahead)]).reshape(-1, 3)
        ahead, behind = np.roll(spline, -1, 0), np.roll(spline, 1, 0)
        moved = spline + alpha * (ahead + behind - 2 * spline) / 2
        spline = np.hstack([moved, (spline + ahead) / 2]).reshape(-1, 3)
    assert distance_between_sets(boundary_of(refined(shape, sk.TrigDooSabin(h), 3)), cut) < 1e-14
    assert (
        distance_between_sets(boundary_of(refined(shape, sk.TrigBoxSpline(h), 3)), spline) < 1e-14
    )


@pytest.mark.parametrize("n", [3, 4, 6, 9])
def test_loop_moves_a_vertex_and_its_edges_as_printed(n):
    points, faces = noisy(shapes.bipyramid(n))
    ring, tip = points[:n], points[n]
    beta = (5 / 8 - (3 + 2 * np.cos(2 * np.pi / n)) ** 2 / 64) / n
    result = refined((points, faces), sk.Loop(), 1).vertices
    assert result[n] == pytest.approx((1 - n * beta) * tip + beta * ring.sum(axis=0), abs=1e-14)
    on_edge = (3 * tip + 3 * ring[1] + ring[0] + ring[2]) / 8
    assert np.abs(result - on_edge).max(axis=1).min() < 1e-14


@pytest.mark.parametrize("kind", [sk.CatmullClark, sk.Loop])
def test_limit_points_do_not_move_from_level_to_level(kind):
    shape = noisy((shapes.cylinder()[0], shapes.cylinder()[1][:-1]))
    first, third = (refined(shape, kind(on_limit=True), level).vertices for level in (1, 3))
    assert np.allclose(first, third[: len(first)], 0, 1e-14)


@pytest.mark.parametrize(
    "scheme", [sk.TenPoint(), sk.TenPoint(0.53), sk.TrigBoxSpline(), sk.Loop()]
)
@pytest.mark.parametrize("name", ["cylinder", "sheet", "moebius", "three_on_an_edge"])
def test_siblings_give_what_the_plain_rule_gives(scheme, name):
    shape = noisy(shapes.SHAPES[name]())
    rule, surface = planned(shape, scheme, creases=[shape[1][0][:2]])
    mesh, points = surface.levels.mesh(2), surface.pose(rule, shape[0]).points(2)
    assert mesh.is_split
    plain = rule.step(replace(mesh, is_split=False, sector_starts=None), points, 2)
    assert np.allclose(rule.step(mesh, points, 2), plain, 0, 1e-14)


@pytest.mark.parametrize("name", shapes.SHAPES)
def test_doo_sabin_has_the_edges_that_a_search_finds(name):
    shape = shapes.SHAPES[name]()
    result = refined(
        shape, sk.TrigDooSabin(), 2, creases=[shape[1][0][:2]], corners=shape[1][-1][:1]
    )
    assert_valid(result)
    assert len(np.unique(result.corner_edges)) == len(result.edges)


@pytest.mark.parametrize("scheme", SCHEMES.values(), ids=SCHEMES)
@pytest.mark.parametrize("dimension", [1, 2, 5, 7])
def test_data_of_any_dimension_is_refined_column_by_column(scheme, dimension):
    points, faces = shapes.torus(triangles=True)
    data = np.random.default_rng(0).normal(size=(len(points), dimension))
    result = sk.refine_mesh(data, faces, scheme, 1)
    alone = [sk.refine_mesh(np.outer(column, [0, 1, 0]), faces, scheme, 1) for column in data.T]
    assert np.allclose(result.vertices.T, [own.vertices[:, 1] for own in alone], 0, 1e-14)
    if not isinstance(scheme, sk.TrigDooSabin):
        finer = refined((data, faces), scheme, 3).vertices[: len(result.vertices)]
        assert (np.linalg.norm(finer - result.vertices, axis=1) <= result.bound).all()
