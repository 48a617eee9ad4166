"""Covers a level with tiles.

A tile is a cell of the same or a coarser level. Its patch type decides the table.
"""

from functools import reduce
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
    far_reaching = (
        _in_fans_of_three(levels.cells(0)) if levels.splitter.sides == 3 else remaining[:0]
    )
    tiles = []
    for at in range(first, last + 1):
        if at > first:
            remaining = (
                remaining[:, None] * children + np.arange(children, dtype=np.int32)
            ).ravel()
        irregular = _near_irregular(levels.cells(at), catalogue.reach, far_reaching)[remaining]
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


def _in_fans_of_three(cells: Cells) -> Array:
    """Vertices of valence 3, which also change the ten-point rule on the edges around them."""
    left = np.append(np.roll(cells.twin.reshape(-1, cells.sides), 1, axis=1), -1)
    vertices: Array = cells.verts[left[left[left[:-1]]] == np.arange(len(cells.verts))]
    return vertices


def _near_irregular(cells: Cells, reach: int, far_reaching: Array) -> Array:
    marked = cells.kind != REGULAR
    if len(far_reaching):
        marked[cells.edges[np.isin(cells.edges, far_reaching).any(axis=1)]] = True
    for ring in range(1, reach + 1):
        near: Array = reduce(np.logical_or, marked.take(cells.verts).reshape(-1, cells.sides).T)
        if ring < reach:
            marked[cells.verts.reshape(-1, cells.sides).compress(near, axis=0)] = True
    return near
