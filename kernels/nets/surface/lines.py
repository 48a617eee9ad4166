"""The grid lines of one direction, level by level, near the parameters that are asked for."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...curves.cuts import Cuts, edges_at, first_levels_give_mu, level_cuts
from ...geometry import Array
from ...schemes.corner_cut import CornerCut

# A user's function of the level is asked this far for its mu.
_LEVELS_ASKED = 10


class Direction:
    """One direction's lines. Where it is closed, they repeat beyond the parameters 0 to `cells`."""

    def __init__(self, scheme: CornerCut, cells: int, closed: bool) -> None:
        self.scheme, self.cells, self.closed = scheme, cells, closed
        self.mu_is_known = first_levels_give_mu(scheme)
        self._cuts: dict[int, Cuts] = {}

    @cached_property
    def mu(self) -> float:
        """The largest (2.2) of any level."""
        return max(
            self._cuts_of(level).mu for level in range(2 if self.mu_is_known else _LEVELS_ASKED)
        )

    def widest(self, level: int) -> float:
        """A bound on the width of the intervals of `level`."""
        asked = min(level, 2 if self.mu_is_known else _LEVELS_ASKED)
        first = np.prod([self._cuts_of(step).mu for step in range(asked)])
        return float(first * self.mu ** (level - asked))

    def line_count(self, level: int) -> int:
        return edges_at(level, self.cells, self.closed) + (not self.closed)

    def samples(self, resolution: int) -> Array:
        """The parameters of the output's vertices."""
        return np.arange(self.cells * resolution + (not self.closed)) / resolution

    def all_lines(self, level: int) -> Array:
        """The lines of `level`, once round."""
        lines = self.lines(level)[-1]
        return lines[(lines >= 0) & (lines < self.cells)] if self.closed else lines

    def lines(self, level: int, near: Array | None = None) -> list[Array]:
        """Per level up to `level`, all lines, or the two on each side of each parameter `near`."""
        if not self.closed:
            numbers = np.arange(self.cells + 1)
        elif near is None:
            numbers = np.arange(-4, self.cells + 5)
        else:
            numbers = np.arange(int(near.min()) - 3, int(near.max()) + 4)
        lines, found = numbers.astype(np.float64), []
        for step in range(level + 1):
            if near is not None:
                around = np.searchsorted(lines, near, "right")[:, None] + np.arange(-2, 2)
                kept = np.unique(np.clip(around, 0, len(lines) - 1))
                numbers, lines = numbers[kept], lines[kept]
            found.append(lines)
            if step < level:
                numbers, lines = self._cut(step, numbers, lines)
        return found

    def _cut(self, level: int, numbers: Array, lines: Array) -> tuple[Array, Array]:
        """Algorithm 3.12's new lines between neighbours. An open net also keeps its boundaries."""
        whole = np.flatnonzero(np.diff(numbers) == 1)
        edges, starts, widths = numbers[whole], lines[whole], np.diff(lines)[whole]
        shares = np.column_stack(self._weights(level, edges))
        cuts = np.minimum(
            starts[:, None] + shares * widths[:, None], lines[whole + 1, None]
        ).ravel()
        children = (2 * edges[:, None] + [0, 1]).ravel()
        if self.closed:
            return children, cuts
        first, last = lines[:1][numbers[:1] == 0], numbers[-1:] == self.line_count(level) - 1
        boundaries = np.zeros(len(first), np.int64), 2 * numbers[-1:][last] + 1
        return (
            np.concatenate([boundaries[0], children + 1, boundaries[1]]),
            np.concatenate([first, cuts, lines[-1:][last]]),
        )

    def _weights(self, level: int, edges: Array) -> tuple[Array, Array]:
        count = edges_at(level, self.cells, self.closed)
        edges = edges % count
        if not (callable(self.scheme.alpha) or callable(self.scheme.beta)):
            # Look up the ancestors, so that a deep level's edges are never listed.
            edges, level = np.maximum(edges - (count - (self.cells << level)), 0) >> level, 0
        cuts = self._cuts_of(level)
        return cuts.alpha[edges], cuts.beta[edges]

    def _cuts_of(self, level: int) -> Cuts:
        if level not in self._cuts:
            self._cuts[level] = level_cuts(self.scheme, level, self.cells, self.closed)
        return self._cuts[level]


class Places(NamedTuple):
    """Where nodes lie among one level's lines: each one's interval, and its share of that."""

    intervals: Array
    shares: Array


class Stencil(NamedTuple):
    """What one direction needs to evaluate the surface at some parameters."""

    # The numbers of the first net's curves that are needed.
    curves: Array
    # The lines of each level in turn, then the parameters.
    nodes: Array
    # Per level, for the nodes after that level's lines.
    places: list[Places]
    # Per level, how many lines the next one has; for the last, how many parameters there are.
    next_counts: list[int]


def stencil(direction: Direction, parameters: Array, first_level: int, level: int) -> Stencil:
    """For the surface of `level`, where the net of `first_level` is given."""
    groups = [*direction.lines(level, parameters)[first_level:], parameters]
    nodes = np.concatenate(groups)
    places, start = [], 0
    for lines in groups[:-1]:
        start += len(lines)
        interval = np.clip(np.searchsorted(lines, nodes[start:], "right") - 1, 0, len(lines) - 2)
        widths = np.maximum(np.diff(lines), np.finfo(np.float64).tiny)
        shares = (nodes[start:] - lines[interval]) / widths[interval]
        # Unsigned indices need no test for wrapping.
        places.append(Places(interval.astype(np.uint32), shares))
    given = direction.all_lines(first_level)
    wrapped = groups[0] % direction.cells if direction.closed else groups[0]
    curves = np.searchsorted((given[:-1] + given[1:]) / 2, wrapped)
    return Stencil(curves, nodes, places, [len(group) for group in groups[1:]])
