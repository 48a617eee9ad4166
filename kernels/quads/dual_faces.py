"""The faces of a Doo-Sabin result: one per fan of cells."""

from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..meshes.cells import PINNED, Cells
from ..meshes.polygons import Faces, Polygons, fans, offsets_of, with_edges

# What a corner of the result is, as seen from a corner of a cell: the cell's own point, the point
# on the chain edge ahead or behind, or the pin at the corner.
CELL, AHEAD, BEHIND, PIN = range(4)


class DualFaces(NamedTuple):
    mesh: Polygons
    # Per vertex: its index among the points of the cells.
    points: Array
    # Per corner: a corner of a cell, and what it is from there.
    halves: Array
    roles: Array
    # Per face: whether it is one of several triangles round a pin.
    at_tip: Array
    # The vertex that each loose cage vertex has become, or -1.
    kept: Array
    # The cells round vertices of valence 2, whose face is only an edge.
    collapsed: Array


def behind(halves: Array) -> Array:
    turned: Array = halves & ~3 | (halves + 3) & 3
    return turned


def dual_faces(cells: Cells, image: Array | None, loose: Array) -> DualFaces:
    """`image` gives each cell's mirrored copy, if there are any; `loose` marks vertices to keep."""
    corners, offsets = fans(cells.twin, behind(np.arange(len(cells.verts), dtype=np.int32)))
    ring = Faces(0, offsets, corners)
    first, last = corners[offsets[:-1]], corners[offsets[1:] - 1]
    is_open, pinned = cells.twin[first] < 0, cells.kind[cells.verts[first]] == PINNED
    # The fan round a vertex of valence 2 would be a face with two sides.
    shown = is_open | (ring.sizes > 2)
    collapsed = corners[~shown[ring.face_of]] >> 2
    if image is not None:
        mirrored = 4 * image[corners >> 2] + (-corners & 3)
        lowest, lowest_mirrored = (
            np.minimum.reduceat(c, offsets[:-1]) for c in (corners, mirrored)
        )
        shown &= lowest < lowest_mirrored
    tip = pinned & (ring.sizes > 1)

    # Every fan as a polygon: chain point, cells, chain point, pin.
    lone_pin = pinned & ~tip
    sizes = ring.sizes + 2 * is_open + lone_pin
    starts = offsets_of(sizes)
    halves, roles = np.repeat(last, sizes), np.full(starts[-1], BEHIND, np.int8)
    places = np.arange(len(corners)) + (starts[:-1] - offsets[:-1] + is_open)[ring.face_of]
    halves[places], roles[places] = corners, CELL
    halves[starts[:-1][is_open]], roles[starts[:-1][is_open]] = first[is_open], AHEAD
    roles[starts[1:][lone_pin] - 1] = PIN
    outline = Faces(0, starts, halves)

    # Round a pin with several cells, each side of that polygon makes a triangle with the pin.
    plain = np.flatnonzero(shown & ~tip)
    sides = outline.corners_of(np.flatnonzero(shown & tip))
    sides = sides[roles[sides] != BEHIND]
    triangles = np.column_stack([sides, outline.following[sides], sides]).ravel()
    chosen = np.concatenate([outline.corners_of(plain), triangles])
    halves, roles = halves[chosen], roles[chosen]
    roles[len(roles) - len(triangles) + 2 :: 3] = PIN
    sizes = np.concatenate([sizes[plain], np.full(len(sides), 3)])

    points = halves >> 2 if image is None else np.minimum(halves >> 2, image[halves >> 2])
    first_vertex = cells.cell_count + cells.cage_edges
    for role, sides in ((AHEAD, halves), (BEHIND, behind(halves))):
        points[roles == role] = cells.cell_count + cells.corner_edges[sides[roles == role]]
    points[roles == PIN] = first_vertex + cells.verts[halves[roles == PIN]]
    used = np.zeros(first_vertex + cells.cage_vertices, bool)
    used[points] = used[first_vertex + np.flatnonzero(loose)] = True
    vertex = np.where(used, np.cumsum(used, dtype=np.int32) - 1, -1)
    return DualFaces(
        with_edges(Faces(int(used.sum()), offsets_of(sizes), vertex[points])),
        np.flatnonzero(used).astype(np.int32),
        halves,
        roles,
        np.arange(len(sizes)) >= len(plain),
        vertex[first_vertex:][: len(loose)].copy(),
        collapsed,
    )
