"""Maps each curve to the shared knots, so that it keeps its shape and its speed has no jumps."""

import math
from typing import NamedTuple

import numpy as np

from ...geometry import Array
from ...runtime.jit import inlined, parallel
from ..splines import SplineFamily, family_of, hermite
from .ordering import Knotted, Poles
from .paths import Paths

# A crossing this near a joint of two pieces, in pieces, is at the joint.
_AT_JOINT = 1e-5


class _Cut(NamedTuple):
    """The curves' pieces, cut at the knots and turned the way of their cells."""

    # The first piece of each cell.
    first: Array
    cubics: Array
    lengths: Array


def on_joints(lines: Knotted) -> Knotted:
    whole = np.round(lines.knots)
    return lines._replace(knots=np.where(abs(lines.knots - whole) < _AT_JOINT, whole, lines.knots))


def mapped(
    paths: Paths, lines: Knotted, shifts: Array, poles: Poles = (None, None)
) -> SplineFamily:
    """The family, moved by a cubic per cell from `shifts`, with a point curve at each pole."""
    cells = lines.knots.shape[1] - 1
    ranges = np.column_stack([lines.knots[:, :-1].ravel(), lines.knots[:, 1:].ravel()])
    counts = (np.ceil(ranges.max(axis=1)) - np.floor(ranges.min(axis=1))).astype(np.int64)
    first = np.append(0, np.cumsum(counts))
    owners = paths.offsets[np.repeat(lines.curves, cells)[:, None] + [0, 1]]
    cut = _Cut(first, np.empty((first[-1], 4, 3)), np.empty(first[-1]))
    _cut_pieces(len(ranges), ranges, owners, paths.pieces, cut)

    arcs = _arc_lengths(np.add.reduceat(cut.lengths, first[:-1]).reshape(-1, cells), lines.closed)
    spans, powers = np.empty((first[-1], 2)), np.zeros((first[-1], 10, 3))
    _place_pieces(len(ranges), cut, arcs, shifts, spans, powers)

    cell_of = np.repeat(np.arange(len(ranges)), counts) + cells * (poles[0] is not None)
    if not (kept := spans[:, 1] > spans[:, 0]).all():
        cell_of, spans, powers = cell_of[kept], spans[kept], powers[kept]
    for end, pole in enumerate(poles):
        if pole is not None:
            point = np.zeros((cells, 10, 3))
            point[:, 0] = pole
            at = end * len(cell_of)
            cell_of = np.insert(cell_of, at, np.arange(cells) + end * (cell_of[-1] + 1))
            spans = np.insert(spans, at, np.tile([0.0, 1.0], (cells, 1)), axis=0)
            powers = np.insert(powers, at, point, axis=0)
    return family_of(cells, lines.closed, cell_of, spans, powers)


def _arc_lengths(totals: Array, closed: bool) -> Array:
    """Per cell, arc length as a monotone C1 cubic, with harmonic means as slopes at the knots."""
    leaving = 2 / (1 / totals + 1 / np.roll(totals, 1, axis=1))
    arriving = np.roll(leaving, -1, axis=1)
    if not closed and totals.shape[1] > 1:
        leaving[:, 0] = (3 * totals[:, 0] - arriving[:, 0]) / 2
        arriving[:, -1] = (3 * totals[:, -1] - leaving[:, -1]) / 2
    return hermite(np.zeros(totals.size), totals.ravel(), leaving.ravel(), arriving.ravel())


