"""Which objects an operator acts on, and how a result takes their place."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import bpy

# Conversions that Blender makes only by way of a third type.
_DETOURS = {("MESH", "CURVES"): ("CURVE",), ("CURVES", "CURVE"): ("MESH",)}


def selected(context: Any, types: Iterable[str]) -> list[Any]:
    """The selected objects of these types and those being edited, the active one first."""
    objects = getattr(context, "selected_objects", None)
    objects = list(context.view_layer.objects.selected if objects is None else objects)
    if context.mode != "OBJECT":
        objects += getattr(context, "objects_in_mode", None) or []
    active = active_object(context)
    found = (item for item in dict.fromkeys(objects) if item is not None and item.type in types)
    return sorted(found, key=lambda item: item != active)


def active_object(context: Any) -> Any:
    return getattr(context, "active_object", None) or context.view_layer.objects.active


def is_empty(item: Any) -> bool:
    parts = {"MESH": "vertices", "CURVE": "splines"}.get(item.type, "points")
    return len(getattr(item.data, parts)) == 0


def is_read_only(item: Any) -> bool:
    return any(block.library or block.override_library for block in (item, item.data))


@contextmanager
def object_mode(context: Any, stay: bool = False) -> Iterator[None]:
    """Leave the current mode, which stores unsaved edits, and return unless told to `stay`.

    An error always returns. Stay after refining: a dense result is slow to open for editing.
    """
    active = context.view_layer.objects.active
    if active is None or active.mode == "OBJECT":
        yield
        return
    mode, returning = active.mode, True
    bpy.ops.object.mode_set(mode="OBJECT")
    try:
        yield
        returning = not stay
    finally:
        if returning:
            bpy.ops.object.mode_set(mode=mode)


def replace_data(context: Any, item: Any, data: Any) -> None:
    """Give an object new data of any kind. It stays the same object, with its modifiers."""
    kind = data.id_type
    if kind == item.type:
        item.data = data
        return
    own_materials = {
        index: slot.material
        for index, slot in enumerate(item.material_slots)
        if slot.link == "OBJECT"
    }
    _change_type(context, item, kind, data)
    for index, slot in enumerate(item.material_slots):
        if index in own_materials:
            slot.link, slot.material = "OBJECT", own_materials[index]


def hand_over(old: Any, new: Any) -> None:
    """Where nothing uses `old` any more, `new` takes its name, and the drivers that read it."""
    if old.users > old.use_fake_user:
        return
    name = old.name
    old.name = f"{name}.cage"
    new.name = name
    for before, after in ((old, new), (_keys(old), _keys(new))):
        if before is not None and after is not None and before.id_type == after.id_type:
            for target in driver_targets(before):
                if target.id_data not in (old, _keys(old)):
                    target.id = after


def duplicate(context: Any, item: Any) -> Any:
    copy = item.copy()
    _link_beside(context, copy, item)
    return copy


def add_beside(context: Any, item: Any, name: str, data: Any) -> Any:
    """A plain new object in the place and the collections of `item`."""
    added: Any = bpy.data.objects.new(name, data)
    added.parent = item.parent
    added.matrix_world = item.matrix_world
    _link_beside(context, added, item)
    return added


def move_selection(context: Any, old: Iterable[Any], new: Any) -> None:
    layer = context.view_layer
    layer.update()
    if new not in layer.objects.values():
        return
    for item in old:
        if item.select_get():
            item.select_set(False)
            new.select_set(True)
        if layer.objects.active in (item, None):
            layer.objects.active = new


def _link_beside(context: Any, new: Any, item: Any) -> None:
    homes = [home for home in item.users_collection if not (home.library or home.override_library)]
    for home in homes or [context.scene.collection]:
        home.objects.link(new)


def _keys(data: Any) -> Any:
    return getattr(data, "shape_keys", None)


def driver_targets(block: Any) -> list[Any]:
    return [
        target
        for user in bpy.data.user_map(subset=[block])[block]
        if getattr(user, "animation_data", None) and not user.library
        for curve in user.animation_data.drivers  # type: ignore[attr-defined]
        for variable in curve.driver.variables
        for target in variable.targets
        if target.id == block
    ]


def _change_type(context: Any, item: Any, kind: str, data: Any) -> None:
    """Convert is the only call that changes an object's type, so run it on a stand-in segment."""
    spare = item.copy()  # Holds the modifiers, which Convert would apply.
    home = context.scene.collection.objects
    visiting, hidden = item not in home.values(), item.hide_viewport
    if visiting:
        home.link(item)
    item.hide_viewport = spare.hide_viewport = False
    for modifier in item.modifiers:
        modifier.show_viewport = False
    item.data = _segment(item.type)
    stand_ins = {item.data}
    try:
        with context.temp_override(
            object=item, active_object=item, selected_editable_objects=[item]
        ):
            for step in (*_DETOURS.get((item.type, kind), ()), kind):
                bpy.ops.object.convert(target=step)  # type: ignore[arg-type]
                stand_ins.add(item.data)
        item.data = data
        if spare.modifiers:
            with context.temp_override(
                object=spare, active_object=spare, selected_editable_objects=[item]
            ):
                bpy.ops.object.make_links_data(type="MODIFIERS")
            # Blender turns off the drivers of modifiers that it saw missing.
            for curve in item.animation_data.drivers if item.animation_data else ():
                curve.is_valid = curve.driver.is_valid = True
    finally:
        item.hide_viewport = hidden
        if visiting:
            home.unlink(item)
        bpy.data.batch_remove([spare, *(stand_ins - {item.data})])


def _segment(kind: str) -> Any:
    data: Any
    if kind == "MESH":
        data = bpy.data.meshes.new("segment")
        data.from_pydata([(0, 0, 0), (1, 0, 0)], [(0, 1)], [])
    elif kind == "CURVE":
        data = bpy.data.curves.new("segment", "CURVE")
        data.splines.new("POLY").points.add(1)
    elif kind == "CURVES":
        data = bpy.data.hair_curves.new("segment")
        data.add_curves([2])
    else:
        data = bpy.data.pointclouds.new("segment")
    return data
