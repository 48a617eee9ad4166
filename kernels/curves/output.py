"""Gives refined curves the form that the `output` option asks for."""

from dataclasses import replace

import numpy as np

from ..geometry import Array, Attribute, CurveData, Geometry, MeshData
from ..runtime.memo import Memo
from .chains import Splice, segments, splice
from .source import Source

_NO_FACES = MeshData(np.zeros((0, 3)))
# Names that a mesh keeps for its faces, and that Curves keep for whole curves.
_NOT_ON_VERTICES = ("material_index", "normal_mode")
_NOT_ON_CURVE_POINTS = ("cyclic", "curve_type", "resolution", *_NOT_ON_VERTICES)


def shaped(
    refined: CurveData, bound: Array | None, source: Source, output: str, memo: Memo
) -> tuple[Geometry, Array | None]:
    """The geometry to return, and the bounds of its points."""
    if source.mesh is None or source.chains is None:
        return _as_edges(refined, memo) if output == "mesh" else refined, bound
    if output == "curves":
        attributes = {
            name: replace(item, domain="POINT")
            for name, item in refined.attributes.items()
            if name not in _NOT_ON_CURVE_POINTS
        }
        return replace(refined, attributes=attributes), bound
    mesh = source.mesh
    topology = (mesh.corner_verts, mesh.edges, mesh.corner_edges)
    plan = memo("splice", splice, source.chains, *topology, refined.offsets)
    if bound is not None:
        bound = memo("spliced bound", Splice.bounds, plan, bound)
    return _spliced(mesh, refined, plan, memo), bound


def _spliced(mesh: MeshData, refined: CurveData, plan: Splice, memo: Memo) -> MeshData:
    attributes = dict(mesh.attributes)
    for name, item in refined.attributes.items():
        join = Splice.on_points if item.domain == "POINT" else Splice.on_edges
        values = memo(("spliced", name), join, plan, attributes[name].values, item.values)
        attributes[name] = replace(item, values=values)
    positions = memo("spliced positions", Splice.on_points, plan, mesh.positions, refined.positions)
    return MeshData(
        positions, mesh.face_offsets, plan.corner_verts, plan.edges, plan.corner_edges, attributes
    )


def _as_edges(curves: CurveData, memo: Memo) -> MeshData:
    attributes = {}
    for name, item in curves.attributes.items():
        if item.domain == "POINT":
            attributes[name] = item
        elif name not in _NOT_ON_VERTICES:
            values = memo(("spread", name), np.repeat, item.values, np.diff(curves.offsets), 0)
            attributes[name] = Attribute("POINT", values, item.carry, item.data_type)
    edges = memo("segments", segments, curves.offsets, curves.cyclic)
    return replace(_NO_FACES, positions=curves.positions, edges=edges, attributes=attributes)
