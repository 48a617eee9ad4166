"""A level 1 net taken from a smooth blend of the input, in place of its Coons patches.

A kink across a curve is a term f(s) times a slowly changing factor, and corner cutting keeps such
terms. So the creases between the first Coons patches would stay in the limit.
"""

from dataclasses import replace

import numpy as np

from ...geometry import Array
from ...runtime.jit import parallel
from ..families import Family, Grid, knot_values, line_count
from ..splines import cubics_through, spline_through


def blended(net: Grid, s_lines: Array, t_lines: Array) -> Grid:
    """The curves at these lines of Gordon's surface over `net`, with Catmull-Rom blending."""
    return replace(net, u=_Blend(net.u, net.v, t_lines), v=_Blend(net.v, net.u, s_lines))


class _Blend:
    """Mixtures of a family's curves, each bent by a spline to meet the other family."""

    def __init__(self, family: Family, other: Family, lines: Array) -> None:
        self.cells, self.closed, self.exact = family.cells, family.closed, family.exact
        self._family = family
        cubics = cubics_through(np.eye(line_count(other))[None], other.closed)
        cell = np.minimum(lines.astype(np.int64), other.cells - 1)
        self._weights = np.einsum("lk,lkc->lc", np.vander(lines - cell, 4, True), cubics[cell])
        wanted = other.points(np.arange(line_count(family)), lines).swapaxes(0, 1).copy()
        add_mixed(-self._weights, knot_values(family, other), wanted)
        self._correction = spline_through(wanted, family.closed)

    def points(self, curves: Array, at: Array) -> Array:
        weights, sources = self._mixture(curves)
        points = self._correction.points(curves, at)
        add_mixed(weights, self._family.points(sources, at), points)
        return points

    def bends(self, curves: Array, nodes: Array) -> Array:
        weights, sources = self._mixture(curves)
        bends = self._correction.bends(curves, nodes)
        for given, mixed in zip(self._family.bends(sources, nodes), bends, strict=True):
            add_mixed(abs(weights), given, mixed)
        return bends

    def _mixture(self, curves: Array) -> tuple[Array, Array]:
        weights = self._weights[curves]
        sources = np.flatnonzero(weights.any(axis=0))
        return weights.take(sources, axis=1), sources


def add_mixed(weights: Array, rows: Array, out: Array) -> None:
    """Add `weights` @ `rows` to the C-ordered `out`. Most weights are zero."""
    _add_rows(len(out), weights, rows.reshape(len(rows), -1), out.reshape(len(out), -1))


@parallel(allocates=False)
def _add_rows(start: int, stop: int, weights: Array, rows: Array, out: Array) -> None:
    for target in range(start, stop):
        for source in range(len(rows)):
            weight = weights[target, source]
            if weight != 0:
                for column in range(rows.shape[1]):
                    out[target, column] += weight * rows[source, column]
