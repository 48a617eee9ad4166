"""The step of López-Ureña's schemes on a window. Equation numbers are his."""

import math
from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..masks.four_point import annihilator, end_edge, lagrange, spacing, truncation
from ..runtime.jit import inlined, kernel, parallel
from .lookahead import Ahead, finish
from .windows import BASE, EDGE_COUNT, FIRST_EDGE, LAST_EDGE, ROW, Batch, Window, at, begin

# Edges at a smaller angle than this count as parallel.
PARALLEL = 1e-6
ARITHMETIC_NOISE = 64 * float(np.finfo(np.float64).eps)


class Spacing(NamedTuple):
    """How a step finds alpha and beta."""

    rho: float
    # This many leading channels are the positions, which imply them. At 0, the first channel is
    # the known step from each point to the next, where a half edge counts twice.
    dimension: int
    # Per piece: no point of it is further from the origin.
    extent: Array
    # How far the rounding of the input can move an edge, as a share of that.
    input_noise: float


@parallel(grain=1, allocates=False)
def refine(lane: int, next_lane: int, batch: Batch, ahead: Ahead, how: Spacing) -> None:
    for run in range(batch.lanes[lane], batch.lanes[next_lane]):
        window = begin(batch, lane, run)
        for level in range(batch.level + batch.depth):
            _find_ratios(window, level, how)
            _place_points(window, level, how.dimension == 0)
        finish(batch, run, window, ahead)


@inlined
def _find_ratios(window: Window, level: int, how: Spacing) -> None:
    """Rows 0 and 1 take alpha and beta. In a loop of their own, the roots of many edges overlap."""
    spans, scratch, closed = window.spans, window.scratch, window.closed
    first, edges, row = spans[level, FIRST_EDGE], spans[level, EDGE_COUNT], spans[level, ROW]
    noise = how.extent[window.piece] * (how.input_noise / (1 << level) + ARITHMETIC_NOISE)
    half, base = 0.5 if level and not closed else 1.0, spans[level, BASE]
    least, most = truncation(how.rho, level)
    for i in range(spans[level, LAST_EDGE] + 1 - first):
        # An end edge takes its ratios from the stencil of its neighbour.
        stencil = first + i if closed else min(max(first + i, 1), edges - 2)
        even_alpha, even_beta = half if stencil == 1 else 1.0, half if stencil == edges - 2 else 1.0
        alpha, beta, column = even_alpha, even_beta, stencil - 1 - base
        if how.dimension:
            if most > 1 and (closed or edges > 2):
                alpha, beta = _implied(scratch, row, how.dimension, column, noise, (alpha, beta))
            alpha = min(max(alpha, even_alpha * least), even_alpha * most)
            beta = min(max(beta, even_beta * least), even_beta * most)
        elif closed or edges > 2:
            alpha *= scratch[row, column] / scratch[row, column + 1]
            beta *= scratch[row, column + 2] / scratch[row, column + 1]
        elif edges == 2:
            alpha = scratch[row, -base] / scratch[row, 1 - base]
            beta = 1 / alpha
        scratch[0, i], scratch[1, i] = alpha, beta


