"""Families of piecewise polynomial curves, whose bending is known exactly."""

import math
from functools import cache

import numpy as np

from ..geometry import Array
from ..jit import kernel


class SplineFamily:
    """Polynomial pieces in the order of curves, then parameters. No piece leaves its cell."""

    exact = True

    def __init__(
        self, cells: int, closed: bool, cell_of: Array, spans: Array, coefficients: Array
    ) -> None:
        """`cell_of` is curve * cells + cell, and `spans` (pieces, 2) the range within that cell.

        `coefficients` (pieces, degree + 1, 3) are those of the powers of x, from 0 to 1 on a piece.
        """
        self.cells, self.closed = cells, closed
        self._first = np.searchsorted(cell_of, np.arange(cell_of[-1] + 2))
        self._spans = np.ascontiguousarray(spans)
        self._coefficients = np.ascontiguousarray(coefficients)
        self._bending: Array | None = None

    def points(self, curves: Array, at: Array) -> Array:
        cell = self._cell(at)
        points = np.empty((len(curves), len(at), 3))
        rows, columns = curves.astype(np.int64) * self.cells, cell % self.cells
        _evaluate(self._first, self._spans, self._coefficients, rows, columns, at - cell, points)
        return points

    def bends(self, curves: Array, nodes: Array) -> Array:
        if self._bending is None:
            self._bending = self._measure_bending()
        cell = self._cell((nodes[:-1] + nodes[1:]) / 2)
        bends = np.empty((2, len(curves), len(cell)))
        rows, columns = curves.astype(np.int64) * self.cells, cell % self.cells
        ranges = np.column_stack([nodes[:-1] - cell, nodes[1:] - cell])
        _sum_bending(self._first, self._spans, self._bending, rows, columns, ranges, bends)
        return bends

    def _cell(self, at: Array) -> Array:
        cell = np.floor(at).astype(np.int64)
        return cell if self.closed else np.clip(cell, 0, self.cells - 1)

    def _measure_bending(self) -> Array:
        """(pieces, 2): a bound on the second derivative, and the jump of the first at the start."""
        widths = self._spans[:, 1] - self._spans[:, 0]
        rows = _derivative_rows(self._coefficients.shape[1] - 1) @ self._coefficients
        second = np.sqrt(np.einsum("pkx,pkx->pk", rows[:, 2:], rows[:, 2:]).max(axis=1))
        arriving = np.roll(rows[:, 1] / widths[:, None], 1, axis=0)
        jumps = np.linalg.norm(rows[:, 0] / widths[:, None] - arriving, axis=1)
        return np.column_stack([second / widths**2, jumps])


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
    return SplineFamily(len(cubics) // len(values), closed, np.arange(len(cubics)), spans, cubics)


@cache
def _derivative_rows(degree: int) -> Array:
    """Gives the first derivative at 0 and at 1, then the Bernstein coefficients of the second."""
    rows = np.zeros((degree + 1, degree + 1))
    rows[0, 1] = 1
    rows[1] = np.arange(degree + 1)
    for k in range(degree - 1):
        for i in range(k + 1):
            rows[2 + k, i + 2] = (i + 2) * (i + 1) * math.comb(k, i) / math.comb(degree - 2, i)
    return rows


@kernel
def _piece_at(first: Array, spans: Array, cell: int, at: float) -> int:
    low, high = first[cell], first[cell + 1] - 1
    while low < high:
        middle = (low + high + 1) // 2
        if spans[middle, 0] <= at:
            low = middle
        else:
            high = middle - 1
    return int(low)


@kernel
def _evaluate(
    first: Array, spans: Array, powers: Array, rows: Array, columns: Array, at: Array, out: Array
) -> None:
    for curve in range(len(rows)):
        for node in range(len(at)):
            piece = _piece_at(first, spans, rows[curve] + columns[node], at[node])
            share = (at[node] - spans[piece, 0]) / (spans[piece, 1] - spans[piece, 0])
            x = y = z = 0.0
            for power in range(powers.shape[1] - 1, -1, -1):
                x = x * share + powers[piece, power, 0]
                y = y * share + powers[piece, power, 1]
                z = z * share + powers[piece, power, 2]
            out[curve, node, 0] = x
            out[curve, node, 1] = y
            out[curve, node, 2] = z


@kernel
def _sum_bending(
    first: Array,
    spans: Array,
    bending: Array,
    rows: Array,
    columns: Array,
    ranges: Array,
    out: Array,
) -> None:
    for curve in range(len(rows)):
        for interval in range(len(ranges)):
            cell = rows[curve] + columns[interval]
            start, stop = ranges[interval, 0], ranges[interval, 1]
            width = stop - start
            piece = _piece_at(first, spans, cell, start)
            steepest = smooth_turn = kink_turn = kink_distance = 0.0
            while piece < first[cell + 1] and spans[piece, 0] < stop:
                joint = spans[piece, 0]
                steepest = max(steepest, bending[piece, 0])
                smooth_turn += bending[piece, 0] * (min(stop, spans[piece, 1]) - max(start, joint))
                if joint > start:
                    kink_turn += bending[piece, 1]
                    kink_distance += bending[piece, 1] * (joint - start) * (stop - joint) / width
                piece += 1
            smooth_distance = min(steepest * width * width / 8, smooth_turn * width / 4)
            out[0, curve, interval] = smooth_distance + kink_distance
            out[1, curve, interval] = smooth_turn + kink_turn
