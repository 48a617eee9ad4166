"""One number for a shape, computed alike from arrays and by nodes.

Both sides use 32-bit integers that wrap around. Blender's Hash node may change between versions.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import reduce
from typing import TYPE_CHECKING, Any, NamedTuple

from .nodes import Nodes

if TYPE_CHECKING:
    from ...kernels.geometry import Array

_FACTORS = (1540483477, 461845907, 668265263, 374761393)
_DIVISOR = 4099
_COORDINATE_BITS = 24
_WITNESS_SCALE = 2.0**16


class Shape(NamedTuple):
    positions: Array
    # None for curves and point clouds.
    corner_verts: Array | None = None
    edge_count: int = 0
    face_count: int = 0
    # (corners, 2): an attribute that tells apart two meshes of the same shape.
    witness: Array | None = None


def scale_for(shapes: Iterable[Shape]) -> float:
    """The power of two that turns coordinates into whole numbers. Multiplying by it is exact."""
    largest = max(float(abs(shape.positions).max(initial=0)) for shape in shapes)
    return 2.0 ** min(_COORDINATE_BITS - math.frexp(largest)[1], 100)


def of_shape(shape: Shape, scale: float) -> int:
    import numpy as np

    def whole(values: Array, factor: float) -> Array:
        scaled: Array = np.floor(values.T.astype(np.float32) * np.float32(factor))
        return scaled.astype(np.int32)

    corners = np.zeros(0, np.int32) if shape.corner_verts is None else shape.corner_verts
    witness = (0, 0) if shape.witness is None else whole(shape.witness, _WITNESS_SCALE)
    sums = _sum(whole(shape.positions, scale)), _sum([corners, *witness])
    parts = (*sums, shape.edge_count, shape.face_count)
    total = reduce(lambda total, part: total * _FACTORS[0] + part, parts, 1)
    return (total + 2**31) % 2**32 - 2**31


def of_geometry(nodes: Nodes, geometry: Any, scale: Any, witness: Any) -> Any:
    """The socket that gives `of_shape` for a geometry with one component."""
    coordinates = _whole_by_nodes(nodes, nodes.value("GeometryNodeInputPosition"), scale)
    values = nodes.value("GeometryNodeInputNamedAttribute", witness, data_type="FLOAT_VECTOR")
    corners = [
        nodes.value("GeometryNodeVertexOfCorner"),
        *_whole_by_nodes(nodes, values, _WITNESS_SCALE)[:2],
    ]
    counts = nodes.add("GeometryNodeAttributeDomainSize", geometry, component="MESH").outputs
    parts = (
        _sum_by_nodes(nodes, geometry, "POINT", coordinates),
        _sum_by_nodes(nodes, geometry, "CORNER", corners),
        counts["Edge Count"],
        counts["Face Count"],
    )
    return reduce(
        lambda total, part: nodes.whole("MULTIPLY_ADD", total, _FACTORS[0], part), parts, 1
    )


def _sum(columns: Any) -> int:
    import numpy as np

    mixed = np.arange(len(columns[0]), dtype=np.int32)
    for column, factor in zip(columns, _FACTORS, strict=False):
        mixed = mixed * np.int32(factor) + column
    mixed *= np.int32(_FACTORS[-1])
    # A linear sum would miss the scaling of a symmetric shape.
    return int((mixed * (mixed // np.int32(_DIVISOR))).sum(dtype=np.int64))


def _whole_by_nodes(nodes: Nodes, vector: Any, factor: Any) -> list[Any]:
    scaled = nodes.add("ShaderNodeVectorMath", vector, operation="SCALE")
    nodes.feed(scaled.inputs["Scale"], factor)
    axes = nodes.add("ShaderNodeSeparateXYZ", scaled.outputs[0]).outputs
    return [nodes.value("FunctionNodeFloatToInt", axis, rounding_mode="FLOOR") for axis in axes]


def _sum_by_nodes(nodes: Nodes, geometry: Any, domain: str, columns: list[Any]) -> Any:
    mixed = nodes.value("GeometryNodeInputIndex")
    for column, factor in zip(columns, _FACTORS, strict=False):
        mixed = nodes.whole("MULTIPLY_ADD", mixed, factor, column)
    mixed = nodes.whole("MULTIPLY", mixed, _FACTORS[-1])
    term = nodes.whole("MULTIPLY", mixed, nodes.whole("DIVIDE_FLOOR", mixed, _DIVISOR))
    total = nodes.add("GeometryNodeAccumulateField", term, data_type="INT", domain=domain)
    return nodes.value(
        "GeometryNodeSampleIndex", geometry, total.outputs["Total"], data_type="INT", domain=domain
    )
