"""Ternary schemes on polygons."""

import numpy as np

from ..bounds import apriori
from ..geometry import Array, CurveData
from ..masks.ternary import rows
from ..runtime.jit import inlined, parallel
from ..schemes.method import Settings
from .lookahead import NOT_AHEAD, Ahead, FusedRule, finish
from .pieces import Pieces
from .refiner import CurveRefiner
from .remainder import Remainder
from .samples import Family
from .ternary_remainder import remainder_constants, zigzag_constants
from .windows import BASE, EDGE_COUNT, FIRST_EDGE, LAST_EDGE, ROW, Batch, Window, at, begin


def refiner() -> CurveRefiner:
    return CurveRefiner(lambda settings: TernaryRule)


class TernaryRule(FusedRule):
    family, halo, best_gain = Family.TERNARY, 2, 9.0

    def __init__(self, pieces: Pieces, curves: CurveData, settings: Settings) -> None:
        super().__init__(pieces, curves, settings)
        self._scheme, self._ends = settings.scheme, not pieces.closed.all()

    def run(self, batch: Batch, ahead: Ahead = NOT_AHEAD) -> None:
        _refine(len(batch.spans), batch, ahead, rows(self._scheme))

    def remainder(self, level: int) -> Remainder:
        a, b, smooth = remainder_constants(self._scheme, self._ends)
        zigzag = (0.0, 0.0) if smooth else zigzag_constants(self._scheme, self._ends)
        return Remainder(np.tile([a, b], (2, 2, 1)), 0.0, np.zeros(len(self.pieces.edges)), zigzag)

    def verdict(self, level: int) -> tuple[bool, str]:
        return apriori.verdict(self._scheme, ends=self._ends)

    def facts(self, level: int) -> dict[str, float | str]:
        return {"delta": apriori.contraction(self._scheme, ends=self._ends)}

    def apriori(self, positions: Array, level: int) -> float:
        longest = float(self.pieces.edge_lengths(positions).max())
        return apriori.curve_bound(self._scheme, longest, level, ends=self._ends)

    def rough_slots(self) -> Array:
        smooth = self.verdict(0)[0] and remainder_constants(self._scheme, False).smooth
        return np.full(len(self.pieces.points), not smooth)


@parallel(grain=1, allocates=False)
def _refine(lane: int, next_lane: int, batch: Batch, ahead: Ahead, mask: Array) -> None:
    for run in range(batch.lanes[lane], batch.lanes[next_lane]):
        window = begin(batch, lane, run)
        for level in range(batch.level + batch.depth):
            _step(window, level, mask)
        finish(batch, run, window, ahead)


@inlined
def _step(window: Window, level: int, mask: Array) -> None:
    """(2.1), on differences from p[i], so that the rounding does not grow far from the origin."""
    spans, scratch = window.spans, window.scratch
    first, last = spans[level, FIRST_EDGE], spans[level, LAST_EDGE]
    # The columns of the first and last point of these edges.
    left, right = first - spans[level, BASE], last + 1 - spans[level, BASE]
    at_start = not window.closed and first == 0
    at_end = not window.closed and last == spans[level, EDGE_COUNT] - 1
    for channel in range(window.channels):
        p, q = at(spans[level, ROW] + channel), at(spans[level + 1, ROW] + channel)
        start, end = scratch[p, at(left)], scratch[p, at(right)]
        if at_start:
            scratch[p, at(left - 1)] = 2 * start - scratch[p, at(left + 1)]
        if at_end:
            scratch[p, at(right + 1)] = 2 * end - scratch[p, at(right - 1)]
        for s in range(3):
            back, ahead, beyond = mask[s, 0], mask[s, 2], mask[s, 3]
            for i in range(left, right):
                own = scratch[p, at(i)]
                scratch[q, at(3 * (i - left) + s + 1)] = own + (
                    back * (scratch[p, at(i - 1)] - own)
                    + ahead * (scratch[p, at(i + 1)] - own)
                    + beyond * (scratch[p, at(i + 2)] - own)
                )
        if at_start:
            scratch[q, 1] = start
        if at_end:
            scratch[q, at(3 * (right - left) + 1)] = end
