"""Finds the edges and vertices that stay sharp."""

import numpy as np

from ..geometry import Array
from .parents import normalised
from .polygons import Polygons


def sharp_by_angle(mesh: Polygons, points: Array, limit: float) -> Array:
    """Per edge: whether its two faces meet at more than `limit`."""
    normals = normalised(mesh.normals(points))[mesh.face_of]
    across = normals[mesh.opposite]
    across[mesh.verts[mesh.opposite] == mesh.verts] *= -1
    sharp = np.zeros(len(mesh.edges), bool)
    sharp[mesh.corner_edges[(mesh.opposite >= 0) & _wider(normals, across, limit)]] = True
    return sharp


def sharp_turns(mesh: Polygons, points: Array, limit: float) -> Array:
    """Per vertex: whether the sharp edges through it turn by more than `limit`."""
    ends = mesh.edges[mesh.sharp]
    start, end = ends.ravel(), ends[:, ::-1].ravel()
    order = np.argsort(start, kind="stable")
    start, directions = start[order], normalised((points[end] - points[start])[order])
    turns = (start[1:] == start[:-1]) & _wider(-directions[1:], directions[:-1], limit)
    turning = np.zeros(mesh.vertex_count, bool)
    turning[start[1:][turns]] = True
    return turning


def lone_corners(mesh: Polygons, only_quads: bool) -> Array:
    """Per vertex: whether it has a single face, as at the corners of a grid."""
    lone: Array = np.bincount(mesh.verts, minlength=mesh.vertex_count) == 1
    if only_quads:
        lone[mesh.verts[mesh.sizes[mesh.face_of] != 4]] = False
    return lone


def junctions(mesh: Polygons) -> tuple[Array, Array]:
    """Per vertex: whether no single smooth sheet or crease passes through it, and whether that is
    because separate sheets touch there."""
    count, cover = mesh.vertex_count, mesh.oriented
    corners, offsets = cover.sectors
    first, last = corners[offsets[:-1]], corners[offsets[1:] - 1]
    vertex, closed = cover.verts[first], cover.twin[first] >= 0
    copies = len(cover.verts) // len(mesh.verts)
    closed_sectors = np.bincount(vertex[closed], minlength=count) // copies
    sharp = mesh.sharp_per_vertex
    boundaries = np.bincount(mesh.edges[mesh.faces_per_edge == 1].ravel(), minlength=count)
    touching = (closed_sectors + (sharp > 0) > 1) | (boundaries > 2)
    junction = (sharp != 0) & (sharp != 2)
    # A sector that starts and ends at the same edge cannot see the crease's other half.
    same_edge = cover.corner_edges[first] == cover.corner_edges[cover.previous[last]]
    junction[vertex[~closed & same_edge]] = True
    if mesh.has_darts:
        junction[(sharp == 1) & (np.bincount(vertex, minlength=count) == copies)] = False
    return junction | touching, touching


def _wider(a: Array, b: Array, limit: float) -> Array:
    # The margin keeps rounding from deciding a right angle against a limit of 90 degrees.
    angle = np.arctan2(np.linalg.norm(np.cross(a, b), axis=1), (a * b).sum(axis=1))
    wider: Array = angle > limit + 1e-5
    return wider
