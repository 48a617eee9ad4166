"""Reads a mesh for Defacet. All follows from its rest shape, so that poses share their topology."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..checks.coordinates import check_points
from ..geometry import Array, Attribute, Carry, MeshData
from ..rules.lifting import Lifting
from ..runtime import progress
from ..runtime.memo import Memo
from ..schemes.defacet import Defacet
from ..schemes.tolerance_options import FOLD_ATTRIBUTE, LEVEL_ATTRIBUTE, NORMALS, REST_POSITIONS
from ..topology.cage import Cage, CageOptions, build_cage
from ..topology.parents import normalised, take
from .features import Marks
from .own_normals import are_faceted
from .part import Part, plan_part
from .poses import in_rest_shape
from .triangles import Triangles

_MARKS = ("crease_edge", "sharp_edge", "crease_vert")
# These are made anew, and so tell no two faces apart.
_RENEWED = (NORMALS, "sharp_face", "sharp_edge", LEVEL_ATTRIBUTE, FOLD_ATTRIBUTE)


class Plan(NamedTuple):
    cage: Cage
    part: Part
    # Of the part's triangles, then the loose ones.
    edges: Array
    # For each of those: the cage's edge, or -1, and whether it is sharp between two faces.
    edge_sources: Array
    sharp: Array

    def interpolate(self, attribute: Attribute) -> Attribute:
        """An attribute of the input, on the part's triangles."""
        values = _on_cage(self.cage, attribute)
        if attribute.domain == "EDGE":
            return replace(attribute, values=take(values, self.edge_sources))
        for stage in self.part.stages:
            values = stage.interpolate(attribute, values)
        return replace(attribute, values=values)


class PartPlanner:
    def __init__(self) -> None:
        self._memo = Memo()

    def plan(self, mesh: MeshData, scheme: Defacet, values: Mapping[str, Any]) -> Plan:
        memo = self._memo
        memo.forget_unused()
        progress.report("Finding flats and rounds")
        rest = _rest_of(mesh)
        options = CageOptions(
            "diagonal", values["use_creases"], values["use_sharp"], 0.0, False, scheme.weld
        )
        cage = self._cage("cage", mesh, options)
        triangles = memo("triangles", _triangles_of, cage, rest)

        given = None
        if (own := _own_normals(mesh, cage)) is not None:
            if memo("faceted", are_faceted, own):
                # Importers mark every edge at which such normals differ.
                cage = self._cage("unmarked cage", mesh, options._replace(use_sharp=False))
            elif scheme.use_normals:
                posed = Lifting(cage).points(mesh.positions, True)
                # Normals that move with the mesh are read once for each rest shape.
                key = own if np.array_equal(mesh.positions, rest) else None
                given = memo(
                    "given", lambda *_: in_rest_shape(triangles, posed, own), triangles, key
                )
        told = [item for name, item in mesh.attributes.items() if name not in _RENEWED]
        told = [item for item in told if item.domain != "POINT"]
        seams = memo("seams", lambda *_: _seams(cage, told), cage, [item.values for item in told])
        marked, creases = np.zeros(len(rest), bool), mesh.attributes.get("crease_vert")
        if values["use_creases"] and creases is not None and creases.values.shape == marked.shape:
            marked = creases.values > 0
        return memo("plan", _plan_of, cage, triangles, marked, seams, given, scheme)

    def polygons(self, mesh: MeshData, weld: bool) -> tuple[MeshData, tuple[str, ...]]:
        """The mesh welded and repaired, but not split, and what there is to say about that."""
        cage = self._cage("polygons", mesh, CageOptions("none", False, False, 0.0, False, weld))
        links, shape = cage.polygons, Attribute("POINT", mesh.positions, Carry.POSITION)
        edges = np.concatenate([links.edges, cage.loose_edges])
        attributes = {
            name: replace(item, values=_on_cage(cage, item))
            for name, item in mesh.attributes.items()
        }
        topology = links.offsets, links.verts, edges, links.corner_edges
        return MeshData(_on_cage(cage, shape), *topology, attributes), cage.warnings

    def _cage(self, stage: str, mesh: MeshData, options: CageOptions) -> Cage:
        rest = _rest_of(mesh)
        marks = [mesh.attributes[name].values > 0 for name in _MARKS if name in mesh.attributes]
        inputs = mesh.face_offsets, mesh.corner_verts, mesh.edges, marks, rest, options
        return self._memo(stage, lambda *_: build_cage(mesh, options, rest, rest), *inputs)


