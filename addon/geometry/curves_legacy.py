"""The splines of legacy Curve data, under the attribute names of Curves."""

from typing import Any

import numpy as np

from ...kernels.checks.coordinates import round_up
from ...kernels.geometry import Array, Attribute, Carry, CurveData
from ...kernels.results import Outcome
from ...kernels.schemes.curve_options import FINDINGS
from ..names import APRIORI, BOUND, BOUND_NAMES, PROVED
from .attributes import read_array

# The data type of spline settings that other kinds of data have no use for.
SPLINE_SETTING = "SPLINE_SETTING"

_CURVE_TYPES = {"POLY": 1, "BEZIER": 2, "NURBS": 3}
# Legacy Free, Auto, Vector, Aligned, Auto Clamped and Aligned (both sides), as Curves number them.
_HANDLE_TYPES = np.array([0, 1, 2, 3, 1, 3], np.int8)
_POINT_FIELDS = ("radius", "tilt", "weight_softbody")
_SPLINE_FIELDS = ("material_index", "use_smooth")


def read_splines(curve: Any) -> CurveData:
    """All control points; in Edit Mode, as they are being edited."""
    splines = [spline for spline in curve.splines if spline.point_count_u]
    offsets = np.cumsum([0, *(spline.point_count_u for spline in splines)], dtype=np.int32)
    count = offsets[-1]
    types = np.array([_CURVE_TYPES[spline.type] for spline in splines], np.int8)
    weighted = np.ones((count, 4), np.float32)
    scalars = {name: np.empty(count, np.float32) for name in _POINT_FIELDS}
    handles = {side: np.zeros((count, 3), np.float32) for side in ("left", "right")}
    handle_types = {side: np.zeros(count, np.int32) for side in handles}
    for spline, span in zip(splines, _spans(offsets), strict=True):
        if spline.type == "BEZIER":
            points = spline.bezier_points
            weighted[span, :3] = read_array(points, "co", np.float32, 3)
            for side in handles:
                points.foreach_get(f"handle_{side}", handles[side][span].reshape(-1))
                points.foreach_get(f"handle_{side}_type", handle_types[side][span])
        else:
            points = spline.points
            points.foreach_get("co", weighted[span].reshape(-1))
        for name, values in scalars.items():
            points.foreach_get(name, values[span])

    def setting(name: str, dtype: type) -> Array:
        return np.array([getattr(spline, name) for spline in splines], dtype)

    attributes = {
        **{name: _on_points(values, "FLOAT") for name, values in scalars.items()},
        "curve_type": _on_curves(types, "INT8"),
        "material_index": _on_curves(setting("material_index", np.int32), "INT"),
        "use_smooth": _on_curves(setting("use_smooth", bool), SPLINE_SETTING),
        "resolution": _on_curves(setting("resolution_u", np.int32), "INT"),
    }
    if _CURVE_TYPES["BEZIER"] in types:
        for side in handles:
            attributes[f"handle_{side}"] = _on_points(handles[side], "FLOAT_VECTOR")
            attributes[f"handle_type_{side}"] = Attribute(
                "POINT", _HANDLE_TYPES[handle_types[side]], Carry.INHERIT, "INT8"
            )
    if _CURVE_TYPES["NURBS"] in types:
        knots_mode = setting("use_endpoint_u", np.int8) + 2 * setting("use_bezier_u", np.int8)
        attributes["nurbs_weight"] = _on_points(weighted[:, 3].copy(), "FLOAT")
        attributes["nurbs_order"] = _on_curves(setting("order_u", np.int8), "INT8")
        attributes["knots_mode"] = _on_curves(knots_mode, "INT8")
    return CurveData(weighted[:, :3].copy(), offsets, setting("use_cyclic_u", bool), attributes)


def write_splines(curve: Any, curves: CurveData, old: CurveData | None) -> None:
    """Make `curve` hold poly splines. `old` is what it holds now, if that has the same topology."""

    def changed(name: str, domain: str) -> Array | None:
        new, before = curves.attributes.get(name), old.attributes.get(name) if old else None
        if new is None or new.domain != domain or (before and before.values is new.values):
            return None
        return new.values

    spans = _spans(curves.offsets)
    if old is None:
        curve.splines.clear()
        for span, cyclic in zip(spans, curves.cyclic.tolist(), strict=True):
            spline = curve.splines.new("POLY")
            spline.points.add(span.stop - span.start - 1)
            spline.use_cyclic_u = cyclic
    for name in _SPLINE_FIELDS:
        if (values := changed(name, "CURVE")) is not None:
            curve.splines.foreach_set(name, values.tolist())
    fields = {
        name: np.ascontiguousarray(values, np.float32)
        for name in _POINT_FIELDS
        if (values := changed(name, "POINT")) is not None
    }
    if old is None or old.positions is not curves.positions:
        fields["co"] = np.ones((len(curves.positions), 4), np.float32)
        fields["co"][:, :3] = curves.positions
    for spline, span in zip(curve.splines, spans, strict=True):
        for name, column in fields.items():
            spline.points.foreach_set(name, column[span].reshape(-1))


def write_findings(curve: Any, outcome: Outcome) -> None:
    """Legacy curves hold no attributes: store one value per point, in spline order."""
    for name in (*BOUND_NAMES, *FINDINGS):
        if name in curve:
            del curve[name]
        if (found := outcome.geometry.attributes.get(name)) is not None:
            curve[name] = found.values.tolist() if found.values.dtype == bool else found.values
    if outcome.bound is None or outcome.proved is None:
        return
    curve[BOUND] = round_up(outcome.bound, np.float32)
    curve[PROVED] = outcome.proved.tolist()
    if outcome.apriori_bound is not None:
        curve[APRIORI] = outcome.apriori_bound


def _spans(offsets: Array) -> list[slice]:
    return list(map(slice, offsets[:-1].tolist(), offsets[1:].tolist()))


def _on_points(values: Array, data_type: str) -> Attribute:
    return Attribute("POINT", values, Carry.BLEND, data_type)


def _on_curves(values: Array, data_type: str) -> Attribute:
    return Attribute("CURVE", values, Carry.INHERIT, data_type)
