"""The quick bound for a whole level: from the tables of its tiles, which serve many faces each."""

import numpy as np

from ..geometry import Array
from ..limit.patches import Catalogue, catalogue_for
from ..limit.tiles import Tiles, cover, isolating_level
from ..rules.pose import Pose
from ..rules.rule import Rule
from ..runtime import progress
from ..topology.levels import Levels
from .evaluate import Job, apply_tables
from .gaps import add_gaps
from .tables import tables_for

# A tile serves the faces this many levels below it, which spreads the cost of finding its points.
_TILE_DEPTH = {2: 2, 3: 1}


class TiledBounds:
    """Keeps the tiles of one surface, which depend on its topology alone."""

    def __init__(self, levels: Levels, count: int) -> None:
        """Only the first `count` faces and their descendants get bounds."""
        self._levels, self._count = levels, count
        self._tiles: dict[tuple[Catalogue, int], list[Tiles]] = {}

    def __call__(self, pose: Pose, level: int) -> Array:
        """Per piece, how far the limit is from its bilinear form; infinite where no table says."""
        splitter, finer = self._levels.splitter, typed_level(pose.rule, level)
        if finer > level and pose.rule.shows_limit:
            return np.full(self._count * splitter.children**level, np.inf)
        bound = self._from_tables(pose, finer)
        if finer == level:
            return bound
        # Extraordinary vertices lie too close here, so add the distance to a finer level.
        coarse, fine = ((self._levels.mesh(k).verts, pose.points(k)) for k in (level, finer))
        return add_gaps(splitter, finer - level, coarse, fine, bound)

    def tiles(self, rule: Rule, level: int) -> list[Tiles]:
        catalogue, depth = (
            catalogue_for(rule.splitter, rule.support),
            _TILE_DEPTH[rule.splitter.arity],
        )
        if (catalogue, level) not in self._tiles:
            self._tiles[catalogue, level] = cover(
                self._levels, self._count, catalogue, level, depth
            )
        return self._tiles[catalogue, level]

    def _from_tables(self, pose: Pose, level: int) -> Array:
        splitter, tables, jobs = self._levels.splitter, tables_for(pose.rule), []
        bound = np.empty(self._count * splitter.children**level * splitter.pieces)
        for patch, at, chosen in self.tiles(pose.rule, level):
            if patch and (table := tables.of_descendants(patch, at, level - at)):
                jobs.append(
                    Job(patch, table, self._levels.mesh(at), chosen, pose.points(at), chosen)
                )
            else:
                bound.reshape(-1, splitter.children ** (level - at) * splitter.pieces)[chosen] = (
                    np.inf
                )
        progress.report("Bounds", 0.5)
        apply_tables(jobs, bound)
        return bound


def typed_level(rule: Rule, level: int) -> int:
    """The first level from `level` on whose faces can be sorted into patch types."""
    return max(level, isolating_level(catalogue_for(rule.splitter, rule.support)))
