"""Bounds from refining a few levels ahead, plus a proved tail. See docs/proofs/curves.md."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..checks.coordinates import rounding_error
from ..geometry import Array
from ..runtime.jit import inlined
from .layout import Family, Layout
from .tiles import (
    BASE,
    EDGE_COUNT,
    ROW,
    TILE_POINTS,
    Job,
    Tile,
    at,
    cover,
    error_job,
    fine_offsets,
    make_tiles,
)

# Looking further ahead stops once the largest bound is proved this near the largest true distance.
_AIM = 1.9
# Points at the deepest level: a first pass of this many costs next to nothing,
_FREE_POINTS = 1 << 15
# and no pass makes more than this many, or this many times the result if that is more,
_MOST_POINTS, _MOST_PER_POINT = 1 << 26, 128
# or this many for one segment.
_MOST_PER_SEGMENT = 1 << 16
# Covers storing an error as float32.
ROUND_UP = 1 + 2.0**-22


class Tail(NamedTuple):
    """The limit is within ``bend * D + stretch * E`` of a segment at the deepest level.

    D and E are the largest second and first difference around it.
    """

    # [straight, at an end]: `bend` and `stretch`.
    constants: Array
    # Straight means D <= noise[piece] + straightness * (shortest edge).
    straightness: float
    noise: Array
    # The factors of E and W in a second bound, which is to the segment as a set; zeros for none.
    zigzag: tuple[float, float] = (0.0, 0.0)


class Ahead(NamedTuple):
    """How the deepest level lies against the result's."""

    # Point j of an open or closed piece lies at the index j * scale + offset of the deepest level.
    scale: int
    open_offset: float
    closed_offset: float
    # How many points beyond a segment's ends the limit over it depends on.
    halo: int
    # Whether open pieces end in half edges.
    halves: bool
    tail: Tail


# For jobs that measure nothing.
NOT_AHEAD = Ahead(1, 0.0, 0.0, 0, False, Tail(np.zeros((2, 2, 2)), 0.0, np.zeros(0)))


def segment_errors(
    layout: Layout,
    table: Array,
    positions: Array,
    run: Callable[[Job, Ahead], None],
    tail_at: Callable[[int], Tail],
) -> Array:
    """Bound every segment, then look further ahead where the largest bounds are not yet tight."""
    arity, rounding = layout.family.arity, rounding_error(positions)
    errors = np.zeros(layout.size, positions.dtype)
    dual = layout.family is Family.DUAL
    halo = 3 if dual else 2
    depth = max(2 if dual else 1, int(math.log(max(_FREE_POINTS / layout.size, 1), arity)))
    tiles = cover(layout.segments, _tile_length(arity, depth))
    most = max(_MOST_POINTS, _MOST_PER_POINT * layout.size)
    reached = largest_coordinate = 0.0
    while True:
        job = error_job(layout, table, errors, tiles, depth, halo)
        open_offset, closed_offset = fine_offsets(layout, depth).tolist()
        tail = tail_at(layout.level + depth)
        run(job, Ahead(arity**depth, open_offset, closed_offset, halo, dual, tail))
        reached = float(job.found[:, 0].max(initial=reached))
        largest_coordinate = float(job.found[:, 1].max(initial=largest_coordinate))
        loose = np.flatnonzero(errors > max(_AIM * reached, rounding / 4))
        depth += 1
        if not 0 < len(loose) * arity**depth <= most or arity**depth > _MOST_PER_SEGMENT:
            break
        tiles = _tiles_over(layout, loose, _tile_length(arity, depth))
    # The usual allowance covers points up to twice as far out as the input.
    farthest = np.full((1, table.shape[1]), largest_coordinate / 2, positions.dtype)
    errors += max(rounding_error(farthest) - rounding, 0.0)
    return errors


