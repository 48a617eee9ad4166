"""Bake Subdivision Surface: the operator, and its button above the modifier stack."""

from typing import Any, ClassVar

import bpy

from ...kernels.errors import RefineError
from ...kernels.schemes import baking
from .. import menus, objects, properties
from ..feedback import draw_message, showing_progress
from ..operators.refine import ICONS, messages_of
from ..properties import props

OPERATOR = f"subdivkit.{baking.NAME}"


def subsurf_of(item: Any) -> Any:
    """The first Subdivision Surface modifier of a mesh that is switched on, or None."""
    modifiers = item.modifiers if item is not None and item.type == "MESH" else ()
    return next((m for m in modifiers if m.type == "SUBSURF" and is_on(m)), None)


def is_on(modifier: Any) -> bool:
    return bool(modifier.show_viewport or modifier.show_render)


def _candidates(context: Any, only_active: bool = False) -> list[Any]:
    """With none selected, the object whose modifiers are shown."""
    chosen = [] if only_active else objects.selected(context, ("MESH",))
    shown = getattr(context, "object", None)
    return [item for item in chosen or [shown] if subsurf_of(item)]


class SUBDIVKIT_OT_bake_subsurf(bpy.types.Operator):
    bl_idname = OPERATOR
    bl_label = baking.LABEL
    bl_description = baking.TOOLTIP
    bl_options = {"REGISTER", "UNDO"}
    # The last run's (report type, text) pairs, which the panel repeats.
    messages: ClassVar[list[tuple[str, str]]] = []

    @classmethod
    def poll(cls, context: Any) -> bool:
        if _candidates(context) or _candidates(context, only_active=True):
            return True
        cls.poll_message_set("Select a mesh with a Subdivision Surface modifier that is on")
        return False

    def invoke(self, context: Any, event: Any) -> Any:
        result = self._run(context, redraw=True)
        if "CANCELLED" in result and not bpy.app.background:
            # A cancelled operator has no redo panel, so offer the settings beside the error.
            return context.window_manager.invoke_props_dialog(self, confirm_text="Try Again")
        return self._reported(result)

    def execute(self, context: Any) -> Any:
        return self._reported(self._run(context))

    def draw(self: Any, context: Any) -> None:
        layout = self.layout
        layout.use_property_split, layout.use_property_decorate = True, False
        column = layout.column()
        idle = "use_render_levels" if self.tolerance else "adaptive"
        for parameter in baking.PARAMETERS:
            row = column.row()
            row.active = parameter.name != idle
            row.prop(self, parameter.name)
        for kind, text in self.messages[:6]:
            draw_message(layout, text, ICONS[kind], 280)

    def _run(self: Any, context: Any, redraw: bool = False) -> set[str]:
        from .bake import bake_objects

        if self.from_menu and not self.properties.is_property_set("adaptive"):
            self.adaptive = True
        chosen = _candidates(context, self.only_active) or _candidates(context, only_active=True)
        try:
            with showing_progress(context, redraw):
                values = properties.read(self.properties, baking.PARAMETERS)
                type(self).messages = messages_of(bake_objects(context, chosen, values))
        except RefineError as error:
            type(self).messages = [("ERROR", str(error))]
            return {"CANCELLED"}
        return {"FINISHED"}

    def _reported(self: Any, result: set[str]) -> set[str]:
        for kind, text in self.messages:
            self.report({kind}, text)
        return result


SUBDIVKIT_OT_bake_subsurf.__annotations__ = properties.declare(baking.PARAMETERS) | {
    "from_menu": menus.from_menu_property(),
    "only_active": props.BoolProperty(
        name="Only Active",
        description="Leave the other selected objects alone",
        options={"HIDDEN", "SKIP_SAVE"},
    ),
}


def _draw_above_stack(panel: Any, context: Any) -> None:
    """Python cannot add to a modifier's own panel."""
    if subsurf_of(context.object):
        button = panel.layout.operator(OPERATOR, icon="MOD_SUBSURF")
        button.from_menu = button.only_active = True


def register() -> None:
    bpy.utils.register_class(SUBDIVKIT_OT_bake_subsurf)
    bpy.types.DATA_PT_modifiers.append(_draw_above_stack)


def unregister() -> None:
    bpy.types.DATA_PT_modifiers.remove(_draw_above_stack)
    bpy.utils.unregister_class(SUBDIVKIT_OT_bake_subsurf)
