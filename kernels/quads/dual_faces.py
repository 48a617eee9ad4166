"""The faces of a Doo-Sabin result: one per fan of cells."""

from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..jit import lean
from ..meshes.cells import PINNED, Cells
from ..meshes.polygons import Faces, Polygons, fans, spans, with_edges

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
    corners, starts = fans(cells.twin, behind(np.arange(len(cells.verts), dtype=np.int32)))
    first = corners[starts[:-1]]
    is_open, pinned = cells.twin[first] < 0, cells.kind[cells.verts[first]] == PINNED
    sizes = np.diff(starts)
    # The fan round a vertex of valence 2 would be a face with two sides.
    shown = is_open | (sizes > 2)
    collapsed = corners[spans(starts[:-1][~shown], sizes[~shown])] >> 2
    if image is not None:
        mirrored = 4 * image[corners >> 2] + (-corners & 3)
        shown &= np.minimum.reduceat(corners, starts[:-1]) < np.minimum.reduceat(
            mirrored, starts[:-1]
        )
    tip = pinned & (sizes > 1)
    total = int(np.where(tip, 3 * (sizes + is_open), sizes + 2 * is_open + pinned)[shown].sum())
    count = int(np.where(tip, sizes + is_open, 1)[shown].sum())
    halves, roles = np.empty(total, np.int32), np.zeros(total, np.int8)
    offsets, at_tip = np.zeros(count + 1, np.int32), np.zeros(count, bool)
    _outline(corners, starts, shown, is_open, pinned, offsets, at_tip, halves, roles)
    del corners, starts, first, sizes

    points = halves >> 2 if image is None else np.minimum(halves >> 2, image[halves >> 2])
    first_vertex = cells.cell_count + cells.cage_edges
    points[roles == AHEAD] = cells.cell_count + cells.corner_edges[halves[roles == AHEAD]]
    points[roles == BEHIND] = cells.cell_count + cells.corner_edges[behind(halves[roles == BEHIND])]
    points[roles == PIN] = first_vertex + cells.verts[halves[roles == PIN]]
    used = np.zeros(first_vertex + cells.cage_vertices, bool)
    used[points] = used[first_vertex + np.flatnonzero(loose)] = True
    vertex = np.where(used, np.cumsum(used, dtype=np.int32) - 1, -1)
    points = vertex[points]
    mesh = with_edges(Faces(int(used.sum()), offsets, points))
    kept = vertex[first_vertex:][: len(loose)].copy()
    return DualFaces(
        mesh, np.flatnonzero(used).astype(np.int32), halves, roles, at_tip, kept, collapsed
    )


@lean
def _outline(
    corners: Array,
    starts: Array,
    shown: Array,
    is_open: Array,
    pinned: Array,
    offsets: Array,
    at_tip: Array,
    halves: Array,
    roles: Array,
) -> None:
    """A fan's outline is its cells, between two chain points if it is open. Round a pin with
    several cells, each side of the outline makes a triangle with the pin."""
    face = listed = 0
    for fan in range(len(shown)):
        if not shown[fan]:
            continue
        size, ends = starts[fan + 1] - starts[fan], 1 if is_open[fan] else 0
        tip, length = pinned[fan] and size > 1, size + 2 * ends
        for side in range(size + ends if tip else 1):
            for i in range(2 if tip else length):
                place = (side + i) % length - ends
                halves[listed] = corners[starts[fan] + min(max(place, 0), size - 1)]
                roles[listed] = AHEAD if place < 0 else BEHIND if place == size else CELL
                listed += 1
            if pinned[fan]:
                halves[listed], roles[listed] = halves[listed - 1], PIN
                listed += 1
            at_tip[face], offsets[face + 1] = tip, listed
            face += 1
