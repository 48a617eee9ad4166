"""Runs any curve scheme on splines or on chains of mesh edges."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ..checks import limits
from ..checks.coordinates import round_up, rounding_error
from ..errors import RefineError
from ..geometry import Array, Attribute, Carry, CurveData, Geometry
from ..results import Analysis, LevelCost, Outcome
from ..runtime import memory, progress
from ..runtime.memo import Memo
from ..schemes.method import Settings
from ..schemes.tolerance_options import FOLD_ATTRIBUTE, LEVEL_ATTRIBUTE, measures_sets
from .adaptive import select
from .attributes import interpolated
from .controls import Controls, prepare
from .folds import find_folds, fold_warning
from .output import shaped
from .rule import GAUGE_BYTES, CurveRule
from .samples import AdaptiveSamples, Samples, UniformSamples, total_size

_ANALYSED_LEVELS = 6


class CurveRefiner:
    def __init__(self, rule_type: Callable[[Settings], type[CurveRule]]) -> None:
        self._rule_type = rule_type
        self._memo = Memo()

    def refine(self, geometry: Geometry, settings: Settings) -> Outcome:
        memo = self._memo
        controls = prepare(geometry, settings, memo)
        curves, as_sets = controls.curves, measures_sets(settings)
        rule = self._rule("rule", controls, curves, settings)
        samples, bound = self._plan(controls, rule, settings, as_sets)
        converges, verdict = rule.verdict(samples.level)

        progress.report("Refining curves", 0.0)
        if settings.bounds and bound is None and converges:
            points, bound = memo(
                "both", _points_and_bounds, rule, samples, curves.positions, as_sets
            )
        else:
            points = memo("points", CurveRule.points, rule, samples, curves.positions)
        if not converges and not np.isfinite(points).all():
            raise RefineError(f"The points overflow at level {samples.level}. {verdict}")
        if not converges:
            bound = memo("no limit", np.full, samples.size, np.inf, points.dtype)
        positions = memo("arranged", Samples.arrange, samples, points)

        attributes = interpolated(curves, rule, samples, settings.values["corner_attribute"], memo)
        warnings = [*controls.warnings, *rule.warnings, *([] if converges else [verdict])]
        if isinstance(samples, AdaptiveSamples):
            attributes[LEVEL_ATTRIBUTE] = Attribute("POINT", samples.levels, Carry.INHERIT, "INT")
        if rule.fold_remedy and samples.level and converges:
            if (folded := memo("folds", find_folds, samples, curves.positions, points)) is not None:
                attributes[FOLD_ATTRIBUTE] = Attribute("POINT", folded, Carry.INHERIT, "BOOLEAN")
                warnings.append(fold_warning(folded, positions, rule.fold_remedy))

        refined = CurveData(positions, samples.offsets, curves.cyclic, attributes)
        result, bound = shaped(
            refined, bound if settings.bounds else None, controls, settings, memo
        )
        has_theorem = converges and isinstance(samples, UniformSamples)
        outcome = Outcome(
            geometry=result,
            levels=samples.level,
            bound=bound,
            proved=None if bound is None else memo("proved", np.full, len(bound), converges),
            apriori_bound=rule.apriori(curves.positions, samples.level) if has_theorem else None,
            warnings=warnings,
            facts=rule.facts(samples.level),
        )
        memo.forget_unused()
        return outcome

    def analyse(self, geometry: Geometry, settings: Settings) -> Analysis:
        controls = prepare(geometry, settings, self._memo)
        rule = self._rule("rule", controls, controls.curves, settings)
        converges, verdict = rule.verdict(0)
        costs, budget = [], memory.Budget(geometry)
        for level in range(max(settings.levels, _ANALYSED_LEVELS) + 1):
            size = total_size(rule.pieces, rule.family, level) + _size_change(controls, settings)
            apriori = rule.apriori(controls.curves.positions, level) if converges else None
            costs.append(LevelCost(level, size, int(budget.need(size, "points")), apriori))
        warnings = [*controls.warnings, *rule.warnings]
        return Analysis(costs, converges, verdict, _rough_points(controls, rule), warnings)

    def _rule(
        self, stage: str, controls: Controls, pose: CurveData, settings: Settings
    ) -> CurveRule:
        rule_type = self._rule_type(settings)
        key = (settings.scheme, dict(settings.values), rule_type.inputs(pose, settings))
        return self._memo(
            stage, lambda pieces, *_: rule_type(pieces, pose, settings), controls.pieces, *key
        )

    def _plan(
        self, controls: Controls, rule: CurveRule, settings: Settings, as_sets: bool
    ) -> tuple[Samples, Array | None]:
        """The points to make, and their bounds if choosing them gave those."""
        memo, positions, tolerance = self._memo, controls.curves.positions, settings.tolerance
        adaptive = tolerance and settings.values["adaptive"]
        if adaptive or (tolerance or settings.bounds) and not rule.has_fast_bounds(as_sets):
            memory.budget().working_bytes = GAUGE_BYTES
        if tolerance is None:
            limits.check_size(
                settings.levels, partial(total_size, rule.pieces, rule.family), "points"
            )
            return self._uniform(rule, settings.levels), None
        if not adaptive:
            level = memo("level", self._lowest_level, rule, positions, tolerance, as_sets)
            samples = self._uniform(rule, level)
            return samples, memo("bound", _bounds, rule, samples, positions, as_sets)

        rest = positions if controls.rest is None else controls.rest
        if controls.rest is not None:
            rule = self._rule(
                "rest rule", controls, replace(controls.curves, positions=rest), settings
            )
        chosen, bound = memo(
            "selection", _selection, rule, rest, tolerance * controls.scales, as_sets
        )
        return chosen, bound if np.array_equal(rest, positions) else None

    def _uniform(self, rule: CurveRule, level: int) -> UniformSamples:
        return self._memo("samples", UniformSamples, rule.pieces, rule.family, level)

    def _lowest_level(
        self, rule: CurveRule, positions: Array, tolerance: float, as_sets: bool
    ) -> int:
        def largest_bound(level: int) -> float:
            # The last of these is the result's, so it is kept.
            samples = self._uniform(rule, level)
            return float(self._memo("bound", _bounds, rule, samples, positions, as_sets).max())

        return limits.lowest_level(
            tolerance,
            largest_bound,
            partial(total_size, rule.pieces, rule.family),
            "points",
            best_gain=rule.best_gain,
            rounding=rounding_error(positions),
            adaptive_helps=True,
            speeds_up=True,
        )


def _selection(
    rule: CurveRule, positions: Array, tolerances: Array, as_sets: bool
) -> tuple[Samples, Array]:
    samples, errors = select(rule, positions, tolerances, as_sets)
    return samples, _point_bounds(samples, errors, positions)


def _bounds(rule: CurveRule, samples: Samples, positions: Array, as_sets: bool) -> Array:
    if not rule.verdict(samples.level)[0]:
        return np.full(samples.size, np.inf)
    return _point_bounds(samples, rule.errors(samples, positions, as_sets), positions)


def _points_and_bounds(
    rule: CurveRule, samples: Samples, positions: Array, as_sets: bool
) -> tuple[Array, Array]:
    points, errors = rule.points_and_errors(samples, positions, as_sets)
    return points, _point_bounds(samples, errors, positions)


def _point_bounds(samples: Samples, errors: Array, positions: Array) -> Array:
    return round_up(samples.point_bounds(errors, rounding_error(positions)), positions.dtype)


def _size_change(controls: Controls, settings: Settings) -> int:
    """Stretches share their ends. So do a mesh's chains, and it has vertices on none."""
    chains, stretches = controls.chains, controls.stretches
    change = 0 if stretches is None else -int(stretches.ends_in_junction.sum())
    if chains is None or settings.values["output"] == "curves":
        return change
    return change + int(chains.kept_vertices.sum()) - 2 * int((~chains.cyclic).sum())


def _rough_points(controls: Controls, rule: CurveRule) -> Array:
    """Corners, junctions, and wherever the weights leave kinks."""
    pieces, stretches = controls.pieces, controls.stretches
    corners = pieces.points[pieces.first[1:][pieces.joined] - 1]
    rough = np.union1d(corners, pieces.points[rule.rough_slots()])
    if stretches is not None:
        ends = np.where(stretches.backward, stretches.offsets[:-1], stretches.offsets[1:] - 1)
        rough = np.union1d(rough, ends[stretches.ends_in_junction])
    for origins in reversed(controls.origins):
        rough = np.unique(origins[rough])
    if controls.mesh is None or controls.chains is None:
        return rough
    valence = np.bincount(controls.mesh.edges.reshape(-1), minlength=len(controls.mesh.positions))
    on_chains = controls.chains.vertices
    return np.union1d(on_chains[rough], on_chains[valence[on_chains] > 2])
