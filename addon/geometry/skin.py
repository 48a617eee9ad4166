"""The Skin modifier's radii and marks, which Blender keeps apart from the attributes."""

from typing import Any

import bpy
import numpy as np

from ...kernels.geometry import Attribute, Carry, MeshData
from .attributes import read_array

_DATA_TYPE = "SKIN"
_FIELDS = {
    "radius": (np.float32, (2,), Carry.BLEND),
    "use_root": (np.bool_, (), Carry.MARK),
    "use_loose": (np.bool_, (), Carry.MARK),
}


def read(mesh: Any) -> dict[str, Attribute]:
    return {
        f".skin:{field}": Attribute(
            "POINT", read_array(layer.data, field, dtype, *shape), carry, _DATA_TYPE
        )
        for layer in mesh.skin_vertices
        for field, (dtype, shape, carry) in _FIELDS.items()
    }


def write(mesh: Any, geometry: MeshData) -> None:
    if ".skin:radius" not in geometry.attributes:
        return
    # Adding the modifier adds the layer.
    holder = bpy.data.objects.new("skin", mesh)
    try:
        holder.modifiers.new("Skin", "SKIN")
    finally:
        bpy.data.objects.remove(holder)
    for field in _FIELDS:
        values = geometry.attributes[f".skin:{field}"].values
        mesh.skin_vertices[0].data.foreach_set(field, values.reshape(-1))
