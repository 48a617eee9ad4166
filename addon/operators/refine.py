"""One operator per method of the registry."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ClassVar

import bpy

from ...kernels.errors import RefineError
from ...kernels.schemes.method import Method
from .. import menus, objects, preset_menu, properties
from ..feedback import (
    counted,
    describe,
    draw_message,
    length,
    level_range,
    numba_notice,
    showing_progress,
)
from ..geometry import KINDS
from ..inspection import analysis, folds
from ..properties import props

if TYPE_CHECKING:
    from ..refining import Refined

_SHOWN_WARNINGS = 5
_ANALYSE_TOOLTIP = (
    "Without refining, list the size, memory and any known bound of each level, and find the "
    "points that will not be smooth"
)
ICONS = {"INFO": "INFO", "WARNING": "ERROR", "ERROR": "CANCEL"}


def operator_for(method: Method) -> type:
    annotations = properties.declare(method.all_parameters)
    annotations["keep_original"] = props.BoolProperty(
        name="Keep Original", description="Put the result in a new object"
    )
    if method.takes == "mesh":
        annotations["only_selected"] = props.BoolProperty(
            name="Only Selected",
            description="Refine only the selected faces, with no cracks around them",
            options={"SKIP_SAVE"},
        )
    annotations["analyse"] = props.BoolProperty(
        name="Analyse Only",
        description=_ANALYSE_TOOLTIP,
        options={"SKIP_SAVE"},
    )
    annotations["preset"] = props.StringProperty(
        name="Preset",
        description="The preset, by name or path, that gives the values which are not set",
        options={"HIDDEN", "SKIP_SAVE"},
    )
    annotations["from_menu"] = menus.from_menu_property()
    members = {
        "bl_idname": f"subdivkit.{method.name}",
        "bl_label": method.label,
        "bl_description": method.tooltip,
        "bl_options": {"REGISTER", "UNDO"},
        "method": method,
        "__annotations__": annotations,
    }
    return type(f"SUBDIVKIT_OT_{method.name}", (_Refine, bpy.types.Operator), members)


class _Refine:
    method: ClassVar[Method]
    # The last run's (report type, text) pairs, which the panel repeats.
    messages: ClassVar[list[tuple[str, str]]] = []

    @classmethod
    def description(cls, context: Any, values: Any) -> str:
        return _ANALYSE_TOOLTIP if values.analyse else cls.method.tooltip

    @classmethod
    def poll(cls: Any, context: Any) -> bool:
        kind = KINDS[cls.method.takes]
        if objects.selected(context, kind.object_types):
            return True
        cls.poll_message_set(f"Select {kind.wanted}")
        return False

    def invoke(self: Any, context: Any, event: Any) -> Any:
        result = self.run(context, redraw=True)
        if self.messages[0][0] == "ERROR" and not bpy.app.background:
            # A cancelled operator has no redo panel, so offer the settings beside the error.
            return context.window_manager.invoke_props_dialog(self, confirm_text="Try Again")
        self.report_messages()
        return result

    def execute(self: Any, context: Any) -> Any:
        result = self.run(context)
        self.report_messages()
        return result

    def run(self: Any, context: Any, redraw: bool = False) -> set[str]:
        from ..refining import refine_objects

        chosen = objects.selected(context, KINDS[self.method.takes].object_types)
        if self.method.takes == "mesh" and self.from_menu and _is_partly_selected(context):
            self.only_selected = True
        only_selected = getattr(self, "only_selected", False)
        try:
            values = self.current_values()
            with showing_progress(context, redraw):
                if self.analyse:
                    type(self).messages = analysis.analyse(context, chosen, self.method, values)
                    return {"FINISHED"}
                results = refine_objects(
                    context, chosen, self.method, values, self.keep_original, only_selected
                )
        except RefineError as error:
            hint = "" if error.points is None else " These curves are now selected, for Edit Mode."
            type(self).messages = [("ERROR", f"{error}{hint}")]
            return {"CANCELLED"}
        empty = [f"{item.name} is empty, so it stays." for item in chosen if objects.is_empty(item)]
        type(self).messages = messages_of(results) + [("WARNING", text) for text in empty]
        return {"FINISHED"} if results else {"CANCELLED"}

    def current_values(self: Any) -> dict[str, Any]:
        parameters = self.method.all_parameters
        # Values from the last use count as given, so the menus do not overrule the user.
        unset = [item for item in parameters if not properties.is_given(self.properties, item)]
        if self.preset:
            from ...presets import load_preset

            values = dict(load_preset(self.method.name, self.preset).values)
            if self.properties.is_property_set("levels"):
                values.pop("tolerance", None)
            properties.assign(self.properties, unset, values)
        elif self.from_menu:
            properties.assign(self.properties, unset, self.method.menu_values)
        self.preset, self.from_menu = "", False
        return properties.read(self.properties, parameters)

    def report_messages(self: Any) -> None:
        for kind, text in self.messages:
            self.report({kind}, text)

    def draw(self: Any, context: Any) -> None:
        layout = self.layout
        preset_menu.draw(layout, self.properties)
        layout.use_property_split = True
        layout.use_property_decorate = False
        column = layout.column()
        row = column.row()
        row.active = not self.tolerance
        row.prop(self, "levels")
        column.prop(self, "tolerance")
        own = [item for item in self.method.parameters if item.name not in properties.LEVEL_FIELDS]
        if len(own) < len(self.method.parameters):
            row = column.row()
            row.active = bool(self.tolerance)
            row.prop(self, "adaptive")
        column.separator()
        properties.draw(column, self.properties, own)
        column.separator()
        column.prop(self, "bounds")
        if self.method.takes == "mesh":
            column.prop(self, "only_selected")
        column.prop(self, "keep_original")
        column.prop(self, "analyse")
        properties.draw_panels(layout, self.properties, self.method.parameters)
        if self.analyse and analysis.current(context) is not None:
            analysis.draw_result(layout, context, 280)
            return
        for kind, text in self.messages[: 1 + _SHOWN_WARNINGS]:
            draw_message(layout, text, ICONS[kind], 280)
        if context.object is not None and folds.has_folds(context.object):
            draw_message(
                layout, "To see the folds, use Object > SubdivKit > Select Folds.", "INFO", 280
            )


def _is_partly_selected(context: Any) -> bool:
    import bmesh

    edited = context.objects_in_mode if context.mode == "EDIT_MESH" else ()
    faces = sum(len(bmesh.from_edit_mesh(item.data).faces) for item in edited)
    return bool(0 < sum(item.data.total_face_sel for item in edited) < faces)


def messages_of(results: list[Refined]) -> list[tuple[str, str]]:
    """The status bar shows the last report only, and a warning matters more."""
    summary = [("INFO", _summary(results))] if results else []
    return summary + [("WARNING", text) for text in _warnings(results)]


def _summary(results: list[Refined]) -> str:
    if len(results) == 1:
        return describe(results[0].outcome, results[0].stretch)
    geometries = [result.outcome.geometry for result in results]
    faces = sum(getattr(geometry, "face_count", 0) for geometry in geometries)
    points = sum(len(geometry.positions) for geometry in geometries)
    parts = [
        counted(len(results), "object"),
        counted(faces, "face") if faces else counted(points, "point"),
        level_range(result.outcome for result in results),
    ]
    bounds = [
        float(outcome.bound.max(initial=0)) * stretch
        for _, outcome, stretch in results
        if outcome.bound is not None
    ]
    return ", ".join(parts + ([f"largest bound {length(max(bounds))}"] if bounds else []))


def _warnings(results: list[Refined]) -> list[str]:
    warnings = [
        f"{item.name}: {text}" if len(results) > 1 else text
        for item, outcome, _ in results
        for text in outcome.warnings
    ]
    return warnings + [notice] if (notice := numba_notice()) else warnings
