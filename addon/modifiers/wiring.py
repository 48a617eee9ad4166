"""The nodes of a group: put the result in the input's place, show messages, grey out inputs."""

from collections.abc import Mapping
from functools import partial, reduce
from typing import Any

from ...kernels.schemes.method import Method
from ...kernels.schemes.parameters import Parameter
from ..names import RECEIPT
from ..properties import switch_name
from . import fingerprint, stored
from .nodes import Nodes
from .status import END

FROZEN = "Frozen: SubdivKit is not enabled"
TOO_NEW = "Frozen: needs a newer SubdivKit"

_MENU_PREFIX = "Menu: "
# What a method refines, where it arrives, in place of the mesh.
_PREFERRED = {"curves": "CURVE", "net": "CURVE", "points": "POINTCLOUD"}
_COMPONENT_SOCKETS = {"CURVE": "Curve", "POINTCLOUD": "Point Cloud"}


def menu_name(key: str) -> str:
    return _MENU_PREFIX + key


def connect(tree: Any, method: Method, parameters: tuple[Parameter, ...]) -> None:
    """Make all nodes anew, except the menus."""
    old = [node for node in tree.nodes if not node.name.startswith(_MENU_PREFIX)]
    tree.animation_data_clear()
    nodes = Nodes(tree)
    sockets = nodes.add("NodeGroupInput").outputs
    by_identifier = {socket.identifier: socket for socket in sockets}
    inputs = {key: by_identifier[name] for key, name in tree[stored.MARK]["sockets"].items()}
    # Menus are linked before the old nodes go, as an unlinked one loses its items and its value.
    inputs |= {key: _menu_number(nodes, key, inputs[key]) for key in tree[stored.MARK]["choices"]}
    for node in old:
        tree.nodes.remove(node)
    _set_menu_defaults(tree, parameters)

    reader = _reader_format(nodes)
    frozen = nodes.math("LESS_THAN", reader, tree[stored.MARK]["format"])
    reason = nodes.choose(reader, TOO_NEW, FROZEN, "STRING")
    nodes.add("GeometryNodeWarning", frozen, reason, warning_type="WARNING")
    shown = [_show(nodes, inputs[key], kind) for kind, key in stored.MESSAGES.items()]
    uses = [_use(nodes, item, inputs) for item in parameters]
    # Never shown. Blender runs the nodes that feed it, and greys out inputs that do not reach it.
    total = reduce(partial(nodes.math, "ADD"), shown + uses)
    nodes.add("GeometryNodeWarning", nodes.math("LESS_THAN", nodes.math("ABSOLUTE", total), -1))

    nodes.add("NodeGroupOutput", _output(nodes, sockets[0], inputs, frozen, method))
    nodes.arrange()


def _output(
    nodes: Nodes, geometry: Any, inputs: dict[str, Any], frozen: Any, method: Method
) -> Any:
    """The result in the input's place if it was made from this input, or else the input."""
    # Render results are not saved, so a frozen modifier renders what the viewport shows.
    in_viewport = nodes.math("MAXIMUM", nodes.value("GeometryNodeIsViewport"), frozen)

    def for_mode(keys: Mapping[str, tuple[str, ...]], *kinds: str) -> list[Any]:
        pairs = zip(keys["VIEWPORT"], keys["RENDER"], kinds, strict=True)
        return [nodes.choose(in_viewport, inputs[a], inputs[b], kind) for a, b, kind in pairs]

    result, extra = (
        nodes.add("GeometryNodeObjectInfo", held).outputs["Geometry"]
        for held in for_mode(stored.RESULTS, "OBJECT", "OBJECT")
    )
    stamp = for_mode(stored.STAMPS, *stored.STAMP_TYPES.values())
    scale, witness, made_from, rest, own, trust = stamp
    refined, untouched = _split(nodes, geometry, method)
    arrived = fingerprint.of_geometry(nodes, refined, scale, witness)

    if method.takes != "mesh":
        result, extra = nodes.join(result, extra), None
    trusted = nodes.choose(nodes.math("GREATER_THAN", trust, frozen), result, None)
    other = nodes.choose(nodes.equal(arrived, own), None, trusted)
    # For Generated coordinates, Blender runs the modifier once more on the rest shape.
    other = nodes.choose(nodes.equal(arrived, rest), extra, other)
    result = nodes.choose(nodes.equal(arrived, made_from), result, other)

    order = nodes.choose(frozen, None, inputs[stored.ORDER], "INT")
    receipt = nodes.add("GeometryNodeStoreNamedAttribute", geometry, data_type="INT")
    nodes.feed(receipt.inputs["Name"], RECEIPT)
    nodes.feed(receipt.inputs["Value"], order)
    passed = nodes.choose(nodes.math("MINIMUM", order, in_viewport), receipt.outputs[0], geometry)
    size = nodes.math("ADD", nodes.point_count(result, "MESH"), nodes.point_count(result, "CURVE"))
    return nodes.choose(size, nodes.join(result, *untouched), passed)


