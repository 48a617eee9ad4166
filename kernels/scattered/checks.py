"""Repeated places and other faults of height data."""

import numpy as np

from ..errors import RefineError
from ..geometry import Array


def first_repeats(places: Array) -> Array:
    """Per row, the first row that equals it."""
    order = np.lexsort(places.T)
    new = np.append(True, (places[order[1:]] != places[order[:-1]]).any(axis=1))
    firsts = np.empty(len(places), np.int32)
    firsts[order] = order[new][np.cumsum(new) - 1]
    return firsts


def check_heights(points: Array, firsts: Array, advice: str = "") -> None:
    """Refuse two heights over one place, and points on one line. `firsts` is that of x and y."""
    heights = points[:, 2]
    allowed = 4 * np.finfo(points.dtype).eps * abs(heights)
    if len(conflicts := np.flatnonzero(abs(heights - heights[firsts]) > allowed)):
        point, first = conflicts[0], firsts[conflicts[0]]
        x, y = map(str, points[point, :2])
        more = f" (and so do {len(conflicts) - 1:,} more)" if len(conflicts) > 1 else ""
        raise RefineError(
            f"Points {first} and {point} have the same x and y ({x}, {y}) but the heights "
            f"{heights[first]!s} and {heights[point]!s}{more}. Delete or move one of them.{advice}"
        )
    if is_flat(points[:, :2]):
        raise RefineError(
            "Seen from above, all points lie on one line. Add points beside it, or rotate the "
            "points so that heights are along Z."
        )


def is_flat(points: Array) -> bool:
    """Whether, up to their rounding, (n, d) points span fewer than d dimensions."""
    if len(points) <= points.shape[1]:
        return True
    centred = points - points.mean(axis=0, dtype=np.float64)
    centred -= centred.mean(axis=0)
    thinnest = np.linalg.svd(np.linalg.qr(centred, mode="r"))[2][-1]
    rounding = float(np.finfo(points.dtype).eps) * float(abs(points).max())
    return bool(np.ptp(centred @ thinnest) <= 1.5 * rounding + 1e-12 * abs(centred).max())


def check_count(points: Array) -> None:
    if len(points) < 3:
        raise RefineError(f"There are {len(points)} points. Give at least 3.")
