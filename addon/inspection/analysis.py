"""The Analyse action: what refining would cost and promise, before it is done."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import bpy

from ...kernels.runtime.memory import in_words
from ...kernels.schemes.method import Method
from ...kernels.schemes.registry import METHODS
from .. import objects
from ..feedback import counted, draw_message, length
from .heat_map import OBJECT_TYPES
from .threshold import show_selection

if TYPE_CHECKING:
    from ...kernels.results import Analysis

# The window manager's custom property that holds the last analysis, for panels and scripts.
STORED = "subdivkit_analysis"
_NAMED_POINTS = 6


def analyse(
    context: Any, chosen: list[Any], method: Method, values: Mapping[str, Any]
) -> list[tuple[str, str]]:
    """Analyse the first input among `chosen` and store that. Returns it as (type, text) reports."""
    from ..refining import analyse_objects

    context.window_manager.pop(STORED, None)
    analysis, inputs, stretch = analyse_objects(context, chosen, method, values)
    name = inputs[0].name if len(inputs) == 1 else counted(len(inputs), "object")
    stored = {
        "object": name,
        "uids": [item.session_uid for item in inputs],
        **_plain(analysis, method, stretch),
    }
    stored["data_uids"] = [item.data.session_uid for item in inputs]
    context.window_manager[STORED] = stored
    for area in getattr(context.screen, "areas", ()):
        area.tag_redraw()
    table = [("INFO", "".join(f"{cell:>14}" for cell in row)) for row in _table(stored)]
    return table + [
        ("WARNING" if icon == "ERROR" else "INFO", text) for icon, text in _findings(stored)
    ]


class SUBDIVKIT_OT_select_rough(bpy.types.Operator):
    bl_idname = "subdivkit.select_rough"
    bl_label = "Select Rough Points"
    bl_description = "Select the points at which, by the last analysis, the result is not smooth"
    bl_options = {"UNDO"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        if _analysed_object(context) is not None:
            return True
        cls.poll_message_set("Analyse one editable object first, and keep it selected")
        return False

    def invoke(self, context: Any, event: Any) -> Any:
        self.execute(context)
        show_selection(context, [_analysed_object(context)])
        return {"FINISHED"}

    def execute(self, context: Any) -> Any:
        import numpy as np

        from .selection import cage_points, select_points

        rough = list(context.window_manager[STORED]["rough_points"])
        with objects.object_mode(context):
            data = _analysed_object(context).data
            select_points(data, np.isin(np.arange(len(cage_points(data))), rough))
        return {"FINISHED"}


def _analysed_object(context: Any) -> Any:
    stored = current(context)
    inputs = [] if stored is None else _inputs(context, stored)
    is_usable = len(inputs) == 1 and inputs[0] in objects.selected(context, OBJECT_TYPES)
    return inputs[0] if is_usable and not objects.is_read_only(inputs[0]) else None


def current(context: Any) -> Any:
    """The last analysis, unless one of its objects has been deleted or refined since."""
    stored = context.window_manager.get(STORED)
    inputs = [] if stored is None else _inputs(context, stored)
    data = sorted(item.data.session_uid for item in inputs)
    return stored if inputs and data == sorted(stored["data_uids"]) else None


def _inputs(context: Any, stored: Any) -> list[Any]:
    uids = set(stored.get("uids", ()))
    return [item for item in context.scene.objects if item.session_uid in uids]


def draw_result(layout: Any, context: Any, width: float) -> None:
    if (stored := current(context)) is None:
        return
    box = layout.box()
    name = inputs[0].name if len(inputs := _inputs(context, stored)) == 1 else stored["object"]
    draw_message(box, f"{name}: {METHODS[stored['method']].label}", "VIEWZOOM", width)
    table = box.row(align=True)
    for cells in zip(*_table(stored), strict=True):
        column = table.column(align=True)
        column.scale_y = 0.85
        for cell in cells:
            row = column.row()
            row.alignment = "RIGHT"
            row.label(text=cell)
    for icon, text in _findings(stored):
        draw_message(layout, text, icon, width)


def _plain(analysis: Analysis, method: Method, stretch: float) -> dict[str, Any]:
    # Floats, because a custom property's integers end at 2**31.
    levels = [
        {"level": int(cost.level), "size": float(cost.size), "bytes": float(cost.memory_bytes)}
        | ({} if cost.apriori_bound is None else {"apriori_bound": cost.apriori_bound * stretch})
        for cost in analysis.costs
    ]
    return {
        "method": method.name,
        "levels": levels,
        "in_proved_range": bool(analysis.in_proved_range),
        "verdict": analysis.verdict,
        "rough_points": analysis.rough_points.tolist(),
        "warnings": list(analysis.warnings),
    }


def _table(stored: Any) -> list[tuple[str, ...]]:
    noun = "Points" if METHODS[stored["method"]].takes == "curves" else "Faces"
    rows: list[tuple[str, ...]] = [("Level", noun, "Memory", "Bound")]
    for cost in stored["levels"]:
        bound = length(cost["apriori_bound"]) if "apriori_bound" in cost else ""
        rows.append((str(cost["level"]), f"{cost['size']:,.0f}", in_words(cost["bytes"]), bound))
    return rows if any(row[3] for row in rows[1:]) else [row[:3] for row in rows]


def _findings(stored: Any) -> list[tuple[str, str]]:
    """Sentences, each after its icon."""
    # A good verdict is about the settings alone, and says nothing of this model's rough points.
    proved = ("CHECKMARK", "These settings are proved to settle on one shape.")
    findings = [proved if stored["in_proved_range"] else ("ERROR", stored["verdict"])]
    if not any("apriori_bound" in cost for cost in stored["levels"]):
        findings.append(("INFO", "The bound is known only after refining."))
    if rough := len(stored["rough_points"]):
        named = ", ".join(map(str, stored["rough_points"][:_NAMED_POINTS]))
        more = " and more" if rough > _NAMED_POINTS else ""
        findings.append(("ERROR", f"Not smooth at {counted(rough, 'point')}: {named}{more}."))
    else:
        findings.append(("CHECKMARK", "No rough points."))
    return findings + [("ERROR", text) for text in stored["warnings"]]


def register() -> None:
    bpy.utils.register_class(SUBDIVKIT_OT_select_rough)


def unregister() -> None:
    bpy.utils.unregister_class(SUBDIVKIT_OT_select_rough)
    manager: Any = bpy.context.window_manager
    if manager is not None:
        manager.pop(STORED, None)
