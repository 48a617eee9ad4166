"""The command's options, derived from the registry."""

import argparse
import math
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from ... import __version__
from ...kernels.checks.limits import size_limit
from ...kernels.errors import RefineError
from ...kernels.schemes import baking
from ...kernels.schemes.parameters import Parameter
from ...kernels.schemes.registry import METHODS
from ...presets import load_preset
from .outputs import SUFFIXES

_EXIT_CODES = (
    "Exit codes: 0 done, 1 an input failed, 2 wrong usage, 3 Blender is missing, "
    "4 an output exists, 130 or 143 stopped."
)


def parser(program: str) -> argparse.ArgumentParser:
    # Without abbreviations, a flag that a later release adds cannot change what a script means.
    main = argparse.ArgumentParser(
        prog=program,
        description="Refine meshes, curves and points in files. Try: %(prog)s ten_point --help",
        epilog=_EXIT_CODES,
        allow_abbrev=False,
    )
    main.add_argument("--version", action="version", version=f"subdivkit {__version__}")
    commands = main.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def add(name: str, label: str, tooltip: str) -> argparse.ArgumentParser:
        return commands.add_parser(
            name,
            help=_escaped(tooltip),
            description=f"{label}. {tooltip}.",
            usage="%(prog)s INPUT [INPUT ...] -o OUTPUT [options]",
            epilog=_EXIT_CODES,
            allow_abbrev=False,
        )

    for method in METHODS.values():
        command = add(method.name, method.label, method.tooltip)
        _add_file_options(command, method.takes, SUFFIXES)
        _add_parameters(command, method.all_parameters, has_presets=True)
    command = add(baking.NAME, baking.LABEL, baking.TOOLTIP)
    _add_file_options(command, "mesh", [".blend"])
    _add_parameters(command, baking.PARAMETERS, has_presets=False)
    listing = commands.add_parser("presets", help="List the presets", allow_abbrev=False)
    listing.add_argument("method", nargs="?", choices=METHODS, metavar="METHOD")
    return main


def values_of(options: argparse.Namespace) -> dict[str, Any]:
    """The checked parameter values: the preset's, then the flags' over them."""
    if options.command == baking.NAME:
        return {item.name: getattr(options, item.name, item.default) for item in baking.PARAMETERS}
    method = METHODS[options.command]
    names = (item.name for item in method.all_parameters)
    flags = {name: getattr(options, name) for name in names if hasattr(options, name)}
    if "levels" in flags:
        flags["tolerance"] = 0.0
    preset = load_preset(method.name, options.preset).values if options.preset else {}
    settings = method.settings(**{**preset, **flags})
    amount = {"levels": settings.levels, "tolerance": settings.tolerance or 0.0}
    return {**amount, "bounds": settings.bounds, **settings.values}


def idle_flags(options: argparse.Namespace, values: dict[str, Any]) -> Iterator[str]:
    """A message for each flag that Blender would grey out."""
    if getattr(options, "adaptive", False) and not values["tolerance"]:
        yield "--adaptive has no effect without --tolerance."
    for item in METHODS[options.command].parameters if options.command in METHODS else ():
        if item.only_when and hasattr(options, item.name):
            other, wanted = item.only_when
            if values[other] not in wanted:
                yield f"{_flag(item.name)} has no effect while {other} is {values[other]}."


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _add_file_options(command: argparse.ArgumentParser, takes: str, inputs: Iterable[str]) -> None:
    add = command.add_argument_group("Files").add_argument
    add("inputs", nargs="+", type=Path, metavar="INPUT", help=f"Any of {' '.join(inputs)}")
    # The curve methods have a parameter named output, so this one has another name.
    add("-o", "--to", required=True, metavar="OUTPUT", help="A file, or a folder for several")
    add(
        "--format",
        type=str.lower,
        choices=[suffix[1:] for suffix in SUFFIXES],
        metavar="ENDING",
        help="The format of the files in an output folder (default: each input's own)",
    )
    add("--overwrite", action="store_true", help="Replace files that exist")
    add("--report", metavar="FILE", help="Write levels and bounds as JSON; - prints them")
    add(
        "--object",
        action="append",
        default=[],
        dest="objects",
        metavar="NAME",
        help="Refine this object; may be repeated (default: all visible ones that fit)",
    )
    add(
        "--size-limit",
        type=int,
        metavar="N",
        help=f"Refuse results with more faces or points (default: {size_limit()})",
    )
    add("-q", "--quiet", action="store_true", help="Print only warnings and errors")
    command.set_defaults(columns=None, closed=None, separate=None)
    if takes in ("curves", "points"):
        add(
            "--columns",
            type=lambda text: text.split(","),
            metavar="X,Y,Z",
            help="The columns of a point file, by name or by number from 1",
        )
    if takes == "curves":
        add(
            "--closed",
            action=argparse.BooleanOptionalAction,
            help="Join a point file's last point to its first (default: where they are the same)",
        )
        add(
            "--separate",
            action=argparse.BooleanOptionalAction,
            help="Make a curve of each block between a point file's empty lines (default: off)",
        )


def _add_parameters(
    command: argparse.ArgumentParser, parameters: Iterable[Parameter], has_presets: bool
) -> None:
    groups: dict[str, Any] = {"": command.add_argument_group("Parameters")}
    if has_presets:
        groups[""].add_argument(
            "--preset", metavar="NAME", help="A preset's name, or its .csv file"
        )
    amount = groups[""].add_mutually_exclusive_group()
    for item in parameters:
        if item.panel not in groups:
            groups[item.panel] = command.add_argument_group(item.panel)
        group = amount if item.name in ("levels", "tolerance") else groups[item.panel]
        shape: dict[str, Any] = {"type": _converter(item), "metavar": _placeholder(item)}
        if item.kind == "bool":
            shape = {"action": argparse.BooleanOptionalAction}
        elif item.kind == "vector":
            shape |= {"type": float, "nargs": 3}
        group.add_argument(_flag(item.name), default=argparse.SUPPRESS, help=_help(item), **shape)


def _converter(item: Parameter) -> Callable[[str], Any]:
    def convert(text: str) -> Any:
        value: Any = text
        try:
            if item.unit == "angle" and text.endswith("deg"):
                value = math.radians(float(text.removesuffix("deg")))
            elif item.kind in ("int", "float"):
                value = int(text) if item.kind == "int" else float(text)
        except ValueError:
            pass  # The check quotes the text.
        try:
            return item.check(value)
        except RefineError as error:
            hint = " For degrees, write 30deg." if item.unit == "angle" else ""
            raise argparse.ArgumentTypeError(f"{error}{hint}") from None

    return convert


def _placeholder(item: Parameter) -> str:
    if item.kind == "choice":
        return "{" + ",".join(choice.value for choice in item.choices) + "}"
    return item.unit.upper() or {"int": "N", "text": "TEXT"}.get(item.kind, "X")


def _help(item: Parameter) -> str:
    unit = {"angle": ". In radians, or as 30deg", "length": ". In the file's units"}
    default = {True: "on", False: "off"}[item.default] if item.kind == "bool" else item.default
    shown = "" if default in (None, "") else f" (default: {default})"
    return _escaped(f"{item.tooltip}{unit.get(item.unit, '')}{shown}")


def _escaped(text: str) -> str:
    return text.replace("%", "%%")
