"""Curves of every kind in one form: chains of short cubic pieces."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from ...checks.coordinates import check_indices, check_points, rounding_error
from ...curves.nurbs import is_valid
from ...errors import RefineError
from ...geometry import Array, CurveData
from ..splines import hermite
from . import nurbs

# Attributes on curves: what to call each in messages, and whether it was a line of mesh edges.
LABEL, FROM_EDGES = ".net_label", ".net_from_edges"
CATMULL_ROM, POLY, BEZIER, NURBS = range(4)

# Crossings are looked for between every two curves.
_MOST_CURVES = 2000
# A curved segment is cut into pieces whose chords are near enough to find crossings. A net with
# many points has short segments, and needs fewer.
_STEPS, _FEWER_STEPS, _MANY_POINTS = 8, 3, 400
_MOVING = np.repeat([0.0, 1, 1, 1], 3)
# Ends are joined where they are closer than this share of their curve's length, and of the net.
_CLOSING_SHARE = 0.01


@dataclass(frozen=True, eq=False)
class Paths:
    """A place on a curve is the number of its piece within the curve, plus the share of that."""

    # (pieces, 4, 3): the coefficients of 1, x, x² and x³.
    pieces: Array
    offsets: Array
    cyclic: Array
    labels: list[str]
    # The diagonal of the bounding box, and how far rounding may have moved a point.
    size: float
    rounding: float
    # Whether these are splines, with no polygon among them.
    smooth: bool
    warnings: tuple[str, ...]

    def counts(self, curves: Array) -> Array:
        counts: Array = self.offsets[curves + 1] - self.offsets[curves]
        return counts

    def inside(self, curves: Array, places: Array) -> Array:
        """The places, wrapped around cyclic curves and held within the ends of others."""
        counts = self.counts(curves)
        return np.where(self.cyclic[curves], places % counts, np.clip(places, 0, counts))

    def at(self, curves: Array, places: Array) -> tuple[Array, Array]:
        """Points and derivatives."""
        places = self.inside(curves, places)
        piece = np.minimum(places.astype(np.int64), self.counts(curves) - 1)
        x = (places - piece)[..., None]
        a, b, c, d = np.moveaxis(self.pieces[self.offsets[curves] + piece], -2, 0)
        return a + x * (b + x * (c + x * d)), b + x * (2 * c + 3 * x * d)


def read_paths(curves: CurveData, smooth_lines: str, snap: float | None) -> Paths:
    """`smooth_lines` says which polygons become splines: "none", "edges" or "all"."""
    points = check_points(curves.positions, dimension=3)
    offsets = check_indices(curves.offsets, len(points) + 1, "curve", "point").tolist()
    count = len(offsets) - 1
    if not 0 < count <= _MOST_CURVES:
        raise RefineError(
            f"There are {count:,} curves. Give up to {_MOST_CURVES:,} that cross as a grid."
        )
    size = float(np.linalg.norm(np.ptp(points, axis=0).astype(np.float64))) if len(points) else 0.0
    rounding = rounding_error(points)
    reader = _Reader(curves, points, smooth_lines, _CLOSING_SHARE * size if snap is None else snap)
    labels = curves.attributes[LABEL].values.tolist() if LABEL in curves.attributes else None
    labels = labels or [f"curve {index}" for index in range(count)]
    parts, cyclic, kept, points_only = [], [], [], []
    for index, label in enumerate(labels):
        pieces, closed = reader.pieces(index, slice(*offsets[index : index + 2]), rounding)
        pieces = pieces[abs(pieces).reshape(-1, 12) @ _MOVING > 1e-13 * size]
        if len(pieces):
            parts.append(pieces)
            cyclic.append(closed)
            kept.append(label)
        else:
            points_only.append(label)
    if not parts:
        raise RefineError("Every curve is a single point. Give curves that cross as a grid.")
    return Paths(
        np.concatenate(parts),
        np.cumsum([0, *map(len, parts)]),
        np.array(cyclic),
        kept,
        size,
        rounding,
        reader.has_splines and not reader.has_polygons,
        (f"Left out for having no length: {listed(points_only)}.",) if points_only else (),
    )


def corner_points(curves: CurveData, smooth_lines: str) -> Array:
    """The control points at which a poly or Bezier curve changes direction."""
    reader = _Reader(curves, curves.positions, smooth_lines, 0.0)
    spans = map(slice, curves.offsets[:-1].tolist(), curves.offsets[1:].tolist())
    return np.concatenate([reader.corners(index, span) for index, span in enumerate(spans)])


def listed(labels: list[str], most: int = 4) -> str:
    """Names for a message."""
    if len(labels) > most:
        return f"{', '.join(labels[: most - 1])} and {len(labels) - most + 1} more"
    return " and ".join([", ".join(labels[:-1]), labels[-1]] if len(labels) > 1 else labels)


class _Reader:
    def __init__(self, curves: CurveData, points: Array, smooth_lines: str, closing: float) -> None:
        self._curves, self._points = curves, points.astype(np.float64)
        self._smooth_lines, self._closing = smooth_lines, closing
        self._steps = _STEPS if len(points) < _MANY_POINTS else _FEWER_STEPS
        self.has_splines = self.has_polygons = False
        self._handles = [
            check_points(item.values, "handle", 3) - self._points
            if (item := curves.attributes.get(name))
            else np.zeros_like(self._points)
            for name in ("handle_left", "handle_right")
        ]

    def pieces(self, index: int, span: slice, rounding: float) -> tuple[Array, bool]:
        """One curve's pieces, and whether it is closed."""
        points, cyclic = self._points[span], bool(self._curves.cyclic[index])
        if len(points) < 2:
            return np.zeros((0, 4, 3)), False
        kind = self._setting("curve_type", index, CATMULL_ROM)
        if kind == NURBS:
            order, mode = (
                self._setting("nurbs_order", index, 4),
                self._setting("knots_mode", index, 0),
            )
            if is_valid(len(points), order, mode, cyclic):
                self.has_splines = True
                weights = self._weights(span)
                pieces = nurbs.nurbs_pieces(points, weights, order, mode, cyclic, self._steps)
                return self._closed(pieces, cyclic, rounding)
        if kind == BEZIER:
            left, right = (3 * handles[span] for handles in self._handles)
            segments = _segments(points, right, -left, cyclic)
        elif kind == CATMULL_ROM:
            ends = (points[-1:], points[:1]) if cyclic else (points[:1], points[-1:])
            padded = np.concatenate([ends[0], points, ends[1]])
            slopes = (padded[2:] - padded[:-2]) / 2
            segments = _segments(points, slopes, slopes, cyclic)
        else:
            chords = np.roll(points, -1, axis=0) - points
            segments = _segments(points, chords, np.roll(chords, 1, axis=0), cyclic)
            segments[:, 2:] = 0
            segments, cyclic = self._closed(segments, cyclic, rounding)
            if self._keeps_corners(index):
                self.has_polygons |= len(points) > 2
                return segments, cyclic
            segments = _rounded(segments[segments[:, 1].any(axis=1)], cyclic)
        self.has_splines = True
        pieces = (_splitting(self._steps) @ segments).reshape(-1, 4, 3)
        return self._closed(pieces, cyclic, rounding)

    def corners(self, index: int, span: slice) -> Array:
        points, kind = self._points[span], self._setting("curve_type", index, CATMULL_ROM)
        if kind == BEZIER:
            back, ahead = (handles[span] for handles in self._handles)
        elif kind == POLY and self._keeps_corners(index):
            back, ahead = (np.roll(points, shift, axis=0) - points for shift in (1, -1))
        else:
            return np.zeros(0, np.int64)
        straight = np.linalg.norm(back, axis=1) * np.linalg.norm(ahead, axis=1)
        turns = -(back * ahead).sum(axis=1) < straight * math.cos(math.radians(0.5))
        if not self._curves.cyclic[index]:
            turns[:1] = turns[-1:] = False
        corners: Array = span.start + np.flatnonzero(turns)
        return corners

    def _keeps_corners(self, index: int) -> bool:
        from_edges = self._setting(FROM_EDGES, index, False)
        return self._smooth_lines == "none" or (self._smooth_lines == "edges" and not from_edges)

    def _closed(self, pieces: Array, cyclic: bool, rounding: float) -> tuple[Array, bool]:
        """Close a curve whose ends meet, or nearly."""
        if cyclic or len(pieces) < 3:
            return pieces, cyclic
        miss = pieces[0, 0] - pieces[-1].sum(axis=0)
        gap = float(np.linalg.norm(miss))
        if gap > self._closing + rounding:
            return pieces, False
        lengths = np.linalg.norm(pieces[:, 1:].sum(axis=1), axis=1)
        if gap >= _CLOSING_SHARE * lengths.sum():
            return pieces, False
        # Spread evenly, so that the joint gets no kink.
        shares = lengths / lengths.sum()
        pieces[:, 0] += np.outer(np.cumsum(shares) - shares - 0.5, miss)
        pieces[:, 1] += np.outer(shares, miss)
        return pieces, True

    def _weights(self, span: slice) -> Array:
        weights = self._curves.attributes.get("nurbs_weight")
        values = np.ones(span.stop - span.start) if weights is None else weights.values[span]
        if not (np.isfinite(values).all() and values.min() > 0):
            point = span.start + int(np.argmin(np.isfinite(values) & (values > 0)))
            raise RefineError(f"NURBS point {point} has no weight. Give it a weight above 0.")
        return values.astype(np.float64)

    def _setting(self, name: str, index: int, default: Any) -> Any:
        item = self._curves.attributes.get(name)
        return default if item is None or item.domain != "CURVE" else item.values[index].item()


