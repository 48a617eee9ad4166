"""Write docs/parameters.md from the descriptions in kernels/schemes."""

import math
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from subdivkit.kernels.schemes import baking
from subdivkit.kernels.schemes.parameters import Parameter
from subdivkit.kernels.schemes.registry import METHODS

PAGE = Path(__file__).parents[1] / "docs" / "parameters.md"
HEAD = """# Parameters

`python tools/reference.py` writes this page from the tooltips. Operators, modifiers and presets use
the names in `code`; the command line writes `-` for `_`. Menus start from the values in brackets.
Each choice has a tooltip of its own.
"""
OWNERS = {method.label: method.all_parameters for method in METHODS.values()}
OWNERS[baking.LABEL] = baking.PARAMETERS
FAMILIES = {
    "Every method": [method.label for method in METHODS.values()],
    "Meshes": [method.label for method in METHODS.values() if method.takes == "mesh"],
    "Curves": [method.label for method in METHODS.values() if method.takes == "curves"],
}

# One parameter, as each of the methods that have it describes it.
Uses = dict[str, Parameter]


def page() -> str:
    """Each parameter stands once: with the family most of whose methods have it, or its first."""
    described: dict[tuple[str, str], Uses] = defaultdict(dict)
    for owner, parameters in OWNERS.items():
        for item in parameters:
            described[item.name, item.tooltip][owner] = item
    rows: dict[str, list[str]] = {heading: [] for heading in (*FAMILIES, *OWNERS)}
    for uses in described.values():
        heading = next((name for name in FAMILIES if _fills(name, uses)), next(iter(uses)))
        rows[heading].append(_row(uses, FAMILIES.get(heading, [heading])))
    table = "| Setting | Default | Meaning |\n|---|---|---|\n"
    return HEAD + "".join(
        f"\n## {name}\n\n{table}{''.join(own)}" for name, own in rows.items() if own
    )


def _fills(family: str, uses: Uses) -> bool:
    members = set(FAMILIES[family])
    return set(uses) - {baking.LABEL} <= members and len(members & set(uses)) > len(members) / 2


def _row(uses: Uses, expected: Sequence[str]) -> str:
    item = next(iter(uses.values()))
    starts = defaultdict(list)
    for owner, own in uses.items():
        menus = "" if own.from_menus is None else f" ({_shown(own, own.from_menus)})"
        starts[_shown(own, own.default) + menus].append(owner)
    usual, *others = sorted(starts, key=lambda start: -len(starts[start]))
    default = "; ".join([usual, *(f"{', '.join(starts[start])}: {start}" for start in others)])
    meaning = [item.tooltip]
    if item.choices:
        meaning[0] += ": " + ", ".join(f"`{choice.value}`" for choice in item.choices)
    if missing := [owner for owner in expected if owner not in uses]:
        meaning.append(f"*Not in {', '.join(missing)}*")
    if further := [owner for owner in uses if owner not in expected]:
        meaning.append(f"*Also in {', '.join(further)}*")
    return f"| {item.label}, `{item.name}` | {default} | {'. '.join(meaning)} |\n"


def _shown(item: Parameter, value: Any) -> str:
    if value is None or isinstance(value, bool):
        return "On" if value else "Off"
    if isinstance(value, str):
        return f"`{value}`" if value else "None"
    return f"{math.degrees(value):g}°" if item.unit == "angle" else f"{value:g}"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
    print(f"Saved {PAGE}")
