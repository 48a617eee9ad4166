"""Splits every polygon into one quad per corner: vertex, edge point, centre, edge point."""

import numpy as np

from ..geometry import Array
from .parents import ParentMap
from .polygons import Faces, Polygons, offsets_of


def quadrants(mesh: Polygons) -> Polygons:
    """Quad ``c`` belongs to corner ``c``. Edge ``e`` becomes ``2e`` at its lower vertex and
    ``2e + 1``. This is a step, so it takes 1 from each sharpness."""
    edge_count, corners = len(mesh.edges), np.arange(len(mesh.verts), dtype=np.int32)
    middle = np.int32(mesh.vertex_count) + mesh.corner_edges
    centre = np.int32(mesh.vertex_count + edge_count) + mesh.face_of
    half = 2 * mesh.corner_edges + (mesh.verts > mesh.verts[mesh.next])
    spoke = np.int32(2 * edge_count) + corners
    halves = np.empty((2 * edge_count, 2), np.int32)
    halves[half] = np.column_stack([mesh.verts, middle])
    halves[half ^ 1] = np.column_stack([middle, mesh.verts[mesh.next]])
    return Polygons(
        mesh.vertex_count + edge_count + mesh.count,
        np.arange(0, 4 * len(corners) + 1, 4, dtype=np.int32),
        np.column_stack([mesh.verts, middle, centre, middle[mesh.previous]]).ravel(),
        np.concatenate([halves, np.column_stack([middle, centre])]),
        np.column_stack([half, spoke, spoke[mesh.previous], half[mesh.previous] ^ 1]).ravel(),
        np.concatenate([np.repeat(np.maximum(mesh.sharpness - 1, 0), 2), np.zeros(len(corners))]),
        np.concatenate(
            [np.maximum(mesh.vertex_sharpness - 1, 0), np.zeros(edge_count + mesh.count)]
        ),
        mesh.has_darts,
    )


def flat_points(mesh: Polygons, points: Array) -> Array:
    """The vertices of the quadrants, with no smoothing: old points, midpoints, centroids."""
    return np.concatenate([points, points[mesh.edges].mean(axis=1), mesh.mean(points[mesh.verts])])


def quadrant_parents(mesh: Polygons) -> ParentMap:
    """The groups are the faces, then for each corner the two ends of its edge."""
    count = len(mesh.verts)
    corners = np.arange(count, dtype=np.int32)
    around = np.concatenate([corners, np.column_stack([corners, mesh.next]).ravel()])
    sizes = np.concatenate([mesh.sizes, np.full(count, 2)])
    groups = Faces(count, offsets_of(sizes), around)
    middle, centre = count + mesh.count + corners, count + mesh.face_of
    a_corner = np.empty(len(mesh.edges), np.int32)
    a_corner[mesh.corner_edges] = corners
    kept = np.arange(mesh.vertex_count)
    new_points = mesh.vertex_count + np.concatenate([mesh.count + a_corner, np.arange(mesh.count)])
    return ParentMap(
        mesh.verts,
        groups,
        np.concatenate([kept, new_points]),
        np.column_stack([corners, middle, centre, middle[mesh.previous]]).ravel(),
        mesh.face_of,
    )
