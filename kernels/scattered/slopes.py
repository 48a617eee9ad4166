"""Derivatives at each point: those of a close fit, as far as the data determine them.

A cubic through noisy points on lines or in clusters fits them well, and is anything in between.
So each fit is judged halfway along the point's edges, and gives way to a plane where it fails.
"""

import math
from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..runtime.jit import inlined, parallel
from .least_squares import (
    CUBIC_TERMS,
    LINEAR_TERMS,
    Fit,
    Table,
    add_derivatives,
    empty_table,
    fit,
    noise,
    variances,
)
from .neighbours import Neighbours, add_ring

# Rings of neighbours are added until each term differs from all earlier ones by this share.
_WELL_POSED = 0.02
# Where no more neighbours are to be had, this will do. Below it, the degree is lowered.
_POSED = 1e-6
_MOST_RINGS, _MOST_NEIGHBOURS = 5, 400
# Keeps a very near neighbour from outweighing all others; in squares of the local spacing.
_SOFTENING = 0.25
# Each from where a fit counts in full to where it does not count: by how much it magnifies noise,
# and its standard error over the relief. Passing either test is enough.
_MAGNIFYING, _DOUBT = (4.0, 20.0), (0.2, 0.6)


class Slopes(NamedTuple):
    # (points, 5): of z by x, y, xx, xy and yy.
    derivatives: Array
    # From 1 where the neighbours are well spread, to 0 where they are not.
    evenness: Array
    # How far the neighbours are from a plane through the point, as a root mean square.
    relief: Array
    # The standard error of the close fit, over the relief.
    doubt: Array


def slopes_at(
    points: Array, neighbours: Neighbours, terms: int, frames: Array | None = None
) -> Slopes:
    """With `frames`, the points lie on a sphere: x and y are stereographic, in each one's frame."""
    frames = np.zeros((0, 3, 3)) if frames is None else frames
    slopes = Slopes(np.zeros((len(points), 5)), *np.zeros((3, len(points))))
    _fit_all(len(points), points, frames, neighbours, terms, slopes)
    return slopes


@parallel(grain=512)
def _fit_all(
    start: int,
    stop: int,
    points: Array,
    frames: Array,
    neighbours: Neighbours,
    terms: int,
    out: Slopes,
) -> None:
    near, table = np.empty((2, _MOST_NEIGHBOURS + 1), np.int64), empty_table(_MOST_NEIGHBOURS)
    enough = 14 if terms == CUBIC_TERMS else 3
    for point in range(start, stop):
        near[0, 0], near[1, 0] = point, neighbours.points[point]
        walked, count, valence = 0, 1, 0
        for ring in range(1, _MOST_RINGS + 1):
            walked, count = count, add_ring(near, walked, count, neighbours)
            for i in range(walked, count):
                _place(points, frames, point, near[0, i], table.offsets, i - 1)
            valence = valence or count - 1
            more = walked < count <= _MOST_NEIGHBOURS and ring < _MOST_RINGS
            if count > 1 and (count > enough or not more):
                _weigh_by_closeness(table, valence, count - 1, terms)
                found = fit(table, count - 1, terms, _WELL_POSED if more else _POSED)
                if found.terms == terms or not more:
                    _settle(table, found, valence, out, point)
                    break


@inlined
def _place(points: Array, frames: Array, point: int, other: int, offsets: Array, row: int) -> None:
    for x in range(3):
        offsets[row, x] = points[other, x] - points[point, x]
    if len(frames):
        east = north = up = 0.0
        for x in range(3):
            east += frames[point, 0, x] * frames[other, 2, x]
            north += frames[point, 1, x] * frames[other, 2, x]
            up += frames[point, 2, x] * frames[other, 2, x]
        offsets[row, 0] = 2 * east / (1 + max(up, -0.99))
        offsets[row, 1] = 2 * north / (1 + max(up, -0.99))
        if up < -0.99:
            offsets[row, 0] = 30.0  # The opposite point has no direction, and no say.


@inlined
def _square(table: Table, row: int) -> float:
    square: float = table.offsets[row, 0] ** 2 + table.offsets[row, 1] ** 2 + 1e-300
    return square


@inlined
def _weigh_by_closeness(table: Table, valence: int, rows: int, terms: int) -> None:
    spacing = 0.0
    for row in range(valence):
        spacing += math.log(_square(table, row))
    spacing = math.exp(spacing / valence)
    for row in range(rows):
        closeness = 1 / (_SOFTENING + _square(table, row) / spacing)
        # A cubic takes the power 7/4. More would follow smooth data closer still, and noise too.
        steeper = closeness / math.sqrt(math.sqrt(closeness)) if terms == CUBIC_TERMS else 1.0
        table.weights[row] = closeness * steeper


@inlined
def _settle(table: Table, close: Fit, valence: int, out: Slopes, point: int) -> None:
    """Judge the close fit, and blend it with a calm plane."""
    rows, spare = close.rows, close.rows - close.terms
    magnifying = variance = 0.0
    for row in range(valence):
        at_middle = variances(table, close, table.offsets[row, 0] / 2, table.offsets[row, 1] / 2)
        magnifying, variance = max(magnifying, at_middle[0]), max(variance, at_middle[1])
    scatter = noise(table, close)
    add_derivatives(table, close, 1.0, out.derivatives, point)

    mean_square = 0.0
    for row in range(rows):
        table.weights[row] = 1.0
        mean_square += _square(table, row) / rows
    misfit = fit(table, rows, LINEAR_TERMS, _POSED).misfit
    relief = math.sqrt(misfit / max(rows - LINEAR_TERMS, 1)) + 1e-300
    # With few neighbours to spare a small misfit may be luck, and with none it shows nothing.
    # A plane has no shape to be sure of.
    doubt = math.inf
    if spare and close.terms > LINEAR_TERMS:
        doubt = math.sqrt(variance * close.misfit / spare) / relief * (1 + (3 / spare) ** 2)
    evenness = _fading(math.sqrt(magnifying), _MAGNIFYING)
    out.evenness[point], out.relief[point], out.doubt[point] = evenness, relief, doubt

    trust = max(evenness, _fading(doubt, _DOUBT))
    if trust < 1:
        # A neighbour is off the plane by noise, and by bending that grows with distance squared.
        noisy = min(scatter / relief, 1.0) + 1e-9 if spare else 1.0
        for row in range(rows):
            table.weights[row] = 1 / (noisy + _square(table, row) / mean_square)
        for derivative in range(5):
            out.derivatives[point, derivative] *= trust
        plane = fit(table, rows, LINEAR_TERMS, _POSED)
        add_derivatives(table, plane, 1 - trust, out.derivatives, point)


@inlined
def _fading(value: float, limits: tuple[float, float]) -> float:
    """From 1 to 0 without a jump, so that the surface does not flicker when points move."""
    full, none = limits
    return 1.0 if value <= full else max(none / value - 1, 0.0) / (none / full - 1)
