"""The fast path for parametric bounds of a whole level: it measures inside the refining kernel.

It bounds what `gauge.py` does. See docs/proofs/curves.md.
"""

import math
from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from ..checks.coordinates import rounding_error
from ..geometry import Array
from ..runtime.jit import inlined
from .gauge import RemainderRule
from .remainder import (
    MOST_PER_SEGMENT,
    ROUND_UP,
    Remainder,
    factors,
    first_depth,
    further_rounding,
    most_points,
)
from .samples import WINDOW_POINTS, Family, Runs, Samples, UniformSamples
from .windows import BASE, EDGE_COUNT, ROW, Batch, Output, Window, at, fine_offsets, store

# Looking further ahead stops once the largest bound is proved this near the largest true distance.
_AIM = 1.9


class Ahead(NamedTuple):
    """How the deepest level lies against the result's."""

    # Point j of an open or closed piece lies at the index j * scale + offset of the deepest level.
    scale: int
    open_offset: float
    closed_offset: float
    halo: int
    # Whether open pieces end in half edges.
    halves: bool
    remainder: Remainder
    # Per run: a lower bound on its largest true distance, and its largest coordinate.
    found: Array


# For batches that measure nothing.
NOT_AHEAD = Ahead(
    1, 0.0, 0.0, 0, False, Remainder(np.zeros((2, 2, 2)), 0.0, np.zeros(0)), np.zeros((0, 2))
)


class FusedRule(RemainderRule):
    """A scheme whose kernel ends in `finish`."""

    @abstractmethod
    def run(self, batch: Batch, ahead: Ahead = NOT_AHEAD) -> None: ...

    def has_fast_bounds(self, as_sets: bool) -> bool:
        return not as_sets

    def errors(self, samples: Samples, positions: Array, as_sets: bool) -> Array:
        if not isinstance(samples, UniformSamples):
            return super().errors(samples, positions, as_sets)
        if not as_sets:
            return self._level_errors(samples, positions)
        errors = super().errors(samples, positions, as_sets)
        if self.remainder(samples.level).zigzag[0]:  # Only this path knows the second bound.
            np.minimum(errors, self._level_errors(samples, positions), out=errors)
        return errors

    def _level_errors(self, samples: UniformSamples, positions: Array) -> Array:
        """Bound every segment, then look further ahead where the largest bounds are not tight."""
        arity, level, table = self.family.arity, samples.level, self.table(positions)
        errors, depth = np.zeros(samples.size, positions.dtype), first_depth(arity, samples.size)
        runs = Runs.covering(samples.segments, samples.starts, _run_length(arity**depth))
        found, rounding = np.zeros(2), rounding_error(positions)
        while True:
            open_offset, closed_offset = fine_offsets(self.family, level, depth).tolist()
            ahead = Ahead(
                *(arity**depth, open_offset, closed_offset, self.halo, self.family is Family.DUAL),
                *(self.remainder(level + depth), np.zeros((len(runs.piece), 2))),
            )
            self.run(self.batch(level, runs, table, errors[:, None], depth, self.halo), ahead)
            found = np.maximum(found, [column.max(initial=0.0) for column in ahead.found.T])
            loose = np.flatnonzero(errors > max(_AIM * float(found[0]), rounding / 4))
            depth += 1
            scale = arity**depth
            if not 0 < len(loose) * scale <= most_points(samples.size) or scale > MOST_PER_SEGMENT:
                break
            piece = np.searchsorted(samples.starts, loose, side="right") - 1
            runs = Runs.joining(piece, loose - samples.starts[piece], loose, _run_length(scale))
        errors += further_rounding(positions, found[1])
        return errors


