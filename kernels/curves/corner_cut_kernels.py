"""Corner cutting (Conti, Dyn and Romani), and the distance of each corner from the limit."""

import math

import numpy as np

from ..geometry import Array
from ..jit import inlined, kernel, parallel
from .cut_table import UNIFORM, CutTable, cuts_of
from .lookahead import ROUND_UP
from .tiles import BASE, EDGE_COUNT, FIRST_EDGE, GRAIN, LAST_EDGE, Job, begin, store, window_of

# A corner is followed down the levels until its distance is known this closely.
_PRECISION = 1.02
# Keeps parameter steps from underflowing; a step this short carries no distance.
_SHORTEST = 1e-150


@parallel(GRAIN)
def cut_points(first_tile: int, last_tile: int, job: Job, table: CutTable) -> None:
    spans = np.empty((job.level + 1, 4), np.int64)
    windows = np.empty((3, job.table.shape[1], job.width))
    cuts = np.empty((2, job.width))
    for tile in range(first_tile, last_tile):
        piece, start, stop = job.tiles[tile, 0], job.tiles[tile, 1], job.tiles[tile, 2]
        begin(job, piece, start, stop - 1, spans, windows)
        _steps(windows, spans, table, piece, job.closed[piece], cuts, job.table.shape[1])
        store(job, piece, start, stop, spans[job.level, BASE], windows)


@parallel(GRAIN)
def cut_errors(first_tile: int, last_tile: int, job: Job, table: CutTable) -> None:
    """The last channel of the job's table is the parameter step from each point to the next."""
    spans = np.empty((job.level + 1, 4), np.int64)
    windows = np.empty((3, job.table.shape[1], job.width))
    work = np.empty((3, job.width))
    channels = job.table.shape[1] - 1
    backward, forward, squares = work[0], work[1], work[2]
    for tile in range(first_tile, last_tile):
        piece, start, stop = job.tiles[tile, 0], job.tiles[tile, 1], job.tiles[tile, 2]
        closed, edges = job.closed[piece], job.edges[piece]
        begin(job, piece, start - 1, stop + 1, spans, windows)
        _steps(windows, spans, table, piece, closed, work, channels)

        # The corners among points `start` to `stop`: the limit keeps an open piece's ends.
        low = start if closed else max(start, 1)
        high = stop if closed else min(stop, spans[job.level, EDGE_COUNT] - 1)
        count, column = high + 1 - low, low - 1 - spans[job.level, BASE]
        steps = windows[2, channels, column:]
        alike = _uniform_from(table, job.level)
        left = right = x = y = -1.0
        for i in range(count):
            if not alike or steps[i] != left or steps[i + 1] != right:
                left, right = steps[i], steps[i + 1]
                x, y = _corner(table, job.level, piece, edges, closed, low + i, left, right)
            backward[i], forward[i] = x, y

        for i in range(stop + 1 - start):
            squares[i] = 0.0
        corners = squares[low - start :]
        for channel in range(channels):
            p = windows[2, channel, column:]
            for i in range(count):
                corners[i] += (
                    backward[i] * (p[i] - p[i + 1]) + forward[i] * (p[i + 2] - p[i + 1])
                ) ** 2
        out = job.out[job.starts[piece] + start :]
        for i in range(stop - start):
            out[i, 0] = math.sqrt(max(squares[i], squares[i + 1])) * ROUND_UP


