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
    lerp,
    load,
    scale,
    store,
    subtract,
    unit,
)
from ..topology.polygons import Faces
from .drawings import shape_of, slope_of

# The work of slanting planes grows with the square of this.
_MOST_SLANTED_SIDES = 64
# A step that fails is turned by the golden angle, and shortened.
_TRIES, _TURN = 48, cmath.rect(0.92, 2.39996)


class _Outline(NamedTuple):
    """Room for one polygon. Per corner: its place from the first, and that in the mean plane."""

    spokes: Array
    flat: Array
    # The corners that are not taken out yet, and how deep the dent before each is.
    kept: Array
    dents: Array


_Quad = tuple[Vector, Vector, Vector, Vector]


def _room(sides: int) -> _Outline:
    spokes, flat = np.empty((2, sides, 3))
    return _Outline(spokes, flat, np.empty(sides, np.int64), np.empty(sides))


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
            _polygon_bounds(large[start:stop], centred[start:stop], mesh, _room(most), bounds)

        in_chunks(len(large), 256, work)
    return bounds


def between_planes(
    faces: Faces, points: Array, polygons: Array, pieces: Array, places: Array, bounds: Array
) -> tuple[Array, Array]:
    """Each piece moved along its polygon's normal, onto a plane above that and onto one below, and
    how far aside of them a drawing can be. The planes are close at the part that `places` give.

    A piece that has none stays where it is, with its polygon's `drawing_bounds`.
    """
    mesh, both = (faces.offsets, faces.verts, points), np.stack([pieces, pieces])
    room, margins = _room(_MOST_SLANTED_SIDES), bounds.copy()
    _between_planes(polygons, places @ pieces, mesh, room, both, margins)
    return both, margins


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
    for i, face in enumerate(faces):
        size, normal, width, rise, dent = _look_at(face, mesh, outline)
        if size <= _MOST_SLANTED_SIDES and dent < width:
            rise = _rise(outline.spokes[:size], centred[i], normal, rise, dent)
        bounds[face] = min(np.hypot(rise, dent), width)


@in_place
def _between_planes(
    faces: Array,
    parts: Array,
    mesh: tuple[Array, ...],
    outline: _Outline,
    both: Array,
    aside: Array,
) -> None:
    offsets, verts, points = mesh
    for i, face in enumerate(faces):
        if offsets[face + 1] - offsets[face] > _MOST_SLANTED_SIDES:
            continue
        size, normal, _, thickness, dent = _look_at(face, mesh, outline)
        if not dent < aside[i]:
            continue
        origin, aside[i] = load(points, verts[offsets[face]]), dent
        a, b = subtract(load(parts[i], 0), origin), subtract(load(parts[i], 1), origin)
        c, d = subtract(load(parts[i], 2), origin), subtract(load(parts[i], 3), origin)
        for side in range(2):
            up, corners = scale(1.0 - 2 * side, normal), both[side, i]
            _, tilted, top = _plane(outline.spokes[:size], (a, b, c, d), up, thickness, dent, 0.0)
            for k in range(4):
                rise = top - dot(tilted, subtract(load(corners, k), origin))
                store(corners, k, add_scaled(load(corners, k), rise, up))


@in_place
def _look_at(
    face: int, mesh: tuple[Array, ...], outline: _Outline
) -> tuple[int, Vector, float, float, float]:
    """Fills in the outline. Returns its size and normal, a bound on its diameter, its thickness and
    its dent; that is infinite where it has no normal."""
    (offsets, verts, points), (spokes, flat, _, _) = mesh, outline
    first, size = offsets[face], offsets[face + 1] - offsets[face]
    origin, normal, width, low, high = load(points, verts[first]), ZERO, 0.0, 0.0, 0.0
    for k in range(size):
        spoke = subtract(load(points, verts[first + k]), origin)
        store(spokes, k, spoke)
        normal = add(normal, cross(load(spokes, max(k - 1, 0)), spoke))
        width = max(width, 2 * length(spoke))
    normal = unit(normal)
    for k in range(size):
        height = dot(load(spokes, k), normal)
        low, high = min(low, height), max(high, height)
        store(flat, k, add_scaled(load(spokes, k), -height, normal))
    dent = _dent(size, normal, outline) if dot(normal, normal) > 0 else np.inf
    return size, normal, width, high - low, dent


@inlined
def _dent(size: int, normal: Vector, outline: _Outline) -> float:
    """How far the convex hull is from what the outline winds round; infinite if it winds twice.

    Reflex corners are taken out one by one. `kept` is a queue, whose ends meet at the last.
    """
    _, flat, kept, dents = outline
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
def _rise(spokes: Array, centred: bool, normal: Vector, thickness: float, dent: float) -> float:
    """How far the convex hull can be above or below the pieces, within `dent` sideways."""
    size, centre, rise, skipped = len(spokes), ZERO, 0.0, 0 if centred else 1
    for i in range(size):
        weight = 1 / size if centred else 0.5 * (i == 0 or i == size - 1)
        centre = add_scaled(centre, weight, load(spokes, i))
    for i in range(skipped, size - skipped):
        # The piece reaches halfway to a neighbour, or all the way to the sharp edge.
        own, before, after = load(spokes, i), (i + size - 1) % size, (i + 1) % size
        behind = lerp(own, load(spokes, before), 0.5 if before >= skipped else 1.0)
        ahead = lerp(own, load(spokes, after), 0.5 if after < size - skipped else 1.0)
        for side in (1.0, -1.0):
            piece, up = (centre, behind, own, ahead), scale(side, normal)
            rise = max(rise, _plane(spokes, piece, up, thickness, dent, rise)[0])
    return rise


@in_place
def _plane(
    spokes: Array, piece: _Quad, up: Vector, thickness: float, dent: float, enough: float
) -> tuple[float, Vector, float]:
    """A plane over all corners, which is then over their hull: its largest height above a piece,
    and n and c of its equation n . x = c. It is raised by what it can rise within `dent`.

    Any slope will do, so this is a short search, which ends at a height of `enough`.
    """
    across = subtract(piece[2], piece[0])
    across = add_scaled(across, -dot(across, up), up)
    step = scale(thickness / (2 * dot(across, across)) if dot(across, across) > 0 else 0.0, across)
    best, best_slope, best_top, slope = np.inf, ZERO, 0.0, ZERO
    for _ in range(_TRIES):
        tilted, top, lowest = subtract(up, slope), -np.inf, np.inf
        for j in range(len(spokes)):
            top = max(top, dot(tilted, load(spokes, j)))
        for corner in piece:
            lowest = min(lowest, dot(tilted, corner))
        top += dent * length(slope)
        if top - lowest < best:
            best, best_slope, best_top = top - lowest, slope, top
        else:
            step = add_scaled(scale(_TURN.real, step), _TURN.imag, cross(up, step))
        if best <= enough:
            break
        slope = add(best_slope, step)
    return best, subtract(up, best_slope), best_top
