"""The faces of a Doo-Sabin result: one per sector of quads."""

from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..runtime.jit import in_place, inlined, parallel
from ..runtime.vectors import INDEX
from .half_edges import CORNER, HalfEdges, Tables, previous_half, turn_left
from .polygons import Faces, edge_keys, spans, with_edges

# What a corner of the result is, as seen from a corner of a quadrant: its own point, the point
# on the sharp edge ahead or behind, or the tip at a corner.
INNER, AHEAD, BEHIND, TIP = range(4)


class DualFaces(NamedTuple):
    mesh: Faces
    # The first vertices are the points of the quadrants, in order; these points are the rest.
    further_points: Array
    # Per corner: a corner of a quadrant, and what it is from there.
    halves: Array
    roles: Array
    # The faces that are one of several triangles round a tip.
    at_tip: Array
    # (those faces' corners, 8): two vertices for each corner of the quadrant, which is their mean.
    tip_quadrants: Array
    # The vertex that each loose cage vertex has become, or -1.
    kept: Array
    # The quadrants round vertices of valence 2, whose face is only an edge.
    collapsed: Array


def behind(halves: Array) -> Array:
    turned: Array = halves & ~3 | (halves + 3) & 3
    return turned


def dual_faces(quads: HalfEdges, image: Array | None, loose: Array) -> DualFaces:
    """`image` gives each quadrant's mirrored copy, if any; `loose` marks vertices to keep."""
    offsets, halves, roles, at_tip, collapsed = _outlines(quads, image)
    own = quads.face_count if image is None else quads.face_count // 2
    others = np.flatnonzero(roles)
    used = np.zeros(quads.cage_edges + quads.cage_vertices, bool)
    used[_beyond_quads(quads, halves[others], roles[others])] = True
    used[quads.cage_edges + np.flatnonzero(loose)] = True
    further = np.where(used, own + np.cumsum(used, dtype=np.int32) - 1, np.int32(-1))

    def vertices(halves: Array, roles: Array) -> Array:
        verts, others = np.empty(len(halves), np.int32), np.flatnonzero(roles)
        np.right_shift(halves, 2, out=verts)
        if image is not None:
            np.minimum(verts, image[verts], out=verts)
        verts[others] = further[_beyond_quads(quads, halves[others], roles[others])]
        return verts

    tips = halves[spans(offsets[at_tip], np.full(len(at_tip), 3))]
    return DualFaces(
        Faces(own + int(used.sum()), offsets, vertices(halves, roles)),
        quads.face_count + np.flatnonzero(used),
        halves,
        roles,
        at_tip,
        vertices(*_quadrant_corners(quads.twin, tips)).reshape(-1, 8),
        further[quads.cage_edges :][: len(loose)].copy(),
        collapsed,
    )


def dual_edges(quads: HalfEdges, faces: DualFaces) -> tuple[Array, Array]:
    """The edges, and that of each corner. Without mirrored copies or collapsed faces, each smooth
    edge of the quadrants is crossed by one of them, and only the others need a search."""
    mesh = faces.mesh
    if len(faces.collapsed) or mesh.vertex_count - len(faces.further_points) < quads.face_count:
        found = with_edges(mesh)
        return found.edges, found.corner_edges
    # Each side that starts or ends at a point which is no quadrant's.
    others = np.flatnonzero(faces.roles)
    face = np.searchsorted(mesh.offsets, others, "right")
    sides = np.union1d(
        others, np.where(others == mesh.offsets[face - 1], mesh.offsets[face], others) - 1
    )
    face = np.searchsorted(mesh.offsets, sides, "right")
    ends = (
        mesh.verts[sides],
        mesh.verts[np.where(sides + 1 == mesh.offsets[face], mesh.offsets[face - 1], sides + 1)],
    )
    keys, numbers = np.unique(edge_keys(*ends), return_inverse=True)
    crossing = len(quads.edges) - quads.cage_edges
    edges, corner_edges = np.empty((crossing + len(keys), 2), np.int32), np.empty_like(mesh.verts)
    _cross(
        len(corner_edges),
        quads.tables,
        quads.cage_edges,
        faces.halves,
        edges[:crossing],
        corner_edges,
    )
    edges[crossing:, 0], edges[crossing:, 1] = np.divmod(keys, 2**32)
    corner_edges[sides] = crossing + numbers
    return edges, corner_edges


@parallel(2**15, allocates=False)
def _cross(
    start: int,
    stop: int,
    quads: Tables,
    sharp: int,
    halves: Array,
    edges: Array,
    corner_edges: Array,
) -> None:
    for corner in range(start & INDEX, stop & INDEX):
        corner_edges[corner] = quads.corner_edges[previous_half(halves[corner], 4)] - sharp
    for edge in range(len(edges) * start // len(halves), len(edges) * stop // len(halves)):
        h = quads.owner[(sharp + edge) & INDEX] & INDEX
        edges[edge & INDEX, 0], edges[edge & INDEX, 1] = h >> 2, quads.opposite[h] >> 2


def _beyond_quads(quads: HalfEdges, halves: Array, roles: Array) -> Array:
    """The index of a edge point or tip, counted from the first point that is no quadrant's."""
    edges = quads.corner_edges[np.where(roles == BEHIND, behind(halves), halves)]
    return np.where(roles == TIP, quads.cage_edges + quads.verts[halves], edges)


def _quadrant_corners(twin: Array, halves: Array) -> tuple[Array, Array]:
    """Halves and roles for F, E, P and E at a tip: two of each, whose mean it is."""
    ahead, back = (np.where(twin[h] < 0, h, twin[h]) for h in (halves, behind(halves)))
    seen_from = [halves, halves, halves, ahead, halves, halves, behind(halves), back]
    roles = np.zeros((len(halves), 4), np.int8)
    roles[:, 0], roles[twin[halves] < 0, 1], roles[twin[behind(halves)] < 0, 3] = TIP, AHEAD, AHEAD
    return np.column_stack(seen_from).ravel(), np.repeat(roles, 2)


def _outlines(quads: HalfEdges, image: Array | None) -> tuple[Array, Array, Array, Array, Array]:
    """The faces' offsets, and their `halves`, `roles`, `at_tip` and `collapsed`."""
    count, is_corner = len(quads.verts), quads.kind == CORNER
    at_tips = np.count_nonzero(is_corner[quads.verts]) if is_corner.any() else 0
    # An open sector adds up to three corners, and a tip two more for each that it has.
    room = count + 3 * np.count_nonzero(quads.twin < 0) + 2 * at_tips
    halves, roles = np.empty(room, np.int32), np.zeros(room, np.int8)
    offsets, at_tip = np.zeros(room // 3 + 1, np.int32), np.zeros(room // 3, bool)
    seen, collapsed = np.full(count, False), np.zeros(quads.face_count, bool)
    mesh = (quads.verts, quads.twin, is_corner, halves[:0] if image is None else image)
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
    """A sector's outline is its quads, between two edge points if it is open."""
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
                halves[end], roles[end] = last, TIP
                offsets[face + 1], face = end + 1, face + 1
            else:
                _triangles_to_tip(halves[first:], roles[first:], size + ends, end - first)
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
def _triangles_to_tip(halves: Array, roles: Array, sides: int, length: int) -> None:
    """Replace an outline by a triangle on each side; from the last, as they need more room."""
    for side in range(sides - 1, -1, -1):
        ahead, at = (side + 1) % length, 3 * side
        halves[at], halves[at + 1], halves[at + 2] = halves[side], halves[ahead], halves[ahead]
        roles[at], roles[at + 1], roles[at + 2] = roles[side], roles[ahead], TIP