def _tile_length(arity: int, depth: int) -> int:
    return max(1, 2 * TILE_POINTS // int(arity**depth))


def _tiles_over(layout: Layout, segments: Array, length: int) -> Array:
    piece = np.searchsorted(layout.starts, segments, side="right") - 1
    index = segments - layout.starts[piece]
    first = np.flatnonzero((np.diff(segments, prepend=-2) > 1) | (index % length == 0))
    last = np.append(first[1:], len(segments)) - 1
    return make_tiles(piece[first], index[first], index[last] + 1)


@inlined
def measure(
    tile: Tile, ahead: Ahead, spans: Array, scratch: Array, out: Array
) -> tuple[float, float]:
    """Write the errors of a tile's segments.

    Returns a lower bound on their largest true distance, and their largest coordinate.
    """
    deepest, tail = len(spans) - 1, ahead.tail
    fine, base, end = spans[deepest, ROW], spans[deepest, BASE], spans[deepest, EDGE_COUNT]
    offset = ahead.closed_offset if tile.closed else ahead.open_offset
    low = math.floor(tile.start * ahead.scale + offset) - ahead.halo
    high = math.ceil(tile.stop * ahead.scale + offset) + ahead.halo
    # Where the piece's ends lie; the end of a half edge is half a step from the next point.
    first_place, last_place = -math.inf, math.inf
    if not tile.closed:
        low, high = max(low, 0), min(high, end)
        first_place, last_place = (0.5, end - 0.5) if ahead.halves else (0.0, float(end))

    # Row 0 takes the squared length of each fine edge, and row 1 that of its change.
    for channel in range(tile.channels):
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
    for i in range(tile.stop - tile.start + 1):
        left, at_left, at_right = right, at_right, 0.0
        right = min(max((tile.start + i) * ahead.scale + offset, first_place), last_place)
        below, column = math.floor(right), at(tile.column + i)
        for channel in range(tile.channels):
            own = scratch[at(tile.row + channel), column]
            largest = max(largest, abs(own))
            if first_place < right < last_place:
                near, far = (
                    scratch[at(fine + channel), at(below - base)],
                    scratch[at(fine + channel), at(below + 1 - base)],
                )
                miss = near + (right - below) * (far - near) - own
                at_right += miss * miss
        if i == 0:
            continue

        gap, rate, first, last = (
            max(at_left, at_right),
            1 / (right - left),
            math.floor(left),
            math.ceil(right),
        )
        for point in range(first + 1, last):
            square, share = 0.0, (point - left) * rate
            for channel in range(tile.channels):
                near, far = (
                    scratch[at(tile.row + channel), at(tile.column + i - 1)],
                    scratch[at(tile.row + channel), column],
                )
                miss = scratch[at(fine + channel), at(point - base)] - near - share * (far - near)
                square += miss * miss
            gap = max(gap, square)

        at_end = not tile.closed and (first <= ahead.halo or last + ahead.halo >= end)
        first, last = max(first - ahead.halo, low) - base, min(last + ahead.halo, high) - base
        stretch = shortest = scratch[0, at(first)]
        bend = 0.0
        for point in range(first + 1, last):
            square = scratch[0, at(point)]
            stretch, shortest = max(stretch, square), min(shortest, square)
            bend = max(bend, scratch[1, at(point)])
        gap, stretch, bend = math.sqrt(gap), math.sqrt(stretch), math.sqrt(bend)
        straight = bend <= tail.noise[tile.piece] + tail.straightness * math.sqrt(shortest)
        constants = tail.constants[1 if straight else 0, 1 if at_end else 0]
        rest = constants[0] * bend + constants[1] * stretch
        if tail.zigzag[0] > 0 and (tile.closed or end >= 5):
            rest = min(
                rest,
                _zigzag_tail(tile, ahead, scratch, first, last, tile.column + i, stretch),
            )
        out[at(tile.target + i - 1), 0] = (gap + rest) * ROUND_UP
        reached = max(reached, gap - rest)
    return reached, largest


@inlined
def _zigzag_tail(
    tile: Tile, ahead: Ahead, scratch: Array, first: int, last: int, column: int, stretch: float
) -> float:
    """For the segment that ends in `column`, from the squares of the edges `first` to `last`."""
    across = 0.0
    for point in range(first + 1, last):
        both = 2 * (scratch[0, at(point)] + scratch[0, at(point - 1)])
        across = max(across, both - scratch[1, at(point)])
    length = 0.0
    for row in range(tile.row, tile.row + tile.channels):
        edge = scratch[at(row), at(column)] - scratch[at(row), at(column - 1)]
        length += edge * edge
    per_edge, per_pair = ahead.tail.zigzag
    return per_edge * stretch + per_pair * math.sqrt(across) + math.sqrt(length) / ahead.scale
