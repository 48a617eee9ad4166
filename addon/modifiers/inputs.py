"""A modifier's inputs by their keys: custom properties up to Blender 5.0, `properties` later."""

from collections.abc import Mapping
from typing import Any

import bpy

from ...kernels.errors import RefineError
from ...kernels.schemes.method import Method
from ...kernels.schemes.parameters import Parameter
from ..properties import as_typed, shown_default, switch_name
from . import stored

_HAS_PROPERTIES = "properties" in bpy.types.NodesModifier.bl_rna.properties


def socket_value(modifier: Any, identifier: str) -> Any:
    """The value of any Geometry Nodes modifier's input, or None."""
    if not _HAS_PROPERTIES:
        return modifier.get(identifier)
    return getattr(getattr(modifier.properties.inputs, identifier, None), "value", None)


class Inputs:
    """The inputs of one of our modifiers, original or evaluated."""

    def __init__(self, modifier: Any) -> None:
        self._modifier = modifier
        self._record = modifier.node_group.original[stored.MARK]
        self._sockets = self._record["sockets"]

    def __contains__(self, key: str) -> bool:
        return key in self._sockets

    def __getitem__(self, key: str) -> Any:
        value = socket_value(self._modifier, self._sockets[key])
        if key not in self._record["choices"]:
            return value
        items = self._record["choices"][key].items()
        return next(
            (name for name, item in items if value in (item["number"], item["label"])), None
        )

    def __setitem__(self, key: str, value: Any) -> None:
        modifier, identifier = self._modifier, self._sockets[key]
        if key in self._record["choices"]:
            value = self._record["choices"][key][value]["label" if _HAS_PROPERTIES else "number"]
        if _HAS_PROPERTIES:
            getattr(modifier.properties.inputs, identifier).value = value
        elif isinstance(value, tuple):
            modifier[identifier][:] = value
        else:
            modifier[identifier] = value
            if isinstance(value, bpy.types.ID):
                # Nothing else tells the dependency graph about the new relation.
                modifier.node_group = modifier.node_group
        modifier.id_data.update_tag(refresh={"DATA"})

    def set_quietly(self, values: Mapping[str, str | float]) -> bool:
        """Tags nothing, which would stop a running simulation. Returns whether any differed."""
        changed = {key: value for key, value in values.items() if self[key] != value}
        for key, value in changed.items():
            if _HAS_PROPERTIES:
                self._modifier.properties.inputs[self._sockets[key]]["value"] = value
            else:
                self._modifier[self._sockets[key]] = value
        return bool(changed)

    def set_stamp(self, mode: str, stamp: stored.Stamp) -> bool:
        values = stamp._replace(trust=int(stamp.trust))
        return self.set_quietly(dict(zip(stored.STAMPS[mode], values, strict=True)))

    def data_path(self, key: str) -> str:
        """The path from the object, for keyframes and drivers."""
        identifier = self._sockets[key]
        if _HAS_PROPERTIES:
            return f"{self._modifier.path_from_id()}.properties.inputs.{identifier}.value"
        return f'{self._modifier.path_from_id()}["{identifier}"]'

    def values(self, method: Method, mode: str = "VIEWPORT") -> dict[str, Any]:
        """The arguments of `Method.settings`, with the tolerance in scene units."""
        values = {item.name: self._value(item) for item in method.all_parameters}
        if mode == "RENDER":
            values["levels"] = self[stored.RENDER_LEVELS]
        return values

    def assign(self, parameters: Mapping[str, Parameter], values: Mapping[str, Any]) -> None:
        """Set checked values. An optional one gets its switch turned on, or off by None."""
        for name, value in values.items():
            if parameters[name].optional:
                self[switch_name(parameters[name])] = value is not None
            if value is not None:
                self[name] = value

    def unknown_keys(self, method: Method) -> list[str]:
        """Parameters that a later release added."""
        known = set(stored.OWN_INPUTS)
        for item in method.all_parameters:
            known |= {item.name, switch_name(item)}
        return [key for key in self._sockets if key not in known and not key.startswith("_")]

    def _value(self, parameter: Parameter) -> Any:
        if parameter.optional and not self[switch_name(parameter)]:
            return None
        value = self[parameter.name]
        if value is None:
            raise RefineError(f"{parameter.label} has no value. Set it, or add the modifier again.")
        if parameter.kind == "float":
            return as_typed(value, shown_default(parameter))
        if parameter.kind == "vector":
            return tuple(map(as_typed, value, shown_default(parameter)))
        return bool(value) if parameter.kind == "bool" else value
