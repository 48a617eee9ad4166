"""Stores what a result was made from. The node group hands it out only for that input."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...kernels.geometry import Array, Attribute, MeshData
from ..geometry import Source, meshes, vertex_groups
from . import fingerprint, stack, stored
from .arrivals import Arrival, shape_of
from .fingerprint import Shape
from .stored import Stamp, Trust

# These give the same numbers, bit for bit, each time they run.
_REPEATABLE = stack.MODELLING - {"MULTIRES", "SKIN", "SUBSURF"} | {
    *("ARMATURE", "CAST", "CURVE", "HOOK", "LATTICE", "SIMPLE_DEFORM", "SMOOTH", "WARP")
}
_WITNESS_TYPES = ("FLOAT", "FLOAT2", vertex_groups.DATA_TYPE)


def stamp_for(host: Any, mode: str, arrival: Arrival, exact: bool) -> Stamp:
    shape, witness = arrival.shape, ""
    if shape is None or host.type not in ("MESH", "CURVES", "POINTCLOUD"):
        # Nodes get these in another form than we read, and Blender cannot Apply to them.
        return Stamp(trust=Trust.ANY)
    can_apply = mode == "VIEWPORT" and not stack.in_edit_mode(host)
    own = shape_of(host.data) if can_apply and not exact else None
    if own and host.type == "MESH" and np.array_equal(own.positions, shape.positions):
        witness, shape, own = _told_apart(host, arrival, shape, own)
    shapes = [shape, shape_of(arrival.rest) if arrival.rest else None, own]
    scale = fingerprint.scale_for(filter(None, shapes))
    made_from, at_rest, unchanged = (
        fingerprint.of_shape(item, scale) if item else 0 for item in shapes
    )
    trust = Trust.NONE if can_apply and exact else Trust.IN_STACK
    return Stamp(scale, witness, made_from, at_rest, unchanged, trust)


def can_be_exact(host: Any, places: Sequence[int], ours: int) -> bool:
    """Whether the input repeats exactly, and nothing below needs a result in the first pass."""
    if host.mode != "OBJECT":
        return False  # Painting and sculpting skip some modifiers.
    above = (host.modifiers[place] for place in places if place < ours)
    below = (host.modifiers[place] for place in places if place > ours)
    return all(map(_repeats, above)) and not any(
        item.type in stack.LATE_PHYSICS or stack.simulates(item) for item in below
    )


def _repeats(modifier: Any) -> bool:
    method = stored.method_of(modifier.node_group) if stored.is_ours(modifier) else None
    return method.takes == "mesh" if method else modifier.type in _REPEATABLE


def _told_apart(host: Any, arrival: Arrival, shape: Shape, own: Shape) -> tuple[str, Shape, Shape]:
    """Add a UV map or weights that the modifiers above have changed, as UV Warp does."""
    mesh = arrival.geometry
    if isinstance(mesh, MeshData) and np.array_equal(mesh.corner_verts, own.corner_verts):  # type: ignore[arg-type]
        before = meshes.read_source(Source(host, host.data, evaluated=True)).attributes
        for name, attribute in mesh.attributes.items():
            new, old = _per_corner(attribute, mesh), _per_corner(before.get(name), mesh)
            if not name.startswith(".") and not np.array_equal(new, old):
                return name, shape._replace(witness=new), own._replace(witness=old)
    return "", shape, own


def _per_corner(attribute: Attribute | None, mesh: MeshData) -> Array:
    values = np.zeros((len(mesh.corner_verts), 2), np.float32)
    if attribute is not None and attribute.data_type in _WITNESS_TYPES:
        columns = attribute.values.reshape(len(attribute.values), -1)
        if attribute.domain in ("POINT", "CORNER"):
            values[:] = columns[mesh.corner_verts] if attribute.domain == "POINT" else columns
    return values
