"""Families of piecewise polynomial curves, whose bending is known exactly."""

import math
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..runtime.jit import inlined, parallel

_SLOPE_STEP = 1e-5


class Pieces(NamedTuple):
    """Polynomials in the order of curves, then parameters. No piece leaves its cell."""

    cells: int
    closed: bool
    # The first piece of each cell, at curve * cells + cell.
    first: Array
    # (pieces, 2): the range within that cell.
    spans: Array
    # (pieces, degree + 1, 3): the coefficients of the powers of x, which runs from 0 to 1.
    powers: Array


class SplineFamily:
    """Parameters are one row for all the curves that are asked for, or a row for each."""

    exact = True

    def __init__(self, pieces: Pieces) -> None:
        self.pieces, self.cells, self.closed = pieces, pieces.cells, pieces.closed

    def points(self, curves: Array, at: Array) -> Array:
        points = np.empty((len(curves), at.shape[-1], 3))
        _evaluate(len(curves), self.pieces, curves, np.atleast_2d(at), points)
        return points

    def bends(self, curves: Array, nodes: Array) -> Array:
        bends = np.empty((2, len(curves), nodes.shape[-1] - 1))
        _sum_bending(len(curves), self.pieces, self._bending, curves, np.atleast_2d(nodes), bends)
        return bends

    def with_slopes(self, curves: Array, at: Array) -> tuple[Array, Array]:
        """Points, and derivatives by the share of the way from each row's first to its last."""
        step = _SLOPE_STEP * (at[:, -1:] - at[:, :1])
        before, after = at - step, at + step
        before[:, 0], after[:, -1] = at[:, 0], at[:, -1]
        slopes = (self.points(curves, after) - self.points(curves, before)) / (2 * _SLOPE_STEP)
        slopes[:, [0, -1]] *= 2
        return self.points(curves, at), slopes

    @cached_property
    def _bending(self) -> Array:
        """(pieces, 2): a bound on the second derivative, and the jump of the first at the start."""
        bending = np.empty((len(self.pieces.spans), 2))
        rows = _bernstein_rows(self.pieces.powers.shape[1] - 1)
        _measure_bending(len(bending), self.pieces, rows, bending)
        return bending


def family_of(
    cells: int, closed: bool, cell_of: Array, spans: Array, powers: Array
) -> SplineFamily:
    """`cell_of` is curve * cells + cell for each piece."""
    first = np.searchsorted(cell_of, np.arange(cell_of[-1] + 2)).astype(np.uint32)
    spans, powers = np.ascontiguousarray(spans), np.ascontiguousarray(powers)
    return SplineFamily(Pieces(int(cells), bool(closed), first, spans, powers))


def as_lines(*families: SplineFamily) -> SplineFamily:
    """Every cell of every curve as an open curve of its own, in order."""
    tables = [family.pieces for family in families]
    starts = np.cumsum([0, *(len(table.spans) for table in tables)])
    powers = np.zeros((starts[-1], max(table.powers.shape[1] for table in tables), 3))
    for table, start, stop in zip(tables, starts, starts[1:], strict=False):
        powers[start:stop, : table.powers.shape[1]] = table.powers
    firsts = [table.first[:-1] + start for table, start in zip(tables, starts, strict=False)]
    first = np.concatenate([*firsts, starts[-1:]]).astype(np.uint32)
    spans = np.concatenate([table.spans for table in tables])
    return SplineFamily(Pieces(1, False, first, spans, powers))


def lines_through(values: Array) -> SplineFamily:
    """Curves of one cell, through (curves, points, 3) at equal steps."""
    steps = values.shape[1] - 1
    spans = np.tile((np.arange(steps)[:, None] + [0, 1]) / steps, (len(values), 1))
    cell_of = np.repeat(np.arange(len(values)), steps)
    return family_of(1, False, cell_of, spans, cubics_through(values, False))


def hermite(start: Array, stop: Array, start_slope: Array, stop_slope: Array) -> Array:
    """The powers' coefficients of the cubic on [0, 1], along a new axis 1."""
    rise = stop - start
    square, cube = 3 * rise - 2 * start_slope - stop_slope, start_slope + stop_slope - 2 * rise
    return np.stack([start, start_slope, square, cube], axis=1)


def cubics_through(values: Array, closed: bool) -> Array:
    """(curves * cells, 4, d): Catmull-Rom splines through (curves, knots, d), parabolic at ends."""
    if closed:
        values = np.concatenate([values[:, -1:], values, values[:, :2]], axis=1)
        slopes, values = (values[:, 2:] - values[:, :-2]) / 2, values[:, 1:-1]
    else:
        slopes = np.gradient(values, axis=1, edge_order=2 if values.shape[1] > 2 else 1)
    ends = (values[:, :-1], values[:, 1:], slopes[:, :-1], slopes[:, 1:])
    return hermite(*(end.reshape(-1, values.shape[2]) for end in ends))


