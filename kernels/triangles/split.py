"""One triangle becomes four. Twins and edge numbers follow from the parent's, with no search.

Child ``i`` has the parent's corner ``i`` as its corner 0; child 3 is the middle one.
"""

import numpy as np

from ..geometry import Array
from ..jit import inlined, parallel
from ..meshes.cells import Cells, cell_of, empty_child, following
from ..meshes.rule import Splitter


def _split(cells: Cells, linked: bool) -> Cells:
    child = empty_child(cells, 2, 3, 0, linked)
    parent = (cells.verts, cells.corner_edges, cells.twin, cells.owner, cells.vertex_count)
    arrays = (child.verts, child.corner_edges, child.twin, child.edges, child.owner)
    _split_triangles(cells.cell_count, *parent, *arrays)
    return child


@inlined
def _first_half(h: int) -> int:
    return 3 * (h + cell_of(h, 3))


@parallel(4096, allocates=False)
def _split_triangles(
    start: int,
    stop: int,
    verts: Array,
    corner_edges: Array,
    twin: Array,
    owner: Array,
    vertex_count: int,
    new_verts: Array,
    new_corner_edges: Array,
    new_twin: Array,
    new_edges: Array,
    new_owner: Array,
) -> None:
    for cell in range(start, stop):
        for i in range(3):
            h, ahead, behind = 3 * cell + i, 3 * cell + (i + 1) % 3, 3 * cell + (i + 2) % 3
            edge, middle = corner_edges[h], vertex_count + corner_edges[h]
            middle_behind = vertex_count + corner_edges[behind]
            half = 2 * edge + (verts[h] > verts[ahead])
            inner = 2 * len(owner) + h
            # The two halves of h, and the middle child's side along child i.
            first, second = 12 * cell + 3 * i, 12 * cell + 3 * ((i + 1) % 3) + 2
            along = 12 * cell + 9 + (i + 2) % 3
            new_verts[first], new_verts[first + 1] = verts[h], middle
            new_verts[first + 2] = new_verts[along] = middle_behind
            new_corner_edges[first], new_corner_edges[second] = half, half ^ 1
            new_corner_edges[first + 1] = new_corner_edges[along] = inner
            new_edges[inner, 0], new_edges[inner, 1] = middle, middle_behind
            owns = owner[edge] == h
            if owns:
                new_edges[half, 0], new_edges[half, 1] = verts[h], middle
                new_edges[half ^ 1, 0], new_edges[half ^ 1, 1] = middle, verts[ahead]
            if len(new_twin):
                across = twin[h]
                new_twin[first] = -1 if across < 0 else _first_half(following(across, 3)) + 2
                new_twin[second] = -1 if across < 0 else _first_half(across)
                new_twin[first + 1], new_twin[along] = along, first + 1
                new_owner[inner] = first + 1
                if owns:
                    new_owner[half], new_owner[half ^ 1] = first, second


def _blend() -> Array:
    corner = np.eye(3)
    middle = (corner + np.roll(corner, -1, axis=0)) / 2
    return np.array([*([corner[i], middle[i], middle[i - 1]] for i in range(3)), middle])


TRIANGLES = Splitter(3, 2, _split, _blend())
