"""Algorithm 3.12, evaluated exactly: each net is kept at only the parameters read later."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...geometry import Array
from ...runtime.jit import in_place
from ..families import Grid
from .lines import Direction, Places, Stencil, stencil

# About this many nodes per direction are in memory at a time.
TILE_NODES = 256
_SMALLEST_TILE = 16


class Block(NamedTuple):
    """A run of one direction's parameters."""

    span: slice
    stencil: Stencil


def blocks(direction: Direction, parameters: Array, first_level: int, level: int) -> list[Block]:
    """Split rising `parameters` into runs that need few lines each."""
    size = max(_SMALLEST_TILE, TILE_NODES * len(parameters) // direction.line_count(level))
    return [
        Block(span, stencil(direction, parameters[span], first_level, level))
        for span in runs(len(parameters), min(size, TILE_NODES))
    ]


def runs(count: int, most: int) -> Iterator[slice]:
    """Runs of equal length, up to rounding, that cover range(count)."""
    parts = -(-count // most)
    return (slice(count * i // parts, count * (i + 1) // parts) for i in range(parts))


def evaluate(net: Grid, along_s: list[Block], along_t: list[Block], dtype: type) -> Array:
    """(t parameters, s parameters, 3)"""
    grid: Array = np.empty((along_t[-1].span.stop, along_s[-1].span.stop, 3), dtype)
    for t in along_t:
        for s in along_s:
            grid[t.span, s.span] = evaluate_tile(net, s.stencil, t.stencil)
    return grid


def evaluate_tile(net: Grid, s: Stencil, t: Stencil) -> Array:
    """(t parameters, s parameters, 3), in float64."""
    u_curves, v_curves = net.u.points(t.curves, s.nodes), net.v.points(s.curves, t.nodes)
    for step in range(len(s.places) - 1):
        u_curves, v_curves = (
            _next_curves(u_curves, v_curves, s, t, step),
            _next_curves(v_curves, u_curves, t, s, step),
        )
    return _next_curves(u_curves, v_curves, s, t, -1)


def _next_curves(
    curves: Array, crossing: Array, along: Stencil, across: Stencil, step: int
) -> Array:
    out = np.empty((across.next_counts[step], len(along.places[step].shares), 3))
    rows, residual = curves.reshape(len(curves), -1), np.empty((len(crossing), 3))
    _coons(
        rows, crossing, along.places[step], across.places[step], residual, out.reshape(len(out), -1)
    )
    return out


@in_place
def _coons(
    u_curves: Array, v_curves: Array, s: Places, t: Places, residual: Array, out: Array
) -> None:
    """(3.6) as QF + P(F - QF). A curve's first points are its crossings. Rows are flat."""
    s_lines, t_lines = len(v_curves), len(u_curves)
    for row in range(len(out)):
        j, q = t.intervals[row], t.shares[row]
        for i in range(s_lines):
            for x in range(3):
                blend = (1 - q) * u_curves[j, 3 * i + x] + q * u_curves[j + 1, 3 * i + x]
                residual[i, x] = v_curves[i, t_lines + row, x] - blend
        below, above, line = u_curves[j, 3 * s_lines :], u_curves[j + 1, 3 * s_lines :], out[row]
        for k in range(len(line)):
            line[k] = (1 - q) * below[k] + q * above[k]
        for column in range(len(s.shares)):
            i, p = s.intervals[column], s.shares[column]
            x_part = (1 - p) * residual[i, 0] + p * residual[i + 1, 0]
            y_part = (1 - p) * residual[i, 1] + p * residual[i + 1, 1]
            z_part = (1 - p) * residual[i, 2] + p * residual[i + 1, 2]
            line[3 * column] += x_part
            line[3 * column + 1] += y_part
            line[3 * column + 2] += z_part
