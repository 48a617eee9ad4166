"""Bulk reading and writing of the attributes of meshes, Curves and point clouds."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from ...kernels.checks.coordinates import round_up
from ...kernels.geometry import Array, Attribute, Carry
from ...kernels.results import Outcome
from ...kernels.schemes.tolerance_options import FOLD_ATTRIBUTE, LEVEL_ATTRIBUTE
from ..names import APRIORI, BOUND, BOUND_NAMES, ON_CAGE, PROVED, RECEIPT


class Layout(NamedTuple):
    field: str
    dtype: type
    shape: tuple[int, ...]
    carry: Carry


LAYOUTS = {
    "FLOAT": Layout("value", np.float32, (), Carry.BLEND),
    "FLOAT2": Layout("vector", np.float32, (2,), Carry.BLEND),
    "FLOAT_VECTOR": Layout("vector", np.float32, (3,), Carry.BLEND),
    "FLOAT4": Layout("vector", np.float32, (4,), Carry.BLEND),
    "FLOAT_COLOR": Layout("color", np.float32, (4,), Carry.BLEND),
    "BYTE_COLOR": Layout("color", np.float32, (4,), Carry.BLEND),
    "QUATERNION": Layout("value", np.float32, (4,), Carry.UNIT),
    "FLOAT4X4": Layout("value", np.float32, (16,), Carry.INHERIT),
    "BOOLEAN": Layout("value", np.bool_, (), Carry.INHERIT),
    "INT8": Layout("value", np.int8, (), Carry.INHERIT),
    "INT": Layout("value", np.int32, (), Carry.INHERIT),
    "INT16_2D": Layout("value", np.int16, (2,), Carry.INHERIT),
    "INT32_2D": Layout("value", np.int32, (2,), Carry.INHERIT),
    # Rows of bytes, padded with zeros to the longest.
    "STRING": Layout("value", np.uint8, (), Carry.INHERIT),
}

_CARRY_BY_NAME = {
    ("crease_vert", "FLOAT"): Carry.MARK,
    ("bevel_weight_vert", "FLOAT"): Carry.MARK,
    ("custom_normal", "FLOAT_VECTOR"): Carry.UNIT,
    ("rest_position", "FLOAT_VECTOR"): Carry.POSITION,
}
_TOPOLOGY = ("position", ".edge_verts", ".corner_vert", ".corner_edge")
OF_EARLIER_RUN = (*BOUND_NAMES, LEVEL_ATTRIBUTE, FOLD_ATTRIBUTE, RECEIPT, ON_CAGE)
# Selection, hiding, UV pins and the temporaries of Geometry Nodes.
_EDITOR_STATE = (".select", ".uv_select", ".hide_", ".vs.", ".es.", ".pn.", ".a_")


def read_array(items: Any, field: str, dtype: type, *shape: int) -> Array:
    """One field of every item of a Blender collection."""
    values: Array = np.empty((len(items), *shape), dtype)
    if values.size:
        items.foreach_get(field, values.reshape(-1))
    return values


def read_values(layer: Any) -> Array:
    """The values of one Blender attribute."""
    if layer.data_type == "STRING":
        texts = np.array([item.value for item in layer.data], dtype=np.bytes_)
        return texts.view(np.uint8).reshape(len(texts), texts.itemsize)
    layout = LAYOUTS[layer.data_type]
    return read_array(layer.data, layout.field, layout.dtype, *layout.shape)


def read_positions(data: Any) -> Array:
    layer = data.attributes.get("position")
    return np.zeros((0, 3), np.float32) if layer is None else read_values(layer)


def read_attributes(data: Any, skip: Collection[str] = ()) -> dict[str, Attribute]:
    """All but positions, topology, editor state, and what an earlier run said about its result."""
    return {
        layer.name: Attribute(
            layer.domain,
            read_values(layer),
            _CARRY_BY_NAME.get((layer.name, layer.data_type), LAYOUTS[layer.data_type].carry),
            layer.data_type,
        )
        for layer in data.attributes
        if layer.data_type in LAYOUTS
        and layer.name not in (*_TOPOLOGY, *OF_EARLIER_RUN, *skip)
        and not layer.name.startswith(_EDITOR_STATE)
    }


def write_values(data: Any, name: str, data_type: str, domain: str, values: Array) -> None:
    """Fill one attribute, making it first if it is missing or of another type or domain."""
    layer = data.attributes.get(name)
    if layer is not None and (layer.data_type, layer.domain) != (data_type, domain):
        data.attributes.remove(layer)
        layer = None
    if layer is None:
        layer = data.attributes.new(name, data_type, domain)
    if len(values) == 0:
        return
    layout = LAYOUTS[data_type]
    # With any other dtype or stride, Blender converts item by item.
    flat: Array = np.ascontiguousarray(values, layout.dtype).reshape(-1)
    if data_type == "STRING":
        for item, text in zip(layer.data, flat.view(f"S{values.shape[1]}").tolist(), strict=True):
            item.value = text
    else:
        layer.data.foreach_set(layout.field, flat)


def write_attributes(
    data: Any, attributes: Mapping[str, Attribute], previous: Mapping[str, Attribute] | None = None
) -> None:
    """Write `attributes`. Of the `previous` ones, keep the unchanged and remove the rest."""
    previous = previous or {}
    remove_attributes(data, previous.keys() - attributes.keys())
    for name, attribute in attributes.items():
        if name not in previous or previous[name].values is not attribute.values:
            write_values(data, name, attribute.data_type, attribute.domain, attribute.values)


def remove_attributes(data: Any, names: Collection[str]) -> None:
    for name in names:
        if (layer := data.attributes.get(name)) is not None:
            data.attributes.remove(layer)


def write_bounds(data: Any, outcome: Outcome, previous: Outcome | None = None) -> None:
    """Write the subdiv_bound* attributes that `outcome` has, and remove those it has not."""
    count = len(outcome.geometry.positions)
    if previous is not None and len(previous.geometry.positions) != count:
        previous = None

    if outcome.bound is None:
        remove_attributes(data, (BOUND,))
    elif previous is None or previous.bound is not outcome.bound:
        write_values(data, BOUND, "FLOAT", "POINT", round_up(outcome.bound, np.float32))

    if outcome.proved is None:
        remove_attributes(data, (PROVED,))
    elif previous is None or previous.proved is not outcome.proved:
        write_values(data, PROVED, "BOOLEAN", "POINT", outcome.proved)

    apriori = _stored_apriori(outcome)
    if apriori is None:
        remove_attributes(data, (APRIORI,))
    elif previous is None or _stored_apriori(previous) != apriori:
        write_values(data, APRIORI, "FLOAT", "POINT", np.full(count, apriori, np.float32))


def _stored_apriori(outcome: Outcome) -> float | None:
    if outcome.bound is None or outcome.apriori_bound is None:
        return None
    return float(round_up(np.array([outcome.apriori_bound]), np.float32)[0])
