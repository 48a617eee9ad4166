"""The fast way to a level: a short window of points goes through all levels inside the cache.

A scheme's kernel calls `begin`, its own step once per level, and then `store` or a measurement.
Every point comes from the same arithmetic in whichever window it is computed, so neither the
windows, the threads nor the level asked for changes a value. Each scheme spells that loop out,
because numba cannot cache a kernel that takes the step as an argument.
"""

from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..runtime.jit import inlined
from ..runtime.threads import thread_count
from .pieces import Pieces
from .samples import Family, Runs

CUT, DUAL, TERNARY = (int(family) for family in Family)
# A lane is a run of windows with its own scratch space. From this many points it is worth a thread.
_LANE_POINTS = 1 << 15
# Room for the points that a level needs beyond its window.
_MARGIN = 32
# The columns of `spans`, whose row k describes level k of a window: the first and last edge that
# the next step refines, the piece's edge count, the level's first row in the scratch space, and the
# index of the point in its column 0.
FIRST_EDGE, LAST_EDGE, EDGE_COUNT, ROW, BASE = range(5)
# Scratch rows before those of the levels, free for any use.
_WORK_ROWS = 3
_NO_LIMITS = np.zeros((0, 2, 0))

# Marks an index as not negative, which spares a hot loop the test for wrap-around.
at = np.uintp


class Window(NamedTuple):
    """One run, while a kernel works on it."""

    piece: int
    closed: bool
    start: int
    stop: int
    target: int
    channels: int
    # Where point `start` lies in the scratch space, once all steps are done.
    row: int
    column: int
    spans: Array
    # A level has a row per channel.
    scratch: Array


class Output(NamedTuple):
    """An array of either type, beside an empty one, so that a kernel is compiled once for both."""

    single: Array
    double: Array


class Batch(NamedTuple):
    """The windows of one kernel call."""

    family: int
    level: int
    # Levels to refine beyond `level`, for measuring.
    depth: int
    runs: Runs
    # Per run: the first and last point of the deepest level that it needs.
    low: Array
    high: Array
    # As in Pieces.
    first: Array
    edges: Array
    closed: Array
    # (slots, channels), float64
    table: Array
    # (points, c): takes the last c channels, or as one column the errors of the segments.
    out: Output
    # (pieces, 2, c): the lowest and highest value to store; empty for no limits.
    limits: Array
    # (lanes + 1,): each lane's first run.
    lanes: Array
    # One of each per lane.
    spans: Array
    scratch: Array


def plan_batch(
    pieces: Pieces,
    family: Family,
    level: int,
    runs: Runs,
    table: Array,
    out: Array,
    depth: int = 0,
    halo: int = 0,
) -> Batch:
    """With a `halo`, the runs are of segments, and as many more points are made on either side."""
    low, high = runs.start, runs.stop - 1
    if halo:
        offset = fine_offsets(family, level, depth)[pieces.closed[runs.piece].astype(np.intp)]
        low = runs.start * family.arity**depth + np.floor(offset).astype(np.int64) - halo
        high = runs.stop * family.arity**depth + np.ceil(offset).astype(np.int64) + halo
    width = int((high - low).max(initial=0)) + _MARGIN
    work = int((high - low).sum())
    lanes = max(1, min(work // max(_LANE_POINTS, 16 * width), 4 * thread_count()))
    outputs = (
        out if out.dtype == own else np.zeros((0, 1), own) for own in (np.float32, np.float64)
    )
    return Batch(
        *(int(family), level, depth, runs, low, high),
        *(pieces.first, pieces.edges, pieces.closed, table, Output(*outputs), _NO_LIMITS),
        np.arange(lanes + 1, dtype=np.int64) * len(low) // lanes,
        np.empty((lanes, level + depth + 1, 5), np.int64),
        np.empty((lanes, _WORK_ROWS + 3 * table.shape[1], width)),
    )


def fine_offsets(family: Family, level: int, depth: int) -> Array:
    """Where point 0 of an open and of a closed piece lies among those `depth` levels deeper."""
    coarse, fine = (family.shift(own, np.array([False, True])) for own in (level, level + depth))
    offsets: Array = fine - coarse * family.arity**depth
    return offsets


@inlined
def begin(batch: Batch, lane: int, run: int) -> Window:
    """Plan the levels of a window, and load level 0."""
    spans, scratch, family, table = (
        batch.spans[lane],
        batch.scratch[lane],
        batch.family,
        batch.table,
    )
    piece, low, high = batch.runs.piece[run], batch.low[run], batch.high[run]
    edges, closed, channels = batch.edges[piece], batch.closed[piece], table.shape[1]
    arity, count = 3 if family == TERNARY else 2, edges
    # Open pieces of a binary scheme have their end point before the points of edge 0 up to here.
    last_with_end = -1 if closed or family == TERNARY else len(spans) if family == CUT else 0
    for level in range(len(spans)):
        # Levels alternate between two sets of rows; a third keeps the level of the result.
        spans[level, ROW] = _WORK_ROWS + channels * (2 if level == batch.level else level & 1)
        spans[level, EDGE_COUNT] = count
        count = arity * count + (0 if last_with_end < 0 else 1 if level <= last_with_end else -1)

    support = 0 if family == CUT else 1
    for level in range(len(spans) - 2, -1, -1):
        count, skip = spans[level, EDGE_COUNT], 1 if level <= last_with_end else 0
        if family == TERNARY:
            first, last = low // 3, high // 3
        else:
            first, last = (low - skip) >> 1, (high - skip) >> 1
        if not closed:
            first, last = min(max(first, 0), count - 1), min(max(last, 0), count - 1)
        spans[level, FIRST_EDGE], spans[level, LAST_EDGE] = first, last
        # Column 0 is free for an end point or a ghost.
        spans[level + 1, BASE] = arity * first + skip - 1
        low, high = first - support, last + 1 + support
        if not closed and family == DUAL:  # An end edge reads the stencil of its neighbour.
            low, high = min(low, count - 3), max(high, 3)
    if not closed:
        low, high = max(low, 0), min(high, edges)
    spans[0, BASE] = low - 1

    row, first, stop = spans[0, ROW], batch.first[piece], batch.first[piece + 1]
    slot = first + low % (stop - first)
    for column in range(1, high - low + 2):
        for channel in range(channels):
            scratch[at(row + channel), at(column)] = table[at(slot), channel]
        slot = slot + 1 if slot + 1 < stop else first

    start, stop, target = batch.runs.start[run], batch.runs.stop[run], batch.runs.target[run]
    row, column = spans[batch.level, ROW], start - spans[batch.level, BASE]
    return Window(piece, closed, start, stop, target, channels, row, column, spans, scratch)


@inlined
def store(window: Window, limits: Array, out: Output) -> None:
    """Write the points of a window, if there is a place for them."""
    if len(out.single):
        _store(window, limits, out.single)
    elif len(out.double):
        _store(window, limits, out.double)


@inlined
def _store(window: Window, limits: Array, out: Array) -> None:
    for channel in range(out.shape[1]):
        row = at(window.row + window.channels - out.shape[1] + channel)
        lowest, highest, clamps = 0.0, 0.0, len(limits) > 0
        if clamps:
            lowest, highest = limits[window.piece, 0, channel], limits[window.piece, 1, channel]
        for i in range(window.stop - window.start):
            value = window.scratch[row, at(window.column + i)]
            out[at(window.target + i), channel] = (
                min(max(value, lowest), highest) if clamps else value
            )
