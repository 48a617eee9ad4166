"""How faces are split, and the levels that this makes."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..geometry import Array
from .half_edges import HalfEdges, Tables


@dataclass(frozen=True, eq=False)
class Splitter:
    """One way to split faces. Child ``i`` has its parent's corner ``i`` as its corner 0."""

    sides: int
    # Each edge becomes this many.
    arity: int
    # Takes the number of faces and their tables, and fills in those of their children.
    fill: Callable[[int, Tables, Tables], None]
    # (children, sides, sides): the children's corners as blends of their parent's.
    blend: Array
    # Points sit on the faces, not on their vertices.
    dual: bool = False

    @property
    def children(self) -> int:
        return self.arity**2

    @property
    def pieces(self) -> int:
        """The number of returned faces that a face lies in. Each piece gets a bound of its own."""
        return self.children if self.dual else 1

    @property
    def inner_vertices(self) -> int:
        return (self.arity - 1) ** 2 if self.sides == 4 else 0

    @cached_property
    def segments(self) -> Array:
        """(sides, arity): the children's half-edges along each side, in order."""
        starts = self.blend.reshape(-1, self.sides)
        ends = np.roll(self.blend, -1, axis=1).reshape(-1, self.sides)
        found = []
        for side in range(self.sides):
            pair = [side, (side + 1) % self.sides]
            along = np.flatnonzero((starts + ends)[:, pair].sum(axis=1) > 2 - 1e-9)
            found.append(along[np.argsort(starts[along, pair[1]])])
        return np.array(found, np.int32)

    def split(self, mesh: HalfEdges, linked: bool = True) -> HalfEdges:
        """The next level. The last one needs no links.

        Old vertices keep their indices, then come those on edges, then those in faces. Edge ``e``
        becomes the edges from ``arity * e``, starting at its lower vertex.
        """
        mesh, arity, sides = mesh.relaxed, self.arity, self.sides
        halves = len(mesh.verts) * self.children
        edges = len(mesh.edges) * arity + mesh.face_count * sides * (self.children - arity) // 2
        new = len(mesh.edges) * (arity - 1) + mesh.face_count * self.inner_vertices
        kind, starts = np.zeros(mesh.vertex_count + new, np.uint8), None
        if linked:
            kind[: mesh.vertex_count] = mesh.kind
            on_sharp = np.repeat(mesh.sharpness > 0, arity - 1)
            kind[mesh.vertex_count :][: len(on_sharp)] = on_sharp
            starts = self._sector_starts(mesh)
        sizes = halves, halves, halves * linked, (edges, 2), edges * linked
        verts, corner_edges, opposite, pairs, owner = (np.empty(size, np.int32) for size in sizes)
        features = kind, np.repeat(mesh.sharpness, arity), mesh.cage_vertices, mesh.fades
        child = HalfEdges(
            sides, verts, corner_edges, opposite, pairs, owner, *features, True, starts
        )
        self.fill(mesh.face_count, mesh.tables, child.tables)
        return child

    def _sector_starts(self, mesh: HalfEdges) -> Array:
        """Each sector lives on, and each new vertex on a sharp edge starts one."""
        starts = mesh.links.ring.take(mesh.links.offsets[:-1])
        faces, side = np.divmod(starts, np.int32(self.sides))
        along = (faces * np.int32(self.sides * self.children))[:, None] + self.segments[side]
        return np.concatenate([along[:, 0], along[mesh.twin.take(starts) < 0, 1:].ravel()])


class Levels:
    """A mesh, split as far as anyone has asked."""

    def __init__(self, base: HalfEdges, splitter: Splitter) -> None:
        self.splitter = splitter
        self._levels = [base]

    def mesh(self, level: int, linked: bool = True) -> HalfEdges:
        if linked and not self.is_linked(level):
            del self._levels[level:]
        while level >= len(self._levels):
            parent = self.mesh(len(self._levels) - 1)
            self._levels.append(self.splitter.split(parent, linked or len(self._levels) < level))
        return self._levels[level]

    def is_linked(self, level: int) -> bool:
        return level < len(self._levels) and len(self._levels[level].opposite) > 0

    def forget_beyond(self, level: int) -> None:
        del self._levels[level + 1 :]
