"""Selects points of meshes and curves, and traces a modifier's result back to its cage."""

from collections.abc import Callable, Iterable
from typing import Any

import bpy
import numpy as np
from mathutils.kdtree import KDTree

from ...kernels.geometry import Array
from ...kernels.schemes.tolerance_options import FOLD_ATTRIBUTE
from ..geometry import Source
from ..geometry.attributes import (
    read_array,
    read_positions,
    read_values,
    remove_attributes,
    write_values,
)
from ..geometry.meshes import read_topology
from ..modifiers.stored import is_ours
from . import bounds

_ORIGIN = "subdiv_origin"
# Positions, and a value for each.
_Marks = tuple[Array, Array]


def cage_points(data: Any) -> Array:
    is_legacy = isinstance(data, bpy.types.Curve)
    return bounds.spline_points(data)[0] if is_legacy else read_positions(data)


def bound_per_point(context: Any, item: Any) -> Array | None:
    """The bound of each point that the user can select. Needs Object Mode.

    Under a live modifier, that is the largest bound of the points which come from it.
    """

    def read(depsgraph: Any) -> _Marks | None:
        shown = bounds.displayed(item, depsgraph)
        return None if shown is None else (shown.positions, shown.bound)

    traced = _traced_to_cage(context, item, read)
    return bounds.stored(item.data) if traced is None else traced


def select_folds(context: Any, item: Any) -> tuple[int, str]:
    """Select what has folded. Returns how many, and of what. Needs Object Mode."""

    def read(depsgraph: Any) -> _Marks | None:
        with bounds.evaluated_parts(item, depsgraph) as parts:
            found = map(_folded_points, (*parts, *bounds.legacy_curves(item)))
            return next(filter(None, found), None)

    data = item.data
    chosen = _traced_to_cage(context, item, read)
    layer = data.attributes.get(FOLD_ATTRIBUTE) if item.type == "MESH" else None
    if chosen is None and layer is not None and layer.domain == "FACE":
        return _select_faces(data, read_values(layer) > 0), "face"
    if chosen is None:
        own = _folded_points(data)
        chosen = np.zeros(len(cage_points(data))) if own is None else own[1]
    select_points(data, chosen > 0)
    return int((chosen > 0).sum()), "point"


def _folded_points(data: Any) -> _Marks | None:
    if isinstance(data, bpy.types.Curve):
        marks = bounds.stored(data, FOLD_ATTRIBUTE)
    elif data is None or (layer := data.attributes.get(FOLD_ATTRIBUTE)) is None:
        return None
    elif layer.domain == "FACE":
        face_offsets, corner_verts, *_ = read_topology(data)
        marks = np.zeros(len(data.vertices))
        marks[corner_verts[np.repeat(read_values(layer) > 0, np.diff(face_offsets))]] = 1
    else:
        marks = bounds.point_values(data, FOLD_ATTRIBUTE)
    return None if marks is None else (cage_points(data), marks)


def _traced_to_cage(context: Any, item: Any, read: Callable[[Any], _Marks | None]) -> Array | None:
    """Per point of the cage, the largest value on what a live modifier makes from that point."""
    if not any(is_ours(modifier) and modifier.show_viewport for modifier in item.modifiers):
        return None
    cage = cage_points(item.data)
    takes_attributes = item.type != "CURVE"
    if takes_attributes:
        # Integers are inherited, through Mirror and the like as well; 0 is for none.
        write_values(item.data, _ORIGIN, "INT", "POINT", np.arange(1, len(cage) + 1))
        item.data.update_tag()
    try:
        depsgraph = context.evaluated_depsgraph_get()
        shown = read(depsgraph)
        with bounds.evaluated_parts(item, depsgraph) as parts:
            found = [bounds.point_values(data, _ORIGIN) for data in parts]
        origins = next((values for values in found if values is not None), None)
    finally:
        if takes_attributes:
            remove_attributes(item.data, [_ORIGIN])
            item.data.update_tag()
    if shown is None:
        return None
    positions, values = shown
    marked = values > 0
    if origins is None or len(origins) != len(values):
        origins = _nearest(cage, positions[marked]) + 1
    else:
        origins = origins[marked]
    largest = np.zeros(len(cage) + 1)
    np.maximum.at(largest, origins.clip(0, len(cage)), values[marked])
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


def select_in_sources(sources: Iterable[Source], points: Array) -> None:
    """The same for `points` that are numbered on through all sources."""
    for source in sources:
        count = len(cage_points(source.data))
        if source.data.library is None:
            select_points(source.data, np.isin(np.arange(count), points))
        points = points - count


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


def _select_faces(mesh: Any, chosen: Array) -> int:
    settings: Any = bpy.context.tool_settings
    settings.mesh_select_mode = (False, False, True)
    chosen = chosen & ~read_array(mesh.polygons, "hide", np.bool_)
    face_offsets, corner_verts, edges, corner_edges = read_topology(mesh)
    corners = np.repeat(chosen, np.diff(face_offsets))
    for name, domain, count, members in (
        (".select_vert", "POINT", len(mesh.vertices), corner_verts),
        (".select_edge", "EDGE", len(edges), corner_edges),
    ):
        write_values(mesh, name, "BOOLEAN", domain, np.isin(np.arange(count), members[corners]))
    write_values(mesh, ".select_poly", "BOOLEAN", "FACE", chosen)
    mesh.update_tag()
    return int(chosen.sum())


def _nearest(cage: Array, points: Array) -> Array:
    tree = KDTree(len(cage))
    for index, point in enumerate(cage.tolist()):
        tree.insert(point, index)
    tree.balance()
    return np.array([tree.find(point)[1] for point in points.tolist()], int)
