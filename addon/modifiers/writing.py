"""Puts an outcome into a result object, with its vertex groups, materials and bevel."""

from typing import Any

import bpy
import numpy as np

from ...kernels.geometry import Array, MeshData
from ...kernels.results import Outcome
from ..geometry import curves, meshes, vertex_groups
from .rest_shape import uses_generated

_WEIGHT_BITS = 24
_MESH_SETTINGS = (
    *("use_mirror_x", "use_mirror_y", "use_mirror_z", "use_mirror_topology"),
    *("use_mirror_vertex_groups", "use_paint_mask", "use_paint_mask_vertex"),
    *("remesh_mode", "remesh_voxel_size", "remesh_voxel_adaptivity", "use_remesh_fix_poles"),
    *("use_remesh_preserve_volume", "use_remesh_preserve_attributes"),
)
# What turns a legacy curve's splines into a surface.
_SURFACE_SETTINGS = (
    *("dimensions", "fill_mode", "twist_mode", "twist_smooth", "offset", "extrude"),
    *("bevel_mode", "bevel_depth", "bevel_resolution", "bevel_object", "use_fill_caps"),
    *("bevel_factor_start", "bevel_factor_end"),
    *("bevel_factor_mapping_start", "bevel_factor_mapping_end"),
    *("taper_object", "taper_radius_mode", "use_map_taper", "fill_solver", "fill_rule"),
)


def write(result: Any, outcome: Outcome, previous: Outcome | None) -> None:
    """`previous` is what the result holds now; arrays that it shares are not written again."""
    if result.type != "MESH":
        curves.write_curves(result.data, outcome, previous)
        return
    meshes.write_mesh(result.data, outcome, previous)
    _write_groups(result, outcome, previous)


def replace_own_data(host: Any, outcome: Outcome) -> None:
    """Put an outcome into the data that it was made from."""
    if host.type != "MESH":
        write(host, outcome, None)
        return
    groups = host.vertex_groups
    locks, active = [group.lock_weight for group in groups], groups.active_index
    before = host.data.copy()
    try:
        groups.clear()
        write(host, outcome, None)
        meshes.copy_active_layers(before, host.data)
    finally:
        bpy.data.meshes.remove(before)
    for group, lock in zip(groups, locks, strict=False):
        group.lock_weight = lock
    groups.active_index = max(active, 0)


def copy_mesh_settings(result: Any, host: Any) -> None:
    """Apply takes these from the result."""
    if _active_layers(host.data, result.data) != _active_layers(result.data, host.data):
        meshes.copy_active_layers(host.data, result.data)
        result.data.update_tag()
    for name in _MESH_SETTINGS:
        if getattr(result.data, name) != (value := getattr(host.data, name)):
            setattr(result.data, name, value)
    # Blender would fit an automatic texture space to the result, not to the cage.
    is_auto = host.data.use_auto_texspace and not uses_generated(host)
    if result.data.use_auto_texspace != is_auto:
        result.data.use_auto_texspace = is_auto
    for name in () if is_auto else ("texspace_location", "texspace_size"):
        if getattr(result.data, name) != getattr(host.data, name):
            setattr(result.data, name, getattr(host.data, name))
    for group in result.vertex_groups:
        lock = getattr(host.vertex_groups.get(group.name), "lock_weight", False)
        if group.lock_weight != lock:
            group.lock_weight = lock


def copy_materials(result: Any, materials: tuple[Any, ...]) -> None:
    slots = result.data.materials
    if tuple(slots) != materials:
        # Clearing the slots would reset the faces' material numbers.
        for index, material in enumerate(materials):
            if index < len(slots):
                slots[index] = material
            else:
                slots.append(material)
        for index in range(len(materials), len(slots)):
            slots[index] = None


def copy_surface_settings(result: Any, evaluated: Any) -> None:
    """Make a legacy result bevel, extrude and fill as the `evaluated` curve object does."""
    curve = evaluated.original.data
    if curve.bevel_mode == "PROFILE" and _profile(curve) != _profile(result.data):
        # Scripts cannot set all of a profile, but a copy of the curve has it.
        old, result.data = result.data, curve.copy()
        name = old.name
        result.shape_key_clear()
        result.data.animation_data_clear()
        result.data.use_fake_user = False
        bpy.data.curves.remove(old)
        result.data.name = name
    for name in _SURFACE_SETTINGS:
        value = getattr(evaluated.data, name, None)
        value = getattr(value, "original", value)
        if getattr(result.data, name, None) != value:
            setattr(result.data, name, value)


def _profile(curve: Any) -> Any:
    if (profile := curve.bevel_profile) is None:
        return None
    points = [(*item.location, item.handle_type_1, item.handle_type_2) for item in profile.points]
    return points, profile.use_sample_straight_edges, profile.use_sample_even_lengths


def _active_layers(mesh: Any, other: Any) -> Any:
    """The active UV maps and colours of `mesh`, among those that `other` has too."""
    maps = [
        (layer.name, layer.active, layer.active_render)
        for layer in mesh.uv_layers
        if layer.name in other.uv_layers
    ]
    colours = (mesh.attributes.active_color_name, mesh.attributes.default_color_name)
    return sorted(maps), [name for name in colours if name in other.attributes]


def _write_groups(result: Any, outcome: Outcome, previous: Outcome | None) -> None:
    assert isinstance(outcome.geometry, MeshData)
    new = vertex_groups.weights_of(outcome.geometry)
    groups = result.vertex_groups
    old = {}
    if [group.name for group in groups] != list(new):
        # Both calls rebuild the whole scene's relations, so they are made only where needed.
        if len(groups):
            groups.clear()
        for name in new:
            groups.new(name=name)
    elif previous is not None and isinstance(previous.geometry, MeshData):
        old = vertex_groups.weights_of(previous.geometry)
    for group, (name, weights) in zip(groups, new.items(), strict=True):
        if name in old:
            if old[name].values is weights.values:
                continue
            group.remove(np.flatnonzero(old[name].values).tolist())
        _add_weights(group, weights.values)


def _add_weights(group: Any, weights: Array) -> None:
    """A call adds one weight to many vertices, so the weights go in one binary digit at a time."""
    members = np.flatnonzero(weights > 0)
    digits = np.rint(np.minimum(weights[members], 1) * 2.0**_WEIGHT_BITS).astype(np.int32)
    for bit in range(_WEIGHT_BITS + 1):
        if len(chosen := members[(digits & (1 << bit)) != 0]):
            group.add(chosen.tolist(), 2.0 ** (bit - _WEIGHT_BITS), "ADD")
