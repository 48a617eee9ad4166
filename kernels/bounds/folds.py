"""A face that is not flat can be drawn in several ways; this is how far apart they can be."""

import numpy as np

from ..geometry import Array
from ..jit import kernel, parallel
from ..meshes.vectors import ZERO, add, cross, dot, load, scale, subtract


def fold_bounds(offsets: Array, verts: Array, points: Array) -> Array:
    """Per face: the distance between its bilinear pieces and any triangulation of it."""
    folds = np.empty(len(offsets) - 1)
    _folds(len(folds), offsets, verts, points, folds)
    return folds


@parallel()
def _folds(
    start: int, stop: int, offsets: Array, verts: Array, points: Array, folds: Array
) -> None:
    for face in range(start, stop):
        first, size = offsets[face], offsets[face + 1] - offsets[face]
        if size == 4:
            ac = add(load(points, verts[first]), load(points, verts[first + 2]))
            twist = subtract(
                ac, add(load(points, verts[first + 1]), load(points, verts[first + 3]))
            )
            folds[face] = np.sqrt(dot(twist, twist)) / 4
        else:
            folds[face] = 0.0 if size == 3 else _polygon_fold(verts[first : first + size], points)


@kernel
def _polygon_fold(verts: Array, points: Array) -> float:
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
    flat, low, high = np.empty((size, 3)), 0.0, 0.0
    for i in range(size):
        spoke = subtract(load(points, verts[i]), origin)
        height = dot(spoke, normal)
        low, high = min(low, height), max(high, height)
        flat[i, 0], flat[i, 1], flat[i, 2] = subtract(spoke, scale(height, normal))
    # Take out reflex corners one by one, until a whole round finds none.
    ahead = (np.arange(size) + 1) % size
    # Per side: how deep the dent behind it is.
    dents, deepest, turning, i, convex = np.zeros(size), 0.0, 0.0, 0, 0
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
    fold: float = min(np.hypot(high - low, deepest), width)
    return fold
