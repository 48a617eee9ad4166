"""What a .blend file holds of our modifiers. Every later release must be able to read it.

A node group is ours if it has the custom property `MARK`, with these entries:

    format    the `FORMAT` of the release that made or last migrated it
    method    a name from the registry
    sockets   key -> identifier of the input socket. Labels may change; keys may not
    choices   key -> value -> (number, label) of a menu item

A key is a parameter's name, its ``use_`` switch, or one of the constants below.
"""

from collections.abc import Callable
from enum import IntEnum
from typing import Any, NamedTuple

import bpy

from ...kernels.schemes.method import Method
from ...kernels.schemes.registry import METHODS

MARK = "subdivkit"
# Marks the hidden objects that hold results.
RESULT_MARK = "subdivkit_result"
# A property of node groups that exists only while the extension runs, and reads as `FORMAT`.
READER = "subdivkit_reader"

# Inputs that modifiers have beside their method's parameters.
RENDER_LEVELS, OPTIMAL_DISPLAY = OWN_INPUTS = "render_levels", "optimal_display"
# The keys of the result objects, by the dependency graph's mode: the result, and beside it a
# net's curves or a mesh's refined rest shape.
RESULTS = {"VIEWPORT": ("_viewport", "_viewport_extra"), "RENDER": ("_render", "_render_extra")}
# The keys of what those results were made from: see `Stamp`.
STAMP_TYPES = {
    **{"scale": "FLOAT", "witness": "STRING"},
    **dict.fromkeys(("made_from", "rest", "own", "trust"), "INT"),
}
STAMPS = {
    mode: tuple(f"{key}_{part}" for part in STAMP_TYPES) for mode, (key, _) in RESULTS.items()
}
# The key of the number that stands for the settings: see `applying`.
ORDER = "_order"
# The keys of the panel's messages, by the Warning node's type.
MESSAGES = {"ERROR": "_error", "WARNING": "_warning", "INFO": "_info"}

# Raise it for a new method, and where stored keys, values or nodes change their meaning.
# A new parameter or menu item needs no new format: `groups.upgrade` adds it.
FORMAT = 2
# MIGRATIONS[n] changes a node group of format n, and the modifiers that use it, to format n + 1.
# `groups.upgrade` then adds inputs and makes the nodes anew, which is all that format 2 needs.
MIGRATIONS: dict[int, Callable[[Any], None]] = {1: lambda tree: None}


class Trust(IntEnum):
    """For which other input a result is handed out as well."""

    NONE = 0
    # For any but the object's own data, which is what Apply feeds in. Not while frozen.
    IN_STACK = 1
    ANY = 2


class Stamp(NamedTuple):
    """What a result was made from, in the order of `STAMPS`. The default matches no input."""

    # How to take fingerprints: see `fingerprint`.
    scale: float = 1.0
    witness: str = ""
    # Those of the input, of its rest shape and of the object's own data.
    made_from: int = 0
    rest: int = 0
    own: int = 0
    trust: int = Trust.NONE


def marked(items: Any, mark: str) -> list[Any]:
    return [item for item in items if mark in item]


def node_groups() -> list[Any]:
    """All of ours. Blender hides its data from an extension that is being enabled."""
    return marked(getattr(bpy.data, "node_groups", ()), MARK)


def is_ours(modifier: Any) -> bool:
    return modifier.type == "NODES" and (tree := modifier.node_group) is not None and MARK in tree


def method_of(tree: Any) -> Method | None:
    """None for a node group from a later release, which is left as it is."""
    record = tree[MARK]
    return METHODS.get(record["method"]) if record["format"] <= FORMAT else None


def is_live(modifier: Any) -> bool:
    """Whether the modifier is ours, and this release can run it."""
    return is_ours(modifier) and method_of(modifier.node_group.original) is not None


def migrate(tree: Any) -> bool:
    """Bring a node group to `FORMAT`. Returns whether it was older."""
    versions = range(tree[MARK]["format"], FORMAT)
    for version in versions:
        MIGRATIONS[version](tree)
        tree[MARK]["format"] = version + 1
    return bool(versions)
