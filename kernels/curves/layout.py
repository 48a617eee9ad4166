"""Where a level's points lie: in the output arrays, and along the parameter of their piece."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from ..geometry import Array
from .pieces import Pieces, enumerate_runs, running_total

# Values that stay in the cache between two passes.
_BLOCK = 1 << 14


class Family(IntEnum):
    """How a step numbers its points."""

    # Two points per edge; an open piece keeps its ends beside them.
    CUT = 0
    # The same, but after the first step an open piece's end edges are half edges, with one point.
    DUAL = 1
    # Three points per edge, the first of them in place of the old point.
    TERNARY = 2

    @property
    def arity(self) -> int:
        return 3 if self is Family.TERNARY else 2

    def end_points(self, level: int) -> int:
        """How many points an open piece has beyond arity ** level per input edge."""
        return {Family.CUT: 1 << level, Family.DUAL: 2 if level else 1}.get(self, 1)

    def shift(self, level: int, closed: Array) -> Array:
        """Point j lies at the parameter (j - shift) / arity ** level, or at the nearest end."""
        rounds_down = 0.0 if self is Family.TERNARY else (1 - 2**level) / 2
        return np.where(closed, rounds_down, (self.end_points(level) - 1) / 2)


def total_size(pieces: Pieces, family: Family, level: int) -> int:
    ends = np.count_nonzero(~pieces.closed) * family.end_points(level)
    single = np.count_nonzero(pieces.edges == 0) - np.count_nonzero(pieces.joined)
    return int(pieces.edges.sum()) * int(family.arity**level) + int(ends) + int(single)


@dataclass(frozen=True, eq=False)
class Layout:
    """Kernels write piece after piece; `arrange` turns that into the order of the result."""

    pieces: Pieces
    family: Family
    level: int

    @cached_property
    def segments(self) -> Array:
        """Per piece. Segment j runs from point j to the next."""
        extra = ~self.pieces.closed * (self.family.end_points(self.level) - 1)
        segments: Array = self.pieces.edges * self.family.arity**self.level + extra
        return segments

    @cached_property
    def starts(self) -> Array:
        """(pieces + 1,): each piece's first point."""
        pieces = self.pieces
        return running_total(np.maximum(self.segments + ~(pieces.closed | pieces.joined), 1))

    @cached_property
    def offsets(self) -> Array:
        """(curves + 1,): each curve's first point."""
        return self.starts[self.pieces.curve_first].astype(np.int32)

    @property
    def size(self) -> int:
        return int(self.starts[-1])

    def arrange(self, values: Array) -> Array:
        """Start closed curves at their point or edge 0, even if they were walked from a corner."""
        return values if self._order is None else values[self._order]

    def point_bounds(self, errors: Array, rounding: float) -> Array:
        """Turn the `errors` of segments into bounds of points, in place.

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
        piece, parameter = self._parameters(0.0)
        return self._input_points(piece, np.floor(parameter + 0.5), self.pieces.edges)

    @cached_property
    def parent_edges(self) -> Array:
        """Per point: the input point that starts the edge under the middle of its segment."""
        piece, parameter = self._parameters(0.5)
        return self._input_points(piece, np.ceil(parameter) - 1, self.pieces.edges - 1)

    @cached_property
    def is_original(self) -> Array:
        """Per point: whether it stands for an input point, as ends and pinned corners do."""
        if self.family is Family.TERNARY or self.level == 0:
            return self.arrange(self._parameters(0.0)[1] % 1 == 0)
        pieces, original = self.pieces, np.zeros(self.size, bool)
        original[self.starts[:-1][~pieces.closed | (pieces.edges == 0)]] = True
        original[self.starts[1:][~pieces.closed & ~pieces.joined] - 1] = True
        return self.arrange(original)

    def _parameters(self, ahead: float) -> tuple[Array, Array]:
        piece, index = enumerate_runs(np.diff(self.starts))
        shift = self.family.shift(self.level, self.pieces.closed)
        return piece, (index + ahead - shift[piece]) / self.family.arity**self.level

    def _input_points(self, piece: Array, place: Array, last: Array) -> Array:
        pieces, place = self.pieces, place.astype(np.int64)
        wrapped = place % np.diff(pieces.first)[piece]
        place = np.where(pieces.closed[piece], wrapped, np.clip(place, 0, last[piece]))
        return self.arrange(pieces.points[pieces.first[piece] + place])

    @cached_property
    def _order(self) -> Array | None:
        origin = self.pieces.origin
        if not origin.any():
            return None
        open_shift, closed_shift = self.family.shift(self.level, np.array([False, True]))
        ahead = origin * self.family.arity**self.level + int(open_shift - closed_shift)
        last_piece = self.starts[self.pieces.curve_first[1:] - 1]
        first, counts = self.offsets[:-1], np.diff(self.offsets)
        turn = np.where(origin > 0, last_piece + ahead - first, 0).astype(np.int32)
        order = np.arange(self.size, dtype=np.int32) + np.repeat(turn, counts)
        beyond = order >= np.repeat(self.offsets[1:], counts)
        return np.subtract(order, np.repeat(counts, counts), out=order, where=beyond)
