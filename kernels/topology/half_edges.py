"""One level of a surface: triangles only or quads only, linked by half-edges.

Half-edge ``h`` leaves corner ``h % sides`` of face ``h // sides``. Boundaries, creases and
non-manifold edges are all *sharp* edges. They divide the faces around a vertex into *sectors*; a
sector is closed, or open between two sharp edges.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..runtime.jit import in_place, inlined
from ..runtime.vectors import INDEX
from .polygons import sectors

# Kinds of vertices. A regular one has a closed sector of 6 triangles or 4 quads. A corner stays in
# place, and sharp edges end there. At a dart one sharp edge fades into a smooth surface.
REGULAR, EXTRAORDINARY, CORNER, DART = range(4)


class Tables(NamedTuple):
    """HalfEdges for the kernels that make them. `ends` is `edges`, flat."""

    verts: Array
    corner_edges: Array
    opposite: Array
    ends: Array
    owner: Array
    kind: Array


class Links(NamedTuple):
    """HalfEdges for the kernels of a rule."""

    verts: Array
    corner_edges: Array
    twin: Array
    owner: Array
    kind: Array
    # The half-edges that leave vertices which are not regular: sector after sector, turning left.
    ring: Array
    offsets: Array
    # Per item of `ring` its sector, and per such half-edge its place in `ring`.
    sector: Array
    place: Array


class Fades(NamedTuple):
    """How crease weights change the first vertices, with a column for each level to come."""

    # CORNER, DART or 0, after that level's step.
    marks: Array
    # The share of the sharper rule in that step, where a crease at the vertex runs out; else 0.
    weights: Array


NO_FADES = Fades(np.zeros((0, 0), np.uint8), np.zeros((0, 0)))


@dataclass(frozen=True, eq=False)
class HalfEdges:
    sides: int
    # Per half-edge: the vertex that it leaves, its edge, and the half-edge across that or -1.
    verts: Array
    corner_edges: Array
    opposite: Array
    # Per edge: its two vertices, and the one half-edge that computes for it.
    edges: Array
    owner: Array
    # Per vertex.
    kind: Array
    # Of the first edges, which lie on the cage's and have every sharp edge among them. In levels.
    sharpness: Array
    # The first so many vertices are those of the cage.
    cage_vertices: int
    fades: Fades = NO_FADES
    # Whether these are the children of other faces, sibling after sibling.
    is_split: bool = False
    # The first half-edge of each sector in `links`, where the parent level has told them.
    sector_starts: Array | None = field(default=None, repr=False)

    @property
    def cage_edges(self) -> int:
        return len(self.sharpness)

    @property
    def face_count(self) -> int:
        return len(self.verts) // self.sides

    @property
    def vertex_count(self) -> int:
        return len(self.kind)

    @property
    def tables(self) -> Tables:
        ends = self.edges.ravel()
        return Tables(self.verts, self.corner_edges, self.opposite, ends, self.owner, self.kind)

    @cached_property
    def twin(self) -> Array:
        """`opposite`, but -1 across sharp edges: what a rule may look at."""
        one = self.owner[: self.cage_edges][self.sharpness > 0]
        other = self.opposite[one]
        if (other < 0).all():
            return self.opposite
        twin = self.opposite.copy()
        twin[one] = twin[other[other >= 0]] = -1
        return twin

    @cached_property
    def links(self) -> Links:
        count, starts = len(self.verts), self.sector_starts
        if starts is None:
            starts, seen = np.empty(count, np.int32), np.zeros(count, bool)
            starts = starts[
                : _find_starts(self.verts, self.twin, self.kind, self.sides, seen, starts)
            ]
        ring, sector, place = (np.empty(count, np.int32) for _ in range(3))
        offsets = np.zeros(len(starts) + 1, np.int32)
        own = self.verts, self.corner_edges, self.twin, self.owner, self.kind
        _list_sectors(Links(*own, ring, offsets, sector, place), starts, self.sides)
        return Links(*own, ring[: offsets[-1]].copy(), offsets, sector[: offsets[-1]].copy(), place)

    @cached_property
    def outgoing(self) -> Array:
        """Per vertex, one half-edge that leaves it, or -1."""
        found = np.full(self.vertex_count, -1, np.int32)
        pick_halves(self.verts, found)
        return found

    @cached_property
    def semi_sharp(self) -> Array:
        """The vertices whose rule, or that of one of their edges, is still going to change."""
        if not self.fades.weights.size:
            return self.verts[:0]
        edges = self.edges[: self.cage_edges][(self.sharpness > 0) & np.isfinite(self.sharpness)]
        return np.union1d(edges, np.flatnonzero(self.fades.weights.any(axis=1)))

    @property
    def is_fading(self) -> bool:
        """Whether a crease runs out in this level's step."""
        runs_out = (self.sharpness > 0) & (self.sharpness <= 1)
        return bool(self.fades.weights.size and (runs_out.any() or self.fades.weights[:, 0].any()))

    @property
    def relaxed(self) -> "HalfEdges":
        """The same faces with the sharpness that their children will have."""
        return self._relaxed if self.fades.weights.size else self

    @cached_property
    def _relaxed(self) -> "HalfEdges":
        marks, weights = self.fades
        sharpness = np.maximum(self.sharpness - 1, 0)
        mesh = replace(self, sharpness=sharpness, fades=Fades(marks[:, 1:], weights[:, 1:]))
        if not self.is_fading:
            return mesh
        kept = np.where(self.kind >= CORNER, self.kind, np.uint8(0))
        kept[: len(marks)] = marks[:, 0]
        return classified(mesh, kept)


