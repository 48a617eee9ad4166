"""Finds where a refined curve doubles back and its control polygon does not."""

import math
from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..runtime.jit import inlined, parallel
from .samples import AdaptiveSamples, Runs, Samples

# A direction runs against another where the cosine between them is below minus this.
_AGAINST = 0.1
# Against the neighbouring edges it must be more, since any S bend overhangs a little.
_OVERHANG = 0.7
# The search looks at this many chords for each input edge, and at every segment near one that
# folds, or that gets less than this share of its way along the edge.
_CHORDS, _STALLING = 9, 0.25
_RUN_CHORDS = 4096

# The cosines between an input edge and those before and after it, and its length.
Turns = tuple[float, float, float]


class _Search(NamedTuple):
    # The input, and as in Pieces.
    positions: Array
    points: Array
    first: Array
    edges: Array
    closed: Array
    # The result, each piece's first point, and the point that follows its last, or -1.
    refined: Array
    starts: Array
    after: Array
    # Point j of a piece has the parameter (j - shift) / scale, unless they are listed.
    shifts: Array
    scale: int
    parameters: Array
    stride: int


def find_folds(samples: Samples, positions: Array, refined: Array) -> Array | None:
    """Per point of `refined`, which is not arranged: whether it ends a folded segment."""
    pieces, starts, listed = samples.pieces, samples.starts, isinstance(samples, AdaptiveSamples)
    after = np.where(pieces.closed, starts[:-1], np.where(pieces.joined, starts[1:], -1))
    last = pieces.curve_first[1:] - 1
    after[last] = np.where(pieces.joined[last], samples.offsets[:-1], after[last])
    scale = samples.family.arity**samples.level
    search = _Search(
        *(
            positions,
            pieces.points,
            pieces.first,
            pieces.edges,
            pieces.closed,
            refined,
            starts,
            after,
        ),
        *(samples.family.shift(samples.level, pieces.closed), scale),
        samples.parameters if isinstance(samples, AdaptiveSamples) else np.zeros(0),
        1 if listed else -(-scale // _CHORDS),
    )
    segments = (np.diff(starts) - (after < 0)) * (pieces.edges > 1)
    runs = Runs.covering(segments, starts, _RUN_CHORDS * search.stride)
    folded = np.zeros(samples.size, bool)
    _search(len(runs.piece), search, runs, folded)
    return samples.arrange(folded) if folded.any() else None


def fold_warning(folded: Array, positions: Array, remedy: str) -> str:
    count = max(np.count_nonzero(folded[1:] > folded[:-1]) + int(folded[0] > folded[-1]), 1)
    place = ", ".join(f"{value:.4g}" for value in positions[folded.argmax()])
    where = "1 place, at" if count == 1 else f"{count:,} places, the first at"
    return f"The curve doubles back in {where} ({place}), where the original does not. {remedy}."


@parallel(grain=8)
def _search(start: int, stop: int, search: _Search, runs: Runs, folded: Array) -> None:
    """Threads only ever write True, so it does not matter which does."""
    around, stride = np.zeros((3, search.positions.shape[1])), search.stride
    stalling = _STALLING / search.scale
    for run in range(start, stop):
        piece = runs.piece[run]
        first, count = search.starts[piece], search.starts[piece + 1] - search.starts[piece]
        segments, loaded = count - (1 if search.after[piece] < 0 else 0), -1
        turns, low, step, careful = (0.0, 0.0, 0.0), runs.start[run], stride, 0
        while low < max(runs.stop[run], careful):
            high = min(low + step, segments)
            end = first + high if high < count else search.after[piece]
            edge = _parent_edge(search, piece, low, high)
            if edge != loaded:
                turns, loaded = _load_edges(search, piece, edge, around), edge
            found, gain = _runs_back(search.refined, first + low, end, around, turns)
            if step > 1 and (found or gain < stalling * turns[2] * (high - low)):
                low, careful, step = max(low - stride, careful), min(high + stride, segments), 1
                continue
            if found:
                folded[first + low] = folded[end] = True
            low, step = high, 1 if high < careful else stride


@inlined
def _parent_edge(search: _Search, piece: int, low: int, high: int) -> int:
    """The input edge under the chord between these points."""
    first, edges = search.starts[piece], search.edges[piece]
    if len(search.parameters) == 0:
        middle = ((low + high) / 2 - search.shifts[piece]) * (1 / search.scale)
    elif first + high < search.starts[piece + 1]:
        middle = (search.parameters[first + low] + search.parameters[first + high]) / 2
    else:
        beyond = search.parameters[first] if search.closed[piece] else 0.0
        middle = (search.parameters[first + low] + beyond + edges) / 2
    edge: int = math.floor(middle)
    if 0 <= edge < edges:
        return edge
    return int(edge % edges if search.closed[piece] else min(max(edge, 0), edges - 1))


@inlined
def _load_edges(search: _Search, piece: int, edge: int, around: Array) -> Turns:
    """The directions of an input edge and its neighbours."""
    first, edges, closed = search.first[piece], search.edges[piece], search.closed[piece]
    length = 0.0
    for row in range(3):
        own = edge + row - 1
        if own < 0 or own >= edges:
            own = edges - 1 - edge if closed else edge
        start = search.points[first + own]
        end = search.points[first + (0 if closed and own + 1 == edges else own + 1)]
        square = 0.0
        for axis in range(around.shape[1]):
            around[row, axis] = search.positions[end, axis] - search.positions[start, axis]
            square += around[row, axis] ** 2
        length = math.sqrt(square) if row == 1 else length
        scale = 1 / math.sqrt(square) if square > 0 else 0.0
        for axis in range(around.shape[1]):
            around[row, axis] *= scale
    before = after = 0.0
    for axis in range(around.shape[1]):
        before += around[0, axis] * around[1, axis]
        after += around[1, axis] * around[2, axis]
    return before, after, length


@inlined
def _runs_back(
    refined: Array, start: int, end: int, around: Array, turns: Turns
) -> tuple[bool, float]:
    """Whether this chord is folded, and how far it gets along its input edge."""
    before = own = after = square = size = 0.0
    for axis in range(around.shape[1]):
        step = refined[end, axis] - refined[start, axis]
        before, own = before + step * around[0, axis], own + step * around[1, axis]
        after, square = after + step * around[2, axis], square + step * step
        size = max(size, abs(refined[end, axis]))
    if own >= 0 and (before >= 0 or after >= 0):
        return False, own
    length, noise = math.sqrt(square), float(4 * np.finfo(refined.dtype).eps) * size
    if own < -_AGAINST * length - noise:
        # Unless it follows a neighbour with which the input itself turns back.
        return not (turns[0] < 0 < before or turns[1] < 0 < after), own
    # An overhang at a step, or a loop at a repeated point.
    overhangs = max(before, after) < -_OVERHANG * length - noise
    return overhangs and min(turns[0], turns[1]) >= -_AGAINST, own
