"""Reads curves of every kind as chains of short cubic pieces."""

import math
from typing import Any

import numpy as np

from ...checks.coordinates import check_indices, check_points, rounding_error
from ...curves.nurbs import is_valid
from ...errors import RefineError
from ...geometry import Array, CurveData
from . import nurbs
from .smoothing import split
from .strokes import CLOSING_SHARE, Form, Sketch, Stroke, closed, polygon, segments

# Attributes on curves: what to call each in messages, and whether it was a line of mesh edges.
LABEL, FROM_EDGES = ".net_label", ".net_from_edges"
# On points: the number of each in the input that the curves were made from.
ORIGIN = ".net_origin"
CATMULL_ROM, POLY, BEZIER, NURBS = range(4)

# Crossings are looked for between every two curves.
_MOST_CURVES = 2000
# A curved segment is cut into pieces whose chords are near enough to find crossings. A net with
# many points has short segments, and needs fewer.
_STEPS, _FEWER_STEPS, _MANY_POINTS = 8, 3, 400
_MOVING = np.repeat([0.0, 1, 1, 1], 3)


def read_sketch(curves: CurveData, smooth_lines: str, snap: float | None) -> Sketch:
    """`smooth_lines` says which polygons become splines: "none", "edges" or "all"."""
    points = check_points(curves.positions, dimension=3)
    offsets = check_indices(curves.offsets, len(points) + 1, "curve", "point").tolist()
    count = len(offsets) - 1
    if not 0 < count <= _MOST_CURVES:
        raise RefineError(f"There are {count:,} curves. Give from 1 to {_MOST_CURVES:,}.")
    size = float(np.linalg.norm(np.ptp(points, axis=0).astype(np.float64))) if len(points) else 0.0
    rounding = rounding_error(points)
    closing = (CLOSING_SHARE * size if snap is None else snap) + rounding
    reader = _Reader(curves, points, smooth_lines)
    labels = curves.attributes[LABEL].values.tolist() if LABEL in curves.attributes else None
    sketch = Sketch([], [], size, rounding, closing, reader.steps)
    for index, label in enumerate(labels or [f"curve {index}" for index in range(count)]):
        stroke = closed(reader.stroke(index, slice(*offsets[index : index + 2])), closing)
        pieces = stroke.pieces[abs(stroke.pieces).reshape(-1, 12) @ _MOVING > 1e-13 * size]
        stroke = stroke._replace(pieces=pieces, label=label, members=(index,))
        (sketch.strokes if len(pieces) else sketch.singles).append(stroke)
    if not sketch.strokes:
        raise RefineError("Every curve is a single point. Give curves that have a length.")
    return sketch


def points_of(curves: CurveData, chosen: list[int]) -> Array:
    """The numbers that the points of the `chosen` curves have in the input."""
    taken = np.repeat(np.isin(np.arange(len(curves.cyclic)), chosen), np.diff(curves.offsets))
    origins = curves.attributes.get(ORIGIN)
    return np.flatnonzero(taken) if origins is None else np.unique(origins.values[taken])


def corner_points(curves: CurveData, smooth_lines: str) -> Array:
    """The control points at which a poly or Bezier curve changes direction."""
    reader = _Reader(curves, curves.positions, smooth_lines)
    spans = map(slice, curves.offsets[:-1].tolist(), curves.offsets[1:].tolist())
    return np.concatenate([reader.corners(index, span) for index, span in enumerate(spans)])


class _Reader:
    def __init__(self, curves: CurveData, points: Array, smooth_lines: str) -> None:
        self._curves, self._points = curves, points.astype(np.float64)
        self._smooth_lines = smooth_lines
        self.steps = _STEPS if len(points) < _MANY_POINTS else _FEWER_STEPS
        self._handles = [
            check_points(item.values, "handle", 3) - self._points
            if (item := curves.attributes.get(name))
            else np.zeros_like(self._points)
            for name in ("handle_left", "handle_right")
        ]

    def stroke(self, index: int, span: slice) -> Stroke:
        points, cyclic = self._points[span], bool(self._curves.cyclic[index])
        if len(points) < 2:
            return Stroke(np.zeros((0, 4, 3)), False, Form.POLYGON, points)
        kind = self._setting("curve_type", index, CATMULL_ROM)
        if kind == NURBS:
            order, mode = (
                self._setting("nurbs_order", index, 4),
                self._setting("knots_mode", index, 0),
            )
            if is_valid(len(points), order, mode, cyclic):
                weights = self._weights(span)
                pieces = nurbs.nurbs_pieces(points, weights, order, mode, cyclic, self.steps)
                on_curve = np.vstack([pieces[:, 0], pieces[-1].sum(axis=0)])
                return Stroke(pieces, cyclic, Form.SPLINE, on_curve)
        if kind == BEZIER:
            left, right = (3 * handles[span] for handles in self._handles)
            cubics = segments(points, right, -left, cyclic)
        elif kind == CATMULL_ROM:
            ends = (points[-1:], points[:1]) if cyclic else (points[:1], points[-1:])
            padded = np.concatenate([ends[0], points, ends[1]])
            slopes = (padded[2:] - padded[:-2]) / 2
            cubics = segments(points, slopes, slopes, cyclic)
        else:
            form = Form.POLYGON if self._keeps_corners(index) else Form.TO_SMOOTH
            return Stroke(polygon(points, cyclic), cyclic, form, points)
        return Stroke(split(cubics, self.steps), cyclic, Form.SPLINE, points)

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
