"""A face that is not flat can be drawn in several ways; this is how far apart they can be."""

import cmath
from typing import NamedTuple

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
    length,
    load,
    scale,
    store,
    subtract,
)
from ..topology.polygons import Faces
from .drawings import shape_of, slope_of

# The work of slanting planes grows with the square of this.
_MOST_SLANTED_SIDES = 64
# A step that fails is turned by the golden angle, and shortened.
_TRIES, _TURN = 48, cmath.rect(0.92, 2.39996)


class _Outline(NamedTuple):
    """Room for one polygon. Per corner: its place in the plane, and its height above that."""

    flat: Array
    heights: Array
    # The corners that are not taken out yet, and how deep the dent before each is.
    kept: Array
    dents: Array


def drawing_bounds(
    faces: Faces, points: Array, on_sharp: Array | None = None, as_sets: bool = False
) -> Array:
    """Per face: the distance between its bilinear pieces and any triangulation of it.

    The pieces meet at the face's centroid. In a face `on_sharp` they meet halfway between its first
    and last corner, which have no pieces of their own.
    """
    bounds, mesh = np.zeros(faces.count), (faces.offsets, faces.verts, points)
    _quad_bounds(faces.count, mesh, as_sets, bounds)
    if len(large := np.flatnonzero(faces.sizes > 4)):
        most = faces.sizes.max()
        centred = np.ones(len(large), bool) if on_sharp is None else ~on_sharp[large]

        def work(start: int, stop: int) -> None:
            room = _Outline(
                np.empty((most, 3)), np.empty(most), np.empty(most, np.int64), np.empty(most)
            )
            _polygon_bounds(large[start:stop], centred[start:stop], mesh, room, bounds)

        in_chunks(len(large), 256, work)
    return bounds


@parallel(allocates=False)
def _quad_bounds(
    start: int, stop: int, mesh: tuple[Array, ...], as_sets: bool, bounds: Array
) -> None:
    offsets, verts, points = mesh
    for face in range(start, stop):
        h = offsets[face]
        if offsets[face + 1] - h == 4:
            a, b = load(points, verts[h]), load(points, verts[h + 1])
            c, d = load(points, verts[h + 2]), load(points, verts[h + 3])
            twist = scale(0.25, subtract(add(a, c), add(b, d)))
            bounds[face] = length(twist)
            if as_sets:
                normal, cone, width = shape_of(a, b, c, d, 4)
                if width > 0:
                    above = abs(dot(twist, normal)) + slope_of(cone) * length(twist)
                    bounds[face] = min(bounds[face], above)


@in_place
def _polygon_bounds(
    faces: Array, centred: Array, mesh: tuple[Array, ...], outline: _Outline, bounds: Array
) -> None:
    """The thickness of each polygon's convex hull, with the depth of its dents."""
    (offsets, corner_verts, points), (flat, heights, _, _) = mesh, outline
    for i, face in enumerate(faces):
        verts = corner_verts[offsets[face] : offsets[face + 1]]
        size, origin, normal, width = len(verts), load(points, verts[0]), ZERO, 0.0
        for k in range(size):
            spoke = subtract(load(points, verts[k]), origin)
            normal = add(
                normal, cross(spoke, subtract(load(points, verts[(k + 1) % size]), origin))
            )
            width = max(width, 2 * length(spoke))
        bounds[face] = width
        if dot(normal, normal) == 0:
            continue
        normal, low, high = scale(1 / length(normal), normal), 0.0, 0.0
        for k in range(size):
            spoke = subtract(load(points, verts[k]), origin)
            heights[k] = dot(spoke, normal)
            low, high = min(low, heights[k]), max(high, heights[k])
            store(flat, k, add_scaled(spoke, -heights[k], normal))
        dent, rise = _dent(size, normal, outline), high - low
        if size <= _MOST_SLANTED_SIDES and dent < width:
            rise = _rise(size, centred[i], flat, heights, normal, rise, dent)
        bounds[face] = min(np.hypot(rise, dent), width)


@inlined
def _dent(size: int, normal: Vector, outline: _Outline) -> float:
    """How far the convex hull is from what the outline winds round; infinite if it winds twice.

    Reflex corners are taken out one by one. `kept` is a queue, whose ends meet at the last.
    """
    flat, _, kept, dents = outline
    first, count, deepest = 0, 0, 0.0
    for corner in range(size):
        kept[count], dents[count], count = corner, 0.0, count + 1
        while count >= 3 and _is_reflex(flat, kept[count - 3], kept[count - 2], corner, normal):
            depth = max(dents[count - 2], dents[count - 1]) + _off(
                flat, kept[count - 2], kept[count - 3], corner
            )
            count, deepest = count - 1, max(deepest, depth)
            kept[count - 1], dents[count - 1] = corner, depth
    while count - first >= 3:
        a, b, c, d = kept[count - 2], kept[count - 1], kept[first], kept[first + 1]
        if _is_reflex(flat, a, b, c, normal):
            depth, count = max(dents[count - 1], dents[first]) + _off(flat, b, a, c), count - 1
        elif _is_reflex(flat, b, c, d, normal):
            depth, first = max(dents[first], dents[first + 1]) + _off(flat, c, b, d), first + 1
        else:
            break
        dents[first], deepest = depth, max(deepest, depth)
    hull, turning = kept[first:count], 0.0
    for k in range(len(hull)):
        a, b, c = load(flat, hull[k - 2]), load(flat, hull[k - 1]), load(flat, hull[k])
        turning += np.arctan2(
            dot(cross(subtract(b, a), subtract(c, b)), normal), dot(subtract(b, a), subtract(c, b))
        )
    if len(hull) < 3 or turning > 3 * np.pi:
        return np.inf
    # An outline that crosses itself can have corners outside what is left.
    beyond = 0.0
    for corner in range(size if len(hull) < size else 0):
        low, high = 1, len(hull) - 1
        while high - low > 1:
            middle = (low + high) // 2
            if _turn(flat, hull[0], hull[middle], corner, normal) >= 0:
                low = middle
            else:
                high = middle
        p, q, r = hull[0], hull[low], hull[high]
        inside = min(_turn(flat, p, q, corner, normal), _turn(flat, q, r, corner, normal))
        if min(inside, _turn(flat, r, p, corner, normal)) < 0:
            nearest = min(_off(flat, corner, p, q), _off(flat, corner, q, r))
            beyond = max(beyond, min(nearest, _off(flat, corner, r, p)))
    return deepest + beyond


@inlined
def _turn(flat: Array, a: int, b: int, c: int, normal: Vector) -> float:
    middle = load(flat, b)
    return dot(cross(subtract(middle, load(flat, a)), subtract(load(flat, c), middle)), normal)


@inlined
def _is_reflex(flat: Array, a: int, b: int, c: int, normal: Vector) -> bool:
    return _turn(flat, a, b, c, normal) <= 0


@inlined
def _off(flat: Array, point: int, a: int, b: int) -> float:
    """The distance from a corner to the segment between two others."""
    spoke, side = subtract(load(flat, point), load(flat, a)), subtract(load(flat, b), load(flat, a))
    along = min(max(dot(spoke, side) / dot(side, side), 0.0), 1.0) if dot(side, side) > 0 else 0.0
    return length(add_scaled(spoke, -along, side))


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
                    # The piece reaches halfway to a neighbour, or all the way to the sharp edge.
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
