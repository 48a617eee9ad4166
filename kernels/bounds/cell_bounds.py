"""Per piece of each cell, a bound on the distance between the returned surface and the limit."""

from functools import reduce

import numpy as np

from ..geometry import Array
from ..limit.patches import Catalogue, catalogue_for
from ..limit.tiles import Tiles, cover, isolating_level
from ..rules.rule import Rule
from ..runtime import progress
from ..topology.cut_out import cut_out
from ..topology.levels import Levels, Pose
from .constants import constants_for
from .estimate import estimate
from .evaluate import Job, apply_tables
from .gaps import add_gaps

# A tile serves up to this many faces, which spreads the cost of finding its points.
_TILE_DEPTH = {2: 2, 3: 1}
# Looking ahead takes several times the result's memory, so it goes in slabs of this many cells.
_CELLS_PER_SLAB = 2**16
# Where more poses or levels follow, up to this many are kept instead, with their tiles.
_CELLS_KEPT = 2**20
_MOST_PARTS = 64


class CellBounds:
    """Keeps the tiles of one surface, which depend on its topology alone."""

    def __init__(self, levels: Levels, count: int | None = None) -> None:
        """Only the first `count` cells and their descendants get bounds."""
        self._levels, self._count = levels, count or levels.cells(0).cell_count
        self._tiles: dict[tuple[Catalogue, int, int], list[Tiles]] = {}
        # Whether only one level of one pose is known to be wanted.
        self.single_use = False

    def __call__(self, pose: Pose, level: int) -> tuple[Array, Array | None]:
        """The bounds, and the cells where they are not proved, if any."""
        if self.typed_level(pose.rule, level) == level:
            return self._from_tables(pose, level)
        parts = self._parts(pose.rule, level)
        return self._in_parts(pose, level, parts) if parts > 1 else self._looking_ahead(pose, level)

    def _parts(self, rule: Rule, level: int) -> int:
        """The number of slabs in which to look ahead."""
        finer = self.typed_level(rule, level)
        cells = self._count * self._levels.splitter.children**finer
        if finer == level or (not self.single_use and cells <= _CELLS_KEPT):
            return 1
        # Fewer and larger slabs are quicker.
        slab = _CELLS_PER_SLAB if self.single_use else _CELLS_KEPT // 2
        return min(cells // slab, _MOST_PARTS)

    def _looking_ahead(self, pose: Pose, level: int) -> tuple[Array, Array | None]:
        """The distance to a finer level, and that level's bound."""
        splitter, finer = self._levels.splitter, self.typed_level(pose.rule, level)
        bound, estimated = self._from_tables(pose, finer)
        count = self._count * splitter.children**level
        # Only schemes whose points are the cells' vertices look ahead.
        coarse, fine = ((self._levels.cells(k).verts, pose.points(k)) for k in (level, finer))
        add_gaps(splitter, finer - level, coarse, fine, bound)
        if estimated is not None:
            estimated = np.asarray(estimated.reshape(count, -1).any(axis=1))
        # Several times faster than max(axis=1) on short rows.
        return reduce(np.maximum, bound.reshape(count, -1).T), estimated

    def _in_parts(self, pose: Pose, level: int, parts: int) -> tuple[Array, Array | None]:
        """The same, slab by slab."""
        splitter, cells, points = self._levels.splitter, self._levels.cells(0), pose.points(0)
        along = points[cells.verts[:: cells.sides][: self._count], np.ptp(points, axis=0).argmax()]
        bound = np.empty((self._count, splitter.children**level))
        estimated = np.zeros(bound.shape, bool)
        for done, slab in enumerate(np.array_split(np.argsort(along), parts)):
            progress.report("Bounds", done / parts)
            slab.sort()
            part, part_points = cut_out(cells, points, slab, pose.rule.reach, splitter.dual)
            levels = Levels(part, splitter)
            with progress.without_fractions():
                found = CellBounds(levels, len(slab))._looking_ahead(
                    Pose(levels, pose.rule, part_points), level
                )
            for whole, values in zip((bound, estimated), found, strict=True):
                if values is not None:
                    whole[slab] = values.reshape(len(slab), -1)
        return bound.ravel(), estimated.ravel()

    def _from_tables(self, pose: Pose, level: int) -> tuple[Array, Array | None]:
        splitter = self._levels.splitter
        count = self._count * splitter.children**level * splitter.pieces
        tiles = self.tiles(pose.rule, level, _TILE_DEPTH[splitter.arity])
        bound, estimated, jobs = np.empty(count), None, []
        constants = constants_for(pose.rule)
        converges = constants.table(self._catalogue(pose.rule).regular, level, 0) is not None
        for patch, at, chosen in tiles:
            table = constants.table(patch, at, level - at) if patch and converges else None
            if patch and table:
                jobs.append(Job(patch, table, self._levels.cells(at), chosen, pose.points(at)))
                continue
            faces = splitter.children ** (level - at) * splitter.pieces
            estimated = np.zeros(count, bool) if estimated is None else estimated
            estimated.reshape(-1, faces)[chosen] = True
            guessable = converges and patch is None
            bound.reshape(-1, faces)[chosen] = (
                estimate(pose, at, chosen, level) if guessable else np.inf
            )
        progress.report("Bounds", 0.5)
        apply_tables(jobs, bound)
        return bound, estimated

    def link(self, rule: Rule, level: int) -> None:
        """Split with links at once where bounds will need them, which spares a second copy."""
        if self._parts(rule, level) <= 1:
            self._levels.cells(min(level, self.typed_level(rule, 0)))

    def typed_level(self, rule: Rule, level: int) -> int:
        """The first level from `level` on whose cells can be sorted into patch types."""
        return max(level, isolating_level(self._catalogue(rule)))

    def tiles(self, rule: Rule, level: int, deepest: int) -> list[Tiles]:
        key = (self._catalogue(rule), level, deepest)
        if key not in self._tiles:
            self._tiles[key] = cover(self._levels, self._count, *key)
        return self._tiles[key]

    @staticmethod
    def _catalogue(rule: Rule) -> Catalogue:
        return catalogue_for(rule.splitter, rule.reach)
