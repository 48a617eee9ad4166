"""Corner cutting of polygons: from a scheme and its attributes to weights, bounds and a verdict."""

import math
from collections.abc import Iterable

import numpy as np

from ..errors import RefineError
from ..geometry import Array, CurveData
from ..runtime.memo import Memo
from ..schemes.corner_cut import CornerCut, TrigonometricCut, parse_level_cuts
from ..schemes.method import Settings
from .attributes import numbers_on_points
from .chains import HALF_EDGES, input_edges
from .corner_cut_kernels import Measure, cut_corners
from .cut_table import INHERITED, CalledCuts, CircleCuts, CutTable, InheritedCuts
from .cuts import check_count, check_cuts, first_levels_give_mu
from .pieces import Pieces, enumerate_runs
from .refiner import CurveRefiner
from .rule import CurveRule, Reading
from .samples import Addresses, Family, Runs, Samples, UniformSamples
from .windows import Batch

_THEOREM = "Theorem 2.7 of Conti, Dyn and Romani"


def refiner() -> CurveRefiner:
    return CurveRefiner(lambda settings: CornerCutRule)


class CornerCutRule(CurveRule):
    family = Family.CUT
    fold_remedy = ""

    def __init__(self, pieces: Pieces, curves: CurveData, settings: Settings) -> None:
        super().__init__(pieces, curves, settings)
        self._memo, self._pairs = Memo(), self._input_pairs(curves, settings)
        self._nothing = Measure(np.zeros(0, curves.positions.dtype), False, False)
        self._cuts = self._choose_cuts(settings)
        self._rounded = self._rounded_shares(curves.positions, settings.values["largest_cut"])
        # A shallow cut leaves a corner whose distance is that much smaller again.
        pairs = self._cuts.pairs if isinstance(self._cuts, InheritedCuts) else self._pairs
        self.best_gain = max(4.0, 1 / max(min(pairs.min(), 1 - pairs.max()), 1e-6))

    @staticmethod
    def inputs(curves: CurveData, settings: Settings) -> list[Array | None]:
        named = map(curves.attributes.get, (*_attribute_names(settings), HALF_EDGES))
        lengths = curves.positions if settings.values["largest_cut"] else None
        return [lengths, *(item.values if item else None for item in named)]

    def run(self, batch: Batch) -> None:
        cut_corners(len(batch.spans), batch, self._table(batch.level)[0], self._nothing)

    def gauge(self, positions: Array, as_sets: bool) -> "_Corners":
        return _Corners(self, positions, as_sets)

    def has_fast_bounds(self, as_sets: bool) -> bool:
        return True

    def errors(self, samples: Samples, positions: Array, as_sets: bool) -> Array:
        if not isinstance(samples, UniformSamples):
            return super().errors(samples, positions, as_sets)
        return self._whole_level(samples, positions, as_sets, positions[:0])

    def points_and_errors(
        self, samples: Samples, positions: Array, as_sets: bool
    ) -> tuple[Array, Array]:
        if not isinstance(samples, UniformSamples):
            return super().points_and_errors(samples, positions, as_sets)
        points = np.empty((samples.size, positions.shape[1]), positions.dtype)
        return points, self._whole_level(samples, positions, as_sets, points)

    def measure(
        self, wanted: Iterable[tuple[int, Runs]], positions: Array, measure: Measure, points: Array
    ) -> None:
        """Fill the errors of `measure`, and `points` unless that is empty."""
        table = np.column_stack([self.pieces.starts_edge, self.table(positions)])
        for level, runs in wanted:
            batch = self.batch(level, runs, table, points, halo=1)
            cut_corners(len(batch.spans), batch, self._table(level)[0], measure)

    def verdict(self, level: int) -> tuple[bool, str]:
        mu = self._table(level)[1]
        if mu < 1:
            return True, f"Converges: mu = {mu:.4g} is below 1 ({_THEOREM})."
        return False, (
            "No limit is known for these cuts. "
            "Keep each edge's alpha below the beta of the edge before it."
        )

    def facts(self, level: int) -> dict[str, float | str]:
        converges = self.verdict(level)[0]
        return {"mu": self._table(level)[1], "convergence": "proved" if converges else "unknown"}

    def apriori(self, positions: Array, level: int) -> float | None:
        """The sum of (2.8) over all later steps."""
        if len(self._rounded):
            return None
        mu, longest = self._table(level)[1], float(self.pieces.edge_lengths(positions).max())
        return longest * mu ** (level + 1) / (2 * (1 - mu))

    def rough_slots(self) -> Array:
        # The middle of an edge must not shrink faster than what is cut beside it.
        alpha, beta = np.broadcast_to(self._pairs, (len(self.pieces.points), 2)).T
        rough = (np.maximum(alpha, 1 - beta) > beta - alpha + 1e-6) & self.pieces.starts_edge
        both_ends: Array = rough | rough[self.pieces.previous_slot]
        return both_ends

    def _whole_level(self, samples: Samples, positions: Array, as_sets: bool, out: Array) -> Array:
        """The fast path: the kernel writes the segments' errors, and the points too."""
        errors = np.empty(samples.size, positions.dtype)
        self.measure(samples.runs(), positions, Measure(errors, as_sets, False), out)
        return errors

    def _table(self, level: int) -> tuple[CutTable, float]:
        table, mu = self._memo("table", self._cuts.table, level)
        return table._replace(rounded=self._rounded, first=self.pieces.first), mu

    def _rounded_shares(self, positions: Array, largest_cut: float) -> Array:
        """Per slot: how much of its edge may be cut, for no cut to go beyond `largest_cut`."""
        if not largest_cut:
            return np.zeros(0)
        if isinstance(self._cuts, CalledCuts):
            raise RefineError("A largest cut needs numbers as weights, not functions.")
        table, (piece, edge) = self._cuts.table(0)[0], enumerate_runs(np.diff(self.pieces.first))
        touch = np.array(0.5)  # Where the limit touches an edge.
        for level in reversed(
            range(len(table.kinds)) if isinstance(self._cuts, InheritedCuts) else ()
        ):
            inherits = table.kinds[level] == INHERITED
            index = (
                table.starts[level, table.groups[piece]] + edge
                if inherits
                else table.starts[level, 0]
            )
            alpha, beta = table.pairs[index].T
            touch = alpha + (beta - alpha) * touch
        furthest = self.pieces.edge_lengths(positions) * np.maximum(touch, 1 - touch)
        shares: Array = largest_cut / np.maximum(furthest, largest_cut)
        return shares

    def _choose_cuts(self, settings: Settings) -> CircleCuts | InheritedCuts | CalledCuts:
        pieces, scheme = self.pieces, settings.scheme
        if not first_levels_give_mu(scheme):
            return CalledCuts(pieces, scheme, self._pairs)
        if isinstance(scheme.alpha, TrigonometricCut):
            return CircleCuts(np.full(len(pieces.edges), scheme.alpha.h))
        if settings.values["rule"] == "circle":
            polygon = pieces.closed & (pieces.edges > 2)
            return CircleCuts(np.where(polygon, math.pi / np.maximum(pieces.edges, 1), 0.0))
        listed = (
            parse_level_cuts(settings.values["level_cuts"])
            if settings.values["rule"] == "free"
            else []
        )
        return InheritedCuts(pieces, self._pairs, np.array(listed).reshape(-1, 2))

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


