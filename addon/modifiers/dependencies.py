"""The other objects whose geometry a modifier reads."""

from collections.abc import Iterable, Iterator
from typing import Any

import bpy

from . import stored
from .inputs import socket_value

_POINTERS = {
    "ARRAY": ("start_cap", "end_cap"),
    "BOOLEAN": ("object", "collection"),
    "DATA_TRANSFER": ("object",),
    "MESH_DEFORM": ("object",),
    "SHRINKWRAP": ("target", "auxiliary_target"),
    "SURFACE_DEFORM": ("target",),
    "VERTEX_WEIGHT_PROXIMITY": ("target",),
}
_SOCKET_TYPES = ("NodeSocketObject", "NodeSocketCollection")
_READING_NODES = ("GeometryNodeObjectInfo", "GeometryNodeCollectionInfo", "GeometryNodeGroup")


def read_by(owner: Any, places: Iterable[int]) -> list[Any]:
    """The objects that the modifiers of an original object at `places` read."""
    found: list[Any] = []
    for index in places:
        for target in _targets(owner.modifiers[index]):
            if isinstance(target, bpy.types.Collection):
                found += target.all_objects
            elif isinstance(target, bpy.types.Object):
                found.append(target)
    return [item for item in dict.fromkeys(found) if item != owner]


def _targets(modifier: Any) -> Iterator[Any]:
    for name in _POINTERS.get(modifier.type, ()):
        yield getattr(modifier, name)
    if modifier.type == "NODES" and modifier.node_group and not stored.is_ours(modifier):
        for item in modifier.node_group.interface.items_tree:
            if getattr(item, "socket_type", "") in _SOCKET_TYPES and item.in_out == "INPUT":
                yield socket_value(modifier, item.identifier)
        yield from _targets_in(modifier.node_group, set())


def _targets_in(tree: Any, seen: set[Any]) -> Iterator[Any]:
    seen.add(tree)
    for node in tree.nodes:
        if node.bl_idname in _READING_NODES:
            yield from (
                item.default_value for item in node.inputs if item.bl_idname in _SOCKET_TYPES
            )
            if (inner := getattr(node, "node_tree", None)) is not None and inner not in seen:
                yield from _targets_in(inner, seen)
        elif node.bl_idname == "GeometryNodeInputObject":
            yield node.object
        elif node.bl_idname == "GeometryNodeInputCollection":
            yield node.collection
