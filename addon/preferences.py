"""The extension's preferences. A script that uses the pip package calls `set_size_limit`."""

from typing import Any

import bpy

from ..kernels.checks import limits
from .feedback import draw_message, numba_notice
from .names import PACKAGE
from .properties import props

_MILLION = 1_000_000


def apply_size_limit() -> None:
    preferences: Any = bpy.context.preferences
    addon = preferences.addons.get(PACKAGE)
    if addon is not None and addon.preferences is not None:
        limits.set_size_limit(addon.preferences.size_limit * _MILLION)


class Preferences(bpy.types.AddonPreferences):
    bl_idname = PACKAGE
    __annotations__ = {
        "size_limit": props.IntProperty(
            name="Size Limit (Millions)",
            description="Refuse results with more faces or points than this, "
            "before they use up the memory",
            default=50,
            min=1,
            max=500,
            update=lambda self, context: apply_size_limit(),
        )
    }

    def draw(self, context: Any) -> None:
        from ..presets import user_folder

        layout: Any = self.layout
        layout.use_property_split = True
        layout.prop(self, "size_limit")
        draw_message(layout, f"Your presets are in {user_folder()}", "PRESET", 600)
        draw_message(layout, numba_notice(), "ERROR", 600)


def register() -> None:
    bpy.utils.register_class(Preferences)
    apply_size_limit()


def unregister() -> None:
    bpy.utils.unregister_class(Preferences)
