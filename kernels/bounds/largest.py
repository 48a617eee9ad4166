"""Parametric bounds for some faces, made tight where they may be the largest.

A face that may hold the largest is replaced by its children, whose samples are a level finer and
whose remainders are smaller. Each is compared with the part of the face that it lies over.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..geometry import Array
from ..runtime.jit import parallel
from ..runtime.vectors import add, add_scaled, dot, load, subtract
from ..topology.levels import Splitter
from .lattice import lattice_for
from .survey import Survey, largest_twist
from .vertex_bounds import FaceBounds

# Looking closer ends within this factor of the samples' largest distance, after so many levels, or
# where too many faces are about equally far.
_CLOSE, _LEVELS, _MOST = 1.15, 5, 512
# How a quad is drawn: as two triangles that share corners 0 and 2, or 1 and 3, or as neither.
FIRST_DIAGONAL, SECOND_DIAGONAL, BILINEAR = 1, -1, 0


class Drawing(NamedTuple):
    """For some parts of faces, one way to draw the face of each."""

    # (parts, sides, 3)
    corners: Array
    diagonals: Array
    # How far from that the face may yet be drawn.
    margins: Array


# Takes parts, as their faces and as (parts, sides, sides) blends of those faces' corners.
Drawings = Callable[[Array, Array], list[Drawing]]


def any_triangulation(corners: Array) -> Drawings:
    """Of triangles or quads with these (faces, sides, 3) corners."""
    ways = [BILINEAR] if corners.shape[1] == 3 else [FIRST_DIAGONAL, SECOND_DIAGONAL]

    def drawings(faces: Array, places: Array) -> list[Drawing]:
        own, margins = corners.take(faces, axis=0), np.zeros(len(faces))
        return [Drawing(own, np.full(len(faces), way, np.int8), margins) for way in ways]

    return drawings


def closely(
    splitter: Splitter, survey: Callable[[Any], Survey], region: Any, drawings: Drawings
) -> FaceBounds:
    """The bounds hold for all the drawings."""
    count, sides, lattice = len(region), splitter.sides, lattice_for(splitter)
    bound, estimated, reached = np.zeros(count), np.zeros(count, bool), 0.0
    faces, places = np.arange(count), np.tile(np.eye(sides), (count, 1, 1))
    for level in range(_LEVELS + 1):
        found, own, sampled = survey(region), np.zeros(len(faces)), np.zeros(len(faces))
        for drawing in drawings(faces, places):
            _compare(
                len(faces), found, lattice.places, lattice.cells, places, drawing, sampled, own
            )
        known = np.isfinite(own)
        reached = max(reached, sampled[known].max(initial=0))
        closer = np.flatnonzero(known & ~found.estimated & (own > _CLOSE * reached))
        closer = np.sort(closer[np.argsort(-own[closer])[: _MOST * (level < _LEVELS)]])
        own[closer] = 0
        np.maximum.at(bound, faces, own)
        estimated[faces[found.estimated]] = True
        if not len(closer):
            break
        region, faces = region.take(closer).children(), faces[closer].repeat(splitter.children)
        places = (splitter.blend @ places[closer, None]).reshape(-1, sides, sides)
    return FaceBounds(bound, np.flatnonzero(estimated))


@parallel(1024, allocates=False)
def _compare(
    start: int,
    stop: int,
    found: Survey,
    nodes: Array,
    cells: Array,
    places: Array,
    drawing: Drawing,
    sampled: Array,
    bounds: Array,
) -> None:
    """Raises `sampled` to the distance at the samples, and `bounds` to that anywhere."""
    sides = cells.shape[1]
    for i in range(start, stop):
        corners, diagonal, squared = drawing.corners[i], drawing.diagonals[i], 0.0
        a, b, c, d = load(corners, 0), load(corners, 1), load(corners, 2), load(corners, sides - 1)
        twist = subtract(add(a, c), add(b, d)) if sides == 4 else subtract(a, a)
        for j in range(len(nodes)):
            u = v = 0.0
            for k in range(sides):
                u += nodes[j, k] * (places[i, k, 1] + (sides == 4) * places[i, k, 2])
                v += nodes[j, k] * (places[i, k, 2] + (sides == 4) * places[i, k, sides - 1])
            uv = u * v
            if diagonal != BILINEAR:
                uv = min(u, v) if diagonal == FIRST_DIAGONAL else max(u + v - 1, 0.0)
            point = add_scaled(add_scaled(a, u, subtract(b, a)), v, subtract(d, a))
            away = subtract(load(found.samples[i], j), add_scaled(point, uv, twist))
            squared = max(squared, dot(away, away))
        apart, rest = np.sqrt(squared) + drawing.margins[i], found.remainders[i, 0]
        if diagonal != BILINEAR:
            # The samples' cells count as cut along that diagonal too.
            rest += largest_twist(found.samples[i], cells, a)[0] / 4
        sampled[i], bounds[i] = max(sampled[i], apart), max(bounds[i], apart + rest)
