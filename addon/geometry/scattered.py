"""Point clouds and the vertices of meshes, triangulated by Blender's Delaunay."""

from collections.abc import Sequence
from itertools import chain, compress, count
from typing import Any

import bpy
import numpy as np
from mathutils.geometry import delaunay_2d_cdt

from ...kernels.geometry import Array, MeshData
from ...kernels.runtime.memo import Memo
from ...kernels.scattered.triangulation import PlaneMesh, triangulated
from ...kernels.schemes.method import Settings
from . import Source
from .attributes import read_attributes, read_positions
from .meshes import build, read_source

__all__ = ["build", "read", "triangulate"]

# Editing heights leaves the triangles as they are.
_last = Memo()


def read(sources: Sequence[Source], settings: Settings) -> MeshData:
    data = sources[0].data
    if isinstance(data, bpy.types.Mesh):
        return triangulate(read_source(sources[0]), settings)
    return triangulate(MeshData(read_positions(data), attributes=read_attributes(data)), settings)


def triangulate(cloud: MeshData, settings: Settings) -> MeshData:
    """The refiner's input."""
    calls = count()
    mesh = triangulated(
        cloud, settings.values, lambda *given: _last(next(calls), _delaunay, *given)
    )
    _last.forget_unused()
    return mesh


def _delaunay(places: Array, lines: Array) -> PlaneMesh:
    # Blender's predicates are exact, and a power of two changes no digit of a float32.
    scale = 2.0 ** -np.ceil(np.log2(float(np.ptp(places, axis=0).max())))
    scaled: Any = (places.astype(np.float64) * scale).tolist()
    # Crossings are rounded. With no allowance for that, Blender misplaces lines or crashes.
    nearness = 1e-11 * scale * float(abs(places).max()) if len(lines) else 1e-30
    found: Any = delaunay_2d_cdt(scaled, lines.tolist(), [], 0, nearness)
    vertices, edges, faces, origins, edge_origins, _ = found
    numbers = np.fromiter((origin[0] if origin else -1 for origin in origins), np.int32)
    new = np.flatnonzero(numbers < 0)
    numbers[new] = len(places) + np.arange(len(new))
    crossings = np.reshape([vertices[vertex] for vertex in new], (-1, 2)) / scale
    corners = np.fromiter(chain.from_iterable(faces), np.int32, 3 * len(faces))
    on_lines = compress(zip(edges, edge_origins, strict=True), edge_origins)
    rows = [(*edge, line) for edge, owners in on_lines for line in owners]
    pieces = np.array(rows, np.int32).reshape(-1, 3)
    pieces[:, :2] = numbers[pieces[:, :2]]
    return PlaneMesh(numbers[corners].reshape(-1, 3), crossings, pieces)
