"""The methods in groups by what they do, for every menu that lists them."""

from collections.abc import Callable
from typing import Any

from ..kernels.schemes.method import Method
from ..kernels.schemes.registry import METHODS
from .properties import props

# Heading and icon, by `Method.menu_group`.
GROUPS = {
    "interpolating": ("Smooth through the Vertices", "SMOOTHCURVE"),
    "approximating": ("Smooth inside the Cage", "MOD_SUBSURF"),
    "parts": ("Round a Machined Part", "MOD_BEVEL"),
    "curves": ("Smooth Curves", "CURVE_DATA"),
    "building": ("Build a Surface", "SURFACE_NSURFACE"),
}


def from_menu_property() -> Any:
    return props.BoolProperty(
        name="From Menu",
        description="Start from the values that menus offer, in place of the scripts' defaults",
        options={"HIDDEN", "SKIP_SAVE"},
    )


def draw_groups(layout: Any, draw_entry: Callable[[Any, Method, str], None]) -> None:
    """Each group under its heading. `draw_entry` gets a layout, a method and an icon."""
    for index, (group, (heading, icon)) in enumerate(GROUPS.items()):
        methods = [method for method in METHODS.values() if method.menu_group == group]
        if not methods:
            continue
        if index:
            layout.separator()
        layout.label(text=heading)
        for method in methods:
            draw_entry(layout, method, icon)
