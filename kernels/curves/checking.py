"""Checks the topology and attributes of a curve refiner's input, before any kernel sees them."""

import numpy as np

from ..checks.coordinates import check_indices
from ..errors import RefineError
from ..geometry import Array, Attribute, CurveData, MeshData
from ..runtime.memo import Memo


def checked_curves(
    curves: CurveData, positions: Array, attributes: dict[str, Attribute], memo: Memo
) -> CurveData:
    offsets = check_indices(curves.offsets, len(positions) + 1, "curve", "point")
    cyclic = np.asarray(curves.cyclic, bool)
    rising = offsets.ndim == 1 and len(offsets) > 1 and (np.diff(offsets) > 0).all()
    if not rising or offsets[0] or offsets[-1] != len(positions):
        raise RefineError(
            f"The curve offsets do not rise from 0 to {len(positions)}. Give every curve a point."
        )
    if cyclic.shape != (len(offsets) - 1,):
        raise RefineError(f"There are {len(offsets) - 1} curves. Give one cyclic flag for each.")
    _check_lengths(attributes, {"POINT": len(positions), "CURVE": len(cyclic)})
    offsets, cyclic = memo.settled("offsets", offsets), memo.settled("cyclic", cyclic)
    return CurveData(positions, offsets, cyclic, attributes)


def checked_mesh(
    mesh: MeshData, positions: Array, attributes: dict[str, Attribute], memo: Memo
) -> MeshData:
    edges = check_indices(mesh.edges, len(positions), "edge")
    if edges.ndim != 2 or edges.shape[1] != 2:
        raise RefineError(f"The edges have shape {edges.shape}. Give two vertices per edge.")
    topology = (
        mesh.face_offsets,
        check_indices(mesh.corner_verts, len(positions), "corner"),
        edges,
        check_indices(mesh.corner_edges, len(edges), "corner", "edge"),
    )
    _check_lengths(attributes, {"POINT": len(positions), "EDGE": len(edges)})
    faces, verts, edges, corner_edges = memo("topology", lambda *same: same, *topology)
    return MeshData(positions, faces, verts, edges, corner_edges, attributes)


def _check_lengths(attributes: dict[str, Attribute], counts: dict[str, int]) -> None:
    for name, item in attributes.items():
        if len(item.values) != counts.get(item.domain, len(item.values)):
            raise RefineError(
                f"Attribute {name!r} has {len(item.values)} values for {counts[item.domain]} "
                "elements. Give one for each."
            )
