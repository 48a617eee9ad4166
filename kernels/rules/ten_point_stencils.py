"""Finds the points that the ten-point masks act on, for any edge."""

import numpy as np

from ..geometry import Array
from ..masks.ten_point import Weights, eight_points, four_point, valence_3_row, zorin_waves
from ..runtime.jit import inlined, parallel
from ..runtime.vectors import Vector, add, add_scaled, lerp, load, mirror, scale, store, subtract
from ..topology.half_edges import (
    CORNER,
    REGULAR,
    Links,
    next_half,
    previous_half,
    sector_at,
    sector_ends,
    turn_left,
)
from .rings import convolve

_REGULAR_COSINES = np.cos(np.arange(6) * np.pi / 3)


@parallel(1024, allocates=False)
def zorin_points(start: int, stop: int, mesh: Links, points: Array, zorin: Array) -> None:
    """Zorin's rule for each half-edge of `mesh.ring` whose sector is closed."""
    for sector in range(start, stop):
        size, first, last = sector_ends(mesh, sector)
        if last < 0:
            centre, row = load(points, mesh.verts[first]), mesh.offsets[sector]
            for i in range(row, row + size):
                store(zorin, i, subtract(_tip(mesh.verts, points, mesh.ring[i]), centre))
            convolve(zorin, row, 1, size, 0.0, zorin_waves(size), centre)


@parallel(1024, allocates=False)
def edge_points(
    start: int,
    stop: int,
    edges: Array,
    mesh: Links,
    points: Array,
    zorin: Array,
    weights: Weights,
    at_valence_3: Weights | None,
    on_edges: Array,
) -> None:
    """With weights for valence 3 this is the paper's scheme; without, it has Zorin's rule."""
    for edge in edges[start:stop]:
        h = mesh.owner[edge]
        g = mesh.twin[h]
        if g < 0:
            store(on_edges, edge, _sharp_point(mesh, points, h))
            continue
        m, n = _smooth_valence(mesh, h), _smooth_valence(mesh, g)
        # An edge to a tip ignores the tip's ring, which is what makes the tip sharp.
        by_h, by_g = m > 0 and (m != 6 or n < 0), n > 0 and (n != 6 or m < 0)
        if at_valence_3 is not None:
            if not (_at_corner(mesh, h) or _at_corner(mesh, g)):
                store(on_edges, edge, _papers_point(mesh, points, h, weights, at_valence_3))
                continue
        if by_h or by_g:
            point = _zorin_point(mesh, points, zorin, h if by_h else g)
            if by_h and by_g:
                point = lerp(point, _zorin_point(mesh, points, zorin, g), 0.5)
        elif m < 0 or n < 0:
            point = lerp(load(points, mesh.verts[h]), load(points, mesh.verts[g]), 0.5)
        else:
            point = _regular_point(mesh, points, h, weights)
        store(on_edges, edge, point)


@inlined
def _regular_point(mesh: Links, points: Array, h: int, weights: Weights) -> Vector:
    """(2.4)"""
    verts, twin, g = mesh.verts, mesh.twin, mesh.twin[h]
    ends = add(load(points, verts[h]), load(points, verts[g]))
    apexes = add(_apex(verts, points, h), _apex(verts, points, g))
    wings = add(_wings(verts, twin, points, h), _wings(verts, twin, points, g))
    point = eight_points(ends, apexes, wings, weights)
    if weights.w3 == 0:
        return point
    straight = add(_straight_on(mesh, points, h), _straight_on(mesh, points, g))
    return add_scaled(point, weights.w3, straight)


@inlined
def _sharp_point(mesh: Links, points: Array, h: int) -> Vector:
    """From the sharp edges' own points, which a ghost continues beyond a corner."""
    verts, g = mesh.verts, next_half(h, 3)
    a, b = load(points, verts[h]), load(points, verts[g])
    before = mirror(a, b) if _at_corner(mesh, h) else _apex(verts, points, sector_at(mesh, h, 3)[2])
    after = mirror(b, a) if _at_corner(mesh, g) else _tip(verts, points, sector_at(mesh, g, 3)[1])
    return four_point(add(a, b), add(before, after))


