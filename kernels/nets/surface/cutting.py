"""One net under one pair of weights: its surface at any level and resolution."""

import math
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from ...checks.coordinates import round_up, rounding_error
from ...checks.limits import check_count, size_limit
from ...errors import RefineError
from ...geometry import Array
from ...results import Outcome
from ...runtime import progress
from ...schemes.corner_cut import CornerCut
from ..families import Network, knot_values
from . import theorem
from .blend import blended
from .bounds import PROVED_MU, BoundPlan
from .coons import Block, blocks, evaluate
from .lines import Direction
from .quads import QuadGrid

# A tolerance leaves this share of itself to the level, so that it need not go deep.
_SAMPLING_SHARE = 0.95


class Sampled(NamedTuple):
    level: int
    resolution: int
    # (t, s, 3)
    grid: Array
    # (t, s), per quad and in float64; None where bounds are off.
    bounds: Array | None


class Plan:
    """All that stays the same while the curves move."""

    def __init__(self, net: Network, schemes: tuple[CornerCut, CornerCut]) -> None:
        self._key = self._key_of(net, schemes)
        self.s = Direction(schemes[0], net.u.cells, net.u.closed)
        self.t = Direction(schemes[1], net.v.cells, net.v.closed)
        self.mu = max(self.s.mu, self.t.mu)
        self._poles = net.poles
        # Two of each serve the viewport and the render.
        self.quads = lru_cache(2)(self._quads)
        self.blocks = lru_cache(2)(self._blocks)
        self.bounds = lru_cache(2)(self._bounds)

    def fits(self, net: Network, schemes: tuple[CornerCut, CornerCut]) -> bool:
        return self._key == self._key_of(net, schemes)

    def face_count(self, resolution: int) -> int:
        return self.s.cells * self.t.cells * resolution**2

    @staticmethod
    def _key_of(net: Network, schemes: tuple[CornerCut, CornerCut]) -> tuple[object, ...]:
        return net.u.cells, net.u.closed, net.v.cells, net.v.closed, net.poles, schemes

    def _quads(self, resolution: int) -> QuadGrid:
        counts = self.s.cells * resolution, self.t.cells * resolution
        return QuadGrid(counts, (self.s.closed, self.t.closed), self._poles)

    def _blocks(self, resolution: int, first: int, level: int) -> tuple[list[Block], list[Block]]:
        return (
            blocks(self.s, self.s.samples(resolution), first, level),
            blocks(self.t, self.t.samples(resolution), first, level),
        )

    def _bounds(self, resolution: int, first: int) -> BoundPlan:
        return BoundPlan(self.s, self.t, resolution, first)


