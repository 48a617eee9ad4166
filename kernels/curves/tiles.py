"""Refines tile by tile: a short run of output points goes through all levels inside the cache.

A scheme's kernel calls `begin`, its own step once per level, and then `store` or a measurement.
Every point comes from the same arithmetic in whichever tile it is computed, so neither the tiling,
the threads nor the level asked for changes a value.
"""

from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..jit import inlined, kernel
from .layout import Family, Layout
from .pieces import enumerate_runs

CUT, DUAL, TERNARY = (int(family) for family in Family)
TILE_POINTS = 1024
# Threads take this many tiles at least.
GRAIN = 16
# Room for the points that a window holds beyond its tile.
_MARGIN = 32
# The columns of `spans`, whose row k describes level k of a tile: the first and last edge that the
# next step refines, the index of the point in column 0 of the window, and the piece's edge count.
FIRST_EDGE, LAST_EDGE, BASE, EDGE_COUNT = range(4)


class Job(NamedTuple):
    family: int
    level: int
    # Levels to refine beyond `level`, for measuring.
    depth: int
    # (tiles, 3): a piece, and a range of its points or segments at `level`.
    tiles: Array
    # As in Pieces and Layout.
    first: Array
    edges: Array
    closed: Array
    starts: Array
    # (slots, channels), float64
    table: Array
    # (points, c): takes the last c channels, or as one column the errors of the segments.
    out: Array
    # (pieces, 2, c): the lowest and highest value to store; empty for no limits.
    limits: Array
    # Columns of a window.
    width: int


def make_job(
    layout: Layout,
    table: Array,
    out: Array,
    *,
    limits: Array | None = None,
    tiles: Array | None = None,
    depth: int = 0,
) -> Job:
    """A job for all points of `layout`, or for `tiles` of its segments."""
    pieces = layout.pieces
    if tiles is None:
        tiles = cover(np.diff(layout.starts), TILE_POINTS)
    longest = int((tiles[:, 2] - tiles[:, 1]).max(initial=0))
    return Job(
        *(int(layout.family), layout.level, depth, tiles),
        *(pieces.first, pieces.edges, pieces.closed, layout.starts),
        table,
        out,
        np.zeros((0, 2, 0)) if limits is None else limits,
        longest * layout.family.arity**depth + _MARGIN,
    )


def cover(counts: Array, length: int) -> Array:
    """Tiles of at most `length` over the first `counts` points of each piece."""
    piece, index = enumerate_runs(-(-counts // length))
    start = index * length
    return np.stack([piece, start, np.minimum(start + length, counts[piece])], axis=1)


@inlined
def window_of(level: int, kept_level: int) -> int:
    """Levels alternate between two windows; a third keeps the level of the result."""
    return 2 if level == kept_level else level & 1


@inlined
def first_child(family: int, level: int, closed: bool) -> int:
    """The index of the first point that edge 0 gives: 1 where the end point comes before it."""
    return 1 if not closed and (family == CUT or (family == DUAL and level == 0)) else 0


@kernel
def begin(job: Job, piece: int, low: int, high: int, spans: Array, windows: Array) -> None:
    """Plan the windows that lead to points `low` to `high` of the deepest level; load level 0."""
    family, closed, deepest = job.family, job.closed[piece], job.level + job.depth
    arity = 3 if family == TERNARY else 2
    count = job.edges[piece]
    for level in range(deepest + 1):
        spans[level, EDGE_COUNT] = count
        if closed or family == TERNARY:
            count *= arity
        else:
            count = 2 * count + (1 if first_child(family, level, closed) else -1)

    reach = 0 if family == CUT else 1
    for level in range(deepest - 1, -1, -1):
        count, skip = spans[level, EDGE_COUNT], first_child(family, level, closed)
        if family == TERNARY:
            first, last = low // 3, high // 3
        else:
            first, last = (low - skip) >> 1, (high - skip) >> 1
        if not closed:
            first, last = min(max(first, 0), count - 1), min(max(last, 0), count - 1)
        spans[level, FIRST_EDGE], spans[level, LAST_EDGE] = first, last
        # Column 0 is free for an end point or a ghost.
        spans[level + 1, BASE] = arity * first + skip - 1
        low, high = first - reach, last + 1 + reach
        if not closed and family == DUAL:  # An end edge reads the stencil of its neighbour.
            low, high = min(low, count - 3), max(high, 3)

    if not closed:
        low, high = max(low, 0), min(high, job.edges[piece])
    spans[0, BASE] = low - 1
    window, table = window_of(0, job.level), job.table
    start, stop = job.first[piece], job.first[piece + 1]
    slot = start + low % (stop - start)
    for column in range(1, high - low + 2):
        for channel in range(table.shape[1]):
            windows[window, channel, column] = table[slot, channel]
        slot = slot + 1 if slot + 1 < stop else start


@kernel
def store(job: Job, piece: int, start: int, stop: int, base: int, windows: Array) -> None:
    """Write points `start` up to `stop` of a piece."""
    out = job.out[job.starts[piece] + start : job.starts[piece] + stop]
    skipped = windows.shape[1] - out.shape[1]
    for channel in range(out.shape[1]):
        values = windows[2, skipped + channel, start - base :]
        if len(job.limits):
            lowest, highest = job.limits[piece, 0, channel], job.limits[piece, 1, channel]
            for i in range(stop - start):
                out[i, channel] = min(max(values[i], lowest), highest)
        else:
            for i in range(stop - start):
                out[i, channel] = values[i]
