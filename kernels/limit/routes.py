"""Finds the points of a patch type around many cells at once."""

import numpy as np

from ..geometry import Array
from ..runtime.jit import UNAVAILABLE, in_place
from ..runtime.vectors import INDEX
from ..topology.cells import Cells, following

# Cells go through in batches, one per lane, so that no step waits for the one before.
# Plain Python gains nothing by that, and would pay for every spare lane.
LANES = 1 if UNAVAILABLE else 64
# Where a point sits, as seen from a corner.
ON_VERTEX, ON_CELL, ON_EDGE = 0, 1, 2


def find_points(chosen: Array, cells: Cells, dual: bool, route: Array, slots: Array) -> Array:
    """(batches, slots, lanes). Spare lanes repeat the last cell."""
    first_vertex = cells.cell_count + cells.cage_edges if dual else 0
    links = (cells.verts, cells.corner_edges, cells.twin, cells.sides, first_vertex)
    halves = np.empty(len(route) * cells.sides * LANES, np.int32)
    indices = np.empty((-(-len(chosen) // LANES), len(slots), LANES), np.int32)
    _follow(chosen, *links, route, slots, halves, indices)
    return indices


@in_place
def _follow(
    chosen: Array,
    verts: Array,
    corner_edges: Array,
    twin: Array,
    sides: int,
    first_vertex: int,
    route: Array,
    slots: Array,
    halves: Array,
    indices: Array,
) -> None:
    """`halves` has a row for each half-edge of the Neighbourhood."""
    for batch in range(len(indices)):
        for k in range(LANES):
            halves[k] = sides * chosen[min(batch * LANES + k, len(chosen) - 1)]
        for i in range(len(route)):
            cell, before = (LANES * sides * i) & INDEX, (LANES * route[i]) & INDEX
            for k in range(LANES if i else 0):
                halves[cell + k] = twin[halves[before + k] & INDEX]
            for k in range((LANES * (sides - 1)) & INDEX):
                halves[cell + LANES + k] = following(halves[cell + k], sides)
        for i in range(len(slots)):
            corner, place = (LANES * slots[i, 0]) & INDEX, slots[i, 1]
            for k in range(LANES):
                h = halves[corner + k] & INDEX
                if place == ON_VERTEX:
                    point = first_vertex + verts[h]
                else:
                    point = h >> 2 if place == ON_CELL else len(verts) // 4 + corner_edges[h]
                indices[batch, i, k] = point
