"""Finds, saves and removes presets: the shipped ones and the user's own."""

import os
import re
import sys
import unicodedata
import warnings
from collections.abc import Mapping
from itertools import chain, count
from pathlib import Path
from typing import Any

from ..kernels.errors import RefineError
from ..kernels.schemes.method import Method
from ..kernels.schemes.registry import METHODS
from .preset import Preset, as_text, complete, read

_SHIPPED = Path(__file__).parent
_WINDOWS_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d")


def user_folder() -> Path:
    """Where the user's presets are. It is outside Blender's folders, which change by version."""
    if chosen := os.environ.get("SUBDIVKIT_PRESETS"):
        return Path(chosen)
    if sys.platform == "win32":
        base = os.environ.get("APPDATA") or "~/AppData/Roaming"
    elif sys.platform == "darwin":
        base = "~/Library/Application Support"
    else:
        base = os.environ.get("XDG_CONFIG_HOME") or "~/.config"
    return Path(os.path.expanduser(base), "subdivkit", "presets")


def is_shipped(preset: Preset) -> bool:
    return preset.path.parent.parent == _SHIPPED


def scan(method: str) -> tuple[list[Preset], list[str]]:
    """A method's presets, shipped ones first, and a message for each broken file."""
    presets, problems = [], []
    for path in _files(method):
        try:
            presets.append(read(path, METHODS[method]))
        except RefineError as error:
            problems.append(str(error))
    return presets, problems


def list_presets(method: str | None = None) -> list[Preset]:
    """The presets of one method, such as "ten_point", or of all. A broken file gives a warning."""
    found = []
    for name in METHODS if method is None else [method]:
        presets, problems = scan(name)
        found += presets
        for problem in problems:
            warnings.warn(problem, stacklevel=2)
    return found


def load_preset(method: str, name: str | os.PathLike[str]) -> Preset:
    """A preset of `method`, by its name, its label, or the path of a .csv file."""
    if not isinstance(name, str) or name.lower().endswith(".csv"):
        return read(Path(name), _method(method))
    return read(_find(method, name), METHODS[method])


def save_preset(
    method: str, label: str, values: Mapping[str, Any], description: str = ""
) -> Preset:
    """Save a preset of the user's, in place of an earlier one of theirs with the same label."""
    checked, label = complete(_method(method), values), label.strip()
    path = _place_for(method, label)
    preset = Preset(method, path.stem, label, description, checked, path)
    partial = path.with_suffix(f".{os.getpid()}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            # The byte-order mark tells spreadsheets the encoding.
            partial.write_text(as_text(preset), encoding="utf-8-sig")
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise RefineError(
            f"{path} cannot be written: {error.strerror}. "
            "Set SUBDIVKIT_PRESETS to a folder that you can write to."
        ) from None
    return preset


def remove_preset(method: str, name: str) -> None:
    """Delete one of the user's presets, broken or not."""
    path = Path(name) if name.lower().endswith(".csv") else _find(method, name)
    if path.parent != user_folder() / method:
        raise RefineError(f"The preset {name!r} is not one that you saved, so it stays.")
    try:
        path.unlink()
    except OSError as error:
        raise RefineError(f"{path} cannot be removed: {error.strerror}.") from None


def _method(name: str) -> Method:
    if name not in METHODS:
        raise RefineError(f"There is no method {name!r}. Choose from {', '.join(METHODS)}.")
    return METHODS[name]


def _files(method: str) -> list[Path]:
    """The user's file wins, should a later release ship a preset of its name."""
    shipped, own = (
        # macOS and spreadsheets leave such files beside the real ones.
        sorted(path for path in folder.glob("*.[cC][sS][vV]") if path.name[0] not in ".~")
        for folder in (_SHIPPED / _method(method).name, user_folder() / method)
    )
    taken = {_file_name(path.stem) for path in own}
    return [path for path in shipped if path.stem not in taken] + own


def _find(method: str, name: str) -> Path:
    """The file with just that name; else with that label; else with those words in its name."""
    files = _files(method)
    found = [path for path in files if path.stem == name]
    found = found or [preset.path for preset in _labelled(method, name)]
    found = found or [path for path in files if _file_name(path.stem) == _file_name(name)]
    if not found:
        names = ", ".join(path.stem for path in files)
        raise RefineError(f"{method} has no preset {name!r}. Choose from {names}.")
    return found[-1]


def _labelled(method: str, label: str) -> list[Preset]:
    return [preset for preset in scan(method)[0] if _folded(preset.label) == _folded(label)]


def _place_for(method: str, label: str) -> Path:
    """The file of the user's preset with this label, or one whose name is new in any case."""
    name, files = _file_name(label), _files(method)
    if not 0 < len(name) <= 60 or _WINDOWS_DEVICES.fullmatch(name):
        raise RefineError(f"{label!r} cannot name a preset. Use up to 60 letters and digits.")
    same = [preset.path for preset in _labelled(method, label)]
    if own := [path for path in same if path.parent.parent != _SHIPPED]:
        return own[-1]
    if same or _SHIPPED / method / f"{_folded(label).replace(' ', '_')}.csv" in files:
        raise RefineError(f"The preset {label!r} comes with SubdivKit. Choose another name.")
    if any(path.stem == label for path in files):
        raise RefineError(f"{label!r} is the file name of another preset. Choose another name.")
    taken = {_file_name(path.stem) for path in files}
    names = chain([name], (f"{name}_{number}" for number in count(2)))
    return user_folder() / method / f"{next(item for item in names if item not in taken)}.csv"


def _folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).casefold().split())


def _file_name(label: str) -> str:
    # Some disks store an accent apart from its letter.
    return "_".join(re.findall(r"\w+", unicodedata.normalize("NFC", label).lower()))
