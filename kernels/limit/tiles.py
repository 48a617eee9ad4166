"""Covers a level with tiles.

A tile is a face of the same or a coarser level. Its patch type decides the table.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..runtime.jit import in_place
from ..runtime.vectors import INDEX
from ..topology.half_edges import REGULAR, HalfEdges
from ..topology.levels import Levels
from .neighbourhoods import SEMI_SHARP, TOO_LARGE, keys_of
from .patches import Catalogue, PatchType

# Above the isolating level, a type needs this many tiles of full depth to be worth a table.
COMMON = 200
_UNTYPED = TOO_LARGE, SEMI_SHARP


class Tiles(NamedTuple):
    # None for faces that have no type.
    patch: PatchType | None
    level: int
    faces: Array


def isolating_level(catalogue: Catalogue) -> int:
    """From here on extraordinary vertices lie so far apart that there are few patch types."""
    if catalogue.splitter.dual:
        return 0
    return catalogue.support if catalogue.splitter.arity == 2 else 1


def cover(
    levels: Levels, count: int, catalogue: Catalogue, level: int, deepest: int
) -> list[Tiles]:
    """Tiles over the first `count` faces of the cage, at most `deepest` levels above `level`."""
    children = levels.splitter.children
    first = max(level - deepest, 0)
    last = max(first, isolating_level(catalogue))
    remaining: Array = np.arange(levels.mesh(first).face_count, dtype=np.int32)
    tiles, parent_keys = [], None
    for at in range(first, last + 1):
        mesh, wanted = levels.mesh(at), count * children**at
        if at > first:
            remaining = _children_of(remaining, children)
        # Sorting by type finds regular faces too, and is quicker where most faces are not.
        if at == first or at < last:
            extraordinary = near_extraordinary(mesh, remaining, catalogue.support)
            regular, remaining = remaining[~extraordinary], remaining[extraordinary]
            tiles.append(Tiles(catalogue.regular, at, regular[regular < wanted]))
        if at < last and (at == 0 or level - at < deepest):
            continue
        rare = [(TOO_LARGE, remaining[:0])]
        chosen = remaining[remaining < wanted]
        for key, group in _by_type(levels, at, chosen, catalogue.support, parent_keys):
            if at < last and (key in _UNTYPED or len(group) < COMMON):
                rare.append((key, group))
            else:
                patch = None if key in _UNTYPED else catalogue.type_of(key, mesh, group[0])
                tiles.append(Tiles(patch, at, group))
        keys, groups = zip(*rare, strict=True)
        remaining = np.concatenate(groups)
        parent_keys = np.repeat(np.array(keys, np.uint64), [len(group) for group in groups])
    return [group for group in tiles if len(group.faces)]


def _children_of(faces: Array, children: int) -> Array:
    found: Array = faces[:, None] * children + np.arange(children, dtype=np.int32)
    return found.ravel()


def _by_type(
    levels: Levels, level: int, chosen: Array, support: int, parent_keys: Array | None
) -> list[tuple[int, Array]]:
    """HalfEdges grouped by key. Siblings come together, and their parents' keys may be known."""
    likeness, examples = _alike(levels, level, chosen, parent_keys)
    return grouped(keys_of(levels.mesh(level), examples, support), chosen, likeness)


def grouped(
    keys: Array, items: Array, key_of: Array | slice = slice(None)
) -> list[tuple[int, Array]]:
    """The items that have each key."""
    distinct = np.unique(keys)
    # Short integers sort by radix, several times faster.
    types = np.searchsorted(distinct, keys).astype(np.min_scalar_type(len(distinct)))[key_of]
    ordered = items.take(np.argsort(types, kind="stable"))
    ends = pairwise([0, *np.bincount(types).cumsum().tolist()])
    return [(key, ordered[a:b]) for key, (a, b) in zip(distinct.tolist(), ends, strict=True)]


def _alike(levels: Levels, level: int, chosen: Array, keys: Array | None) -> tuple[Array, Array]:
    """For each face the index of an example that has its type, and those examples.

    Two rings round a face lie within one ring round its parent, which is cheaper to search. So one
    face can stand for all that are the same child of like parents.
    """
    if level == 0:
        return np.arange(len(chosen), dtype=np.int32), chosen
    children = levels.splitter.children
    parents = chosen // np.int32(children)
    eldest = np.flatnonzero(np.diff(parents, prepend=np.int32(-1)))
    if keys is None:
        keys = keys_of(levels.mesh(level - 1), parents[eldest], 1)
    kinds = np.unique(keys, return_inverse=True)[1]
    kinds = np.where(keys <= max(_UNTYPED), len(keys) + np.arange(len(keys)), kinds)
    likeness = np.repeat(kinds.astype(np.int32), np.diff(eldest, append=len(chosen)))
    likeness = (likeness - parents) * np.int32(children) + chosen
    examples = np.full(likeness.max(initial=0) + 1, -1, np.int32)
    examples[likeness] = chosen
    used = np.flatnonzero(examples >= 0)
    places = np.empty(len(examples), np.int32)
    places[used] = np.arange(len(used))
    return places[likeness], examples[used]


def near_extraordinary(mesh: HalfEdges, among: Array, support: int) -> Array:
    """Which of some faces do not have the regular type. `among` has every face that may not."""
    marks = (mesh.kind != REGULAR).view(np.uint8)
    if mesh.sides == 3 and support > 1:
        # Valence 3 also changes the ten-point rule on the edges around it.
        ring, sizes = mesh.links.ring, np.diff(mesh.links.offsets)
        starts = ring.take(mesh.links.offsets[:-1])
        around = ring[((sizes == 3) & (mesh.twin.take(starts) >= 0)).take(mesh.links.sector)]
        marks[mesh.verts.reshape(-1, 3)[around // 3]] = 1
    near = np.empty(len(among), bool)
    _mark_rings(mesh.verts, mesh.sides, among, support, marks, near)
    return near


@in_place
def _mark_rings(
    verts: Array, sides: int, among: Array, support: int, marks: Array, near: Array
) -> None:
    """Find the faces within `support` rings of the marked vertices. Bit k of a vertex's mark says
    that it is within k rings."""
    for ring in range(support):
        for i in range(len(among)):
            first, found = (sides * among[i]) & INDEX, 0
            for corner in range(first, first + sides):
                found |= marks[verts[corner] & INDEX] & (1 << ring)
            near[i] = found != 0
            for corner in range(first, first + sides if found else first):
                marks[verts[corner] & INDEX] |= 2 << ring
