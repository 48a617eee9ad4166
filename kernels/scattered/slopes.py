"""Derivatives at each point, from a polynomial through it that is fitted to its neighbours."""

import math

import numpy as np

from ..geometry import Array
from ..runtime.jit import inlined, parallel

# The terms of a plane, a quadratic and a cubic, beside the constant.
LINEAR_TERMS, _QUADRATIC_TERMS, CUBIC_TERMS = 2, 5, 9
# Rings of neighbours are added until each term differs from all earlier ones by this share.
_WELL_POSED = 0.02
# Where no more neighbours are to be had, this will do. Below it, the degree is lowered.
_POSED = 1e-6
_MOST_NEIGHBOURS = 400
# Keeps a very near neighbour from outweighing all others; in squares of the local spacing.
_SOFTENING = 0.25


def neighbour_lists(edges: Array, count: int) -> tuple[Array, Array]:
    """Offsets, and the neighbours of each vertex in turn."""
    ends = edges.ravel()
    offsets = np.append(0, np.cumsum(np.bincount(ends, minlength=count)))
    return offsets, ends[np.argsort(ends, kind="stable") ^ 1]


def derivatives(
    points: Array, neighbours: tuple[Array, Array], terms: int, frames: Array | None = None
) -> Array:
    """(points, 5): the derivatives of z by x, y, xx, xy and yy.

    With `frames`, the points lie on a sphere: x and y are stereographic, in each point's own frame.
    """
    frames = np.zeros((0, 3, 3)) if frames is None else frames
    found = np.zeros((len(points), 5))
    _fit_all(len(points), points, frames, *neighbours, terms, found)
    return found


@parallel(grain=512)
def _fit_all(
    start: int,
    stop: int,
    points: Array,
    frames: Array,
    offsets: Array,
    lists: Array,
    terms: int,
    out: Array,
) -> None:
    near = np.empty(_MOST_NEIGHBOURS + 1, np.int64)
    columns = np.empty((CUBIC_TERMS + 1, _MOST_NEIGHBOURS))
    places = np.empty((_MOST_NEIGHBOURS, 3))
    triangle = np.empty((CUBIC_TERMS + 1, CUBIC_TERMS + 1))
    enough = 14 if terms == CUBIC_TERMS else 3
    for vertex in range(start, stop):
        near[0] = vertex
        walked, count, more = 0, 1, True
        ring = min(offsets[vertex + 1] - offsets[vertex], _MOST_NEIGHBOURS)
        while more:
            known = count
            count = _add_ring(near, walked, count, offsets, lists)
            for i in range(known, count):
                _place(points, frames, vertex, near[i], places, i - 1)
            walked = known
            more = known < count < len(near)
            if count > 1 and (count > enough or not more):
                a, b, c = _fill_columns(places, ring, count - 1, terms, columns)
                posed = _orthogonalise(
                    columns, count - 1, terms, _WELL_POSED if more else _POSED, triangle
                )
                if posed == terms or not more:
                    _solve(triangle, posed, terms, a, b, c, out, vertex)
                    more = False


@inlined
def _add_ring(near: Array, start: int, stop: int, offsets: Array, lists: Array) -> int:
    count = stop
    for i in range(start, stop):
        for link in range(offsets[near[i]], offsets[near[i] + 1]):
            if count == len(near):
                return count
            near[count] = lists[link]
            first = 0
            while near[first] != near[count]:
                first += 1
            count += first == count
    return count


@inlined
def _place(points: Array, frames: Array, vertex: int, other: int, places: Array, row: int) -> None:
    for x in range(3):
        places[row, x] = points[other, x] - points[vertex, x]
    if len(frames):
        east = north = up = 0.0
        for x in range(3):
            east += frames[vertex, 0, x] * frames[other, 2, x]
            north += frames[vertex, 1, x] * frames[other, 2, x]
            up += frames[vertex, 2, x] * frames[other, 2, x]
        places[row, 0] = 2 * east / (1 + max(up, -0.99))
        places[row, 1] = 2 * north / (1 + max(up, -0.99))
        if up < -0.99:
            places[row, 0] = 30.0  # The opposite point has no direction, and no say.


