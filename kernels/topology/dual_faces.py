"""The faces of a Doo-Sabin result: one per sector of cells."""

from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..runtime.jit import in_place, inlined
from ..runtime.vectors import INDEX
from .half_edges import CORNER, HalfEdges, turn_left
from .polygons import Faces, spans

# What a corner of the result is, as seen from a corner of a cell: the cell's own point, the point
# on the sharp edge ahead or behind, or the pin at the corner.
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


def dual_faces(cells: HalfEdges, image: Array | None, loose: Array) -> DualFaces:
    """`image` gives each cell's mirrored copy, if there are any; `loose` marks vertices to keep."""
    offsets, halves, roles, at_tip, collapsed = _outlines(cells, image)
    own = cells.face_count if image is None else cells.face_count // 2
    others = np.flatnonzero(roles)
    used = np.zeros(cells.cage_edges + cells.cage_vertices, bool)
    used[_beyond_cells(cells, halves[others], roles[others])] = True
    used[cells.cage_edges + np.flatnonzero(loose)] = True
    further = np.where(used, own + np.cumsum(used, dtype=np.int32) - 1, np.int32(-1))

    def vertices(halves: Array, roles: Array) -> Array:
        verts, others = np.empty(len(halves), np.int32), np.flatnonzero(roles)
        np.right_shift(halves, 2, out=verts)
        if image is not None:
            np.minimum(verts, image[verts], out=verts)
        verts[others] = further[_beyond_cells(cells, halves[others], roles[others])]
        return verts

    tips = halves[spans(offsets[at_tip], np.full(len(at_tip), 3))]
    return DualFaces(
        Faces(own + int(used.sum()), offsets, vertices(halves, roles)),
        cells.face_count + np.flatnonzero(used),
        halves,
        roles,
        at_tip,
        vertices(*_quadrant_corners(cells.twin, tips)).reshape(-1, 8),
        further[cells.cage_edges :][: len(loose)].copy(),
        collapsed,
    )


def _beyond_cells(cells: HalfEdges, halves: Array, roles: Array) -> Array:
    """The index of a sharp edge point or pin, counted from the first point that is no cell's."""
    edges = cells.corner_edges[np.where(roles == BEHIND, behind(halves), halves)]
    return np.where(roles == PIN, cells.cage_edges + cells.verts[halves], edges)


def _quadrant_corners(twin: Array, halves: Array) -> tuple[Array, Array]:
    """Halves and roles for F, E, P and E at a pin: two of each, whose mean it is."""
    ahead, back = (np.where(twin[h] < 0, h, twin[h]) for h in (halves, behind(halves)))
    seen_from = [halves, halves, halves, ahead, halves, halves, behind(halves), back]
    roles = np.zeros((len(halves), 4), np.int8)
    roles[:, 0], roles[twin[halves] < 0, 1], roles[twin[behind(halves)] < 0, 3] = PIN, AHEAD, AHEAD
    return np.column_stack(seen_from).ravel(), np.repeat(roles, 2)


def _outlines(cells: HalfEdges, image: Array | None) -> tuple[Array, Array, Array, Array, Array]:
    """The faces' offsets, and their `halves`, `roles`, `at_tip` and `collapsed`."""
    count, is_corner = len(cells.verts), cells.kind == CORNER
    at_pins = np.count_nonzero(is_corner[cells.verts]) if is_corner.any() else 0
    # An open sector adds up to three corners to its cells', and a pin two more for each of those.
    room = count + 3 * np.count_nonzero(cells.twin < 0) + 2 * at_pins
    halves, roles = np.empty(room, np.int32), np.zeros(room, np.int8)
    offsets, at_tip = np.zeros(room // 3 + 1, np.int32), np.zeros(room // 3, bool)
    seen, collapsed = np.full(count, False), np.zeros(cells.face_count, bool)
    mesh = (cells.verts, cells.twin, is_corner, halves[:0] if image is None else image)
    faces = _outline(*mesh, seen, offsets, halves, roles, at_tip, collapsed)
    offsets, halves, roles = offsets[: faces + 1], halves[: offsets[faces]], roles[: offsets[faces]]
    if image is not None:
        offsets, halves, roles = offsets.copy(), halves.copy(), roles.copy()
    return offsets, halves, roles, np.flatnonzero(at_tip), np.flatnonzero(collapsed)


@in_place
def _outline(
    verts: Array,
    twin: Array,
    is_corner: Array,
    image: Array,
    seen: Array,
    offsets: Array,
    halves: Array,
    roles: Array,
    at_tip: Array,
    collapsed: Array,
) -> int:
    """A sector's outline is its cells, between two sharp edge points if it is open."""
    face = 0
    # Open sectors first, from their start; whatever remains is closed.
    for ends in (1, 0):
        for start in range(len(twin)):
            if (ends and twin[start] >= 0) or seen[start]:
                continue
            first = offsets[face & INDEX]
            h, end = start, first + ends
            while h >= 0 and not seen[h & INDEX]:
                seen[h & INDEX], halves[end & INDEX] = True, h
                h, end = turn_left(twin, h, 4), end + 1
            size, last = end - first - ends, halves[(end - 1) & INDEX]
            if size <= 2 and not ends:
                collapsed[start >> 2] = collapsed[last >> 2] = True
                continue
            if len(image) and not _before_its_image(halves[first + ends : end], image):
                continue
            if ends:
                halves[first], roles[first], halves[end], roles[end] = start, AHEAD, last, BEHIND
                end += 1
            if not is_corner[verts[start] & INDEX]:
                offsets[(face + 1) & INDEX], face = end, face + 1
            elif size == 1:
                halves[end], roles[end] = last, PIN
                offsets[face + 1], face = end + 1, face + 1
            else:
                _triangles_to_pin(halves[first:], roles[first:], size + ends, end - first)
                for _ in range(size + ends):
                    at_tip[face], offsets[face + 1], face = True, offsets[face] + 3, face + 1
    return face


@inlined
def _before_its_image(sector: Array, image: Array) -> bool:
    """Of a sector and its mirrored copy, the one with the lowest corner makes the face."""
    lowest = mirrored = INDEX
    for h in sector:
        lowest, mirrored = min(lowest, h), min(mirrored, 4 * image[h >> 2] + (-h & 3))
    return lowest < mirrored


@inlined
def _triangles_to_pin(halves: Array, roles: Array, sides: int, length: int) -> None:
    """Replace an outline by a triangle on each side; from the last, as they need more room."""
    for side in range(sides - 1, -1, -1):
        ahead, at = (side + 1) % length, 3 * side
        halves[at], halves[at + 1], halves[at + 2] = halves[side], halves[ahead], halves[ahead]
        roles[at], roles[at + 1], roles[at + 2] = roles[side], roles[ahead], PIN
