"""A method's parameters as Blender properties: declaring, reading, setting and drawing them."""

import math
import struct
from collections.abc import Iterable, Mapping
from typing import Any

import bpy

from ..kernels.schemes.parameters import Parameter
from ..kernels.schemes.tolerance_options import TOLERANCE_SCALE
from .names import BOUND_NAMES

# The type stubs say that these functions return nothing.
props: Any = bpy.props
# What says how far to refine.
LEVEL_FIELDS = ("levels", "tolerance", "adaptive")
_SUBTYPES = {"": "NONE", "length": "DISTANCE", "angle": "ANGLE"}


def declare(parameters: Iterable[Parameter]) -> dict[str, Any]:
    """The annotations of an operator or a property group."""
    annotations: dict[str, Any] = {}
    for parameter in parameters:
        if parameter.optional:
            annotations[switch_name(parameter)] = props.BoolProperty(
                name=f"Use {parameter.label}", description=parameter.tooltip
            )
        annotations[parameter.name] = _property(parameter)
    return annotations


def read(holder: Any, parameters: Iterable[Parameter]) -> dict[str, Any]:
    """Values for `Method.settings`. An optional value given without its switch turns that on."""
    values: dict[str, Any] = {}
    for parameter in parameters:
        name, switch = parameter.name, switch_name(parameter)
        if parameter.optional and holder.is_property_set(name):
            if not holder.is_property_set(switch):
                setattr(holder, switch, True)
        value = getattr(holder, name)
        if parameter.optional and not getattr(holder, switch):
            # Set outright, or editing the greyed field would turn it on.
            setattr(holder, switch, False)
            value = None
        elif parameter.kind == "float":
            value = as_typed(value, shown_default(parameter))
        elif parameter.kind == "vector":
            value = tuple(map(as_typed, value, shown_default(parameter)))
        values[name] = value
    return values


def assign(holder: Any, parameters: Iterable[Parameter], values: Mapping[str, Any]) -> None:
    for parameter in parameters:
        if parameter.name in values:
            value = values[parameter.name]
            if parameter.optional:
                setattr(holder, switch_name(parameter), value is not None)
            if value is not None:
                setattr(holder, parameter.name, value)


def is_given(holder: Any, parameter: Parameter) -> bool:
    names = (parameter.name, switch_name(parameter)) if parameter.optional else (parameter.name,)
    return any(holder.is_property_set(name) for name in names)


def draw(layout: Any, holder: Any, parameters: Iterable[Parameter], panel: str = "") -> None:
    """The fields of one sub-panel, greyed where they have no effect."""
    for parameter in parameters:
        if parameter.panel != panel:
            continue
        row = layout.row(align=True, heading=parameter.label if parameter.optional else "")
        if parameter.only_when is not None:
            other, wanted = parameter.only_when
            row.active = getattr(holder, other) in wanted
        if parameter.optional:
            row.prop(holder, switch_name(parameter), text="")
            field = row.column(align=True)
            field.active = getattr(holder, switch_name(parameter))
            field.prop(holder, parameter.name, text="")
        else:
            row.column(align=True).prop(holder, parameter.name)


def draw_panels(layout: Any, holder: Any, parameters: Iterable[Parameter]) -> None:
    parameters = tuple(parameters)
    names = dict.fromkeys(parameter.panel for parameter in parameters if parameter.panel)
    for name in sorted(names, key=lambda name: name == "Advanced"):
        header, body = layout.panel(f"subdivkit_{name}", default_closed=True)
        header.label(text=name)
        if body is not None:
            draw(body.column(), holder, parameters, name)


def in_panel_order(parameters: Iterable[Parameter]) -> list[Parameter]:
    """Adaptive stands right below the Tolerance, to which it belongs."""
    return sorted(parameters, key=lambda item: item.name not in LEVEL_FIELDS)


def switch_name(parameter: Parameter) -> str:
    return f"use_{parameter.name}"


def shown_default(parameter: Parameter) -> Any:
    return parameter.placeholder if parameter.default is None else parameter.default


def weight_names(holder: Any, context: Any, typed: str) -> list[str]:
    """For a search field: the object's vertex groups, and its attributes of one number a point."""
    host: Any = holder if isinstance(holder, bpy.types.Object) else context.object
    if host is None:
        return []
    return [group.name for group in host.vertex_groups] + [
        layer.name
        for layer in getattr(host.data, "attributes", ())
        if (layer.domain, layer.data_type) == ("POINT", "FLOAT")
        and not layer.name.startswith((".", *BOUND_NAMES))
    ]


def _property(parameter: Parameter) -> Any:
    common: dict[str, Any] = {
        "name": parameter.label,
        "description": parameter.tooltip,
        "default": shown_default(parameter),
    }
    if parameter.kind == "bool":
        return props.BoolProperty(**common)
    if parameter.kind == "text":
        if parameter.name == TOLERANCE_SCALE.name:
            common["search"] = weight_names
        return props.StringProperty(**common)
    if parameter.kind == "choice":
        return props.EnumProperty(items=[tuple(choice) for choice in parameter.choices], **common)
    # Soft limits only: Blender would clamp a script's value to a hard one without a word.
    for key, limit in zip(("soft_min", "soft_max"), slider_range(parameter), strict=True):
        if math.isfinite(limit):
            common[key] = int(limit) if parameter.kind == "int" else limit
    if parameter.kind == "int":
        return props.IntProperty(**common)
    common["subtype"] = _SUBTYPES[parameter.unit]
    common["precision"], common["step"] = {"length": (5, 0.01), "angle": (1, 100)}.get(
        parameter.unit, (4, 0.5)
    )
    if parameter.kind == "vector":
        return props.FloatVectorProperty(size=3, **common)
    return props.FloatProperty(**common)


def slider_range(parameter: Parameter) -> tuple[float, float]:
    margin = 1 if parameter.kind == "int" else 1e-3
    return parameter.soft_range or (
        parameter.minimum + margin * parameter.excludes_minimum,
        parameter.maximum - margin * parameter.excludes_maximum,
    )


def as_typed(value: float, default: float) -> float:
    """The number that the user meant, of which Blender stored the nearest float32."""
    candidates = (default, *(float(f"{value:.{digits}g}") for digits in range(1, 9)))
    return next((item for item in candidates if abs(item) < 3e38 and _stored(item) == value), value)


def _stored(value: float) -> float:
    return float(struct.unpack("f", struct.pack("f", value))[0])
