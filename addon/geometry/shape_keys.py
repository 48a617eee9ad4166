"""Shape keys as attributes that follow the positions' rule."""

from typing import Any

import bmesh
import bpy
import numpy as np

from ...kernels.geometry import Array, Attribute, Carry, MeshData
from .attributes import read_array

DATA_TYPE = "SHAPE_KEY"


def read(mesh: Any) -> tuple[Array, dict[str, Attribute]]:
    """The basis, which is the shape that Blender shows, and every other key."""
    basis, *others = (
        read_array(block.points, "co", np.float32, 3) for block in mesh.shape_keys.key_blocks
    )
    return basis, {
        _name(index): Attribute("POINT", points, Carry.POSITION, DATA_TYPE)
        for index, points in enumerate(others, 1)
    }


def write(mesh: Any, geometry: MeshData) -> None:
    """Refill the keys of a copy of the source mesh, whose geometry must be replaced next."""
    if mesh.shape_keys is None:
        return
    _resize(mesh, len(geometry.positions))
    for index, block in enumerate(mesh.shape_keys.key_blocks):
        key = geometry.attributes.get(_name(index))
        points = geometry.positions if key is None else key.values
        block.points.foreach_set("co", np.ascontiguousarray(points, np.float32).reshape(-1))


def _name(index: int) -> str:
    return f".shape_key:{index}"


def _resize(mesh: Any, count: int) -> None:
    # Only writing a BMesh resizes keys in place, which keeps their settings, drivers and actions.
    points = bpy.data.meshes.new("points")
    editable = bmesh.new()
    try:
        points.vertices.add(count)
        # Bare vertices bring the keys' layers along; a matrix attribute would crash Blender 4.5.
        before = len(mesh.vertices)
        mesh.clear_geometry()
        mesh.vertices.add(before)
        editable.from_mesh(mesh, face_normals=False, vertex_normals=False)
        bmesh.ops.delete(editable, geom=editable.verts[:], context="VERTS")
        editable.from_mesh(points, face_normals=False, vertex_normals=False)
        editable.to_mesh(mesh)
    finally:
        editable.free()
        bpy.data.meshes.remove(points)
