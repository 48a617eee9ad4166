"""SubdivKit inside Blender. Importing needs no bpy; registering loads neither numpy nor numba."""

import atexit
import sys
from importlib import import_module
from types import ModuleType
from typing import Any

from ..kernels.runtime import cache
from .names import IS_EXTENSION, PACKAGE

# Each has register() and unregister().
_PARTS = (
    "preferences",
    "preset_menu",
    "operators",
    "baking",
    "modifiers",
    "inspection",
    "sidebar",
    "command_line",
)
_registered: list[ModuleType] = []


def register() -> None:
    """Add the operators, modifiers, panels and command. Does nothing if they are there."""
    if _registered:
        return
    import bpy

    if not bpy.app.binary_path:
        # As a module, Blender 4.5 hangs or crashes at exit while any class is still registered.
        atexit.register(unregister)
    if IS_EXTENSION:
        cache.set_root(bpy.utils.extension_path_user(PACKAGE, path="kernels"))
    try:
        for name in _PARTS:
            part = import_module(f".{name}", __name__)
            part.register()
            _registered.append(part)
    except BaseException:
        unregister()
        raise


def unregister() -> None:
    """Remove all that `register` added."""
    atexit.unregister(unregister)
    while _registered:
        _registered.pop().unregister()
    if threads := sys.modules.get(f"{PACKAGE}.kernels.runtime.threads"):
        threads.stop()


def __getattr__(name: str) -> Any:
    if name == "set_modifier":
        return import_module(".modifiers", __name__).set_modifier
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
