"""Continues a mesh of quads beyond a vertex as if it were a regular grid."""

import numpy as np

from ..geometry import Array
from ..runtime.jit import inlined, parallel
from ..runtime.vectors import INDEX, Vector, add, load, mirror, store, subtract
from ..topology.half_edges import (
    CORNER,
    REGULAR,
    Links,
    next_half,
    previous_half,
    sector_ends,
    turn_left,
)
from .rings import convolve

_Three = tuple[Vector, Vector, Vector]


def continued(mesh: Links, points: Array, reverse_all: bool) -> Array:
    """`virtual_points` for the half-edges of `mesh.ring`, in three rows each.

    The ring's first harmonic, which is the tangent plane, is reversed and the rest is kept. That
    damps ripples round the vertex under a mask whose outer weight is negative; a positive one needs
    `reverse_all`, which keeps only the ring's mean. Across a sharp edge they are mirrored ghosts.
    """
    virtual = np.empty((3 * len(mesh.ring), 3))
    _continue_sectors(len(mesh.offsets) - 1, mesh, points, reverse_all, virtual)
    return virtual


@inlined
def virtual_points(mesh: Links, points: Array, virtual: Array, h: int) -> _Three:
    """What lies opposite the points ahead, behind and diagonal, as seen from the start of `h`."""
    if mesh.kind[mesh.verts[h] & INDEX] == REGULAR:
        return _across(mesh, points, h)
    row = 3 * mesh.place[h]
    return load(virtual, row), load(virtual, row + 1), load(virtual, row + 2)


@inlined
def _across(mesh: Links, points: Array, h: int) -> _Three:
    return _neighbours(mesh.verts, points, turn_left(mesh.twin, turn_left(mesh.twin, h, 4), 4))


@inlined
def _neighbours(verts: Array, points: Array, h: int) -> _Three:
    """The other points of the quad of `h`: ahead, behind and diagonal."""
    ahead, behind, diagonal = verts[next_half(h, 4)], verts[previous_half(h, 4)], verts[h ^ 2]
    return load(points, ahead), load(points, behind), load(points, diagonal)


@parallel(1024, allocates=False)
def _continue_sectors(
    start: int, stop: int, mesh: Links, points: Array, reverse_all: bool, virtual: Array
) -> None:
    for sector in range(start, stop):
        size, first, last = sector_ends(mesh, sector)
        centre, row = load(points, mesh.verts[first]), 3 * mesh.offsets[sector]
        smooth = last < 0 and mesh.kind[mesh.verts[first]] != CORNER
        for j in range(size):
            h = mesh.ring[mesh.offsets[sector] + j]
            if not smooth:
                a, b, c = _ghosts(mesh, points, h, size, first, last)
            elif size == 4:
                a, b, c = _across(mesh, points, h)
            else:
                a, b, c = _neighbours(mesh.verts, points, h)
                a, b, c = subtract(a, centre), subtract(b, centre), subtract(c, centre)
            store(virtual, row + 3 * j, a)
            store(virtual, row + 3 * j + 1, b)
            store(virtual, row + 3 * j + 2, c)
        own, mean, tangent = (-1.0, 2.0, 0.0) if reverse_all else (1.0, 0.0, -2.0 - 2 * (size > 2))
        for k in range(3 if smooth and size != 4 else 0):
            convolve(virtual, row + k, 3, size, own, (mean, tangent, 0.0), centre)


@inlined
def _ghosts(mesh: Links, points: Array, h: int, size: int, first: int, last: int) -> _Three:
    verts = mesh.verts
    centre, (ahead, behind, diagonal) = load(points, verts[h]), _neighbours(verts, points, h)
    before, beside = mirror(centre, ahead), mirror(centre, behind)
    if mesh.kind[verts[h]] != CORNER:
        if h == first:
            before = _neighbours(verts, points, last)[1]
        if h == last:
            beside = _neighbours(verts, points, first)[0]
        if size == 2:
            other = _neighbours(verts, points, last if h == first else first)[2]
            return before, beside, mirror(before if h == first else beside, other)
    return before, beside, add(subtract(add(before, beside), add(ahead, behind)), diagonal)
