"""Splits every polygon into one quad per corner: vertex, edge point, centre, edge point."""

import numpy as np

from ..geometry import Array
from .cells import Cells, make_cells
from .parents import Lineage
from .polygons import Faces, Polygons, offsets_of


def quadrants(mesh: Polygons) -> Polygons:
    """Quad ``c`` belongs to corner ``c``. Edge ``e`` becomes ``2e`` at its lower vertex and
    ``2e + 1``."""
    edge_count, corners = len(mesh.edges), np.arange(len(mesh.verts), dtype=np.int32)
    middle = np.int32(mesh.vertex_count) + mesh.corner_edges
    centre = np.int32(mesh.vertex_count + edge_count) + mesh.face_of
    half = 2 * mesh.corner_edges + (mesh.verts > mesh.verts[mesh.following])
    spoke = np.int32(2 * edge_count) + corners
    halves = np.empty((2 * edge_count, 2), np.int32)
    halves[half] = np.column_stack([mesh.verts, middle])
    halves[half ^ 1] = np.column_stack([middle, mesh.verts[mesh.following]])
    return Polygons(
        mesh.vertex_count + edge_count + mesh.count,
        np.arange(0, 4 * len(corners) + 1, 4, dtype=np.int32),
        np.column_stack([mesh.verts, middle, centre, middle[mesh.preceding]]).ravel(),
        np.concatenate([halves, np.column_stack([middle, centre])]),
        np.column_stack([half, spoke, spoke[mesh.preceding], half[mesh.preceding] ^ 1]).ravel(),
        np.concatenate([np.repeat(mesh.creased, 2), np.zeros(len(corners), bool)]),
        np.concatenate([mesh.pinned, np.zeros(edge_count + mesh.count, bool)]),
    )


def flat_points(mesh: Polygons, points: Array) -> Array:
    """The vertices of the quadrants, with no smoothing: old points, midpoints, centroids."""
    return np.concatenate([points, points[mesh.edges].mean(axis=1), mesh.mean(points[mesh.verts])])


def quadrant_lineage(mesh: Polygons) -> Lineage:
    """The groups are the faces, then for each corner the two ends of its edge."""
    count = len(mesh.verts)
    corners = np.arange(count, dtype=np.int32)
    around = np.concatenate([corners, np.column_stack([corners, mesh.following]).ravel()])
    sizes = np.concatenate([mesh.sizes, np.full(count, 2)])
    groups = Faces(count, offsets_of(sizes), around)
    middle, centre = count + mesh.count + corners, count + mesh.face_of
    a_corner = np.empty(len(mesh.edges), np.int32)
    a_corner[mesh.corner_edges] = corners
    kept = np.arange(mesh.vertex_count)
    new_points = mesh.vertex_count + np.concatenate([mesh.count + a_corner, np.arange(mesh.count)])
    return Lineage(
        mesh.verts,
        groups,
        np.concatenate([kept, new_points]),
        np.column_stack([corners, middle, centre, middle[mesh.preceding]]).ravel(),
        mesh.face_of,
    )


def as_cells(mesh: Polygons, sides: int) -> Cells:
    """Polygons that all have `sides` sides and one winding."""
    links = (mesh.verts, mesh.corner_edges, mesh.twin)
    return make_cells(sides, *links, mesh.edges, mesh.pinned, mesh.fans)
