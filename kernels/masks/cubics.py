"""Clough and Tocher's element: three cubics per triangle, which join with one tangent plane.

Piece k lies between the centroid and the edge from corner k to corner k + 1. Its ten Bezier
ordinates are listed by rows, from that edge (four) to the centroid (one).
"""

import numpy as np

from ..geometry import Array
from ..runtime.jit import inlined

Weights = tuple[float, float, float]


def ordinates(values: Array, leaving: Array, arriving: Array, rises: Array) -> Array:
    """(triangles, 3, 10), from (triangles, 3) data on the edges.

    These are the value at its start, the derivative along it at its start and at its end, and the
    derivative at its middle towards the centroid.
    """

    def before(values: Array) -> Array:
        return np.roll(values, 1, axis=1)

    def after(values: Array) -> Array:
        return np.roll(values, -1, axis=1)

    edge = values, values + leaving / 3, after(values) - arriving / 3, after(values)
    inward = (edge[0] + edge[1] + before(edge[2])) / 3
    middle = (edge[0] + 3 * edge[1] + 3 * edge[2] + edge[3]) / 8
    inner = 2 * (middle + rises / 3) - (inward + after(inward)) / 2
    central = (inward + inner + before(inner)) / 3
    centre = (before(central) + central + after(central)) / 3
    return np.stack([*edge, inward, inner, after(inward), central, after(central), centre], axis=2)


@inlined
def in_piece(at: Weights, k: int) -> Weights:
    """Barycentric weights of the triangle, or a difference of them, as those of piece k."""
    a, b, c = at
    if k == 1:
        a, b, c = b, c, a
    elif k == 2:
        a, b, c = c, a, b
    return a - c, b - c, 3 * c


@inlined
def evaluate(net: Array, cell: int, at: Weights) -> Weights:
    """The value, and its derivatives from corner 0 towards corners 1 and 2."""
    k = 0 if at[2] <= min(at[0], at[1]) else 1 if at[0] <= at[1] else 2
    local = in_piece(at, k)
    last = blossom(net, cell, k, local, local)
    to_1, to_2 = in_piece((-1.0, 1.0, 0.0), k), in_piece((-1.0, 0.0, 1.0), k)
    return dot(last, local), 3 * dot(last, to_1), 3 * dot(last, to_2)


@inlined
def blossom(net: Array, cell: int, k: int, first: Weights, second: Weights) -> Weights:
    """The three ordinates that are left after two of de Casteljau's steps."""
    a = dot(first, (net[cell, k, 0], net[cell, k, 1], net[cell, k, 4]))
    b = dot(first, (net[cell, k, 1], net[cell, k, 2], net[cell, k, 5]))
    c = dot(first, (net[cell, k, 2], net[cell, k, 3], net[cell, k, 6]))
    d = dot(first, (net[cell, k, 4], net[cell, k, 5], net[cell, k, 7]))
    e = dot(first, (net[cell, k, 5], net[cell, k, 6], net[cell, k, 8]))
    f = dot(first, (net[cell, k, 7], net[cell, k, 8], net[cell, k, 9]))
    return dot(second, (a, b, d)), dot(second, (b, c, e)), dot(second, (d, e, f))


@inlined
def dot(a: Weights, b: Weights) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
