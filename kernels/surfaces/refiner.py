"""Runs any mesh scheme, and keeps what the next run can use again."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from ..bounds.vertex_bounds import vertex_bounds
from ..checks import limits
from ..checks.coordinates import check_points, rounding_error
from ..checks.meshes import check_mesh
from ..errors import RefineError
from ..geometry import Array, Attribute, Carry, Geometry, MeshData
from ..limit.normals import limit_normals
from ..results import Analysis, LevelCost, Outcome
from ..rules.rule import Rule, RuleMaker
from ..runtime import progress
from ..schemes.method import Settings
from ..topology.cage import Cage
from ..topology.levels import Pose
from ..topology.polygons import Faces
from .planner import REST_POSITIONS, Planner, SurfaceMaker
from .primal import PrimalSurface
from .surface import Surface

NORMALS = "custom_normal"
_NO_LIMIT = (
    "These parameters have no limit surface that can be established, so the bound is infinite. "
    "Choose parameters nearer the defaults."
)


class MeshRefiner:
    def __init__(self, make_rule: RuleMaker, make_surface: SurfaceMaker = PrimalSurface) -> None:
        self._make_rule = make_rule
        self._planner = Planner(make_surface)
        # Attributes that steer the scheme, and are not wanted in the result.
        self.input_only = {REST_POSITIONS}
        # The last result's plan and level, and what depends on nothing else.
        self._made_for: tuple[Surface, int] | None = None
        self._faces: Faces | None = None
        self._edges: tuple[Array, Array] | None = None
        self._carried: dict[str, tuple[Attribute, Attribute]] = {}
        self._proved: Array | None = None

    def refine(self, geometry: Geometry, settings: Settings) -> Outcome:
        mesh, rule, surface = self._prepare(geometry, settings)
        points = surface.cage.place(mesh.positions, rule.interpolating)
        pose, dtype = surface.pose(rule, points), mesh.positions.dtype
        is_new = self._made_for is None or self._made_for[0] is not surface
        surface.cell_bounds.single_use = is_new and settings.tolerance is None

        @lru_cache(maxsize=1)
        def bounds_at(level: int) -> tuple[Array, Array]:
            return vertex_bounds(surface, pose, level, self._faces_at(surface, level), dtype)

        # A search for the level does most of the work, and leaves its bounds behind.
        searched = 0.0 if settings.tolerance is None else 0.6
        with progress.part(0.0, searched):
            level = self._choose_level(settings, surface, mesh, lambda k: bounds_at(k)[0].max())
        progress.report("Splitting faces", searched)
        if settings.bounds:
            surface.cell_bounds.link(rule, level)
        faces = self._faces_at(surface, level)
        warnings = [*surface.cage.warnings, *rule.warnings(surface.cage)]
        bound = proved = None
        if settings.bounds:
            with progress.part(0.2, 0.6):
                bound, proved = bounds_at(level)
            if self._proved is not None and np.array_equal(proved, self._proved):
                proved = self._proved
            self._proved = proved
            if np.isinf(bound.max()):
                warnings.append(_NO_LIMIT)
        # After the bounds, so as to take no room beside their work.
        progress.report("Edges", 0.6)
        self._edges = self._edges or surface.edges(level)
        with progress.part(0.6, 0.8):
            positions = _finished_positions(surface, pose, level, dtype)
        progress.report("Attributes", 0.8)
        with progress.without_fractions():
            attributes = self._attributes(mesh, rule, surface, level)
        if getattr(settings.scheme, "limit_normals", False):
            with progress.part(0.9, 1.0):
                normals = limit_normals(surface.cell_bounds, pose, level)[: len(faces.verts)]
            attributes[NORMALS] = Attribute(
                "CORNER", normals.astype(dtype), Carry.UNIT, "FLOAT_VECTOR"
            )
        apriori = rule.apriori_bound(surface.cage, points, level)
        return Outcome(
            geometry=MeshData(positions, faces.offsets, faces.verts, *self._edges, attributes),
            levels=level,
            bound=bound,
            proved=proved,
            apriori_bound=apriori,
            warnings=warnings,
        )

    def analyse(self, geometry: Geometry, settings: Settings) -> Analysis:
        mesh, rule, surface = self._prepare(geometry, settings)
        cage, sides = surface.cage, rule.splitter.sides
        points = cage.place(mesh.positions, rule.interpolating)
        per_face = {"FACE": 1.0, "CORNER": sides, "EDGE": sides / 2, "POINT": sides / 2 - 1}
        point_bytes = mesh.positions.itemsize * 4 + 1
        face_bytes = 4 + 12 * sides + point_bytes * per_face["POINT"]
        for attribute in mesh.attributes.values():
            face_bytes += attribute.values[:1].nbytes * per_face[attribute.domain]
        costs = []
        for level in range(max(settings.levels, 6) + 1):
            size, apriori = surface.size(level), rule.apriori_bound(cage, points, level)
            costs.append(LevelCost(level, size, int(size * face_bytes), apriori))
            if size > limits.size_limit():
                break
        warnings = [*cage.warnings, *rule.warnings(cage)]
        return Analysis(costs, *rule.verdict(), _rough_points(cage, rule), warnings)

    def _prepare(self, geometry: Geometry, settings: Settings) -> tuple[MeshData, Rule, Surface]:
        if not isinstance(geometry, MeshData):
            raise RefineError("This scheme refines meshes. Use a curve scheme for curves.")
        mesh, rule = check_mesh(geometry), self._make_rule(settings.scheme)
        return mesh, rule, self._planner.surface(mesh, rule, settings.values)

    def _choose_level(
        self, settings: Settings, surface: Surface, mesh: MeshData, largest: Callable[[int], float]
    ) -> int:
        if settings.tolerance is None:
            limits.check_size(settings.levels, surface.size, "faces")
            return settings.levels
        return limits.lowest_level(
            settings.tolerance,
            lambda level: float(largest(level)),
            surface.size,
            "faces",
            best_gain=surface.levels.splitter.children,
            rounding=rounding_error(mesh.positions),
        )

    def _faces_at(self, surface: Surface, level: int) -> Faces:
        if self._faces is None or self._made_for != (surface, level):
            self._made_for, self._faces, self._edges, self._carried = None, None, None, {}
            surface.levels.forget_beyond(max(level, 2))
            self._faces, self._made_for = surface.faces(level), (surface, level)
        return self._faces

    def _attributes(
        self, mesh: MeshData, rule: Rule, surface: Surface, level: int
    ) -> dict[str, Attribute]:
        cage = surface.cage
        inputs = {name: a for name, a in mesh.attributes.items() if name not in self.input_only}
        if cage.angled.any() and "sharp_edge" not in self.input_only:
            unmarked = Attribute("EDGE", np.zeros(len(mesh.edges), bool), Carry.INHERIT, "BOOLEAN")
            inputs.setdefault("sharp_edge", unmarked)
        materials = inputs.get("material_index")
        earlier = self._carried
        # A face that straddles several takes after the one with the lowest material.
        if not _same(earlier.get("material_index", (None,))[0], materials):
            earlier = {}
        ranks = None if materials is None or materials.domain != "FACE" else cage.carry(materials)
        carried = {}
        for name, attribute in inputs.items():
            if attribute.carry is Carry.POSITION and attribute.domain == "POINT":
                shape = check_points(attribute.values, f"{name} vertex", 3)
                pose = surface.pose(rule, cage.place(shape, rule.interpolating))
                values = _finished_positions(surface, pose, level, shape.dtype)
            elif name in earlier and _same(earlier[name][0], attribute):
                carried[name] = earlier[name]
                continue
            else:
                values = cage.carry(attribute)
                if name == "sharp_edge" and attribute.domain == "EDGE":
                    values[: len(cage.angled)][cage.angled] = True
                values = surface.carry(attribute, values, level, ranks)
            carried[name] = attribute, replace(attribute, values=values)
        self._carried = carried
        return {name: result for name, (_, result) in carried.items()}


def _same(a: Attribute | None, b: Attribute | None) -> bool:
    if a is None or b is None:
        return a is b
    alike = (a.domain, a.carry, a.data_type) == (b.domain, b.carry, b.data_type)
    return alike and np.array_equal(a.values, b.values)


def _finished_positions(surface: Surface, pose: Pose, level: int, dtype: np.dtype[Any]) -> Array:
    positions, growth = surface.positions(pose, level), pose.rule.growth(level)
    return (positions if growth == 1 else positions * growth).astype(dtype, copy=False)


def _rough_points(cage: Cage, rule: Rule) -> Array:
    """Input vertices at corners, on creases, or where the rule itself is not smooth."""
    mesh = cage.polygons
    rough = rule.rough(cage) | mesh.pinned
    rough[mesh.edges[mesh.chain & (mesh.faces_per_edge > 1)]] = True
    kept = cage.repaired.points
    points: Array = kept[rough[: len(kept)]]
    return points
