"""Ctrl+0 to Ctrl+5 for our modifiers' levels. Without one selected, the keys stay Blender's."""

from typing import Any

import bpy

from ...kernels.errors import RefineError
from ..properties import props
from . import editing, stored
from .inputs import Inputs

_KEYS = ("ZERO", "ONE", "TWO", "THREE", "FOUR", "FIVE")
_items: list[tuple[Any, Any]] = []


class SUBDIVKIT_OT_set_levels(bpy.types.Operator):
    bl_idname = "subdivkit.set_levels"
    bl_label = "Set SubdivKit Levels"
    bl_description = "Set the viewport levels of the selected objects' modifiers"
    bl_options = {"REGISTER", "UNDO"}
    __annotations__ = {
        "level": props.IntProperty(name="Level", default=1, min=0, max=30, soft_max=6)
    }

    @classmethod
    def poll(cls, context: Any) -> bool:
        return any(map(_modifier_of, getattr(context, "selected_editable_objects", ())))

    def execute(self: Any, context: Any) -> Any:
        chosen = {item: _modifier_of(item) for item in context.selected_editable_objects}
        for host, modifier in chosen.items():
            if modifier is None:
                continue
            try:
                editing.set_modifier(modifier, levels=self.level)
            except RefineError as error:
                self.report({"WARNING"}, f"{host.name}: {error}")
            if Inputs(modifier)["tolerance"]:
                self.report({"WARNING"}, f"{host.name} follows its Tolerance until that is 0")
        if others := [item for item, modifier in chosen.items() if modifier is None]:
            with context.temp_override(selected_editable_objects=others):
                bpy.ops.object.subdivision_set(level=self.level, relative=False)
        return {"FINISHED"}


def _modifier_of(host: Any) -> Any:
    """The active modifier if it is ours, or else the first that is."""
    modifiers = filter(None, (host.modifiers.active, *host.modifiers))
    return next(filter(stored.is_live, modifiers), None)


def register() -> None:
    bpy.utils.register_class(SUBDIVKIT_OT_set_levels)
    manager: Any = bpy.context.window_manager
    if (configuration := manager and manager.keyconfigs.addon) is not None:
        keymap = configuration.keymaps.new(name="Object Mode")
        for level, key in enumerate(_KEYS):
            item = keymap.keymap_items.new(SUBDIVKIT_OT_set_levels.bl_idname, key, "PRESS", ctrl=1)
            item.properties.level = level
            _items.append((keymap, item))


def unregister() -> None:
    while _items:
        keymap, item = _items.pop()
        keymap.keymap_items.remove(item)
    bpy.utils.unregister_class(SUBDIVKIT_OT_set_levels)
