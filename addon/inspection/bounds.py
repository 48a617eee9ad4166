"""Finds the bounds on an object, as an operator stored them or as a modifier gives them."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import bpy
import numpy as np

from ...kernels.geometry import Array
from ..geometry.attributes import read_array, read_positions, read_values
from ..modifiers.results import held_by
from ..modifiers.stored import RESULTS, is_live
from ..names import BOUND, PROVED


class Bounds(NamedTuple):
    positions: Array
    # Per point, in the object's own units.
    bound: Array
    proved: Array
    # Rows of three point indices or, where there are no faces, of two.
    elements: Array


def stored(data: Any, name: str = BOUND) -> Array | None:
    """The bound, or another value, per point of a Mesh, Curves or legacy Curve, if it has one."""
    if not isinstance(data, bpy.types.Curve):
        return point_values(data, name)
    values = np.atleast_1d(np.array(data.get(name, ()), np.float64))
    count = sum(len(spline.points) for spline in data.splines)
    # Editing the curve leaves its custom properties behind.
    return values if 0 < count == len(values) else None


def point_values(data: Any, name: str) -> Array | None:
    layer = None if data is None else data.attributes.get(name)
    if layer is None or layer.domain != "POINT" or len(layer.data) == 0:
        return None
    values = read_values(layer)
    return values if values.ndim == 1 else None


def displayed(item: Any, depsgraph: Any) -> Bounds | None:
    """The bounds on what the viewport shows of an object."""
    with evaluated_parts(item, depsgraph) as parts:
        for data in parts:
            if (bound := point_values(data, BOUND)) is not None:
                proved = point_values(data, PROVED)
                proved = np.zeros(len(bound), bool) if proved is None else proved
                return Bounds(read_positions(data), bound, proved, _elements(data))
    for curve in legacy_curves(item):
        if (bound := stored(curve)) is not None:
            positions, offsets, cyclic = spline_points(curve)
            proved = np.resize(np.array(curve.get(PROVED, False), bool), len(bound))
            return Bounds(positions, bound, proved, _segments(offsets, cyclic))
    return None


@contextmanager
def evaluated_parts(item: Any, depsgraph: Any) -> Iterator[tuple[Any, Any]]:
    """An object's evaluated Mesh and Curves; None for one that it has not."""
    evaluated = item.evaluated_get(depsgraph)
    geometry = evaluated.evaluated_geometry()
    # The attributes of a mesh that is being edited read as empty.
    edited = item.type == "MESH" and item.data.is_editmode
    try:
        yield evaluated.to_mesh() if edited else geometry.mesh, geometry.curves
    finally:
        if edited:
            evaluated.to_mesh_clear()


def spline_points(curve: Any) -> tuple[Array, Array, Array]:
    """A legacy curve's control points, where each spline starts, and whether it is closed."""
    parts = [
        read_array(spline.bezier_points, "co", np.float32, 3)
        if spline.type == "BEZIER"
        else read_array(spline.points, "co", np.float32, 4)[:, :3]
        for spline in curve.splines
    ]
    offsets = np.cumsum([0, *map(len, parts)])
    return np.concatenate(parts), offsets, read_array(curve.splines, "use_cyclic_u", np.bool_)


def legacy_curves(item: Any) -> list[Any]:
    """A bevel drops all bounds, so they are read from the curve under it: the last result first."""
    live = [entry for entry in item.modifiers if entry.show_viewport and is_live(entry)]
    results = [dict(held_by(entry)).get(RESULTS["VIEWPORT"][0]) for entry in reversed(live)]
    return [held.data for held in (*results, item) if held is not None and held.type == "CURVE"]


def _elements(data: Any) -> Array:
    if isinstance(data, bpy.types.Curves):
        offsets = read_array(data.curve_offset_data, "value", np.int32)
        layer = data.attributes.get("cyclic")
        cyclic = np.zeros(len(offsets) - 1, bool) if layer is None else read_values(layer)
        return _segments(offsets, cyclic)
    if len(data.polygons):
        corners = read_array(data.loop_triangles, "loops", np.uint32, 3)
        triangles: Array = read_values(data.attributes[".corner_vert"])[corners]
        return triangles
    return read_array(data.edges, "vertices", np.uint32, 2).astype(np.int32)


def _segments(offsets: Array, cyclic: Array) -> Array:
    starts = np.arange(offsets[-1], dtype=np.int32)
    ends = starts + 1
    last = offsets[1:] - 1
    ends[last] = np.where(cyclic, offsets[:-1], last)
    segments: Array = np.column_stack([starts, ends])[starts != ends]
    return segments
