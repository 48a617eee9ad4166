"""Point clouds and the vertices of meshes, triangulated by Blender's Delaunay."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

import bpy
import numpy as np
from mathutils.geometry import delaunay_2d_cdt

from ...kernels.geometry import Array, MeshData
from ...kernels.runtime.memo import Memo
from ...kernels.scattered.triangulation import triangulated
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
    """The refiner's input. Edges and faces that `cloud` has are not used."""
    return triangulated(cloud, settings.values, lambda places: _last("", _delaunay, places))


def _delaunay(places: Array) -> Array:
    # Blender's predicates are exact, and a power of two changes no digit of a float32.
    scale = 2.0 ** -np.ceil(np.log2(float(np.ptp(places, axis=0).max())))
    scaled: Any = (places.astype(np.float64) * scale).tolist()
    found: Any = delaunay_2d_cdt(scaled, [], [], 0, 1e-30)
    faces, origins = found[2], found[3]
    corners = np.fromiter(chain.from_iterable(faces), np.int32, 3 * len(faces))
    numbers = np.fromiter((origin[0] for origin in origins), np.int32, len(origins))
    triangles: Array = numbers[corners].reshape(-1, 3)
    return triangles
