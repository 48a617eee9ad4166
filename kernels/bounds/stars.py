"""The faces round each vertex of a drawn mesh, and whether a point may slide over them."""

from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..runtime.jit import in_place, inlined, parallel
from ..runtime.vectors import (
    INDEX,
    ZERO,
    Vector,
    add,
    cross,
    dot,
    length,
    load,
    store,
    subtract,
    unit,
)
from .drawings import CONE, NORMAL, WIDTH, Drawn

# The columns of `Stars.shapes`, after the faces' mean normal: how far theirs are from it, and their
# least width. That is 0 where no point may slide.
RADIUS, ROOM = 3, 4


class Stars(NamedTuple):
    # The faces: (faces, 4) vertices with -1 as a triangle's last, and their rows in `measures`.
    verts: Array
    rows: Array
    measures: Array
    # Per face, bit k says that side k is sharp.
    sharp: Array
    positions: Array
    # Vertex v has corners[offsets[v]:offsets[v + 1]], each as 4 * face + its place there.
    offsets: Array
    corners: Array
    shapes: Array


def stars_of(drawn: Drawn, rows: Array, positions: Array, sharp: Array) -> Stars:
    """Their shapes are yet to be described."""
    verts, count = drawn.verts.take(rows, axis=0), len(positions)
    offsets, corners = np.zeros(count + 2, np.int32), np.empty(verts.size, np.int32)
    _list_corners(verts.ravel(), offsets, corners)
    shapes = np.empty((count, 5))
    return Stars(verts, rows, drawn.measures, sharp, positions, offsets, corners, shapes)


@inlined
def normal_of(measures: Array) -> Vector:
    return measures[NORMAL], measures[NORMAL + 1], measures[NORMAL + 2]


@inlined
def size_of(verts: Array) -> int:
    return 3 if verts[3] < 0 else 4


@in_place
def _list_corners(verts: Array, offsets: Array, corners: Array) -> None:
    for vertex in verts:
        offsets[(vertex + 2) & INDEX] += vertex >= 0
    for i in range(2, len(offsets)):
        offsets[i] += offsets[i - 1]
    for corner, vertex in enumerate(verts):
        if vertex >= 0:
            corners[offsets[(vertex + 1) & INDEX] & INDEX] = corner
            offsets[(vertex + 1) & INDEX] += 1


@parallel(4096, allocates=False)
def describe(start: int, stop: int, vertices: Array, fixed: Array, stars: Stars) -> None:
    for i in range(start, stop):
        vertex = vertices[i] & INDEX
        around = stars.corners[stars.offsets[vertex] : stars.offsets[vertex + 1]]
        mean, room, radius, turns = ZERO, np.inf, 0.0, 0
        for corner in around:
            measures = stars.measures[stars.rows[corner >> 2 & INDEX] & INDEX]
            mean, room = add(mean, normal_of(measures)), min(room, measures[WIDTH])
        mean, here = unit(mean), load(stars.positions, vertex)
        axis = cross(mean, (1.0, 0.0, 0.0) if abs(mean[0]) < 0.7 else (0.0, 1.0, 0.0))
        for corner in around:
            face, k = corner >> 2 & INDEX, corner & 3
            verts, measures = stars.verts[face], stars.measures[stars.rows[face] & INDEX]
            radius = max(radius, length(subtract(mean, normal_of(measures))) + measures[CONE])
            # Count the corners that hold one half-line from the vertex.
            size = size_of(verts)
            ahead = load(stars.positions, verts[k + 1 if k + 1 < size else 0])
            behind = load(stars.positions, verts[k - 1 if k else size - 1])
            turns += (dot(subtract(ahead, here), axis) <= 0) & (
                dot(subtract(behind, here), axis) > 0
            )
        store(stars.shapes, vertex, mean)
        free = turns == 1 and radius < 1 and not fixed[vertex]
        stars.shapes[vertex, RADIUS], stars.shapes[vertex, ROOM] = radius, room if free else 0.0
