"""Vertex groups as blended attributes, one weight per vertex and group."""

from collections.abc import Container
from typing import Any

import bpy
import numpy as np

from ...kernels.geometry import Attribute, Carry, MeshData
from .attributes import write_values

DATA_TYPE = "VERTEX_GROUP"
# Marks a group that has the name of an attribute.
_PREFIX = ".group:"


def read(mesh: Any, owner: Any, taken: Container[str]) -> dict[str, Attribute]:
    """The groups of `owner` under their own names, unless those are `taken`."""
    names = [group.name for group in owner.vertex_groups]
    if not names:
        return {}
    weights = np.zeros((len(names), len(mesh.vertices)), np.float32)
    # Blender has no bulk call for weights.
    for index, vertex in enumerate(mesh.vertices):
        for member in vertex.groups:
            if member.group < len(names):
                weights[member.group, index] = member.weight
    return {
        _PREFIX + name if name in taken else name: Attribute("POINT", row, Carry.BLEND, DATA_TYPE)
        for name, row in zip(names, weights, strict=True)
    }


def weights_of(geometry: MeshData) -> dict[str, Attribute]:
    """The vertex groups among the attributes, by name."""
    return {
        name.removeprefix(_PREFIX): attribute
        for name, attribute in geometry.attributes.items()
        if attribute.data_type == DATA_TYPE
    }


def write(mesh: Any, geometry: MeshData, owner: Any) -> None:
    """Give a mesh without groups those of `owner`, in their order. Not for use in a handler."""
    groups = weights_of(geometry)
    if not groups:
        return
    holder: Any = bpy.data.objects.new("weights", mesh)
    try:
        for original in owner.vertex_groups:
            # Converting an attribute is the only way to set differing weights in bulk.
            write_values(mesh, "subdiv_weights", "FLOAT", "POINT", groups[original.name].values)
            mesh.attributes.active_index = mesh.attributes.find("subdiv_weights")
            with bpy.context.temp_override(object=holder, active_object=holder):
                bpy.ops.geometry.attribute_convert(mode="VERTEX_GROUP")
            group = holder.vertex_groups[-1]
            group.name, group.lock_weight = original.name, original.lock_weight
        holder.vertex_groups.active_index = max(owner.vertex_groups.active_index, 0)
    finally:
        bpy.data.objects.remove(holder)
