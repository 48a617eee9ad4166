"""A safe estimate for cells beside a fan that is too large to have constants of its own."""

import numpy as np

from ..geometry import Array, Carry
from ..topology.cut_out import cut_out
from ..topology.interpolate import to_corners
from ..topology.levels import Pose

_LEVELS_AHEAD = {2: 3, 3: 2}
# Covers steps that shrink by as little as 3/4 per level, where the rules have 0.6 or less; and 5/6
# for a large Doo-Sabin face, which has 3/4.
_TAIL, _DUAL_TAIL = 3.0, 5.0


def estimate(pose: Pose, at: int, chosen: Array, level: int) -> Array:
    """(chosen, their descendants at `level`): refine a cut-out, measure, and extrapolate."""
    rule, splitter = pose.rule, pose.levels.splitter
    cells, points, count = pose.levels.cells(at), pose.points(at), len(chosen)
    last = level + _LEVELS_AHEAD[splitter.arity] + 2 * splitter.dual
    reference = before = points
    for now in range(at, last):
        cells, points = cut_out(cells, points, chosen, rule.reach, splitter.dual)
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
    estimated = np.repeat(
        1.25 * gap + (_DUAL_TAIL if splitter.dual else _TAIL) * steps, splitter.pieces
    )
    return estimated.reshape(-1, splitter.children ** (level - at) * splitter.pieces)
