"""Bounds from refining a few levels ahead, plus a proved tail. See docs/proofs/curves.md."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..coordinates import rounding_error
from ..geometry import Array
from ..jit import inlined, kernel
from .layout import Layout
from .tiles import BASE, DUAL, EDGE_COUNT, TERNARY, TILE_POINTS, Job, cover, make_job, window_of

# Looking further ahead stops once the largest bound is proved this near the largest true distance.
_AIM = 1.7
# Points at the deepest level: a first pass of this many costs next to nothing,
_FREE_POINTS = 1 << 15
# and no pass makes more than this many, or this many for one segment.
_MOST_POINTS = 1 << 26
_MOST_PER_SEGMENT = 1 << 16
# Covers storing an error as float32.
ROUND_UP = 1 + 2.0**-22


class Tail(NamedTuple):
    """The limit is within ``bend * D + stretch * E`` of a segment at the deepest level.

    D and E are the largest second and first difference around it.
    """

    bend: float
    stretch: float
    # The constants in place of those where D <= noise[piece] + straightness * E.
    straight_bend: float
    straight_stretch: float
    straightness: float
    noise: Array


# Measures a job's tiles. Row t of the array takes a lower bound on the largest true distance in
# tile t, and its largest coordinate.
Pass = Callable[[Job, Array], None]


def segment_errors(
    layout: Layout, table: Array, positions: Array, run: Pass, least_depth: int
) -> Array:
    """Bound every segment, then look further ahead where the largest bounds are not yet tight."""
    arity, rounding = layout.family.arity, rounding_error(positions)
    errors = np.zeros(layout.size, positions.dtype)
    depth = max(least_depth, int(math.log(max(_FREE_POINTS / layout.size, 1), arity)))
    tiles = cover(layout.segments, _tile_length(arity, depth))
    reached = largest_coordinate = 0.0
    while True:
        found = np.zeros((len(tiles), 2))
        run(make_job(layout, table, errors[:, None], tiles=tiles, depth=depth), found)
        reached = max(reached, found[:, 0].max(initial=0.0))
        largest_coordinate = max(largest_coordinate, found[:, 1].max(initial=0.0))
        loose = np.flatnonzero(errors > max(_AIM * reached, rounding / 4))
        depth += 1
        if not 0 < len(loose) * arity**depth <= _MOST_POINTS or arity**depth > _MOST_PER_SEGMENT:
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
    return np.stack([piece[first], index[first], index[last] + 1], axis=1)


@inlined
def fine_place(job: Job, piece: int, point: int) -> float:
    """Where a point of the result lies among those of the deepest level, as an index of theirs."""
    if job.family == TERNARY:
        return float(point * 3**job.depth)
    scale = float(1 << job.depth)
    if job.closed[piece]:
        return point * scale - (scale - 1) / 2
    place = (point - 0.5 if job.level else point) * scale + 0.5
    return min(max(place, 0.5), float(job.edges[piece] << job.level) * scale + 0.5)


@inlined
def halo(job: Job) -> int:
    """How many points beyond a segment's ends the limit over it depends on."""
    return 2 if job.family == TERNARY else 3


@inlined
def fine_range(job: Job, piece: int, start: int, stop: int) -> tuple[int, int]:
    """The deepest level's points that segments `start` up to `stop` depend on."""
    low, high = fine_place(job, piece, start), fine_place(job, piece, stop)
    return math.floor(low) - halo(job), math.ceil(high) + halo(job)


@kernel
def measure(
    job: Job, tile: int, spans: Array, windows: Array, work: Array, tail: Tail, found: Array
) -> None:
    """Write the error of each segment of a tile. `work` has three rows as long as a window."""
    piece, start, stop = job.tiles[tile, 0], job.tiles[tile, 1], job.tiles[tile, 2]
    deepest, closed = job.level + job.depth, job.closed[piece]
    coarse, fine = windows[2], windows[window_of(deepest, job.level)]
    base, end = spans[deepest, BASE], spans[deepest, EDGE_COUNT]
    low, high = fine_range(job, piece, start, stop)
    if not closed:
        low, high = max(low, 0), min(high, end)
    halves = job.family == DUAL and not closed
    stretches, bends, gaps = work[0], work[1], work[2]
    first_scale = 2.0 if halves and low == 0 else 1.0
    last_scale = 2.0 if halves and high == end else 1.0
    _differences(fine, low - base, high - low, first_scale, last_scale, stretches, bends)

    for segment in range(start, stop):
        left, right = fine_place(job, piece, segment), fine_place(job, piece, segment + 1)
        column = segment - spans[job.level, BASE]
        first = math.ceil(left)
        count = math.floor(right) + 1 - first
        # Both polygons are straight between their points, so the largest gap is at one of those.
        at_left = at_right = 0.0
        for i in range(count):
            gaps[i] = 0.0
        for channel in range(len(fine)):
            near, far = coarse[channel, column], coarse[channel, column + 1]
            found[tile, 1] = max(found[tile, 1], abs(near), abs(far))
            slope, values = (far - near) / (right - left), fine[channel, first - base :]
            for i in range(count):
                gaps[i] += (values[i] - near - (first - left + i) * slope) ** 2
            # A point of a dual scheme lies halfway between two finer ones, unless it is an end.
            if job.family == DUAL and (closed or first > 1):
                at_left += ((fine[channel, first - base - 1] + values[0]) / 2 - near) ** 2
            if job.family == DUAL and (closed or first + count < end):
                at_right += ((values[count - 1] + values[count]) / 2 - far) ** 2
        gap = max(at_left, at_right)
        for i in range(count):
            gap = max(gap, gaps[i])

        lowest, highest = fine_range(job, piece, segment, segment + 1)
        lowest, highest = max(lowest, low) - low, min(highest, high) - low
        stretch, bend = stretches[lowest], 0.0
        for i in range(lowest + 1, highest):
            stretch, bend = max(stretch, stretches[i]), max(bend, bends[i])
        gap, stretch, bend = math.sqrt(gap), math.sqrt(stretch), math.sqrt(bend)
        if bend <= tail.noise[piece] + tail.straightness * stretch:
            rest = tail.straight_bend * bend + tail.straight_stretch * stretch
        else:
            rest = tail.bend * bend + tail.stretch * stretch
        job.out[job.starts[piece] + segment, 0] = (gap + rest) * ROUND_UP
        found[tile, 0] = max(found[tile, 0], gap - rest)


@kernel
def _differences(
    points: Array,
    column: int,
    edges: int,
    first_scale: float,
    last_scale: float,
    stretches: Array,
    bends: Array,
) -> None:
    """The squared length of each edge from `column` on, and of its difference to the one before."""
    for i in range(edges):
        stretches[i] = bends[i] = 0.0
    for channel in range(len(points)):
        values, before = points[channel, column:], 0.0
        for i in range(edges):
            scale = first_scale if i == 0 else last_scale if i == edges - 1 else 1.0
            edge = (values[i + 1] - values[i]) * scale
            stretches[i] += edge * edge
            bends[i] += (edge - before) ** 2
            before = edge
