"""The SubdivKit tab of the 3D Viewport's sidebar."""

from typing import Any, cast

import bpy

from .feedback import draw_message, numba_notice, panel_width
from .inspection import analysis, cage, folds, heat_map
from .operators import draw_operators


class _Tab:
    bl_space_type: Any = "VIEW_3D"
    bl_region_type: Any = "UI"
    bl_category = "SubdivKit"
    layout: Any


class SUBDIVKIT_PT_refine(_Tab, bpy.types.Panel):
    bl_label = "Refine"

    def draw(self, context: Any) -> None:
        draw_message(self.layout, numba_notice(), "ERROR", panel_width(context))
        draw_operators(self.layout.column(align=True))


class SUBDIVKIT_PT_bounds(_Tab, bpy.types.Panel):
    bl_label = "Bounds"

    def draw(self, context: Any) -> None:
        column = self.layout.column(align=True)
        shown = heat_map.is_shown()
        column.operator("subdivkit.heat_map", text="Heat Map", icon="COLOR", depress=shown)
        column.operator("subdivkit.select_above", icon="RESTRICT_SELECT_OFF")
        folds.draw_button(column)
        cage.draw_switch(self.layout, context)


class SUBDIVKIT_PT_analysis(_Tab, bpy.types.Panel):
    bl_label = "Analysis"

    def draw(self, context: Any) -> None:
        self.layout.menu("SUBDIVKIT_MT_analyse", icon="VIEWZOOM")
        analysis.draw_result(self.layout, context, panel_width(context))
        if len((analysis.current(context) or {}).get("rough_points", ())):
            self.layout.operator("subdivkit.select_rough", icon="RESTRICT_SELECT_OFF")


_CLASSES = (SUBDIVKIT_PT_refine, SUBDIVKIT_PT_bounds, SUBDIVKIT_PT_analysis)
register, unregister = cast(Any, bpy.utils).register_classes_factory(_CLASSES)
