"""Finds how exact a mesh's coordinates are, which decides what counts as flat or as round."""

import numpy as np

from ..geometry import Array

# Shares of the size: float32 after a few transforms, and the most that is put down to rounding.
_FLOAT32, _COARSEST = 5e-7, 5e-5


def noise_of(points: Array, warps: Array) -> float:
    """`warps` say, for each two triangles with a common edge, how far they are from one plane."""
    size = float(np.ptp(points, axis=0).max())
    # Far from the origin, it still cannot be most of the part.
    least = _FLOAT32 * min(max(float(abs(points).max()), size), 20 * size)
    return max(least, _decimal_step(points, least, size), _warp_of_flats(warps, size) / 2)


def _decimal_step(points: Array, least: float, size: float) -> float:
    """Text files keep a fixed number of decimals."""
    step = 10 ** float(np.floor(np.log10(_COARSEST * size + 1e-300)))
    while step > least > 0:
        if abs(points - np.round(points / step) * step).max() < least / 4:
            return float(step)
        step /= 10
    return 0.0


def _warp_of_flats(warps: Array, size: float) -> float:
    """Moving a part hides its decimals, but its flats' warps still stand apart from all others."""
    warps = np.sort(warps)
    rows = np.arange(len(warps) // 100 + 4, np.searchsorted(warps, _COARSEST * size))
    tried = warps[rows]
    few_above = np.searchsorted(warps, 3 * tried, "right") - rows < rows / 8 + 2
    # The bends of a finely cut round are small too, but alike, or not far below the others.
    spread = np.searchsorted(warps, tried / 2) - np.searchsorted(warps, tried / 16) > rows / 8
    far_below = 40 * tried < warps[(3 * rows + len(warps)) // 4]
    return float(tried[few_above & spread & far_below].max(initial=0))
