"""Finds, saves and removes presets: the shipped ones and the user's own."""

import os
import re
import sys
import warnings
from collections.abc import Mapping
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
    for path in _files(method).values():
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
    files = _files(method)
    if not isinstance(name, str) or name.lower().endswith(".csv"):
        return read(Path(name), METHODS[method])
    if path := files.get(_file_name(name)):
        return read(path, METHODS[method])
    for preset in scan(method)[0]:
        if preset.label.casefold() == name.casefold():
            return preset
    raise RefineError(f"{method} has no preset {name!r}. Choose from {', '.join(files)}.")


def save_preset(
    method: str, label: str, values: Mapping[str, Any], description: str = ""
) -> Preset:
    """Save a preset of the user's, in place of an earlier one of theirs with the same name."""
    name, checked = _file_name(label), complete(_method(method), values)
    if not 0 < len(name) <= 60 or _WINDOWS_DEVICES.fullmatch(name):
        raise RefineError(f"{label!r} cannot name a preset. Use up to 60 letters and digits.")
    path = _files(method).get(name, user_folder() / method / f"{name}.csv")
    preset = Preset(method, path.stem, label.strip(), description, checked, path)
    if is_shipped(preset):
        raise RefineError(f"The preset {label!r} comes with SubdivKit. Choose another name.")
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
    path = _files(method).get(_file_name(name)) or load_preset(method, name).path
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


def _files(method: str) -> dict[str, Path]:
    """Paths by name. The user's file wins, should a later release ship a preset of its name."""
    folders = (root / _method(method).name for root in (_SHIPPED, user_folder()))
    paths = (path for folder in folders for path in sorted(folder.glob("*.[cC][sS][vV]")))
    # macOS and spreadsheets leave such files beside the real ones.
    return {_file_name(path.stem): path for path in paths if not path.name.startswith((".", "~"))}


def _file_name(label: str) -> str:
    return "_".join(re.findall(r"\w+", label.lower()))