def _reader_format(nodes: Nodes) -> Any:
    """The format that the running extension reads, or 0. Needs no Python, so it works without."""
    socket = nodes.value("ShaderNodeValue", name="Reader Format", label="Reader Format")
    socket.default_value = stored.FORMAT
    driver = socket.driver_add("default_value").driver
    driver.type = "SUM"
    target = driver.variables.new().targets[0]
    target.id_type, target.id, target.data_path = "NODETREE", nodes.tree, stored.READER
    target.use_fallback_value, target.fallback_value = True, 0
    return socket


def _split(nodes: Nodes, geometry: Any, method: Method) -> tuple[Any, list[Any]]:
    """The component of the input that the method refines, and the others."""
    parts = {
        part.name: part for part in nodes.add("GeometryNodeSeparateComponents", geometry).outputs
    }
    mesh = parts.pop("Mesh")
    if (preferred := _PREFERRED.get(method.takes)) is None:
        return mesh, list(parts.values())
    part = parts.pop(_COMPONENT_SOCKETS[preferred])
    size = nodes.point_count(part, preferred)
    return nodes.choose(size, part, mesh), [nodes.choose(size, mesh, None), *parts.values()]


def _show(nodes: Nodes, text: Any, warning_type: str) -> Any:
    """One entry of the panel for each message in `text`."""
    first = nodes.add("GeometryNodeRepeatInput", _ends(nodes, text)["Count"])
    last = nodes.add("GeometryNodeRepeatOutput")
    first.pair_with_output(last)
    last.repeat_items.clear()
    last.repeat_items.new("BOOLEAN", "Shown")
    last.repeat_items.new("STRING", "Rest")
    nodes.feed(first.inputs["Rest"], text)
    rest = first.outputs["Rest"]
    end = _ends(nodes, rest)["First Found"]
    message = nodes.value("FunctionNodeSliceString", rest, 0, end)
    shown = nodes.value("GeometryNodeWarning", True, message, warning_type=warning_type)
    nodes.feed(last.inputs["Shown"], nodes.math("MAXIMUM", shown, first.outputs["Shown"]))
    rest = nodes.value("FunctionNodeSliceString", rest, nodes.math("ADD", end, 1), 2**20)
    nodes.feed(last.inputs["Rest"], rest)
    return last.outputs["Shown"]


def _ends(nodes: Nodes, text: Any) -> Any:
    return nodes.add("FunctionNodeFindInString", text, END).outputs


def _menu_number(nodes: Nodes, key: str, menu: Any) -> Any:
    node = nodes.tree.nodes[menu_name(key)]
    nodes.feed(node.inputs[0], menu)
    return node.outputs[0]


def _set_menu_defaults(tree: Any, parameters: tuple[Parameter, ...]) -> None:
    record = tree[stored.MARK]
    sockets = {
        item.identifier: item for item in tree.interface.items_tree if item.item_type == "SOCKET"
    }
    for item in parameters:
        if item.kind == "choice":
            label = record["choices"][item.name][item.default or item.placeholder]["label"]
            sockets[record["sockets"][item.name]].default_value = label


def _use(nodes: Nodes, parameter: Parameter, inputs: dict[str, Any]) -> Any:
    """A number that depends on the parameter's input only while that has an effect."""
    use = inputs[parameter.name]
    if parameter.kind == "text":
        use = nodes.value("FunctionNodeStringLength", use)
    if parameter.optional:
        use = nodes.choose(inputs[switch_name(parameter)], use, None, "FLOAT")
    if parameter.only_when is not None:
        other, values = parameter.only_when
        choices = nodes.tree[stored.MARK]["choices"].get(other)
        numbers = (choices[value]["number"] if choices else float(value) for value in values)
        # The Math node's own comparison would take a tolerance of 1e-5 for 0.
        differences = (nodes.math("SUBTRACT", inputs[other], number) for number in numbers)
        unmatched = nodes.math("ABSOLUTE", reduce(partial(nodes.math, "MULTIPLY"), differences))
        use = nodes.choose(unmatched, None, use, "FLOAT")
    return use
