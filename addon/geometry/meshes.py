"""Meshes to MeshData and back."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from ...kernels.geometry import Array, Attribute, Carry, MeshData
from ...kernels.results import Outcome
from ...kernels.schemes.method import Settings
from . import Source, shape_keys, skin, vertex_groups
from .attributes import (
    LAYOUTS,
    read_array,
    read_attributes,
    read_positions,
    read_values,
    write_attributes,
    write_bounds,
    write_values,
)

_NORMALS = "custom_normal"
# Normals that Blender stores relative to the faces, so that they follow a deformation.
_RELATIVE_NORMALS = "RELATIVE_NORMALS"


def read(sources: Sequence[Source], settings: Settings) -> MeshData:
    return read_source(sources[0])


def read_source(source: Source) -> MeshData:
    """A mesh with its attributes, its object's vertex groups, and its shape keys."""
    mesh = read_mesh(source.data)
    attributes = mesh.attributes | vertex_groups.read(source.data, source.object, mesh.attributes)
    if not source.evaluated:
        attributes |= skin.read(source.data)
    if source.evaluated or source.data.shape_keys is None:
        return replace(mesh, attributes=attributes)
    basis, keys = shape_keys.read(source.data)
    return replace(mesh, positions=basis, attributes=attributes | keys)


def read_mesh(mesh: Any) -> MeshData:
    """A mesh with its attributes and custom normals."""
    attributes = read_attributes(mesh)
    if _NORMALS in attributes and attributes[_NORMALS].data_type == "INT16_2D":
        normals = read_array(mesh.corner_normals, "vector", np.float32, 3)
        attributes[_NORMALS] = Attribute("CORNER", normals, Carry.UNIT, _RELATIVE_NORMALS)
    return MeshData(read_positions(mesh), *read_topology(mesh), attributes)


def selected_faces(mesh: Any) -> Attribute:
    chosen = read_array(mesh.polygons, "select", np.bool_)
    return Attribute("FACE", chosen, Carry.INHERIT, "BOOLEAN")


def read_topology(mesh: Any) -> tuple[Array, Array, Array, Array]:
    """Face offsets, corner vertices, edges and corner edges."""
    starts = read_array(mesh.polygons, "loop_start", np.uint32).view(np.int32)
    return (
        np.append(starts, np.int32(len(mesh.loops))),
        _read_indices(mesh, ".corner_vert"),
        _read_indices(mesh, ".edge_verts").reshape(-1, 2),
        _read_indices(mesh, ".corner_edge"),
    )


def build(outcome: Outcome, source: Source, settings: Settings | None = None) -> Any:
    """A new mesh that holds `outcome`, with all that `source` has beside geometry."""
    geometry = outcome.geometry
    assert isinstance(geometry, MeshData)
    from_mesh = isinstance(source.data, bpy.types.Mesh)
    # A copy keeps materials, properties and animation, and the shape keys' drivers.
    mesh = source.data.copy() if from_mesh else bpy.data.meshes.new(source.data.name)
    try:
        mesh.use_fake_user = False
        shape_keys.write(mesh, geometry)
        write_mesh(mesh, _with_posable_normals(outcome, source) if from_mesh else outcome)
        vertex_groups.write(mesh, geometry, source.object)
        skin.write(mesh, geometry)
        if from_mesh:
            copy_active_layers(source.data, mesh)
        else:
            copy_materials_and_properties(source.data, mesh)
    except BaseException:
        bpy.data.meshes.remove(mesh)
        raise
    return mesh


def write_mesh(mesh: Any, outcome: Outcome, previous: Outcome | None = None) -> None:
    """Replace the geometry, attributes and bounds of `mesh`; not its vertex groups or shape keys.

    `previous` is what was last written to it. Only arrays that are not the same objects as there
    are written again.
    """
    if previous is None or not _same_topology(outcome, previous):
        mesh.clear_geometry()
        previous = None
    _fill(mesh, outcome, previous)