def _rest_of(mesh: MeshData) -> Array:
    rest = mesh.attributes.get(REST_POSITIONS)
    return mesh.positions if rest is None else check_points(rest.values, "vertex", 3)


def _triangles_of(cage: Cage, rest: Array) -> Triangles:
    return Triangles(Lifting(cage).points(rest, True), cage.polygons.verts)


def _own_normals(mesh: MeshData, cage: Cage) -> Array | None:
    """Per corner of the cage."""
    own = mesh.attributes.get(NORMALS)
    if own is None or own.domain == "EDGE" or own.values.shape[1:] != (3,):
        return None
    values = np.nan_to_num(own.values.astype(np.float64), posinf=0, neginf=0)
    if own.domain == "POINT":
        values = values[mesh.corner_verts]
    elif own.domain == "FACE":
        values = np.repeat(values, np.diff(mesh.face_offsets), axis=0)
    return normalised(cage.interpolate(Attribute("CORNER", values, Carry.UNIT)))


def _seams(cage: Cage, attributes: list[Attribute]) -> Array:
    """Per half-edge: whether the faces on its two sides have different values, or it has one."""
    links = cage.polygons
    twin, seams = links.opposite, links.opposite < 0
    for attribute in attributes:
        values = cage.interpolate(attribute)
        values = values.reshape(len(values), -1)
        if attribute.domain == "EDGE":
            seams |= values.any(axis=1)[links.corner_edges]
        elif attribute.domain == "FACE":
            seams |= (np.repeat(values, 3, axis=0) != values[twin // 3]).any(axis=1)
        else:
            beside = np.where(
                links.verts[twin] == links.verts, twin, twin - twin % 3 + (twin + 1) % 3
            )
            seams |= (values != values[beside]).any(axis=1)
    return seams


def _plan_of(
    cage: Cage,
    triangles: Triangles,
    marked: Array,
    seams: Array,
    given: Array | None,
    scheme: Defacet,
) -> Plan:
    links = cage.polygons
    faces = cage.whole_faces
    diagonal = (links.opposite >= 0) & (np.repeat(faces, 3) == faces[links.opposite // 3])
    corners = cage.interpolate(Attribute("POINT", marked, Carry.MARK))
    marks = Marks(links.creased[links.corner_edges], diagonal, corners)
    part = plan_part(triangles, marks, seams, given, scheme)

    mended, last = part.stages
    sides = take(mended.sides + 1, last.sides) - 1
    final = last.mesh.polygons
    sources = np.full(len(final.edges), -1)
    np.maximum.at(sources, final.corner_edges, take(links.corner_edges + 1, sides) - 1)
    loose = len(links.edges) + np.arange(len(cage.loose_edges))
    sharp = part.sharp[last.mesh.owners] & (final.faces_per_edge > 1)
    return Plan(
        cage,
        part,
        np.concatenate([final.edges, cage.loose_edges]),
        np.concatenate([sources, loose]),
        np.concatenate([sharp, np.zeros(len(loose), bool)]),
    )


def _on_cage(cage: Cage, attribute: Attribute) -> Array:
    if attribute.carry is Carry.POSITION and attribute.domain == "POINT":
        shape = check_points(attribute.values, "vertex", 3)
        return Lifting(cage).points(shape, True).astype(shape.dtype)
    return cage.interpolate(attribute)
