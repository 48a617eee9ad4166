"""The Analyse action: what refining would cost and promise, before it is done."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import bpy

from ...kernels.errors import RefineError
from ...kernels.method import Method
from ...kernels.registry import METHODS
from .. import objects, properties
from ..feedback import counted, draw_message, length, showing_progress
from ..geometry import KINDS
from ..properties import props
from .heat_map import OBJECT_TYPES
from .threshold import show_selection

if TYPE_CHECKING:
    from ...kernels.results import Analysis

# The window manager's custom property that holds the last analysis, for panels and scripts.
STORED = "subdivkit_analysis"
_NAMED_POINTS = 6

_GROUPS = {
    name: type(
        f"SUBDIVKIT_PG_{name}",
        (bpy.types.PropertyGroup,),
        {"__annotations__": properties.declare(method.parameters)},
    )
    for name, method in METHODS.items()
}


class SUBDIVKIT_OT_analyse(bpy.types.Operator):
    bl_idname = "subdivkit.analyse"
    bl_label = "Analyse"
    bl_description = (
        "Before refining, list the size, memory and a-priori bound of each level, and find the "
        "points that will not be smooth"
    )
    bl_options = {"REGISTER", "UNDO"}
    __annotations__ = {
        "scheme": props.EnumProperty(
            name="Scheme",
            items=[(name.upper(), item.label, item.tooltip) for name, item in METHODS.items()],
            options={"SKIP_SAVE"},
        ),
        "select": props.BoolProperty(
            name="Select Rough Points",
            description="Select the points at which the result will not be smooth",
            options={"SKIP_SAVE"},
        ),
        "show": props.BoolProperty(options={"HIDDEN", "SKIP_SAVE"}),
        **{name: props.PointerProperty(type=group) for name, group in _GROUPS.items()},
    }

    @classmethod
    def poll(cls, context: Any) -> bool:
        if objects.selected(context, OBJECT_TYPES):
            return True
        cls.poll_message_set("Select a mesh, a curve or a point cloud")
        return False

    def invoke(self: Any, context: Any, event: Any) -> Any:
        self.show = True
        return self.execute(context)

    def execute(self: Any, context: Any) -> Any:
        if not self.properties.is_property_set("scheme"):
            self.scheme = _likely_method(objects.selected(context, OBJECT_TYPES)[0]).name.upper()
        method = METHODS[self.scheme.lower()]
        chosen = objects.selected(context, KINDS[method.takes].object_types)
        context.window_manager.pop(STORED, None)
        try:
            values = properties.read(getattr(self, method.name), method.parameters)
            with objects.object_mode(context), showing_progress(context):
                selected = _analyse(context, chosen, method, values, self.select)
        except RefineError as error:
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        if selected is not None and self.show:
            show_selection(context, [selected])
        stored = context.window_manager[STORED]
        if not self.show:
            for row in _table(stored):
                self.report({"INFO"}, "".join(f"{cell:>16}" for cell in row))
        for icon, text in _findings(stored):
            self.report({"WARNING" if icon == "ERROR" else "INFO"}, text)
        for area in getattr(context.screen, "areas", ()):
            area.tag_redraw()
        return {"FINISHED"}

    def draw(self: Any, context: Any) -> None:
        layout, method = self.layout, METHODS[self.scheme.lower()]
        layout.use_property_split = True
        layout.use_property_decorate = False
        column = layout.column()
        column.prop(self, "scheme")
        properties.draw(column, getattr(self, method.name), method.parameters)
        column.prop(self, "select")
        properties.draw_panels(layout, getattr(self, method.name), method.parameters)
        draw_result(layout, context, 280)


def draw_result(layout: Any, context: Any, width: float) -> None:
    stored = context.window_manager.get(STORED)
    if stored is None:
        return
    box = layout.box()
    draw_message(box, f"{stored['object']}: {METHODS[stored['method']].label}", "VIEWZOOM", width)
    table = box.row()
    for cells in zip(*_table(stored), strict=True):
        column = table.column(align=True)
        column.scale_y = 0.85
        column.ui_units_x = 0.28 * max(map(len, cells)) + 0.3
        for cell in cells:
            row = column.row()
            row.alignment = "RIGHT"
            row.label(text=cell)
    for icon, text in _findings(stored):
        draw_message(layout, text, icon, width)


def _likely_method(item: Any) -> Method:
    takes = {"MESH": "mesh", "POINTCLOUD": "points"}.get(item.type, "curves")
    if takes == "mesh" and not item.data.polygons:
        takes = "curves" if item.data.edges else "points"
    return next(method for method in METHODS.values() if method.takes == takes)


def _analyse(
    context: Any, chosen: list[Any], method: Method, values: dict[str, Any], select: bool
) -> Any:
    """Store the analysis. Returns the object whose rough points it selected, if any."""
    import numpy as np

    from ..refining import analyse_objects
    from .selection import cage_points, select_points

    analysis, inputs, stretch = analyse_objects(context, chosen, method, values)
    name = inputs[0].name if len(inputs) == 1 else counted(len(inputs), "object")
    context.window_manager[STORED] = {"object": name, **_plain(analysis, method, stretch)}
    if not select or len(inputs) > 1 or objects.is_read_only(inputs[0]):
        return None
    data = inputs[0].data
    select_points(data, np.isin(np.arange(len(cage_points(data))), analysis.rough_points))
    return inputs[0]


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
    rows: list[tuple[str, ...]] = [("Level", noun, "Memory", "A Priori")]
    for cost in stored["levels"]:
        bound = length(cost["apriori_bound"]) if "apriori_bound" in cost else ""
        rows.append((str(cost["level"]), f"{cost['size']:,.0f}", _memory(cost["bytes"]), bound))
    return rows if any(row[3] for row in rows[1:]) else [row[:3] for row in rows]


def _findings(stored: Any) -> list[tuple[str, str]]:
    """Sentences, each after its icon."""
    findings = [("CHECKMARK" if stored["in_proved_range"] else "ERROR", stored["verdict"])]
    if not any("apriori_bound" in cost for cost in stored["levels"]):
        findings.append(("INFO", "No a-priori bound applies. Refining measures the bound."))
    if rough := len(stored["rough_points"]):
        named = ", ".join(map(str, stored["rough_points"][:_NAMED_POINTS]))
        more = " and more" if rough > _NAMED_POINTS else ""
        findings.append(("ERROR", f"Not smooth at {counted(rough, 'point')}: {named}{more}."))
    else:
        findings.append(("CHECKMARK", "No point is rough for lack of a smooth rule."))
    return findings + [("ERROR", text) for text in stored["warnings"]]


def _memory(size: float) -> str:
    for unit in ("kB", "MB", "GB", "TB"):
        size /= 1000
        if size < 999.5 or unit == "TB":
            break
    return f"{size:.{1 if size < 10 else 0}f} {unit}"


def register() -> None:
    for item in (*_GROUPS.values(), SUBDIVKIT_OT_analyse):
        bpy.utils.register_class(item)


def unregister() -> None:
    for item in (SUBDIVKIT_OT_analyse, *_GROUPS.values()):
        bpy.utils.unregister_class(item)
    manager: Any = bpy.context.window_manager
    if manager is not None:
        manager.pop(STORED, None)
