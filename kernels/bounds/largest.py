"""Parametric bounds for some faces, made tight where they may be the largest.

A face that may hold the largest is replaced by its children, whose samples are a level finer and
whose remainders are smaller. Each is compared with the part of the face that it lies over.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..geometry import Array
from ..topology.levels import Splitter
from .drawings import APART, draw_whole
from .survey import Survey
from .vertex_bounds import FaceBounds

# Looking closer ends within this factor of the samples' largest distance, after so many levels, or
# where too many faces are about equally far.
_CLOSE, _LEVELS, _MOST = 1.15, 5, 512
_TWIST = np.array([1, -1, 1, -1])


def closely(
    splitter: Splitter,
    survey: Callable[[Any], Survey],
    region: Any,
    drawings: list[Array],
    bilinear: Array | None = None,
) -> FaceBounds:
    """Each of `drawings` has (faces, sides, 3) corners, and the bounds hold for all of them. Quads
    count as triangulated either way, but for those marked `bilinear`."""
    count, sides = len(region), splitter.sides
    bound, estimated, reached = np.zeros(count), np.zeros(count, bool), 0.0
    owners, places = np.arange(count), np.broadcast_to(np.eye(sides), (count, sides, sides))
    creased = np.ones(count) if bilinear is None else 1.0 - bilinear
    for level in range(_LEVELS + 1):
        found, own = survey(region), np.zeros(len(owners))
        verts = np.arange(sides * len(owners), dtype=np.int32).reshape(-1, sides)
        for corners in drawings:
            for part in _parts(places, corners[owners], creased[owners]) if level else [corners]:
                drawn = draw_whole(splitter, found, verts, part.reshape(-1, 3))
                np.maximum(own, drawn.measures[:, APART], out=own)
        # A bilinear part lies between its two triangulations, which are further off than it is.
        slack = found.remainders[:, 0]
        if bilinear is not None:
            slack = slack + bilinear[owners] * np.linalg.norm(_TWIST @ part, axis=1) / 4
        known = np.isfinite(own)
        reached = max(reached, (own[known] - slack[known]).max(initial=0))
        closer = np.flatnonzero(known & ~found.estimated & (own > _CLOSE * reached))
        closer = np.sort(closer[np.argsort(-own[closer])[: _MOST * (level < _LEVELS)]])
        own[closer] = 0
        np.maximum.at(bound, owners, own)
        estimated[owners[found.estimated]] = True
        if not len(closer):
            break
        region, owners = region.take(closer).children(), owners[closer].repeat(splitter.children)
        places = (splitter.blend @ places[closer, None]).reshape(-1, sides, sides)
    return FaceBounds(bound, np.flatnonzero(estimated))


def _parts(places: Array, corners: Array, creased: Array) -> list[Array]:
    """The points at `places` of faces; of quads in each triangulation."""
    points = places @ corners
    if places.shape[1] == 3:
        return [points]
    u, v = places[..., 1] + places[..., 2], places[..., 2] + places[..., 3]
    twists = (creased[:, None] * (_TWIST @ corners))[:, None]
    along_diagonals = np.minimum(u, v), np.maximum(u + v - 1, 0)
    return [points + (uv - u * v)[..., None] * twists for uv in along_diagonals]
