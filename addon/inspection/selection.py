"""Selects points of meshes and curves, and traces a modifier's result back to its cage."""

from typing import Any

import bpy
import numpy as np
from mathutils.kdtree import KDTree

from ...kernels.geometry import Array
from ..geometry.attributes import read_positions, remove_attributes, write_values
from ..geometry.meshes import read_topology
from ..modifiers.stored import is_ours
from . import bounds

_ORIGIN = "subdiv_origin"


def cage_points(data: Any) -> Array:
    is_legacy = isinstance(data, bpy.types.Curve)
    return bounds.spline_points(data)[0] if is_legacy else read_positions(data)


def bound_per_point(context: Any, item: Any) -> Array | None:
    """The bound of each point that the user can select. Needs Object Mode.

    Under a live modifier, that is the largest bound of the points which come from it.
    """
    stored = bounds.stored(item.data)
    if not any(is_ours(modifier) and modifier.show_viewport for modifier in item.modifiers):
        return stored
    cage = cage_points(item.data)
    takes_attributes = item.type != "CURVE"
    if takes_attributes:
        # Integers are inherited, through Mirror and the like as well; 0 is for none.
        write_values(item.data, _ORIGIN, "INT", "POINT", np.arange(1, len(cage) + 1))
        item.data.update_tag()
    try:
        depsgraph = context.evaluated_depsgraph_get()
        shown = bounds.displayed(item, depsgraph)
        with bounds.evaluated_parts(item, depsgraph) as parts:
            found = [bounds.point_values(data, _ORIGIN) for data in parts]
        origins = next((values for values in found if values is not None), None)
    finally:
        if takes_attributes:
            remove_attributes(item.data, [_ORIGIN])
            item.data.update_tag()
    if shown is None:
        return stored
    if origins is None or len(origins) != len(shown.bound):
        origins = _nearest(cage, shown.positions) + 1
    largest = np.zeros(len(cage) + 1)
    np.maximum.at(largest, origins.clip(0, len(cage)), shown.bound)
    return largest[1:]


def select_points(data: Any, chosen: Array) -> None:
    """Select exactly the `chosen` points, and what lies between them. Needs Object Mode."""
    if isinstance(data, bpy.types.Mesh):
        _select_vertices(data, chosen)
    elif isinstance(data, bpy.types.Curve):
        offsets = bounds.spline_points(data)[1]
        for spline, part in zip(data.splines, np.split(chosen, offsets[1:-1]), strict=True):
            if spline.type == "BEZIER":
                for field in ("select_control_point", "select_left_handle", "select_right_handle"):
                    spline.bezier_points.foreach_set(field, part)
            else:
                spline.points.foreach_set("select", part)
    else:
        if isinstance(data, bpy.types.Curves):
            data.selection_domain = "POINT"
        write_values(data, ".selection", "BOOLEAN", "POINT", chosen)
    data.update_tag()


def _select_vertices(mesh: Any, chosen: Array) -> None:
    # In the other select modes, Edit Mode would drop lone vertices.
    settings: Any = bpy.context.tool_settings
    settings.mesh_select_mode = (True, False, False)
    if (hidden := bounds.point_values(mesh, ".hide_vert")) is not None:
        chosen = chosen & ~hidden
    face_offsets, corner_verts, edges, _ = read_topology(mesh)
    write_values(mesh, ".select_vert", "BOOLEAN", "POINT", chosen)
    write_values(mesh, ".select_edge", "BOOLEAN", "EDGE", chosen[edges].all(axis=1))
    if len(corner_verts):
        whole = np.logical_and.reduceat(chosen[corner_verts], face_offsets[:-1])
        write_values(mesh, ".select_poly", "BOOLEAN", "FACE", whole)


def _nearest(cage: Array, points: Array) -> Array:
    tree = KDTree(len(cage))
    for index, point in enumerate(cage.tolist()):
        tree.insert(point, index)
    tree.balance()
    return np.array([tree.find(point)[1] for point in points.tolist()])
