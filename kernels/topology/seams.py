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
    verts = mesh.verts
    for axis in values.T:
        order = np.lexsort((axis, verts))
        apart = (np.diff(verts[order]) > 0) | (np.diff(axis[order]) > _JOINED)
        verts = np.empty_like(verts)
        verts[order] = np.append(0, np.cumsum(apart))
    points = np.zeros((verts.max() + 1, 3))
    points[verts, :2] = values
    cut = replace(with_edges(Faces(len(points), mesh.offsets, verts)), has_darts=mesh.has_darts)
    cut = _with_features(mesh, cut, smoothing)
    same = (np.arange(count, dtype=np.int32) for count in (len(points), len(verts), mesh.count))
    parents, edges = ParentMap(verts, corner_groups(cut, verts[:0]), *same), len(cut.edges)
    own = Cage(cut, cut.edges[:0], np.full(edges, -1), np.zeros(edges, bool), parents)
    return own if base is cage else own.in_quadrants(), points


def _with_features(mesh: Polygons, cut: Polygons, smoothing: str) -> Polygons:
    """As OpenSubdiv's rules for face-varying data have them."""
    sharpness, vertex = np.zeros(len(cut.edges)), np.zeros(cut.vertex_count, np.intp)
    sharpness[cut.corner_edges], vertex[cut.verts] = mesh.features[0][mesh.corner_edges], mesh.verts
    cut = cut.with_features(sharpness, mesh.vertex_sharpness[vertex])
    on_seam = np.zeros(cut.vertex_count, bool)
    on_seam[cut.edges[cut.faces_per_edge == 1]] = True
    corners, lone = features.junctions(cut)[0], features.lone_corners(cut, only_quads=False)
    islands = np.bincount(vertex)[vertex]
    if smoothing != "smooth_all":
        corners |= lone
    if smoothing in ("preserve_corners_and_junctions", "preserve_corners_junctions_and_concave"):
        concave = smoothing.endswith("concave")
        beside_corner = np.bincount(vertex, corners & (concave | ~lone))[vertex] > 0
        corners |= (islands > 2) | beside_corner
        if concave:
            inner = np.ones(mesh.vertex_count, bool)
            inner[mesh.edges[mesh.faces_per_edge == 1]] = False
            corners |= on_seam & (islands == 1) & inner[vertex]
    if smoothing == "preserve_boundaries":
        corners |= on_seam
    return cut.with_features(sharpness, np.where(corners, np.inf, cut.vertex_sharpness))
