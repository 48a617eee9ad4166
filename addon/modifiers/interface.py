"""The operators and menus of modifiers."""

from typing import Any, cast

import bpy

from ...kernels.errors import RefineError
from ...kernels.schemes.method import LEVELS, Method
from ...kernels.schemes.registry import METHODS
from .. import menus, preset_menu
from ..geometry import KINDS
from ..properties import props
from . import editing, hosts, notices, stored
from .inputs import Inputs


class SUBDIVKIT_OT_add_modifier(bpy.types.Operator):
    bl_idname = "subdivkit.add_modifier"
    bl_label = "Add SubdivKit Modifier"
    bl_description = "Add a live subdivision modifier to the active object"
    bl_options = {"REGISTER", "UNDO"}
    bl_property = "scheme"
    __annotations__ = {
        "scheme": props.EnumProperty(
            name="Scheme",
            items=[(name.upper(), item.label, item.tooltip) for name, item in METHODS.items()],
        ),
        "levels": props.IntProperty(
            name=LEVELS.label,
            description=f"{LEVELS.tooltip}, in the viewport and in renders",
            default=LEVELS.default,
            soft_min=0,
            soft_max=6,
            options={"SKIP_SAVE"},
        ),
        "from_menu": menus.from_menu_property(),
    }

    @classmethod
    def description(cls, context: Any, properties: Any) -> str:
        if not properties.is_property_set("scheme"):
            return cls.bl_description
        method = METHODS[properties.scheme.lower()]
        return (editing.objection(context.object, method) or cls.bl_description).removesuffix(".")

    @classmethod
    def poll(cls, context: Any) -> bool:
        cls.poll_message_set("There is no active object")
        return getattr(context, "object", None) is not None

    def invoke(self: Any, context: Any, event: Any) -> Any:
        if not self.properties.is_property_set("scheme", ghost=False):
            self.from_menu = True
            context.window_manager.invoke_search_popup(self)
            return {"RUNNING_MODAL"}
        return self.execute(context)

    def execute(self: Any, context: Any) -> Any:
        method = METHODS[self.scheme.lower()]
        values = method.menu_values if self.from_menu else {}
        if not self.properties.is_property_set("levels"):
            self.levels = values.get("levels", method.default_levels)
        values |= {"levels": self.levels, stored.RENDER_LEVELS: self.levels}
        is_first = not hosts.current()
        try:
            editing.add_modifier(context.object, method, **values)
        except RefineError as error:
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        if is_first:
            # Blender's advice where handlers change data during a render.
            context.scene.render.use_lock_interface = True
        return {"FINISHED"}


class SUBDIVKIT_OT_modifier_preset(bpy.types.Operator):
    bl_idname = "subdivkit.modifier_preset"
    bl_label = "Use Preset"
    bl_options = {"INTERNAL", "UNDO"}
    __annotations__ = {
        "name": props.StringProperty(name="Name", options={"SKIP_SAVE"}),
        "tooltip": props.StringProperty(options={"HIDDEN", "SKIP_SAVE"}),
    }

    @classmethod
    def description(cls, context: Any, properties: Any) -> str:
        return str(properties.tooltip or "Use these settings")

    @classmethod
    def poll(cls, context: Any) -> bool:
        return _active_modifier(context) is not None

    def execute(self: Any, context: Any) -> Any:
        try:
            editing.set_modifier(_active_modifier(context), preset=self.name)
        except RefineError as error:
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        return {"FINISHED"}


class SUBDIVKIT_MT_add_modifier(bpy.types.Menu):
    bl_label = "SubdivKit"
    bl_options = {"SEARCH_ON_KEY_PRESS"}

    def draw(self, context: Any) -> None:
        def draw_entry(layout: Any, method: Method, icon: str) -> None:
            row = layout.row()
            row.enabled = not editing.objection(context.object, method)
            entry = row.operator(SUBDIVKIT_OT_add_modifier.bl_idname, text=method.label, icon=icon)
            entry.scheme, entry.from_menu = method.name.upper(), True

        menus.draw_groups(self.layout, draw_entry)


class SUBDIVKIT_MT_modifier_presets(bpy.types.Menu):
    bl_label = "Presets"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        modifier = _active_modifier(context)
        if modifier is None or (method := stored.method_of(modifier.node_group)) is None:
            return

        def draw_preset(preset: Any) -> None:
            entry = layout.operator(SUBDIVKIT_OT_modifier_preset.bl_idname, text=preset.label)
            entry.name, entry.tooltip = preset.name, preset.description

        preset_menu.draw_entries(layout, method, Inputs(modifier).values(method), draw_preset)


def _active_modifier(context: Any) -> Any:
    host = getattr(context, "object", None)
    modifier = None if host is None else host.modifiers.active
    return modifier if modifier is not None and stored.is_live(modifier) else None


def _draw_add_menu(self: Any, context: Any) -> None:
    if any(getattr(context.object, "type", "") in kind.object_types for kind in KINDS.values()):
        self.layout.menu(SUBDIVKIT_MT_add_modifier.__name__)


def _draw_above_stack(self: Any, context: Any) -> None:
    if (modifier := _active_modifier(context)) is not None:
        self.layout.menu(
            SUBDIVKIT_MT_modifier_presets.__name__,
            text=f"Presets for {modifier.name}",
            icon="PRESET",
        )
        notices.draw(self.layout, context, modifier)


_register_classes, _unregister_classes = cast(Any, bpy.utils).register_classes_factory(
    (
        SUBDIVKIT_OT_add_modifier,
        SUBDIVKIT_OT_modifier_preset,
        SUBDIVKIT_MT_add_modifier,
        SUBDIVKIT_MT_modifier_presets,
    )
)
_EXTENDED = {"OBJECT_MT_modifier_add": _draw_add_menu, "DATA_PT_modifiers": _draw_above_stack}


def register() -> None:
    _register_classes()
    for name, draw in _EXTENDED.items():
        getattr(bpy.types, name).append(draw)


def unregister() -> None:
    for name, draw in _EXTENDED.items():
        getattr(bpy.types, name).remove(draw)
    _unregister_classes()
