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
    children, base = levels.splitter.children, levels.cells(0)
    first = max(level - deepest, 0)
    last = max(first, isolating_level(catalogue))
    remaining: Array = np.arange(levels.cells(first).cell_count, dtype=np.int32)
    far_reaching = _in_fans_of_three(base) if base.sides == 3 else remaining[:0]
    tiles = []
    for at in range(first, last + 1):
        if at > first:
            remaining = (
                remaining[:, None] * children + np.arange(children, dtype=np.int32)
            ).ravel()
        irregular = _near_irregular(levels.cells(at), remaining, catalogue.reach, far_reaching)
        wanted = remaining < count * children**at
        tiles.append(Tiles(catalogue.regular, at, remaining[~irregular & wanted]))
        remaining = remaining[irregular]
    remaining = remaining[remaining < count * children**last]
    keys = _keys(levels, last, remaining, catalogue.reach)
    order = np.argsort(keys, kind="stable")
    distinct, starts = np.unique(keys[order], return_index=True)
    for key, group in zip(distinct.tolist(), np.split(remaining[order], starts[1:]), strict=False):
        patch = None if key == TOO_LARGE else catalogue.type_of(key, levels.cells(last), group[0])
        tiles.append(Tiles(patch, last, group))
    return [group for group in tiles if len(group.cells)]


def _keys(levels: Levels, level: int, chosen: Array, reach: int) -> Array:
    """Two rings round a cell lie within one ring round its parent, which is cheaper to search. So
    one cell can stand for all that are the same child of like parents."""
    if reach == 1 or level == 0:
        return keys_of(levels.cells(level), chosen, reach)
    children = levels.splitter.children
    parents, child = np.divmod(chosen, np.int32(children))
    parents, parent = np.unique(parents, return_inverse=True)
    parent_keys = keys_of(levels.cells(level - 1), parents, 1)
    likeness = np.unique(parent_keys, return_inverse=True)[1]
    likeness = np.where(parent_keys == TOO_LARGE, len(parents) + np.arange(len(parents)), likeness)[
        parent
    ]
    likeness = likeness * children + child
    examples = np.full(likeness.max(initial=0) + 1, -1, np.int32)
    examples[likeness] = chosen
    keys = np.zeros(len(examples), np.uint64)
    keys[examples >= 0] = keys_of(levels.cells(level), examples[examples >= 0], reach)
    found: Array = keys.take(likeness)
    return found


def _in_fans_of_three(cells: Cells) -> Array:
    """Vertices of valence 3, which also change the ten-point rule on the edges around them."""
    left = np.append(np.roll(cells.twin.reshape(-1, cells.sides), 1, axis=1), -1)
    vertices: Array = cells.verts[left[left[left[:-1]]] == np.arange(len(cells.verts))]
    return vertices


def _near_irregular(cells: Cells, among: Array, reach: int, far_reaching: Array) -> Array:
    """`among` has every cell that can be."""
    marked = cells.kind != REGULAR
    if len(far_reaching):
        on_cage = cells.edges[: cells.cage_edges]
        reaching = np.zeros_like(marked)
        reaching[far_reaching] = True
        marked[on_cage.compress(reduce(np.logical_or, reaching.take(on_cage).T), axis=0)] = True
    corners = cells.verts.reshape(-1, cells.sides).take(among, axis=0)
    for ring in range(1, reach + 1):
        near: Array = reduce(np.logical_or, marked.take(corners).T)
        if ring < reach:
            marked[corners.compress(near, axis=0)] = True
    return near
