"""The undeformed shape of a mesh input, so that polygons split alike in every pose and session."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from ...kernels.geometry import Array, Attribute, Carry, MeshData
from ...kernels.surfaces.planner import REST_POSITIONS
from ..geometry.attributes import read_positions, read_values
from . import arrivals, stack


def with_rest_shape(mesh: MeshData, host: Any, depsgraph: Any, above: Sequence[int]) -> MeshData:
    """`mesh`, which arrives below the places `above`, with its rest shape where there is one."""
    modelling = [place for place in above if host.modifiers[place].type in stack.MODELLING]
    rest: Array | None
    if len(modelling) == len(above) and host.data.shape_keys is None:
        rest = mesh.positions
    elif not modelling:
        rest = _positions_if_alike(host.data, mesh)
    else:
        with _keys_muted(host, depsgraph), arrivals.replayed(host, depsgraph, modelling) as source:
            rest = _positions_if_alike(source.data, mesh)
    if rest is None:
        return mesh
    shape = Attribute("POINT", rest, Carry.POSITION, "FLOAT_VECTOR")
    return replace(mesh, attributes=mesh.attributes | {REST_POSITIONS: shape})


def _positions_if_alike(data: Any, mesh: MeshData) -> Array | None:
    corners = data.attributes.get(".corner_vert")
    if corners is None or len(data.vertices) != len(mesh.positions):
        return None
    return read_positions(data) if np.array_equal(read_values(corners), mesh.corner_verts) else None


@contextmanager
def _keys_muted(host: Any, depsgraph: Any) -> Iterator[None]:
    keys = host.data.shape_keys
    copy = None if keys is None else keys.evaluated_get(depsgraph)
    blocks = (
        [item for item in copy.key_blocks if not item.mute] if copy and copy.is_evaluated else []
    )
    for block in blocks:
        block.mute = True
    try:
        yield
    finally:
        for block in blocks:
            block.mute = False
