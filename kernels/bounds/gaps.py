"""The exact distance between faces and their descendants, some levels further on."""

import numpy as np

from ..geometry import Array
from ..runtime.jit import parallel
from ..runtime.vectors import add_scaled, dot, load
from ..topology.interpolate import blend_table
from ..topology.levels import Splitter

# Per corner the index of its point, and the points.
Corners = tuple[Array, Array]


def add_gaps(
    splitter: Splitter, levels: int, coarse: Corners, fine: Corners, bounds: Array
) -> Array:
    """The bounds of the coarse faces, from those of the fine ones and their corners' distances."""
    sums = np.empty(len(bounds) // splitter.children**levels)
    _add_gaps(len(sums), blend_table(splitter, levels), coarse, fine, bounds, sums)
    return sums


@parallel(512, allocates=False)
def _add_gaps(
    start: int, stop: int, table: Array, coarse: Corners, fine: Corners, bounds: Array, sums: Array
) -> None:
    (verts, points), (fine_verts, fine_points), sides = coarse, fine, table.shape[1]
    children = len(table) // sides
    for face in range(start, stop):
        sums[face] = 0.0
        for child in range(children):
            largest = 0.0
            for row in range(sides * child, sides * (child + 1)):
                gap = load(fine_points, fine_verts[face * len(table) + row])
                for i in range(sides):
                    gap = add_scaled(gap, -table[row, i], load(points, verts[sides * face + i]))
                largest = largest if largest > dot(gap, gap) else dot(gap, gap)
            sums[face] = max(sums[face], bounds[face * children + child] + np.sqrt(largest))
