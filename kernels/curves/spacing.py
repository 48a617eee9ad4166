"""The parameter spacing that four points imply (López-Ureña, whose equation numbers these are)."""

import math

from ..geometry import Array
from ..runtime.jit import inlined, kernel
from .tiles import at

# Edges at a smaller angle than this count as parallel.
PARALLEL = 1e-6


@inlined
def spacing_ratios(
    points: Array,
    row: int,
    dimension: int,
    column: int,
    noise: float,
    even_alpha: float,
    even_beta: float,
) -> tuple[float, float]:
    """(7) before its truncation, for the four points from `column` on, in the rows from `row` on.

    `noise` is how far rounding may have moved an edge. Where the points do not tell, the spacing is
    taken as even: `even_alpha` and `even_beta` are 1, or 1/2 beside a half edge.
    """
    before = middle = after = den = num_a = num_b = 0.0
    for axis in range(row, row + dimension):
        a, b, c = three_edges(points, axis, column)
        before, middle, after = before + a * a, middle + b * b, after + c * c
        # The determinants of (8) as sums of products of minors, which do not cancel on flat curves.
        for other in range(row, axis):
            other_a, other_b, other_c = three_edges(points, other, column)
            minor = a * other_c - other_a * c
            den += minor * minor
            num_a += minor * (b * other_c - other_b * c)
            num_b += minor * (a * other_b - other_a * b)
    before, middle, after, area = (
        math.sqrt(before),
        math.sqrt(middle),
        math.sqrt(after),
        math.sqrt(den),
    )
    if area <= PARALLEL * before * after + noise * (before + after):
        return even_alpha, even_beta
    big_a, big_b = abs(num_a) / den, abs(num_b) / den
    # For the 1/2 in (8) stands (3) at even spacing, which is 1/2 except beside a half edge.
    if abs(num_a) <= area * (PARALLEL * middle * after + noise * (middle + after)):
        big_a = (even_beta + 1) / (even_alpha * (even_alpha + even_beta + 2))
    if abs(num_b) <= area * (PARALLEL * middle * before + noise * (middle + before)):
        big_b = (even_alpha + 1) / (even_beta * (even_alpha + even_beta + 2))
    root = math.sqrt(big_a * (big_a + 1) * big_b * (big_b + 1))
    return (big_b + 1) / (big_a * (big_b + 1) + root), (big_a + 1) / (big_b * (big_a + 1) + root)


@inlined
def three_edges(points: Array, row: int, column: int) -> tuple[float, float, float]:
    """One coordinate of the three edges from `column` on."""
    second, third = points[at(row), at(column + 1)], points[at(row), at(column + 2)]
    return (
        second - points[at(row), at(column)],
        third - second,
        points[at(row), at(column + 3)] - third,
    )


@kernel
def largest_ratio(points: Array, offsets: Array, noise: Array) -> float:
    """The largest factor between neighbouring parameter steps, in runs of (d, n) `points`."""
    largest = 1.0
    for run in range(len(noise)):
        for column in range(offsets[run], offsets[run + 1] - 3):
            alpha, beta = spacing_ratios(points, 0, len(points), column, noise[run], 1.0, 1.0)
            largest = max(largest, alpha, beta, 1 / alpha, 1 / beta)
    return largest
