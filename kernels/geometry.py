"""Geometry as flat arrays in Blender's form: what the add-on reads, and what it gets back to write.

Arrays are never changed once they are in one of these, so results may share them.
"""

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Domain = Literal["POINT", "EDGE", "FACE", "CORNER", "CURVE"]


class Carry(Enum):
    """How an attribute reaches new elements. Face, edge and curve values always go to children."""

    # Refined by the positions' own rule: shape keys.
    POSITION = auto()
    # Interpolated, never leaving the range of the input: UVs, colours, weights.
    BLEND = auto()
    # Interpolated, then scaled to length 1: normals, quaternions.
    UNIT = auto()
    # Copied from a parent: integers, booleans, strings, matrices.
    INHERIT = auto()
    # Stays on the element that had it, and is zero on new ones: vertex creases.
    MARK = auto()


@dataclass(frozen=True, eq=False)
class Attribute:
    domain: Domain
    # (n,) or (n, components)
    values: Array
    carry: Carry
    # The add-on's name for the type; the kernels only pass it on.
    data_type: str = ""


def _no_indices(*shape: int) -> Any:
    return field(default_factory=lambda: np.zeros(shape, np.int32))


@dataclass(frozen=True, eq=False)
class MeshData:
    """A mesh; with no faces, chains of edges or a point cloud. Indices are int32."""

    # (vertices, 3); float32 in gives float32 out, with bounds that allow for the rounding.
    positions: Array
    # (faces + 1,): face f has the corners from face_offsets[f] up to face_offsets[f + 1].
    face_offsets: Array = _no_indices(1)
    corner_verts: Array = _no_indices(0)
    # (edges, 2), loose ones included.
    edges: Array = _no_indices(0, 2)
    # The edge from each corner to the next one of its face.
    corner_edges: Array = _no_indices(0)
    attributes: dict[str, Attribute] = field(default_factory=dict)

    @property
    def face_count(self) -> int:
        return len(self.face_offsets) - 1


@dataclass(frozen=True, eq=False)
class CurveData:
    """Control points of any number of curves.

    Kinds, handles and NURBS settings are attributes under the names that Blender's Curves use.
    """

    positions: Array
    # (curves + 1,), int32
    offsets: Array
    # (curves,), bool
    cyclic: Array
    attributes: dict[str, Attribute] = field(default_factory=dict)


Geometry = MeshData | CurveData
