"""Checks a refiner's input, and finds its curves, corners and pieces."""

from typing import NamedTuple

import numpy as np

from ..checks.coordinates import check_indices, check_points
from ..errors import RefineError
from ..geometry import Array, Attribute, CurveData, Geometry, MeshData
from ..runtime.memo import Memo
from ..schemes.curve_options import CORNER_ATTRIBUTE
from ..schemes.method import Settings
from .chains import HALF_EDGES, Chains, trace
from .pieces import Pieces, repeats_first_point, split, turns_sharply
from .transfer import CURVE_SHAPE, numbers_on_points


class Source(NamedTuple):
    curves: CurveData
    pieces: Pieces
    # Where the input is a mesh: that, checked, and how its edges became the curves.
    mesh: MeshData | None
    chains: Chains | None
    warnings: list[str]


def prepare(geometry: Geometry, settings: Settings, memo: Memo) -> Source:
    """Arrays that equal those of the last call come back as the same objects."""
    positions = memo.settled("positions", check_points(geometry.positions))
    if len(positions) == 0:
        raise RefineError("There are no points to smooth. Give at least one.")
    attributes = {
        name: Attribute(
            item.domain, memo.settled(("input", name), item.values), item.carry, item.data_type
        )
        for name, item in geometry.attributes.items()
        if name not in CURVE_SHAPE or isinstance(geometry, MeshData)
    }
    mesh = chains = None
    if isinstance(geometry, MeshData):
        mesh = _checked_mesh(geometry, positions, attributes, memo)
        curves, chains = _chain_curves(mesh, settings.values["output"] == "curves", memo)
    else:
        curves = _checked_curves(geometry, positions, attributes, memo)

    shape = (curves.positions, curves.offsets, curves.cyclic)
    repeats = memo("repeats", repeats_first_point, *shape)
    pinned, warnings = _marked_corners(curves, settings.values["corner_attribute"])
    if angle := settings.values["angle_limit"]:
        pinned |= memo("sharp", turns_sharply, *shape, repeats, angle)
    pieces = memo("pieces", split, curves.offsets, curves.cyclic, repeats, pinned)
    return Source(curves, pieces, mesh, chains, warnings)


def _checked_curves(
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


def _checked_mesh(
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


def _chain_curves(mesh: MeshData, to_curves: bool, memo: Memo) -> tuple[CurveData, Chains]:
    if to_curves and mesh.face_count:
        raise RefineError("Curves cannot hold this mesh's faces. Delete them, or output a mesh.")
    chains = memo("chains", trace, len(mesh.positions), mesh.edges, mesh.corner_edges, to_curves)
    index = {"POINT": chains.vertices, "EDGE": chains.edge_of_point}
    attributes = {HALF_EDGES: chains.marker}
    for name, item in mesh.attributes.items():
        if item.domain in index:
            values = memo(("chain", name), np.take, item.values, index[item.domain], 0)
            attributes[name] = Attribute(item.domain, values, item.carry, item.data_type)
    positions = memo("chain positions", np.take, mesh.positions, chains.vertices, 0)
    return CurveData(positions, chains.offsets, chains.cyclic, attributes), chains


def _marked_corners(curves: CurveData, name: str) -> tuple[Array, list[str]]:
    attribute = curves.attributes.get(name)
    if attribute is not None and attribute.domain != "EDGE":
        return numbers_on_points(curves, name) >= 0.5, []
    expected = name in ("", CORNER_ATTRIBUTE.default)
    warnings = [] if expected else [f"There is no point attribute {name!r} to mark corners."]
    return np.zeros(len(curves.positions), bool), warnings
