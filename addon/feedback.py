"""What the user is told while a job runs, and after it."""

from __future__ import annotations

import math
import re
import sys
import textwrap
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import bpy

from ..kernels.runtime import progress
from ..kernels.schemes.tolerance_options import LEVEL_ATTRIBUTE
from .names import PACKAGE
from .properties import as_typed

if TYPE_CHECKING:
    from ..kernels.results import Outcome

_LETTER_WIDTH = 5.7  # Pixels at a resolution scale of 1.
# The papers' constants, which stay in the results and the command's report.
_FOR_SCRIPTS = ("mu", "L", "delta", "rho", "convergence")
# A gap below this share of the first few coordinates is only their rounding.
_ROUNDING, _SAMPLED = 1e-6, 1000
# In the unit that is shown.
_SMALLEST_SHOWN = 1e-3


@contextmanager
def showing_progress(context: Any, redraw: bool = False) -> Iterator[None]:
    """Show the kernels' reports at the cursor and in the status bar; without a window, print.

    A busy Blender paints nothing unless told to `redraw`. That evaluates the scene and rebuilds
    buttons, so it is not for handlers or the redo panel.
    """
    manager, workspace = context.window_manager, None if bpy.app.background else context.workspace
    said: set[str] = set()

    def listen(message: str, fraction: float | None) -> None:
        if workspace is not None:
            if not said:
                manager.progress_begin(0, 1)
            manager.progress_update(fraction or 0)
            workspace.status_text_set(f"SubdivKit: {message}")
        if fraction is None and message not in said:
            print(f"SubdivKit: {message}", file=sys.stderr, flush=True)
            if redraw and workspace is not None:
                # Drawing clears the context's area, which the redo panel needs. This restores it.
                with context.temp_override(area=None, region=None):
                    bpy.ops.wm.redraw_timer(type="DRAW_WIN_SWAP", iterations=1)
        said.add(message)

    try:
        with progress.listening(listen):
            yield
    finally:
        if said and workspace is not None:
            manager.progress_end()
            workspace.status_text_set(None)


def numba_notice() -> str:
    """Why refining is slow, or nothing if it is not. Does not load numba to find out."""
    from importlib.util import find_spec

    jit = sys.modules.get(f"{PACKAGE}.kernels.runtime.jit")
    reason = getattr(jit, "UNAVAILABLE", None) if jit or find_spec("numba") else "not installed"
    if not reason:
        return ""
    return (
        f"numba cannot be loaded ({reason}), so SubdivKit runs very slowly. "
        "Install the zip that was built for this platform and Blender version."
    )


def describe(outcome: Outcome, stretch: float = 1.0) -> str:
    """Size, levels, largest bound in scene units, and those facts that an artist can use."""
    faces = getattr(outcome.geometry, "face_count", 0)
    size = counted(faces, "face") if faces else counted(len(outcome.geometry.positions), "point")
    parts = [size, level_range([outcome])]
    if outcome.bound is not None and len(outcome.bound):
        parts.append(f"largest bound {length(float(outcome.bound.max()) * stretch)}")
    for name, value in outcome.facts.items():
        if name in _FOR_SCRIPTS:
            continue
        if isinstance(value, str) or not name.endswith(("gap", "distance")):
            parts.append(f"{name} {value if isinstance(value, str) else format(value, '.3g')}")
        elif value > _ROUNDING * abs(outcome.geometry.positions[:_SAMPLED]).max(initial=0):
            parts.append(f"{name} {length(value * stretch)}")
    return ", ".join(parts)


def level_range(outcomes: Iterable[Outcome]) -> str:
    """An adaptive result has a level for each face or point."""
    levels = []
    for outcome in outcomes:
        own = outcome.geometry.attributes.get(LEVEL_ATTRIBUTE)
        is_mixed = own is not None and len(own.values)
        levels += [own.values.min(), own.values.max()] if own and is_mixed else [outcome.levels]
    lowest, highest = min(levels), max(levels)
    return f"level {lowest}" if lowest == highest else f"levels {lowest} to {highest}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def length(distance: float) -> str:
    """A distance in the scene's units, rounded up to three digits."""
    if not math.isfinite(distance):
        return "infinite"
    units: Any = getattr(bpy.context.scene, "unit_settings", None)
    name, size = "", 1.0
    unit_length = 1.0 if units is None else as_typed(units.scale_length, 1.0)
    if units is not None and units.system == "METRIC":
        distance *= unit_length
        name, size = (" m", 1.0) if not 0 < distance < 0.1 else (" mm", 1e-3)
        if 0 < distance < 1e-6:
            name, size = " µm", 1e-6
    elif units is not None and units.system == "IMPERIAL":
        name, size = " in", 0.0254 / unit_length
    if distance <= 0:
        return f"0{name}"
    # Without a unit, nothing says how small is negligible.
    shown = max(distance / size, _SMALLEST_SHOWN ** (1 if name == " µm" else 3))
    digits = 2 - math.floor(math.log10(shown))
    text = f"{math.ceil(shown * 10.0**digits - 1e-9) / 10.0**digits:.{max(digits, 0)}f}"
    return (text.rstrip("0").rstrip(".") if digits > 0 else text) + name


def panel_width(context: Any) -> float:
    """The `width` for a message in a panel of the context's region."""
    return float(context.region.width / context.preferences.system.ui_scale - 50)


def draw_message(layout: Any, message: str, icon: str = "INFO", width: float = 300) -> None:
    """A message in as many lines as `width`, in pixels at a resolution scale of 1, needs."""
    column = layout.column(align=True)
    column.alert = icon == "CANCEL"
    column.scale_y = 0.85
    message = re.sub(r"(?<=\d) (?=(m|mm|µm)\b)", "\N{NO-BREAK SPACE}", message)
    lines = textwrap.wrap(message, max(int((width - 40) / _LETTER_WIDTH), 12))
    for index, line in enumerate(lines):
        column.label(text=line, icon="BLANK1" if index else icon, translate=False)
