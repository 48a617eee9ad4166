"""Shape keys of legacy curves. Blender cannot resize them outside Edit Mode, so they are remade."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from ...kernels.errors import RefineError
from ...kernels.geometry import Array, Attribute, Carry, CurveData, Geometry
from .attributes import read_array
from .shape_keys import DATA_TYPE

__all__ = ["DATA_TYPE", "HANDLES", "clear", "rebuild", "with_keys"]

HANDLES = ("handle_left", "handle_right")
_SCALARS = ("radius", "tilt")
_BLOCK_SETTINGS = ("interpolation", "vertex_group", "mute", "lock_shape")
# In an order in which no limit holds back another: a range before the value inside it.
_SLIDER = ("slider_min", "slider_max", "slider_min", "value")
_ANIMATION = (
    *("action", "action_slot", "action_blend_type", "action_extrapolation", "action_influence"),
    "use_nla",
)
_STRIP = (
    *("name", "action_slot", "action_frame_start", "action_frame_end", "repeat", "scale"),
    *("frame_start_ui", "blend_type", "extrapolation", "use_auto_blend", "blend_in", "blend_out"),
    *("use_reverse", "use_sync_length", "mute", "use_animated_influence", "influence"),
)


def with_keys(curves: CurveData, keys: Any, handles: bool) -> CurveData:
    """`curves` in the shape of the basis, with the other keys and their `handles` as attributes."""
    positions, attributes = curves.positions, dict(curves.attributes)
    for index, block in enumerate(keys.key_blocks):
        if len(block.data) != len(positions):
            raise RefineError(
                f"Shape key {block.name!r} has {len(block.data)} points and the curve has "
                f"{len(positions)}. Remove the key and make it again."
            )
        points = read_array(block.data, "co", np.float32, 3)
        if index == 0:
            positions = points
        else:
            attributes[_name(index, "co")] = Attribute("POINT", points, Carry.POSITION, DATA_TYPE)
        for side in HANDLES if handles else ():
            name = f"{_name(index, 'co')}:{side}" if index else side
            attributes[name] = Attribute("POINT", _read_handles(block, side, curves), Carry.BLEND)
        for field in _SCALARS:
            values = read_array(block.data, field, np.float32)
            data_type = DATA_TYPE if index else "FLOAT"
            attributes[_name(index, field)] = Attribute("POINT", values, Carry.BLEND, data_type)
    return replace(curves, positions=positions, attributes=attributes)


def _read_handles(block: Any, side: str, curves: CurveData) -> Array:
    if np.ptp(curves.attributes["curve_type"].values) == 0:
        return read_array(block.data, side, np.float32, 3)
    # Blender reads in bulk only what all points have.
    return np.array([getattr(point, side, point.co) for point in block.data], np.float32)


def clear(curve: Any) -> None:
    if curve.shape_keys is None:
        return
    uid = curve.shape_keys.session_uid
    with _holder(curve) as holder:
        holder.shape_key_clear()
    # Blender 4.5 leaves the keys of a copied curve behind, with no owner.
    bpy.data.batch_remove([keys for keys in bpy.data.shape_keys if keys.session_uid == uid])


def rebuild(data: Any, old: Any, geometry: Geometry) -> None:
    """Give a Curve or Mesh that holds `geometry` the keys `old`, with settings and animation."""
    with _holder(data) as holder:
        blocks = [holder.shape_key_add(name=item.name, from_mix=False) for item in old.key_blocks]
    fields = ("co", *_SCALARS) if isinstance(data, bpy.types.Curve) else ("co",)
    for index, (block, before) in enumerate(zip(blocks, old.key_blocks, strict=True)):
        _copy(before, block, (*_BLOCK_SETTINGS, *_SLIDER))
        block.relative_key = blocks[old.key_blocks.find(before.relative_key.name)]
        for field in fields if index else ():
            block.data.foreach_set(field, geometry.attributes[_name(index, field)].values.ravel())
    new = data.shape_keys
    _copy(old, new, ("use_relative", "eval_time"))
    for name, value in old.items():
        new[name] = value
    if old.animation_data is not None:
        _copy_animation(old, new)


def _copy_animation(old: Any, new: Any) -> None:
    before, animation = old.animation_data, new.animation_data_create()
    _copy(before, animation, _ANIMATION)
    for driver in before.drivers:
        for variable in animation.drivers.from_existing(src_driver=driver).driver.variables:
            for target in variable.targets:
                if target.id == old:
                    target.id = new
    for old_track in before.nla_tracks:
        track = animation.nla_tracks.new()
        for strip in old_track.strips:
            if strip.action is not None:
                start = int(max((item.frame_end + 1 for item in track.strips), default=0))
                start = max(start, int(strip.frame_start))
                _copy(strip, track.strips.new(strip.name, start, strip.action), _STRIP)
        _copy(old_track, track, ("name", "mute", "lock", "is_solo"))


def _copy(source: Any, target: Any, names: tuple[str, ...]) -> None:
    for name in names:
        if getattr(target, name) != (value := getattr(source, name)):
            setattr(target, name, value)


@contextmanager
def _holder(data: Any) -> Iterator[Any]:
    """Only objects can add and remove keys."""
    holder = bpy.data.objects.new(data.name, data)
    try:
        yield holder
    finally:
        bpy.data.objects.remove(holder)


def _name(index: int, field: str) -> str:
    return f".shape_key:{index}:{field}" if index else field