def _run_length(scale: int) -> int:
    return max(1, 2 * WINDOW_POINTS // scale)


@inlined
def finish(batch: Batch, run: int, window: Window, ahead: Ahead) -> None:
    """Store a window's points or, if the batch looks ahead, its errors."""
    if batch.depth:
        ahead.found[run, 0], ahead.found[run, 1] = _measure(window, ahead, batch.out)
    else:
        store(window, batch.limits, batch.out)


@inlined
def _measure(window: Window, ahead: Ahead, out: Output) -> tuple[float, float]:
    """Write the errors of a window's segments, and return what was `found`."""
    spans, scratch, remainder = window.spans, window.scratch, ahead.remainder
    deepest = len(spans) - 1
    fine, base, end = spans[deepest, ROW], spans[deepest, BASE], spans[deepest, EDGE_COUNT]
    offset = ahead.closed_offset if window.closed else ahead.open_offset
    low = math.floor(window.start * ahead.scale + offset) - ahead.halo
    high = math.ceil(window.stop * ahead.scale + offset) + ahead.halo
    # Where the piece's ends lie; the end of a half edge is half a step from the next point.
    first_place, last_place = -math.inf, math.inf
    if not window.closed:
        low, high = max(low, 0), min(high, end)
        first_place, last_place = (0.5, end - 0.5) if ahead.halves else (0.0, float(end))

    # Row 0 takes the squared length of each fine edge, and row 1 that of its change.
    for channel in range(window.channels):
        row, before = at(fine + channel), 0.0
        for point in range(low, high):
            column = at(point - base)
            edge = scratch[row, at(point + 1 - base)] - scratch[row, column]
            if point < first_place or point + 1 > last_place:
                edge *= 2
            scratch[0, column] = edge * edge + (scratch[0, column] if channel else 0.0)
            scratch[1, column] = (edge - before) * (edge - before) + (
                scratch[1, column] if channel else 0.0
            )
            before = edge

    # Both polygons are straight between their points, so the largest gap is at one of those.
    reached = largest = right = at_right = 0.0
    for i in range(window.stop - window.start + 1):
        left, at_left, at_right = right, at_right, 0.0
        right = min(max((window.start + i) * ahead.scale + offset, first_place), last_place)
        below, column = math.floor(right), at(window.column + i)
        for channel in range(window.channels):
            own = scratch[at(window.row + channel), column]
            largest = max(largest, abs(own))
            if first_place < right < last_place:
                near = scratch[at(fine + channel), at(below - base)]
                far = scratch[at(fine + channel), at(below + 1 - base)]
                miss = near + (right - below) * (far - near) - own
                at_right += miss * miss
        if i == 0:
            continue

        gap, rate = max(at_left, at_right), 1 / (right - left)
        first, last = math.floor(left), math.ceil(right)
        for point in range(first + 1, last):
            square, share = 0.0, (point - left) * rate
            for channel in range(window.channels):
                near = scratch[at(window.row + channel), at(window.column + i - 1)]
                far = scratch[at(window.row + channel), column]
                miss = scratch[at(fine + channel), at(point - base)] - near - share * (far - near)
                square += miss * miss
            gap = max(gap, square)

        at_end = not window.closed and (first <= ahead.halo or last + ahead.halo >= end)
        first, last = max(first - ahead.halo, low) - base, min(last + ahead.halo, high) - base
        longest = shortest = scratch[0, at(first)]
        bend = 0.0
        for point in range(first + 1, last):
            square = scratch[0, at(point)]
            longest, shortest = max(longest, square), min(shortest, square)
            bend = max(bend, scratch[1, at(point)])
        gap, longest, bend = math.sqrt(gap), math.sqrt(longest), math.sqrt(bend)
        a, b = factors(remainder, window.piece, at_end, bend, math.sqrt(shortest))
        rest = a * bend + b * longest
        if remainder.zigzag[0] > 0 and (window.closed or end >= 5):
            rest = min(rest, _zigzag(window, ahead, first, last, window.column + i, longest))
        if len(out.single):
            out.single[at(window.target + i - 1), 0] = (gap + rest) * ROUND_UP
        else:
            out.double[at(window.target + i - 1), 0] = (gap + rest) * ROUND_UP
        reached = max(reached, gap - rest)
    return reached, largest


@inlined
def _zigzag(
    window: Window, ahead: Ahead, first: int, last: int, column: int, longest: float
) -> float:
    """For the segment that ends in `column`, from the squares of the edges `first` to `last`."""
    scratch, across = window.scratch, 0.0
    for point in range(first + 1, last):
        both = 2 * (scratch[0, at(point)] + scratch[0, at(point - 1)])
        across = max(across, both - scratch[1, at(point)])
    length = 0.0
    for row in range(window.row, window.row + window.channels):
        edge = scratch[at(row), at(column)] - scratch[at(row), at(column - 1)]
        length += edge * edge
    per_edge, per_pair = ahead.remainder.zigzag
    return per_edge * longest + per_pair * math.sqrt(across) + math.sqrt(length) / ahead.scale
