"""Covers a level with tiles.

A tile is a cell of the same or a coarser level. Its patch type decides the table.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..meshes.cells import REGULAR, Cells, left_turns
from ..meshes.levels import Levels
from .neighbourhoods import TOO_LARGE, keys_of
from .patches import Catalogue, PatchType

# Above the isolating level, a type needs this many tiles of full depth to be worth a table.
COMMON = 200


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
        cells, wanted = levels.cells(at), count * children**at
        if at > first:
            remaining = _children_of(remaining, children)
        # Sorting by type finds regular cells too, and is quicker where most cells are not.
        if at == first or at < last:
            irregular = _near_irregular(cells, remaining, catalogue.reach, far_reaching)
            regular, remaining = remaining[~irregular], remaining[irregular]
            tiles.append(Tiles(catalogue.regular, at, regular[regular < wanted]))
        if at < last and (at == 0 or level - at < deepest):
            continue
        rare = [remaining[:0]]
        for key, group in _by_type(levels, at, remaining[remaining < wanted], catalogue.reach):
            if at < last and (key == TOO_LARGE or len(group) < COMMON):
                rare.append(group)
            else:
                patch = None if key == TOO_LARGE else catalogue.type_of(key, cells, group[0])
                tiles.append(Tiles(patch, at, group))
        remaining = np.sort(np.concatenate(rare))
    return [group for group in tiles if len(group.cells)]


def _children_of(cells: Array, children: int) -> Array:
    found: Array = cells[:, None] * children + np.arange(children, dtype=np.int32)
    return found.ravel()


def _by_type(levels: Levels, level: int, chosen: Array, reach: int) -> list[tuple[int, Array]]:
    """Cells, given in ascending order, grouped by key."""
    likeness, examples = _alike(levels, level, chosen)
    keys, type_of = np.unique(keys_of(levels.cells(level), examples, reach), return_inverse=True)
    # Short integers sort by radix, several times faster.
    types = type_of.astype(np.min_scalar_type(len(keys)))[likeness]
    del likeness
    groups = np.split(chosen.take(np.argsort(types, kind="stable")), np.bincount(types).cumsum())
    return list(zip(keys.tolist(), groups, strict=False))


def _alike(levels: Levels, level: int, chosen: Array) -> tuple[Array, Array]:
    """For each cell the index of an example that has its type, and those examples.

    Two rings round a cell lie within one ring round its parent, which is cheaper to search. So one
    cell can stand for all that are the same child of like parents.
    """
    if level == 0:
        return np.arange(len(chosen)), chosen
    children = levels.splitter.children
    parents = chosen // np.int32(children)
    eldest = np.flatnonzero(np.diff(parents, prepend=np.int32(-1)))
    keys = keys_of(levels.cells(level - 1), parents[eldest], 1)
    kinds = np.unique(keys, return_inverse=True)[1]
    kinds = np.where(keys == TOO_LARGE, len(keys) + np.arange(len(keys)), kinds)
    likeness = np.repeat(kinds.astype(np.int32), np.diff(eldest, append=len(chosen)))
    likeness = (likeness - parents) * np.int32(children) + chosen
    examples = np.full(likeness.max(initial=0) + 1, -1, np.int32)
    examples[likeness] = chosen
    used = np.flatnonzero(examples >= 0)
    places = np.empty(len(examples), np.int32)
    places[used] = np.arange(len(used))
    return places[likeness], examples[used]


def _in_fans_of_three(cells: Cells) -> Array:
    """Vertices of valence 3, which also change the ten-point rule on the edges around them."""
    left = np.append(left_turns(cells.twin, 3), -1)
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
