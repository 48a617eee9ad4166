"""An input without its pose. It keeps the topology and Generated coordinates from following one."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from ...kernels.errors import RefineError
from ...kernels.geometry import Array, Attribute, Carry, Geometry, MeshData
from ...kernels.schemes.method import Settings
from ...kernels.schemes.tolerance_options import REST_POSITIONS
from ..geometry import Source
from . import arrivals, stack
from .arrivals import Arrival

_USE_NO_COORDINATES = ("TEX_IMAGE", "TEX_ENVIRONMENT", "TEX_IES", "TEX_WHITE_NOISE")


def with_rest_shape(
    arrival: Arrival,
    host: Any,
    depsgraph: Any,
    above: Sequence[int],
    read: Callable[[Source], Geometry],
    whole: bool,
) -> Arrival:
    """What arrives below the places `above`, with its rest shape where there is one.

    The rest positions become an attribute. With `whole`, a posed mesh gets `Arrival.rest` too.
    """
    modelling = [place for place in above if host.modifiers[place].type in stack.MODELLING]
    if len(modelling) == len(above) and getattr(host.data, "shape_keys", None) is None:
        return at_rest(arrival, arrival.geometry, whole)
    with _unposed(host, depsgraph, modelling if host.type == "MESH" else []) as source:
        # Scattered points arrive triangulated, and are like their rest shape only once that is too.
        is_as_read = isinstance(source.data, bpy.types.Mesh) and type(arrival.geometry) is MeshData
        if whole or not is_as_read:
            try:
                return at_rest(arrival, read(source), whole)
            except RefineError:
                return arrival  # Only the pose need be fit to refine.
        shape = arrivals.shape_of(source.data)
    if not _is_alike(shape, arrivals.shape_of(arrival.geometry)):
        return arrival
    return arrival._replace(geometry=_marked(arrival.geometry, shape.positions))


def at_rest(arrival: Arrival, rest: Geometry, whole: bool) -> Arrival:
    """`arrival` with this rest shape, unless a modifier between the two changed the topology."""
    if not _is_alike(arrivals.shape_of(rest), arrivals.shape_of(arrival.geometry)):
        return arrival
    differs = whole and not np.array_equal(rest.positions, arrival.geometry.positions)
    return arrival._replace(
        geometry=_marked(arrival.geometry, rest.positions),
        rest=_marked(rest, rest.positions) if differs and isinstance(rest, MeshData) else None,
    )


def is_known(arrival: Arrival) -> bool:
    return REST_POSITIONS in arrival.geometry.attributes


def is_posed(arrival: Arrival) -> bool:
    geometry = arrival.geometry
    return not np.array_equal(geometry.attributes[REST_POSITIONS].values, geometry.positions)


def keeps_topology(settings: Settings) -> bool:
    """Whether the rest shape decides where an adaptive result has its detail."""
    values = settings.values
    return bool(settings.tolerance and values.get("adaptive") and values.get("keep_topology"))


def uses_generated(host: Any) -> bool:
    """Whether a material may read Generated coordinates, for which the rest shape is refined."""
    trees = [slot.material.node_tree for slot in host.material_slots if slot.material]
    for tree in trees:
        for node in tree.nodes if tree else ():
            if node.type == "GROUP" and node.node_tree not in trees:
                trees.append(node.node_tree)
            elif node.type == "TEX_COORD":
                if node.outputs["Generated"].is_linked:
                    return True
            elif node.type.startswith("TEX_") and node.type not in _USE_NO_COORDINATES:
                if (socket := node.inputs.get("Vector")) and not socket.is_linked:
                    return True
    return False


def _marked(geometry: Geometry, rest: Array) -> Geometry:
    shape = Attribute("POINT", rest, Carry.POSITION, "FLOAT_VECTOR")
    return replace(geometry, attributes=geometry.attributes | {REST_POSITIONS: shape})


def _is_alike(one: Any, other: Any) -> bool:
    these, those = (() if item.corner_verts is None else item.corner_verts for item in (one, other))
    return len(one.positions) == len(other.positions) and np.array_equal(these, those)


@contextmanager
def _unposed(host: Any, depsgraph: Any, modelling: Sequence[int]) -> Iterator[Source]:
    if not modelling:
        yield Source(host, host.data, evaluated=True)
        return
    keys = host.data.shape_keys
    copy = None if keys is None else keys.evaluated_get(depsgraph)
    blocks = (
        [item for item in copy.key_blocks if not item.mute] if copy and copy.is_evaluated else []
    )
    for block in blocks:
        block.mute = True
    try:
        with arrivals.replayed(host, depsgraph, modelling) as source:
            yield source
    finally:
        for block in blocks:
            block.mute = False
