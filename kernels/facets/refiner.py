"""Runs Defacet: prepares the mesh, and hands it to the refiner of patches."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..checks.coordinates import check_points
from ..checks.meshes import check_mesh
from ..errors import RefineError
from ..geometry import Array, Attribute, Carry, Geometry, MeshData
from ..results import Analysis, LevelCost, Outcome
from ..rules.lifting import Lifting
from ..runtime import progress
from ..runtime.memo import Memo
from ..schemes.defacet import Defacet
from ..schemes.mesh_options import MESH_OPTIONS
from ..schemes.method import Settings
from ..surfaces.patches import PatchSurface
from ..surfaces.planner import REST_POSITIONS
from ..surfaces.refiner import NORMALS, MeshRefiner
from ..topology.cage import Cage, CageOptions, build_cage
from ..topology.parents import normalised, take
from .features import Marks
from .own_normals import are_faceted
from .part import Part, plan_part
from .poses import in_rest_shape
from .triangles import Triangles

_NO_FEATURES = {option.name: option.default for option in MESH_OPTIONS}
_NO_FEATURES |= {"use_creases": False, "use_sharp": False}
_MARKS = ("crease_edge", "sharp_edge", "crease_vert")
_TOPOLOGY = ("face_offsets", "corner_verts", "edges", "corner_edges")
# Shading, which is made anew, and so tells no two faces apart.
_SHADING = (NORMALS, "sharp_face", "sharp_edge")
_ONLY_FLATS = (
    "The mesh has only flat faces, so it stays as it is. To round coarser facets, raise the "
    "Angle Limit, or clear their sharp marks."
)


def refiner() -> "DefacetRefiner":
    return DefacetRefiner()


class _Plan(NamedTuple):
    cage: Cage
    part: Part
    # Of the part's triangles, then the loose ones.
    edges: Array
    # For each of those: the cage's edge, or -1, and whether it is sharp between two faces.
    edge_sources: Array
    sharp: Array


class DefacetRefiner:
    def __init__(self) -> None:
        self._memo, self._patches = Memo(), MeshRefiner(lambda rule: rule, PatchSurface)
        # Attributes that steer the scheme, and are not wanted in the result.
        self.input_only = {REST_POSITIONS}

    def refine(self, geometry: Geometry, settings: Settings) -> Outcome:
        mesh, scheme = _checked(geometry, settings)
        plan = self._plan(mesh, scheme, settings)
        if plan.part.rounding is None:
            return self._unchanged(mesh, plan, scheme, settings)
        prepared = self._prepared(mesh, plan, scheme)
        outcome = self._patches.refine(prepared, _for_patches(settings, plan.part))
        return replace(outcome, warnings=[*outcome.warnings, *_warnings(plan.part)])

    def analyse(self, geometry: Geometry, settings: Settings) -> Analysis:
        mesh, scheme = _checked(geometry, settings)
        plan = self._plan(mesh, scheme, settings)
        part, kept = plan.part, plan.cage.whole.parents.points
        rough = np.zeros(len(part.stages[-1].mesh.points), bool)
        rough[plan.edges[plan.sharp]] = True
        rough[: len(part.tips)] |= part.tips
        if part.rounding is None:
            costs = [LevelCost(0, mesh.face_count, 0, None)]
            return Analysis(costs, True, _ONLY_FLATS, kept[rough[: len(kept)]])
        prepared = self._prepared(mesh, plan, scheme)
        analysis = self._patches.analyse(prepared, _for_patches(settings, part))
        warnings = [*analysis.warnings, *_warnings(part)]
        return replace(analysis, rough_points=kept[rough[: len(kept)]], warnings=warnings)

    def _plan(self, mesh: MeshData, scheme: Defacet, settings: Settings) -> _Plan:
        """Everything here follows from the rest shape, so that poses share their topology."""
        memo, values = self._memo, settings.values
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
        told = [item for name, item in mesh.attributes.items() if name not in _SHADING]
        told = [item for item in told if item.domain != "POINT"]
        seams = memo("seams", lambda *_: _seams(cage, told), cage, [item.values for item in told])
        marked, creases = np.zeros(len(rest), bool), mesh.attributes.get("crease_vert")
        if values["use_creases"] and creases is not None and creases.values.shape == marked.shape:
            marked = creases.values > 0
        return memo("plan", _plan_of, cage, triangles, marked, seams, given, scheme)

    def _cage(self, stage: str, mesh: MeshData, options: CageOptions) -> Cage:
        rest = _rest_of(mesh)
        marks = [mesh.attributes[name].values > 0 for name in _MARKS if name in mesh.attributes]
        inputs = mesh.face_offsets, mesh.corner_verts, mesh.edges, marks, rest, options
        return self._memo(stage, lambda *_: build_cage(mesh, options, rest, rest), *inputs)

    def _prepared(self, mesh: MeshData, plan: _Plan, scheme: Defacet) -> MeshData:
        """The part's triangles in the pose of `mesh`, with its attributes."""
        part, memo = plan.part, self._memo
        last = part.stages[-1].mesh
        shape = Attribute("POINT", mesh.positions, Carry.POSITION)
        positions = _on_part(plan, shape).values
        dropped = self.input_only - {REST_POSITIONS}
        if part.rounding is not None:
            dropped |= {NORMALS, "sharp_face"} if scheme.shade_smooth else {NORMALS}
        attributes = {
            name: memo(("carried", name), _carried, plan, *vars(item).values())
            for name, item in mesh.attributes.items()
            if name not in dropped
        }
        if part.rounding is not None and "sharp_edge" not in dropped:
            attributes["sharp_edge"] = Attribute("EDGE", plan.sharp, Carry.INHERIT, "BOOLEAN")
        if part.rounding is not None and scheme.shade_smooth:
            normals = part.rounding.posed(positions.astype(np.float64)).normals
            normals = normals.astype(positions.dtype)
            attributes[NORMALS] = Attribute("CORNER", normals, Carry.UNIT, "FLOAT_VECTOR")
        links = last.polygons
        return MeshData(
            positions, links.offsets, last.verts, plan.edges, links.corner_edges, attributes
        )

    def _unchanged(
        self, mesh: MeshData, plan: _Plan, scheme: Defacet, settings: Settings
    ) -> Outcome:
        if plan.part.stages[0].is_cut:
            result, warnings = self._prepared(mesh, plan, scheme), []
        else:
            options = CageOptions("none", False, False, 0.0, False, scheme.weld)
            cage = self._cage("polygons", mesh, options)
            result, warnings = _on_cage(cage, mesh), list(cage.warnings)
        settled = self._memo.settled
        links = {name: settled(name, getattr(result, name)) for name in _TOPOLOGY}
        kept = {
            name: replace(item, values=settled(("kept", name), item.values))
            for name, item in result.attributes.items()
            if name not in self.input_only
        }
        count = len(result.positions)
        return Outcome(
            geometry=MeshData(result.positions, **links, attributes=kept),
            levels=0,
            bound=np.zeros(count, result.positions.dtype) if settings.bounds else None,
            proved=np.ones(count, bool) if settings.bounds else None,
            warnings=[*warnings, _ONLY_FLATS],
        )


