"""Finds the faces that a short walk from one face can reach, and the walls that it can meet.

A wall is a sharp edge, the edge of a steep face, or a vertex that is not free.
"""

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
from .drawings import CONE, WIDTH
from .stars import ROOM, Stars, normal_of, size_of

# A flood gives up after so many faces or walls.
MOST = 512


class Flood(NamedTuple):
    """Room for one flood after another. Points are taken less the face's first corner."""

    # The face itself comes first.
    faces: Array
    # Per face, whether the flood has it.
    marks: Array
    # (walls, 2, 3): their ends.
    walls: Array
    # The face's corners and centre. Per side its outward direction, and the face's extent in that.
    outline: Array
    sides: Array


def empty_flood(stars: Stars) -> Flood:
    faces, marks = np.empty(MOST + 4, np.int32), np.zeros(len(stars.verts), bool)
    return Flood(faces, marks, np.empty((MOST + 8, 2, 3)), np.empty((5, 3)), np.empty((4, 4)))


@in_place
def flood(
    stars: Stars, face: int, reach: float, steepest: float, room: Flood
) -> tuple[int, int, float, float]:
    """Returns the numbers of faces and walls; the distance to the nearest wall, or `reach`; and how
    far the faces' normals are from the first's. That is infinite if it gave up."""
    verts, normal = stars.verts[face], normal_of(stars.measures[stars.rows[face]])
    origin, count, walls, done = load(stars.positions, verts[0]), 1, 0, 0
    clear, tilt = reach, _tilt(stars, face, normal)
    room.faces[0], room.marks[face] = face, True
    _outline(stars, verts, normal, room)
    while done < count and tilt < np.inf:
        own, done = room.faces[done] & INDEX, done + 1
        size = size_of(stars.verts[own])
        for k in range(size):
            a, b = stars.verts[own, k], stars.verts[own, k + 1 if k + 1 < size else 0]
            p, q = (
                subtract(load(stars.positions, a), origin),
                subtract(load(stars.positions, b), origin),
            )
            apart = _apart(p, q, reach, room)
            if apart >= reach:
                continue
            to_end = _apart(p, p, reach, room) if stars.shapes[a, ROOM] == 0 else reach
            if to_end < reach:
                clear, walls = min(clear, to_end), _add_wall(p, p, walls, room)
            other = -1 if stars.sharp[own] >> k & 1 else _face_from(stars, b, a)
            if other >= 0 and room.marks[other]:
                continue
            there = _tilt(stars, other, normal) if other >= 0 else np.inf
            if there <= steepest:
                room.faces[count], room.marks[other] = other, True
                count, tilt = count + 1, max(tilt, there)
                continue
            clear, walls = min(clear, apart), _add_wall(p, q, walls, room)
            # The direction of a walk is a blend of all normals round the face's corners.
            for corner in verts:
                tilt = np.inf if other >= 0 and corner in (a, b) else tilt
        tilt = np.inf if max(count, walls) > MOST else tilt
    for own in room.faces[:count]:
        room.marks[own] = False
    return count, walls, clear, tilt


@in_place
def half_spaces(room: Flood, walls: int, normal: Vector, planes: Array) -> bool:
    """After a flood, fills rows m, c of `planes`: m . x <= c holds the face, and each wall is
    outside one of them. Each m is across the normal. Returns whether the rows sufficed."""
    count, rounding = 0, 1e-13 * (length(load(room.outline, 1)) + length(load(room.outline, 2)))
    # A wall's own plane leaves most room, so all those are tried before a side of the face.
    for attempt in range(2 * walls):
        p, q = load(room.walls[attempt % walls], 0), load(room.walls[attempt % walls], 1)
        gap = -np.inf
        for i in range(count):
            gap = max(gap, _beyond(p, q, load(planes, i)) - planes[i, 3])
        if gap >= -rounding:
            continue
        outward = unit(cross(subtract(q, p), normal))
        gap = _beyond(p, q, outward) - _extent(outward, room) if outward != ZERO else -np.inf
        for k in range(4 if attempt >= walls else 0):
            side = load(room.sides, k)
            if side != ZERO and _beyond(p, q, side) - room.sides[k, 3] > gap:
                outward, gap = side, _beyond(p, q, side) - room.sides[k, 3]
        if gap >= -rounding and count < len(planes):
            store(planes, count, outward)
            planes[count, 3], count = _beyond(p, q, outward), count + 1
        elif attempt >= walls:
            return False
    return True


@inlined
def _add_wall(p: Vector, q: Vector, count: int, room: Flood) -> int:
    store(room.walls[count], 0, p)
    store(room.walls[count], 1, q)
    return count + 1


@inlined
def _face_from(stars: Stars, a: int, b: int) -> int:
    """The face with a side from a to b, or -1. It is looked for at the end that has fewer."""
    at_a = stars.offsets[a + 1] - stars.offsets[a] <= stars.offsets[b + 1] - stars.offsets[b]
    end, far = (a, b) if at_a else (b, a)
    for corner in stars.corners[stars.offsets[end] : stars.offsets[end + 1]]:
        verts, k = stars.verts[corner >> 2 & INDEX], corner & 3
        size = size_of(verts)
        if verts[(k + 1 if k + 1 < size else 0) if at_a else (k - 1 if k else size - 1)] == far:
            return int(corner >> 2)
    return -1


@inlined
def _tilt(stars: Stars, face: int, normal: Vector) -> float:
    measures = stars.measures[stars.rows[face & INDEX] & INDEX]
    tilt: float = length(subtract(normal_of(measures), normal)) + measures[CONE]
    return tilt if measures[WIDTH] > 0 else np.inf


@inlined
def _outline(stars: Stars, verts: Array, normal: Vector, room: Flood) -> None:
    """A triangle has its first corner twice."""
    origin, centre = load(stars.positions, verts[0]), ZERO
    for k in range(4):
        corner = subtract(load(stars.positions, verts[k]), origin) if verts[k] >= 0 else ZERO
        store(room.outline, k, corner)
        centre = add_scaled(centre, 0.25, corner)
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
def _beyond(p: Vector, q: Vector, direction: Vector) -> float:
    return min(dot(p, direction), dot(q, direction))


@inlined
def _apart(p: Vector, q: Vector, enough: float, room: Flood) -> float:
    """No more than the distance from the face to a segment: the gap in one of five directions."""
    gap = 0.0
    for k in range(4):
        gap = max(gap, _beyond(p, q, load(room.sides, k)) - room.sides[k, 3])
    if gap >= enough:
        return gap
    spoke, along = subtract(p, load(room.outline, 4)), subtract(q, p)
    share = min(max(-dot(spoke, along) / (dot(along, along) + 1e-300), 0.0), 1.0)
    outward = unit(add_scaled(spoke, share, along))
    return max(gap, _beyond(p, q, outward) - _extent(outward, room))
