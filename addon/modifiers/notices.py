"""What is drawn above the stack for the active modifier: Python cannot draw inside its panel."""

from typing import Any

import bpy

from ...kernels.schemes.tolerance_options import TOLERANCE_SCALE
from ..feedback import draw_message, panel_width
from ..properties import props, weight_names
from . import status, stored
from .inputs import Inputs

# A property of objects that stands for that input, because only a property can offer a search.
_SCALE_FIELD = "subdivkit_tolerance_scale"
_ICONS = {"ERROR": "CANCEL", "WARNING": "ERROR"}


def draw(layout: Any, context: Any, modifier: Any) -> None:
    from ..inspection import folds  # It imports this package.

    inputs = Inputs(modifier)
    if TOLERANCE_SCALE.name in inputs and inputs["adaptive"] and inputs["tolerance"]:
        layout.prop(
            modifier.id_data,
            _SCALE_FIELD,
            text="",
            icon="GROUP_VERTEX",
            placeholder=TOLERANCE_SCALE.label,
        )
    # The modifier's panel cuts each message down to one line.
    messages = [
        (text, icon)
        for kind, icon in _ICONS.items()
        for text in status.unpack(inputs[stored.MESSAGES[kind]])
    ]
    messages += [(text, "INFO") for text in _advice(context, modifier)]
    if messages and modifier.show_viewport:
        box = layout.box()
        for text, icon in messages:
            draw_message(box, text, icon, panel_width(context))
        if folds.has_folds(modifier.id_data):
            folds.draw_button(box)


def _advice(context: Any, modifier: Any) -> list[str]:
    host, inputs = modifier.id_data, Inputs(modifier)
    if host.mode == "OBJECT" and stored.OPTIMAL_DISPLAY in inputs:
        if inputs[stored.OPTIMAL_DISPLAY] and _shows_wires(context, host):
            return [
                "Outside Edit Mode, Blender's wireframe shows every edge. "
                "For fewer, use Overlays > Cage Lines."
            ]
    if host.mode == "TEXTURE_PAINT" and host.data.use_paint_mask:
        return [
            "Painting obeys the face mask, but clicks cannot reach the cage. Select in Edit Mode."
        ]
    return []


def _shows_wires(context: Any, host: Any) -> bool:
    views = (area.spaces.active for area in context.screen.areas if area.type == "VIEW_3D")
    return host.show_wire or any(
        view.overlay.show_wireframes or view.shading.type == "WIREFRAME" for view in views
    )


def _scale_of(host: Any) -> str:
    modifier = host.modifiers.active
    if modifier is None or not stored.is_live(modifier):
        return ""
    return (
        str(inputs[TOLERANCE_SCALE.name])
        if TOLERANCE_SCALE.name in (inputs := Inputs(modifier))
        else ""
    )


def _set_scale(host: Any, name: str) -> None:
    if name != _scale_of(host):
        Inputs(host.modifiers.active)[TOLERANCE_SCALE.name] = name


def register() -> None:
    field = props.StringProperty(
        name=TOLERANCE_SCALE.label,
        description=TOLERANCE_SCALE.tooltip,
        options={"HIDDEN"},
        get=_scale_of,
        set=_set_scale,
        search=weight_names,
    )
    setattr(bpy.types.Object, _SCALE_FIELD, field)


def unregister() -> None:
    delattr(bpy.types.Object, _SCALE_FIELD)
