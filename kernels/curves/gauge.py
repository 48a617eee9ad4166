"""Bounds a polygon through any points of the hierarchy, by looking ahead from each segment.

The plain way, for both kinds of distance. See docs/proofs/curves.md.
"""

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from ..checks import limits
from ..checks.coordinates import rounding_error
from ..geometry import Array
from .pieces import running_total
from .remainder import (
    MOST_PER_SEGMENT,
    Remainder,
    first_depth,
    further_rounding,
    least_depth,
    most_points,
)
from .rule import CurveRule, Reading
from .samples import WINDOW_POINTS, Addresses, Family, Runs
from .tubes import ACROSS, DOUBT, LEAST, TUBE_COLUMNS, Fine, Polygon, enclose, set_distances

# Without a tolerance, looking ahead stops once the largest bound is this near the largest distance.
_AIM = 1.5
# Or once the remainder is no more than this share of a bound.
_SETTLED = 0.15
# Points of a deeper level that are held at a time.
_BATCH_POINTS = 1 << 17


class RemainderRule(CurveRule):
    """A scheme that knows how far its limit can be from a level."""

    # How many points beyond a segment's ends the limit over it depends on.
    halo: ClassVar[int]
    # How many times the usual rounding of float64 its weights can add.
    amplification = 0.0

    @abstractmethod
    def remainder(self, level: int) -> Remainder: ...

    def gauge(self, positions: Array, as_sets: bool) -> "LookingAhead":
        return LookingAhead(self, positions, as_sets)


class LookingAhead:
    def __init__(self, rule: RemainderRule, positions: Array, as_sets: bool) -> None:
        self._rule, self._positions, self._as_sets = rule, positions, as_sets
        self._table = rule.table(positions)
        self._points, self._tubes = np.zeros((1, positions.shape[1])), np.zeros((1, TUBE_COLUMNS))
        self._depth = np.zeros(1, np.int64)
        self._noise = rule.amplification * rounding_error(positions.astype(np.float64, copy=False))

    def read(self, at: Addresses, allowed: Array | None, earlier: Array | None) -> Reading:
        following, previous = self._rule.pieces.neighbours(at.piece)
        new, count, arity = self._renew(at, earlier), len(following), self._rule.family.arity
        polygon = Polygon(self._points, following, previous, self._tubes)
        level = np.minimum(at.level, at.level[following])
        rounding = self._noise + further_rounding(self._positions, np.abs(self._points).max())
        negligible = rounding_error(self._positions) / 4 + 2 * rounding
        if allowed is not None:
            limits.check_above_rounding(allowed.min(), rounding)

        rows = np.flatnonzero(following >= 0)
        loose = rows[new[rows] | new[following[rows]]]
        self._depth[loose] = first_depth(arity, count) if allowed is None else least_depth(arity)
        reading = Reading(np.zeros(count), np.zeros(count), np.zeros(count, bool))
        while True:
            self._enclose(at, polygon, loose, level[loose] + self._depth[loose])
            errors, likely = self._distances(polygon, rows, reading, rounding)
            goal = (
                max(_AIM * reading.likely.max(), negligible) if allowed is None else allowed[rows]
            )
            unsure = (errors > goal) & (likely < (1 - _SETTLED) * errors)
            rows = rows[unsure if allowed is None else unsure & (likely <= goal)]
            loose = rows = rows[arity ** (self._depth[rows] + 1) <= MOST_PER_SEGMENT]
            if not 0 < (arity ** (self._depth[loose] + 1)).sum() <= most_points(count):
                break
            self._depth[loose] += 1

        if allowed is not None:  # The coarser end of a segment is to blame.
            failed = np.flatnonzero(reading.errors > allowed)
            for end in (failed, following[failed]):
                reading.too_coarse[end[at.level[end] == level[failed]]] = True
        return reading

    def _distances(
        self, polygon: Polygon, rows: Array, reading: Reading, rounding: float
    ) -> tuple[Array, Array]:
        """Renew `errors` and `likely` of the segments `rows` from the tubes, and return them."""
        if self._as_sets:
            set_distances(len(rows), polygon, rows, reading.errors)
        errors = (reading.errors if self._as_sets else polygon.tubes[:, ACROSS])[rows]
        likely = np.maximum(polygon.tubes[rows, LEAST], errors - polygon.tubes[rows, DOUBT])
        errors += rounding
        reading.errors[rows], reading.likely[rows] = errors, likely
        return errors, likely

    def _renew(self, at: Addresses, earlier: Array | None) -> Array:
        """Keep what is known of the earlier points, and compute the new ones. Returns which."""
        earlier = np.full(len(at.piece), -1) if earlier is None else earlier
        self._points, self._tubes = (old.take(earlier, 0) for old in (self._points, self._tubes))
        self._depth = self._depth[earlier]
        new: Array = earlier < 0
        for level, runs in at.runs(np.flatnonzero(new)):
            self._rule.run(self._rule.batch(level, runs, self._table, self._points))
        return new

    def _enclose(self, at: Addresses, polygon: Polygon, rows: Array, levels: Array) -> None:
        """Find the tubes of the segments `rows` from the points of these `levels`."""
        arity = self._rule.family.arity
        for level in np.flatnonzero(np.bincount(levels)).tolist():
            own = rows[levels == level]
            sizes = np.cumsum(arity ** self._depth[own])
            stops = np.searchsorted(sizes, np.arange(_BATCH_POINTS, sizes[-1], _BATCH_POINTS))
            for part in np.split(own, np.unique(stops[stops > 0])):
                fine = self._fine(at, part, polygon.following[part], level)
                remainder = self._rule.remainder(level)
                enclose(len(part), polygon, fine, remainder, self._as_sets)

    def _fine(self, at: Addresses, rows: Array, ends: Array, level: int) -> Fine:
        """The points of `level` around the segments from `rows` to `ends`."""
        rule, family, piece = self._rule, self._rule.family, at.piece[rows]
        closed, scale = rule.pieces.closed[piece], family.arity**level
        count = family.segments(level, rule.pieces.edges[piece], closed)
        left, right = (
            at.take(end).parameters(rule.pieces, family) * scale + family.shift(level, closed)
            for end in (rows, ends)
        )
        right += (ends <= rows) * count
        low = np.floor(left).astype(np.int64) - rule.halo
        high = np.ceil(right).astype(np.int64) + rule.halo
        low = np.where(closed, low, np.maximum(low, 0))
        high = np.where(closed, high, np.minimum(high, count))

        # Segments that overlap share one run.
        apart = (np.diff(piece) != 0) | (low[1:] > high[:-1]) | (np.diff(low // WINDOW_POINTS) != 0)
        first = np.flatnonzero(np.append(True, apart))
        start, stop = low[first], np.maximum.reduceat(high, first) + 1
        targets = running_total(stop - start)
        points = np.empty((targets[-1], self._table.shape[1]))
        runs = Runs(piece[first], start, stop, targets[:-1])
        rule.run(rule.batch(level, runs, self._table, points))
        base = np.repeat(targets[:-1] - start, np.diff(first, append=len(rows)))
        last = np.where(closed, -1, count)
        halves = family is Family.DUAL
        return Fine(points, rows, piece, left, right, low, high, base, last, rule.halo, halves)