class _Corners:
    """The limit touches every edge, so each corner can be measured and cut on its own."""

    def __init__(self, rule: CornerCutRule, positions: Array, as_sets: bool) -> None:
        self._rule, self._positions, self._as_sets = rule, positions, as_sets
        self._errors = np.zeros(1, positions.dtype)

    def read(self, at: Addresses, allowed: Array | None, earlier: Array | None) -> Reading:
        earlier = np.full(len(at.piece), -1) if earlier is None else earlier
        own = self._errors = self._errors[earlier]
        wanted, no_points = at.runs(np.flatnonzero(earlier < 0)), np.zeros((0, 1))
        self._rule.measure(wanted, self._positions, Measure(own, self._as_sets, True), no_points)
        following, previous = self._rule.pieces.neighbours(at.piece)
        errors = np.where(following < 0, 0.0, np.maximum(own, own[following])).astype(np.float64)
        # An open end has no previous point, but no error either.
        most = np.inf if allowed is None else np.minimum(allowed, allowed[previous])
        return Reading(errors, own, own > most)


def _attribute_names(settings: Settings) -> tuple[str, str]:
    values = settings.values
    alpha = values["alpha_attribute"] if values["rule"] in ("free", "de_rham") else ""
    return alpha, values["beta_attribute"] if values["rule"] == "free" else ""
