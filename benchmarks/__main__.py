"""Prints the benchmarks as Markdown tables. Exits with 1 if a target is missed."""

import argparse
import math
import subprocess
import sys
from importlib import import_module
from pathlib import Path

from .measure import Figure, Ratio, Tightness

PARTS = {
    "speed": (
        "opensubdiv",
        "meshes",
        "adaptive",
        "operators",
        "modifiers",
        "curves",
        "nets",
        "scattered",
        "facets",
        "startup",
    ),
    "tightness": ("curves", "meshes", "adaptive", "nets", "scattered"),
}
HEADS = {
    "speed": ("Work", "SubdivKit", "Peer", "Ratio", "Target"),
    "tightness": ("Case", "Level", "True", "Ours", "Ratio", "Median ratio", "Proved", "Paper's"),
}


def cells_of(row: Ratio | Figure | Tightness) -> tuple[list[str], bool]:
    """A row's text, and whether it meets its target."""
    if isinstance(row, Tightness):
        numbers = (f"{row.true:.2e}", f"{row.bound:.2e}", f"{row.bound / row.true:.2f}")
        shares = (
            "" if math.isnan(row.median_ratio) else f"{row.median_ratio:.2f}",
            f"{row.proved_share:.0%}",
        )
        papers = "none" if row.apriori is None else f"{row.apriori:.2e}"
        return [row.case, str(row.level), *numbers, *shares, papers], row.bound >= row.true
    if isinstance(row, Figure):
        target = "" if row.at_most is None else f"at most {row.at_most:g}"
        met = row.at_most is None or row.value <= row.at_most
        return [row.work, f"{_rounded(row.value)} {row.unit}", "", "", target], met
    ours, peer = (f"{_rounded(1000 * seconds)} ms" for seconds in (row.ours, row.peer))
    ratio, target = row.peer / row.ours, "" if row.target is None else f"at least {row.target:g}"
    met = row.target is None or ratio >= row.target
    return [row.work, ours, f"{row.peer_name}: {peer}", _rounded(ratio), target], met


def _rounded(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def print_part(kind: str, part: str, data: Path) -> bool:
    met = True
    for row in getattr(import_module(f".{part}", __package__), kind)(data):
        cells, passed = cells_of(row)
        print("|", " | ".join(cells) + ("" if passed else " **missed**"), "|", flush=True)
        met &= passed
    return met


def main() -> int:
    parser = argparse.ArgumentParser(prog="python tools/bench.py", description=__doc__)
    parser.add_argument("kind", choices=PARTS)
    parser.add_argument("parts", nargs="*", help="some of: " + ", ".join(PARTS["speed"]))
    parser.add_argument("--data", type=Path, required=True, help="the folder with spot.obj")
    parser.add_argument("--here", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    kind, data = arguments.kind, arguments.data.resolve()
    if not (data / "spot.obj").is_file():
        parser.error(f"{data} has no spot.obj. docs/performance.md lists the models.")
    if unknown := set(arguments.parts) - set(PARTS[kind]):
        parser.error(f"{kind} has no part {unknown.pop()}. Choose from {', '.join(PARTS[kind])}.")
    if arguments.here:
        return int(not print_part(kind, arguments.parts[0], data))
    print("|", " | ".join(HEADS[kind]), "|\n" + "|---" * len(HEADS[kind]) + "|", flush=True)
    # A process for each part, so that none inherits another's memory or Blender state.
    command = [sys.executable, "-m", "benchmarks", "--here", "--data", str(data), kind]
    return int(any([subprocess.call([*command, part]) for part in arguments.parts or PARTS[kind]]))


if __name__ == "__main__":
    sys.exit(main())
