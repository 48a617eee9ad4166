"""Which points of the hierarchy a result has, and where they lie along their pieces."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..geometry import Array
from .pieces import Pieces, enumerate_runs, running_total

# Values that stay in the cache between two passes.
_BLOCK = 1 << 14
WINDOW_POINTS = 1024


class Family(IntEnum):
    """How a step numbers its points. A level may be a number or an array."""

    # Two points per edge; an open piece keeps its ends beside them.
    CUT = 0
    # The same, but after the first step an open piece's end edges are half edges, with one point.
    DUAL = 1
    # Three points per edge, the first of them in place of the old point.
    TERNARY = 2

    @property
    def arity(self) -> int:
        return 3 if self is Family.TERNARY else 2

    def end_points(self, level: Any) -> Any:
        """How many points an open piece has beyond arity ** level per input edge."""
        return 2**level if self is Family.CUT else 1 + (level > 0) * (self is Family.DUAL)

    def segments(self, level: Any, edges: Array, closed: Array) -> Array:
        segments: Array = edges * self.arity**level + ~closed * (self.end_points(level) - 1)
        return segments

    def shift(self, level: Any, closed: Array) -> Array:
        """Point j lies at the parameter (j - shift) / arity ** level, or at the nearest end."""
        rounds_down = 0.0 if self is Family.TERNARY else (1 - 2**level) / 2
        return np.where(closed, rounds_down, (self.end_points(level) - 1) / 2)


class Addresses(NamedTuple):
    """Points of the hierarchy, in their order along the pieces. Open pieces have both ends."""

    piece: Array
    level: Array
    # On a closed piece, -1 is the last point.
    number: Array

    def take(self, rows: Array) -> "Addresses":
        return Addresses(*(column[rows] for column in self))

    def parameters(self, pieces: Pieces, family: Family, ahead: float = 0.0) -> Array:
        """In input edges from the start of the piece; `ahead` is in steps of each point's level."""
        shift = family.shift(self.level, pieces.closed[self.piece])
        parameters: Array = (self.number + ahead - shift) / family.arity**self.level
        return parameters

    def runs(self, rows: Array) -> Iterator[tuple[int, "Runs"]]:
        """Those in `rows`, level by level, each with its row as its target."""
        levels = self.level[rows]
        for level in np.flatnonzero(np.bincount(levels)).tolist():
            own = rows[levels == level]
            yield level, Runs.joining(self.piece[own], self.number[own], own, WINDOW_POINTS)


