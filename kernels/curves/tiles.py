"""Refines tile by tile: a short run of output points goes through all levels inside the cache.

A scheme's kernel calls `begin`, its own step once per level, and then `store` or a
measurement. Every point comes from the same arithmetic in whichever tile it is computed, so neither
the tiling, the threads nor the level asked for changes a value. Each scheme spells that loop out,
because numba cannot cache a kernel that takes the step as an argument.
"""

from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..runtime.jit import inlined
from ..runtime.threads import thread_count
from .layout import Family, Layout
from .pieces import enumerate_runs

CUT, DUAL, TERNARY = (int(family) for family in Family)
TILE_POINTS = 1024
# A lane is a run of tiles with its own scratch space. From this many points it is worth a thread.
_LANE_POINTS = 1 << 15
# Room for the points that a window holds beyond its tile.
_MARGIN = 32
# The columns of `tiles`: a piece, a range of its points or segments, and the first and last point
# of the deepest level that those need.
PIECE, START, STOP, LOW, HIGH = range(5)
# The columns of `spans`, whose row k describes level k of a tile: the first and last edge that the
# next step refines, the piece's edge count, the first row of the level's window in the scratch
# space, and the index of the point in its column 0.
FIRST_EDGE, LAST_EDGE, EDGE_COUNT, ROW, BASE = range(5)
# Scratch rows before the windows, free for any use.
WORK_ROWS = 3

# Marks an index as not negative, which spares a hot loop the test for wrap-around.
at = np.uintp


class Tile(NamedTuple):
    piece: int
    closed: bool
    # Its points or segments within the piece, and the output row of the first.
    start: int
    stop: int
    target: int
    channels: int
    # Where point `start` lies in the scratch space, once all steps are done.
    row: int
    column: int


class Job(NamedTuple):
    family: int
    level: int
    # Levels to refine beyond `level`, for measuring.
    depth: int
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
    # (tiles, 2), for what a measurement finds; empty for a job that stores points.
    found: Array
    # (lanes + 1,): each lane's first tile.
    lanes: Array
    # One of each per lane. A window has a row per channel.
    spans: Array
    scratch: Array


def point_job(layout: Layout, table: Array, out: Array, limits: Array | None) -> Job:
    """A job that stores all points of `layout`."""
    tiles = cover(np.diff(layout.starts), TILE_POINTS)
    tiles[:, LOW], tiles[:, HIGH] = tiles[:, START], tiles[:, STOP] - 1
    job = _job(layout, table, out, tiles, 0, np.zeros((0, 2)))
    return job if limits is None else job._replace(limits=limits)


def error_job(
    layout: Layout, table: Array, errors: Array, tiles: Array, depth: int, halo: int
) -> Job:
    """A job that measures `tiles` of segments against the points `depth` levels deeper.

    `halo` more of those are made on either side.
    """
    scale = layout.family.arity**depth
    offset = fine_offsets(layout, depth)[layout.pieces.closed[tiles[:, PIECE]].astype(np.intp)]
    tiles[:, LOW] = np.floor(tiles[:, START] * scale + offset) - halo
    tiles[:, HIGH] = np.ceil(tiles[:, STOP] * scale + offset) + halo
    return _job(layout, table, errors[:, None], tiles, depth, np.zeros((len(tiles), 2)))


def fine_offsets(layout: Layout, depth: int) -> Array:
    """Where point 0 of an open and of a closed piece lies among those `depth` levels deeper."""
    family, closed = layout.family, np.array([False, True])
    coarse, fine = (family.shift(level, closed) for level in (layout.level, layout.level + depth))
    offsets: Array = fine - coarse * family.arity**depth
    return offsets


def cover(counts: Array, length: int) -> Array:
    """Tiles of at most `length` over the first `counts` points of each piece."""
    piece, index = enumerate_runs(-(-counts // length))
    return make_tiles(piece, index * length, np.minimum((index + 1) * length, counts[piece]))


def make_tiles(piece: Array, start: Array, stop: Array) -> Array:
    tiles = np.empty((len(piece), 5), np.int64)
    tiles[:, PIECE], tiles[:, START], tiles[:, STOP] = piece, start, stop
    return tiles


def _job(layout: Layout, table: Array, out: Array, tiles: Array, depth: int, found: Array) -> Job:
    pieces, lengths = layout.pieces, tiles[:, HIGH] - tiles[:, LOW]
    width = int(lengths.max(initial=0)) + _MARGIN
    lanes = max(1, min(int(lengths.sum()) // max(_LANE_POINTS, 16 * width), 4 * thread_count()))
    return Job(
        *(int(layout.family), layout.level, depth, tiles),
        *(pieces.first, pieces.edges, pieces.closed, layout.starts),
        *(table, out, np.zeros((0, 2, 0)), found),
        np.arange(lanes + 1, dtype=np.int64) * len(tiles) // lanes,
        np.empty((lanes, layout.level + depth + 1, 5), np.int64),
        np.empty((lanes, WORK_ROWS + 3 * table.shape[1], width)),
    )


@inlined
def begin(job: Job, index: int, spans: Array, scratch: Array) -> Tile:
    """Plan the windows of a tile in `spans`, and load level 0."""
    family, tiles, table = job.family, job.tiles, job.table
    piece, low, high = tiles[index, PIECE], tiles[index, LOW], tiles[index, HIGH]
    edges, closed, channels = job.edges[piece], job.closed[piece], table.shape[1]
    arity, count = 3 if family == TERNARY else 2, edges
    # Open pieces of a binary scheme have their end point before the points of edge 0 up to here.
    last_with_end = -1 if closed or family == TERNARY else len(spans) if family == CUT else 0
    for level in range(len(spans)):
        # Levels alternate between two windows; a third keeps the level of the result.
        spans[level, ROW] = WORK_ROWS + channels * (2 if level == job.level else level & 1)
        spans[level, EDGE_COUNT] = count
        count = arity * count + (0 if last_with_end < 0 else 1 if level <= last_with_end else -1)

    reach = 0 if family == CUT else 1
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
        low, high = first - reach, last + 1 + reach
        if not closed and family == DUAL:  # An end edge reads the stencil of its neighbour.
            low, high = min(low, count - 3), max(high, 3)
    if not closed:
        low, high = max(low, 0), min(high, edges)
    spans[0, BASE] = low - 1

    row, first, stop = spans[0, ROW], job.first[piece], job.first[piece + 1]
    slot = first + low % (stop - first)
    for column in range(1, high - low + 2):
        for channel in range(channels):
            scratch[at(row + channel), at(column)] = table[at(slot), channel]
        slot = slot + 1 if slot + 1 < stop else first

    start, stop = tiles[index, START], tiles[index, STOP]
    row, column = spans[job.level, ROW], start - spans[job.level, BASE]
    return Tile(piece, closed, start, stop, job.starts[piece] + start, channels, row, column)


@inlined
def store(tile: Tile, scratch: Array, limits: Array, out: Array) -> None:
    """Write the points of a tile."""
    for channel in range(out.shape[1]):
        row = at(tile.row + tile.channels - out.shape[1] + channel)
        lowest, highest, clamps = 0.0, 0.0, len(limits) > 0
        if clamps:
            lowest, highest = limits[tile.piece, 0, channel], limits[tile.piece, 1, channel]
        for i in range(tile.stop - tile.start):
            value = scratch[row, at(tile.column + i)]
            out[at(tile.target + i), channel] = (
                min(max(value, lowest), highest) if clamps else value
            )
