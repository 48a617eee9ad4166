"""One preset, and its file: a table with a field and its value in each row."""

import csv
import io
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..kernels.errors import RefineError
from ..kernels.schemes.method import Method
from ..kernels.schemes.parameters import Parameter
from ..kernels.schemes.registry import METHODS
from ..kernels.schemes.tolerance_options import TOLERANCE_OPTIONS
from . import table

FORMAT_VERSION = 1
_VERSION_ROW = re.compile(r'^[^\S\n]*"?version"? *([,;\t|])', re.IGNORECASE | re.MULTILINE)
# What a spreadsheet takes for a formula, a number or a date. An apostrophe keeps it text.
_NO_TEXT = re.compile(r"'*(\s*[-=+@].*|\d[-\d\s.,/:%eE]*)", re.DOTALL)
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True)
class Preset:
    """Named values for the parameters of one method."""

    # The operator's name, such as "ten_point".
    method: str
    # The file's name without its ending.
    name: str
    label: str
    description: str
    # Every parameter of the method; levels, tolerance and bounds only where the file has them.
    values: Mapping[str, Any]
    path: Path

    @property
    def scheme(self) -> Any:
        """The scheme, for `refine_mesh`, `refine_curve` or `refine_net`."""
        return METHODS[self.method].settings(**self.values).scheme


def read(path: Path, method: Method) -> Preset:
    """Read and check a preset file. Errors name the file and the field."""
    fields = _fields(path)
    try:
        _check_version(fields.pop("version", []))
        stated = " ".join(fields.pop("method", [method.name]))
        if stated.lower() != method.name:
            raise RefineError(f"method is {stated!r}, not {method.name!r}. Use it with its method.")
        label, description = (
            _text(name, fields.pop(name, [])) for name in ("label", "description")
        )
        known = {item.name: item for item in method.all_parameters}
        given = {
            name: _value(known[name], cells) if name in known else None
            for name, cells in fields.items()
        }
        values = complete(method, given)
    except RefineError as error:
        raise RefineError(f"{path}: {error}") from None
    return Preset(method.name, path.stem, label or path.stem, description, values, path)


def complete(method: Method, given: Mapping[str, Any]) -> dict[str, Any]:
    """Check values, and fill in the defaults that a preset stands for."""
    settings = method.settings(**given)
    # Like the tolerance itself, how it is spent is no part of a preset that does not mention it.
    unsaid = {item.name for item in TOLERANCE_OPTIONS} - given.keys()
    values = {name: value for name, value in settings.values.items() if name not in unsaid}
    if "levels" in given:
        values["levels"] = settings.levels
    if "levels" in given or "tolerance" in given:
        values["tolerance"] = settings.tolerance or 0.0
    if "bounds" in given:
        values["bounds"] = settings.bounds
    return values


def as_text(preset: Preset) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    about = {name: getattr(preset, name) for name in ("method", "label", "description")}
    for name, value in {"version": FORMAT_VERSION, **about, **preset.values}.items():
        if isinstance(value, bool):
            value = str(value).lower()
        elif isinstance(value, str) and _NO_TEXT.fullmatch(value):
            value = f"'{value}"
        writer.writerow([name, *value] if isinstance(value, tuple) else [name, value])
    return text.getvalue()


def _fields(path: Path) -> dict[str, list[str]]:
    text = table.read_text(path)
    version_row = _VERSION_ROW.search(text)
    if version_row is None:
        raise RefineError(
            f"{path}: version is missing. Start the file with the row 'version,{FORMAT_VERSION}'."
        )
    parameters = {item.name for method in METHODS.values() for item in method.all_parameters}
    known = {"version", "method", "label", "description", *parameters}
    fields: dict[str, list[str]] = {}
    for line, cells in table.rows(text, version_row[1], path):
        name = cells[0].lower()
        if not fields and name not in known:
            continue  # A title or a header.
        if name in fields:
            raise RefineError(f"{path}: {name} is given again in line {line}. Remove one row.")
        fields[name] = cells[1:]
    return fields


def _check_version(cells: list[str]) -> None:
    version = table.number(cells[0]) if len(cells) == 1 else None
    if version is not None and version > FORMAT_VERSION:
        raise RefineError(f"version is {cells[0]}, from a later release. Upgrade SubdivKit.")
    if version != FORMAT_VERSION:
        raise RefineError(f"version is {','.join(cells)!r}. Give {FORMAT_VERSION}.")


def _text(name: str, cells: list[str]) -> str:
    text = ", ".join(cells)
    if "\N{REPLACEMENT CHARACTER}" in text:
        raise RefineError(f"{name} has letters in an unknown encoding. Save the file as UTF-8.")
    return text.removeprefix("'") if _NO_TEXT.fullmatch(text) else text


def _value(parameter: Parameter, cells: list[str]) -> Any:
    """What the cells spell, or their text where they spell nothing: the check then quotes it."""
    if parameter.kind == "text":
        return _text(parameter.name, cells)
    if not cells:
        return None
    numbers = [table.number(cell) for cell in cells]
    if parameter.kind == "vector" and None not in numbers:
        return tuple(numbers)
    text = ",".join(cells)
    if parameter.kind == "bool":
        return _TRUTH.get(text.lower(), text)
    if parameter.kind == "choice" or len(cells) > 1 or numbers[0] is None:
        return text
    return int(numbers[0]) if parameter.kind == "int" and numbers[0].is_integer() else numbers[0]
