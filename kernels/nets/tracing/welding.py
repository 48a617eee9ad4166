"""Makes one point of crossings that differ only by the rounding of a table.

A waterline may end a millimetre from a station. The side between the two has a direction that is
all rounding, and a spline would follow that.
"""

from collections import Counter

import numpy as np

from ...geometry import Array
from ..vectors import norms
from .strokes import Form, Sketch, Stroke, polygon

# A side is rounding if it is below these shares of a side beside it, and of the net.
_OF_SIDE, _OF_NET = 0.02, 5e-4

_Point = tuple[float, ...]


def welded(sketch: Sketch) -> Sketch:
    """Only points at which curves meet or end are moved."""
    tiny = [pair for stroke in sketch.strokes for pair in _tiny_sides(stroke, sketch.size)]
    if not tiny:
        return sketch
    uses = Counter(point for stroke in sketch.strokes for point in _keys(stroke.points))
    uses.update(point for stroke in sketch.strokes for point in _keys(stroke.points[[0, -1]]))
    moves: dict[_Point, _Point] = {}

    def target(point: _Point) -> _Point:
        return target(moves[point]) if point in moves else point

    for a, b in tiny:
        if min(uses[a], uses[b]) > 1 and target(a) != target(b):
            first, second = sorted((target(a), target(b)))
            moves[second] = first

    def moved(stroke: Stroke) -> Stroke:
        keys = _keys(stroke.points)
        if stroke.form is Form.SPLINE or moves.keys().isdisjoint(keys):
            return stroke
        points = np.array([target(point) for point in keys])
        sides = polygon(points, stroke.cyclic)
        return stroke._replace(pieces=sides[sides[:, 1].any(axis=1)], points=points)

    strokes = [stroke for stroke in map(moved, sketch.strokes) if len(stroke.pieces)]
    return sketch._replace(strokes=strokes) if moves else sketch


def _keys(points: Array) -> list[_Point]:
    return list(map(tuple, points.tolist()))


def _tiny_sides(stroke: Stroke, size: float) -> list[list[_Point]]:
    if stroke.form is Form.SPLINE:
        return []
    lengths = np.pad(norms(np.diff(stroke.points, axis=0)), 1)
    most = np.minimum(_OF_SIDE * np.maximum(lengths[:-2], lengths[2:]), _OF_NET * size)
    return [_keys(stroke.points[at : at + 2]) for at in np.flatnonzero(lengths[1:-1] < most)]