@kernel
def _steps(
    windows: Array,
    spans: Array,
    table: CutTable,
    piece: int,
    closed: bool,
    cuts: Array,
    channels: int,
) -> None:
    """(2.3) on `channels`. A further channel holds parameter steps, which are cut alike."""
    kept_level, alpha, beta = len(spans) - 1, cuts[0], cuts[1]
    for level in range(kept_level):
        first, last = spans[level, FIRST_EDGE], spans[level, LAST_EDGE]
        count = last + 1 - first
        at_start = not closed and first == 0
        at_end = not closed and last == spans[level, EDGE_COUNT] - 1
        if table.kinds[level] == UNIFORM:
            one, other = cuts_of(table, level, piece, spans[0, EDGE_COUNT], closed, first)
            for i in range(count + 1):
                alpha[i], beta[i] = one, other
        else:
            for i in range(count + 1):
                alpha[i], beta[i] = cuts_of(
                    table, level, piece, spans[0, EDGE_COUNT], closed, first + i
                )

        for channel in range(windows.shape[1]):
            p = windows[window_of(level, kept_level), channel, first - spans[level, BASE] :]
            q = windows[window_of(level + 1, kept_level), channel]
            if channel < channels:
                for i in range(count):
                    own, edge = p[i], p[i + 1] - p[i]
                    q[2 * i + 1], q[2 * i + 2] = own + alpha[i] * edge, own + beta[i] * edge
            else:
                for i in range(count):
                    q[2 * i + 1] = (beta[i] - alpha[i]) * p[i]
                    q[2 * i + 2] = (1 - beta[i]) * p[i] + alpha[i + 1] * p[i + 1]
            if at_start:
                q[0] = p[0] if channel < channels else alpha[0] * p[0]
            if at_end:
                q[2 * count + 1] = p[count]


@inlined
def _uniform_from(table: CutTable, level: int) -> bool:
    for later in range(level, len(table.kinds)):
        if table.kinds[later] != UNIFORM:
            return False
    return True


@inlined
def _between(start: complex, end: complex, share: float) -> complex:
    return complex(
        start.real + share * (end.real - start.real), start.imag + share * (end.imag - start.imag)
    )


@inlined
def _height(start: complex, end: complex) -> float:
    """Where the line through two points meets the imaginary axis."""
    return (start.imag * end.real - end.imag * start.real) / (end.real - start.real)


@kernel
def _corner(
    table: CutTable,
    level: int,
    piece: int,
    input_edges: int,
    closed: bool,
    point: int,
    left: float,
    right: float,
) -> tuple[float, float]:
    """(x, y) such that the limit is within |x (p[-1] - p) + y (p[+1] - p)| of both edges near p.

    `left` and `right` are their parameter steps. Cuts the graph of max(u, 0), held as complex
    numbers, and follows the edge (b, c) above u = 0 with its neighbours. See docs/proofs/curves.md.
    """
    total = left + right + 2 * _SHORTEST
    left, right = (left + _SHORTEST) / total, (right + _SHORTEST) / total
    a, b, c, d = complex(-left, 0.0), 0j, 0j, complex(right, right)
    height, edge, skip = _height(a, d), point - 1, 0 if closed else 1
    for later in range(level, len(table.kinds)):
        # `edge` is the index of (a, b). At first b = c, and there is no edge between them.
        beyond = edge + 1 if later == level else edge + 2
        alpha_a, beta_a = cuts_of(table, later, piece, input_edges, closed, edge)
        alpha_b, beta_b = cuts_of(table, later, piece, input_edges, closed, edge + 1)
        alpha_c, beta_c = cuts_of(table, later, piece, input_edges, closed, beyond)
        a1, a2 = _between(a, b, alpha_a), _between(a, b, beta_a)
        b1, b2 = _between(b, c, alpha_b), _between(b, c, beta_b)
        c1, c2 = _between(c, d, alpha_c), _between(c, d, beta_c)
        edge = 2 * edge + skip
        if later == level:
            a, b, c, d = a1, a2, c1, c2
        elif b1.real > 0:
            a, b, c, d = a1, a2, b1, b2
        elif b2.real >= 0:
            a, b, c, d, edge = a2, b1, b2, c1, edge + 1
        else:
            a, b, c, d, edge = b1, b2, c1, c2, edge + 2
        if not c.real > b.real:  # Extreme weights have used up the precision.
            break
        height = min(height, _height(a, d))
        if height <= _PRECISION * _height(b, c):
            break
    return height / left, height / right
