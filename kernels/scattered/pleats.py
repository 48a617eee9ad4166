"""Evens out slopes along lines of points.

Long, thin triangles start from such points side by side. If their slopes differ, the surface
between the lines comes out pleated.
"""

import math

import numpy as np

from ..geometry import Array
from ..runtime.jit import parallel
from .neighbours import Neighbours
from .slopes import Slopes

_PASSES = 8
# Two points count as side by side up to this share of their longest edges.
_SIDE_BY_SIDE = 0.35
# Fits with less doubt than the first stay as they are. From the second, they are evened in full.
_DOUBT = 0.04, 0.15


def link_lengths(points: Array, neighbours: Neighbours) -> tuple[Array, Array]:
    """In x and y: of each link, and of each point's longest."""
    lengths, longest = np.empty(len(neighbours.lists)), np.zeros(len(points))
    _measure(len(points), points, neighbours, lengths, longest)
    return lengths, longest


def closeness(neighbours: Neighbours, lengths: Array, longest: Array) -> Array:
    """Per link: from 1 where its points are side by side, to 0."""
    links = lengths.copy()
    _weigh(len(longest), neighbours, longest, links)
    return links


def evened_slopes(slopes: Slopes, spread: Array, neighbours: Neighbours, links: Array) -> Array:
    """The derivatives, each averaged with those beside it."""
    freedom = np.interp(slopes.doubt, _DOUBT, (0, 1)) * (1 - np.maximum(slopes.evenness, spread))
    old, new = slopes.derivatives.copy(), np.empty_like(slopes.derivatives)
    for _ in range(_PASSES):
        _average(len(old), neighbours, links, freedom, old, new)
        old, new = new, old
    return old


def evened_scales(scales: Array, neighbours: Neighbours, links: Array) -> Array:
    """Scales from 0 to 1, lowered until none is much above those beside it."""
    old, new = scales.copy(), np.empty_like(scales)
    for _ in range(_PASSES):
        _lower(len(old), neighbours, links, old, new)
        old, new = new, old
    return old


@parallel(allocates=False)
def _measure(
    start: int, stop: int, points: Array, neighbours: Neighbours, lengths: Array, longest: Array
) -> None:
    for point in range(start, stop):
        for link in range(neighbours.offsets[point], neighbours.offsets[point + 1]):
            other = neighbours.lists[link]
            x, y = points[other, 0] - points[point, 0], points[other, 1] - points[point, 1]
            lengths[link] = math.sqrt(x * x + y * y)
            longest[point] = max(longest[point], lengths[link])


@parallel(allocates=False)
def _weigh(start: int, stop: int, neighbours: Neighbours, longest: Array, links: Array) -> None:
    for point in range(start, stop):
        for link in range(neighbours.offsets[point], neighbours.offsets[point + 1]):
            other = neighbours.lists[link]
            reach = _SIDE_BY_SIDE * min(longest[point], longest[other]) + 1e-300
            links[link] = max(1 - (links[link] / reach) ** 2, 0.0)


@parallel(allocates=False)
def _average(
    start: int,
    stop: int,
    neighbours: Neighbours,
    links: Array,
    freedom: Array,
    old: Array,
    new: Array,
) -> None:
    for point in range(start, stop):
        total = 1.0
        for k in range(5):
            new[point, k] = old[point, k]
        for link in range(neighbours.offsets[point], neighbours.offsets[point + 1]):
            weight = links[link] * freedom[point]
            if weight > 0:
                total += weight
                for k in range(5):
                    new[point, k] += weight * old[neighbours.lists[link], k]
        for k in range(5):
            new[point, k] /= total


@parallel(allocates=False)
def _lower(
    start: int, stop: int, neighbours: Neighbours, links: Array, old: Array, new: Array
) -> None:
    for point in range(start, stop):
        new[point] = old[point]
        for link in range(neighbours.offsets[point], neighbours.offsets[point + 1]):
            if links[link] > 0:
                new[point] = min(new[point], old[neighbours.lists[link]] + 1 - links[link])
