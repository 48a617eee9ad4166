"""A safe estimate for cells beside a fan that is too large to have constants of its own."""

import numpy as np

from ..geometry import Array, Carry
from ..meshes.cells import PINNED, Cells, make_cells
from ..meshes.levels import Pose
from ..meshes.spread import to_corners

_LEVELS_AHEAD = {2: 4, 3: 3}
# Covers steps that shrink by as little as 5/6 per level; at a large Doo-Sabin face they do by 3/4.
_TAIL = 5.0


def estimate(pose: Pose, at: int, chosen: Array, level: int) -> Array:
    """(chosen, their descendants at `level`): refine a cut-out, measure, and extrapolate."""
    rule, splitter = pose.rule, pose.levels.splitter
    cells, points, count = pose.levels.cells(at), pose.points(at), len(chosen)
    last = level + _LEVELS_AHEAD[splitter.arity]
    reference = before = points
    for now in range(at, last):
        cells, points = _cut_out(cells, points, chosen, rule.reach, splitter.dual)
        if now == level:
            reference = rule.drawn(cells, points)[: count * splitter.children * cells.sides]
        elif now > level:
            reference = to_corners(reference, Carry.BLEND, splitter, 1)
        before = rule.corners(cells, points)[: count * cells.sides]
        cells, points = splitter.split(cells, True), rule.step(cells, points, now)
        count *= splitter.children
        chosen = np.arange(count)
    faces = count // splitter.children ** (last - level)
    corners = rule.corners(cells, points)[: count * cells.sides]
    gap, steps = (
        np.linalg.norm(corners - earlier, axis=1).reshape(faces, -1).max(axis=1)
        for earlier in (reference, to_corners(before, Carry.BLEND, splitter, 1))
    )
    estimated: Array = 1.25 * gap + _TAIL * steps
    return estimated.reshape(-1, splitter.children ** (level - at))


def _cut_out(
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