@cache
def _splitting(steps: int) -> Array:
    """(4 * steps, 4): from a cubic's coefficients to those of its equal parts."""
    return np.array(
        [
            [math.comb(k, i) * step ** max(k - i, 0) / steps**k for k in range(4)]
            for step in range(steps)
            for i in range(4)
        ]
    )


def _segments(points: Array, leaving: Array, arriving: Array, cyclic: bool) -> Array:
    ahead = np.arange(1, len(points) + cyclic) % len(points)
    return hermite(points[: len(ahead)], points[ahead], leaving[: len(ahead)], arriving[ahead])


def _rounded(sides: Array, cyclic: bool) -> Array:
    """A spline through a polygon's corners that follows a circle wherever they lie on one."""
    if len(sides) < 2:
        return sides
    chords = sides[:, 1]
    lengths = np.linalg.norm(chords, axis=1, keepdims=True)
    ahead = chords / lengths
    leaving = np.roll(ahead, 1, axis=0) * lengths + ahead * np.roll(lengths, 1, axis=0)
    leaving /= np.maximum(np.linalg.norm(leaving, axis=1, keepdims=True), 1e-9 * lengths)
    arriving = np.roll(leaving, -1, axis=0)
    if not cyclic:
        leaving[0] = 2 * (arriving[0] @ ahead[0]) * ahead[0] - arriving[0]
        arriving[-1] = 2 * (leaving[-1] @ ahead[-1]) * ahead[-1] - leaving[-1]
    slopes = (
        tangent * lengths * 2 / (1 + np.maximum((tangent * ahead).sum(axis=1, keepdims=True), 0))
        for tangent in (leaving, arriving)
    )
    return hermite(sides[:, 0], sides[:, 0] + chords, *slopes)
