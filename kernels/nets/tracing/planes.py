"""Planes that a net rests against: a half hull's centre plane, a flat side or bottom.

A plane is four numbers: a unit normal towards the net, and the plane's offset along that.
"""

import numpy as np

from ...geometry import Array
from ..vectors import norms, units
from .strokes import Form, Sketch

# Splines may swing through a plane by this share of the net's depth. More is meant.
_OVERSHOOT = 0.03
_COMMON_NORMALS = 3


def resting_planes(sketch: Sketch) -> Array:
    """(planes, 4). All points lie on one side, and curves end on the plane or run along it."""
    strokes = sketch.strokes
    points, offsets, owners = _all_points(sketch)
    is_open = np.array([not stroke.cyclic for stroke in strokes])
    ends = np.concatenate([offsets[:-1][is_open], offsets[1:][is_open] - 1])
    curved = [stroke.pieces[:, 0] for stroke in strokes if stroke.form is Form.SPLINE]
    drawn = np.concatenate([points, *curved])
    planes = []
    for direction in likely_normals(sketch):
        for normal in (direction, 0.0 - direction):
            heights, reached = points @ normal, drawn @ normal
            on = heights <= heights.min() + 4 * sketch.exact
            depth = reached.max() - heights.min()
            if depth <= 8 * sketch.exact or heights.min() - reached.min() > _OVERSHOOT * depth:
                continue
            leaves = ~np.logical_and.reduceat(on, offsets[:-1])[owners]
            ending = points[ends[(on & leaves)[ends]]]
            is_end = len(ending) > 2 and np.ptp(ending, axis=0).max() > 1e-3 * sketch.size
            if is_end or _is_flat_side(points, owners, on, leaves):
                planes.append([*normal, heights.min()])
    return np.array(planes).reshape(-1, 4)


def _all_points(sketch: Sketch) -> tuple[Array, Array, Array]:
    """And the first of each curve, and the curve of each."""
    counts = [len(stroke.points) for stroke in sketch.strokes]
    points = np.concatenate([stroke.points for stroke in sketch.strokes])
    return points, np.cumsum([0, *counts]), np.repeat(np.arange(len(counts)), counts)


def likely_normals(sketch: Sketch) -> list[Array]:
    """The axes; and for a net that was turned, the normals of its plane curves, and across them."""
    points, offsets, owners = _all_points(sketch)
    away = points - points[offsets[:-1]][owners]
    areas = np.add.reduceat(np.cross(away, np.roll(away, -1, axis=0)), offsets[:-1])
    extents = np.maximum.reduceat(norms(away), offsets[:-1])
    off = np.maximum.reduceat(abs((away * units(areas)[owners]).sum(axis=1)), offsets[:-1])
    areas = areas[(off <= 4 * sketch.exact) & (norms(areas) > 0.01 * extents**2)]
    common: list[Array] = []
    while len(areas) and len(common) < _COMMON_NORMALS:
        cosines = units(areas) @ units(areas[norms(areas).argmax()])
        alike = abs(cosines) > 1 - 1e-8
        common.append(units(np.sign(cosines[alike]) @ areas[alike]))
        areas = areas[~alike]
    found = list(np.eye(3))
    for normal in [*common, *(np.cross(a, b) for i, a in enumerate(common) for b in common[:i])]:
        if abs(np.array(found) @ units(normal)).max() < 1 - 1e-8:
            found.append(units(normal))
    return found


def _is_flat_side(points: Array, owners: Array, on: Array, leaves: Array) -> bool:
    """Whether curves run along the plane in two directions, and one of them leaves it."""
    middles = 1 + np.flatnonzero(on[:-2] & on[1:-1] & on[2:] & (owners[:-2] == owners[2:]))
    leaving = middles[leaves[middles]]
    if len(leaving) == 0:
        return False
    others = middles[owners[middles] != owners[leaving[0]]]
    first, rest = (units(points[at + 1] - points[at - 1]) for at in (leaving[0], others))
    return bool((abs(rest @ first) < 0.9).any())
