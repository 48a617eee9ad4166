"""Blender data to arrays and back. One module per `Method.takes`, loaded at first use."""

from __future__ import annotations

from collections.abc import Sequence
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, cast

if TYPE_CHECKING:
    from bpy.types import Object
    from mathutils import Matrix

    from ...kernels.geometry import Geometry
    from ...kernels.results import Outcome
    from ...kernels.schemes.method import Method, Settings


class Source(NamedTuple):
    """One object's input."""

    object: Object
    # A Mesh, Curve, Curves or PointCloud: the object's own, or what arrives at a modifier.
    data: Any
    # From this object's space to the result's; None where they are the same.
    matrix: Matrix | None = None
    # Evaluated data has its shape keys mixed in already.
    evaluated: bool = False


class Adapter(Protocol):
    """What the module of each kind of input offers. Bad input raises RefineError."""

    def read(self, sources: Sequence[Source], settings: Settings) -> Geometry:
        """The refiner's input. There is one source, unless the kind merges objects."""

    def build(self, outcome: Outcome, source: Source, settings: Settings) -> Any:
        """A new datablock that holds the outcome, with the materials and settings of `source`."""


class Kind(NamedTuple):
    module: str
    object_types: tuple[str, ...]
    # What to select, in the artist's words.
    wanted: str
    # Whether all selected objects together are one input.
    merges: bool = False


KINDS = {
    "mesh": Kind("meshes", ("MESH",), "a mesh"),
    "curves": Kind("curves", ("CURVE", "CURVES", "MESH"), "a curve, hair, or a mesh of edges"),
    "net": Kind(
        "nets", ("CURVE", "CURVES", "MESH"), "crossing curves, sections or a grid of edges", True
    ),
    "points": Kind("scattered", ("MESH", "POINTCLOUD"), "a point cloud or a mesh of vertices"),
}


def adapter_for(method: Method) -> Adapter:
    return cast(Adapter, import_module(f".{KINDS[method.takes].module}", __name__))
