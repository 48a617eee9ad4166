"""Finds the half of a symmetric net whose two sides share a flat fin.

Three sheets meet along the root of such a fin, but each half by itself is one sheet.
"""

from typing import NamedTuple

import numpy as np

from ...geometry import Array
from ..vectors import reflected
from .planes import likely_normals, resting_planes
from .strokes import Form, Sketch, Stroke, polygon


class Half(NamedTuple):
    sketch: Sketch
    # The centre plane, whose normal points to this half.
    plane: Array


def half_with_fin(sketch: Sketch) -> Half | None:
    """The sign of a fin is that several curves run along the centre plane, and then leave it."""
    points = np.concatenate([stroke.points for stroke in sketch.strokes])
    starts = np.cumsum([len(stroke.points) for stroke in sketch.strokes])[:-1]
    near = 4 * sketch.exact
    for normal in likely_normals(sketch):
        heights = points @ normal
        plane = np.append(normal, (heights.min() + heights.max()) / 2)
        heights -= plane[3]
        if np.count_nonzero(abs(heights) <= near) < 4:
            continue
        sides = np.split(np.sign(heights) * (abs(heights) > near), starts)
        if sum(map(_runs_along_and_leaves, sides)) > 1 and _is_symmetric(points, plane, near):
            half = sketch._replace(strokes=_on_front(sketch.strokes, sides), outward=normal)
            return Half(half._replace(planes=resting_planes(half)), plane)
    return None


def _runs_along_and_leaves(sides: Array) -> bool:
    return bool(sides.any() and ((sides[:-1] == 0) & (sides[1:] == 0)).any())


def _is_symmetric(points: Array, plane: Array, near: float) -> bool:
    """Both sets are sorted along a line that is square to no likely row of points."""
    points = np.unique(points, axis=0)
    way = np.sqrt([2.0, 3.0, 5.0]) / np.sqrt(10)
    own, images = (np.sort(side @ way) for side in (points, reflected(points, plane)))
    nearest = np.searchsorted((own[1:] + own[:-1]) / 2, images)
    return bool(abs(own[nearest] - images).max() <= 2 * near)


def _on_front(strokes: list[Stroke], sides: list[Array]) -> list[Stroke]:
    """A polygon is cut where it goes behind the plane, and each of its sides counts once."""
    front, seen = [], set()
    for stroke, side in sorted(
        zip(strokes, sides, strict=True), key=lambda pair: pair[1].min() < 0
    ):
        if stroke.form is Form.SPLINE:
            front += [stroke] * bool(side.max() > 0 or not side.any())
            continue
        order = np.arange(len(side) + stroke.cyclic) % len(side)
        points, kept = stroke.points[order], np.minimum(side[order[:-1]], side[order[1:]]) >= 0
        for at in np.flatnonzero(kept):
            ends = frozenset(map(tuple, points[at : at + 2].tolist()))
            kept[at] = ends not in seen
            seen.add(ends)
        if kept.all():
            front.append(stroke)
            continue
        for start, stop in np.flatnonzero(np.diff(kept, prepend=False, append=False)).reshape(
            -1, 2
        ):
            run = points[start : stop + 1]
            pieces = polygon(run)[np.diff(run, axis=0).any(axis=1)]
            front += [stroke._replace(pieces=pieces, points=run, cyclic=False)] * bool(len(pieces))
    return front
