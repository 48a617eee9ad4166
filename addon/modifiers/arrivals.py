"""Reads the geometry that arrives at a modifier. Nothing here tags an object."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields
from typing import Any, NamedTuple

import bpy
import numpy as np

from ...kernels.errors import RefineError
from ...kernels.geometry import CurveData, Geometry, MeshData
from ...kernels.schemes.method import Method, Settings
from ..geometry import Source, adapter_for
from ..geometry.attributes import read_positions, read_values
from . import stack
from .fingerprint import Shape
from .stack import Route


class Arrival(NamedTuple):
    geometry: Geometry
    materials: tuple[Any, ...]
    # Whether these are the control points of a legacy curve, still to be bevelled or filled.
    splines: bool = False
    # As nodes see it, which is before any tracing or sampling.
    shape: Shape | None = None
    # A posed mesh without its pose, where that is to be refined too.
    rest: Geometry | None = None


def read(source: Source, method: Method, settings: Settings) -> Arrival:
    materials = tuple(item and item.original for item in source.data.materials)
    geometry = adapter_for(method).read([source], settings)
    splines = isinstance(source.data, bpy.types.Curve)
    return Arrival(geometry, materials, splines, None if splines else shape_of(source.data))


def shape_of(data: Any) -> Shape:
    """Of a Mesh, Curves, PointCloud or Geometry."""
    if isinstance(data, MeshData):
        return Shape(data.positions, data.corner_verts, len(data.edges), data.face_count)
    if isinstance(data, CurveData):
        return Shape(data.positions)
    if not isinstance(data, bpy.types.Mesh):
        return Shape(read_positions(data))
    corners = read_values(data.attributes[".corner_vert"]) if len(data.loops) else None
    return Shape(read_positions(data), corners, len(data.edges), len(data.polygons))


@contextmanager
def first_source(
    host: Any, depsgraph: Any, route: Route, above: Sequence[int], method: Method
) -> Iterator[Source]:
    """What arrives at the first of our modifiers, below the places `above`."""
    evaluated = host.evaluated_get(depsgraph)
    if route is Route.REPLAY:
        with replayed(host, depsgraph, above) as source:
            yield source
    elif route is Route.DATA or (route is Route.SPLINES and stack.in_edit_mode(host)):
        yield Source(host, _suitable(host.data, method), evaluated=True)
    elif route is Route.SPLINES:
        try:
            yield Source(host, evaluated.to_curve(depsgraph, apply_modifiers=True), evaluated=True)
        finally:
            evaluated.to_curve_clear()
    else:
        with _first_pass(host, evaluated, method) as source:
            yield source


@contextmanager
def replayed(host: Any, depsgraph: Any, places: Sequence[int]) -> Iterator[Source]:
    """A mesh object after the modifiers at `places` alone."""
    evaluated, mode = host.evaluated_get(depsgraph), depsgraph.mode
    before = stack.switches(evaluated, mode)
    stack.set_switches(evaluated, mode, [place in places for place in range(len(before))])
    try:
        mesh = evaluated.to_mesh(preserve_all_data_layers=True, depsgraph=depsgraph)
        yield Source(host, mesh, evaluated=True)
    finally:
        evaluated.to_mesh_clear()
        stack.set_switches(evaluated, mode, before)


def is_same(new: Geometry, old: Geometry) -> bool:
    if type(new) is not type(old) or new.attributes.keys() != old.attributes.keys():
        return False
    arrays = (item.name for item in fields(new) if item.name != "attributes")
    pairs = ((item, old.attributes[name]) for name, item in new.attributes.items())
    return all(np.array_equal(getattr(new, name), getattr(old, name)) for name in arrays) and all(
        (one.domain, one.data_type) == (other.domain, other.data_type)
        and np.array_equal(one.values, other.values)
        for one, other in pairs
    )


def nothing_suitable(method: Method) -> RefineError:
    wanted = {"mesh": "mesh", "points": "mesh or point cloud"}.get(method.takes, "curve or edge")
    return RefineError(
        f"No {wanted} arrives at this modifier. Move it, or use it on another kind of object."
    )


@contextmanager
def _first_pass(host: Any, evaluated: Any, method: Method) -> Iterator[Source]:
    # Its components live only as long as it does.
    geometry = evaluated.evaluated_geometry()
    preferred = None
    if method.takes == "points":
        preferred = geometry.pointcloud
    elif method.takes != "mesh":
        preferred = geometry.curves
    if preferred is not None and len(preferred.points):
        yield Source(host, preferred, evaluated=True)
    elif host.type == "MESH":
        try:
            yield Source(evaluated, evaluated.to_mesh(), evaluated=True)
        finally:
            evaluated.to_mesh_clear()
    elif (
        host.type == "CURVE" and method.takes in ("curves", "net") and stack.has_surface(host.data)
    ):
        raise RefineError(
            "A modifier above works on the bevelled or filled curve, so no splines arrive. "
            "Move this one above it, or turn on its Apply on Spline."
        )
    else:
        yield Source(host, _suitable(geometry.mesh, method), evaluated=True)


def _suitable(data: Any, method: Method) -> Any:
    other = {"mesh": (), "points": (bpy.types.PointCloud,)}.get(
        method.takes, (bpy.types.Curve, bpy.types.Curves)
    )
    if not isinstance(data, (bpy.types.Mesh, *other)):
        raise nothing_suitable(method)
    return data
