"""Corner cutting (Conti, Dyn and Romani), and the distance of each corner from the limit."""

import math
from typing import NamedTuple

from ..geometry import Array
from ..masks.corner_cut import cut
from ..runtime.jit import inlined, parallel
from .cut_table import UNIFORM, CutTable, cuts_of
from .remainder import ROUND_UP
from .windows import BASE, EDGE_COUNT, FIRST_EDGE, LAST_EDGE, ROW, Batch, Window, at, begin, store

# A corner is followed down the levels until its distance is known this closely.
_PRECISION = 1.02
# Keeps parameter steps from underflowing; a step this short carries no distance.
_SHORTEST = 1e-150


class Measure(NamedTuple):
    """What to measure. The batch's first channel is then the parameter step to the next point."""

    # Empty for nothing.
    errors: Array
    # Whether the level's own edge lengths replace those steps, so that sliding does not count.
    as_sets: bool
    # Whether a point gets the error of its own corner, or that of the segment to the next.
    per_corner: bool


@parallel(grain=1, allocates=False)
def cut_corners(lane: int, next_lane: int, batch: Batch, table: CutTable, measure: Measure) -> None:
    """Fill `batch.out` and the errors; either may be empty."""
    measuring, alike = len(measure.errors) > 0, len(table.rounded) == 0
    for later in range(batch.level, len(table.kinds)):
        alike = alike and table.kinds[later] == UNIFORM
    for run in range(batch.lanes[lane], batch.lanes[next_lane]):
        window = begin(batch, lane, run)
        for level in range(batch.level):
            _step(window, level, table, measuring)
        store(window, batch.limits, batch.out)
        if measuring:
            _measure(window, batch.level, table, measure, alike)


@inlined
def _step(window: Window, level: int, table: CutTable, measuring: bool) -> None:
    """Rows 0 and 1 take alpha and beta of each edge, and of the one after the last."""
    spans, scratch = window.spans, window.scratch
    first, last = spans[level, FIRST_EDGE], spans[level, LAST_EDGE]
    count, left = last + 1 - first, first - spans[level, BASE]
    distinct = 1 if table.kinds[level] == UNIFORM and len(table.rounded) == 0 else count + 1
    alpha = beta = 0.0
    for i in range(distinct):
        alpha, beta = cuts_of(table, window, level, first + i)
        scratch[0, i], scratch[1, i] = alpha, beta
    for i in range(distinct, count + 1):
        scratch[0, at(i)], scratch[1, at(i)] = alpha, beta

    for channel in range(window.channels):
        p, q = at(spans[level, ROW] + channel), at(spans[level + 1, ROW] + channel)
        are_steps = measuring and channel == 0
        own = scratch[p, at(left)]
        if are_steps:
            for i in range(count):
                following, beta = scratch[p, at(left + i + 1)], scratch[1, i]
                scratch[q, at(2 * i + 1)] = (beta - scratch[0, i]) * own
                scratch[q, at(2 * i + 2)] = (1 - beta) * own + scratch[0, at(i + 1)] * following
                own = following
        else:
            for i in range(count):
                following = scratch[p, at(left + i + 1)]
                cuts = cut(own, following, scratch[0, i], scratch[1, i])
                scratch[q, at(2 * i + 1)], scratch[q, at(2 * i + 2)] = cuts
                own = following
        if not window.closed and first == 0:
            scratch[q, 0] = scratch[p, at(left)] * (scratch[0, 0] if are_steps else 1.0)
        if not window.closed and last == spans[level, EDGE_COUNT] - 1:
            scratch[q, at(2 * count + 1)] = scratch[p, at(left + count)]


@inlined
def _measure(window: Window, level: int, table: CutTable, measure: Measure, alike: bool) -> None:
    """Rows 0 and 1 take x and y of each corner, and row 2 the square of its error."""
    scratch, steps, column = window.scratch, at(window.row), window.column
    count, coordinates = (
        window.stop - window.start,
        range(window.row + 1, window.row + window.channels),
    )
    # The corners among the points, from `first` to `last`: open pieces keep their ends.
    first = 0 if window.closed or window.start > 0 else 1
    last = (
        count if window.closed else min(count, window.spans[level, EDGE_COUNT] - 1 - window.start)
    )
    for i in range(column + first - 1, column + last + 1 if measure.as_sets else 0):
        square = 0.0
        for row in coordinates:
            square += (scratch[at(row), at(i + 1)] - scratch[at(row), at(i)]) ** 2
        scratch[steps, at(i)] = math.sqrt(square)

    i = first
    while i <= last:
        left, right = scratch[steps, at(column + i - 1)], scratch[steps, at(column + i)]
        x, y = _corner(table, window, level, window.start + i, left, right)
        shared = True
        while shared:  # By evenly spaced corners.
            scratch[0, at(i)], scratch[1, at(i)] = x, y
            i += 1
            shared = alike and i <= last and left == right == scratch[steps, at(column + i)]

    for i in range(count + 1):
        scratch[2, i] = 0.0
    for row in coordinates:
        for i in range(first, last + 1):
            own = scratch[at(row), at(column + i)]
            miss = scratch[0, at(i)] * (scratch[at(row), at(column + i - 1)] - own)
            miss += scratch[1, at(i)] * (scratch[at(row), at(column + i + 1)] - own)
            scratch[2, at(i)] += miss * miss
    other = 0 if measure.per_corner else 1
    for i in range(count):
        larger = max(scratch[2, i], scratch[2, at(i + other)])
        measure.errors[at(window.target + i)] = math.sqrt(larger) * ROUND_UP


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
    table: CutTable, window: Window, level: int, point: int, left: float, right: float
) -> tuple[float, float]:
    """(x, y) such that the limit is within |x (p[-1] - p) + y (p[+1] - p)| of both edges near p.

    `left` and `right` are their parameter steps. Cuts the graph of max(u, 0), held as complex
    numbers, and follows the edge (b, c) above u = 0 with its neighbours. See docs/proofs/curves.md.
    """
    total = left + right + 2 * _SHORTEST
    left, right = (left + _SHORTEST) / total, (right + _SHORTEST) / total
    a, b, c, d = complex(-left, 0.0), 0j, 0j, complex(right, right)
    height, edge, skip = _height(a, d), point - 1, 0 if window.closed else 1
    for later in range(level, len(table.kinds)):
        # `edge` is the index of (a, b). At first b = c, and there is no edge between them.
        beyond = edge + 1 if later == level else edge + 2
        alpha_a, beta_a = cuts_of(table, window, later, edge)
        alpha_b, beta_b = cuts_of(table, window, later, edge + 1)
        alpha_c, beta_c = cuts_of(table, window, later, beyond)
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
