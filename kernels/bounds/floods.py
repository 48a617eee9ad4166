"""Finds the stars that cover all of a mesh within some distance of one face."""

from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..runtime.jit import in_place, inlined
from ..runtime.vectors import (
    INDEX,
    ZERO,
    Vector,
    add_scaled,
    cross,
    dot,
    length,
    load,
    store,
    subtract,
    unit,
)
from .stars import RADIUS, ROOM, Stars, normal_of, size_of

# A flood gives up after so many faces.
MOST_FACES = 1024


class Flood(NamedTuple):
    """Room for one flood after another."""

    # The vertices whose stars it has, the face's own first.
    vertices: Array
    # Per vertex, 1 more than the last face whose flood had it.
    marks: Array
    # The face's corners and centre. Per side its outward direction, and the face's extent in that.
    outline: Array
    sides: Array


def empty_flood(stars: Stars) -> Flood:
    vertices, marks = np.empty(4 * MOST_FACES + 4, np.int32), np.zeros(len(stars.shapes), np.int32)
    return Flood(vertices, marks, np.empty((5, 3)), np.empty((4, 4)))


@in_place
def flood(
    stars: Stars, face: int, wanted: float, steepest: float, room: Flood
) -> tuple[int, float, float]:
    """Returns how many vertices it took; a distance, up to the one wanted, within which no walk
    from the face leaves their stars; and how far the normals in those are from the face's. It
    takes no star where that is over `steepest`."""
    verts, normal = stars.verts[face], normal_of(stars.measures[stars.rows[face]])
    count, clear, tilt, seen, done = size_of(verts), wanted, 0.0, 0, 0
    _outline(stars, verts, normal, room)
    for k in range(count):
        room.vertices[k], room.marks[verts[k]] = verts[k], face + 1
    while done < count:
        vertex, done = room.vertices[done] & INDEX, done + 1
        around = stars.corners[stars.offsets[vertex] : stars.offsets[vertex + 1]]
        tilt, seen = max(tilt, _tilt(stars, vertex, normal)), seen + len(around)
        if seen > MOST_FACES:
            return 0, 0.0, 0.0
        for corner in around:
            other = stars.verts[corner >> 2 & INDEX]
            size = size_of(other)
            for k in range(size):
                p, q = other[k] & INDEX, other[k + 1 if k + 1 < size else 0] & INDEX
                if room.marks[p] == face + 1:
                    continue
                here = load(stars.positions, p)
                if room.marks[q] == face + 1:
                    if stars.shapes[p, ROOM] == 0:
                        clear = min(clear, _apart(here, here, clear, room))
                    continue
                apart = _apart(here, load(stars.positions, q), clear, room)
                if apart >= clear:
                    continue
                # The star of either end covers both sides of the edge. Take the flatter.
                at_p, at_q = _tilt(stars, p, normal), _tilt(stars, q, normal)
                if min(at_p, at_q) > steepest:
                    clear = apart
                    continue
                end = p if at_p <= at_q else q
                room.vertices[count], room.marks[end], count = end, face + 1, count + 1
    return count, clear, tilt


@inlined
def _tilt(stars: Stars, vertex: int, normal: Vector) -> float:
    if stars.shapes[vertex, ROOM] == 0:
        return np.inf
    tilt: float = (
        length(subtract(load(stars.shapes, vertex), normal)) + stars.shapes[vertex, RADIUS]
    )
    return tilt


@inlined
def _outline(stars: Stars, verts: Array, normal: Vector, room: Flood) -> None:
    """A triangle has its first corner twice."""
    centre = ZERO
    for k in range(4):
        store(room.outline, k, load(stars.positions, verts[k] if verts[k] >= 0 else verts[0]))
        centre = add_scaled(centre, 0.25, load(room.outline, k))
    store(room.outline, 4, centre)
    for k in range(4):
        side = subtract(load(room.outline, (k + 1) & 3), load(room.outline, k))
        store(room.sides, k, unit(cross(side, normal)))
        room.sides[k, 3] = _extent(load(room.sides, k), room)


@inlined
def _extent(direction: Vector, room: Flood) -> float:
    farthest = -np.inf
    for k in range(4):
        farthest = max(farthest, dot(load(room.outline, k), direction))
    return farthest


@inlined
def _apart(p: Vector, q: Vector, enough: float, room: Flood) -> float:
    """No more than the distance from the face to a segment: the gap in one of five directions."""
    gap = 0.0
    for k in range(4):
        outward = load(room.sides, k)
        gap = max(gap, min(dot(p, outward), dot(q, outward)) - room.sides[k, 3])
    if gap >= enough:
        return gap
    spoke, along = subtract(p, load(room.outline, 4)), subtract(q, p)
    share = min(max(-dot(spoke, along) / (dot(along, along) + 1e-300), 0.0), 1.0)
    outward = unit(add_scaled(spoke, share, along))
    return max(gap, min(dot(p, outward), dot(q, outward)) - _extent(outward, room))
