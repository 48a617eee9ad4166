"""The topology plan: curves split at their corners into pieces that refine on their own."""

from dataclasses import dataclass

import numpy as np

from ..geometry import Array


@dataclass(frozen=True, eq=False)
class Pieces:
    """A piece's points fill consecutive slots. A corner has a slot in each of its two pieces."""

    # Per slot: its input point.
    points: Array
    # (pieces + 1,): each piece's first slot.
    first: Array
    # Per piece. A single point is closed, and has no edges.
    edges: Array
    closed: Array
    # Per piece: whether its last point is the first of another piece, or its own.
    joined: Array
    # (curves + 1,): each curve's first piece.
    curve_first: Array
    # Per curve: a closed curve with corners is walked from the first of them. Its point 0 is then
    # this many edges into its last piece; else 0.
    origin: Array

    @property
    def previous_slot(self) -> Array:
        """The slot before each one in its piece; an open piece's first slot gives itself."""
        previous = np.arange(-1, self.first[-1] - 1)
        previous[self.first[:-1]] = np.where(self.closed, self.first[1:] - 1, self.first[:-1])
        return previous

    @property
    def starts_edge(self) -> Array:
        """Per slot: whether an edge leaves it."""
        starts = np.ones(self.first[-1], bool)
        starts[self.first[1:][self.edges < np.diff(self.first)] - 1] = False
        return starts

    def gather(self, values: Array) -> Array:
        """Per slot, as float64."""
        return values.take(self.points, axis=0).astype(np.float64, copy=False)

    def edge_lengths(self, positions: Array) -> Array:
        """Per slot: the length of the edge that leaves it, or 0."""
        table = self.gather(positions)
        edges = np.empty_like(table)
        np.subtract(table[1:], table[:-1], out=edges[:-1])
        first, last = self.first[:-1], self.first[1:] - 1
        edges[last] = (table[first] - table[last]) * self.closed[:, None]
        lengths: Array = np.einsum("ij,ij->i", edges, edges)
        return np.sqrt(lengths, out=lengths)

    def neighbours(self, piece: Array) -> tuple[Array, Array]:
        """For points sorted by their `piece`: the next and the previous of each, or -1."""
        starts = np.searchsorted(piece, np.arange(len(self.first)))
        first, last, wraps = starts[:-1], starts[1:] - 1, self.closed & (self.edges > 0)
        following, previous = np.arange(1, len(piece) + 1), np.arange(-1, len(piece) - 1)
        following[last], previous[first] = np.where(wraps, first, -1), np.where(wraps, last, -1)
        return following, previous


def split(offsets: Array, cyclic: Array, repeats: Array, corners: Array) -> Pieces:
    """Split curves at their `corners`, leaving out the last point of those that `repeats`."""
    offsets = offsets.astype(np.int64)
    counts = np.diff(offsets) - repeats
    if not (corners.any() or repeats.any()):
        return _whole_curves(offsets, cyclic)
    corners = corners.copy()
    corners[offsets[:-1][repeats]] |= corners[offsets[1:][repeats] - 1]

    curve, step = enumerate_runs(counts)
    marks = np.where(corners[offsets[curve] + step], step, counts[curve])
    first_corner = np.minimum.reduceat(marks, running_total(counts)[:-1])
    opened = cyclic & (first_corner < counts) & (counts > 1)
    turn = np.where(opened, first_corner, 0)

    points, first, owner = cut_walks(offsets, counts, turn, opened, corners)
    slots = np.diff(first)
    curve_first = np.searchsorted(owner, np.arange(len(counts) + 1))
    last = curve_first[1:] - 1
    closed = (cyclic & ~opened)[owner] | (slots == 1)
    edges = np.where(closed & (slots > 1), slots, slots - 1)
    joined = np.ones(len(edges), bool)
    joined[last] = opened
    origin = np.where(turn > 0, edges[last] - turn, 0)
    return Pieces(points, first, edges, closed, joined, curve_first, origin)


