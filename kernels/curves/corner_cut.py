"""Corner cutting of polygons: from a scheme and its attributes to weights, bounds and a verdict."""

import math

import numpy as np

from ..geometry import Array, CurveData
from ..schemes.corner_cut import CornerCut, TrigonometricCut
from ..schemes.method import Settings
from .chains import HALF_EDGES, input_edges
from .corner_cut_kernels import cut_corners
from .cut_table import CalledCuts, CircleCuts, ConstantCuts, CutTable, InheritedCuts
from .cuts import check_count, check_cuts, first_levels_give_mu
from .layout import Family, Layout
from .pieces import Pieces
from .refiner import CurveRefiner
from .rule import Rule
from .tiles import TILE_POINTS, Job, cover, error_job
from .transfer import numbers_on_points

_THEOREM = "Theorem 2.7 of Conti, Dyn and Romani"


def refiner() -> CurveRefiner:
    return CurveRefiner(CornerCutRule)


class CornerCutRule(Rule):
    family = Family.CUT

    def __init__(self, pieces: Pieces, curves: CurveData, settings: Settings) -> None:
        super().__init__(pieces, curves, settings)
        self._tables: dict[int, tuple[CutTable, float]] = {}
        self._pairs = self._input_pairs(curves, settings)
        self._cuts = self._choose_cuts(settings)
        # A shallow cut leaves a corner whose distance is that much smaller again.
        self.best_gain = max(4.0, 1 / max(min(self._pairs.min(), 1 - self._pairs.max()), 1e-6))

    @staticmethod
    def inputs(curves: CurveData, settings: Settings) -> list[Array | None]:
        names = (*_attribute_names(settings), HALF_EDGES)
        return [item.values if (item := curves.attributes.get(name)) else None for name in names]

    def run(self, job: Job) -> None:
        cut_corners(len(job.spans), job, self._table(job.level)[0], np.zeros(0, job.out.dtype))

    def errors(self, layout: Layout, positions: Array) -> Array:
        return self._measure(layout, positions, np.empty((0, positions.shape[1]), positions.dtype))

    def points_and_errors(self, layout: Layout, positions: Array) -> tuple[Array, Array]:
        points = np.empty((layout.size, positions.shape[1]), positions.dtype)
        errors = self._measure(layout, positions, points)
        return layout.arrange(points), errors

    def verdict(self, level: int) -> tuple[bool, str]:
        mu = self._table(level)[1]
        if mu < 1:
            return True, f"Converges: mu = {mu:.4g} is below 1 ({_THEOREM})."
        return False, (
            f"No limit is known: mu = {mu:.4g} is not below 1 ({_THEOREM}). "
            "Keep each edge's alpha below the beta of the edge before it."
        )

    def facts(self, level: int) -> dict[str, float | str]:
        converges = self.verdict(level)[0]
        return {"mu": self._table(level)[1], "convergence": "proved" if converges else "unknown"}

    def apriori(self, positions: Array, level: int) -> float:
        """The sum of (2.8) over all later steps."""
        mu = self._table(level)[1]
        return self.longest_edge(positions) * mu ** (level + 1) / (2 * (1 - mu))

    def rough_slots(self) -> Array:
        # The middle of an edge must not shrink faster than what is cut beside it.
        alpha, beta = np.broadcast_to(self._pairs, (len(self.pieces.points), 2)).T
        rough = (np.maximum(alpha, 1 - beta) > beta - alpha + 1e-6) & self.pieces.starts_edge
        both_ends: Array = rough | rough[self.pieces.previous_slot]
        return both_ends

    def _measure(self, layout: Layout, positions: Array, points: Array) -> Array:
        table = np.column_stack([self.pieces.starts_edge, self.gather(positions)])
        errors, tiles = (
            np.empty(layout.size, positions.dtype),
            cover(np.diff(layout.starts), TILE_POINTS),
        )
        job = error_job(layout, table, errors, tiles, depth=0, halo=1)._replace(out=points)
        cut_corners(len(job.spans), job, self._table(layout.level)[0], errors)
        return errors

    def _table(self, level: int) -> tuple[CutTable, float]:
        if level not in self._tables:
            self._tables = {level: self._cuts.table(level)}
        return self._tables[level]

    def _choose_cuts(
        self, settings: Settings
    ) -> ConstantCuts | CircleCuts | InheritedCuts | CalledCuts:
        pieces, scheme = self.pieces, settings.scheme
        if not first_levels_give_mu(scheme):
            return CalledCuts(pieces, scheme, self._pairs)
        if isinstance(scheme.alpha, TrigonometricCut):
            return CircleCuts(np.full(len(pieces.edges), scheme.alpha.h))
        if settings.values["rule"] == "circle":
            polygon = pieces.closed & (pieces.edges > 2)
            return CircleCuts(np.where(polygon, math.pi / np.maximum(pieces.edges, 1), 0.0))
        if len(self._pairs) == 1:
            return ConstantCuts(pieces, *self._pairs[0])
        return InheritedCuts(pieces, self._pairs)

    def _input_pairs(self, curves: CurveData, settings: Settings) -> Array:
        """Alpha and beta, once or per slot. Chaikin's stand in for functions."""
        scheme, chaikin = settings.scheme, CornerCut.chaikin()
        columns, from_attribute = [], np.zeros(len(self.pieces.points), bool)
        for name, attribute in zip(("alpha", "beta"), _attribute_names(settings), strict=True):
            cut = getattr(chaikin if callable(getattr(scheme, name)) else scheme, name)
            column = (
                self._per_slot(name, cut, curves) if isinstance(cut, tuple) else np.array([cut])
            )
            if attribute and attribute not in curves.attributes:
                self.warnings.append(f"There is no attribute {attribute!r}, so {name} is {cut:g}.")
            elif attribute:
                values = numbers_on_points(curves, attribute)[self.pieces.points]
                given = (values != 0) & self.pieces.starts_edge
                column, from_attribute = np.where(given, values, column), from_attribute | given
            columns.append(column)
        if settings.values["rule"] == "de_rham":
            columns[1] = 1 - columns[0]
        pairs: Array = np.stack(np.broadcast_arrays(*columns), axis=1)
        if from_attribute.any():
            edges, backward = input_edges(curves, self.pieces.points)
            alpha, beta = pairs[from_attribute].T
            check_cuts(alpha, beta, " by an attribute", edges[from_attribute])
            flip = from_attribute & backward
            pairs[flip] = 1 - pairs[flip, ::-1]
        return pairs

    def _per_slot(self, name: str, cut: tuple[float, ...], curves: CurveData) -> Array:
        edges = int(self.pieces.edges.sum())
        # Where a closed curve repeats its first point, the edge back to it may have a value too.
        if not (curves.cyclic.all() and len(cut) == len(curves.positions)):
            check_count(name, len(cut), edges)
        values: Array = np.array(cut or (0.5,))
        starting = np.unique(self.pieces.points[self.pieces.starts_edge])
        edge = np.searchsorted(starting, self.pieces.points)
        return values.take(edge, mode="clip")


def _attribute_names(settings: Settings) -> tuple[str, str]:
    values = settings.values
    alpha = values["alpha_attribute"] if values["rule"] in ("free", "de_rham") else ""
    return alpha, values["beta_attribute"] if values["rule"] == "free" else ""
