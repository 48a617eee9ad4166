"""Covers a level with tiles.

A tile is a cell of the same or a coarser level. Its patch type decides the table.
"""

from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..meshes.cells import REGULAR, Cells
from ..meshes.levels import Levels
from .neighbourhoods import TOO_LARGE, keys_of
from .patches import Catalogue, PatchType


class Tiles(NamedTuple):
    # None for cells near a fan that is too large.
    patch: PatchType | None
    level: int
    cells: Array


def isolating_level(catalogue: Catalogue) -> int:
    """From here on irregular vertices lie so far apart that there are few patch types."""
    if catalogue.splitter.dual:
        return 0
    return catalogue.reach if catalogue.splitter.arity == 2 else 1


def cover(
    levels: Levels, count: int, catalogue: Catalogue, level: int, deepest: int
) -> list[Tiles]:
    """Tiles over the first `count` cells of the cage, at most `deepest` levels above `level`."""
    children = levels.splitter.children
    first = max(level - deepest, 0)
    last = max(first, isolating_level(catalogue))
    remaining = np.arange(count * children**first, dtype=np.int32)
    tiles = []
    for at in range(first, last + 1):
        if at > first:
            remaining = (
                remaining[:, None] * children + np.arange(children, dtype=np.int32)
            ).ravel()
        irregular = _near_irregular(levels.cells(at), catalogue.reach)[remaining]
        tiles.append(Tiles(catalogue.regular, at, remaining[~irregular]))
        remaining = remaining[irregular]
    cells = levels.cells(last)
    keys = keys_of(cells, remaining, catalogue.reach)
    order = np.argsort(keys)
    distinct, starts = np.unique(keys[order], return_index=True)
    for key, group in zip(distinct.tolist(), np.split(remaining[order], starts[1:]), strict=False):
        patch = None if key == TOO_LARGE else catalogue.type_of(key, cells, int(group[0]))
        tiles.append(Tiles(patch, last, group))
    return [group for group in tiles if len(group.cells)]


def _near_irregular(cells: Cells, reach: int) -> Array:
    marked = cells.kind != REGULAR
    for _ in range(reach):
        at_corner = marked.take(cells.verts).reshape(-1, cells.sides)
        near: Array = np.logical_or.reduce(list(at_corner.T))
        marked[cells.verts.reshape(-1, cells.sides)[near]] = True
    return near
