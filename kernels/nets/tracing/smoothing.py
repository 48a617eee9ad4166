"""Splines through the points of polygons."""

import math
from functools import cache

import numpy as np

from ...geometry import Array
from ..splines import hermite
from ..vectors import dots, norms, units
from .strokes import Form, Sketch, Stroke, closed

# Two straight stretches that meet at a smaller angle are rounded like any other point.
_CORNER = math.cos(math.radians(5))


def smoothed(stroke: Stroke, sketch: Sketch) -> Stroke:
    if stroke.form is not Form.TO_SMOOTH:
        return stroke
    pieces = split(_rounded(stroke, sketch), sketch.steps)
    return closed(stroke._replace(pieces=pieces, form=Form.SPLINE), sketch.closing)


def split(segments: Array, steps: int) -> Array:
    """Each cubic as `steps` equal parts."""
    pieces: Array = (_splitting(steps) @ segments).reshape(-1, 4, 3)
    return pieces


@cache
def _splitting(steps: int) -> Array:
    return np.array(
        [
            [math.comb(k, i) * step ** max(k - i, 0) / steps**k for k in range(4)]
            for step in range(steps)
            for i in range(4)
        ]
    )


def _rounded(stroke: Stroke, sketch: Sketch) -> Array:
    """It follows a circle wherever the points lie on one."""
    sides = stroke.pieces
    if len(sides) < 2:
        return sides
    starts, chords = sides[:, 0], sides[:, 1]
    lengths = np.linalg.norm(chords, axis=1, keepdims=True)
    ahead = chords / lengths
    behind = _previous(ahead)
    # At the start of each side.
    tangents = behind * lengths + ahead * _previous(lengths)
    tangents /= np.maximum(np.linalg.norm(tangents, axis=1, keepdims=True), 1e-9 * lengths)
    corners = np.zeros(len(sides), bool) if stroke.corners is None else stroke.corners.copy()
    corners[0] |= not stroke.cyclic
    if sketch.planes is not None:
        straight = _in_straight_runs(ahead, lengths[:, 0], corners, sketch.exact)
        before = _previous(straight)
        tangents[straight & ~before] = ahead[straight & ~before]
        tangents[before & ~straight] = behind[before & ~straight]
        corners |= straight & before & (dots(ahead, behind) < _CORNER)
        for plane in sketch.planes:
            room = 3 * np.maximum(starts @ plane[:3] - plane[3], 0)
            limits = -room / lengths[:, 0], room / _previous(lengths)[:, 0]
            tangents = _limited(tangents, plane[:3], *limits, unit=True)

    leaving, arriving, last = tangents, _next(tangents), _next(corners)
    leaving[corners & last] = arriving[corners & last] = ahead[corners & last]
    # Beside a corner or an end, a side is an arc of a circle.
    for free, other, at in (
        (leaving, arriving, corners & ~last),
        (arriving, leaving, last & ~corners),
    ):
        free[at] = 2 * dots(other[at], ahead[at])[:, None] * ahead[at] - other[at]
    leaving, arriving = (
        tangent * lengths * 2 / (1 + np.maximum(dots(tangent, ahead), 0))[:, None]
        for tangent in (leaving, arriving)
    )
    # A cubic lies within its Bezier points, and those are now kept on the right side.
    for plane in () if sketch.planes is None else sketch.planes:
        first, second = (
            3 * np.maximum(at @ plane[:3] - plane[3], 0) for at in (starts, starts + chords)
        )
        leaving = _limited(leaving, plane[:3], -first, np.inf)
        arriving = _limited(arriving, plane[:3], -np.inf, second)
    return hermite(starts, starts + chords, leaving, arriving)


def _in_straight_runs(ahead: Array, lengths: Array, corners: Array, exact: float) -> Array:
    """The sides that are in line with a neighbour, except round the middle of an S."""
    bends = ahead - _previous(ahead)
    in_line = ~corners & (norms(bends) * np.minimum(lengths, _previous(lengths)) <= 2 * exact)
    if in_line.any():
        bends[in_line | corners] = 0
        in_line &= dots(_previous(bends), _next(bends)) >= 0
    straight: Array = in_line | _next(in_line)
    return straight


def _limited(
    vectors: Array, normal: Array, low: Array | float, high: Array | float, unit: bool = False
) -> Array:
    """With their parts along `normal` kept between the limits."""
    along = vectors @ normal
    change = np.minimum(np.maximum(along, low), high) - along
    if not change.any():
        return vectors
    vectors = vectors + np.outer(change, normal)
    return units(vectors) if unit else vectors


def _previous(values: Array) -> Array:
    return np.concatenate([values[-1:], values[:-1]])


def _next(values: Array) -> Array:
    return np.concatenate([values[1:], values[:1]])
