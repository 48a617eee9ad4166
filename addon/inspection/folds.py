"""Selects the places where a result has folded over."""

from typing import Any

import bpy

from ...kernels.schemes.tolerance_options import FOLD_ATTRIBUTE
from .. import objects
from ..feedback import counted
from ..modifiers.results import held_by
from ..modifiers.stored import RESULTS, is_live
from .heat_map import OBJECT_TYPES
from .threshold import show_selection


def has_folds(item: Any) -> bool:
    """Whether the object's data, or the result of one of its modifiers, is marked."""
    live = (entry for entry in item.modifiers if entry.show_viewport and is_live(entry))
    results = (dict(held_by(entry)).get(RESULTS["VIEWPORT"][0]) for entry in live)
    return any(
        FOLD_ATTRIBUTE in (held.data if held.type == "CURVE" else held.data.attributes)
        for held in (item, *results)
        if held is not None
    )


def draw_button(layout: Any) -> None:
    layout.operator(SUBDIVKIT_OT_select_folded.bl_idname, icon="RESTRICT_SELECT_OFF")


class SUBDIVKIT_OT_select_folded(bpy.types.Operator):
    bl_idname = "subdivkit.select_folded"
    bl_label = "Select Folds"
    bl_description = (
        "Select the faces that have folded over, and the points where a curve doubles back. "
        "Under a live modifier, select the points of the cage that they come from"
    )
    bl_options = {"UNDO"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        cls.poll_message_set("No selected object that can be edited has folds")
        return bool(_folded_objects(context))

    def invoke(self, context: Any, event: Any) -> Any:
        self.execute(context)
        show_selection(context, _folded_objects(context))
        return {"FINISHED"}

    def execute(self, context: Any) -> Any:
        from .selection import select_folds

        with objects.object_mode(context):
            found = [select_folds(context, item) for item in _folded_objects(context)]
        self.report({"INFO"}, "Selected " + ", ".join(counted(*item) for item in found))
        return {"FINISHED"}


def _folded_objects(context: Any) -> list[Any]:
    chosen = objects.selected(context, OBJECT_TYPES)
    return [item for item in chosen if not objects.is_read_only(item) and has_folds(item)]


def register() -> None:
    bpy.utils.register_class(SUBDIVKIT_OT_select_folded)


def unregister() -> None:
    bpy.utils.unregister_class(SUBDIVKIT_OT_select_folded)
