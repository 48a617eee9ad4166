"""Tells well-spread points from tracks, contours, clusters and near repeats.

One point's neighbours cannot: among random points, some lie in a row or in a clump by chance.
So each sign of a survey is averaged over the region around the point.
"""

import numpy as np

from ..geometry import Array
from ..runtime.jit import parallel
from .neighbours import Neighbours

# How many rings of neighbours make a region.
_REGION = 6
# Each from where it starts to count to where it counts in full. On a line, a point's third
# shortest edge is this many times its second; a region of lines has this share of such points.
_STEP_OFF_LINE, _SHARE_ON_LINES = (1.4, 1.9), (0.35, 0.6)
# The mean evenness of a well-spread region. Uniformly random points have about 0.9.
_EVEN = 0.65, 0.8


def spread_of(neighbours: Neighbours, lengths: Array, evenness: Array) -> Array:
    """Per point, from 1 in a well-spread region to 0. `lengths` are those of the links."""
    steps = np.ones(len(evenness))
    _third_over_second(len(steps), neighbours, lengths, steps)
    on_lines = averaged(np.interp(steps, _STEP_OFF_LINE, (0, 1)), neighbours)
    spread: Array = np.interp(averaged(evenness, neighbours), _EVEN, (0, 1))
    spread *= np.interp(on_lines, _SHARE_ON_LINES, (1, 0))
    return spread


def averaged(values: Array, neighbours: Neighbours, rings: int = _REGION) -> Array:
    """Each value becomes the mean of its own and its neighbours', once for each ring."""
    old, new = values.copy(), np.empty_like(values)
    for _ in range(rings):
        _average(len(old), neighbours, old, new)
        old, new = new, old
    return old


@parallel(allocates=False)
def _average(start: int, stop: int, neighbours: Neighbours, old: Array, new: Array) -> None:
    for point in range(start, stop):
        first, end = neighbours.offsets[point], neighbours.offsets[point + 1]
        total = old[point]
        for link in range(first, end):
            total += old[neighbours.lists[link]]
        new[point] = total / (1 + end - first)


@parallel(allocates=False)
def _third_over_second(
    start: int, stop: int, neighbours: Neighbours, lengths: Array, out: Array
) -> None:
    for point in range(start, stop):
        first = second = third = np.inf
        for link in range(neighbours.offsets[point], neighbours.offsets[point + 1]):
            third = min(third, max(second, lengths[link]))
            second = min(second, max(first, lengths[link]))
            first = min(first, lengths[link])
        if third < np.inf:
            out[point] = third / (second + 1e-300)
