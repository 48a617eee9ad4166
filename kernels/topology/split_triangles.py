"""One triangle becomes four. Twins and edge numbers follow from the parent's, with no search.

Child ``i`` has the parent's corner ``i`` as its corner 0; child 3 is the middle one. So a parent
with corners a, b, c and middles p, q, r becomes (a, p, r), (b, q, p), (c, r, q) and (p, q, r).
"""

import numpy as np

from ..geometry import Array
from ..rules.rule import Splitter
from ..runtime.jit import in_place, inlined
from ..runtime.threads import in_chunks
from ..runtime.vectors import INDEX, Vector, load
from .cells import Cells, cell_of, empty_child, following


def _split(cells: Cells, linked: bool) -> Cells:
    child = empty_child(cells, 2, 3, 0, linked)
    count, edge_count = cells.cell_count, len(cells.owner)
    verts, corner_edges = cells.verts.reshape(-1, 3), cells.corner_edges.reshape(-1, 3)
    inner_edges = child.edges[2 * edge_count :].ravel()
    arrays = (child.verts, child.corner_edges, inner_edges)

    def work(start: int, stop: int) -> None:
        _split_triangles(start, stop, verts, corner_edges, cells.vertex_count, edge_count, *arrays)
        edges = (edge_count * start // count, edge_count * stop // count)
        _halve_edges(*edges, cells.edges.ravel(), cells.vertex_count, child.edges.ravel())
        if linked:
            links = (cells.twin, cells.corner_edges, cells.owner)
            _link_children(start, stop, *links, child.corner_edges, child.twin, child.owner)

    in_chunks(count, 4096, work)
    return child


@in_place
def _split_triangles(
    start: int,
    stop: int,
    verts: Array,
    corner_edges: Array,
    vertex_count: int,
    edge_count: int,
    new_verts: Array,
    new_corner_edges: Array,
    inner_edges: Array,
) -> None:
    for cell in range(start & INDEX, stop & INDEX):
        a, b, c = verts[cell, 0], verts[cell, 1], verts[cell, 2]
        ab, bc, ca = corner_edges[cell, 0], corner_edges[cell, 1], corner_edges[cell, 2]
        p, q, r = vertex_count + ab, vertex_count + bc, vertex_count + ca
        _put(new_verts, 12 * cell, a, p, r, b, q, p)
        _put(new_verts, 12 * cell + 6, c, r, q, p, q, r)
        _put(inner_edges, 6 * cell, p, r, q, p, r, q)
        ap, bq, cr = 2 * ab + (a > b), 2 * bc + (b > c), 2 * ca + (c > a)
        pr = 2 * edge_count + 3 * cell
        _put(new_corner_edges, 12 * cell, ap, pr, cr ^ 1, bq, pr + 1, ap ^ 1)
        _put(new_corner_edges, 12 * cell + 6, cr, pr + 2, bq ^ 1, pr + 1, pr + 2, pr)


@inlined
def _put(array: Array, at: int, a: int, b: int, c: int, d: int, e: int, f: int) -> None:
    array[at], array[at + 1], array[at + 2] = a, b, c
    array[at + 3], array[at + 4], array[at + 5] = d, e, f


@in_place
def _halve_edges(start: int, stop: int, ends: Array, vertex_count: int, halves: Array) -> None:
    for edge in range(start & INDEX, stop & INDEX):
        a, b = ends[2 * edge], ends[2 * edge + 1]
        halves[4 * edge], halves[4 * edge + 3] = min(a, b), max(a, b)
        halves[4 * edge + 1] = halves[4 * edge + 2] = vertex_count + edge


@inlined
def _first_half(h: int) -> int:
    return 3 * ((h & INDEX) + cell_of(h, 3))


@inlined
def _second_half(h: int) -> int:
    return _first_half(following(h, 3)) + 2


@in_place
def _link_children(
    start: int,
    stop: int,
    twin: Array,
    corner_edges: Array,
    owner: Array,
    new_corner_edges: Array,
    new_twin: Array,
    new_owner: Array,
) -> None:
    for cell in range(start & INDEX, stop & INDEX):
        for i in range(3):
            h, first = 3 * cell + i, 12 * cell + 3 * i
            second, inner = 12 * cell + 3 * ((i + 1) % 3) + 2, 12 * cell + 9 + (i + 2) % 3
            across = twin[h]
            new_twin[first] = -1 if across < 0 else _second_half(across)
            new_twin[second] = -1 if across < 0 else _first_half(across)
            new_twin[first + 1], new_twin[inner] = inner, first + 1
            new_owner[2 * len(owner) + h] = first + 1
            if owner[corner_edges[h] & INDEX] == h:
                half = new_corner_edges[first] & INDEX
                new_owner[half], new_owner[half ^ 1] = first, second


def parent_vertex_count(cells: Cells) -> int:
    parent_edges = (len(cells.edges) - 3 * cells.cell_count // 4) // 2
    return cells.vertex_count - parent_edges


@inlined
def three_points(
    verts: Array, points: Array, first: int, step: int
) -> tuple[Vector, Vector, Vector]:
    """Of every `step`-th corner: 1 for those of a cell, 3 for those of four siblings' parent."""
    h, step = first & INDEX, step & INDEX
    a, b = load(points, verts[h]), load(points, verts[h + step])
    return a, b, load(points, verts[h + 2 * step])


@inlined
def beyond_first_half(verts: Array, twin: Array, points: Array, h: int) -> Vector:
    """The apex across `h`, which runs from a parent's corner to the middle of its side."""
    return load(points, verts[(twin[h & INDEX] - 1) & INDEX])


@inlined
def beyond_second_half(verts: Array, twin: Array, points: Array, h: int) -> Vector:
    """The apex across `h`, which runs from the middle of a parent's side to its corner."""
    return load(points, verts[(twin[h & INDEX] + 2) & INDEX])


def _blend() -> Array:
    corner = np.eye(3)
    middle = (corner + np.roll(corner, -1, axis=0)) / 2
    return np.array([*([corner[i], middle[i], middle[i - 1]] for i in range(3)), middle])


TRIANGLES = Splitter(3, 2, _split, _blend())
