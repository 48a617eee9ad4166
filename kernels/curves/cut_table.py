"""Corner cutting weights of all levels and pieces, in a form that kernels can look up."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..errors import RefineError
from ..geometry import Array
from ..runtime.jit import inlined
from ..schemes.corner_cut import CornerCut, TrigonometricCut
from .cuts import Cuts, edges_at, largest_share, level_cuts
from .pieces import Pieces

# A level has one pair per group of pieces, the pairs of the input edges, or its own for each edge.
UNIFORM, INHERITED, PER_EDGE = range(3)
# Levels beyond the result's that bounds may consult. Edge indices stay below 2 ** 53.
_LOOK_AHEAD = 24
# A function may return an array, so looking ahead calls it for this many edges at most,
_MOST_EDGES = 1 << 18
# or for this many levels.
_LEAST_LOOK_AHEAD = 4


class CutTable(NamedTuple):
    # (pairs, 2): alpha and beta.
    pairs: Array
    # Per level.
    kinds: Array
    # (levels, groups): the first of a group's pairs.
    starts: Array
    # Per piece.
    groups: Array


@inlined
def cuts_of(
    table: CutTable, level: int, piece: int, input_edges: int, closed: bool, edge: int
) -> tuple[float, float]:
    """Alpha and beta of one edge. Beyond an open piece's ends, those of its end edges."""
    index = table.starts[level, table.groups[piece]]
    if table.kinds[level] != UNIFORM:
        extra = 0 if closed else (1 << level) - 1
        count = max((input_edges << level) + extra, 1)
        edge = edge % count if closed else min(max(edge, 0), count - 1)
        index += edge if table.kinds[level] == PER_EDGE else max(edge - extra, 0) >> level
    return table.pairs[index, 0], table.pairs[index, 1]


class ConstantCuts:
    def __init__(self, pieces: Pieces, alpha: float, beta: float) -> None:
        self._groups, self._pairs = np.zeros(len(pieces.edges), np.int64), np.array([[alpha, beta]])

    def table(self, level: int) -> tuple[CutTable, float]:
        """The weights up to `level` and beyond, and the largest mu."""
        levels, (alpha, beta) = level + _LOOK_AHEAD, self._pairs.T
        kinds, starts = np.full(levels, UNIFORM), np.zeros((levels, 1), np.int64)
        return CutTable(self._pairs, kinds, starts, self._groups), largest_share(alpha, beta, beta)


class CircleCuts:
    """The trigonometric rule, with an h for each piece."""

    def __init__(self, h: Array) -> None:
        self._h, self._groups = np.unique(h, return_inverse=True)

    def table(self, level: int) -> tuple[CutTable, float]:
        levels = level + _LOOK_AHEAD
        rules = [TrigonometricCut(h) for h in self._h.tolist()]
        alpha = np.array([rule(step, 0) for step in range(levels) for rule in rules])
        pairs, starts = np.stack([alpha, 1 - alpha], axis=1), np.arange(len(alpha))
        table = CutTable(pairs, np.full(levels, UNIFORM), starts.reshape(levels, -1), self._groups)
        return table, largest_share(alpha, 1 - alpha, 1 - alpha)


class InheritedCuts:
    """One pair per slot, for the edge that leaves it and that edge's descendants."""

    def __init__(self, pieces: Pieces, pairs: Array) -> None:
        self._pieces, self._pairs = pieces, pairs
        alpha, beta = pairs[pieces.starts_edge].T
        before = pairs[pieces.previous_slot[pieces.starts_edge], 1]
        # From level 1 on, an edge also has a neighbour with its own weights.
        self._mu = largest_share(alpha, beta, np.minimum(before, beta))

    def table(self, level: int) -> tuple[CutTable, float]:
        levels, first = level + _LOOK_AHEAD, self._pieces.first[:-1]
        kinds, starts = np.full(levels, INHERITED), np.tile(first, (levels, 1))
        return CutTable(self._pairs, kinds, starts, np.arange(len(first))), self._mu


class CalledCuts:
    """A user's functions, called once per level and piece. Mu is that of the levels seen."""

    def __init__(self, pieces: Pieces, scheme: CornerCut, pairs: Array) -> None:
        self._pieces = pieces
        self._levels: list[list[Cuts]] = []
        self._schemes = []
        for first, edges in zip(pieces.first.tolist(), pieces.edges.tolist(), strict=False):
            own = {
                "alpha": pairs[first : first + edges, 0],
                "beta": pairs[first : first + edges, 1],
            }
            listed = {name: own[name] for name in own if isinstance(getattr(scheme, name), tuple)}
            self._schemes.append(replace(scheme, **listed))

    def table(self, level: int) -> tuple[CutTable, float]:
        while len(self._levels) < level:
            self._call()
        edges = int(self._pieces.edges.sum())
        wanted = level + _LEAST_LOOK_AHEAD
        while wanted < level + _LOOK_AHEAD and edges_at(wanted, edges, False) <= _MOST_EDGES:
            wanted += 1
        try:
            while len(self._levels) < wanted:
                self._call()
        except (LookupError, RefineError):
            pass  # A list of weights may end at the level asked for; the bound holds without more.
        seen = self._levels[:wanted]
        return _explicit_table(seen, len(self._schemes)), max(
            (cuts.mu for step in seen for cuts in step), default=0.5
        )

    def _call(self) -> None:
        level, pieces = len(self._levels), self._pieces
        cases = zip(self._schemes, pieces.edges.tolist(), pieces.closed.tolist(), strict=True)
        self._levels.append([level_cuts(own, level, edges, closed) for own, edges, closed in cases])


def _explicit_table(levels: Sequence[Sequence[Cuts]], piece_count: int) -> CutTable:
    blocks, kinds = [], []
    for step in levels:
        uniform = all(cuts.alpha.strides == cuts.beta.strides == (0,) for cuts in step)
        kinds.append(UNIFORM if uniform else PER_EDGE)
        count = 1 if uniform else None
        blocks += [np.stack([cuts.alpha[:count], cuts.beta[:count]], axis=1) for cuts in step]
    starts = np.cumsum([0, *map(len, blocks)])[:-1].reshape(len(levels), piece_count)
    # A single point has no edges, but its kernel reads one pair.
    pairs = np.concatenate([*blocks, [(0.25, 0.75)]])
    return CutTable(pairs, np.array(kinds, np.int64), starts, np.arange(piece_count))
