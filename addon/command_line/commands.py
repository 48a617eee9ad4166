"""Runs a command: checks all that it can first, then takes the inputs one by one."""

import argparse
import io
import json
import signal
import sys
import threading
import time
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from enum import IntEnum
from pathlib import Path
from typing import Any, Literal

from ... import __version__, presets
from ...kernels.checks.limits import set_size_limit, size_limit
from ...kernels.errors import RefineError
from ...kernels.runtime import progress
from ...kernels.schemes.registry import METHODS
from .chatter import collecting_complaints
from .options import idle_flags, parser, values_of
from .outputs import Job, Writer, plan

REPORT_VERSION = 1
_PATIENCE_SECONDS = 3


class Exit(IntEnum):
    DONE = 0
    FAILED = 1
    USAGE = 2
    NO_BLENDER = 3
    EXISTS = 4


@dataclass
class _Entry:
    """What the report says of one input."""

    input: str
    output: str
    status: Literal["done", "failed", "stopped"]
    error: str | None = None
    seconds: float = 0.0
    warnings: list[str] = field(default_factory=list)
    objects: list[dict[str, Any]] = field(default_factory=list)


class _Stopped(BaseException):
    """Ctrl+C, or a farm ending the job. Its argument is the signal's number."""


def execute(arguments: Sequence[str], program: str) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and stream.errors != "backslashreplace":
            # A console's code page may lack the letters of a name.
            stream.reconfigure(errors="backslashreplace")
    try:
        options = parser(program).parse_args(arguments or ["--help"])
    except SystemExit as stop:
        return int(stop.code or 0)
    if options.command == "presets":
        return int(_list_presets(options.method))
    limit = size_limit()
    try:
        return int(_refine(options))
    except RefineError as error:
        _say(f"error: {error}")
        return int(Exit.USAGE)
    finally:
        set_size_limit(limit)


def _list_presets(chosen: str | None) -> Exit:
    code = Exit.DONE
    for method in [chosen] if chosen else METHODS:
        found, problems = presets.scan(method)
        print(method)
        for preset in found:
            own = "" if presets.is_shipped(preset) else " (yours)"
            print(f"  {preset.name:<22} {preset.description or preset.label}{own}")
        for problem in problems:
            _say(f"error: {problem}")
            code = Exit.FAILED
    print(f"Your presets go in {presets.user_folder()}, in a folder per method.")
    return code


def _refine(options: argparse.Namespace) -> int:
    values = values_of(options)
    for message in idle_flags(options, values):
        _say(f"warning: {message}")
    if options.size_limit is not None:
        set_size_limit(options.size_limit)
    report_path = None if options.report in (None, "-") else Path(options.report)
    jobs = plan(options.inputs, options.to, options.format, report_path)
    targets = [job.output for job in jobs] + ([report_path] if report_path else [])
    if not options.overwrite and (existing := [str(path) for path in targets if path.exists()]):
        _say(f"error: Nothing was done. Give --overwrite to replace {', '.join(existing)}.")
        return Exit.EXISTS
    try:
        with collecting_complaints([]):
            import bpy
    except ImportError as error:
        _say(
            f"error: Reading and writing files needs Blender, which cannot be loaded ({error}). "
            "With Python 3.11 or 3.13, run `python -m pip install bpy`. Or install the SubdivKit "
            "extension in Blender, and run `blender --command subdivkit ...`."
        )
        return Exit.NO_BLENDER

    writer = Writer(options.overwrite)
    entries = [_Entry(str(job.input), str(job.output), "stopped") for job in jobs]
    code: int = Exit.DONE
    try:
        with _stoppable():
            for index, job in enumerate(jobs):
                if not options.quiet:
                    _say(f"[{index + 1}/{len(jobs)}] {job.input} -> {job.output}")
                entries[index] = _attempt(job, options, values, writer)
                code = Exit.FAILED if entries[index].error else code
    except _Stopped as stop:
        _say("Stopped. The outputs that exist are whole.")
        code = 128 + stop.args[0]
    report = {"version": REPORT_VERSION, "subdivkit": __version__}
    report |= {"blender": bpy.app.version_string, "method": options.command, "parameters": values}
    text = json.dumps({**report, "files": list(map(asdict, entries))}, indent=2, allow_nan=False)
    if options.report == "-":
        print(text, flush=True)
    elif report_path is not None:
        try:
            with writer.whole(report_path) as partial:
                partial.write_text(f"{text}\n", encoding="utf-8")
        except (OSError, RefineError) as error:
            _say(f"error: The report cannot be written: {error}")
            return code or Exit.FAILED
    return code


def _attempt(
    job: Job, options: argparse.Namespace, values: dict[str, Any], writer: Writer
) -> _Entry:
    """Refine one file, and print how it went. No error gets out."""
    from .refine_file import refine_file

    entry, start = _Entry(str(job.input), str(job.output), "done"), time.perf_counter()
    try:
        with (
            progress.listening(_progress_printer(options.quiet)),
            collecting_complaints(entry.warnings),
        ):
            entry.objects = refine_file(job, options, values, writer, entry.warnings)
    except Exception as error:
        if not isinstance(error, RefineError | OSError | MemoryError):
            traceback.print_exc()
        entry.status, entry.error = "failed", str(error) or type(error).__name__
    entry.seconds = round(time.perf_counter() - start, 3)

    for item in entry.objects:
        if not options.quiet:
            _say(f"  {item['name']}: {_summary(item)}")
        for warning in item["warnings"]:
            _say(f"warning: {job.input}: {item['name']}: {warning}")
    for warning in entry.warnings:
        _say(f"warning: {job.input}: {warning}")
    if entry.error:
        place = "" if entry.error.startswith(entry.input) else f"{job.input}: "
        _say(f"error: {place}{entry.error}")
    return entry


def _progress_printer(quiet: bool) -> progress.Listener:
    """Prints each step once: at once where its length is unknown, else only in a long job."""
    said: set[str] = set()
    start = time.perf_counter()

    def show(message: str, fraction: float | None) -> None:
        due = fraction is None or time.perf_counter() - start > _PATIENCE_SECONDS
        if due and not quiet and message not in said:
            said.add(message)
            _say(f"  {message}")

    return show


def _summary(item: dict[str, Any]) -> str:
    size = f"{item['faces']:,} faces" if item["faces"] else f"{item['points']:,} points"
    bound = "no bound" if item["bound"] is None else f"largest bound {item['bound']:g}"
    return f"{size}, level {item['levels']}, {bound}"


@contextmanager
def _stoppable() -> Iterator[None]:
    """Turn signals into an exception, so that partial files are removed on the way out."""

    def stop(number: int, _: object) -> None:
        raise _Stopped(number)

    on_main_thread = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if on_main_thread else ()
    previous = {number: signal.signal(number, stop) for number in numbers}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)


def _say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
