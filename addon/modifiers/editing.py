"""Adding a modifier and setting its inputs."""

from collections.abc import Mapping
from typing import Any

import bpy

from ...kernels.errors import RefineError
from ...kernels.schemes.method import Method
from ..geometry import KINDS
from . import applying, hosts, results, stack, stored
from .inputs import Inputs


def set_modifier(modifier: Any, *, preset: str | None = None, **values: Any) -> None:
    """Set the inputs of a SubdivKit modifier by parameter name, on any Blender version.

    A `preset` is applied first. None switches an optional parameter off. If any value is not
    allowed, RefineError is raised and nothing changes.
    """
    if not isinstance(modifier, bpy.types.NodesModifier) or not stored.is_ours(modifier):
        name = getattr(modifier, "name", modifier)
        raise RefineError(
            f"{name!r} is not a SubdivKit modifier. Add one with bpy.ops.subdivkit.add_modifier."
        )
    owner: Any = modifier.id_data
    if owner.is_evaluated or not owner.is_editable:
        raise RefineError(
            f"{owner.name} is linked or evaluated, so it cannot be changed. "
            "Use the original object, made local or overridden."
        )
    tree = modifier.node_group
    method = stored.method_of(tree)
    if method is None:
        raise RefineError(f"{modifier.name} is from a newer SubdivKit. Upgrade to change it.")
    _groups().upgrade(tree)
    inputs = Inputs(modifier)
    inputs.assign(_parameters(method), _checked(method, preset, values, inputs))
    # No update follows for an object that is disabled.
    applying.distrust(modifier)
    owner.update_tag(refresh={"DATA"})


def add_modifier(host: Any, method: Method, preset: str | None = None, **values: Any) -> Any:
    """Add a modifier with checked values to the end of the stack, or where a curve needs it."""
    if reason := objection(host, method):
        raise RefineError(reason)
    checked = _checked(method, preset, values, None)
    place = _place(host, method)
    modifier = host.modifiers.new(method.label, "NODES")
    modifier.node_group = _groups().group_for(method)
    modifier.show_group_selector = False
    modifier.open_warnings_panel = True
    if hasattr(modifier, "show_manage_panel"):
        modifier.show_manage_panel = False
    if place is not None:
        host.modifiers.move(host.modifiers.find(modifier.name), place)
    Inputs(modifier).assign(_parameters(method), checked)
    results.claim(modifier)
    applying.distrust(modifier)
    hosts.forget()
    return modifier


def objection(host: Any, method: Method) -> str:
    """Why `host` cannot get this modifier; empty if it can."""
    kind = KINDS[method.takes]
    if host is None or not (
        host.type in kind.object_types or any(item.type == "NODES" for item in host.modifiers)
    ):
        return f"{method.label} needs {kind.wanted} as the active object."
    if not host.is_editable:
        return f"{host.name} is linked from a library. Make it local, or override it."
    return ""


def _place(host: Any, method: Method) -> int | None:
    """On a legacy curve, the first modifier that makes a mesh ends the control points."""
    if host.type != "CURVE" or method.takes not in ("curves", "net"):
        return None
    if not stack.has_surface(host.data):
        return None
    ends = (not (stack.deforms_splines(item) or stored.is_ours(item)) for item in host.modifiers)
    return next((index for index, end in enumerate(ends) if end), None)


def _groups() -> Any:
    """Loaded at first use, which keeps enabling the extension quick."""
    from . import groups

    return groups


def _parameters(method: Method) -> dict[str, Any]:
    return {item.name: item for item in _groups().parameters_of(method)}


def _checked(
    method: Method, preset: str | None, given: Mapping[str, Any], inputs: Inputs | None
) -> dict[str, Any]:
    """The values to set, checked one by one and together with those that stay."""
    values: dict[str, Any] = {}
    if preset:
        from ...presets import load_preset

        values |= load_preset(method.name, preset).values
    values |= given
    parameters = _parameters(method)
    for name in values.keys() - parameters.keys():
        raise RefineError(
            f"{method.label} has no parameter {name!r}. Choose from {', '.join(parameters)}."
        )
    values = {name: parameters[name].check(value) for name, value in values.items()}
    together = (inputs.values(method) if inputs else {}) | values
    for key in stored.OWN_INPUTS:
        together.pop(key, None)
    method.settings(**together)
    return values