@inlined
def _fill_columns(
    places: Array, ring: int, rows: int, terms: int, columns: Array
) -> tuple[float, float, float]:
    """The weighted terms in u = a x and v = b x + c y, which spread the neighbours evenly."""
    spacing = 0.0
    for row in range(ring):
        dx, dy = places[row, 0], places[row, 1]
        spacing += math.log(dx * dx + dy * dy + 1e-300)
    spacing = math.exp(spacing / ring)
    xx = xy = yy = 1e-300
    for row in range(rows):
        dx, dy = places[row, 0], places[row, 1]
        closeness = 1 / (_SOFTENING + (dx * dx + dy * dy) / spacing)
        weight = closeness * math.sqrt(closeness) if terms == CUBIC_TERMS else closeness
        columns[terms, row] = weight
        xx += weight * weight * dx * dx
        xy += weight * weight * dx * dy
        yy += weight * weight * dy * dy
    a = 1 / math.sqrt(xx)
    c = 1 / math.sqrt(max(yy - xy * (xy / xx), 1e-14 * (xx + yy)))
    b = -c * xy / xx
    for row in range(rows):
        dx, dy = places[row, 0], places[row, 1]
        u, v, weight = a * dx, b * dx + c * dy, columns[terms, row]
        columns[0, row] = weight * u
        columns[1, row] = weight * v
        if terms == CUBIC_TERMS:
            uu, uv, vv = weight * u * u, weight * u * v, weight * v * v
            columns[2, row], columns[3, row], columns[4, row] = uu, uv, vv
            columns[5, row], columns[6, row] = uu * u, uu * v
            columns[7, row], columns[8, row] = vv * u, vv * v
        columns[terms, row] = weight * places[row, 2]
    return a, b, c


@inlined
def _orthogonalise(columns: Array, rows: int, terms: int, least: float, triangle: Array) -> int:
    """Modified Gram-Schmidt. Returns how many terms are independent of those before them."""
    for term in range(terms):
        square = taken = 0.0
        for row in range(rows):
            square += columns[term, row] * columns[term, row]
        for earlier in range(term):
            taken += triangle[earlier, term] * triangle[earlier, term] * triangle[earlier, earlier]
        if not square > least * least * (square + taken):
            return term
        triangle[term, term] = square
        for later in range(term + 1, terms + 1):
            product = 0.0
            for row in range(rows):
                product += columns[term, row] * columns[later, row]
            triangle[term, later] = share = product / square
            for row in range(rows):
                columns[later, row] -= share * columns[term, row]
    return terms


@inlined
def _solve(
    triangle: Array, posed: int, terms: int, a: float, b: float, c: float, out: Array, vertex: int
) -> None:
    used = posed
    if LINEAR_TERMS < posed < CUBIC_TERMS:
        used = _QUADRATIC_TERMS if posed >= _QUADRATIC_TERMS else LINEAR_TERMS
    for term in range(CUBIC_TERMS - 1, -1, -1):
        value = triangle[term, terms] if term < used else 0.0
        for later in range(term + 1, used):
            value -= triangle[term, later] * triangle[CUBIC_TERMS, later]
        triangle[CUBIC_TERMS, term] = value
    u, v = triangle[CUBIC_TERMS, 0], triangle[CUBIC_TERMS, 1]
    uu, uv, vv = triangle[CUBIC_TERMS, 2], triangle[CUBIC_TERMS, 3], triangle[CUBIC_TERMS, 4]
    out[vertex, 0] = a * u + b * v
    out[vertex, 1] = c * v
    out[vertex, 2] = 2 * (a * a * uu + a * b * uv + b * b * vv)
    out[vertex, 3] = c * (a * uv + 2 * b * vv)
    out[vertex, 4] = 2 * c * c * vv
