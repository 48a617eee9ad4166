"""The parameter spacing that four points imply (López-Ureña, whose equation numbers these are)."""

import math

from ..geometry import Array
from ..jit import inlined, kernel

# Edges at a smaller angle than this count as parallel.
PARALLEL = 1e-6


@inlined
def _annihilator(alpha: float, beta: float) -> float:
    """A of (3); with the arguments swapped, B."""
    return (beta + 1) / (alpha * (alpha + beta + 2))


@inlined
def _parallel_below(first: float, second: float, noise: float) -> float:
    """The area between two edges of these lengths that is still taken as 0."""
    return PARALLEL * first * second + noise * (first + second)


@kernel
def spacing_ratios(
    points: Array, channels: int, column: int, noise: float, even_alpha: float, even_beta: float
) -> tuple[float, float]:
    """(7) before its truncation, and (8), for the four points from `column` on.

    `noise` is how far rounding may have moved an edge. Where the points do not tell, the spacing is
    taken as even: `even_alpha` and `even_beta` are 1, or 1/2 beside a half edge.
    """
    before = middle = after = den = num_a = num_b = 0.0
    for i in range(channels):
        a = points[i, column + 1] - points[i, column]
        b = points[i, column + 2] - points[i, column + 1]
        c = points[i, column + 3] - points[i, column + 2]
        before, middle, after = before + a * a, middle + b * b, after + c * c
        # The determinants as sums of products of minors, which do not cancel on flat curves.
        for j in range(i):
            other_a = points[j, column + 1] - points[j, column]
            other_b = points[j, column + 2] - points[j, column + 1]
            other_c = points[j, column + 3] - points[j, column + 2]
            minor = a * other_c - other_a * c
            den += minor * minor
            num_a += minor * (b * other_c - other_b * c)
            num_b += minor * (a * other_b - other_a * b)
    before, middle, after = math.sqrt(before), math.sqrt(middle), math.sqrt(after)
    area = math.sqrt(den)
    if area <= _parallel_below(before, after, noise):
        return even_alpha, even_beta
    big_a, big_b = abs(num_a) / den, abs(num_b) / den
    if abs(num_a) <= area * _parallel_below(middle, after, noise):
        big_a = _annihilator(even_alpha, even_beta)
    if abs(num_b) <= area * _parallel_below(middle, before, noise):
        big_b = _annihilator(even_beta, even_alpha)
    root = math.sqrt(big_a * (big_a + 1) * big_b * (big_b + 1))
    return (big_b + 1) / (big_a * (big_b + 1) + root), (big_a + 1) / (big_b * (big_a + 1) + root)


@kernel
def largest_ratio(table: Array, first: Array, closed: Array, noise: Array, window: Array) -> float:
    """The largest factor between neighbouring parameter steps. `window` is (channels, 4)."""
    largest = 1.0
    for piece in range(len(closed)):
        count = first[piece + 1] - first[piece]
        for start in range(count if closed[piece] else count - 3):
            for column in range(4):
                for channel in range(len(window)):
                    window[channel, column] = table[
                        first[piece] + (start + column) % count, channel
                    ]
            alpha, beta = spacing_ratios(window, len(window), 0, noise[piece], 1.0, 1.0)
            largest = max(largest, alpha, beta, 1 / alpha, 1 / beta)
    return largest
