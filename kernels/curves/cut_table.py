"""Corner cutting weights of all levels and pieces, in a form that kernels can look up."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..errors import RefineError
from ..geometry import Array
from ..masks.corner_cut import mu
from ..runtime.jit import inlined
from ..schemes.corner_cut import CornerCut, TrigonometricCut
from .cuts import Cuts, edges_at, level_cuts
from .pieces import Pieces
from .windows import EDGE_COUNT, Window

# A level has one pair per group of pieces, the pairs of the input edges, or its own for each edge.
UNIFORM, INHERITED, PER_EDGE = range(3)
# Levels beyond the result's that bounds may consult.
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
    # Per slot: the share of its edge that is cut, while the middle stays; empty for all of each.
    rounded: Array = np.zeros(0)
    # With that, as in Pieces.
    first: Array = np.zeros(0, np.int64)


@inlined
def cuts_of(table: CutTable, window: Window, level: int, edge: int) -> tuple[float, float]:
    """Alpha and beta of one edge. Beyond an open piece's ends, those of its end edges."""
    group = table.groups[window.piece]
    index, kind = table.starts[level, group], table.kinds[level]
    if kind != UNIFORM or len(table.rounded):
        extra = 0 if window.closed else (1 << level) - 1
        count = max((window.spans[0, EDGE_COUNT] << level) + extra, 1)
        edge = edge % count if window.closed else min(max(edge, 0), count - 1)
        parent = max(edge - extra, 0) >> level
        index += edge if kind == PER_EDGE else parent if kind == INHERITED else 0
        if len(table.rounded) and edge - extra == parent << level:
            share = _cut_share(table, group, level, parent, table.first[window.piece] + parent)
            return share * table.pairs[index, 0], 1 - share * (1 - table.pairs[index, 1])
    return table.pairs[index, 0], table.pairs[index, 1]


@inlined
def _cut_share(table: CutTable, group: int, level: int, parent: int, slot: int) -> float:
    """Of what is left of an input edge at `level`, the share that may still be cut."""
    soft = table.rounded[slot]
    for earlier in range(level):
        index = table.starts[earlier, group] + (parent if table.kinds[earlier] == INHERITED else 0)
        soft *= table.pairs[index, 1] - table.pairs[index, 0]
    return float(soft / (soft + (1 - table.rounded[slot]))) if table.rounded[slot] < 1 else 1.0


class InheritedCuts:
    """One pair, or one per slot for the edge that leaves it and that edge's descendants.

    The first levels may have a pair of their own, in `listed`.
    """

    def __init__(self, pieces: Pieces, pairs: Array, listed: Array) -> None:
        self._pieces, self.pairs, self._listed = (
            pieces,
            np.concatenate([listed, pairs]),
            len(listed),
        )
        alpha, beta = before = (pairs if len(pairs) == 1 else pairs[pieces.starts_edge]).T
        if len(pairs) > 1:
            before = pairs[pieces.previous_slot[pieces.starts_edge]].T
        # From level 1 on, an edge also has a neighbour with its own weights.
        self._mu = max(
            mu(alpha, beta, np.minimum(before[1], beta)),
            mu(listed[:, 0], listed[:, 1], listed[:, 1]),
        )

    def table(self, level: int) -> tuple[CutTable, float]:
        """The weights up to `level` and beyond, and the largest mu."""
        levels, first = np.arange(level + _LOOK_AHEAD), self._pieces.first[:-1]
        per_slot = len(self.pairs) > self._listed + 1
        inherits = (levels >= self._listed) & per_slot
        own = first if per_slot else first[:1]
        starts = np.minimum(levels, self._listed)[:, None] + inherits[:, None] * own
        kinds, groups = np.where(inherits, INHERITED, UNIFORM), np.arange(len(first)) * per_slot
        return CutTable(self.pairs, kinds, starts, groups), self._mu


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
        return table, mu(alpha, 1 - alpha, 1 - alpha)


class CalledCuts:
    """A user's functions, called once per level and piece. Mu is that of the levels seen."""

    def __init__(self, pieces: Pieces, scheme: CornerCut, pairs: Array) -> None:
        self._pieces = pieces
        self._levels: list[list[Cuts]] = []
        self._schemes = []
        for first, edges in zip(pieces.first.tolist(), pieces.edges.tolist(), strict=False):
            own = dict(zip(("alpha", "beta"), pairs[first : first + edges].T, strict=True))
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
        largest = max((cuts.mu for step in seen for cuts in step), default=0.5)
        return _explicit_table(seen, len(self._schemes)), largest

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