@inlined
def _place_points(window: Window, level: int, known: bool) -> None:
    """(4), on differences, so that the rounding does not grow far from the origin."""
    spans, scratch, channels = (
        window.spans,
        window.scratch,
        range(1 if known else 0, window.channels),
    )
    first, base, edges = spans[level, FIRST_EDGE], spans[level, BASE], spans[level, EDGE_COUNT]
    p, q = spans[level, ROW], spans[level + 1, ROW]
    for i in range(spans[level, LAST_EDGE] + 1 - first):
        edge, child, alpha, beta = first + i, 2 * i + 1, scratch[0, i], scratch[1, i]
        column = edge - 1 - base
        if known:  # The knots take Chaikin's step (Proposition 8).
            step = scratch[p, column + 1]
            following = scratch[p, column + 2] if window.closed or edge < edges - 1 else step
            scratch[q, child], scratch[q, child + 1] = step / 2, (step + following) / 4
            if i == 0:
                scratch[q, 0] = step / 2
        if window.closed or 0 < edge < edges - 1:
            u0, _, u2, u3 = lagrange(alpha, beta)
            v3, _, v1, v0 = lagrange(beta, alpha)
            for channel in channels:
                old, new = at(p + channel), at(q + channel)
                a, b, c = _three_edges(scratch, p + channel, column)
                scratch[new, at(child)] = scratch[old, at(column + 1)] + (
                    (u2 + u3) * b + u3 * c - u0 * a
                )
                scratch[new, at(child + 1)] = scratch[old, at(column + 2)] - (
                    (v1 + v0) * b + v0 * a - v3 * c
                )
            continue
        # Keep the end, and cut its edge at 1/4 and 3/4, or a half edge at its middle.
        cubic = known and edges > 2
        for side in range(0 if edge == 0 else 1, 2 if edge == edges - 1 else 1):
            end, outer, inward = side * edges - base, child + side, 1 - 2 * side
            own, far = (beta, alpha) if side else (alpha, beta)
            u0, u1, u2 = end_edge(own, far if cubic else math.inf, 0.25)
            v0, v1, v2 = end_edge(own, far if cubic else math.inf, 0.5 if level else 0.75)
            for channel in channels:
                old, new = at(p + channel), at(q + channel)
                start, near = scratch[old, at(end)], scratch[old, at(end + inward)]
                a = near - start
                b = scratch[old, at(end + 2 * inward)] - near if edges > 1 else a
                c = scratch[old, at(end + 3 * inward)] - near - b if cubic else 0.0
                scratch[new, at(outer)] = start + (u0 * a + u1 * b + u2 * c)
                scratch[new, at(outer + inward)] = start + (v0 * a + v1 * b + v2 * c)
                scratch[new, at(outer if level else outer - inward)] = start


@inlined
def _implied(
    points: Array, row: int, dimension: int, column: int, noise: float, even: tuple[float, float]
) -> tuple[float, float]:
    """(7) before its truncation, for the four points from `column` on, in the rows from `row` on.

    `noise` is how far rounding may have moved an edge. Where the points do not tell, the spacing is
    taken as `even`: ratios of 1, or 1/2 beside a half edge.
    """
    before = middle = after = den = num_a = num_b = 0.0
    for axis in range(row, row + dimension):
        a, b, c = _three_edges(points, axis, column)
        before, middle, after = before + a * a, middle + b * b, after + c * c
        # The determinants of (8) as sums of products of minors, which do not cancel on flat curves.
        for other in range(row, axis):
            other_a, other_b, other_c = _three_edges(points, other, column)
            minor = a * other_c - other_a * c
            den += minor * minor
            num_a += minor * (b * other_c - other_b * c)
            num_b += minor * (a * other_b - other_a * b)
    before, middle, after = math.sqrt(before), math.sqrt(middle), math.sqrt(after)
    area = math.sqrt(den)
    if area <= PARALLEL * before * after + noise * (before + after):
        return even
    big_a, big_b = abs(num_a) / den, abs(num_b) / den
    # For the 1/2 in (8) stands (3) at even spacing, which is 1/2 except beside a half edge.
    if abs(num_a) <= area * (PARALLEL * middle * after + noise * (middle + after)):
        big_a = annihilator(even[0], even[1])
    if abs(num_b) <= area * (PARALLEL * middle * before + noise * (middle + before)):
        big_b = annihilator(even[1], even[0])
    return spacing(big_a, big_b)


@inlined
def _three_edges(points: Array, row: int, column: int) -> tuple[float, float, float]:
    """One coordinate of the three edges from `column` on."""
    first, second = points[at(row), at(column)], points[at(row), at(column + 1)]
    third, fourth = points[at(row), at(column + 2)], points[at(row), at(column + 3)]
    return second - first, third - second, fourth - third


@kernel
def largest_ratio(points: Array, offsets: Array, noise: Array) -> float:
    """The largest factor between neighbouring parameter steps, in runs of (d, n) `points`."""
    largest = 1.0
    for run in range(len(noise)):
        for column in range(offsets[run], offsets[run + 1] - 3):
            alpha, beta = _implied(points, 0, len(points), column, noise[run], (1.0, 1.0))
            largest = max(largest, alpha, beta, 1 / alpha, 1 / beta)
    return largest