class Runs(NamedTuple):
    """Ranges of points or segments on one level, and the output row of the first of each."""

    piece: Array
    start: Array
    stop: Array
    target: Array

    @classmethod
    def covering(cls, counts: Array, targets: Array, length: int) -> "Runs":
        """Runs of at most `length` over the first `counts` of each piece."""
        piece, place = enumerate_runs(-(-counts // length))
        start = place * length
        return cls(piece, start, np.minimum(start + length, counts[piece]), targets[piece] + start)

    @classmethod
    def joining(cls, piece: Array, number: Array, target: Array, length: int) -> "Runs":
        """Runs of at most `length` over single points or segments."""
        apart = (np.diff(piece) != 0) | (np.diff(number) != 1) | (np.diff(target) != 1)
        first = np.flatnonzero(np.append(True, apart) | (number % length == 0))
        last = np.append(first[1:], len(piece)) - 1
        return cls(piece[first], number[first], number[last] + 1, target[first])


def total_size(pieces: Pieces, family: Family, level: int) -> int:
    ends = int(np.count_nonzero(~pieces.closed)) * family.end_points(level)
    single = np.count_nonzero(pieces.edges == 0) - np.count_nonzero(pieces.joined)
    return int(pieces.edges.sum()) * int(family.arity**level) + int(ends) + int(single)


class Samples(ABC):
    """Kernels write piece after piece, and a corner once; `arrange` gives the result's order."""

    def __init__(self, pieces: Pieces, family: Family, level: int, counts: Array) -> None:
        """`level` is the deepest, and `counts` are each piece's points with both its ends."""
        self.pieces, self.family, self.level = pieces, family, level
        # (pieces + 1,) and (curves + 1,): the first point of each.
        self.starts = running_total(counts - pieces.joined)
        self.offsets = self.starts[pieces.curve_first].astype(np.int32)
        self.size = int(self.starts[-1])
        self._counts = counts

    @abstractmethod
    def addresses(self) -> Addresses:
        """All points, with a corner in both its pieces."""

    @abstractmethod
    def runs(self) -> Iterator[tuple[int, Runs]]:
        """The points to compute, level by level."""

    @abstractmethod
    def _first_points(self, piece: Array) -> Array:
        """Per curve: the point in its last `piece` with which it starts, if it is closed."""

    def corners_once(self, values: Array) -> Array:
        """Values of `addresses`, without the last of each piece that ends in a corner."""
        joined = self.pieces.joined
        return np.delete(values, np.cumsum(self._counts)[joined] - 1) if joined.any() else values

    def arrange(self, values: Array) -> Array:
        """Start closed curves at their point or edge 0, even if they were walked from a corner."""
        return values if self._order is None else values[self._order]

    def point_bounds(self, errors: Array, rounding: float) -> Array:
        """Turn the `errors` of segments into bounds of points, in place, and arrange them.

        A point takes the larger of its two segments' errors; an open curve's last error is 0.
        """
        first = self.offsets[:-1]
        at_first = np.maximum(errors[first], errors[self.offsets[1:] - 1])
        for stop in range(len(errors), 1, -_BLOCK):
            start = max(stop - _BLOCK, 1)
            larger = np.maximum(errors[start:stop], errors[start - 1 : stop - 1])
            np.add(larger, rounding, out=errors[start:stop])
        errors[first] = at_first + rounding
        return self.arrange(errors)

    @cached_property
    def nearest_points(self) -> Array:
        """Per point: the input point nearest in parameter."""
        return self._input_points(0.0, 0.5, self.pieces.edges)

    @cached_property
    def parent_edges(self) -> Array:
        """Per point: the input point that starts the edge under the middle of its segment."""
        return self._input_points(0.5, -1e-9, self.pieces.edges - 1)

    @cached_property
    def is_original(self) -> Array:
        """Per point: whether it stands for an input point, as ends and corners do."""
        pieces, at = self.pieces, self.addresses()
        original = at.parameters(pieces, self.family) % 1 == 0
        original &= (at.level == 0) | (self.family is Family.TERNARY)
        ends = running_total(self._counts)
        original[ends[:-1][~pieces.closed | (pieces.edges == 0)]] = True
        original[ends[1:][~pieces.closed] - 1] = True
        return self.arrange(self.corners_once(original))

    def _input_points(self, ahead: float, rounding: float, last: Array) -> Array:
        pieces, at = self.pieces, self.addresses()
        place = np.floor(at.parameters(pieces, self.family, ahead) + rounding).astype(np.int64)
        wrapped = place % np.diff(pieces.first)[at.piece]
        place = np.where(pieces.closed[at.piece], wrapped, np.clip(place, 0, last[at.piece]))
        return self.arrange(self.corners_once(pieces.points[pieces.first[at.piece] + place]))

    @cached_property
    def _order(self) -> Array | None:
        last_piece = self.pieces.curve_first[1:] - 1
        if not (self.pieces.origin.any() or self.pieces.closed.any()):
            return None
        first, counts = self.offsets[:-1], np.diff(self.offsets)
        turned = (self.pieces.origin > 0) | self.pieces.closed[last_piece]
        turn = np.where(turned, self._first_points(last_piece) - first, 0).astype(np.int32)
        if not turn.any():
            return None
        order = np.arange(self.size, dtype=np.int32) + np.repeat(turn, counts)
        beyond = order >= np.repeat(self.offsets[1:], counts)
        return np.subtract(order, np.repeat(counts, counts), out=order, where=beyond)


class UniformSamples(Samples):
    """All points of one level."""

    def __init__(self, pieces: Pieces, family: Family, level: int) -> None:
        # Per piece. Segment j runs from point j to the next.
        self.segments = family.segments(level, pieces.edges, pieces.closed)
        super().__init__(pieces, family, level, np.maximum(self.segments + ~pieces.closed, 1))

    def addresses(self) -> Addresses:
        piece, number = enumerate_runs(self._counts)
        return Addresses(piece, np.full(len(piece), self.level), number)

    def runs(self) -> Iterator[tuple[int, Runs]]:
        yield self.level, Runs.covering(np.diff(self.starts), self.starts, WINDOW_POINTS)

    def _first_points(self, piece: Array) -> Array:
        family, level = self.family, self.level
        ahead = family.shift(level, self.pieces.closed[piece]) - family.shift(level, np.array(True))
        first: Array = self.starts[piece] + self.pieces.origin * family.arity**level + ahead
        return first


class AdaptiveSamples(Samples):
    """Points of several levels."""

    def __init__(self, pieces: Pieces, family: Family, addresses: Addresses) -> None:
        super().__init__(pieces, family, int(addresses.level.max()), np.bincount(addresses.piece))
        self._addresses = addresses
        self._stored = Addresses(*map(self.corners_once, addresses))
        self.levels = self.arrange(self._stored.level.astype(np.int32))

    def addresses(self) -> Addresses:
        return self._addresses

    def runs(self) -> Iterator[tuple[int, Runs]]:
        return self._stored.runs(np.arange(self.size))

    @cached_property
    def parameters(self) -> Array:
        return self._stored.parameters(self.pieces, self.family)

    def _first_points(self, piece: Array) -> Array:
        origin = np.zeros(len(self.pieces.edges))
        origin[piece] = self.pieces.origin
        before = self.parameters < origin[self._stored.piece]
        first: Array = self.starts[piece] + np.bincount(self._stored.piece, before)[piece]
        return first
