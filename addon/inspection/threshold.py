"""Selects the points whose bound is above a threshold."""

from typing import Any

import bpy

from .. import objects
from ..feedback import counted, length
from ..properties import props
from ..scale import largest_stretch
from .heat_map import OBJECT_TYPES, poll_bounds


class SUBDIVKIT_OT_select_above(bpy.types.Operator):
    bl_idname = "subdivkit.select_above"
    bl_label = "Select Above Threshold"
    bl_description = (
        "Select the points that can be further than a threshold from the perfectly smooth shape. "
        "Under a live modifier, select the points of the cage that they come from"
    )
    bl_options = {"REGISTER", "UNDO"}
    __annotations__ = {
        "threshold": props.FloatProperty(
            name="Threshold",
            description="Select where the bound is above this. Starts at half the largest bound",
            min=0.0,
            subtype="DISTANCE",
            precision=5,
            step=0.01,
            options={"SKIP_SAVE"},
        ),
        "show": props.BoolProperty(options={"HIDDEN", "SKIP_SAVE"}),
    }

    @classmethod
    def poll(cls, context: Any) -> bool:
        return poll_bounds(cls, context)

    def invoke(self: Any, context: Any, event: Any) -> Any:
        self.show = True
        return self.execute(context)

    def execute(self: Any, context: Any) -> Any:
        import numpy as np

        from .selection import bound_per_point, select_points

        chosen = objects.selected(context, OBJECT_TYPES)
        with objects.object_mode(context):
            distances = {
                item: bound * largest_stretch(item.matrix_world)
                for item in chosen
                if not objects.is_read_only(item) and not objects.is_empty(item)
                if (bound := bound_per_point(context, item)) is not None
            }
            if not distances:
                self.report(
                    {"ERROR"},
                    "No selected object has bounds and can be edited. Refine one with Bounds on, "
                    "or make it local.",
                )
                return {"CANCELLED"}
            every = np.concatenate(list(distances.values()))
            if not self.properties.is_property_set("threshold", ghost=False):
                self.threshold = every[np.isfinite(every)].max(initial=0) / 2
            for item, distance in distances.items():
                select_points(item.data, distance > self.threshold)
        if self.show:
            show_selection(context, list(distances))
        above = int((every > self.threshold).sum())
        self.report(
            {"INFO"}, f"{above:,} of {counted(len(every), 'point')} above {length(self.threshold)}"
        )
        return {"FINISHED"}


def show_selection(context: Any, among: list[Any]) -> None:
    """Enter Edit Mode, where selected points can be seen."""
    if context.view_layer.objects.active not in among:
        context.view_layer.objects.active = among[0]
    if context.view_layer.objects.active.mode != "EDIT":
        bpy.ops.object.mode_set(mode="EDIT")


def register() -> None:
    bpy.utils.register_class(SUBDIVKIT_OT_select_above)


def unregister() -> None:
    bpy.utils.unregister_class(SUBDIVKIT_OT_select_above)
