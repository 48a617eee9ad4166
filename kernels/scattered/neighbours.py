"""Which points see each other. A breakline hides its two sides from one another."""

from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..runtime.jit import in_place, inlined


class Neighbours(NamedTuple):
    """Between sectors. Without breaklines, these are the points themselves."""

    # Those of sector i are lists[offsets[i] : offsets[i + 1]].
    offsets: Array
    lists: Array
    # Per sector: its point, and whether a breakline stops there, which nothing is seen through.
    points: Array
    stops: Array


class Sectors(NamedTuple):
    """The triangles, cut apart along the breaklines.

    A point has one sector for each side of the breaklines through it, with a slope of its own.
    """

    # (triangles, 3): the sector at each corner.
    triangles: Array
    neighbours: Neighbours
    # Per side 3 t + i: the side that it joins smoothly, or -1.
    twin: Array
    # (triangles, 3): whether a side is on a breakline, and whether the line stops at its ends.
    sharp: Array
    last: Array


def sectors_of(triangles: Array, side_edges: Array, sharp_edges: Array, count: int) -> Sectors:
    """`side_edges` has the edge of each side, and `sharp_edges` marks the edges on breaklines."""
    side_edges = side_edges.ravel()
    sides = np.arange(len(side_edges), dtype=np.int32)
    some_side = np.empty(len(sharp_edges), np.int32)
    some_side[side_edges] = sides
    twin, sharp = some_side[side_edges], sharp_edges[side_edges]
    is_listed = twin == sides
    twin[twin[~is_listed]] = sides[~is_listed]
    twin[sharp | (twin == sides)] = -1

    points, corners = np.arange(count, dtype=np.int32), triangles
    last, stops = np.zeros_like(sharp), np.zeros(count, bool)
    if sharp.any():
        leaders = sides.copy()
        _join_corners(triangles.ravel(), twin, leaders)
        firsts, corners = np.unique(leaders, return_inverse=True)
        points, corners = triangles.ravel()[firsts], corners.astype(np.int32).reshape(-1, 3)
        lines = np.bincount(_ends(triangles, sides[sharp & is_listed]).ravel(), minlength=count)
        stops = (lines == 1) & (np.bincount(points, minlength=count) == 1)
        last[sharp] = stops[_ends(triangles, sides[sharp])].any(axis=1)
        # The two sides of a lone breakline have the same sectors, and count once.
        edges = np.sort(_ends(corners, sides[sharp]), axis=1)
        edges = np.vstack([_ends(corners, sides[is_listed & ~sharp]), np.unique(edges, axis=0)])
    else:
        edges = _ends(corners, sides[is_listed])
    ends = edges.ravel()
    offsets = np.append(0, np.cumsum(np.bincount(ends, minlength=len(points))))
    neighbours = Neighbours(
        offsets, ends[np.argsort(ends, kind="stable") ^ 1], points, stops[points]
    )
    return Sectors(corners, neighbours, twin, sharp.reshape(-1, 3), last.reshape(-1, 3))


def _ends(triangles: Array, sides: Array) -> Array:
    return np.column_stack([triangles.ravel()[sides], triangles[sides // 3, (sides + 1) % 3]])


@in_place
def _join_corners(points: Array, twin: Array, leaders: Array) -> None:
    """Leads each corner to the first that it reaches round its point without crossing a line."""
    for side in range(len(twin)):
        other = twin[side]
        if other >= 0:
            for mine in (side, side - side % 3 + (side + 1) % 3):
                # The two triangles may be wound either way.
                theirs = other - other % 3 + (other + (points[other] != points[mine])) % 3
                a, b = _leader(leaders, mine), _leader(leaders, theirs)
                leaders[max(a, b)] = min(a, b)
    for corner in range(len(leaders)):
        leaders[corner] = leaders[leaders[corner]]


@inlined
def _leader(leaders: Array, corner: int) -> int:
    while leaders[corner] != corner:
        leaders[corner] = leaders[leaders[corner]]
        corner = leaders[corner]
    return corner


@inlined
def add_ring(near: Array, start: int, stop: int, neighbours: Neighbours) -> int:
    """`near` has a row of sectors and a row of their points. Append the neighbours of those from
    `start` to `stop` whose points are new, as far as they fit. Returns the new count."""
    count = stop
    for i in range(start, stop):
        sector = near[0, i]
        if i > 0 and neighbours.stops[sector]:
            continue
        for link in range(neighbours.offsets[sector], neighbours.offsets[sector + 1]):
            if count == near.shape[1]:
                return count
            other = neighbours.lists[link]
            near[0, count], near[1, count] = other, neighbours.points[other]
            first = 0
            while near[1, first] != near[1, count]:
                first += 1
            count += first == count
    return count
