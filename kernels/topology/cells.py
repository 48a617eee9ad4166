"""One level of a surface: triangles only or quads only, linked by half-edges.

Half-edge ``h`` leaves corner ``h % sides`` of cell ``h // sides``, and stands for that corner too.
Rims, creases and non-manifold edges are all *chain* edges, which have no twin. They divide the
cells around a vertex into *fans*; a fan is closed, or open between two chain edges.
"""

from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..runtime.jit import inlined
from ..runtime.vectors import INDEX
from .polygons import fans

# Kinds of vertices. A regular one has a closed fan of 6 triangles or 4 quads. A pinned one
# is a corner of the surface: it stays in place, and chains end there.
REGULAR, IRREGULAR, PINNED = 0, 1, 2


class Cells(NamedTuple):
    sides: int
    # Per half-edge: the vertex that it leaves, its edge, and its twin or -1.
    verts: Array
    corner_edges: Array
    twin: Array
    # Per edge: its two vertices, and the one half-edge that computes for it.
    edges: Array
    owner: Array
    # Per vertex.
    kind: Array
    # The first edges lie on those of the cage, and have every chain edge among them.
    # Per such edge: whether it is one.
    on_chain: Array
    # The first so many vertices are those of the cage.
    cage_vertices: int
    # Whether these are the children of other cells, sibling after sibling.
    is_split: bool = False

    @property
    def cage_edges(self) -> int:
        return len(self.on_chain)

    @property
    def cell_count(self) -> int:
        return len(self.verts) // self.sides

    @property
    def vertex_count(self) -> int:
        return len(self.kind)


def left_turns(twin: Array, sides: int) -> Array:
    """`turn_left` for every corner."""
    left = np.empty_like(twin)
    left[1:] = twin[:-1]
    left[::sides] = twin[sides - 1 :: sides]
    return left


def make_cells(
    sides: int,
    verts: Array,
    corner_edges: Array,
    twin: Array,
    edges: Array,
    pinned: Array,
    known_fans: tuple[Array, Array] | None = None,
) -> Cells:
    """Level 0, from consistently wound faces."""
    owner = np.empty(len(edges), np.int32)
    owner[corner_edges.astype(np.intp)] = np.arange(len(verts), dtype=np.int32)
    regular_valence = 6 if sides == 3 else 4
    # Fan by fan: on both sides of a mesh with mixed winding, a vertex has two.
    corners, offsets = known_fans or fans(twin, left_turns(twin, sides))
    kind = np.full(len(pinned), REGULAR, np.uint8)
    kind[verts[corners[offsets[:-1]][np.diff(offsets) != regular_valence]]] = IRREGULAR
    kind[verts[twin < 0]] = IRREGULAR
    kind[pinned] = PINNED
    on_chain = twin.take(owner) < 0
    return Cells(sides, verts, corner_edges, twin, edges, owner, kind, on_chain, len(pinned))


def empty_child(
    cells: Cells, arity: int, inner_edges: int, inner_vertices: int, linked: bool
) -> Cells:
    """Room for the next level, with so many new edges and vertices inside each cell.

    Old vertices keep their indices, then come those on edges, then those in cells. Edge ``e``
    becomes the edges from ``arity * e``, starting at its lower vertex. The last level needs no
    links.
    """
    corners = len(cells.verts) * arity**2
    edges = len(cells.edges) * arity + cells.cell_count * inner_edges
    on_edges = len(cells.edges) * (arity - 1)
    kind = np.zeros(cells.vertex_count + on_edges + cells.cell_count * inner_vertices, np.uint8)
    if linked:
        kind[: cells.vertex_count] = cells.kind
        on_chain = np.repeat(cells.on_chain, arity - 1)
        kind[cells.vertex_count :][: len(on_chain)] = on_chain
    sizes = corners, corners, corners * linked, (edges, 2), edges * linked
    verts, corner_edges, twin, pairs, owner = (np.empty(size, np.int32) for size in sizes)
    on_cage = np.repeat(cells.on_chain, arity), cells.cage_vertices
    return Cells(cells.sides, verts, corner_edges, twin, pairs, owner, kind, *on_cage, True)


@inlined
def cell_of(h: int, sides: int) -> int:
    return (h & INDEX) >> 2 if sides == 4 else int(h & INDEX) * 0xAAAAAAAB >> 33  # h // 3


@inlined
def following(h: int, sides: int) -> int:
    return (h + 1 - sides * (h + 1 == sides * (cell_of(h, sides) + 1))) & INDEX


@inlined
def preceding(h: int, sides: int) -> int:
    return (h - 1 + sides * (h == sides * cell_of(h, sides))) & INDEX


@inlined
def turn_left(twin: Array, h: int, sides: int) -> int:
    """The next corner of the same fan, or -1 at its end."""
    turned: int = twin[preceding(h, sides)]
    return turned


@inlined
def turn_right(twin: Array, h: int, sides: int) -> int:
    return -1 if twin[h] < 0 else following(twin[h], sides)


@inlined
def fan_of(twin: Array, h: int, sides: int) -> tuple[int, int, int]:
    """The size of the fan of `h`, its first corner and its last; `h` and -1 if it is closed."""
    size, last = 1, h
    turned = turn_left(twin, h, sides)
    while turned >= 0 and turned != h:
        size, last = size + 1, turned
        turned = turn_left(twin, turned, sides)
    if turned == h:
        return size, h, -1
    first = h
    while twin[first] >= 0:
        size, first = size + 1, turn_right(twin, first, sides)
    return size, first, last


@inlined
def fan_at(verts: Array, twin: Array, kind: Array, h: int, sides: int) -> tuple[int, int, int]:
    """`fan_of`, with no walk round a regular vertex."""
    if kind[verts[h & INDEX] & INDEX] == REGULAR:
        return 6 if sides == 3 else 4, h, -1
    return fan_of(twin, h, sides)
