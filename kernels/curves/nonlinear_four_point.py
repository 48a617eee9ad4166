"""The non-linear four-point scheme of López-Ureña, whose equation numbers these are."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..geometry import Array, CurveData
from ..runtime.jit import inlined, parallel
from ..schemes.method import Settings
from ..schemes.nonlinear_four_point import LARGEST_RHO
from .layout import Family, Layout
from .lookahead import NOT_AHEAD, Ahead, Tail, measure, segment_errors
from .pieces import Pieces, enumerate_runs, running_total
from .refiner import CurveRefiner
from .rule import Rule
from .spacing import PARALLEL, largest_ratio, spacing_ratios, three_edges
from .tiles import BASE, EDGE_COUNT, FIRST_EDGE, LAST_EDGE, ROW, Job, Tile, at, begin, store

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
        first, slots = self.pieces.first, np.diff(self.pieces.first)
        counts = slots + 3 * self.pieces.closed
        piece, step = enumerate_runs(counts)
        unrolled = np.ascontiguousarray(self._guide[first[piece] + step % slots[piece]].T)
        ratio = largest_ratio(unrolled, running_total(counts), self._noise(0))
        return min(ratio - 1, LARGEST_RHO)

    def table(self, values: Array, gathered: Array) -> Array:
        return gathered if values is self._positions else np.hstack([self._guide, gathered])

    def run(self, job: Job, ahead: Ahead = NOT_AHEAD) -> None:
        _refine(len(job.spans), job, ahead, self._weights)

    def errors(self, layout: Layout, positions: Array) -> Array:
        def tail_at(level: int) -> Tail:
            slacks = (self._weights.rho / 2**level, 0.0)
            constants = [[tail_constants(r, at_end) for at_end in (False, True)] for r in slacks]
            return Tail(np.array(constants), 0.49 * PARALLEL, self._noise(level))

        return segment_errors(layout, self._guide, positions, self.run, tail_at)

    def verdict(self, level: int) -> tuple[bool, str]:
        return True, "Converges to a smooth curve for any rho (Corollary 34 of López-Ureña)."

    def facts(self, level: int) -> dict[str, float | str]:
        return {"rho": self._weights.rho}

    def _noise(self, level: int) -> Array:
        return self._weights.reach * (self._weights.input_noise * 0.5**level + _ARITHMETIC_NOISE)


def offset_share(limit: float, at_end: bool) -> float:
    """With ratios within `limit`, a new point is this times D + (limit - 1) E from Chaikin's."""
    if not at_end:
        return 3 * limit / (16 * (limit + 1))
    return max(3 * limit / (8 * (2 * limit + 1)), limit**2 / (16 + 8 * limit))


@lru_cache(maxsize=256)
def tail_constants(slack: float, at_end: bool) -> tuple[float, float]:
    """`bend` and `stretch` of a Tail, for any ratios within 1 + `slack`, which halves each step."""
    total, growth = np.array([0.0 if at_end else 1 / 8, 0.0]), np.eye(2)
    while True:
        # In terms of (D, E): how far a new point is from Chaikin's, and the next level's D and E.
        offset = offset_share(1 + slack, at_end) * np.array([1.0, slack])
        move = offset + (1 / 8 if at_end else 0, 0)
        spread = 4 if at_end else 2 + (1 + slack) / (3 + slack)
        step = np.array([spread * offset + (1 / 4, 0), 2 * offset + (0, 1 / 2)])
        if slack < 1e-3:  # Later steps are no larger than this one: a geometric series.
            bend, stretch = total + move @ np.linalg.inv(np.eye(2) - step) @ growth
            return float(bend), abs(float(stretch))
        total += move @ growth
        growth, slack = step @ growth, slack / 2


@parallel(grain=1, allocates=False)
def _refine(lane: int, next_lane: int, job: Job, ahead: Ahead, weights: _Weights) -> None:
    spans, scratch = job.spans[lane], job.scratch[lane]
    for index in range(job.lanes[lane], job.lanes[next_lane]):
        tile = begin(job, index, spans, scratch)
        for level in range(len(spans) - 1):
            _step(tile, spans, scratch, level, weights)
        if job.depth:
            job.found[index, 0], job.found[index, 1] = measure(tile, ahead, spans, scratch, job.out)
        else:
            store(tile, scratch, job.limits, job.out)


