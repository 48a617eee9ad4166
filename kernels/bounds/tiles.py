"""Covers a level with tiles, and applies their tables to a pose.

A tile is a cell of the same or a coarser level. Its patch type decides the table.
"""

from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..jit import parallel
from ..meshes.cells import REGULAR, Cells
from ..meshes.levels import Levels
from ..meshes.vectors import load, subtract
from .constants import Table
from .neighbourhoods import TOO_LARGE, keys_of
from .patches import Catalogue, PatchType, find_points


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


def cover(levels: Levels, catalogue: Catalogue, level: int, deepest: int) -> list[Tiles]:
    """Tiles over `level`, at most `deepest` levels above it. Regular cells may be the coarsest."""
    children = levels.splitter.children
    first = max(level - deepest, 0)
    last = max(first, isolating_level(catalogue))
    remaining = np.arange(levels.cells(first).cell_count, dtype=np.int32)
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


def apply_table(
    patch: PatchType, table: Table, cells: Cells, chosen: Array, points: Array, bounds: Array
) -> None:
    """Write the bounds of the descendants of the `chosen` cells."""
    count, width = table.functionals.shape
    # Zeros pad both to whole groups of four.
    functionals = np.zeros((-(-width // 4) * 4, -(-count // 4) * 4))
    functionals[:width, :count] = table.functionals.T
    weights = np.zeros((functionals.shape[1], len(table.weights)))
    weights[:count] = table.weights.T
    arguments = (functionals, table.samples, weights, points, bounds)
    _apply(len(chosen), chosen, *patch.finder(cells), *arguments)


_LANES = 32


@parallel(256)
def _apply(
    start: int,
    stop: int,
    chosen: Array,
    verts: Array,
    corner_edges: Array,
    twin: Array,
    sides: int,
    first_vertex: int,
    route: Array,
    slots: Array,
    functionals: Array,
    samples: Array,
    weights: Array,
    points: Array,
    bounds: Array,
) -> None:
    """Works on several tiles at once, one per vector lane."""
    width, count = functionals.shape
    faces = len(samples)
    halves, indices = np.empty(sides * len(route), np.int32), np.empty(len(slots), np.int32)
    spokes, sizes = np.zeros((width, 3 * _LANES)), np.empty((count, _LANES))
    value, total = np.empty(3 * _LANES), np.empty(_LANES)
    for first in range(start, stop, _LANES):
        lanes = min(_LANES, stop - first)
        for lane in range(lanes):
            links = (verts, corner_edges, twin, sides, first_vertex, route, slots)
            find_points(chosen[first + lane], *links, halves, indices)
            origin = load(points, indices[0])
            for i in range(len(slots) - 1):
                x, y, z = subtract(load(points, indices[i + 1]), origin)
                spokes[i, lane], spokes[i, _LANES + lane], spokes[i, 2 * _LANES + lane] = x, y, z
        for j in range(count):
            for k in range(3 * _LANES):
                value[k] = 0.0
            for i in range(0, width, 4):
                a, b = functionals[i, j], functionals[i + 1, j]
                c, d = functionals[i + 2, j], functionals[i + 3, j]
                p, q, r, s = spokes[i], spokes[i + 1], spokes[i + 2], spokes[i + 3]
                for k in range(3 * _LANES):
                    value[k] += (a * p[k] + b * q[k]) + (c * r[k] + d * s[k])
            for k in range(_LANES):
                x, y, z = value[k], value[_LANES + k], value[2 * _LANES + k]
                sizes[j, k] = np.sqrt(x * x + y * y + z * z)
        for face in range(faces):
            for k in range(_LANES):
                total[k] = 0.0
            for sample in samples[face]:
                p = sizes[sample]
                for k in range(_LANES):
                    total[k] = p[k] if p[k] > total[k] else total[k]
            for j in range(0, count, 4):
                a, b = weights[j, face], weights[j + 1, face]
                c, d = weights[j + 2, face], weights[j + 3, face]
                p, q, r, s = sizes[j], sizes[j + 1], sizes[j + 2], sizes[j + 3]
                for k in range(_LANES):
                    total[k] += (a * p[k] + b * q[k]) + (c * r[k] + d * s[k])
            for lane in range(lanes):
                bounds[chosen[first + lane] * faces + face] = total[lane]
