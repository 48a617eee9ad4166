"""One triangle becomes four. Twins and edge numbers follow from the parent's, with no search.

Child ``i`` has the parent's corner ``i`` as its corner 0; child 3 is the middle one. So a parent
with corners a, b, c and middles p, q, r becomes (a, p, r), (b, q, p), (c, r, q) and (p, q, r).
"""

import numpy as np

from ..geometry import Array
from ..runtime.jit import inlined, parallel
from ..runtime.vectors import INDEX
from .half_edges import Tables, face_of_half, next_half
from .levels import Splitter


@parallel(4096, allocates=False)
def _fill(start: int, stop: int, old: Tables, new: Tables) -> None:
    faces, edges = len(old.verts) // 3, len(old.owner)
    _split_triangles(start, stop, old, new)
    _halve_edges(edges * start // faces, edges * stop // faces, old, new)
    if len(new.opposite):
        _link_children(start, stop, old, new)


@inlined
def _split_triangles(start: int, stop: int, old: Tables, new: Tables) -> None:
    vertex_count, edge_count = len(old.kind), len(old.owner)
    for face in range(start & INDEX, stop & INDEX):
        h = 3 * face
        a, b, c = old.verts[h], old.verts[h + 1], old.verts[h + 2]
        ab, bc, ca = old.corner_edges[h], old.corner_edges[h + 1], old.corner_edges[h + 2]
        p, q, r = vertex_count + ab, vertex_count + bc, vertex_count + ca
        _put(new.verts, 12 * face, a, p, r, b, q, p)
        _put(new.verts, 12 * face + 6, c, r, q, p, q, r)
        ap, bq, cr = 2 * ab + (a > b), 2 * bc + (b > c), 2 * ca + (c > a)
        pr = (2 * edge_count + h) & INDEX
        _put(new.ends, 2 * pr, p, r, q, p, r, q)
        _put(new.corner_edges, 12 * face, ap, pr, cr ^ 1, bq, pr + 1, ap ^ 1)
        _put(new.corner_edges, 12 * face + 6, cr, pr + 2, bq ^ 1, pr + 1, pr + 2, pr)


@inlined
def _put(array: Array, at: int, a: int, b: int, c: int, d: int, e: int, f: int) -> None:
    array[at], array[at + 1], array[at + 2] = a, b, c
    array[at + 3], array[at + 4], array[at + 5] = d, e, f


@inlined
def _halve_edges(start: int, stop: int, old: Tables, new: Tables) -> None:
    for edge in range(start & INDEX, stop & INDEX):
        a, b = old.ends[2 * edge], old.ends[2 * edge + 1]
        new.ends[4 * edge], new.ends[4 * edge + 3] = min(a, b), max(a, b)
        new.ends[4 * edge + 1] = new.ends[4 * edge + 2] = len(old.kind) + edge


@inlined
def _first_half(h: int) -> int:
    return 3 * ((h & INDEX) + face_of_half(h, 3))


@inlined
def _second_half(h: int) -> int:
    return _first_half(next_half(h, 3)) + 2


@inlined
def _link_children(start: int, stop: int, old: Tables, new: Tables) -> None:
    for face in range(start & INDEX, stop & INDEX):
        for i in range(3):
            h, first = 3 * face + i, 12 * face + 3 * i
            second, inner = 12 * face + 3 * ((i + 1) % 3) + 2, 12 * face + 9 + (i + 2) % 3
            across = old.opposite[h]
            new.opposite[first] = -1 if across < 0 else _second_half(across)
            new.opposite[second] = -1 if across < 0 else _first_half(across)
            new.opposite[first + 1], new.opposite[inner] = inner, first + 1
            new.owner[2 * len(old.owner) + h] = first + 1
            if old.owner[old.corner_edges[h] & INDEX] == h:
                half = new.corner_edges[first] & INDEX
                new.owner[half], new.owner[half ^ 1] = first, second


def _blend() -> Array:
    corner = np.eye(3)
    middle = (corner + np.roll(corner, -1, axis=0)) / 2
    return np.array([*([corner[i], middle[i], middle[i - 1]] for i in range(3)), middle])


TRIANGLES = Splitter(3, 2, _fill, _blend())