def copy_active_layers(source: Any, mesh: Any) -> None:
    """Make the same UV maps and colours active, for editing and for rendering, as in `source`."""
    for layer in source.uv_layers:
        if (twin := mesh.uv_layers.get(layer.name)) is not None:
            for flag in ("active", "active_render", "active_clone"):
                if getattr(layer, flag):
                    setattr(twin, flag, True)
    for role in ("active_color_name", "default_color_name"):
        if (name := getattr(source.attributes, role)) in mesh.color_attributes:
            setattr(mesh.attributes, role, name)
    active = source.attributes.active
    if active is not None and active.name in mesh.attributes:
        mesh.attributes.active_index = mesh.attributes.find(active.name)


def copy_materials_and_properties(source: Any, data: Any) -> None:
    """For a result that is another kind of data than its source."""
    for material in source.materials:
        data.materials.append(material)
    for name, value in source.items():
        if not name.startswith("subdiv_bound"):
            data[name] = value


def _with_posable_normals(outcome: Outcome, source: Source) -> Outcome:
    """Limit normals are free ones, which would stand still while a rig moves the surface."""
    attributes = outcome.geometry.attributes
    normals, own = attributes.get(_NORMALS), source.data.attributes.get(_NORMALS)
    deforms = source.data.shape_keys is not None or source.object.vertex_groups
    was_free = own is not None and own.data_type == "FLOAT_VECTOR"
    if normals is None or normals.domain != "CORNER" or was_free or not deforms:
        return outcome
    attributes = attributes | {_NORMALS: replace(normals, data_type=_RELATIVE_NORMALS)}
    return replace(outcome, geometry=replace(outcome.geometry, attributes=attributes))


def _read_indices(mesh: Any, name: str) -> Array:
    layer = mesh.attributes.get(name)
    return np.zeros(0, np.int32) if layer is None else read_values(layer)


def _same_topology(outcome: Outcome, previous: Outcome) -> bool:
    new, old = outcome.geometry, previous.geometry
    return len(new.positions) == len(old.positions) and all(
        getattr(new, name) is getattr(old, name, None)
        for name in ("face_offsets", "corner_verts", "edges", "corner_edges")
    )


def _fill(mesh: Any, outcome: Outcome, previous: Outcome | None) -> None:
    geometry = outcome.geometry
    assert isinstance(geometry, MeshData)
    old = previous.geometry if previous else None
    if old is None:
        _write_topology(mesh, geometry)
    moved = old is None or old.positions is not geometry.positions
    if moved and len(geometry.positions):
        write_values(mesh, "position", "FLOAT_VECTOR", "POINT", geometry.positions)
    write_attributes(mesh, _plain(geometry.attributes), _plain(old.attributes) if old else None)
    write_bounds(mesh, outcome, previous)
    mesh.update()
    normals = geometry.attributes.get(_NORMALS)
    if normals is not None and normals.data_type == _RELATIVE_NORMALS and geometry.face_count:
        # Blender walks this argument item by item, which is slow on an array.
        mesh.normals_split_custom_set(list(zip(*normals.values.T.tolist(), strict=True)))


def _plain(attributes: dict[str, Attribute]) -> dict[str, Attribute]:
    return {name: item for name, item in attributes.items() if item.data_type in LAYOUTS}


def _write_topology(mesh: Any, geometry: MeshData) -> None:
    # The attributes take whole arrays; `edges` and `loops` would go item by item.
    mesh.vertices.add(len(geometry.positions))
    if len(geometry.edges):
        mesh.edges.add(len(geometry.edges))
        write_values(mesh, ".edge_verts", "INT32_2D", "EDGE", geometry.edges)
    if geometry.face_count:
        mesh.loops.add(len(geometry.corner_verts))
        mesh.polygons.add(geometry.face_count)
        # Blender declares this field unsigned, and takes no other dtype in bulk.
        mesh.polygons.foreach_set("loop_start", geometry.face_offsets[:-1].view(np.uint32))
        write_values(mesh, ".corner_vert", "INT", "CORNER", geometry.corner_verts)
        write_values(mesh, ".corner_edge", "INT", "CORNER", geometry.corner_edges)
