"""Ternary schemes on polygons."""

import numpy as np

from .. import ternary_masks
from ..geometry import Array, CurveData
from ..jit import kernel, parallel
from ..method import Settings
from .layout import Family, Layout
from .lookahead import Tail, fine_range, measure, segment_errors
from .pieces import Pieces
from .refiner import CurveRefiner
from .rule import Rule
from .ternary_tail import tail_constants
from .tiles import BASE, EDGE_COUNT, FIRST_EDGE, GRAIN, LAST_EDGE, Job, begin, store, window_of


def refiner() -> CurveRefiner:
    return CurveRefiner(TernaryRule)


class TernaryRule(Rule):
    family = Family.TERNARY
    best_gain = 9.0

    def __init__(self, pieces: Pieces, curves: CurveData, settings: Settings) -> None:
        super().__init__(pieces, curves, settings)
        self._scheme, self._ends = settings.scheme, not pieces.closed.all()
        self._mask = ternary_masks.rows(settings.scheme)

    def run(self, job: Job) -> None:
        _points(len(job.tiles), job, self._mask)

    def errors(self, layout: Layout, positions: Array) -> Array:
        bend, stretch, _ = tail_constants(self._scheme, self._ends)
        tail = Tail(bend, stretch, bend, stretch, 0.0, np.zeros(len(self.pieces.edges)))

        def run(job: Job, found: Array) -> None:
            _errors(len(job.tiles), job, self._mask, tail, found)

        return segment_errors(layout, self.gather(positions), positions, run, least_depth=1)

    def verdict(self, level: int) -> tuple[bool, str]:
        return ternary_masks.verdict(self._scheme, ends=self._ends)

    def facts(self, level: int) -> dict[str, float | str]:
        return {"delta": ternary_masks.contraction(self._scheme, ends=self._ends)}

    def apriori(self, positions: Array, level: int) -> float:
        beta = self.longest_edge(positions)
        return ternary_masks.curve_bound(self._scheme, beta, level, ends=self._ends)

    def rough_slots(self) -> Array:
        smooth = self.verdict(0)[0] and tail_constants(self._scheme, False).smooth
        return np.full(len(self.pieces.points), not smooth)


@parallel(GRAIN)
def _points(first_tile: int, last_tile: int, job: Job, mask: Array) -> None:
    spans = np.empty((job.level + 1, 4), np.int64)
    windows = np.empty((3, job.table.shape[1], job.width))
    for tile in range(first_tile, last_tile):
        piece, start, stop = job.tiles[tile, 0], job.tiles[tile, 1], job.tiles[tile, 2]
        begin(job, piece, start, stop - 1, spans, windows)
        _steps(windows, spans, job.level, job.closed[piece], mask)
        store(job, piece, start, stop, spans[job.level, BASE], windows)


@parallel(GRAIN)
def _errors(
    first_tile: int, last_tile: int, job: Job, mask: Array, tail: Tail, found: Array
) -> None:
    spans = np.empty((job.level + job.depth + 1, 4), np.int64)
    windows = np.empty((3, job.table.shape[1], job.width))
    work = np.empty((3, job.width))
    for tile in range(first_tile, last_tile):
        piece = job.tiles[tile, 0]
        low, high = fine_range(job, piece, job.tiles[tile, 1], job.tiles[tile, 2])
        begin(job, piece, low, high, spans, windows)
        _steps(windows, spans, job.level, job.closed[piece], mask)
        measure(job, tile, spans, windows, work, tail, found)


@kernel
def _steps(windows: Array, spans: Array, kept_level: int, closed: bool, mask: Array) -> None:
    """(2.1), on differences from p[i], so that the rounding does not grow far from the origin."""
    a0, a2, a3 = mask[0, 0], mask[0, 2], mask[0, 3]
    b0, b2, b3 = mask[1, 0], mask[1, 2], mask[1, 3]
    c0, c2, c3 = mask[2, 0], mask[2, 2], mask[2, 3]
    for level in range(len(spans) - 1):
        first, last = spans[level, FIRST_EDGE], spans[level, LAST_EDGE]
        count = last + 1 - first
        at_start = not closed and first == 0
        at_end = not closed and last == spans[level, EDGE_COUNT] - 1
        for channel in range(windows.shape[1]):
            p = windows[window_of(level, kept_level), channel, first - 1 - spans[level, BASE] :]
            q = windows[window_of(level + 1, kept_level), channel, 1:]
            if at_start:
                p[0] = 2 * p[1] - p[2]
            if at_end:
                p[count + 2] = 2 * p[count + 1] - p[count]
            for i in range(count):
                own = p[i + 1]
                back, next_one, next_two = p[i] - own, p[i + 2] - own, p[i + 3] - own
                q[3 * i] = own + (a0 * back + a2 * next_one + a3 * next_two)
                q[3 * i + 1] = own + (b0 * back + b2 * next_one + b3 * next_two)
                q[3 * i + 2] = own + (c0 * back + c2 * next_one + c3 * next_two)
            if at_start:
                q[0] = p[1]
            if at_end:
                q[3 * count] = p[count + 1]
