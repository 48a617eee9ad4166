"""Moves vertices onto the limit surface."""

import numpy as np

from ..geometry import Array
from ..rules.rule import Rule
from ..topology.half_edges import DART, HalfEdges
from .regions import Region

# A dart's ring shrinks by 2/3 a level at least, so that it is one point after so many.
_MOST_LEVELS = 96


def limit_points(rule: Rule, mesh: HalfEdges, points: Array, level: int) -> Array:
    """By the rule's masks; at darts and crease weights, after refining their rings far enough."""
    limits, waiting = rule.limit(mesh, points), _unsettled(mesh)
    if not waiting.any():
        return limits
    halves = np.flatnonzero(waiting.take(mesh.verts))
    vertices = mesh.verts[halves]
    rounding = 2 * np.spacing(np.abs(points[vertices]).max())
    faces, place = np.unique(halves // mesh.sides, return_inverse=True)
    region = Region(rule, mesh, points, level, faces.astype(np.int32)).children(rings=0)
    region = region.take(place * rule.splitter.children + halves % mesh.sides)
    for _ in range(_MOST_LEVELS):
        # Each face has its vertex at corner 0, and the faces round a vertex are all it needs.
        centres = region.mesh.verts.take(region.faces * mesh.sides)
        before = limits[vertices]
        limits[vertices] = rule.limit(region.mesh, region.points)[centres]
        moving = np.abs(before - limits[vertices]).max() > rounding or region.level < level + 12
        going = (moving & (region.mesh.kind[centres] == DART)) | np.isin(
            centres, region.mesh.semi_sharp
        )
        if not going.any():
            break
        region, vertices = region.take(going).children(rings=0), vertices[going]
        region = region.take(slice(None, None, rule.splitter.children))
    return limits


def _unsettled(mesh: HalfEdges) -> Array:
    unsettled: Array = mesh.kind == DART
    unsettled[mesh.semi_sharp] = True
    return unsettled