class Cutting:
    """With `blend`, level 1 is taken from a smooth blend, and the algorithm goes on from there."""

    def __init__(self, net: Network, plan: Plan, dtype: type, blend: bool = False) -> None:
        self.net, self.plan, self._dtype = net, plan, dtype
        self._first = int(blend)
        self._start = net
        if blend:
            self._start = blended(net, plan.s.all_lines(1), plan.t.all_lines(1))

    @property
    def convergent(self) -> bool:
        return self.plan.mu < PROVED_MU

    @cached_property
    def mixed_difference(self) -> float:
        lines = (direction.all_lines(self._first) for direction in (self.plan.s, self.plan.t))
        return theorem.mixed_difference(self._start, *lines)

    def apriori_bound(self, level: int) -> float | None:
        if not self.convergent or level < self._first:
            return None
        steps = level - self._first
        return theorem.apriori_bound(self.mixed_difference, self.plan.s, self.plan.t, steps, level)

    def sample(self, level: int, resolution: int, tolerance: float | None, bounds: bool) -> Sampled:
        # A ring needs three vertices.
        rings = [way.cells for way in (self.plan.s, self.plan.t) if way.closed]
        resolution = max(resolution, -(-3 // min(rings, default=3)))
        self._check_size(resolution)
        if tolerance is None:
            grid = self._grid(level, resolution)
            return Sampled(
                level, resolution, grid, self._bounds(grid, resolution) if bounds else None
            )
        found = self._within(tolerance, resolution)
        return found if bounds else found._replace(bounds=None)

    def _check_size(self, resolution: int) -> None:
        if self.plan.face_count(resolution) > size_limit():
            raise RefineError(
                f"Resolution {resolution} would make {self.plan.face_count(resolution):,} faces, "
                f"over the limit of {size_limit():,}. Lower it, or raise the size limit."
            )
        check_count(self.plan.face_count(resolution), "faces", "Use a lower resolution")

    def outcome(self, sampled: Sampled) -> Outcome:
        """The mesh, without attributes, and its bounds."""
        quads = self.plan.quads(sampled.resolution)
        bound = proved = None
        if sampled.bounds is not None:
            bound = quads.largest_at_vertices(round_up(sampled.bounds, self._dtype))
            exact = self.net.u.exact and self.plan.s.mu_is_known and self.plan.t.mu_is_known
            proved = np.full(len(bound), exact and self.convergent)
        verdict = [] if self.convergent else [theorem.verdict(self.plan.mu)]
        return Outcome(
            geometry=replace(quads.mesh, positions=quads.at_vertices(sampled.grid)),
            levels=sampled.level,
            bound=bound,
            proved=proved,
            apriori_bound=self.apriori_bound(sampled.level),
            warnings=[*self.net.warnings, *verdict],
        )

    def curve_distance(self, sampled: Sampled) -> float:
        """The largest distance of a vertex from its point of the input curve that it stands for."""
        largest = 0.0
        for family, direction, rows in (
            (self.net.u, self.plan.s, sampled.grid),
            (self.net.v, self.plan.t, sampled.grid.swapaxes(0, 1)),
        ):
            rows = rows[:: sampled.resolution]
            away = rows - family.points(np.arange(len(rows)), direction.samples(sampled.resolution))
            largest = max(largest, float(np.einsum("cnx,cnx->cn", away, away).max()))
        return math.sqrt(largest)

    def refined_curves(self, level: int, resolution: int) -> tuple[Array, Array]:
        """The u curves and the v curves of `level`, each (curves, samples, 3)."""
        s, t = self.plan.s, self.plan.t
        count = (s.cells * t.line_count(level) + t.cells * s.line_count(level)) * resolution
        if count > size_limit():
            raise RefineError(
                f"The curves of level {level} would have {count:,} points, over the limit of "
                f"{size_limit():,}. Use a lower level, or raise the size limit."
            )
        net, first = self._given_for(level)
        along_s, along_t = self.plan.blocks(resolution, first, level)
        s_lines, t_lines = (blocks(way, way.all_lines(level), first, level) for way in (s, t))
        return (
            evaluate(net, along_s, t_lines, self._dtype),
            np.ascontiguousarray(evaluate(net, s_lines, along_t, self._dtype).swapaxes(0, 1)),
        )

    def _given_for(self, level: int) -> tuple[Network, int]:
        return (self._start, self._first) if level else (self.net, 0)

    def _grid(self, level: int, resolution: int) -> Array:
        net, first = self._given_for(level)
        grid = evaluate(net, *self.plan.blocks(resolution, first, level), self._dtype)
        for row in np.array([0, -1])[list(net.poles)]:
            grid[row] = grid[row, 0]
        return grid

    def _bounds(self, grid: Array, resolution: int) -> Array:
        if self.plan.mu >= 1:
            shape = self.plan.t.cells * resolution, self.plan.s.cells * resolution
            return np.full(shape, np.inf)
        bounds = self.plan.bounds(resolution, self._first).quad_bounds(self._start, grid)
        bounds += rounding_error(grid.reshape(-1, 3))
        return bounds

    def _within(self, tolerance: float, resolution: int) -> Sampled:
        """Levels add no faces. So raise the resolution until one will do, then take the lowest."""
        self._check_tolerance(tolerance)
        deep, failed = self._deep(resolution), None
        while not self._meets(deep, tolerance):
            failed, wanted = deep.resolution, self._wanted(deep, tolerance)
            highest = math.isqrt(size_limit() // self.plan.face_count(1))
            if failed == highest or wanted > 1.3 * highest:
                raise RefineError(
                    f"A tolerance of {tolerance:.3g} cannot be met within the limit of "
                    f"{size_limit():,} faces: it needs a resolution of about {wanted:,}, and "
                    f"{highest:,} is the last that fits. Use a larger tolerance, or raise the "
                    "size limit."
                )
            check_count(self.plan.face_count(min(wanted, highest)), "faces")
            deep = self._deep(min(wanted, highest))
        # Bounds are looser at a low resolution, so a long leap from there goes too far.
        if failed and failed < (wanted := self._wanted(deep, tolerance)) < 0.97 * deep.resolution:
            coarser = self._deep(wanted)
            deep = coarser if self._meets(coarser, tolerance) else deep
        for level in range(deep.level):
            progress.report(f"Trying level {level}", level / deep.level)
            grid = self._grid(level, deep.resolution)
            # A bound is at least the distance from the reference level, which costs less to find.
            if abs(grid - deep.grid).max() <= tolerance:
                lower = Sampled(level, deep.resolution, grid, self._bounds(grid, deep.resolution))
                if self._meets(lower, tolerance):
                    return lower
        return deep

    def _deep(self, resolution: int) -> Sampled:
        """At the bounds' reference level, where only the sampling is left."""
        progress.report(f"Trying resolution {resolution}")
        level = self.plan.bounds(resolution, self._first).level
        grid = self._grid(level, resolution)
        return Sampled(level, resolution, grid, self._bounds(grid, resolution))

    def _wanted(self, sampled: Sampled, tolerance: float) -> int:
        """The resolution that should meet `tolerance`, as bounds fall with its square."""
        rounding = self._rounding()
        excess = max(self._largest(sampled) - rounding, 0.0) / (tolerance - rounding)
        return math.ceil(sampled.resolution * math.sqrt(excess / _SAMPLING_SHARE))

    def _meets(self, sampled: Sampled, tolerance: float) -> bool:
        return self._largest(sampled) <= tolerance

    def _largest(self, sampled: Sampled) -> float:
        assert sampled.bounds is not None
        return float(round_up(sampled.bounds.max(keepdims=True), self._dtype).item())

    def _rounding(self) -> float:
        return rounding_error(
            knot_values(self.net.u, self.net.v).reshape(-1, 3).astype(self._dtype)
        )

    def _check_tolerance(self, tolerance: float) -> None:
        if self.plan.mu >= 1:
            raise RefineError(f"No level meets a tolerance. {theorem.verdict(self.plan.mu)}")
        if tolerance <= 2 * self._rounding():
            raise RefineError(
                f"A tolerance of {tolerance:.3g} is within the rounding of the coordinates "
                f"({2 * self._rounding():.3g}). Use a larger tolerance, or move the curves nearer "
                "their origin."
            )
