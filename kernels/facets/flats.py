"""Lays the triangles of a flat anew where its outline would bend across them."""

from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..runtime.jit import in_place, inlined, kernel
from ..runtime.vectors import Vector, add_scaled, cross, dot, lerp, load, subtract
from ..topology.parents import take
from ..topology.polygons import find_edges
from .handles import by_half_edge
from .remeshing import Blend, Remeshed
from .shapes import unit
from .triangles import Triangles, behind, dots, next_of, previous_of

# A corner must be this many times as wide as the angle by which its sides bend into it.
_ROOM = 1.5
_ROUNDS, _LONGEST_WALK = 12, 256


class _Flats(NamedTuple):
    points: Array
    # Per triangle.
    normals: Array
    # Per half-edge. The twin is -1 where the edge has to stay.
    verts: Array
    twin: Array
    # The angles by which it bends inwards at its start and its end.
    inroads: Array
    # The corner and the half-edge, or -1, that it was before.
    corners: Array
    sides: Array


def _pinched(mesh: Triangles, handles: Array) -> Array:
    """Per triangle: whether its bent sides leave a corner too little room."""
    inroads = _inroads(mesh, handles)
    tight = mesh.openings < _ROOM * (inroads[:, 0] + behind(inroads[:, 1]))
    found: Array = tight.reshape(-1, 3).any(axis=1)
    return found


def with_room(mesh: Triangles, handles: Array, flat: Array, fixed: Array) -> tuple[Remeshed, Array]:
    """Flip edges, and add vertices where that is not enough. Returns the new handles too.

    `flat` is per triangle, and `fixed` per half-edge.
    """
    work, edges, first = Remeshed.of(mesh), mesh.polygons.edges, handles
    helped = np.zeros(len(fixed), bool)
    for done in range(_ROUNDS + 1):
        mesh, is_flat = work.mesh, flat[work.faces]
        movable = np.repeat(is_flat, 3) & ~take(fixed, work.sides)
        tight = _pinched(mesh, handles) & is_flat
        if not tight.any():
            break
        regions = mesh.regions(movable)
        flats = _flats(mesh, handles, movable)
        _flip(flats, np.flatnonzero(movable & np.repeat(np.isin(regions, regions[tight]), 3)))
        work = work.rearranged(flats.corners, flats.sides, np.arange(mesh.count))
        handles = take(first, find_edges(work.mesh.polygons.edges, edges))

        tight = np.repeat(_pinched(work.mesh, handles) & is_flat, 3)
        sides = np.flatnonzero(tight & flats.inroads.any(axis=1) & ~take(helped, work.sides))
        faces, weights = np.full(len(sides), -1), np.empty((len(sides), 3))
        _place_vertices(flats, sides, faces, weights)
        chosen = np.unique(faces, return_index=True)[1]
        chosen = chosen[faces[chosen] >= 0]
        if len(chosen) == 0 or done == _ROUNDS:
            break
        helped[work.sides[sides[chosen]]] = True
        work = _poked(work, faces[chosen], weights[chosen])
        handles = take(first, find_edges(work.mesh.polygons.edges, edges))
    return work, handles


def in_thin_walls(mesh: Triangles, handles: Array, flat: Array, sharp: Array) -> Array:
    """Per half-edge: whether it lies in a flat too narrow for new vertices, and has to bend."""
    inner = ~mesh.on_edges(sharp | np.repeat(~flat, 3))
    thin: Array = inner & mesh.on_edges(np.repeat(_pinched(mesh, handles), 3))
    return thin


def _inroads(mesh: Triangles, handles: Array) -> Array:
    inward = np.cross(mesh.corner_normals, mesh.directions)
    angles = [
        np.arctan2(dots(handle, inward), mesh.lengths + sign * dots(handle, mesh.directions))
        for sign, handle in zip((1, -1), by_half_edge(mesh, handles), strict=True)
    ]
    inroads: Array = np.column_stack(angles).clip(0)
    return inroads


def _flats(mesh: Triangles, handles: Array, movable: Array) -> _Flats:
    twin, places = np.where(movable, mesh.twin, -1).astype(np.int64), np.arange(len(movable))
    inroads = _inroads(mesh, handles)
    return _Flats(
        mesh.points, mesh.normals, mesh.verts.copy(), twin, inroads, places, places.copy()
    )


@inlined
def _angle(at: Vector, start: Vector, end: Vector, normal: Vector) -> float:
    a, b = subtract(start, at), subtract(end, at)
    return float(np.arctan2(dot(cross(a, b), normal), dot(a, b)))


@in_place
def _least_room(flats: _Flats, first: int, second: int, normal: Vector) -> float:
    """Of the triangle that two half-edges in a row make with a straight third one."""
    verts, inroads = flats.verts, flats.inroads
    a, b = load(flats.points, verts[first]), load(flats.points, verts[second])
    c = load(flats.points, verts[next_of(second)])
    if _angle(b, c, a, normal) <= 0:
        return -np.inf
    return float(
        min(
            _angle(a, b, c, normal) - _ROOM * inroads[first, 0],
            _angle(b, c, a, normal) - _ROOM * (inroads[first, 1] + inroads[second, 0]),
            _angle(c, a, b, normal) - _ROOM * inroads[second, 1],
        )
    )


