"""Legacy curves, hair Curves and chains of mesh edges, to arrays and back."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from ...kernels.errors import RefineError
from ...kernels.geometry import Attribute, CurveData, Geometry, MeshData
from ...kernels.results import Outcome
from ...kernels.schemes.method import Settings
from ...kernels.schemes.tolerance_options import REST_POSITIONS
from . import Source, curves_keys, curves_legacy, meshes
from .attributes import (
    LAYOUTS,
    read_array,
    read_attributes,
    read_positions,
    remove_attributes,
    write_attributes,
    write_bounds,
    write_values,
)


def read(sources: Sequence[Source], settings: Settings) -> Geometry:
    source = sources[0]
    if isinstance(source.data, bpy.types.Mesh):
        return meshes.read_source(source)
    curves = read_curves(source.data)
    drawn = settings.values["drawn"] and "handle_left" in curves.attributes
    if source.evaluated:
        keeps = settings.values["adaptive"] and settings.values["keep_topology"]
        return (
            _with_rest_handles(curves, source) if drawn and keeps and settings.tolerance else curves
        )
    if getattr(source.data, "shape_keys", None) is None:
        return curves
    return curves_keys.with_keys(curves, source.data.shape_keys, drawn)


def _with_rest_handles(curves: CurveData, source: Source) -> CurveData:
    """A modifier adds the rest positions. To be drawn, they need the object's own handles."""
    own = getattr(source.object.original, "data", None)
    if not isinstance(own, bpy.types.Curve | bpy.types.Curves):
        return curves
    rest = read_curves(own)
    if "handle_left" not in rest.attributes or not np.array_equal(rest.offsets, curves.offsets):
        return curves
    handles = {f"{REST_POSITIONS}:{side}": rest.attributes[side] for side in curves_keys.HANDLES}
    return replace(curves, attributes=curves.attributes | handles)


def read_curves(data: Any) -> CurveData:
    """A legacy Curve or a Curves datablock, without shape keys."""
    if isinstance(data, bpy.types.Curve):
        return curves_legacy.read_splines(data)
    if len(data.curves) == 0:
        return CurveData(np.zeros((0, 3), np.float32), np.zeros(1, np.int32), np.zeros(0, bool))
    attributes = read_attributes(data)
    cyclic = attributes.pop("cyclic", None)
    return CurveData(
        read_positions(data),
        read_array(data.curve_offset_data, "value", np.int32),
        np.zeros(len(data.curves), bool) if cyclic is None else cyclic.values,
        attributes,
    )


def build(outcome: Outcome, source: Source, settings: Settings) -> Any:
    """A new datablock of the kind that the `output` setting asks for."""
    to_mesh = isinstance(outcome.geometry, MeshData)
    if to_mesh and isinstance(source.data, bpy.types.Mesh):
        return meshes.build(outcome, source, settings)
    legacy = isinstance(source.data, bpy.types.Curve)
    if legacy and settings.values["output"] == "same":
        data = source.data.copy()
    elif to_mesh:
        data = bpy.data.meshes.new(source.data.name)
    elif getattr(source.data, "shape_keys", None) is not None:
        raise RefineError("Curves objects cannot hold shape keys. Choose another Output.")
    elif isinstance(source.data, bpy.types.Curves):
        data = source.data.copy()
    else:
        data = bpy.data.hair_curves.new(source.data.name)
    try:
        data.use_fake_user = False
        _fill(data, outcome, source.data)
    except BaseException:
        bpy.data.batch_remove([data])
        raise
    return data


def build_extra(geometry: CurveData, name: str) -> Any:
    """A new Curves datablock that holds `geometry` as poly curves."""
    data = bpy.data.hair_curves.new(name)
    write_curves(data, Outcome(levels=0, bound=None, proved=None, geometry=geometry))
    return data


def write_curves(data: Any, outcome: Outcome, previous: Outcome | None = None) -> None:
    """Replace the content of a legacy Curve or a Curves datablock by poly curves.

    `previous` is what was last written to it. Only arrays that are not the same objects as there
    are written again.
    """
    curves = outcome.geometry
    assert isinstance(curves, CurveData)
    old = previous.geometry if previous else None
    if not (
        isinstance(old, CurveData) and old.offsets is curves.offsets and old.cyclic is curves.cyclic
    ):
        old = previous = None
    if isinstance(data, bpy.types.Curve):
        curves_legacy.write_splines(data, curves, old)
        curves_legacy.write_findings(data, outcome)
    else:
        if old is None:
            _write_topology(data, curves)
        if len(curves.positions):
            if old is None or old.positions is not curves.positions:
                write_values(data, "position", "FLOAT_VECTOR", "POINT", curves.positions)
            write_attributes(data, _generic(curves), _generic(old) if old else None)
            write_bounds(data, outcome, previous)
    data.update_tag()


def _fill(data: Any, outcome: Outcome, original: Any) -> None:
    geometry = outcome.geometry
    if isinstance(data, bpy.types.Curve):
        curves_keys.clear(data)
    if type(data) is not type(original):
        meshes.copy_materials_and_properties(original, data)
        if isinstance(original, bpy.types.Curve):
            outcome = _without_bevel(outcome, original)
    if isinstance(data, bpy.types.Mesh):
        meshes.write_mesh(
            data, replace(outcome, geometry=replace(geometry, attributes=_generic(geometry)))
        )
    else:
        write_curves(data, outcome)
    if (keys := getattr(original, "shape_keys", None)) is not None:
        curves_keys.rebuild(data, keys, geometry)


def _without_bevel(outcome: Outcome, curve: Any) -> Outcome:
    """What becomes of a legacy curve's surface in data that has no such settings."""
    geometry = outcome.geometry
    filled = curve.dimensions == "2D" and curve.fill_mode != "NONE"
    swept = curve.bevel_object if curve.bevel_mode == "OBJECT" else curve.bevel_depth
    if filled or swept or curve.extrude:
        outcome.warnings.append(
            "This Output holds the centre lines only. Choose Same to keep the bevel and fill."
        )
    if isinstance(geometry, MeshData) or curve.bevel_mode != "ROUND" or not swept:
        return outcome
    # Curves are drawn as thick as their radius, which for a legacy curve scales the bevel.
    radius = geometry.attributes["radius"]
    attributes = geometry.attributes | {"radius": replace(radius, values=radius.values * swept)}
    return replace(outcome, geometry=replace(geometry, attributes=attributes))


def _generic(geometry: Geometry) -> dict[str, Attribute]:
    """The attributes that any data can hold. Vertex groups become plain floats."""
    return {
        name: item if item.data_type in LAYOUTS else replace(item, data_type="FLOAT")
        for name, item in geometry.attributes.items()
        if item.data_type not in (curves_keys.DATA_TYPE, curves_legacy.SPLINE_SETTING)
    }


def _write_topology(data: Any, curves: CurveData) -> None:
    if len(data.curves):
        remove_attributes(data, [layer.name for layer in data.attributes if not layer.is_required])
        data.remove_curves()
    if len(curves.cyclic):
        data.add_curves(np.diff(curves.offsets).tolist())
        data.set_types(type="POLY")
        if curves.cyclic.any():
            write_values(data, "cyclic", "BOOLEAN", "CURVE", curves.cyclic)
