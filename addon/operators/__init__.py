"""The refining operators and their menu."""

from typing import Any

import bpy

from ...kernels.schemes.method import Method
from ...kernels.schemes.registry import METHODS
from .. import menus
from ..inspection import folds
from .refine import operator_for

# The Object menu, and its counterparts in Edit Mode: operator search finds only what menus hold.
_HOST_MENUS = (
    "VIEW3D_MT_object",
    "VIEW3D_MT_edit_mesh",
    "VIEW3D_MT_edit_curve",
    "VIEW3D_MT_edit_curves",
    "VIEW3D_MT_edit_pointcloud",
)


def draw_operators(layout: Any, analyse: bool = False) -> None:
    def draw_entry(layout: Any, method: Method, icon: str) -> None:
        entry = layout.operator(f"subdivkit.{method.name}", icon=icon)
        entry.analyse, entry.from_menu = analyse, True

    menus.draw_groups(layout, draw_entry)
    if not analyse:
        layout.separator()
        layout.operator("subdivkit.bake_subsurf", icon="MOD_SUBSURF").from_menu = True


class SUBDIVKIT_MT_refine(bpy.types.Menu):
    bl_label = "SubdivKit"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        layout.operator_context = "INVOKE_DEFAULT"
        draw_operators(layout)
        layout.separator()
        layout.menu(SUBDIVKIT_MT_analyse.__name__, icon="VIEWZOOM")
        layout.operator("subdivkit.heat_map", icon="COLOR")
        layout.operator("subdivkit.select_above", icon="RESTRICT_SELECT_OFF")
        folds.draw_button(layout)


class SUBDIVKIT_MT_analyse(bpy.types.Menu):
    bl_label = "Analyse"
    bl_description = "See what a scheme would cost and promise, without refining"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        layout.operator_context = "INVOKE_DEFAULT"
        draw_operators(layout, analyse=True)


def _draw_entry(menu: Any, context: Any) -> None:
    menu.layout.separator()
    menu.layout.menu(SUBDIVKIT_MT_refine.__name__)


_CLASSES: tuple[Any, ...] = (
    *map(operator_for, METHODS.values()),
    SUBDIVKIT_MT_refine,
    SUBDIVKIT_MT_analyse,
)


def register() -> None:
    for item in _CLASSES:
        bpy.utils.register_class(item)
    for name in _HOST_MENUS:
        getattr(bpy.types, name).append(_draw_entry)


def unregister() -> None:
    for name in _HOST_MENUS:
        getattr(bpy.types, name).remove(_draw_entry)
    for item in reversed(_CLASSES):
        bpy.utils.unregister_class(item)
