"""Keeps patches near the range of the heights around them, by keeping their ordinates there."""

from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..runtime.jit import parallel
from .least_squares import CUBIC_TERMS
from .neighbours import Neighbours
from .slopes import Slopes
from .spread import averaged

# Between well-spread points, any surface may leave the range nearby by this share of it.
_ROUGH_MARGIN = 0.2
# Any may leave it by this share, inside the range of all heights. Else noise along the foot of a
# slope would level it.
_NOISE_MARGIN = 0.03
# A fit with less doubt than this, on badly and on well spread points, has found a real summit or
# hollow. It earns a margin in proportion: this share of the relief at half the doubt.
_SURE, _EARNED_MARGIN = (0.06, 0.15), 0.4
# Well-spread points sample a smooth surface where the doubt, their own and their region's, is
# below the first; from the second they hold noise or a cliff. The margin of a smooth surface:
_SMOOTH, _SMOOTH_MARGIN = (0.15, 0.3), 1.0
# Between tracks or clusters, nothing shows how high the highest summit is. The surface leaves the
# range of all heights there only if the fits all round have less doubt than this.
_EXACT = 0.015
# Only such fits, on evenly spread points, leave that range by more than this share of it.
_WIDEST_MARGIN = 0.24
# Rounding along the level foot of a ramp must not flatten it: this share is clipped instead.
_ROUNDING = 1e-4
# A sliver bends its neighbour by no more than this many times its own change.
_LEVERAGE = 8.0


class Range(NamedTuple):
    low: Array
    high: Array


def nearby_range(heights: Array, neighbours: Neighbours) -> Range:
    """Per point, of its own height and its neighbours'."""
    nearby = Range(heights.copy(), heights.copy())
    _widen(len(heights), np.ascontiguousarray(heights), neighbours, nearby)
    return nearby


def with_margins(nearby: Range, slopes: Slopes, spread: Array, neighbours: Neighbours) -> Range:
    """The range in which a smooth surface is believed."""
    size, doubt = nearby.high - nearby.low, np.minimum(slopes.doubt, 1)
    smooth = spread * np.interp(np.maximum(doubt, averaged(doubt, neighbours)), _SMOOTH, (1, 0))
    margin = (_ROUGH_MARGIN * slopes.evenness + _SMOOTH_MARGIN * smooth) * size
    margin += _earned(np.interp(slopes.evenness, (0, 1), _SURE), doubt) * slopes.relief

    lowest, highest = nearby.low.min(), nearby.high.max()
    widest = _WIDEST_MARGIN * (highest - lowest)
    beyond = np.minimum(spread * margin, widest)
    beyond += _earned(_EXACT, averaged(doubt, neighbours, 1)) * slopes.relief
    # A few symmetric points fit some quadratic exactly, which shows nothing.
    freed = slopes.evenness * (len(size) > CUBIC_TERMS + 1)
    beyond = np.minimum(beyond, widest / np.maximum(1 - freed, 1e-30))
    margin = np.maximum(margin, _NOISE_MARGIN * size)
    return Range(
        np.maximum(nearby.low - margin, lowest - beyond),
        np.minimum(nearby.high + margin, highest + beyond),
    )


def _earned(sure: Array | float, doubt: Array) -> Array:
    """A margin, in reliefs."""
    earned: Array = _EARNED_MARGIN * np.maximum(sure / np.maximum(doubt, 1e-30) - 1, 0)
    return earned


def flattening(points: Array, neighbours: Neighbours, allowed: Range, derivatives: Array) -> Array:
    """Per point, the most of its slope that keeps the ordinates beside it in its range."""
    scales = np.ones(len(points))
    _flatten(len(points), points, neighbours, allowed, derivatives, scales)
    return scales


def clip_across_edges(values: Array, allowed: Range, areas: Array, twin: Array) -> Array:
    """Bring (triangles, 3) values that tilt the surface across each side into range.

    Two patches keep their common tangent plane if one goes up as the other goes down, in the ratio
    of their areas. Where both cannot be in range that way, they meet at an angle.
    """
    needed = (np.clip(values, *allowed) - values).ravel()
    sides = np.flatnonzero((needed != 0) & (twin >= 0))
    ratios = np.minimum(areas[twin[sides] // 3] / (areas[sides // 3] + 1e-300), _LEVERAGE)
    tilted = values.copy()
    tilted.reshape(-1)[twin[sides]] -= ratios * needed[sides]
    clipped: Array = np.clip(tilted, *allowed, out=tilted)
    return clipped


@parallel(allocates=False)
def _widen(start: int, stop: int, heights: Array, neighbours: Neighbours, out: Range) -> None:
    for point in range(start, stop):
        for link in range(neighbours.offsets[point], neighbours.offsets[point + 1]):
            out.low[point] = min(out.low[point], heights[neighbours.lists[link]])
            out.high[point] = max(out.high[point], heights[neighbours.lists[link]])


@parallel(allocates=False)
def _flatten(
    start: int,
    stop: int,
    points: Array,
    neighbours: Neighbours,
    allowed: Range,
    derivatives: Array,
    scales: Array,
) -> None:
    for point in range(start, stop):
        low, high, height = allowed.low[point], allowed.high[point], points[point, 2]
        down, up = low - height - _ROUNDING * (high - low), high - height + _ROUNDING * (high - low)
        for link in range(neighbours.offsets[point], neighbours.offsets[point + 1]):
            other = neighbours.lists[link]
            x, y = points[other, 0] - points[point, 0], points[other, 1] - points[point, 1]
            rise = (derivatives[point, 0] * x + derivatives[point, 1] * y) / 3
            if not down <= rise <= up:
                scales[point] = min(scales[point], (up if rise > 0 else down) / rise)
