"""Gives refined curves the form that the `output` option asks for."""

from dataclasses import replace

import numpy as np

from ..geometry import Array, Attribute, Carry, CurveData, Geometry, MeshData
from ..runtime.memo import Memo
from ..schemes.curve_options import CURVATURE_ATTRIBUTE
from ..schemes.method import Settings
from .chains import Splice, segments, splice
from .controls import Controls
from .curvature import curvature
from .weld import Joints, find_joints

_NO_FACES = MeshData(np.zeros((0, 3)))
# Names that a mesh keeps for its faces, and that Curves keep for whole curves.
_NOT_ON_VERTICES = ("material_index", "normal_mode")
_NOT_ON_CURVE_POINTS = ("cyclic", "curve_type", "resolution", *_NOT_ON_VERTICES)


def shaped(
    refined: CurveData, bound: Array | None, controls: Controls, settings: Settings, memo: Memo
) -> tuple[Geometry, Array | None]:
    """The geometry to return, and the bounds of its points."""
    if controls.stretches is not None and controls.splines is not None:
        joints = memo("joints", find_joints, controls.stretches, refined.offsets)
        refined = _joined(refined, controls.splines, joints, memo)
        bound = None if bound is None else memo("joined bound", Joints.bounds, joints, bound)
    if settings.values["curvature"]:
        values = memo("curvature", curvature, refined.positions, refined.offsets, refined.cyclic)
        refined.attributes[CURVATURE_ATTRIBUTE] = Attribute("POINT", values, Carry.BLEND, "FLOAT")

    output = settings.values["output"]
    if controls.mesh is None or controls.chains is None:
        return _as_edges(refined, memo) if output == "mesh" else refined, bound
    if output == "curves":
        attributes = {
            name: replace(item, domain="POINT")
            for name, item in refined.attributes.items()
            if name not in _NOT_ON_CURVE_POINTS
        }
        return replace(refined, attributes=attributes), bound
    mesh = controls.mesh
    topology = (mesh.corner_verts, mesh.edges, mesh.corner_edges)
    plan = memo("splice", splice, controls.chains, *topology, refined.offsets)
    if bound is not None:
        bound = memo("spliced bound", Splice.findings, plan, bound)
    return _spliced(mesh, refined, plan, memo), bound


def _joined(refined: CurveData, splines: CurveData, joints: Joints, memo: Memo) -> CurveData:
    attributes = {}
    for name, item in refined.attributes.items():
        if item.domain == "CURVE":
            attributes[name] = splines.attributes[name]
        else:
            rows = joints.points if item.domain == "POINT" else joints.edges
            attributes[name] = replace(
                item, values=memo(("joined", name), np.take, item.values, rows, 0)
            )
    positions = memo("joined positions", np.take, refined.positions, joints.points, 0)
    return CurveData(positions, joints.offsets, splines.cyclic, attributes)


def _spliced(mesh: MeshData, refined: CurveData, plan: Splice, memo: Memo) -> MeshData:
    attributes = dict(mesh.attributes)
    for name, item in refined.attributes.items():
        if name in attributes:
            join = Splice.on_points if item.domain == "POINT" else Splice.on_edges
            values = memo(("spliced", name), join, plan, attributes[name].values, item.values)
        else:
            values = memo(("spliced", name), Splice.findings, plan, item.values)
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
