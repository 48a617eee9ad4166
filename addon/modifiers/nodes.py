"""A short way to write Geometry Nodes trees."""

from typing import Any

import bpy

_COLUMN_WIDTH = 220
_ROW_HEIGHT = 200


class Nodes:
    """Adds nodes to one tree. An argument is a socket to link or a value to set."""

    def __init__(self, tree: Any) -> None:
        self.tree = tree

    def add(self, kind: str, *arguments: Any, **options: Any) -> Any:
        node = self.tree.nodes.new(kind)
        for name, value in options.items():
            setattr(node, name, value)
        sockets = (socket for socket in node.inputs if socket.enabled)
        for socket, argument in zip(sockets, arguments, strict=False):
            self.feed(socket, argument)
        return node

    def feed(self, socket: Any, argument: Any) -> None:
        if isinstance(argument, bpy.types.NodeSocket):
            self.tree.links.new(argument, socket)
        elif argument is not None:
            socket.default_value = argument

    def value(self, kind: str, *arguments: Any, **options: Any) -> Any:
        """The first output of a new node."""
        outputs = self.add(kind, *arguments, **options).outputs
        return next(socket for socket in outputs if socket.enabled)

    def math(self, operation: str, *arguments: Any) -> Any:
        return self.value("ShaderNodeMath", *arguments, operation=operation)

    def whole(self, operation: str, *arguments: Any) -> Any:
        return self.value("FunctionNodeIntegerMath", *arguments, operation=operation)

    def equal(self, one: Any, other: Any) -> Any:
        """For whole numbers, which the Math node would round."""
        return self.value("FunctionNodeCompare", one, other, data_type="INT", operation="EQUAL")

    def choose(self, condition: Any, if_true: Any, if_false: Any, kind: str = "GEOMETRY") -> Any:
        return self.value("GeometryNodeSwitch", condition, if_false, if_true, input_type=kind)

    def join(self, *geometries: Any) -> Any:
        node = self.add("GeometryNodeJoinGeometry")
        for geometry in geometries:
            self.feed(node.inputs[0], geometry)
        return node.outputs[0]

    def point_count(self, geometry: Any, component: str) -> Any:
        return self.value("GeometryNodeAttributeDomainSize", geometry, component=component)

    def arrange(self) -> None:
        """Put each node to the right of those that feed it, which were made before it."""
        feeders: dict[str, list[str]] = {}
        for link in self.tree.links:
            feeders.setdefault(link.to_node.name, []).append(link.from_node.name)
        columns: dict[str, int] = {}
        for node in self.tree.nodes:
            column = max(
                (columns.get(name, 0) + 1 for name in feeders.get(node.name, ())), default=0
            )
            row = sum(other == column for other in columns.values())
            columns[node.name] = column
            node.location = (column * _COLUMN_WIDTH, -row * _ROW_HEIGHT)
            node.select = False