@kernel
def _flip(flats: _Flats, sides: Array) -> None:
    """Lawson's flips, with the room that is left in a corner in place of its angle."""
    waiting = list(sides)
    while waiting:
        side = waiting.pop()
        other = flats.twin[side]
        if other < 0:
            continue
        normal = load(flats.normals, side // 3)
        # The four sides of the quad, in order.
        p, q, r, s = next_of(side), previous_of(side), next_of(other), previous_of(other)
        now = min(_least_room(flats, p, q, normal), _least_room(flats, r, s, normal))
        then = min(_least_room(flats, q, r, normal), _least_room(flats, s, p, normal))
        if not then > now + 1e-9 or min(_sine(flats, r, q), _sine(flats, p, s)) < 1e-5:
            continue
        _turn_diagonal(flats, side, other)
        for place in (p, q, r, s):
            waiting.append(place)


@in_place
def _sine(flats: _Flats, side: int, before: int) -> float:
    a, b = load(flats.points, flats.verts[before]), load(flats.points, flats.verts[side])
    c = load(flats.points, flats.verts[next_of(side)])
    normal = cross(unit(subtract(b, a)), unit(subtract(c, b)))
    return float(np.sqrt(dot(normal, normal)))


@in_place
def _turn_diagonal(flats: _Flats, side: int, other: int) -> None:
    ring = next_of(side), previous_of(side), next_of(other), previous_of(other)
    # Each of the four outer half-edges moves one place back, and the diagonal is new.
    for k in range(3):
        a, b = ring[k], ring[k + 1]
        flats.verts[a], flats.verts[b] = flats.verts[b], flats.verts[a]
        flats.twin[a], flats.twin[b] = flats.twin[b], flats.twin[a]
        flats.corners[a], flats.corners[b] = flats.corners[b], flats.corners[a]
        flats.sides[a], flats.sides[b] = flats.sides[b], flats.sides[a]
        for end in range(2):
            kept = flats.inroads[a, end]
            flats.inroads[a, end], flats.inroads[b, end] = flats.inroads[b, end], kept
    for place in ring:
        if flats.twin[place] >= 0:
            flats.twin[flats.twin[place]] = place
    flats.verts[side], flats.corners[side] = flats.verts[ring[2]], flats.corners[ring[2]]
    flats.verts[other], flats.corners[other] = flats.verts[ring[0]], flats.corners[ring[0]]
    flats.sides[side] = flats.sides[other] = -1


@in_place
def _place_vertices(flats: _Flats, sides: Array, faces: Array, weights: Array) -> None:
    """For each half-edge, a place that its whole curve can be seen from, if the flat is so wide."""
    for row, side in enumerate(sides):
        a, b = load(flats.points, flats.verts[side]), load(flats.points, flats.verts[next_of(side)])
        chord, normal = subtract(b, a), load(flats.normals, side // 3)
        middle, inward = lerp(a, b, 0.5), cross(normal, chord)
        needed = np.tan(min(_ROOM * max(flats.inroads[side, 0], flats.inroads[side, 1]), 1.2)) / 2
        gap = _walk(flats, side, middle, inward, 2.0)[1]
        depth = min(0.8, max(gap / 2, 1.1 * needed), 0.8 * gap)
        if not depth > 0.4 * needed:  # The curve itself reaches a third as far.
            continue
        face = _walk(flats, side, middle, inward, depth)[0]
        place, total = add_scaled(middle, depth, inward), 0.0
        for k in range(3):
            u = subtract(load(flats.points, flats.verts[3 * face + (k + 1) % 3]), place)
            v = subtract(load(flats.points, flats.verts[3 * face + (k + 2) % 3]), place)
            weights[row, k] = dot(cross(u, v), normal)
            total += weights[row, k]
        # Off the triangle's sides, so that none of the three new ones is empty.
        least = max(0.0, -min(weights[row, 0], weights[row, 1], weights[row, 2]) + 1e-3 * total)
        for k in range(3):
            weights[row, k] = (weights[row, k] + least) / (total + 3 * least)
        faces[row] = face if total > 0 else -1


@in_place
def _walk(flats: _Flats, side: int, start: Vector, step: Vector, far: float) -> tuple[int, float]:
    """Go up to `far` steps from a half-edge. Returns the last triangle and the steps gone."""
    axis, gone = cross(step, load(flats.normals, side // 3)), 0.0
    for _ in range(_LONGEST_WALK):
        apex = load(flats.points, flats.verts[previous_of(side)])
        side = previous_of(side) if dot(subtract(apex, start), axis) > 0 else next_of(side)
        a, b = load(flats.points, flats.verts[side]), load(flats.points, flats.verts[next_of(side)])
        there = lerp(a, b, dot(subtract(start, a), axis) / dot(subtract(b, a), axis))
        gone = dot(subtract(there, start), step) / dot(step, step)
        if gone >= far or flats.twin[side] < 0:
            break
        side = flats.twin[side]
    return side // 3, min(gone, far)


def _poked(work: Remeshed, faces: Array, weights: Array) -> Remeshed:
    """Three triangles round a new vertex, in place of each of `faces`."""
    mesh, old = work.mesh, 3 * faces[:, None] + np.arange(3)
    parents = np.concatenate([np.arange(mesh.count), faces, faces])
    corners = (3 * parents[:, None] + np.arange(3)).ravel()
    added = mesh.count + np.arange(len(faces))
    # Piece k has the new vertex in place of its corner k.
    centres = np.concatenate([3 * faces, 3 * added + 1, 3 * (added + len(faces)) + 2])
    sides = corners.copy()
    sides[centres] = sides[centres - centres % 3 + (centres + 2) % 3] = -1
    blend = Blend(np.tile(work.corners[old], (3, 1)), np.tile(weights, (3, 1)))
    verts = np.tile(len(mesh.points) + np.arange(len(faces)), 3)
    grown = work.with_points(Blend(mesh.verts[old], weights))
    return grown.rearranged(corners, sides, parents).with_corners(centres, verts, blend)
