"""What a .blend file holds of our modifiers. Every later release must be able to read it.

A node group is ours if it has the custom property `MARK`, with these entries:

    format    the `FORMAT` of the release that made or last migrated it
    method    a name from the registry
    sockets   key -> identifier of the input socket. Labels may change; keys may not
    choices   key -> value -> (number, label) of a menu item

A key is a parameter's name, its ``use_`` switch, or one of the constants below.
"""

from collections.abc import Callable
from typing import Any

import bpy

from ...kernels.schemes.method import Method
from ...kernels.schemes.registry import METHODS

MARK = "subdivkit"
# Marks the hidden objects that hold results.
RESULT_MARK = "subdivkit_result"
# A property of node groups that exists only while the extension runs, and reads as `FORMAT`.
READER = "subdivkit_reader"

RENDER_LEVELS = "render_levels"
# The keys of the result objects, by the dependency graph's mode: the result, and a net's curves.
RESULTS = {"VIEWPORT": ("_viewport", "_viewport_extra"), "RENDER": ("_render", "_render_extra")}
# The keys of the panel's messages, by the Warning node's type.
MESSAGES = {"ERROR": "_error", "WARNING": "_warning", "INFO": "_info"}

# Raise it for a new method, and where stored keys, values or nodes change their meaning.
# A new parameter or menu item needs no new format: `groups.upgrade` adds it.
FORMAT = 1
# MIGRATIONS[n] changes a node group of format n, and the modifiers that use it, to format n + 1.
MIGRATIONS: dict[int, Callable[[Any], None]] = {}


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
