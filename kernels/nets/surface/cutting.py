"""A full grid under one pair of weights: Algorithm 3.12 at any level and resolution."""

import math
from functools import cached_property

import numpy as np

from ...checks.limits import size_limit
from ...errors import RefineError
from ...geometry import Array
from ...runtime.memo import Memo
from ..families import Grid
from . import theorem
from .blend import blended
from .bounds import BoundPlan
from .coons import Block, blocks, evaluate
from .lines import Direction
from .quads import QuadGrid


class Cutting:
    """With `blend`, level 1 is taken from a smooth blend, and the algorithm goes on from there."""

    is_patches = False

    def __init__(self, grid: Grid, s: Direction, t: Direction, blend: bool, memo: Memo) -> None:
        self._grid, self._s, self._t, self._memo = grid, s, t, memo
        self._first_level = int(blend)
        self._first_net = blended(grid, s.all_lines(1), t.all_lines(1)) if blend else grid
        self.cells: float = s.cells * t.cells
        self.mu = max(s.mu, t.mu)
        self.doubt = _doubt(grid, s, t)

    @cached_property
    def mixed_difference(self) -> float:
        lines = (way.all_lines(self._first_level) for way in (self._s, self._t))
        return theorem.mixed_difference(self._first_net, *lines)

    def apriori_bound(self, level: int) -> float | None:
        steps = level - self._first_level
        if not theorem.is_convergent(self.mu) or steps < 0:
            return None
        return theorem.apriori_bound(self.mixed_difference, self._s, self._t, steps, level)

    def possible_resolution(self, resolution: int) -> int:
        return grid_resolution(self._grid, resolution)

    def reference_level(self, resolution: int) -> int:
        return self._bound_plan(resolution).level

    def topology(self, resolution: int) -> QuadGrid:
        return grid_topology(self._grid, resolution, self._memo)

    def points(self, level: int, resolution: int, dtype: type) -> Array:
        net, first = self._given_for(level)
        along_s, along_t = self._blocks(resolution, first, level)
        grid = evaluate(net, along_s, along_t, dtype)
        return self.topology(resolution).at_vertices(grid)

    def face_bounds(self, points: Array, resolution: int) -> Array:
        quads = self.topology(resolution)
        plan = self._bound_plan(resolution)
        return quads.at_faces(plan.quad_bounds(self._first_net, quads.as_grid(points)))

    def curve_distance(self, points: Array, resolution: int) -> float:
        return distance_from_curves(
            self._grid, self.topology(resolution).as_grid(points), resolution
        )

    def refined_curves(self, level: int, resolution: int, dtype: type) -> list[tuple[Array, bool]]:
        s, t = self._s, self._t
        count = (s.cells * t.line_count(level) + t.cells * s.line_count(level)) * resolution
        if count > size_limit():
            raise RefineError(
                f"The curves of level {level} would have {count:,} points, over the limit of "
                f"{size_limit():,}. Use a lower level, or raise the size limit."
            )
        net, first = self._given_for(level)
        along_s, along_t = self._blocks(resolution, first, level)
        s_lines, t_lines = (blocks(way, way.all_lines(level), first, level) for way in (s, t))
        v_curves = evaluate(net, s_lines, along_t, dtype).swapaxes(0, 1).copy()
        return [(evaluate(net, along_s, t_lines, dtype), s.closed), (v_curves, t.closed)]

    def _given_for(self, level: int) -> tuple[Grid, int]:
        return (self._first_net, self._first_level) if level else (self._grid, 0)

    def _blocks(self, resolution: int, first: int, level: int) -> list[list[Block]]:
        def plan(*ways: Direction) -> list[list[Block]]:
            return [blocks(way, way.samples(resolution), first, level) for way in ways]

        return self._memo(("blocks", resolution, first, level), plan, self._s, self._t)

    def _bound_plan(self, resolution: int) -> BoundPlan:
        inputs = self._s, self._t, resolution, self._first_level
        return self._memo(("bounds", resolution), BoundPlan, *inputs)


def grid_resolution(grid: Grid, resolution: int) -> int:
    """A ring needs three vertices."""
    rings = [family.cells for family in (grid.u, grid.v) if family.closed]
    return max(resolution, -(-3 // min(rings, default=3)))


def grid_topology(grid: Grid, resolution: int, memo: Memo) -> QuadGrid:
    cells, closed = (grid.u.cells, grid.v.cells), (grid.u.closed, grid.v.closed)
    return memo(("quads", resolution), QuadGrid, cells, resolution, closed, grid.poles)


def distance_from_curves(grid: Grid, points: Array, resolution: int) -> float:
    """The largest distance of the (t, s) `points` on a curve's line from that curve."""
    largest = 0.0
    for family, rows in ((grid.u, points), (grid.v, points.swapaxes(0, 1))):
        rows = rows[::resolution]
        away = rows - family.points(np.arange(len(rows)), np.arange(rows.shape[1]) / resolution)
        largest = max(largest, float(np.einsum("cnx,cnx->cn", away, away).max()))
    return math.sqrt(largest)


def _doubt(grid: Grid, s: Direction, t: Direction) -> str:
    if not grid.u.exact:
        return "the curves are functions, which may hide anything between their samples"
    if not (s.mu_is_known and t.mu_is_known):
        return "the weights are a function, which is asked for its first levels only"
    return "" if theorem.is_convergent(max(s.mu, t.mu)) else "the cuts are outside the proved range"
