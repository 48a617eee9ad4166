"""Per cell of a level, a bound on the distance between the returned surface and the limit."""

import numpy as np

from ..geometry import Array, Carry
from ..meshes.levels import Levels, Pose
from ..meshes.rule import Rule
from ..meshes.spread import to_corners
from .constants import constants_for
from .estimate import estimate
from .evaluate import apply_table
from .patches import Catalogue, catalogue_for
from .tiles import Tiles, cover, isolating_level

# A tile serves up to this many faces, which spreads the cost of finding its points.
_TILE_DEPTH = {2: 2, 3: 1}


class CellBounds:
    """Keeps the tiles of one surface, which depend on its topology alone."""

    def __init__(self, levels: Levels) -> None:
        self._levels = levels
        self._tiles: dict[tuple[Catalogue, int, int], list[Tiles]] = {}

    def __call__(self, pose: Pose, level: int) -> tuple[Array, Array | None]:
        """The bounds, and the cells where they are not proved, if any."""
        splitter = self._levels.splitter
        finer = self.typed_level(pose.rule, level)
        if finer > level:
            bound, estimated = self(pose, finer)
            coarse = pose.rule.corners(self._levels.cells(level), pose.points(level))
            fine = pose.rule.corners(self._levels.cells(finer), pose.points(finer))
            fine -= to_corners(coarse, Carry.BLEND, splitter, finer - level)
            return coarsened(
                bound + largest_per_cell(fine, splitter.sides),
                estimated,
                len(coarse) // splitter.sides,
            )
        count = self._levels.cells(0).cell_count * splitter.children**level
        bound, estimated = np.empty(count), None
        constants = constants_for(pose.rule)
        converges = constants.table(self._catalogue(pose.rule).regular, level, 0) is not None
        for patch, at, chosen in self.tiles(pose.rule, level, _TILE_DEPTH[splitter.arity]):
            table = constants.table(patch, at, level - at) if patch and converges else None
            if patch and table:
                apply_table(patch, table, self._levels.cells(at), chosen, pose.points(at), bound)
                continue
            faces = splitter.children ** (level - at)
            estimated = np.zeros(count, bool) if estimated is None else estimated
            estimated.reshape(-1, faces)[chosen] = True
            guessable = converges and patch is None
            bound.reshape(-1, faces)[chosen] = (
                estimate(pose, at, chosen, level) if guessable else np.inf
            )
        return bound, estimated

    def typed_level(self, rule: Rule, level: int) -> int:
        """The first level from `level` on whose cells can be sorted into patch types."""
        return max(level, isolating_level(self._catalogue(rule)))

    def tiles(self, rule: Rule, level: int, deepest: int) -> list[Tiles]:
        key = (self._catalogue(rule), level, deepest)
        if key not in self._tiles:
            self._tiles[key] = cover(self._levels, *key)
        return self._tiles[key]

    @staticmethod
    def _catalogue(rule: Rule) -> Catalogue:
        return catalogue_for(rule.splitter, rule.reach)


def largest_per_cell(vectors: Array, per_cell: int) -> Array:
    largest: Array = np.einsum("ij,ij->i", vectors, vectors).reshape(-1, per_cell).max(axis=1)
    return np.sqrt(largest)


def coarsened(bound: Array, estimated: Array | None, count: int) -> tuple[Array, Array | None]:
    """Bounds for `count` ancestors, from those of their descendants."""
    if estimated is not None:
        estimated = np.asarray(estimated.reshape(count, -1).any(axis=1))
    return bound.reshape(count, -1).max(axis=1), estimated