@inlined
def cubic_weights(alpha: float, beta: float, x: float) -> tuple[float, float, float]:
    """(4) and (5) at x = 1/4 or 3/4, as weights of the three edges, added to the second point."""
    scale = x * (x - 1) * (1 / (alpha * (1 + alpha) * beta * (1 + beta) * (1 + alpha + beta)))
    left, right = (
        scale * (1 + beta - x) * beta * (1 + beta),
        scale * (alpha + x) * alpha * (1 + alpha),
    )
    return -left, x + left * alpha - right * beta, right


@inlined
def parabola_weights(ratio: float, x: float) -> tuple[float, float]:
    """The point at x of an end edge, as weights of that edge and the next, added to the end.

    It lies on the parabola along both edges, whose parameter steps are as `ratio` to 1.
    """
    bend = x * (x - 1) * ratio / (1 + ratio)
    return x - bend, bend * ratio


@inlined
def _step(tile: Tile, spans: Array, scratch: Array, level: int, weights: _Weights) -> None:
    """Definition 11, from one window to the next."""
    first, base, edges = spans[level, FIRST_EDGE], spans[level, BASE], spans[level, EDGE_COUNT]
    p, q, shrink = spans[level, ROW], spans[level + 1, ROW], 1 / (1 << level)
    most, half = 1 + weights.rho * shrink, 0.5 if level and not tile.closed else 1.0
    least = 1 / most
    noise = weights.reach[tile.piece] * (weights.input_noise * shrink + _ARITHMETIC_NOISE)
    count = spans[level, LAST_EDGE] + 1 - first
    # Rows 0 and 1 take alpha and beta. In a loop of their own, the roots of many edges overlap.
    for i in range(count):
        # An end edge takes its ratio from the stencil of its neighbour.
        stencil = first + i if tile.closed else min(max(first + i, 1), edges - 2)
        even_alpha, even_beta = half if stencil == 1 else 1.0, half if stencil == edges - 2 else 1.0
        alpha, beta, column = even_alpha, even_beta, stencil - 1 - base
        if most > 1 and (tile.closed or edges > 2):
            alpha, beta = spacing_ratios(scratch, p, weights.dimension, column, noise, alpha, beta)
        scratch[0, i] = min(max(alpha, even_alpha * least), even_alpha * most)  # (7)
        scratch[1, i] = min(max(beta, even_beta * least), even_beta * most)

    for i in range(count):
        edge, child, alpha, beta = first + i, 2 * i + 1, scratch[0, i], scratch[1, i]
        column = edge - 1 - base
        if tile.closed or 0 < edge < edges - 1:
            u0, u1, u2 = cubic_weights(alpha, beta, 0.25)
            v0, v1, v2 = cubic_weights(alpha, beta, 0.75)
            for channel in range(tile.channels):
                own = scratch[at(p + channel), at(column + 1)]
                a, b, c = three_edges(scratch, p + channel, column)
                scratch[at(q + channel), at(child)] = own + (u0 * a + u1 * b + u2 * c)
                scratch[at(q + channel), at(child + 1)] = own + (v0 * a + v1 * b + v2 * c)
            continue
        # Keep the end, and cut its edge at 1/4 and 3/4, or a half edge at its middle.
        for side in range(0 if edge == 0 else 1, 2 if edge == edges - 1 else 1):
            end, outer, inward = side * edges - base, child + side, 1 - 2 * side
            u0, u1 = parabola_weights(beta if side else alpha, 0.25)
            v0, v1 = parabola_weights(beta if side else alpha, 0.5 if level else 0.75)
            for channel in range(tile.channels):
                old, new = at(p + channel), at(q + channel)
                own, near = scratch[old, at(end)], scratch[old, at(end + inward)]
                a = near - own
                b = scratch[old, at(end + 2 * inward)] - near if edges > 1 else a
                scratch[new, at(outer)] = own + (u0 * a + u1 * b)
                scratch[new, at(outer + inward)] = own + (v0 * a + v1 * b)
                scratch[new, at(outer if level else outer - inward)] = own
