"""Corner cutting (Conti, Dyn and Romani), and the distance of each corner from the limit."""

import math

from ..geometry import Array
from ..runtime.jit import inlined, parallel
from .cut_table import UNIFORM, CutTable, cuts_of
from .lookahead import ROUND_UP
from .tiles import BASE, EDGE_COUNT, FIRST_EDGE, LAST_EDGE, ROW, Job, Tile, at, begin, store

# A corner is followed down the levels until its distance is known this closely.
_PRECISION = 1.02
# Keeps parameter steps from underflowing; a step this short carries no distance.
_SHORTEST = 1e-150


@parallel(grain=1, allocates=False)
def cut_corners(lane: int, next_lane: int, job: Job, table: CutTable, errors: Array) -> None:
    """Fill `job.out` and `errors`; either may be empty.

    For errors, the job's first channel is the parameter step from each point to the next.
    """
    spans, scratch, measuring = job.spans[lane], job.scratch[lane], len(errors) > 0
    alike = True
    for later in range(job.level, len(table.kinds)):
        alike = alike and table.kinds[later] == UNIFORM
    for index in range(job.lanes[lane], job.lanes[next_lane]):
        tile = begin(job, index, spans, scratch)
        for level in range(job.level):
            _step(tile, spans, scratch, level, table, measuring)
        if len(job.out):
            store(tile, scratch, job.limits, job.out)
        if not measuring:
            continue
        # The corners among the tile's points, from `first` to `last`: open pieces keep their ends.
        first = 0 if tile.closed or tile.start > 0 else 1
        last = tile.stop if tile.closed else min(tile.stop, spans[job.level, EDGE_COUNT] - 1)
        last -= tile.start
        steps, edges, i = at(tile.row), spans[0, EDGE_COUNT], first
        while i <= last:  # Rows 0 and 1 take x and y, which evenly spaced corners share.
            left, right = (
                scratch[steps, at(tile.column + i - 1)],
                scratch[steps, at(tile.column + i)],
            )
            x, y = _corner(
                table, job.level, tile.piece, edges, tile.closed, tile.start + i, left, right
            )
            shared = True
            while shared:
                scratch[0, at(i)], scratch[1, at(i)] = x, y
                i += 1
                shared = (
                    alike and i <= last and left == right == scratch[steps, at(tile.column + i)]
                )
        _measure(tile, scratch, first, last, errors)


@inlined
def _step(
    tile: Tile, spans: Array, scratch: Array, level: int, table: CutTable, measuring: bool
) -> None:
    """(2.3). Rows 0 and 1 take alpha and beta of each edge, and of the one after the last."""
    first, last, edges = spans[level, FIRST_EDGE], spans[level, LAST_EDGE], spans[0, EDGE_COUNT]
    count, left = last + 1 - first, first - spans[level, BASE]
    alpha, beta, distinct = 0.0, 0.0, 1 if table.kinds[level] == UNIFORM else count + 1
    for i in range(distinct):
        alpha, beta = cuts_of(table, level, tile.piece, edges, tile.closed, first + i)
        scratch[0, i], scratch[1, i] = alpha, beta
    for i in range(distinct, count + 1):
        scratch[0, at(i)], scratch[1, at(i)] = alpha, beta

    for channel in range(tile.channels):
        p, q = at(spans[level, ROW] + channel), at(spans[level + 1, ROW] + channel)
        are_steps = measuring and channel == 0
        own = scratch[p, at(left)]
        if are_steps:
            for i in range(count):
                following, beta = scratch[p, at(left + i + 1)], scratch[1, i]
                inner, across = beta - scratch[0, i], scratch[0, at(i + 1)] * following
                scratch[q, at(2 * i + 1)], scratch[q, at(2 * i + 2)] = (
                    inner * own,
                    (1 - beta) * own + across,
                )
                own = following
        else:
            for i in range(count):
                following = scratch[p, at(left + i + 1)]
                one, other = scratch[0, i] * (following - own), scratch[1, i] * (following - own)
                scratch[q, at(2 * i + 1)], scratch[q, at(2 * i + 2)] = own + one, own + other
                own = following
        if not tile.closed and first == 0:
            scratch[q, 0] = scratch[p, at(left)] * (scratch[0, 0] if are_steps else 1.0)
        if not tile.closed and last == spans[level, EDGE_COUNT] - 1:
            scratch[q, at(2 * count + 1)] = scratch[p, at(left + count)]


@inlined
def _measure(tile: Tile, scratch: Array, first: int, last: int, out: Array) -> None:
    """Write the error of each segment: the larger of those at its two corners, squared in row 2."""
    count = tile.stop - tile.start
    for i in range(count + 1):
        scratch[2, i] = 0.0
    for row in range(tile.row + 1, tile.row + tile.channels):
        for i in range(first, last + 1):
            own = scratch[at(row), at(tile.column + i)]
            miss = scratch[0, at(i)] * (scratch[at(row), at(tile.column + i - 1)] - own)
            miss += scratch[1, at(i)] * (scratch[at(row), at(tile.column + i + 1)] - own)
            scratch[2, at(i)] += miss * miss
    for i in range(count):
        out[at(tile.target + i)] = math.sqrt(max(scratch[2, i], scratch[2, at(i + 1)])) * ROUND_UP


@inlined
def _between(start: complex, end: complex, share: float) -> complex:
    return complex(
        start.real + share * (end.real - start.real), start.imag + share * (end.imag - start.imag)
    )


@inlined
def _height(start: complex, end: complex) -> float:
    """Where the line through two points meets the imaginary axis."""
    return (start.imag * end.real - end.imag * start.real) / (end.real - start.real)


@inlined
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
