"""Ternary schemes on polygons."""

import numpy as np

from ..bounds import apriori
from ..geometry import Array, CurveData
from ..masks import ternary as ternary_masks
from ..runtime.jit import inlined, parallel
from ..schemes.method import Settings
from .layout import Family, Layout
from .lookahead import NOT_AHEAD, Ahead, Tail, measure, segment_errors
from .pieces import Pieces
from .refiner import CurveRefiner
from .rule import Rule
from .ternary_tail import tail_constants, zigzag_constants
from .tiles import BASE, EDGE_COUNT, FIRST_EDGE, LAST_EDGE, ROW, Job, Tile, at, begin, store


def refiner() -> CurveRefiner:
    return CurveRefiner(TernaryRule)


class TernaryRule(Rule):
    family = Family.TERNARY
    best_gain = 9.0

    def __init__(self, pieces: Pieces, curves: CurveData, settings: Settings) -> None:
        super().__init__(pieces, curves, settings)
        self._scheme, self._ends = settings.scheme, not pieces.closed.all()
        self._mask = ternary_masks.rows(settings.scheme)

    def run(self, job: Job, ahead: Ahead = NOT_AHEAD) -> None:
        _refine(len(job.spans), job, ahead, self._mask)

    def errors(self, layout: Layout, positions: Array) -> Array:
        bend, stretch, smooth = tail_constants(self._scheme, self._ends)
        zigzag = (0.0, 0.0) if smooth else zigzag_constants(self._scheme, self._ends)
        constants = np.tile([bend, stretch], (2, 2, 1))
        tail = Tail(constants, 0.0, np.zeros(len(self.pieces.edges)), zigzag)
        return segment_errors(layout, self.gather(positions), positions, self.run, lambda _: tail)

    def verdict(self, level: int) -> tuple[bool, str]:
        return apriori.verdict(self._scheme, ends=self._ends)

    def facts(self, level: int) -> dict[str, float | str]:
        return {"delta": apriori.contraction(self._scheme, ends=self._ends)}

    def apriori(self, positions: Array, level: int) -> float:
        beta = self.longest_edge(positions)
        return apriori.curve_bound(self._scheme, beta, level, ends=self._ends)

    def rough_slots(self) -> Array:
        smooth = self.verdict(0)[0] and tail_constants(self._scheme, False).smooth
        return np.full(len(self.pieces.points), not smooth)


@parallel(grain=1, allocates=False)
def _refine(lane: int, next_lane: int, job: Job, ahead: Ahead, mask: Array) -> None:
    spans, scratch = job.spans[lane], job.scratch[lane]
    for index in range(job.lanes[lane], job.lanes[next_lane]):
        tile = begin(job, index, spans, scratch)
        for level in range(len(spans) - 1):
            _step(tile, spans, scratch, level, mask)
        if job.depth:
            job.found[index, 0], job.found[index, 1] = measure(tile, ahead, spans, scratch, job.out)
        else:
            store(tile, scratch, job.limits, job.out)


@inlined
def _step(tile: Tile, spans: Array, scratch: Array, level: int, mask: Array) -> None:
    """(2.1), on differences from p[i], so that the rounding does not grow far from the origin."""
    first, last = spans[level, FIRST_EDGE], spans[level, LAST_EDGE]
    # The columns of the first and last point of these edges.
    left, right = first - spans[level, BASE], last + 1 - spans[level, BASE]
    at_start = not tile.closed and first == 0
    at_end = not tile.closed and last == spans[level, EDGE_COUNT] - 1
    for channel in range(tile.channels):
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
