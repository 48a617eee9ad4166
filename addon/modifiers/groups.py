"""A method's node group and its inputs, which are the modifier's panel."""

import math
from collections.abc import Iterator
from typing import Any

import bpy

from ...kernels.schemes.method import Method
from ...kernels.schemes.parameters import Parameter
from ..properties import in_panel_order, shown_default, slider_range, switch_name
from . import stored, wiring
from .inputs import Inputs

_SOCKET_TYPES = {
    "bool": "NodeSocketBool",
    "int": "NodeSocketInt",
    "float": "NodeSocketFloat",
    "vector": "NodeSocketVector",
    "choice": "NodeSocketMenu",
    "text": "NodeSocketString",
}
_SUBTYPES = {"length": "DISTANCE", "angle": "ANGLE"}
_OPTIMAL_DISPLAY = Parameter(
    stored.OPTIMAL_DISPLAY,
    "bool",
    True,
    "Optimal Display",
    "In Edit Mode, leave the new edges out of the wireframe. In Object Mode, use Overlays > "
    "Cage Lines",
)
_HIDDEN = {
    **{key: "NodeSocketObject" for keys in stored.RESULTS.values() for key in keys},
    **dict.fromkeys(stored.MESSAGES.values(), "NodeSocketString"),
    **{
        key: f"NodeSocket{kind.title()}"
        for keys in stored.STAMPS.values()
        for key, kind in zip(keys, stored.STAMP_TYPES.values(), strict=True)
    },
    stored.ORDER: "NodeSocketInt",
}


def parameters_of(method: Method) -> tuple[Parameter, ...]:
    """The method's parameters, with levels for the viewport and for renders."""
    levels, *others = in_panel_order(method.all_parameters)
    levels = levels._replace(only_when=("tolerance", (0,)))
    return (
        levels._replace(label="Levels Viewport", tooltip=f"{levels.tooltip} in the viewport"),
        levels._replace(
            name=stored.RENDER_LEVELS,
            label="Render",
            tooltip=f"{levels.tooltip} in renders",
        ),
        *([_OPTIMAL_DISPLAY] if method.takes == "mesh" else []),
        *others,
    )


def group_for(method: Method) -> Any:
    """The file's node group for `method`, made if there is none."""
    for tree in stored.node_groups():
        if tree.is_editable and stored.method_of(tree) is method:
            upgrade(tree)
            return tree
    return _new_group(method)


def upgrade(tree: Any) -> None:
    """Migrate a node group, and add the inputs and menu items that it lacks.

    Existing sockets stay, so their values, keyframes and drivers do too.
    """
    method = stored.method_of(tree)
    if method is None:
        return
    migrated = stored.migrate(tree)
    record = tree[stored.MARK]
    parameters = parameters_of(method)
    for key, socket_type in _HIDDEN.items():
        if key not in record["sockets"]:
            socket = _add_socket(tree, key, key.replace("_", " ").strip().title(), socket_type)
            socket.hide_in_modifier = socket.force_non_field = True
    missing = [item for item in _fields(parameters) if item.name not in record["sockets"]]
    for field in missing:
        _add_field(tree, field)
    if missing and migrated:
        _tidy_fields(tree, list(_fields(parameters)), missing)
    grown = [_add_choices(tree, item) for item in parameters if item.kind == "choice"]
    if migrated or missing or any(grown):
        wiring.connect(tree, method, parameters)
    # Blender gives existing modifiers a new input before its default is known.
    if missing and tree.users:
        for modifier in _users_of(tree):
            for field in missing:
                Inputs(modifier)[field.name] = shown_default(field)


def _users_of(tree: Any) -> list[Any]:
    modifiers = (item for host in bpy.data.objects for item in host.modifiers)
    return [item for item in modifiers if getattr(item, "node_group", None) == tree]


def _new_group(method: Method) -> Any:
    tree: Any = bpy.data.node_groups.new(f"SubdivKit {method.label}", "GeometryNodeTree")
    tree.description = method.tooltip
    tree[stored.MARK] = {
        "format": stored.FORMAT,
        "method": method.name,
        "sockets": {},
        "choices": {},
    }
    for side in ("INPUT", "OUTPUT"):
        tree.interface.new_socket("Geometry", in_out=side, socket_type="NodeSocketGeometry")
    upgrade(tree)
    return tree


def _fields(parameters: tuple[Parameter, ...]) -> Iterator[Parameter]:
    for item in parameters:
        if item.optional:
            label = f"Use {item.label}"
            yield Parameter(switch_name(item), "bool", False, label, item.tooltip, panel=item.panel)
        yield item


def _add_field(tree: Any, field: Parameter) -> None:
    socket = _add_socket(tree, field.name, field.label, _SOCKET_TYPES[field.kind], field.panel)
    socket.description = field.tooltip
    socket.force_non_field = True
    if field.kind == "choice":
        return  # A menu gets its default once it has items.
    socket.default_value = shown_default(field)
    if field.kind in ("int", "float", "vector"):
        for name, limit in zip(("min_value", "max_value"), slider_range(field), strict=True):
            if math.isfinite(limit):
                setattr(socket, name, int(limit) if field.kind == "int" else limit)
    if field.unit:
        socket.subtype = _SUBTYPES[field.unit]


def _tidy_fields(tree: Any, fields: list[Parameter], added: list[Parameter]) -> None:
    """Give an older group today's tooltips, and put the added inputs where they belong."""
    identifiers = tree[stored.MARK]["sockets"]
    last: dict[str, Any] = {}
    sockets = {getattr(item, "identifier", None): item for item in tree.interface.items_tree}
    for field in fields:
        socket = sockets[identifiers[field.name]]
        socket.description = field.tooltip
        if field in added and (before := last.get(field.panel)) and before.parent == socket.parent:
            tree.interface.move_to_parent(socket, socket.parent, before.position + 1)
        last[field.panel] = socket


def _add_socket(tree: Any, key: str, label: str, socket_type: str, panel: str = "") -> Any:
    parent = _panel(tree, panel) if panel else None
    socket = tree.interface.new_socket(label, socket_type=socket_type, parent=parent)
    tree[stored.MARK]["sockets"][key] = socket.identifier
    return socket


def _panel(tree: Any, name: str) -> Any:
    for item in tree.interface.items_tree:
        if item.item_type == "PANEL" and item.name == name:
            return item
    return tree.interface.new_panel(name, default_closed=True)


def _add_choices(tree: Any, parameter: Parameter) -> bool:
    """Give a menu the items it lacks. Its node stays, as files store the items' numbers."""
    record = tree[stored.MARK]
    if parameter.name not in record["choices"]:
        record["choices"][parameter.name] = {}
        node = tree.nodes.new("GeometryNodeMenuSwitch")
        node.name = wiring.menu_name(parameter.name)
        node.data_type = "INT"
        node.enum_items.clear()
    known = record["choices"][parameter.name]
    missing = [choice for choice in parameter.choices if choice.value not in known]
    for choice in missing:
        node = tree.nodes[wiring.menu_name(parameter.name)]
        node.enum_items.new(choice.label).description = choice.tooltip
        socket = node.inputs[len(node.enum_items)]
        socket.default_value = number = int(socket.identifier.removeprefix("Item_"))
        known[choice.value] = {"number": number, "label": choice.label}
    return bool(missing)
