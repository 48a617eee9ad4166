"""Runs any mesh scheme, and keeps what the next run can use again."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache, partial, reduce
from typing import Any, NamedTuple

import numpy as np

from ..bounds.grids import grid_bound
from ..bounds.vertex_bounds import FaceBounds, vertex_bounds
from ..checks import limits
from ..checks.coordinates import check_points, rounding_error
from ..checks.meshes import check_mesh
from ..errors import RefineError
from ..geometry import Array, Attribute, Carry, Geometry, MeshData
from ..results import Analysis, LevelCost, Outcome
from ..rules.pose import Pose
from ..rules.rule import Rule
from ..rules.ternary import TernaryRule
from ..runtime import progress
from ..runtime.memo import Memo
from ..schemes.method import Settings
from ..schemes.tolerance_options import (
    FOLD_ATTRIBUTE,
    LEVEL_ATTRIBUTE,
    NORMALS,
    REST_POSITIONS,
    SELECTED,
    ZERO_SCALE,
    measures_sets,
)
from ..topology.cage import Cage
from .adaptive import Adaptive
from .attributes import Attributes, scaled, with_angled_edges
from .folds import folds_of
from .goals import Goal, goal_of
from .planner import Planner, SurfaceMaker
from .selection import Selection
from .surface import Surface, Tessellation

_INFINITE = (
    "These parameters have no limit surface that can be established, so the bound is infinite. "
    "Choose parameters nearer the defaults."
)
_ESTIMATED = (
    "The tolerance rests on an estimate at {:,} vertices, beside a vertex or face with very many "
    "edges. It is proved everywhere else."
)


class _Run(NamedTuple):
    """One call, checked and planned."""

    mesh: MeshData
    settings: Settings
    rule: Rule
    surface: Surface
    rest: Array | None
    # One for every three columns of the positions.
    poses: list[Pose]


class _Points(NamedTuple):
    # In float64, before any growth, with three columns for each pose.
    positions: Array
    bound: Array | None
    proved: Array | None

    @property
    def largest(self) -> float:
        return 0.0 if self.bound is None else float(self.bound.max())


class MeshRefiner:
    def __init__(self, make_rule: Callable[[Any], Rule], make_surface: SurfaceMaker) -> None:
        self._make_rule, self._memo = make_rule, Memo()
        self._planner, self._attributes = Planner(make_surface), Attributes(make_surface)
        # Attributes that steer the scheme, or come from an earlier run, and are not passed on.
        self.input_only = {REST_POSITIONS, SELECTED, LEVEL_ATTRIBUTE, FOLD_ATTRIBUTE}

    def refine(self, geometry: Geometry, settings: Settings) -> Outcome:
        run = self._plan(geometry, settings)
        mesh, rule, surface = run.mesh, run.rule, run.surface

        @lru_cache(maxsize=1)
        def points_of(result: Tessellation) -> _Points:
            return _points(run, result)

        # A search for the tolerance does most of the work, and leaves its bounds behind.
        searched = 0.0 if settings.tolerance is None else 0.6
        with progress.part(0.0, searched):
            result = self._tessellate(run, points_of)
        with progress.part(searched, 0.7):
            points = points_of(result)
        folds = np.zeros(0, np.intp)
        if len(run.poses) == 1:
            folds = folds_of(surface, result, run.poses[0], points.positions)
        warnings = [*surface.cage.warnings, *rule.warnings(surface.cage)]
        warnings += _result_warnings(run, result, points, folds)
        positions, bound, proved = points
        positions = scaled(
            positions[:, : mesh.positions.shape[1]], rule, result, mesh.positions.dtype
        )
        # Make room for the attributes.
        del points, points_of
        for pose in run.poses:
            pose.forget_beyond(0)
        progress.report("Edges", 0.7)
        faces, edges = result.faces, self._memo("edges", type(result).edges, result)
        progress.report("Attributes", 0.8)
        with progress.without_fractions():
            attributes = self._all_attributes(run, result, folds)
        apriori = None if isinstance(result, Adaptive) else _apriori_bound(run, result.level)
        if not settings.bounds:
            bound = proved = None
        return Outcome(
            geometry=MeshData(
                np.ascontiguousarray(positions), faces.offsets, faces.verts, *edges, attributes
            ),
            levels=result.level,
            bound=bound,
            proved=None if proved is None else self._memo.settled("proved", proved),
            apriori_bound=apriori,
            warnings=warnings,
        )

    def analyse(self, geometry: Geometry, settings: Settings) -> Analysis:
        run, costs = self._plan(geometry, settings), []
        for level in range(max(settings.levels, 6) + 1):
            costs.append(LevelCost(level, run.surface.size(level), 0, _apriori_bound(run, level)))
            if costs[-1].size > limits.size_limit():
                break
        cage, rule = run.surface.cage, run.rule
        warnings = [*cage.warnings, *rule.warnings(cage)]
        return Analysis(costs, *rule.verdict(), _rough_points(cage, rule), warnings)

    def _plan(self, geometry: Geometry, settings: Settings) -> _Run:
        if not isinstance(geometry, MeshData):
            raise RefineError("This scheme refines meshes. Use a curve scheme for curves.")
        mesh, rule, rest = check_mesh(geometry), self._make_rule(settings.scheme), None
        triples = _in_threes(mesh.positions)
        if len(triples) > 1 and (measures_sets(settings) or _is_adaptive(mesh, settings)):
            raise RefineError(
                f"The vertices have {mesh.positions.shape[1]} coordinates. Adaptive refinement and "
                "the distance between surfaces need 3 at most."
            )
        if REST_POSITIONS in mesh.attributes:
            rest = _in_threes(
                check_points(mesh.attributes[REST_POSITIONS].values, "vertex", least=1)
            )[0]
        surface = self._planner.surface(
            replace(mesh, positions=triples[0]), rest, rule, settings.values
        )
        return _Run(mesh, settings, rule, surface, rest, [surface.pose(rule, t) for t in triples])

    def _tessellate(self, run: _Run, points_of: Callable[[Tessellation], _Points]) -> Tessellation:
        mesh, settings, _, surface = run[:4]
        tolerance, rounding = settings.tolerance, rounding_error(mesh.positions)
        if _is_adaptive(mesh, settings):
            return self._adaptive(run)
        at = partial(self._memo, "result", Surface.at, surface)
        if tolerance is None:
            limits.check_size(settings.levels, surface.size, "faces")
            return at(settings.levels)
        level = limits.lowest_level(
            tolerance,
            lambda level: points_of(at(level)).largest,
            surface.size,
            "faces",
            best_gain=surface.splitter.children,
            rounding=rounding,
            adaptive_helps="adaptive" in settings.values,
        )
        return at(level)

    def _adaptive(self, run: _Run) -> Tessellation:
        mesh, settings, rule, surface = run[:4]
        pose, selected = run.poses[0], None
        rest = run.rest if settings.values.get("keep_topology", True) else None
        if rest is not None and not np.array_equal(rest, pose.input):
            pose = surface.pose(rule, rest)
        goal = goal_of(mesh, settings, surface, pose) if settings.tolerance else settings.levels
        if SELECTED in mesh.attributes:
            selected = surface.cage.whole.interpolate(mesh.attributes[SELECTED]).astype(bool)
            if not selected.any():
                raise RefineError("No face is selected. Select some, or refine the whole mesh.")

        def make(*_: Any) -> Tessellation:
            if selected is None:
                return Adaptive(surface, pose, goal)
            return Selection(surface, pose, goal, selected)

        wanted = tuple(goal) if isinstance(goal, Goal) else goal
        return self._memo("result", make, surface, rule, pose.input.copy(), wanted, selected)

    def _all_attributes(
        self, run: _Run, result: Tessellation, folds: Array
    ) -> dict[str, Attribute]:
        mesh, settings, rule, surface = run[:4]
        inputs = with_angled_edges(mesh, surface.cage)
        inputs = {name: item for name, item in inputs.items() if name not in self.input_only}
        found = self._attributes(
            inputs, (rule, surface, result), settings.values.get("uv_smooth", "none")
        )
        if getattr(settings.scheme, "limit_normals", settings.values.get("limit_normals")):
            normals = result.normals(run.poses[0]).astype(mesh.positions.dtype)
            found[NORMALS] = surface.normal_attribute(result, normals)
        if result.face_levels is not None:
            found[LEVEL_ATTRIBUTE] = Attribute("FACE", result.face_levels, Carry.INHERIT, "INT")
        if len(folds):
            flags = np.zeros(result.faces.count, bool)
            flags[folds] = True
            found[FOLD_ATTRIBUTE] = Attribute("FACE", flags, Carry.INHERIT, "BOOLEAN")
        return found


def _is_adaptive(mesh: MeshData, settings: Settings) -> bool:
    return SELECTED in mesh.attributes or bool(
        settings.tolerance and settings.values.get("adaptive")
    )


def _in_threes(positions: Array) -> list[Array]:
    """Rules take three coordinates at a time."""
    if positions.shape[1] == 3:
        return [positions]
    padded = np.pad(positions, [(0, 0), (0, -positions.shape[1] % 3)])
    return [np.ascontiguousarray(part) for part in np.hsplit(padded, padded.shape[1] // 3)]


def _joined(triples: Sequence[Array]) -> Array:
    return triples[0] if len(triples) == 1 else np.hstack(triples)


def _points(run: _Run, result: Tessellation) -> _Points:
    rule, settings = run.rule, run.settings
    if not settings.bounds and settings.tolerance is None:
        return _Points(_joined([result.positions(pose) for pose in run.poses]), None, None)
    as_sets = measures_sets(settings)
    parts, each = zip(*(result.with_bounds(pose, as_sets) for pose in run.poses), strict=True)
    positions, estimated = _joined(parts), np.concatenate([own.estimated for own in each])
    bounds = FaceBounds(reduce(np.hypot, (own.bound for own in each)), estimated)
    growth = rule.growth(result.growth_level), rule.growth(np.inf)
    return _Points(
        positions, *vertex_bounds(result.faces, bounds, positions, growth, run.mesh.positions.dtype)
    )


def _result_warnings(run: _Run, result: Tessellation, points: _Points, folds: Array) -> list[str]:
    warnings = []
    if len(folds):
        place = points.positions[result.faces.verts[result.faces.offsets[folds[0]]]]
        warnings.append(
            f"Faces have folded over ({len(folds):,}, the first near "
            f"{', '.join(f'{x:.4g}' for x in place)}). {run.rule.against_folds}"
        )
    values = run.settings.values
    if (
        run.settings.tolerance
        and _is_adaptive(run.mesh, run.settings)
        and values.get("tolerance_scale")
    ):
        zeros = np.count_nonzero(run.mesh.attributes[values["tolerance_scale"]].values <= 0)
        warnings += [ZERO_SCALE.format(zeros)] if zeros else []
    if np.isinf(points.largest):
        warnings.append(_INFINITE)
    elif run.settings.tolerance and points.proved is not None and not points.proved.all():
        warnings.append(_ESTIMATED.format(int((~points.proved).sum())))
    return warnings


def _apriori_bound(run: _Run, level: int) -> float | None:
    if not isinstance(run.rule, TernaryRule):
        return None
    points = _joined([pose.points(0) for pose in run.poses])
    return grid_bound(run.rule.scheme, run.surface.cage, points, level)


def _rough_points(cage: Cage, rule: Rule) -> Array:
    """Input vertices at corners, on creases, or where the rule itself is not smooth."""
    mesh = cage.polygons
    rough = rule.rough(cage) | mesh.is_corner
    rough[mesh.edges[mesh.sharp & (mesh.faces_per_edge > 1)]] = True
    kept = cage.whole.parents.points
    points: Array = kept[rough[: len(kept)]]
    return points
