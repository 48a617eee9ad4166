"""A face that is not flat can be drawn in several ways; this is how far apart they can be."""

import cmath

import numpy as np

from ..geometry import Array
from ..runtime.jit import in_place, inlined, parallel
from ..runtime.threads import in_chunks
from ..runtime.vectors import (
    ZERO,
    Vector,
    add,
    add_scaled,
    cross,
    dot,
    load,
    scale,
    store,
    subtract,
)

# The work of slanting planes grows with the square of this.
_MOST_SLANTED_SIDES = 64
# A step that fails is turned by the golden angle, and shortened.
_TRIES, _TURN = 48, cmath.rect(0.92, 2.39996)


def fold_bounds(
    offsets: Array, verts: Array, points: Array, on_chain: Array | None = None
) -> Array:
    """Per face: the distance between its bilinear pieces and any triangulation of it.

    The pieces meet at the face's centroid. In a face `on_chain` they meet halfway between its first
    and last corner, which have no pieces of their own.
    """
    folds, sizes = np.zeros(len(offsets) - 1), np.diff(offsets)
    _quad_folds(len(folds), offsets, verts, points, folds)
    if len(large := np.flatnonzero(sizes > 4)):
        most = sizes.max()
        centred = np.ones(len(large), bool) if on_chain is None else ~on_chain[large]

        def work(start: int, stop: int) -> None:
            scratch = np.empty((most, 3)), np.empty(most), np.empty(most, np.int64), np.empty(most)
            chosen = large[start:stop], centred[start:stop]
            _polygon_folds(*chosen, offsets, verts, points, *scratch, folds)

        in_chunks(len(large), 256, work)
    return folds


@parallel(allocates=False)
def _quad_folds(
    start: int, stop: int, offsets: Array, verts: Array, points: Array, folds: Array
) -> None:
    for face in range(start, stop):
        first = offsets[face]
        if offsets[face + 1] - first == 4:
            ac = add(load(points, verts[first]), load(points, verts[first + 2]))
            twist = subtract(
                ac, add(load(points, verts[first + 1]), load(points, verts[first + 3]))
            )
            folds[face] = np.sqrt(dot(twist, twist)) / 4


@in_place
def _polygon_folds(
    faces: Array,
    centred: Array,
    offsets: Array,
    verts: Array,
    points: Array,
    flat: Array,
    heights: Array,
    ahead: Array,
    dents: Array,
    folds: Array,
) -> None:
    for i in range(len(faces)):
        corners = verts[offsets[faces[i]] : offsets[faces[i] + 1]]
        folds[faces[i]] = _polygon_fold(corners, centred[i], points, flat, heights, ahead, dents)


@inlined
def _polygon_fold(
    verts: Array,
    centred: bool,
    points: Array,
    flat: Array,
    heights: Array,
    ahead: Array,
    dents: Array,
) -> float:
    """The thickness of the polygon's convex hull, with the depth of its dents."""
    size, origin = len(verts), load(points, verts[0])
    normal, width = ZERO, 0.0
    for i in range(size):
        spoke = subtract(load(points, verts[i]), origin)
        normal = add(normal, cross(spoke, subtract(load(points, verts[(i + 1) % size]), origin)))
        width = max(width, 2 * np.sqrt(dot(spoke, spoke)))
    if dot(normal, normal) == 0:
        return width
    normal = scale(1 / np.sqrt(dot(normal, normal)), normal)
    low = high = 0.0
    for i in range(size):
        spoke = subtract(load(points, verts[i]), origin)
        height = dot(spoke, normal)
        low, high = min(low, height), max(high, height)
        store(flat, i, subtract(spoke, scale(height, normal)))
        heights[i], ahead[i], dents[i] = height, (i + 1) % size, 0.0
    # Take out reflex corners one by one, until a whole round finds none.
    # `dents` has, per side, how deep the dent behind it is.
    deepest, turning, i, convex = 0.0, 0.0, 0, 0
    while convex < size and size >= 3:
        a, b, c = load(flat, i), load(flat, ahead[i]), load(flat, ahead[ahead[i]])
        ab, bc, ac = subtract(b, a), subtract(c, b), subtract(c, a)
        turn = dot(cross(ab, bc), normal)
        if turn > 0:
            turning += np.arctan2(turn, dot(ab, bc))
            i, convex = ahead[i], convex + 1
            continue
        along = min(max(dot(ab, ac) / dot(ac, ac), 0.0), 1.0) if dot(ac, ac) > 0 else 0.0
        dent = subtract(ab, scale(along, ac))
        dents[i] = max(dents[i], dents[ahead[i]]) + np.sqrt(dot(dent, dent))
        deepest = max(deepest, dents[i])
        ahead[i], size, turning, convex = ahead[ahead[i]], size - 1, 0.0, 0
    if size < 3 or turning > 3 * np.pi:
        return width
    rise = high - low
    if len(verts) <= _MOST_SLANTED_SIDES:
        rise = _rise(len(verts), centred, flat, heights, normal, rise, deepest)
    fold: float = min(np.hypot(rise, deepest), width)
    return fold


@inlined
def _rise(
    size: int,
    centred: bool,
    flat: Array,
    heights: Array,
    normal: Vector,
    thickness: float,
    dent: float,
) -> float:
    """How far the convex hull can be above or below the pieces, within `dent` sideways.

    A plane over all corners is over the hull, and is furthest from a piece at one of its corners.
    Any plane gives a bound, so each piece searches for a good slope.
    """
    centre, middle, rise = ZERO, 0.0, 0.0
    for i in range(size):
        weight = 1 / size if centred else 0.5 * (i == 0 or i == size - 1)
        centre, middle = add_scaled(centre, weight, load(flat, i)), middle + weight * heights[i]
    skipped = 0 if centred else 1
    for case in range(2 * skipped, 2 * (size - skipped)):
        i, side = case // 2, 1 - 2 * (case % 2)
        before, after = (i + size - 1) % size, (i + 1) % size
        spoke = subtract(load(flat, i), centre)
        step = scale(thickness / (2 * dot(spoke, spoke)) if dot(spoke, spoke) > 0 else 0.0, spoke)
        best, best_slope, slope = thickness, ZERO, ZERO
        for _ in range(_TRIES):
            if best <= rise:
                break
            own = side * heights[i] - dot(slope, spoke)
            top, lowest = own, min(own, side * middle)
            for j in range(size):
                level = side * heights[j] - dot(slope, subtract(load(flat, j), centre))
                top = level if level > top else top
                if j == before or j == after:
                    # The piece reaches halfway to a neighbour, or all the way to a chain.
                    halfway = skipped <= j < size - skipped
                    lowest = min(lowest, (own + level) / 2 if halfway else level)
            found = top - lowest + dent * np.sqrt(dot(slope, slope))
            if found < best:
                best, best_slope = found, slope
            else:
                step = add_scaled(scale(_TURN.real, step), _TURN.imag, cross(normal, step))
            slope = add(best_slope, step)
        rise = max(rise, best)
    return rise
