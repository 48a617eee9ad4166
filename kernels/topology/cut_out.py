"""A part of a level as a mesh of its own, over which the limit is the same as in the whole."""

import numpy as np

from ..geometry import Array
from .cells import PINNED, Cells, make_cells


def cut_out(
    cells: Cells, points: Array, chosen: Array, reach: int, dual: bool
) -> tuple[Cells, Array]:
    """The chosen cells first, then `reach` rings around them."""
    by_cell = cells.verts.reshape(-1, cells.sides)
    near = np.zeros(cells.cell_count, bool)
    near[chosen] = True
    for _ in range(reach):
        touched = np.zeros(cells.vertex_count, bool)
        touched[by_cell[near]] = True
        near = touched[by_cell].any(axis=1)
    near[chosen] = False
    kept = np.concatenate([chosen, np.flatnonzero(near)])
    halves = (kept[:, None] * cells.sides + np.arange(cells.sides)).ravel()
    new_half = np.full(len(cells.verts) + 1, -1, np.int32)
    new_half[halves] = np.arange(len(halves))
    old_verts, verts = np.unique(cells.verts[halves], return_inverse=True)
    old_edges, corner_edges = np.unique(cells.corner_edges[halves], return_inverse=True)
    part = make_cells(
        cells.sides,
        verts.astype(np.int32),
        corner_edges.astype(np.int32),
        new_half[cells.twin[halves]],
        np.searchsorted(old_verts, cells.edges[old_edges]).astype(np.int32),
        cells.kind[old_verts] == PINNED,
    )
    if not dual:
        return part, points[old_verts]
    first_vertex = cells.cell_count + cells.cage_edges
    sources = np.concatenate([kept, cells.cell_count + old_edges, first_vertex + old_verts])
    return part, points.take(sources, axis=0, mode="clip")
