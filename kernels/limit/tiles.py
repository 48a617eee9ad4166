"""Covers a level with tiles.

A tile is a cell of the same or a coarser level. Its patch type decides the table.
"""

from functools import reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..runtime.jit import in_place
from ..runtime.vectors import INDEX
from ..topology.cells import REGULAR, Cells, left_turns
from ..topology.levels import Levels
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
    tiles, parent_keys = [], None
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
        rare = [(TOO_LARGE, remaining[:0])]
        chosen = remaining[remaining < wanted]
        for key, group in _by_type(levels, at, chosen, catalogue.reach, parent_keys):
            if at < last and (key == TOO_LARGE or len(group) < COMMON):
                rare.append((key, group))
            else:
                patch = None if key == TOO_LARGE else catalogue.type_of(key, cells, group[0])
                tiles.append(Tiles(patch, at, group))
        keys, groups = zip(*rare, strict=True)
        remaining = np.concatenate(groups)
        parent_keys = np.repeat(np.array(keys, np.uint64), [len(group) for group in groups])
    return [group for group in tiles if len(group.cells)]


def _children_of(cells: Array, children: int) -> Array:
    found: Array = cells[:, None] * children + np.arange(children, dtype=np.int32)
    return found.ravel()


def _by_type(
    levels: Levels, level: int, chosen: Array, reach: int, parent_keys: Array | None
) -> list[tuple[int, Array]]:
    """Cells grouped by key. Siblings come together, and their parents' keys may be known."""
    likeness, examples = _alike(levels, level, chosen, parent_keys)
    found = keys_of(levels.cells(level), examples, reach)
    keys = np.unique(found)
    # Short integers sort by radix, several times faster.
    types = np.searchsorted(keys, found).astype(np.min_scalar_type(len(keys)))[likeness]
    del found, likeness
    ordered = chosen.take(np.argsort(types, kind="stable"))
    ends = pairwise([0, *np.bincount(types).cumsum().tolist()])
    return [(key, ordered[a:b]) for key, (a, b) in zip(keys.tolist(), ends, strict=True)]


def _alike(levels: Levels, level: int, chosen: Array, keys: Array | None) -> tuple[Array, Array]:
    """For each cell the index of an example that has its type, and those examples.

    Two rings round a cell lie within one ring round its parent, which is cheaper to search. So one
    cell can stand for all that are the same child of like parents.
    """
    if level == 0:
        return np.arange(len(chosen), dtype=np.int32), chosen
    children = levels.splitter.children
    parents = chosen // np.int32(children)
    eldest = np.flatnonzero(np.diff(parents, prepend=np.int32(-1)))
    if keys is None:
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
    left = np.append(left_turns(cells.twin, 3), np.int32(-1))
    corners = np.flatnonzero(cells.kind.take(cells.verts) != REGULAR)
    vertices: Array = cells.verts[corners[left.take(left.take(left.take(corners))) == corners]]
    return vertices


def _near_irregular(cells: Cells, among: Array, reach: int, far_reaching: Array) -> Array:
    """`among` has every cell that can be."""
    marks = (cells.kind != REGULAR).view(np.uint8)
    if len(far_reaching):
        on_cage = cells.edges[: cells.cage_edges]
        reaching = np.zeros(len(marks), bool)
        reaching[far_reaching] = True
        marks[on_cage.compress(reduce(np.logical_or, reaching.take(on_cage).T), axis=0)] = 1
    near = np.empty(len(among), bool)
    _mark_rings(cells.verts, cells.sides, among, reach, marks, near)
    return near


@in_place
def _mark_rings(
    verts: Array, sides: int, among: Array, reach: int, marks: Array, near: Array
) -> None:
    """Find the cells within `reach` rings of the marked vertices. Bit k of a vertex's mark says
    that it is within k rings."""
    for ring in range(reach):
        for i in range(len(among)):
            first, found = (sides * among[i]) & INDEX, 0
            for corner in range(first, first + sides):
                found |= marks[verts[corner] & INDEX] & (1 << ring)
            near[i] = found != 0
            for corner in range(first, first + sides if found else first):
                marks[verts[corner] & INDEX] |= 2 << ring
