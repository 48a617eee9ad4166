"""Masks round an extraordinary vertex, applied in time linear in its valence."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..geometry import Array
from ..runtime.jit import in_place, inlined
from ..runtime.vectors import ZERO, Vector, add, add_scaled, lerp, load, scale, store, subtract
from ..topology.half_edges import (
    CORNER,
    DART,
    HalfEdges,
    Links,
    next_half,
    previous_half,
    sector_ends,
)


class VertexMask(NamedTuple):
    """How an approximating scheme moves an old vertex."""

    # By valence: the weight of the ring's mean; for quads that of the diagonals' mean as well.
    ring: Callable[[Array], Any]
    # That of the mean of the two neighbours along sharp edges.
    sharp: float


def move_extraordinary(mesh: HalfEdges, points: Array, mask: VertexMask, moved: Array) -> None:
    weights = np.atleast_2d(mask.ring(np.diff(mesh.links.offsets)))
    _move_sectors(mesh.links, mesh.sides, points, weights, mask.sharp, moved)


@in_place
def _move_sectors(
    mesh: Links, sides: int, points: Array, weights: Array, sharp: float, moved: Array
) -> None:
    """On one thread, since sectors share their vertex."""
    verts = mesh.verts
    for sector in range(len(mesh.offsets) - 1):
        size, first, last = sector_ends(mesh, sector)
        kind, point = mesh.kind[verts[first]], load(points, verts[first])
        if kind == DART or (last < 0 and kind != CORNER):
            move = ZERO
            for h in mesh.ring[mesh.offsets[sector] : mesh.offsets[sector + 1]]:
                other = next_half(h, sides)
                for k in range(len(weights)):
                    spoke = subtract(load(points, verts[other]), point)
                    move, other = (
                        add_scaled(move, weights[k, sector], spoke),
                        next_half(other, sides),
                    )
            point = add_scaled(point, 1 / size, move)
        elif kind != CORNER:
            ahead, behind = verts[next_half(first, sides)], verts[previous_half(last, sides)]
            point = lerp(point, scale(0.5, add(load(points, ahead), load(points, behind))), sharp)
        store(moved, verts[first], point)


@inlined
def convolve(
    ring: Array, first: int, stride: int, size: int, own: float, waves: Vector, centre: Vector
) -> None:
    """Replace each of `size` rows by `centre`, plus `own` times itself, plus the row j places on
    times (a0 + a1 cos t + a2 cos 2t) / size for every j, where t = 2 pi j / size."""
    turn = complex(np.cos(2 * np.pi / size), np.sin(2 * np.pi / size))
    mean = cos_1 = sin_1 = cos_2 = sin_2 = ZERO
    once = 1 + 0j
    for j in range(size):
        row, twice = load(ring, first + stride * j), once * once
        cos_1, sin_1 = add_scaled(cos_1, once.real, row), add_scaled(sin_1, once.imag, row)
        cos_2, sin_2 = add_scaled(cos_2, twice.real, row), add_scaled(sin_2, twice.imag, row)
        mean, once = add(mean, row), once * turn
    a0, a1, a2 = scale(1 / size, waves)
    centre, once = add_scaled(centre, a0, mean), 1 + 0j
    for j in range(size):
        point, twice = add_scaled(centre, own, load(ring, first + stride * j)), once * once
        point = add_scaled(add_scaled(point, a1 * once.real, cos_1), a1 * once.imag, sin_1)
        point = add_scaled(add_scaled(point, a2 * twice.real, cos_2), a2 * twice.imag, sin_2)
        store(ring, first + stride * j, point)
        once *= turn