def left_turns(twin: Array, sides: int) -> Array:
    """`turn_left` for every half-edge."""
    left = np.empty_like(twin)
    left[1:] = twin[:-1]
    left[::sides] = twin[sides - 1 :: sides]
    return left


def owners(corner_edges: Array, edge_count: int) -> Array:
    owner = np.empty(edge_count, np.int32)
    pick_halves(corner_edges, owner)
    return owner


def classified(
    mesh: HalfEdges, marks: Array, known: tuple[Array, Array] | None = None
) -> HalfEdges:
    """With the kinds that its sectors give its vertices, but for those marked CORNER or DART."""
    # Sector by sector: on both sides of a mesh with mixed winding, a vertex has two.
    halves, offsets = known or sectors(mesh.twin, left_turns(mesh.twin, mesh.sides))
    starts = halves.take(offsets[:-1])
    centres = mesh.verts.take(starts)
    odd = (np.diff(offsets) != (6 if mesh.sides == 3 else 4)) | (mesh.twin.take(starts) < 0)
    kind = np.zeros(len(marks), np.uint8)
    kind[centres[odd]] = EXTRAORDINARY
    np.maximum(kind, marks, out=kind)
    return replace(mesh, kind=kind, sector_starts=starts[kind.take(centres) != REGULAR])


@inlined
def face_of_half(h: int, sides: int) -> int:
    return (h & INDEX) >> 2 if sides == 4 else int(h & INDEX) * 0xAAAAAAAB >> 33  # h // 3


@inlined
def next_half(h: int, sides: int) -> int:
    if sides == 4:
        return h & (INDEX - 3) | (h + 1) & 3
    return (h + 1 - sides * (h + 1 == sides * (face_of_half(h, sides) + 1))) & INDEX


@inlined
def previous_half(h: int, sides: int) -> int:
    if sides == 4:
        return h & (INDEX - 3) | (h + 3) & 3
    return (h - 1 + sides * (h == sides * face_of_half(h, sides))) & INDEX


@inlined
def turn_left(twin: Array, h: int, sides: int) -> int:
    """The next half-edge of the same sector, or -1 at its end."""
    turned: int = twin[previous_half(h, sides)]
    return turned


@inlined
def sector_ends(mesh: Links, sector: int) -> tuple[int, int, int]:
    """Its size, its first half-edge and its last; -1 for that if it is closed."""
    start, stop = mesh.offsets[sector], mesh.offsets[sector + 1]
    first = mesh.ring[start]
    return stop - start, first, mesh.ring[stop - 1] if mesh.twin[first] < 0 else -1


@inlined
def sector_at(mesh: Links, h: int, sides: int) -> tuple[int, int, int]:
    """The same for the sector that `h` is in."""
    if mesh.kind[mesh.verts[h & INDEX] & INDEX] == REGULAR:
        return 6 if sides == 3 else 4, h, -1
    return sector_ends(mesh, mesh.sector[mesh.place[h]])


@in_place
def pick_halves(elements: Array, picked: Array) -> None:
    """For each vertex or edge, the last half-edge that names it."""
    for h in range(len(elements)):
        picked[elements[h] & INDEX] = h


@in_place
def _find_starts(
    verts: Array, twin: Array, kind: Array, sides: int, seen: Array, starts: Array
) -> int:
    count = 0
    for start in range(len(verts)):
        if kind[verts[start] & INDEX] == REGULAR or (seen[start] and twin[start] >= 0):
            continue
        h = start
        while h >= 0 and not seen[h]:
            seen[h], h = True, turn_left(twin, h, sides)
        if twin[start] < 0 or h == start:
            starts[count], count = start, count + 1
    return count


@in_place
def _list_sectors(mesh: Links, starts: Array, sides: int) -> None:
    listed = 0
    for sector in range(len(starts)):
        h = starts[sector]
        while h >= 0 and (h != starts[sector] or listed == mesh.offsets[sector]):
            mesh.ring[listed], mesh.sector[listed], mesh.place[h] = h, sector, listed
            listed, h = listed + 1, turn_left(mesh.twin, h, sides)
        mesh.offsets[sector + 1] = listed
