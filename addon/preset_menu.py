"""The presets menu of the redo panel, and the parts of it that modifiers use too."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, cast

import bpy

from ..kernels.errors import RefineError
from ..kernels.schemes.method import LEVELS, TOLERANCE, Method
from ..kernels.schemes.registry import METHODS
from . import properties
from .feedback import draw_message
from .properties import props

if TYPE_CHECKING:
    from ..presets import Preset

_HIDDEN: Any = {"HIDDEN", "SKIP_SAVE"}


def draw(layout: Any, holder: Any) -> None:
    """The menu's button, for the properties of a refining operator."""
    row = layout.row()
    row.context_pointer_set("subdivkit_settings", holder)
    row.menu(SUBDIVKIT_MT_presets.__name__, icon="PRESET")


def _method_of(holder: Any) -> Method:
    return METHODS[holder.rna_type.identifier.removeprefix("SUBDIVKIT_OT_")]


def draw_entries(
    layout: Any, method: Method, values: Mapping[str, Any], draw_preset: Callable[[Preset], None]
) -> None:
    """A menu's contents: the presets, broken files, and entries that save `values` or remove."""
    import json

    from ..presets import is_shipped, scan

    presets, problems = scan(method.name)
    for preset in presets:
        draw_preset(preset)
    for problem in problems:
        draw_message(layout, problem, "ERROR", 420)
    layout.separator()
    layout.operator_context = "INVOKE_DEFAULT"
    save = layout.operator(SUBDIVKIT_OT_save_preset.bl_idname, text="Save Preset...", icon="ADD")
    save.method, save.settings = method.name, json.dumps(dict(values))
    for preset in presets:
        if not is_shipped(preset):
            remove = layout.operator(
                SUBDIVKIT_OT_remove_preset.bl_idname, text=f"Remove {preset.label}", icon="REMOVE"
            )
            remove.method, remove.name = method.name, preset.name


class SUBDIVKIT_MT_presets(bpy.types.Menu):
    bl_label = "Presets"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        holder = getattr(context, "subdivkit_settings", None)
        if holder is None:
            return

        def draw_preset(preset: Preset) -> None:
            entry = layout.operator(SUBDIVKIT_OT_apply_preset.bl_idname, text=preset.label)
            entry.name, entry.tooltip = preset.name, preset.description

        method = _method_of(holder)
        draw_entries(layout, method, properties.read(holder, method.all_parameters), draw_preset)


class SUBDIVKIT_OT_apply_preset(bpy.types.Operator):
    bl_idname = "subdivkit.apply_preset"
    bl_label = "Use Preset"
    bl_options = {"INTERNAL"}
    __annotations__ = {
        "name": props.StringProperty(name="Name", options=_HIDDEN),
        "tooltip": props.StringProperty(options=_HIDDEN),
    }

    @classmethod
    def description(cls, context: Any, properties: Any) -> str:
        return str(properties.tooltip or "Use these settings")

    @classmethod
    def poll(cls, context: Any) -> bool:
        return hasattr(context, "subdivkit_settings")

    def execute(self: Any, context: Any) -> Any:
        from ..presets import load_preset

        method = _method_of(context.subdivkit_settings)
        try:
            values = load_preset(method.name, self.name).values
        except RefineError as error:
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        properties.assign(context.subdivkit_settings, method.all_parameters, values)
        return {"FINISHED"}


class SUBDIVKIT_OT_save_preset(bpy.types.Operator):
    bl_idname = "subdivkit.save_preset"
    bl_label = "Save Preset"
    bl_description = "Save these settings for operators, modifiers, scripts and the command line"
    bl_options = {"INTERNAL"}
    __annotations__ = {
        "method": props.StringProperty(options=_HIDDEN),
        "settings": props.StringProperty(default="{}", options=_HIDDEN),
        "name": props.StringProperty(name="Name", default="My Preset", options={"SKIP_SAVE"}),
        "with_levels": props.BoolProperty(
            name="Include Levels",
            description="Using the preset then sets Levels and Tolerance as well",
        ),
    }

    def invoke(self, context: Any, event: Any) -> Any:
        return context.window_manager.invoke_props_dialog(self, confirm_text="Save")

    def execute(self: Any, context: Any) -> Any:
        import json

        from ..presets import save_preset

        values = json.loads(self.settings)
        for name in ("bounds", *(() if self.with_levels else (LEVELS.name, TOLERANCE.name))):
            values.pop(name, None)
        try:
            preset = save_preset(self.method, self.name, values)
        except RefineError as error:
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        self.report({"INFO"}, f"Saved {preset.path}")
        return {"FINISHED"}


class SUBDIVKIT_OT_remove_preset(bpy.types.Operator):
    bl_idname = "subdivkit.remove_preset"
    bl_label = "Remove Preset"
    bl_description = "Delete this preset's file"
    bl_options = {"INTERNAL"}
    __annotations__ = {
        "method": props.StringProperty(options=_HIDDEN),
        "name": props.StringProperty(options=_HIDDEN),
    }

    def invoke(self: Any, context: Any, event: Any) -> Any:
        return context.window_manager.invoke_confirm(
            self,
            event,
            message=f"Delete {self.name}? This cannot be undone.",
            confirm_text="Delete",
        )

    def execute(self: Any, context: Any) -> Any:
        from ..presets import remove_preset

        try:
            remove_preset(self.method, self.name)
        except RefineError as error:
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        return {"FINISHED"}


_CLASSES = (
    SUBDIVKIT_MT_presets,
    SUBDIVKIT_OT_apply_preset,
    SUBDIVKIT_OT_save_preset,
    SUBDIVKIT_OT_remove_preset,
)
register, unregister = cast(Any, bpy.utils).register_classes_factory(_CLASSES)