def _checked(geometry: Geometry, settings: Settings) -> tuple[MeshData, Defacet]:
    if not isinstance(geometry, MeshData):
        raise RefineError("Defacet rounds meshes. Use a curve scheme for curves.")
    # `refine_mesh` has arguments of these names too, which count where they are turned on.
    given = {name: settings.values[name] for name in ("angle_limit", "weld")}
    scheme = replace(settings.scheme, **{name: value for name, value in given.items() if value})
    return check_mesh(geometry), scheme


def _for_patches(settings: Settings, part: Part) -> Settings:
    return settings._replace(scheme=part.rounding, values={**settings.values, **_NO_FEATURES})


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
) -> _Plan:
    links = cage.polygons
    faces = cage.interpolate(
        Attribute("FACE", np.arange(cage.whole.parents.faces.max() + 1), Carry.INHERIT)
    )
    inner = (links.opposite >= 0) & (np.repeat(faces, 3) == faces[links.opposite // 3])
    corners = cage.interpolate(Attribute("POINT", marked, Carry.MARK))
    marks = Marks(links.creased[links.corner_edges], inner, corners)
    part = plan_part(triangles, marks, seams, given, scheme)

    mended, last = part.stages
    sides = take(mended.sides + 1, last.sides) - 1
    final = last.mesh.polygons
    sources = np.full(len(final.edges), -1)
    np.maximum.at(sources, final.corner_edges, take(links.corner_edges + 1, sides) - 1)
    loose = len(links.edges) + np.arange(len(cage.loose_edges))
    sharp = part.sharp[last.mesh.owners] & (final.faces_per_edge > 1)
    return _Plan(
        cage,
        part,
        np.concatenate([final.edges, cage.loose_edges]),
        np.concatenate([sources, loose]),
        np.concatenate([sharp, np.zeros(len(loose), bool)]),
    )


def _carried(plan: _Plan, *fields: Any) -> Attribute:
    return _on_part(plan, Attribute(*fields))


def _on_part(plan: _Plan, attribute: Attribute) -> Attribute:
    values = _cage_values(plan.cage, attribute)
    if attribute.domain == "EDGE":
        return replace(attribute, values=take(values, plan.edge_sources))
    for stage in plan.part.stages:
        values = stage.interpolate(attribute, values)
    return replace(attribute, values=values)


def _cage_values(cage: Cage, attribute: Attribute) -> Array:
    if attribute.carry is Carry.POSITION and attribute.domain == "POINT":
        shape = check_points(attribute.values, "vertex", 3)
        return Lifting(cage).points(shape, True).astype(shape.dtype)
    return cage.interpolate(attribute)


def _on_cage(cage: Cage, mesh: MeshData) -> MeshData:
    links = cage.polygons
    return MeshData(
        _cage_values(cage, Attribute("POINT", mesh.positions, Carry.POSITION)),
        links.offsets,
        links.verts,
        np.concatenate([links.edges, cage.loose_edges]) if len(cage.loose_edges) else links.edges,
        links.corner_edges,
        {
            name: replace(item, values=_cage_values(cage, item))
            for name, item in mesh.attributes.items()
        },
    )


def _warnings(part: Part) -> list[str]:
    if len(part.held_back) == 0:
        return []
    place = ", ".join(f"{value:.4g}" for value in part.held_back[0])
    return [
        f"Some edges are not fully rounded, since the faces beside them would fold "
        f"({len(part.held_back):,}, the first at {place}). Start from a finer mesh there."
    ]
