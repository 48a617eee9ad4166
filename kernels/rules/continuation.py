"""Continues a mesh of quads beyond a vertex as if it were a regular grid."""

import numpy as np

from ..geometry import Array
from ..runtime.jit import inlined
from ..runtime.vectors import ZERO, Vector, add, add_scaled, load, mirror, subtract
from ..topology.cells import PINNED, fan_at, following, preceding, turn_left


@inlined
def _neighbours(verts: Array, points: Array, h: int) -> tuple[Vector, Vector, Vector]:
    """The other points of the quad of `h`: ahead, behind and diagonal."""
    ahead = following(h, 4)
    return (
        load(points, verts[ahead]),
        load(points, verts[preceding(h, 4)]),
        load(points, verts[following(ahead, 4)]),
    )


@inlined
def virtual_points(
    verts: Array, twin: Array, kind: Array, points: Array, h: int, reverse_all: bool
) -> tuple[Vector, Vector, Vector]:
    """What lies opposite the points ahead, behind and diagonal, as seen from corner `h`.

    At valence 4 these are real neighbours. Otherwise the ring's first harmonic, which is the
    tangent plane, is reversed and the rest is kept. That damps ripples round the vertex under a
    mask whose outer weight is negative; a positive one needs `reverse_all`, which keeps only the
    ring's mean. Across a chain they are mirrored ghosts.
    """
    centre = load(points, verts[h])
    ahead, behind, diagonal = _neighbours(verts, points, h)
    size, first, last = fan_at(verts, twin, kind, h, 4)
    pinned = kind[verts[h]] == PINNED
    if last < 0 and not pinned:
        if size == 4:
            return _neighbours(verts, points, turn_left(twin, turn_left(twin, h, 4), 4))
        tangent = turned_tangent = diagonal_tangent = ZERO
        for j in range(size):
            if reverse_all:
                weight = (j == 0) - 1 / size
            else:
                weight = np.cos(2 * np.pi * j / size) * (2.0 if size > 2 else 1.0) / size
            a, b, d = _neighbours(verts, points, h)
            tangent = add_scaled(tangent, weight, subtract(a, centre))
            turned_tangent = add_scaled(turned_tangent, weight, subtract(b, centre))
            diagonal_tangent = add_scaled(diagonal_tangent, weight, subtract(d, centre))
            h = turn_left(twin, h, 4)
        return (
            add_scaled(ahead, -2.0, tangent),
            add_scaled(behind, -2.0, turned_tangent),
            add_scaled(diagonal, -2.0, diagonal_tangent),
        )
    before, beside = mirror(centre, ahead), mirror(centre, behind)
    if not pinned:
        if h == first:
            before = _neighbours(verts, points, last)[1]
        if h == last:
            beside = _neighbours(verts, points, first)[0]
        if size == 2:
            other = _neighbours(verts, points, last if h == first else first)[2]
            return before, beside, mirror(before if h == first else beside, other)
    return before, beside, add(subtract(add(before, beside), add(ahead, behind)), diagonal)