@parallel(allocates=False)
def _cut_pieces(
    start: int, stop: int, ranges: Array, owners: Array, pieces: Array, out: _Cut
) -> None:
    first, cubics, lengths = out
    for cell in range(start, stop):
        begin, end = ranges[cell, 0], ranges[cell, 1]
        piece, step = (math.floor(begin), 1) if end > begin else (math.ceil(begin) - 1, -1)
        for row in range(first[cell], first[cell + 1]):
            source = owners[cell, 0] + piece % (owners[cell, 1] - owners[cell, 0])
            low, high = min(max(begin - piece, 0.0), 1.0), min(max(end - piece, 0.0), 1.0)
            _part_of(pieces, source, low, high - low, cubics, row)
            # Gauss's rule.
            outer = _speed(cubics, row, 0.5 - 0.15**0.5) + _speed(cubics, row, 0.5 + 0.15**0.5)
            lengths[row] = (5 * outer + 8 * _speed(cubics, row, 0.5)) / 18
            piece += step


@parallel(allocates=False)
def _place_pieces(
    start: int, stop: int, cut: _Cut, arcs: Array, shifts: Array, spans: Array, powers: Array
) -> None:
    """Each piece's span within its cell, and the piece as a polynomial over that span."""
    first, cubics, lengths = cut
    for cell in range(start, stop):
        b, c, d = arcs[cell, 1], arcs[cell, 2], arcs[cell, 3]
        low = walked = 0.0
        for row in range(first[cell], first[cell + 1]):
            walked += lengths[row]
            high = _root(b, c, d, walked, low) if row + 1 < first[cell + 1] else 1.0
            spans[row, 0], spans[row, 1] = low, high
            _part_of(shifts, cell, low, high - low, powers, row)
            # The piece's own parameter is a cubic from 0 to 1, monotone for end slopes up to 3.
            leaving = (high - low) * (b + low * (2 * c + 3 * low * d))
            arriving = (high - low) * (b + high * (2 * c + 3 * high * d))
            leaving = min(leaving / (_speed(cubics, row, 0.0) + 1e-150), 3.0)
            arriving = min(arriving / (_speed(cubics, row, 1.0) + 1e-150), 3.0)
            inner = leaving, 3 - 2 * leaving - arriving, leaving + arriving - 2
            _add_composed(cubics, inner, powers, row)
            low = high


@inlined
def _part_of(cubics: Array, source: int, start: float, width: float, out: Array, row: int) -> None:
    """The cubic of start + width * x."""
    for x in range(3):
        b, c, d = cubics[source, 1, x], cubics[source, 2, x], cubics[source, 3, x]
        out[row, 0, x] = cubics[source, 0, x] + start * (b + start * (c + start * d))
        out[row, 1, x] = width * (b + start * (2 * c + 3 * start * d))
        out[row, 2, x] = width * width * (c + 3 * start * d)
        out[row, 3, x] = width * width * width * d


@inlined
def _speed(cubics: Array, row: int, at: float) -> float:
    square = 0.0
    for x in range(3):
        slope = cubics[row, 1, x] + at * (2 * cubics[row, 2, x] + 3 * at * cubics[row, 3, x])
        square += slope * slope
    return math.sqrt(square)


@inlined
def _root(b: float, c: float, d: float, value: float, low: float) -> float:
    """Where a rising cubic reaches `value`: Newton's method, kept inside a shrinking bracket."""
    at, high = low, 1.0
    for _ in range(60):
        excess = at * (b + at * (c + at * d)) - value
        low, high = (at, high) if excess < 0 else (low, at)
        step = excess / (b + at * (2 * c + 3 * at * d))
        at = at - step if low <= at - step <= high else (low + high) / 2
        if abs(step) < 1e-13:
            break
    return at


@inlined
def _add_composed(cubics: Array, inner: tuple[float, float, float], out: Array, row: int) -> None:
    """Add the cubic of the cubic whose coefficients of x, x² and x³ are `inner`."""
    for x in range(3):
        out[row, 0, x] += cubics[row, 0, x]
        for i in range(3):
            out[row, 1 + i, x] += inner[i] * cubics[row, 1, x]
            for j in range(3):
                out[row, 2 + i + j, x] += inner[i] * inner[j] * cubics[row, 2, x]
                for k in range(3):
                    out[row, 3 + i + j + k, x] += inner[i] * inner[j] * inner[k] * cubics[row, 3, x]