@inlined
def _zorin_point(mesh: Links, points: Array, zorin: Array, h: int) -> Vector:
    if mesh.kind[mesh.verts[h]] != REGULAR:
        return load(zorin, mesh.place[h])
    point = centre = load(points, mesh.verts[h])
    a0, a1, a2 = zorin_waves(6)
    for j in range(6):
        weight = (a0 + a1 * _REGULAR_COSINES[j] + a2 * _REGULAR_COSINES[2 * j % 6]) / 6
        point = add_scaled(point, weight, subtract(_tip(mesh.verts, points, h), centre))
        h = turn_left(mesh.twin, h, 3)
    return point


@inlined
def _papers_point(
    mesh: Links, points: Array, h: int, weights: Weights, at_valence_3: Weights
) -> Vector:
    """(3.1) round a vertex of valence 3, and the regular stencil elsewhere."""
    g = mesh.twin[h]
    by_h, by_g = _is_valence_3(mesh, h), _is_valence_3(mesh, g)
    if by_h or by_g:
        point = _valence_3_point(mesh, points, h if by_h else g, at_valence_3)
        if by_h and by_g:
            return lerp(point, _valence_3_point(mesh, points, g, at_valence_3), 0.5)
        return point
    on_ring = _is_valence_3(mesh, previous_half(h, 3)) or _is_valence_3(mesh, previous_half(g, 3))
    return _regular_point(mesh, points, h, at_valence_3 if on_ring else weights)


@inlined
def _valence_3_point(mesh: Links, points: Array, h: int, weights: Weights) -> Vector:
    verts, twin = mesh.verts, mesh.twin
    own, tip, straight, apex, beside, opposite = valence_3_row(weights)
    point = add_scaled(scale(own, load(points, verts[h])), tip, _tip(verts, points, h))
    point = add_scaled(point, straight, _straight_on(mesh, points, twin[h]))
    point = add_scaled(point, apex, add(_apex(verts, points, h), _apex(verts, points, twin[h])))
    for weight in (beside, opposite, beside):
        point = add_scaled(point, weight, _across(verts, twin, points, next_half(h, 3)))
        h = turn_left(twin, h, 3)
    return point


@inlined
def _straight_on(mesh: Links, points: Array, h: int) -> Vector:
    """The point behind the start of `h`: at odd valence the mean of two, else maybe a ghost."""
    verts, twin, (size, _, last) = mesh.verts, mesh.twin, sector_at(mesh, h, 3)
    if last >= 0:
        return mirror(load(points, verts[h]), _tip(verts, points, h))
    if size == 6:
        h = turn_left(twin, turn_left(twin, turn_left(twin, h, 3), 3), 3)
    else:
        row = mesh.offsets[mesh.sector[mesh.place[h]]]
        h = mesh.ring[row + (mesh.place[h] - row + size // 2) % size]
    return lerp(_tip(verts, points, h), _apex(verts, points, h), (size % 2) / 2)


@inlined
def _at_corner(mesh: Links, h: int) -> bool:
    at_corner: bool = mesh.kind[mesh.verts[h]] == CORNER
    return at_corner


@inlined
def _smooth_valence(mesh: Links, h: int) -> int:
    """The valence at the start of `h`; 0 on a sharp edge, and -1 at a corner that is a tip."""
    size, _, last = sector_at(mesh, h, 3)
    return 0 if last >= 0 else -1 if _at_corner(mesh, h) else size


@inlined
def _is_valence_3(mesh: Links, h: int) -> bool:
    size, _, last = sector_at(mesh, h, 3)
    return size == 3 and last < 0


@inlined
def _apex(verts: Array, points: Array, h: int) -> Vector:
    return load(points, verts[previous_half(h, 3)])


@inlined
def _tip(verts: Array, points: Array, h: int) -> Vector:
    return load(points, verts[next_half(h, 3)])


@inlined
def _across(verts: Array, twin: Array, points: Array, h: int) -> Vector:
    """The apex on the other side of `h`; beyond a sharp edge, the mirrored ghost a + b - c."""
    if twin[h] >= 0:
        return _apex(verts, points, twin[h])
    return subtract(add(load(points, verts[h]), _tip(verts, points, h)), _apex(verts, points, h))


@inlined
def _wings(verts: Array, twin: Array, points: Array, h: int) -> Vector:
    ahead, behind = next_half(h, 3), previous_half(h, 3)
    return add(_across(verts, twin, points, ahead), _across(verts, twin, points, behind))
