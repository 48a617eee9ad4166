"""Better triangles: no slivers on the boundary, and valences near six (section 3.3).

`places` are (x, y, 1) for heights, and unit directions for closed shapes. Either way, the
determinant of three is positive where they run counter-clockwise. The edges in `lines` stay.
"""

import math

import numpy as np

from ..geometry import Array
from ..topology.polygons import edge_keys

# A triangle on the boundary is a sliver if its inner corner is wider than this.
_WIDEST_CORNER = math.radians(135)
# A flip may leave the worse of two triangles with this share of its quality.
_QUALITY_KEPT = 0.5


def side_keys(polygons: Array) -> Array:
    """Per side, a number that depends only on its two ends."""
    starts, stops = polygons.ravel(), np.roll(polygons, -1, axis=1).ravel()
    return edge_keys(starts, stops)


def twins(triangles: Array) -> Array:
    """Per side 3 t + i, from corner i of triangle t, the other triangle's side there, or -1."""
    keys = side_keys(triangles)
    order = np.argsort(keys)
    paired = np.flatnonzero(keys[order[1:]] == keys[order[:-1]])
    twin = np.full(len(keys), -1)
    twin[order[paired]], twin[order[paired + 1]] = order[paired + 1], order[paired]
    return twin


def without_slivers(places: Array, triangles: Array, lines: Array) -> Array:
    """Peel from the outside, never so far that the boundary touches itself or loses a point."""
    twin, kept = twins(triangles), np.ones(len(triangles), bool)
    boundary = np.flatnonzero(twin < 0)
    on_boundary = np.zeros(len(places), bool)
    on_boundary[triangles.ravel()[boundary]] = True
    fixed = side_keys(lines)
    while len(boundary):
        a, b, apex = _corners(triangles, boundary)
        left, right = places[a] - places[apex], places[b] - places[apex]
        lengths = np.linalg.norm(left, axis=1) * np.linalg.norm(right, axis=1)
        cosines = (left * right).sum(axis=1) / lengths
        free = ~on_boundary[apex] & ~np.isin(edge_keys(a, b), fixed)
        slivers = np.flatnonzero((cosines < math.cos(_WIDEST_CORNER)) & free)
        slivers = slivers[np.argsort(cosines[slivers], kind="stable")]
        slivers = slivers[np.unique(apex[slivers], return_index=True)[1]]
        sides = boundary[slivers]
        kept[sides // 3], on_boundary[apex[slivers]] = False, True
        boundary = twin[np.concatenate([sides - sides % 3 + (sides + turn) % 3 for turn in (1, 2)])]
    remaining: Array = triangles[kept]
    return remaining


def even_valences(places: Array, triangles: Array, lines: Array) -> Array:
    """Flip edges while that brings valences nearer to 5 to 8, or 3 to 6 on the boundary."""
    triangles, fixed = triangles.copy(), side_keys(lines)
    while True:
        twin = twins(triangles)
        valence = np.bincount(triangles.ravel(), minlength=len(places))
        valence[triangles.ravel()[twin < 0]] += 3
        sides = np.flatnonzero(twin > np.arange(len(twin)))
        quads = np.array([*_corners(triangles, sides), _corners(triangles, twin[sides])[2]])
        after = valence[quads] + np.array([[-1], [-1], [1], [1]])
        gains = (_excess(valence[quads]) - _excess(after)).sum(axis=0)
        sides, (a, b, c, d), gains = sides[gains > 0], quads[:, gains > 0], gains[gains > 0]
        old = np.minimum(_quality(places, a, b, c), _quality(places, b, a, d))
        new = np.minimum(_quality(places, c, a, d), _quality(places, d, b, c))
        free = ~np.isin(edge_keys(a, b), fixed)
        ranked = np.flatnonzero((new > np.maximum(_QUALITY_KEPT * old, 1e-9)) & free)
        if len(ranked) == 0:
            return triangles
        # Flips that share no corner leave each other's gain as it is.
        ranked = ranked[np.lexsort((-new[ranked], -gains[ranked]))]
        corners, ranks = np.array([a, b, c, d])[:, ranked], np.arange(len(ranked))
        best = np.full(len(places), len(ranked))
        np.minimum.at(best, corners.ravel(), np.tile(ranks, 4))
        chosen = ranked[(best[corners] == ranks).all(axis=0)]
        triangles[sides[chosen] // 3] = np.column_stack([c, a, d])[chosen]
        triangles[twin[sides[chosen]] // 3] = np.column_stack([d, b, c])[chosen]


def _corners(triangles: Array, sides: Array) -> tuple[Array, Array, Array]:
    """Each side's start, its end, and the corner opposite."""
    a, b, c = (triangles[sides // 3, (sides + turn) % 3] for turn in range(3))
    return a, b, c


def _excess(valence: Array) -> Array:
    excess: Array = (valence - np.clip(valence, 5, 8)) ** 2
    return excess


def _quality(places: Array, a: Array, b: Array, c: Array) -> Array:
    """Signed area over the squares of the sides."""
    ab, ac = places[b] - places[a], places[c] - places[a]
    squares = (ab * ab + ac * ac + (ab - ac) ** 2).sum(axis=1)
    quality: Array = (np.cross(ab, ac) * places[a]).sum(axis=1) / squares
    return quality
