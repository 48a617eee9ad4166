"""The faces of a Doo-Sabin result: one per fan of cells."""

from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..jit import lean
from ..meshes.cells import PINNED, Cells, left_turns
from ..meshes.polygons import Faces, fans, spans
from ..meshes.vectors import INDEX

# What a corner of the result is, as seen from a corner of a cell: the cell's own point, the point
# on the chain edge ahead or behind, or the pin at the corner.
CELL, AHEAD, BEHIND, PIN = range(4)


class DualFaces(NamedTuple):
    mesh: Faces
    # The first vertices are the points of the cells, in order; these points are the rest.
    further_points: Array
    # Per corner: a corner of a cell, and what it is from there.
    halves: Array
    roles: Array
    # The faces that are one of several triangles round a pin.
    at_tip: Array
    # (those faces' corners, 8): two vertices for each corner of the quadrant, which is their mean.
    tip_quadrants: Array
    # The vertex that each loose cage vertex has become, or -1.
    kept: Array
    # The cells round vertices of valence 2, whose face is only an edge.
    collapsed: Array


def behind(halves: Array) -> Array:
    turned: Array = halves & ~3 | (halves + 3) & 3
    return turned


def dual_faces(cells: Cells, image: Array | None, loose: Array) -> DualFaces:
    """`image` gives each cell's mirrored copy, if there are any; `loose` marks vertices to keep."""
    offsets, halves, roles, at_tip, collapsed = _outlines(cells, image)
    own = cells.cell_count if image is None else cells.cell_count // 2
    others = np.flatnonzero(roles)
    used = np.zeros(cells.cage_edges + cells.cage_vertices, bool)
    used[_beyond_cells(cells, halves[others], roles[others])] = True
    used[cells.cage_edges + np.flatnonzero(loose)] = True
    further = np.where(used, own + np.cumsum(used, dtype=np.int32) - 1, np.int32(-1))

    def vertices(halves: Array, roles: Array) -> Array:
        verts, others = halves >> 2, np.flatnonzero(roles)
        if image is not None:
            np.minimum(verts, image[verts], out=verts)
        verts[others] = further[_beyond_cells(cells, halves[others], roles[others])]
        return verts

    tips = halves[spans(offsets[at_tip], np.full(len(at_tip), 3))]
    return DualFaces(
        Faces(own + int(used.sum()), offsets, vertices(halves, roles)),
        cells.cell_count + np.flatnonzero(used),
        halves,
        roles,
        at_tip,
        vertices(*_quadrant_corners(cells.twin, tips)).reshape(-1, 8),
        further[cells.cage_edges :][: len(loose)].copy(),
        collapsed,
    )


def _beyond_cells(cells: Cells, halves: Array, roles: Array) -> Array:
    """The index of a chain point or pin, counted from the first point that is no cell's."""
    edges = cells.corner_edges[np.where(roles == BEHIND, behind(halves), halves)]
    return np.where(roles == PIN, cells.cage_edges + cells.verts[halves], edges)


def _quadrant_corners(twin: Array, halves: Array) -> tuple[Array, Array]:
    """Halves and roles for F, E, P and E at a pin: two of each, whose mean it is."""
    ahead, back = (np.where(twin[h] < 0, h, twin[h]) for h in (halves, behind(halves)))
    seen_from = [halves, halves, halves, ahead, halves, halves, behind(halves), back]
    roles = np.zeros((len(halves), 4), np.int8)
    roles[:, 0], roles[twin[halves] < 0, 1], roles[twin[behind(halves)] < 0, 3] = PIN, AHEAD, AHEAD
    return np.column_stack(seen_from).ravel(), np.repeat(roles, 2)


def _outlines(cells: Cells, image: Array | None) -> tuple[Array, Array, Array, Array, Array]:
    """The faces' offsets, and their `halves`, `roles`, `at_tip` and `collapsed`."""
    corners, starts = fans(cells.twin, left_turns(cells.twin, 4))
    first = corners.take(starts[:-1])
    is_open, pinned = cells.twin.take(first) < 0, cells.kind.take(cells.verts.take(first)) == PINNED
    sizes = np.diff(starts)
    # The fan round a vertex of valence 2 would be a face with two sides.
    shown = is_open | (sizes > 2)
    collapsed = corners[spans(starts[:-1][~shown], sizes[~shown])] >> 2
    if image is not None:
        mirrored = np.minimum.reduceat(4 * image[corners >> 2] + (-corners & 3), starts[:-1])
        shown &= np.minimum.reduceat(corners, starts[:-1]) < mirrored
    tip = pinned & (sizes > 1)
    at_tips, plain = int((sizes + is_open)[tip & shown].sum()), shown & ~tip
    total = 3 * at_tips + int((sizes + is_open + is_open + pinned).sum(where=plain))
    count = at_tips + np.count_nonzero(plain)
    del first, sizes
    halves, roles = np.empty(total, np.int32), np.zeros(total, np.int8)
    offsets, at_tip = np.zeros(count + 1, np.int32), np.zeros(count, bool)
    _outline(corners, starts, shown, is_open, pinned, offsets, at_tip, halves, roles)
    return offsets, halves, roles, np.flatnonzero(at_tip), collapsed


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
        if not (is_open[fan] or pinned[fan]):
            for corner in range(starts[fan] & INDEX, starts[fan + 1] & INDEX):
                halves[listed & INDEX], listed = corners[corner], listed + 1
            offsets[face + 1], face = listed, face + 1
            continue
        size, ends = starts[fan + 1] - starts[fan], 1 if is_open[fan] else 0
        tip, length = pinned[fan] and size > 1, size + 2 * ends
        for side in range(size + ends if tip else 1):
            for i in range(2 if tip else length):
                place = (side + i if side + i < length else 0) - ends
                role = AHEAD if place < 0 else BEHIND if place == size else CELL
                place += (role == AHEAD) - (role == BEHIND)
                halves[listed & INDEX], roles[listed & INDEX] = corners[starts[fan] + place], role
                listed += 1
            if pinned[fan]:
                halves[listed], roles[listed] = halves[listed - 1], PIN
                listed += 1
            at_tip[face], offsets[face + 1] = tip, listed
            face += 1
