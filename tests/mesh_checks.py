"""What the tests of the mesh schemes share."""

import numpy as np
from scipy.spatial import cKDTree

import subdivkit as sk
from benchmarks.set_distance import distances, points_on, triangles_of
from subdivkit.kernels.checks.meshes import flatten_faces
from subdivkit.kernels.geometry import MeshData
from subdivkit.kernels.limit.matrices import matrices_for
from subdivkit.kernels.limit.neighbourhoods import keys_of
from subdivkit.kernels.limit.patches import catalogue_for
from subdivkit.kernels.schemes.registry import METHODS
from subdivkit.kernels.topology.polygons import Faces, with_edges

SCHEMES = {
    "ten_point": sk.TenPoint(polygons="diagonal"),
    "ten_point_paper": sk.TenPoint(0.53, vertex_rule="qu_agarwal", polygons="centre"),
    "box_spline": sk.TrigBoxSpline(),
    "doo_sabin": sk.TrigDooSabin(),
    "ternary": sk.Ternary(),
    "ternary_approximating": sk.Ternary("approximating"),
    "catmull_clark": sk.CatmullClark(),
    "loop": sk.Loop(on_limit=True),
}
MESH_METHODS = [name for name, method in METHODS.items() if method.takes == "mesh"]


def refined(shape, scheme, levels, **options):
    return sk.refine_mesh(*shape, scheme, levels, bounds=False, **options)


def distance_between_sets(a, b):
    return max(cKDTree(a).query(b)[0].max(), cKDTree(b).query(a)[0].max())


def mesh_data(shape, **attributes):
    points, faces = shape
    offsets, verts = (array.astype(np.int32) for array in flatten_faces(faces))
    mesh = with_edges(Faces(len(points), offsets, verts))
    return MeshData(points, offsets, verts, mesh.edges, mesh.corner_edges, attributes)


def run(method, mesh, **values):
    values.setdefault("bounds", False)
    return METHODS[method].refiner().refine(mesh, METHODS[method].settings(**values)).geometry


def faces_of(mesh):
    count = len(getattr(mesh, "vertices", getattr(mesh, "positions", ())))
    return Faces(count, mesh.face_offsets, mesh.corner_verts)


def assert_valid(mesh):
    """All that Blender's Mesh.validate() asks."""
    faces = faces_of(mesh)
    sides = np.sort(np.column_stack([faces.verts, faces.verts[faces.next]]), axis=1)
    edges = np.sort(mesh.edges, axis=1)
    assert np.array_equal(edges[mesh.corner_edges], sides)
    assert len(np.unique(edges, axis=0)) == len(edges)
    assert 0 <= edges.min() and edges.max() < faces.vertex_count
    sets = [frozenset(face) for face in np.split(faces.verts, faces.offsets[1:-1])]
    assert [len(face) for face in sets] == faces.sizes.tolist()
    assert len(set(sets)) == len(sets) and faces.sizes.min() >= 3


def planned(shape, scheme, **options):
    """The rule and the Surface behind a result."""
    plan = sk.MeshPlan(shape[1], scheme, **options)
    plan.refine(shape[0], 0, bounds=False)
    return plan._refiner._plan(plan._mesh, plan._settings(0, None, False))[2:4]


def spectrum(scheme, shape, level, vertex):
    """Moduli of the local matrix's eigenvalues at a cage vertex, from the kernels' own step."""

    rule, surface = planned(shape, scheme)
    cells = surface.levels.mesh(level)
    cell = np.flatnonzero(cells.verts[:: cells.sides] == vertex)[:1].astype(np.int32)
    key = int(keys_of(cells, cell, rule.support)[0])
    patch = catalogue_for(rule.splitter, rule.support).type_of(key, cells, cell[0])
    child, matrix = matrices_for(rule).steps(patch)[0]
    assert child is patch
    return np.sort(np.abs(np.linalg.eigvals(matrix)))[::-1]


def deep(shape, scheme, most=60_000, **options):
    """The finest uniform result with no more faces than that, with its parametric bounds."""
    growth = 9 if isinstance(scheme, sk.Ternary) else 4
    first = len(refined(shape, scheme, 1, **options).face_offsets)
    level = 1 + int(np.log(most / first) / np.log(growth))
    return sk.refine_mesh(*shape, scheme, level, **options)


def assert_within_bounds(result, limit):
    """Both ways, with a quad in both triangulations. `limit` is off by its own bound at most."""
    sizes, fine = np.diff(result.face_offsets), triangles_of(limit)
    own = np.minimum.reduceat(result.bound[result.corner_verts], result.face_offsets[:-1])
    used, tree = np.unique(fine), cKDTree(limit.vertices)
    for first in range(1 + (sizes.max() > 3)):
        drawn = triangles_of(result, first)
        allowed = result.bound.max() + limit.bound[used]
        assert (distances(limit.vertices[used], result.vertices, drawn, allowed) <= allowed).all()
        points = points_on(result.vertices, drawn, 4)
        allowed = own.repeat(sizes - 2).repeat(points.shape[1])
        points = points.reshape(-1, 3)
        allowed = allowed + limit.bound[tree.query(points, 8)[1]].max(axis=1)
        assert (distances(points, limit.vertices, fine, allowed) <= allowed).all()
