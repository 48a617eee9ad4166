"""The input's edges as breaklines, and their closed loops as an outline and holes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..errors import RefineError
from ..geometry import Array, Attribute, Carry, MeshData
from ..runtime.jit import kernel
from .improve import side_keys, twins
from .repeats import REMEDY, blends

_SHARP = "sharp_edge"


class Lines(NamedTuple):
    # (lines, 2): point numbers.
    ends: Array
    # Whether each is marked Sharp, which keeps it from cutting a hole.
    marked: Array


NO_LINES = Lines(np.zeros((0, 2), np.int32), np.zeros(0, bool))


def lines_of(cloud: MeshData) -> Lines:
    """Loose edges, boundary edges, and edges that are marked Sharp."""
    mark = cloud.attributes.get(_SHARP)
    marked = mark.values > 0 if mark and mark.domain == "EDGE" else np.zeros(len(cloud.edges), bool)
    used = marked | (np.bincount(cloud.corner_edges, minlength=len(marked)) < 2)
    return Lines(cloud.edges[used], marked[used])


def triangle_mesh(points: Array, triangles: Array, ends: Array) -> MeshData:
    """A mesh of the triangles, in which the edges between `ends` are sharp."""
    offsets = np.arange(0, triangles.size + 1, 3, dtype=np.int32)
    marks = Attribute("EDGE", np.ones(len(ends), bool), Carry.INHERIT, "BOOLEAN")
    corners, attributes = triangles.astype(np.int32).ravel(), {_SHARP: marks} if len(ends) else {}
    return MeshData(points, offsets, corners, ends.astype(np.int32), attributes=attributes)


def with_crossings(cloud: MeshData, places: Array, ends: Array) -> MeshData:
    """The points, and one more at each of `places`, on the line between its `ends`."""
    start, stop = (cloud.positions[end, :2].astype(np.float64) for end in ends.T)
    along = ((places - start) * (stop - start)).sum(axis=1) / ((stop - start) ** 2).sum(axis=1)
    along = np.clip(along, 0, 1)

    def extended(values: Array, blended: bool) -> Array:
        if not blended:
            return np.concatenate([values, values[np.where(along <= 0.5, *ends.T)]])
        first, last = (values[end].astype(np.float64) for end in ends.T)
        return np.concatenate([values, first + ((last - first).T * along).T], dtype=values.dtype)

    points = extended(cloud.positions, True)
    points[len(cloud.positions) :, :2] = places
    attributes = {
        name: replace(item, values=extended(item.values, blends(item)))
        for name, item in cloud.attributes.items()
    }
    return MeshData(points, attributes=attributes)


def refuse_uneven_crossings(points: Array, firsts: Array, ends: Array) -> None:
    """The last points are crossings, one on each of the lines between `ends`."""
    new = np.arange(len(points) - len(ends), len(points))
    start, stop = (points[end].astype(np.float64) for end in ends.T)
    slopes = abs(stop - start)[:, 2] / np.linalg.norm((stop - start)[:, :2], axis=1)
    # A crossing's place is rounded, and its height with it.
    sizes = abs(points[new, 2]) + slopes.max() * abs(points[new, :2]).max(axis=1)
    gaps = abs(points[new, 2] - points[firsts[new], 2])
    allowed = 8 * np.finfo(points.dtype).eps * sizes + 1e-5 * np.ptp(points[:, 2])
    if len(uneven := np.flatnonzero(gaps > allowed)):
        (a, b), point = ends[uneven[0]], new[uneven[0]]
        x, y, z = points[point]
        raise RefineError(
            f"The edge from point {a} to {b} crosses another at x {x:g}, y {y:g}, with the heights "
            f"{z:g} and {points[firsts[point], 2]:g}. {REMEDY}, or join the edges there."
        )


def enclosed(triangles: Array, lines: Lines, outline: bool, holes: bool) -> tuple[Array, bool]:
    """Per triangle, whether it is inside the outline and in no hole; and whether there are any."""
    twin, keys = twins(triangles), side_keys(triangles)
    walls = np.isin(keys, side_keys(lines.ends))
    inside = _depths(twin, walls) > 0 if outline else np.ones(len(triangles), bool)
    if not inside.any():
        raise RefineError(
            "Outline is on, but the edges form no closed loop. Close it, or turn Outline off."
        )
    if not holes:
        return inside, False
    walls = np.isin(keys, side_keys(lines.ends[~lines.marked]))
    if outline:
        walls |= inside.repeat(3) != (inside[twin // 3] & (twin >= 0))
    kept = inside & (_depths(twin, walls) % 2 == int(outline))
    if not kept.any():
        raise RefineError(
            "The hole takes away the whole surface. Turn on Outline if the outer loop is to bound "
            "it, or turn Holes off."
        )
    return kept, bool((kept != inside).any())


@kernel
def _depths(twin: Array, walls: Array) -> Array:
    """Per triangle, the fewest walls between it and the outside."""
    depths = np.full(len(twin) // 3, -1, np.int32)
    # Sides to enter by: those that are free to pass, and those that are one wall further.
    free = [side for side in range(len(twin)) if twin[side] < 0 and not walls[side]]
    further = [side for side in range(len(twin)) if twin[side] < 0 and walls[side]]
    depth = 0
    while len(free) or len(further):
        if len(free) == 0:
            free, further, depth = further, free, depth + 1
        triangle = free.pop() // 3
        if depths[triangle] < 0:
            depths[triangle] = depth
            for side in range(3 * triangle, 3 * triangle + 3):
                if twin[side] >= 0:
                    (further if walls[side] else free).append(twin[side])
    return depths
