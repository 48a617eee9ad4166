"""Runs Defacet: prepares the mesh, and hands it to the refiner of patches."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..checks.coordinates import check_points
from ..checks.meshes import check_mesh
from ..errors import RefineError
from ..geometry import Attribute, Carry, Geometry, MeshData
from ..results import Analysis, LevelCost, Outcome
from ..runtime.memo import Memo
from ..schemes.defacet import Defacet
from ..schemes.method import Settings
from ..schemes.tolerance_options import NORMALS
from ..surfaces.patches import PatchSurface
from ..surfaces.refiner import MeshRefiner
from .part import Part
from .planner import PartPlanner, Plan

# The patches hold the features already, and the seams are closed.
_NO_FEATURES = {"use_creases": False, "use_sharp": False, "angle_limit": 0.0, "weld": False}
_TOPOLOGY = ("face_offsets", "corner_verts", "edges", "corner_edges")
_ONLY_FLATS = (
    "The mesh has only flat faces, or facets too fine to round, so it stays as it is. To round "
    "coarse facets, raise the Angle Limit or clear their sharp marks."
)


def refiner() -> "DefacetRefiner":
    return DefacetRefiner()


class DefacetRefiner:
    def __init__(self) -> None:
        self._planner, self._memo = PartPlanner(), Memo()
        self._patches = MeshRefiner(lambda rule: rule, PatchSurface)
        # Attributes that steer the scheme, and are not wanted in the result.
        self.input_only = self._patches.input_only

    def refine(self, geometry: Geometry, settings: Settings) -> Outcome:
        self._memo.forget_unused()
        mesh, scheme = _checked(geometry, settings)
        plan = self._planner.plan(mesh, scheme, settings.values)
        if plan.part.rounding is None:
            return self._unchanged(mesh, plan, scheme, settings)
        prepared = self._prepared(mesh, plan, scheme)
        outcome = self._patches.refine(prepared, _for_patches(settings, plan.part))
        return replace(outcome, warnings=[*outcome.warnings, *_warnings(plan.part)])

    def analyse(self, geometry: Geometry, settings: Settings) -> Analysis:
        mesh, scheme = _checked(geometry, settings)
        plan = self._planner.plan(mesh, scheme, settings.values)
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

    def _prepared(self, mesh: MeshData, plan: Plan, scheme: Defacet) -> MeshData:
        """The part's triangles in the pose of `mesh`, with its attributes and their new shading."""
        rounding, triangles = plan.part.rounding, plan.part.stages[-1].mesh.polygons
        positions = plan.interpolate(Attribute("POINT", mesh.positions, Carry.POSITION)).values
        attributes = {
            name: self._memo(("interpolated", name), _interpolated, plan, *vars(item).values())
            for name, item in mesh.attributes.items()
        }
        if rounding is not None:
            attributes["sharp_edge"] = Attribute("EDGE", plan.sharp, Carry.INHERIT, "BOOLEAN")
            attributes.pop(NORMALS, None)
        if rounding is not None and scheme.shade_smooth:
            normals = rounding.posed(positions.astype(np.float64)).normals.astype(positions.dtype)
            # Short, so that between a cone's tip and its base the base's normals prevail.
            normals[plan.part.tips[triangles.verts]] *= 1e-3
            attributes[NORMALS] = Attribute("CORNER", normals, Carry.UNIT, "FLOAT_VECTOR")
            attributes.pop("sharp_face", None)
        topology = triangles.offsets, triangles.verts, plan.edges, triangles.corner_edges
        return MeshData(positions, *topology, attributes)

    def _unchanged(
        self, mesh: MeshData, plan: Plan, scheme: Defacet, settings: Settings
    ) -> Outcome:
        if plan.part.stages[0].is_cut:
            result, warnings = self._prepared(mesh, plan, scheme), tuple[str, ...]()
        else:
            result, warnings = self._planner.polygons(mesh, scheme.weld)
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
    check_points(geometry.positions, "vertex", 3)
    # `refine_mesh` has arguments of these names too, which count where they are turned on.
    given = {name: settings.values[name] for name in ("angle_limit", "weld")}
    scheme = replace(settings.scheme, **{name: value for name, value in given.items() if value})
    return check_mesh(geometry), scheme


def _for_patches(settings: Settings, part: Part) -> Settings:
    return settings._replace(scheme=part.rounding, values={**settings.values, **_NO_FEATURES})


def _interpolated(plan: Plan, *fields: Any) -> Attribute:
    return plan.interpolate(Attribute(*fields))


def _warnings(part: Part) -> list[str]:
    if len(part.held_back) == 0:
        return []
    place = ", ".join(f"{value:.4g}" for value in part.held_back[0])
    return [
        f"Some edges are not fully rounded, since the faces beside them would fold "
        f"({len(part.held_back):,}, the first at {place}). Start from a finer mesh there."
    ]
