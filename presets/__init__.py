"""Named parameter sets: one folder of data files per method. No numpy here: menus load this."""

from .library import (
    is_shipped,
    list_presets,
    load_preset,
    remove_preset,
    save_preset,
    scan,
    user_folder,
)
from .preset import Preset

__all__ = [
    "Preset",
    "is_shipped",
    "list_presets",
    "load_preset",
    "remove_preset",
    "save_preset",
    "scan",
    "user_folder",
]
