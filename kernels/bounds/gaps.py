"""The exact distance between cells and their descendants, some levels further on."""

import numpy as np

from ..geometry import Array
from ..rules.rule import Splitter
from ..runtime.jit import parallel
from ..runtime.vectors import add_scaled, dot, load
from ..topology.interpolate import blend_table

# Per corner the index of its point, and the points.
Corners = tuple[Array, Array]


def add_gaps(
    splitter: Splitter, levels: int, coarse: Corners, fine: Corners, bounds: Array
) -> None:
    """Add to each fine cell's bound its distance from the coarse one: that of a corner."""
    table = blend_table(splitter, levels)
    _add_gaps(len(bounds) // splitter.children**levels, table, *coarse, *fine, bounds)


@parallel(512, allocates=False)
def _add_gaps(
    start: int,
    stop: int,
    table: Array,
    verts: Array,
    points: Array,
    fine_verts: Array,
    fine_points: Array,
    bounds: Array,
) -> None:
    sides = table.shape[1]
    children = len(table) // sides
    for cell in range(start, stop):
        for child in range(children):
            largest = 0.0
            for row in range(sides * child, sides * (child + 1)):
                gap = load(fine_points, fine_verts[cell * len(table) + row])
                for i in range(sides):
                    gap = add_scaled(gap, -table[row, i], load(points, verts[sides * cell + i]))
                largest = largest if largest > dot(gap, gap) else dot(gap, gap)
            bounds[cell * children + child] += np.sqrt(largest)
