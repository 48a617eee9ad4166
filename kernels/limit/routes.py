"""Finds the points of a patch type around many faces at once."""

import numpy as np

from ..geometry import Array
from ..runtime.jit import UNAVAILABLE, in_place
from ..runtime.vectors import INDEX
from ..topology.half_edges import HalfEdges, Tables, next_half

# HalfEdges go through in batches, one per lane, so that no step waits for the one before.
# Plain Python gains nothing by that, and would pay for every spare lane.
LANES = 1 if UNAVAILABLE else 64
# Where a point sits, as seen from a corner.
ON_VERTEX, ON_FACE, ON_EDGE = 0, 1, 2


def find_points(chosen: Array, mesh: HalfEdges, dual: bool, route: Array, slots: Array) -> Array:
    """(batches, slots, lanes). Spare lanes repeat the last face."""
    first_vertex = mesh.face_count + mesh.cage_edges if dual else 0
    halves = np.empty(len(route) * mesh.sides * LANES, np.int32)
    indices = np.empty((-(-len(chosen) // LANES), len(slots), LANES), np.int32)
    tables = mesh.tables._replace(opposite=mesh.twin)
    _follow(chosen, tables, mesh.sides, first_vertex, (route, slots), halves, indices)
    return indices


@in_place
def _follow(
    chosen: Array,
    mesh: Tables,
    sides: int,
    first_vertex: int,
    way: tuple[Array, Array],
    halves: Array,
    indices: Array,
) -> None:
    """`halves` has a row for each half-edge of the Neighbourhood."""
    verts, corner_edges, twin, (route, slots) = mesh.verts, mesh.corner_edges, mesh.opposite, way
    for batch in range(len(indices)):
        for k in range(LANES):
            halves[k] = sides * chosen[min(batch * LANES + k, len(chosen) - 1)]
        for i in range(len(route)):
            face, before = (LANES * sides * i) & INDEX, (LANES * route[i]) & INDEX
            for k in range(LANES if i else 0):
                halves[face + k] = twin[halves[before + k] & INDEX]
            for k in range((LANES * (sides - 1)) & INDEX):
                halves[face + LANES + k] = next_half(halves[face + k], sides)
        for i in range(len(slots)):
            corner, place = (LANES * slots[i, 0]) & INDEX, slots[i, 1]
            for k in range(LANES):
                h = halves[corner + k] & INDEX
                if place == ON_VERTEX:
                    point = first_vertex + verts[h]
                else:
                    point = h >> 2 if place == ON_FACE else len(verts) // 4 + corner_edges[h]
                indices[batch, i, k] = point
