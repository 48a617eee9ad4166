"""The distance between a mesh and the limit as sets: sliding along the surface is free.

A point of the limit that lies beside its own face lies over a neighbour, whose plane is a little
tilted. docs/proofs/meshes.md has the argument.
"""

from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..runtime.jit import in_place, inlined, parallel
from ..runtime.vectors import INDEX, Vector, add, cross, dot, length, load, store, subtract, unit
from .drawings import APART, ASIDE, CONE, HEIGHT, NORMAL, WIDTH, Drawn

# No point slides onto faces whose normals have a smaller cosine with its direction.
_LEAST_COSINE = 0.5


class _Stars(NamedTuple):
    """Per vertex, of the faces around it."""

    # Whether points may slide over them.
    free: Array
    # Their mean normal, and how far theirs are from it.
    normals: Array
    radii: Array
    # How often they wind round it.
    turns: Array
    # The share of its way that a point may go, per unit of the vertex's weight in it.
    reach: Array
    # The largest `slid` among them.
    largest: Array


class SetBounds(NamedTuple):
    # Per face: how far the limit over it is from the mesh, after sliding.
    slid: Array
    # How far it is from the limit and the limit over it is from the mesh.
    both_ways: Array


def set_bounds(drawn: Drawn, rows: Array, positions: Array, fixed: Array) -> SetBounds:
    """For the faces in `rows`, which are a mesh. Vertices at any edge that does not join two faces
    of one winding must be `fixed`, and so must those where sheets touch."""
    count = len(positions)
    zeros = np.zeros((count, 3)), np.zeros(count), np.zeros(count, np.int32)
    stars = _Stars(~fixed, *zeros, np.full(count, np.inf), np.zeros(count))
    tilts, bounds = np.empty((len(rows), 2)), SetBounds(np.empty(len(rows)), np.empty(len(rows)))
    _describe_stars(drawn, rows, positions, stars)
    _tilts(len(rows), drawn, rows, stars, tilts)
    _slide(drawn, rows, tilts, stars, bounds)
    return bounds


@inlined
def own_bound(measures: Array) -> float:
    """Each point of the limit goes to the nearest of its own face, edge or corner."""
    own: float = np.sqrt(measures[HEIGHT] ** 2 + measures[ASIDE] ** 2)
    return own


@inlined
def _normal(measures: Array) -> Vector:
    return measures[NORMAL], measures[NORMAL + 1], measures[NORMAL + 2]


@inlined
def _size(verts: Array) -> int:
    return 3 if verts[3] < 0 else 4


@in_place
def _describe_stars(drawn: Drawn, rows: Array, positions: Array, stars: _Stars) -> None:
    for row in rows:
        verts, measures = drawn.verts[row], drawn.measures[row]
        for k in range(_size(verts)):
            store(stars.normals, verts[k], add(load(stars.normals, verts[k]), _normal(measures)))
            stars.free[verts[k] & INDEX] &= measures[WIDTH] > 0
    for vertex in range(len(positions)):
        store(stars.normals, vertex, unit(load(stars.normals, vertex)))
    for row in rows:
        verts, measures = drawn.verts[row], drawn.measures[row]
        size = _size(verts)
        behind, here = load(positions, verts[size - 1]), load(positions, verts[0])
        for k in range(size):
            vertex, ahead = verts[k] & INDEX, load(positions, verts[k + 1 if k + 1 < size else 0])
            mean = load(stars.normals, vertex)
            radius = length(subtract(mean, _normal(measures))) + measures[CONE]
            stars.radii[vertex] = max(stars.radii[vertex], radius)
            # Count the corners that hold one half-line from the vertex.
            axis = cross(mean, (1.0, 0.0, 0.0) if abs(mean[0]) < 0.7 else (0.0, 1.0, 0.0))
            first, last = dot(subtract(ahead, here), axis), dot(subtract(behind, here), axis)
            stars.turns[vertex] += (first <= 0) & (last > 0)
            behind, here = here, ahead
    for vertex in range(len(positions)):
        stars.free[vertex] &= (stars.turns[vertex] == 1) & (stars.radii[vertex] < 1)


@parallel(8192, allocates=False)
def _tilts(start: int, stop: int, drawn: Drawn, rows: Array, stars: _Stars, tilts: Array) -> None:
    """Per face: how far the normals that its points can reach are from its own, and their least
    cosine with the direction of projection."""
    for i in range(start, stop):
        verts, measures = drawn.verts[rows[i]], drawn.measures[rows[i]]
        tilt = turn = 0.0
        for k in range(_size(verts)):
            if stars.free[verts[k] & INDEX]:
                away = length(subtract(load(stars.normals, verts[k]), _normal(measures)))
                tilt, turn = max(tilt, away + stars.radii[verts[k] & INDEX]), max(turn, away)
        tilts[i, 0], tilts[i, 1] = tilt, 1 - (tilt + turn) ** 2 / 2


@in_place
def _slide(drawn: Drawn, rows: Array, tilts: Array, stars: _Stars, bounds: SetBounds) -> None:
    # `largest` holds each star's least width until it is needed.
    reach, widths = stars.reach, stars.largest
    widths[:] = np.inf
    for i in range(len(rows)):
        verts, measures, cosine = drawn.verts[rows[i]], drawn.measures[rows[i]], tilts[i, 1]
        size = _size(verts)
        share = cosine / (size * own_bound(measures) + 1e-300) if cosine > _LEAST_COSINE else 0.0
        for k in range(size):
            vertex = verts[k] & INDEX
            reach[vertex], widths[vertex] = (
                min(reach[vertex], share),
                min(widths[vertex], measures[WIDTH]),
            )
    for vertex in range(len(reach)):
        reach[vertex] = (
            min(0.99 * reach[vertex] * min(widths[vertex], 1e300), 1.0)
            if stars.free[vertex]
            else 0.0
        )
        stars.largest[vertex] = 0.0
    for i in range(len(rows)):
        verts, measures = drawn.verts[rows[i]], drawn.measures[rows[i]]
        least, most, bound = 1.0, 0.0, own_bound(measures)
        for k in range(_size(verts)):
            least, most = min(least, reach[verts[k] & INDEX]), max(most, reach[verts[k] & INDEX])
        if most > 0:
            slid = (measures[HEIGHT] + measures[ASIDE] * tilts[i, 0]) / tilts[i, 1]
            bound = max(slid, bound + least * (slid - bound))
        bounds.slid[i] = bound
        for k in range(_size(verts)):
            if reach[verts[k] & INDEX] > 0:
                stars.largest[verts[k]] = max(stars.largest[verts[k]], bound)
    for i in range(len(rows)):
        verts, measures, bound = drawn.verts[rows[i]], drawn.measures[rows[i]], bounds.slid[i]
        for k in range(_size(verts)):
            bound = max(bound, stars.largest[verts[k] & INDEX])
        bounds.both_ways[i] = min(bound, own_bound(measures), measures[APART])