def cut_walks(
    offsets: Array, counts: Array, turn: Array, opened: Array, cuts: Array
) -> tuple[Array, Array, Array]:
    """Walk `counts` points of each curve from point `turn`, and back to it if `opened`.

    Returns the points, with inner `cuts` twice, and each part's offset and curve.
    """
    lengths = counts + opened
    curve, step = enumerate_runs(lengths)
    walk = offsets[curve] + (step + turn[curve]) % counts[curve]
    cut = cuts[walk] & (step > 0) & (step < lengths[curve] - 1)
    begins = np.flatnonzero(cut | (step == 0))
    first = np.append(begins + np.cumsum(cut)[begins], len(walk) + np.count_nonzero(cut))
    return np.repeat(walk, 1 + cut).astype(np.int32), first, curve[begins]


def _whole_curves(offsets: Array, cyclic: Array) -> Pieces:
    counts, points = np.diff(offsets), np.arange(offsets[-1], dtype=np.int32)
    edges, none = counts - ~(cyclic & (counts > 1)), np.zeros(len(counts), bool)
    closed, curve_first = cyclic | (counts == 1), np.arange(len(offsets))
    return Pieces(points, offsets, edges, closed, none, curve_first, none.astype(np.int64))


def repeats_first_point(positions: Array, offsets: Array, cyclic: Array) -> Array:
    """Per curve: whether it is closed and its last point is its first again, up to rounding."""
    candidates = cyclic & (np.diff(offsets) > 1)
    gap = np.abs(positions[offsets[1:] - 1] - positions[offsets[:-1]]).max(axis=1)
    candidates &= gap <= 1e-5 * float(np.ptp(positions))
    if not candidates.any():
        return candidates
    low, high = (extreme.reduceat(positions, offsets[:-1]) for extreme in (np.minimum, np.maximum))
    rounding = 4 * np.finfo(positions.dtype).eps * np.maximum(-low, high).max(axis=1)
    # Far from the origin, a real edge can be as short as the rounding.
    repeats: Array = candidates & (gap <= np.minimum(rounding, 1e-5 * (high - low).max(axis=1)))
    return repeats


def turns_sharply(
    positions: Array, offsets: Array, cyclic: Array, repeats: Array, angle: float
) -> Array:
    """Per point: whether its curve turns by more than `angle` there. Repeated points count once."""
    ends = offsets[1:] - 1 - repeats
    following = next_points(offsets, np.zeros_like(cyclic))
    following[ends] = np.where(cyclic, offsets[:-1], ends)
    vectors = positions[following].astype(np.float64) - positions
    lengths = np.linalg.norm(vectors, axis=1)
    starts = np.flatnonzero(lengths)
    outgoing = vectors[starts] / lengths[starts, None]

    runs = np.searchsorted(starts, offsets)
    filled = runs[1:] > runs[:-1]
    previous = np.arange(-1, len(starts) - 1)
    previous[runs[:-1][filled]] = np.where(cyclic, runs[1:] - 1, runs[:-1])[filled]
    incoming = outgoing[previous]
    turn = 2 * np.arctan2(*(np.linalg.norm(outgoing + s * incoming, axis=1) for s in (-1, 1)))
    sharp = np.zeros(len(positions), bool)
    # A corner of exactly the limit is smoothed, however its coordinates were rounded.
    sharp[starts] = turn > angle + 1e-5
    return sharp


def next_points(offsets: Array, cyclic: Array) -> Array:
    """Per point: the next one of its curve. An open curve's last point gives itself."""
    following = np.arange(1, offsets[-1] + 1)
    following[offsets[1:] - 1] = np.where(cyclic, offsets[:-1], offsets[1:] - 1)
    return following


def running_total(counts: Array) -> Array:
    """Offsets of runs with these lengths, from 0 to their sum."""
    offsets = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=offsets[1:])
    return offsets


def enumerate_runs(counts: Array) -> tuple[Array, Array]:
    """For every item of runs with these lengths: its run, and its place in that run."""
    run = np.repeat(np.arange(len(counts)), counts)
    return run, np.arange(len(run)) - np.repeat(running_total(counts)[:-1], counts)
