"""Welds seams, and removes what no valid mesh has: repeated vertices in a face, repeated faces."""

import numpy as np

from ..geometry import Array
from .parents import ParentMap, corner_groups
from .polygons import Faces, edge_keys, offsets_of

# Vertices closer than about this share of the mesh's size lie on one another.
_WELD_STEPS = 2**20


def seam_partners(boundary_vertices: Array, points: Array) -> Array:
    """Per vertex, the lowest boundary vertex at the same place: most often itself."""
    partner = np.arange(len(points), dtype=np.int32)
    if len(boundary_vertices) == 0:
        return partner
    places = points[boundary_vertices] - points[boundary_vertices].min(axis=0)
    places *= _WELD_STEPS / (places.max() or 1.0)
    # Two close points share a box in at least one of four shifted grids.
    for shift in (0.125, 0.375, 0.625, 0.875):
        boxes = (places + shift).astype(np.int64) @ np.array([1, 1 << 21, 1 << 42])
        box = np.unique(boxes, return_inverse=True)[1]
        lowest = np.full(box.max() + 1, len(points), np.int32)
        np.minimum.at(lowest, box, partner[boundary_vertices])
        partner[boundary_vertices] = lowest[box]
    while not np.array_equal(partner[partner], partner):
        partner = partner[partner]
    return partner


def weld(faces: Faces, points: Array) -> tuple[Faces, Array, Array]:
    """The faces with their seams joined, the vertices kept, and each old vertex's new index."""
    keys = edge_keys(faces.verts, faces.verts[faces.next])
    keys, counts = np.unique(keys, return_counts=True)
    boundary = keys[counts == 1]
    partner = seam_partners(np.union1d(boundary >> 32, boundary & 0xFFFFFFFF), points)
    kept, renumbered = (array.astype(np.int32) for array in np.unique(partner, return_inverse=True))
    return Faces(len(kept), faces.offsets, renumbered[faces.verts]), kept, renumbered


def clean(faces: Faces, kept_points: Array) -> tuple[Faces, ParentMap, int]:
    """Valid faces, where they come from, and how many input faces were at fault."""
    cleaned, sources = faces, np.arange(faces.count, dtype=np.int32)
    corners = np.arange(len(faces.verts), dtype=np.int32)
    if len(knotted := _knotted(faces)):
        corners, sizes, sources = _simple_loops(faces, knotted)
        cleaned = Faces(faces.vertex_count, offsets_of(sizes), faces.verts[corners])
    if len(distinct := _distinct(cleaned)) < cleaned.count:
        corners, sources = corners[cleaned.corners_of(distinct)], sources[distinct]
        cleaned = Faces(
            faces.vertex_count, offsets_of(cleaned.sizes[distinct]), faces.verts[corners]
        )
    faulty = faces.count - int((cleaned.sizes == faces.sizes[sources]).sum())
    parents = ParentMap(
        faces.verts, corner_groups(faces, sources[:0]), kept_points, corners, sources
    )
    return cleaned, parents, faulty


def _knotted(faces: Faces) -> Array:
    """The faces that have some vertex twice."""
    if faces.sizes.max() == 3:
        a, b, c = faces.verts.reshape(-1, 3).T
        return np.flatnonzero((a == b) | (b == c) | (c == a))
    keys = np.sort(faces.face_of.astype(np.int64) << 32 | faces.verts)
    knotted: Array = np.unique(keys[1:][keys[1:] == keys[:-1]] >> 32)
    return knotted


def _simple_loops(faces: Faces, knotted: Array) -> tuple[Array, Array, Array]:
    """Cut faces where they meet themselves. Returns the loops' corners, sizes and faces."""
    plain = np.delete(np.arange(faces.count, dtype=np.int32), knotted)
    loops = [(face, loop) for face in knotted.tolist() for loop in _untie(faces, face)]
    corners = np.array([corner for _, loop in loops for corner in loop], np.int32)
    return (
        np.concatenate([faces.corners_of(plain), corners]),
        np.concatenate([faces.sizes[plain], np.array([len(loop) for _, loop in loops], np.int32)]),
        np.concatenate([plain, np.array([face for face, _ in loops], np.int32)]),
    )


def _untie(faces: Faces, face: int) -> list[list[int]]:
    loops = []
    path: dict[int, int] = {}
    for corner in range(faces.offsets[face], faces.offsets[face + 1]):
        vertex = int(faces.verts[corner])
        if vertex in path:
            loop = []
            while vertex in path:
                loop.append(path.popitem()[1])
            loops.append(loop[::-1])
        path[vertex] = corner
    return [loop for loop in (*loops, list(path.values())) if len(loop) >= 3]


def _distinct(faces: Faces) -> Array:
    """The first face of each set of vertices."""
    keep = np.ones(faces.count, bool)
    # Equal sets have equal sums of any function of their members; compare only those in full.
    mixed = np.arange(1, faces.vertex_count + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ mixed >> np.uint64(29)) * np.uint64(0xBF58476D1CE4E5B9)
    sums = np.add.reduceat((mixed ^ mixed >> np.uint64(32)).take(faces.verts), faces.offsets[:-1])
    ordered = np.sort(sums)
    if len(repeated := ordered[1:][ordered[1:] == ordered[:-1]]):
        suspects = np.flatnonzero(np.isin(sums, repeated))
        for size in np.unique(faces.sizes[suspects]):
            group = suspects[faces.sizes[suspects] == size]
            sets = np.sort(faces.verts[faces.corners_of(group)].reshape(-1, size), axis=1)
            keep[np.delete(group, np.unique(sets, axis=0, return_index=True)[1])] = False
    return np.flatnonzero(keep).astype(np.int32)
