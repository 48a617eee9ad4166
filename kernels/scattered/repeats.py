"""Several points over one place become one."""

from dataclasses import replace

import numpy as np

from ..errors import RefineError
from ..geometry import Array, Attribute, Carry

REMEDY = "Set Repeats to Mean, Min or Max to merge such repeats"


def first_repeats(places: Array) -> Array:
    """Per row, the first row that equals it."""
    order = np.lexsort(places.T)
    new = np.append(True, (places[order[1:]] != places[order[:-1]]).any(axis=1))
    firsts = np.empty(len(places), np.int32)
    firsts[order] = order[new][np.cumsum(new) - 1]
    return firsts


def conflicts(points: Array, firsts: Array) -> Array:
    """The points whose height is not that of the first over their place, up to rounding."""
    heights = points[:, 2]
    allowed = 4 * np.finfo(points.dtype).eps * abs(heights)
    return np.flatnonzero(abs(heights - heights[firsts]) > allowed)


def refuse_conflicts(points: Array, firsts: Array, advice: str = "") -> None:
    if len(found := conflicts(points, firsts)):
        point, first = found[0], firsts[found[0]]
        x, y = map(str, points[point, :2])
        more = f" (and so do {len(found) - 1:,} more)" if len(found) > 1 else ""
        raise RefineError(
            f"Points {first} and {point} have the same x and y ({x}, {y}) but the heights "
            f"{points[first, 2]!s} and {points[point, 2]!s}{more}. {REMEDY}, or delete one of "
            f"them.{advice}"
        )


def blends(attribute: Attribute) -> bool:
    return attribute.values.dtype.kind == "f" and attribute.carry in (Carry.BLEND, Carry.POSITION)


class Merge:
    """One point for each place, in the order of their first points."""

    def __init__(self, firsts: Array, heights: Array, repeats: str) -> None:
        is_first = firsts == np.arange(len(firsts))
        # Per place its first point, and per point its place.
        self.kept = np.flatnonzero(is_first)
        self.places: Array = (np.cumsum(is_first, dtype=np.int32) - 1)[firsts]
        self._others = np.flatnonzero(~is_first)
        self._averages, self._chosen = repeats == "mean", self.kept
        if repeats in ("min", "max") and len(self._others):
            order = np.lexsort((heights if repeats == "min" else -heights, self.places))
            self._chosen = order[np.searchsorted(self.places[order], np.arange(len(self.kept)))]

    def values(self, values: Array) -> Array:
        """The mean, or the values of the point that is chosen."""
        if len(self._others) == 0:
            return values
        merged: Array = values[self._chosen]
        if self._averages:
            # Differences from the first, so that equal values stay exactly as they are.
            places = self.places[self._others]
            differences = values[self._others].astype(np.float64) - merged[places]
            shared, groups, counts = np.unique(places, return_inverse=True, return_counts=True)
            sums = np.zeros((len(shared), *values.shape[1:]))
            np.add.at(sums, groups, differences)
            merged[shared] += (sums.T / (counts + 1)).T
        return merged

    def attribute(self, item: Attribute) -> Attribute:
        values = self.values(item.values) if blends(item) else item.values[self._chosen]
        return replace(item, values=values)
