"""The curves or edges of one or several objects, as the input of one net."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from ...kernels.geometry import Array, Attribute, Carry, CurveData, Domain, Geometry, MeshData
from ...kernels.nets.tracing.edge_lines import find_lines
from ...kernels.nets.tracing.reading import CATMULL_ROM, FROM_EDGES, LABEL, ORIGIN
from ...kernels.results import Outcome
from ...kernels.schemes.method import Settings
from . import Source, meshes
from .curves import read_curves

_HANDLES = ("handle_left", "handle_right")
# What a curve has where its object lacks the attribute.
_CURVE_DEFAULTS = {"curve_type": CATMULL_ROM, "nurbs_order": 4, "knots_mode": 0, FROM_EDGES: False}


def read(sources: Sequence[Source], settings: Settings) -> Geometry:
    """A lone mesh as it is; anything else as curves in the first source's space."""
    if len(sources) == 1:
        return _read_one(sources[0], "")
    parts, counts = [], []
    for source in sources:
        owner = f" of {source.object.name}"
        part = _read_one(source, owner)
        counts.append(len(part.positions))
        if isinstance(part, MeshData):
            part = find_lines(part, alone=False).curves(part.positions, owner)
        parts.append(part)
    return _joined(parts, sources, np.cumsum([0, *counts]))


def build(outcome: Outcome, source: Source, settings: Settings) -> Any:
    """The surface as a new mesh, with a warning for what it cannot take from `source`."""
    keys = getattr(source.data, "shape_keys", None)
    refined = any(item.carry is Carry.POSITION for item in outcome.geometry.attributes.values())
    if (keys and len(keys.key_blocks) > 1 and not refined) or len(source.object.vertex_groups):
        outcome.warnings.append(
            "The surface takes no vertex weights, and shape keys only from a single mesh. "
            "To animate the net, use the modifier."
        )
    return meshes.build(outcome, source, settings)


def _read_one(source: Source, owner: str) -> Geometry:
    if isinstance(source.data, bpy.types.Mesh):
        return meshes.read_source(source)
    curves = read_curves(source.data)
    noun = "spline" if source.object.type == "CURVE" else "curve"
    labels = np.array([f"{noun} {index}{owner}" for index in range(len(curves.cyclic))])
    return replace(curves, attributes=curves.attributes | {LABEL: _on("CURVE", labels)})


def _joined(parts: list[CurveData], sources: Sequence[Source], starts: Array) -> CurveData:
    """`starts` has the number of each source's first point, counted on through them all."""

    def column(part: CurveData, name: str, default: Array) -> Array:
        return part.attributes[name].values if name in part.attributes else default

    def placed(name: str) -> Array:
        moved = []
        for part, source in zip(parts, sources, strict=True):
            matrix = np.eye(4) if source.matrix is None else np.array(source.matrix)
            moved.append(column(part, name, part.positions) @ matrix[:3, :3].T + matrix[:3, 3])
        return np.asarray(np.concatenate(moved), np.float32)

    attributes = {name: _on("POINT", placed(name)) for name in _HANDLES}
    weights = [column(part, "nurbs_weight", np.ones(len(part.positions))) for part in parts]
    attributes["nurbs_weight"] = _on("POINT", np.concatenate(weights))
    for name, default in {**_CURVE_DEFAULTS, LABEL: ""}.items():
        values = [column(part, name, np.full(len(part.cyclic), default)) for part in parts]
        attributes[name] = _on("CURVE", np.concatenate(values))
    origins = [
        column(part, ORIGIN, np.arange(len(part.positions))) + start
        for part, start in zip(parts, starts, strict=False)
    ]
    attributes[ORIGIN] = _on("POINT", np.concatenate(origins))
    counts = np.concatenate([[0], *(np.diff(part.offsets) for part in parts)])
    cyclic = np.concatenate([part.cyclic for part in parts])
    return CurveData(placed("position"), np.cumsum(counts, dtype=np.int32), cyclic, attributes)


def _on(domain: Domain, values: Array) -> Attribute:
    return Attribute(domain, values, Carry.INHERIT)
