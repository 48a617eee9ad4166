"""A UV map as a mesh of its own: the same faces, cut open along the seams."""

from dataclasses import replace

import numpy as np

from ..geometry import Array, Attribute
from . import features
from .cage import Cage
from .parents import ParentMap, corner_groups
from .polygons import Faces, Polygons, with_edges

# Blender takes the UVs at one vertex as joined if they differ by less.
_JOINED = 1e-4


def uv_cage(cage: Cage, uvs: Attribute, smoothing: str) -> tuple[Cage, Array]:
    """A cage that is split as `cage` is, and its points. `smoothing` is a choice of UV_SMOOTH."""
    base = cage.before if cage.before and cage.is_quadrants else cage
    mesh, values = base.polygons, base.interpolate(uvs).astype(np.float64)
    verts = 2 * mesh.verts + _is_mirrored(base, uvs)[mesh.face_of]
    for axis in values.T:
        order = np.lexsort((axis, verts))
        apart = (np.diff(verts[order]) > 0) | (np.diff(axis[order]) > _JOINED)
        verts = np.empty_like(verts)
        verts[order] = np.append(0, np.cumsum(apart))
    points = np.zeros((verts.max() + 1, 3))
    points[verts, :2] = values
    cut = replace(with_edges(Faces(len(points), mesh.offsets, verts)), has_darts=mesh.has_darts)
    cut = _with_features(base, cut, smoothing)
    same = (np.arange(count, dtype=np.int32) for count in (len(points), len(verts), mesh.count))
    parents, edges = ParentMap(verts, corner_groups(cut, verts[:0]), *same), len(cut.edges)
    own = Cage(cut, cut.edges[:0], np.full(edges, -1), np.zeros(edges, bool), parents)
    return own if base is cage else own.in_quadrants(), points


def _is_mirrored(cage: Cage, uvs: Attribute) -> Array:
    """Per polygon. Blender joins no UVs between faces that are wound against each other there."""
    mesh, values = cage.whole.polygons, cage.whole.interpolate(uvs).astype(np.float64)
    spokes = values - values[mesh.offsets[mesh.face_of]]
    areas = spokes[:, 0] * spokes[mesh.next, 1] - spokes[:, 1] * spokes[mesh.next, 0]
    mirrored: Array = np.add.reduceat(areas, mesh.offsets[:-1])[cage.whole_faces] < 0
    return mirrored


def _with_features(cage: Cage, cut: Polygons, smoothing: str) -> Polygons:
    """As OpenSubdiv's rules for face-varying data have them."""
    mesh = cage.polygons
    sharpness, vertex = np.zeros(len(cut.edges)), np.zeros(cut.vertex_count, np.intp)
    sharpness[cut.corner_edges], vertex[cut.verts] = mesh.features[0][mesh.corner_edges], mesh.verts
    cut = cut.with_features(sharpness, _vertex_sharpness(cage)[vertex])
    corners, lone = features.junctions(cut)[0], _in_one_face(cut, cage.whole_faces)
    islands, own = np.bincount(vertex)[vertex], cut.vertex_sharpness
    branching = np.isin(vertex, mesh.edges[mesh.faces_per_edge > 2])
    corners |= branching & (_on_boundary(cut) | (islands > 1))
    if smoothing != "smooth_all":
        corners |= lone
    if smoothing in ("preserve_corners_and_junctions", "preserve_corners_junctions_and_concave"):
        concave = smoothing.endswith("concave")
        beside_corner = np.bincount(vertex, corners & (concave | ~lone))[vertex] > 0
        corners |= (islands > 2) | beside_corner
        own = _held_by_other_island(mesh, cut, vertex)
        if concave:
            corners |= _on_boundary(cut) & (islands == 1) & ~_on_boundary(mesh)[vertex]
    if smoothing == "preserve_boundaries":
        corners |= _on_boundary(cut)
    return cut.with_features(sharpness, np.where(corners, np.inf, own))


def _vertex_sharpness(cage: Cage) -> Array:
    """Creases that meet make a corner of the surface, but only of the islands that they are in."""
    mesh, own = cage.polygons, cage.whole.own_sharpness
    if own is None or not mesh.has_darts:
        return mesh.vertex_sharpness
    own = np.pad(own, (0, mesh.vertex_count - len(own)))
    met = (mesh.sharp_per_vertex > 2) & ~features.junctions(mesh)[1]
    met[mesh.edges[mesh.faces_per_edge > 2]] = False
    return np.where(met, own, mesh.vertex_sharpness)


def _held_by_other_island(mesh: Polygons, cut: Polygons, vertex: Array) -> Array:
    """The vertices' sharpness. One without any is a corner for as long as soft creases make a
    corner of the same vertex in the island beside it."""
    (ends, values), count = _soft_ends(cut), mesh.vertex_count
    in_islands, on_mesh = np.zeros((2, count))
    np.maximum.at(in_islands, vertex[ends], np.ceil(values))
    np.maximum.at(on_mesh, *_soft_ends(mesh))
    # It fades with those that run out last, unless a crease on the seam outlasts them.
    last = np.ceil(values) == in_islands[vertex[ends]]
    total, number = (np.bincount(vertex[ends[last]], w, count) for w in (values[last], None))
    held = np.where(on_mesh > in_islands, in_islands, total / np.maximum(number, 1))[vertex]
    held[ends] = 0
    return np.where(cut.vertex_sharpness > 0, cut.vertex_sharpness, held)


def _soft_ends(mesh: Polygons) -> tuple[Array, Array]:
    """The vertex and the sharpness at each end of the creases that run out."""
    soft = ~mesh.sharp & (mesh.sharpness > 0)
    return mesh.edges[soft].ravel(), mesh.sharpness[soft].repeat(2)


def _in_one_face(cut: Polygons, whole_faces: Array) -> Array:
    """The corners of islands: they have one face, or the triangles that it was cut into."""
    faces, some_face = whole_faces[cut.face_of], np.zeros(cut.vertex_count, np.intp)
    some_face[cut.verts] = faces
    lone = _on_boundary(cut)
    lone[cut.verts[faces != some_face[cut.verts]]] = False
    return lone


def _on_boundary(mesh: Polygons) -> Array:
    flags = np.zeros(mesh.vertex_count, bool)
    flags[mesh.edges[mesh.faces_per_edge == 1]] = True
    return flags
