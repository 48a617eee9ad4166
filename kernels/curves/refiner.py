"""Runs any curve scheme on splines or on chains of mesh edges."""

from dataclasses import replace
from functools import partial

import numpy as np

from ..checks import limits
from ..checks.coordinates import rounding_error
from ..errors import RefineError
from ..geometry import Array, Attribute, Carry, CurveData, Geometry
from ..results import Analysis, LevelCost, Outcome
from ..runtime import progress
from ..runtime.memo import Memo
from ..schemes.method import Settings
from .chains import HALF_EDGES
from .layout import Layout, total_size
from .output import shaped
from .rule import Rule
from .source import Source, prepare
from .transfer import blended, copied, uses_weights

_ANALYSED_LEVELS = 6


class CurveRefiner:
    def __init__(self, rule_type: type[Rule]) -> None:
        self._rule_type = rule_type
        self._memo = Memo()

    def refine(self, geometry: Geometry, settings: Settings) -> Outcome:
        memo = self._memo
        source, rule = self._set_up(geometry, settings)
        curves = source.curves
        level, bound = settings.levels, None
        if settings.tolerance is not None:
            level = memo("level", self._lowest_level, rule, curves.positions, settings.tolerance)
        limits.check_size(level, partial(total_size, rule.pieces, rule.family), "points")
        layout = self._layout(rule, level)
        converges, verdict = rule.verdict(level)

        progress.report("Refining curves", 0.0)
        if settings.bounds and converges and settings.tolerance is None:
            positions, bound = memo("both", _points_and_bounds, rule, layout, curves.positions)
        else:
            positions = memo("points", Rule.refine, rule, layout, curves.positions)
            if settings.bounds:  # The search for a level has these already.
                bound = memo("bound", _bounds, rule, layout, curves.positions)
        if not converges and not np.isfinite(positions).all():
            raise RefineError(f"The points overflow at level {level}. {verdict}")
        attributes = self._attributes(curves, rule, layout, settings.values["corner_attribute"])
        refined = CurveData(positions, layout.offsets, curves.cyclic, attributes)
        result, bound = shaped(refined, bound, source, settings.values["output"], memo)

        outcome = Outcome(
            geometry=result,
            levels=level,
            bound=bound,
            proved=None if bound is None else memo("proved", np.full, len(bound), converges),
            apriori_bound=rule.apriori(curves.positions, level) if converges else None,
            warnings=[*source.warnings, *rule.warnings, *([] if converges else [verdict])],
            facts=rule.facts(level),
        )
        memo.forget_unused()
        return outcome

    def analyse(self, geometry: Geometry, settings: Settings) -> Analysis:
        source, rule = self._set_up(geometry, settings)
        positions = source.curves.positions
        point_bytes = _bytes_per_point(source, settings)
        costs = []
        for level in range(max(settings.levels, _ANALYSED_LEVELS) + 1):
            size = total_size(rule.pieces, rule.family, level)
            apriori = rule.apriori(positions, level) if rule.verdict(0)[0] else None
            size += _spliced_difference(source, settings)
            costs.append(LevelCost(level, size, size * point_bytes, apriori))
        converges, verdict = rule.verdict(0)
        warnings = [*source.warnings, *rule.warnings]
        return Analysis(costs, converges, verdict, _rough_points(source, rule), warnings)

    def _set_up(self, geometry: Geometry, settings: Settings) -> tuple[Source, Rule]:
        source = prepare(geometry, settings, self._memo)
        steering = self._rule_type.inputs(source.curves, settings)

        def make_rule(*_: object) -> Rule:
            return self._rule_type(source.pieces, source.curves, settings)

        key = (source.pieces, settings.scheme, dict(settings.values), steering)
        return source, self._memo("rule", make_rule, *key)

    def _layout(self, rule: Rule, level: int) -> Layout:
        return self._memo("layout", Layout, rule.pieces, rule.family, level)

    def _lowest_level(self, rule: Rule, positions: Array, tolerance: float) -> int:
        def largest_bound(level: int) -> float:
            # The last of these is the result's, so it is kept.
            bound = self._memo("bound", _bounds, rule, self._layout(rule, level), positions)
            return float(bound.max())

        return limits.lowest_level(
            tolerance,
            largest_bound,
            partial(total_size, rule.pieces, rule.family),
            "points",
            best_gain=rule.best_gain,
            rounding=rounding_error(positions),
            speeds_up=True,
        )

    def _attributes(
        self, curves: CurveData, rule: Rule, layout: Layout, corner_attribute: str
    ) -> dict[str, Attribute]:
        attributes = {}
        for name, item in curves.attributes.items():
            if item.domain == "CURVE":
                attributes[name] = item
            elif name != HALF_EDGES:
                # Blended marks would pin a corner's neighbours in the next run.
                carry = Carry.MARK if name == corner_attribute else item.carry
                if uses_weights(item.values, item.domain, carry):
                    values = self._memo(("new", name), blended, item.values, carry, rule, layout)
                else:
                    values = self._memo(
                        ("new", name), copied, item.values, item.domain, carry, layout
                    )
                attributes[name] = replace(item, values=values)
        return attributes


def _bounds(rule: Rule, layout: Layout, positions: Array) -> Array:
    if not rule.verdict(layout.level)[0]:
        return np.full(layout.size, np.inf, positions.dtype)
    return layout.point_bounds(rule.errors(layout, positions), rounding_error(positions))


def _points_and_bounds(rule: Rule, layout: Layout, positions: Array) -> tuple[Array, Array]:
    points, errors = rule.points_and_errors(layout, positions)
    return points, layout.point_bounds(errors, rounding_error(positions))


def _bytes_per_point(source: Source, settings: Settings) -> int:
    curves = source.curves
    arrays = [item.values for item in curves.attributes.values() if item.domain != "CURVE"]
    output = settings.values["output"]
    edges = 8 if output == "mesh" or (output == "same" and source.mesh is not None) else 0
    bounds = curves.positions.itemsize + 1 if settings.bounds else 0
    marker = curves.attributes[HALF_EDGES].values.itemsize if source.chains else 0
    return sum(array[:1].nbytes for array in (curves.positions, *arrays)) + edges + bounds - marker


def _spliced_difference(source: Source, settings: Settings) -> int:
    """A mesh shares the ends of its chains, and has vertices on none."""
    chains = source.chains
    if chains is None or settings.values["output"] == "curves":
        return 0
    return int(np.count_nonzero(chains.kept_vertices) - 2 * np.count_nonzero(~chains.cyclic))


def _rough_points(source: Source, rule: Rule) -> Array:
    """Pinned corners, junctions, and wherever the weights leave kinks."""
    pieces = source.pieces
    corners = pieces.points[pieces.first[1:][pieces.joined] - 1]
    rough = np.union1d(corners, pieces.points[rule.rough_slots()])
    if source.mesh is None or source.chains is None:
        return rough
    valence = np.bincount(source.mesh.edges.reshape(-1), minlength=len(source.mesh.positions))
    on_chains = source.chains.vertices
    return np.union1d(on_chains[rough], on_chains[valence[on_chains] > 2])
