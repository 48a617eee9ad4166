"""The non-linear four-point scheme of López-Ureña, whose equation numbers these are."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..geometry import Array, CurveData
from ..jit import inlined, kernel, parallel
from ..method import Settings
from ..schemes.nonlinear_four_point import LARGEST_RHO
from .layout import Family, Layout
from .lookahead import Tail, fine_range, measure, segment_errors
from .pieces import Pieces
from .refiner import CurveRefiner
from .rule import Rule
from .spacing import PARALLEL, largest_ratio, spacing_ratios
from .tiles import BASE, EDGE_COUNT, FIRST_EDGE, GRAIN, LAST_EDGE, Job, begin, store, window_of

# Beside an inflection the spacing can ask for any rho, and a large one makes loops.
_LARGEST_AUTOMATIC_RHO = 8.0
_ARITHMETIC_NOISE = 64 * float(np.finfo(np.float64).eps)


class _Weights(NamedTuple):
    rho: float
    # The leading channels of a table are the positions, which choose the weights.
    dimension: int
    # Per piece: no point of it is further from the origin.
    reach: Array
    # How far the rounding of the input can move an edge, as a share of that.
    input_noise: float


def refiner() -> CurveRefiner:
    return CurveRefiner(NonlinearRule)


class NonlinearRule(Rule):
    family = Family.DUAL
    best_gain = 4.0

    def __init__(self, pieces: Pieces, curves: CurveData, settings: Settings) -> None:
        super().__init__(pieces, curves, settings)
        self._positions, self._guide = curves.positions, self.gather(curves.positions)
        dimension = curves.positions.shape[1]
        largest = np.maximum.reduceat(np.abs(self._guide), pieces.first[:-1]).max(axis=1)
        noise = 2 * float(np.finfo(curves.positions.dtype).eps)
        self._weights = _Weights(settings.scheme.rho, dimension, largest * dimension**0.5, noise)
        if settings.values["auto_rho"]:
            wanted = self.smallest_rho()
            self._weights = self._weights._replace(rho=min(wanted, _LARGEST_AUTOMATIC_RHO))
            if wanted > _LARGEST_AUTOMATIC_RHO:
                self.warnings.append(
                    f"The spacing asks for a Flexibility of {wanted:.4g}, which may make loops, so "
                    f"{_LARGEST_AUTOMATIC_RHO:g} is used. Set Flexibility yourself to go higher."
                )

    @staticmethod
    def inputs(curves: CurveData, settings: Settings) -> list[Array | None]:
        return [curves.positions]

    def smallest_rho(self) -> float:
        """The least rho at which no spacing ratio is truncated in the first step (Theorem 15)."""
        pieces, window = self.pieces, np.empty((self._weights.dimension, 4))
        ratio = largest_ratio(self._guide, pieces.first, pieces.closed, self._noise(0), window)
        return min(ratio - 1, LARGEST_RHO)

    def table(self, values: Array, gathered: Array) -> Array:
        return gathered if values is self._positions else np.hstack([self._guide, gathered])

    def run(self, job: Job) -> None:
        _points(len(job.tiles), job, self._weights)

    def errors(self, layout: Layout, positions: Array) -> Array:
        def run(job: Job, found: Array) -> None:
            deepest = job.level + job.depth
            constants = *tail_constants(self._weights.rho / 2**deepest), *tail_constants(0.0)
            tail = Tail(*constants, PARALLEL / 4, self._noise(deepest))
            _errors(len(job.tiles), job, self._weights, tail, found)

        return segment_errors(layout, self._guide, positions, run, least_depth=3)

    def verdict(self, level: int) -> tuple[bool, str]:
        return True, "Converges to a smooth curve for any rho (Corollary 34 of López-Ureña)."

    def facts(self, level: int) -> dict[str, float | str]:
        return {"rho": self._weights.rho}

    def _noise(self, level: int) -> Array:
        return self._weights.reach * (self._weights.input_noise * 0.5**level + _ARITHMETIC_NOISE)


@lru_cache(maxsize=256)
def tail_constants(slack: float) -> tuple[float, float]:
    """`bend` and `stretch` of a Tail, for any ratios within 1 + `slack`, which halves each step."""
    total, growth = np.zeros(2), np.eye(2)
    while True:
        ratio = 1 + slack
        share = max(3 * ratio / (8 * (2 * ratio + 1)), ratio**2 / (16 + 8 * ratio))
        # In terms of (D, E): how far a new point is from Chaikin's, and the next level's D and E.
        offset = share * np.array([1.0, slack])
        move = offset + (1 / 8, 0)
        step = np.array([4 * offset + (1 / 4, 0), 2 * offset + (0, 1 / 2)])
        if slack < 1e-3:  # Later steps are no larger than this one: a geometric series.
            bend, stretch = total + move @ np.linalg.inv(np.eye(2) - step) @ growth
            return float(bend), abs(float(stretch))
        total += move @ growth
        growth, slack = step @ growth, slack / 2


@parallel(GRAIN)
def _points(first_tile: int, last_tile: int, job: Job, weights: _Weights) -> None:
    spans = np.empty((job.level + 1, 4), np.int64)
    windows = np.empty((3, job.table.shape[1], job.width))
    for tile in range(first_tile, last_tile):
        piece, start, stop = job.tiles[tile, 0], job.tiles[tile, 1], job.tiles[tile, 2]
        begin(job, piece, start, stop - 1, spans, windows)
        _steps(windows, spans, job.level, job.closed[piece], weights, piece)
        store(job, piece, start, stop, spans[job.level, BASE], windows)


@parallel(GRAIN)
def _errors(
    first_tile: int, last_tile: int, job: Job, weights: _Weights, tail: Tail, found: Array
) -> None:
    spans = np.empty((job.level + job.depth + 1, 4), np.int64)
    windows = np.empty((3, job.table.shape[1], job.width))
    work = np.empty((3, job.width))
    for tile in range(first_tile, last_tile):
        piece = job.tiles[tile, 0]
        low, high = fine_range(job, piece, job.tiles[tile, 1], job.tiles[tile, 2])
        begin(job, piece, low, high, spans, windows)
        _steps(windows, spans, job.level, job.closed[piece], weights, piece)
        measure(job, tile, spans, windows, work, tail, found)


@inlined
def _cubic(alpha: float, beta: float, x: float) -> tuple[float, float, float]:
    """(4) and (5) at x = 1/4 or 3/4, as weights of the three edges, added to the second point."""
    share = (x + alpha) / (1 + alpha + beta)
    left, right = x * (x - 1) * (1 - share) / (1 + alpha), x * (x - 1) * share / (1 + beta)
    return -left / alpha, x + left - right, right / beta


@inlined
def _parabola(ratio: float, x: float) -> tuple[float, float]:
    """The point at x of an end edge, as weights of that edge and the next, added to the end.

    It lies on the parabola along both edges, whose parameter steps are as `ratio` to 1.
    """
    bend = x * (x - 1) * ratio / (1 + ratio)
    return x - bend, bend * ratio


@kernel
def _steps(
    windows: Array, spans: Array, kept_level: int, closed: bool, weights: _Weights, piece: int
) -> None:
    """Definition 11. Each edge gives the columns `child` and `child + 1` of the next window."""
    for level in range(len(spans) - 1):
        p, q = windows[window_of(level, kept_level)], windows[window_of(level + 1, kept_level)]
        first, base, edges = spans[level, FIRST_EDGE], spans[level, BASE], spans[level, EDGE_COUNT]
        limit = 1 + math.ldexp(weights.rho, -level)
        noise = weights.reach[piece] * (math.ldexp(weights.input_noise, -level) + _ARITHMETIC_NOISE)
        half = 0.5 if level and not closed else 1.0
        for edge in range(first, spans[level, LAST_EDGE] + 1):
            child = 2 * (edge - first) + 1
            stencil = edge if closed else min(max(edge, 1), edges - 2)
            even_alpha, even_beta = (
                half if stencil == 1 else 1.0,
                half if stencil == edges - 2 else 1.0,
            )
            alpha, beta, column = even_alpha, even_beta, stencil - 1 - base
            if limit > 1 and (closed or edges > 2):
                alpha, beta = spacing_ratios(p, weights.dimension, column, noise, alpha, beta)
                alpha = min(max(alpha, even_alpha / limit), even_alpha * limit)  # (7)
                beta = min(max(beta, even_beta / limit), even_beta * limit)
            if closed or 0 < edge < edges - 1:
                u0, u1, u2 = _cubic(alpha, beta, 0.25)
                v0, v1, v2 = _cubic(alpha, beta, 0.75)
                for channel in range(len(p)):
                    own = p[channel, column + 1]
                    a, b = own - p[channel, column], p[channel, column + 2] - own
                    c = p[channel, column + 3] - p[channel, column + 2]
                    q[channel, child] = own + (u0 * a + u1 * b + u2 * c)
                    q[channel, child + 1] = own + (v0 * a + v1 * b + v2 * c)
                continue
            if edge == 0:
                _end_edge(p, q, -base, child, 1, alpha, level > 0, edges == 1)
            if edge == edges - 1:
                _end_edge(p, q, edges - base, child + 1, -1, beta, level > 0, edges == 1)


@inlined
def _end_edge(
    p: Array, q: Array, end: int, child: int, inward: int, ratio: float, half: bool, alone: bool
) -> None:
    """Keep the end, and cut its edge at 1/4 and 3/4, or a `half` edge at its middle."""
    for channel in range(len(p)):
        own = p[channel, end]
        a = p[channel, end + inward] - own
        b = a if alone else p[channel, end + 2 * inward] - p[channel, end + inward]
        u0, u1 = _parabola(ratio, 0.25)
        v0, v1 = _parabola(ratio, 0.5 if half else 0.75)
        q[channel, child] = own + (u0 * a + u1 * b)
        q[channel, child if half else child - inward] = own
        q[channel, child + inward] = own + (v0 * a + v1 * b)