def spline_through(values: Array, closed: bool) -> SplineFamily:
    """The family of `cubics_through`."""
    cubics = cubics_through(values, closed)
    spans = np.tile([0.0, 1.0], (len(cubics), 1))
    return family_of(len(cubics) // len(values), closed, np.arange(len(cubics)), spans, cubics)


@cache
def _bernstein_rows(degree: int) -> Array:
    """From the coefficients of x² and up to the Bernstein coefficients of the second derivative."""
    terms = range(degree - 1)
    shares = [[math.comb(k, i) / math.comb(degree - 2, i) for i in terms] for k in terms]
    rows: Array = np.array(shares) * [(i + 2) * (i + 1) for i in terms]
    return rows


@inlined
def _cell_at(at: float, cells: int, closed: bool) -> tuple[int, int]:
    """The cell, and the parameter at which it starts."""
    start = math.floor(at) if closed else min(max(math.floor(at), 0), cells - 1)
    return (start if 0 <= start < cells else start % cells), start


@inlined
def _piece_at(first: Array, spans: Array, cell: int, at: float) -> int:
    low, high = int(first[cell]), first[cell + 1] - 1
    while low < high:
        middle = (low + high + 1) >> 1
        if spans[middle, 0] <= at:
            low = middle
        else:
            high = middle - 1
    return int(low)


@parallel(allocates=False)
def _evaluate(
    start: int, stop: int, pieces: Pieces, curves: Array, rows: Array, out: Array
) -> None:
    cells, closed, first, spans, powers = pieces
    for row in range(start, stop):
        at = rows[min(row, len(rows) - 1)]
        piece, origin, low, high, scale = 0, 0, 0.0, -1.0, 0.0
        for node in range(len(at)):
            if not low <= at[node] - origin < high:
                cell, origin = _cell_at(at[node], cells, closed)
                piece = _piece_at(first, spans, curves[row] * cells + cell, at[node] - origin)
                low, high = spans[piece, 0], spans[piece, 1]
                scale = 1 / (high - low)
            share = (at[node] - origin - low) * scale
            x = y = z = 0.0
            for power in range(powers.shape[1] - 1, -1, -1):
                x = x * share + powers[piece, power, 0]
                y = y * share + powers[piece, power, 1]
                z = z * share + powers[piece, power, 2]
            out[row, node, 0] = x
            out[row, node, 1] = y
            out[row, node, 2] = z


@parallel(allocates=False)
def _measure_bending(start: int, stop: int, pieces: Pieces, rows: Array, out: Array) -> None:
    spans, powers = pieces.spans, pieces.powers
    for piece in range(start, stop):
        before = max(piece - 1, 0)
        scale = 1 / (spans[piece, 1] - spans[piece, 0])
        largest = jump = 0.0
        for k in range(len(rows)):
            x = y = z = 0.0
            for i in range(k + 1):
                x += rows[k, i] * powers[piece, i + 2, 0]
                y += rows[k, i] * powers[piece, i + 2, 1]
                z += rows[k, i] * powers[piece, i + 2, 2]
            largest = max(largest, x * x + y * y + z * z)
        for axis in range(3):
            arriving = 0.0
            for power in range(1, powers.shape[1]):
                arriving += power * powers[before, power, axis]
            step = powers[piece, 1, axis] * scale - arriving / (spans[before, 1] - spans[before, 0])
            jump += step * step
        out[piece, 0], out[piece, 1] = math.sqrt(largest) * scale * scale, math.sqrt(jump)


@parallel(allocates=False)
def _sum_bending(
    start: int, stop: int, pieces: Pieces, bending: Array, curves: Array, rows: Array, out: Array
) -> None:
    cells, closed, first, spans, _ = pieces
    for row in range(start, stop):
        nodes = rows[min(row, len(rows) - 1)]
        for interval in range(len(nodes) - 1):
            cell, origin = _cell_at((nodes[interval] + nodes[interval + 1]) / 2, cells, closed)
            cell += curves[row] * cells
            low, high = nodes[interval] - origin, nodes[interval + 1] - origin
            width, piece = high - low, _piece_at(first, spans, cell, low)
            steepest = smooth_turn = kink_turn = kink_distance = 0.0
            while piece < first[cell + 1] and spans[piece, 0] < high:
                joint = spans[piece, 0]
                steepest = max(steepest, bending[piece, 0])
                smooth_turn += bending[piece, 0] * (min(high, spans[piece, 1]) - max(low, joint))
                if joint > max(low, 0.0):
                    kink_turn += bending[piece, 1]
                    kink_distance += bending[piece, 1] * (joint - low) * (high - joint) / width
                piece += 1
            smooth_distance = min(steepest * width * width / 8, smooth_turn * width / 4)
            out[0, row, interval] = smooth_distance + kink_distance
            out[1, row, interval] = smooth_turn + kink_turn
