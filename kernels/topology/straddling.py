"""The faces of a Doo-Sabin result that lie across the input's edges or vertices, or end on them.

Such a face takes after one *owner* among the input faces that it touches: the one with the lowest
material, then the lowest index.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..geometry import Array
from .dual_faces import INNER, DualFaces, behind
from .polygons import Faces, Polygons, offsets_of, spans

# Work on this many faces at a time stays in the processor's cache, and takes little memory.
BATCH = 2**13


class Batch(NamedTuple):
    # The indices of these faces and of their corners in the result.
    faces: Array
    corners: Array
    # They alone. Its corners, and the rest here, are in the order of `corners`.
    mesh: Faces
    halves: Array
    roles: Array
    input_faces: Array
    # Per face, a corner that lies over its owner.
    owners: Array


class Straddling:
    def __init__(self, cage: Polygons, level: int, faces: DualFaces) -> None:
        """`faces` lie round the vertices of the quadrants `level` splits below the quadrants."""
        self._cage, self._level, self._faces = cage, level, faces

    def batches(self, materials: Array | None) -> Iterator[Batch]:
        count, whole = self._cage.count, self._faces.mesh
        order = np.arange(count) if materials is None else np.argsort(materials, kind="stable")
        ranks = np.argsort(order)
        for start in range(0, len(self._chosen), BATCH):
            faces = self._chosen[start : start + BATCH]
            starts = whole.offsets.take(faces)
            sizes = whole.offsets.take(faces + 1) - starts
            corners = spans(starts, sizes)
            mesh = Faces(whole.vertex_count, offsets_of(sizes), whole.verts.take(corners))
            halves, roles = self._faces.halves.take(corners), self._faces.roles.take(corners)
            input_faces = self.input_faces(halves)
            rank = ranks.take(input_faces) + count * (roles != INNER)
            lowest = np.minimum.reduceat(rank << 32 | np.arange(len(rank)), mesh.offsets[:-1])
            yield Batch(faces, corners, mesh, halves, roles, input_faces, lowest & 0xFFFFFFFF)

    def input_faces(self, halves: Array) -> Array:
        """The input face that each half-edge of a quadrant lies in."""
        faces: Array = self._cage.oriented.face_of.take(halves >> 2 * (self._level + 1))
        return faces if self._cage.oriented is self._cage else faces % self._cage.count

    def input_edges(self, halves: Array) -> Array:
        """The input edge that each half-edge of a quadrant lies on, or -1."""
        outer = np.ones(len(halves), bool)
        for _ in range(self._level):
            # Sides 0 and 3 of child i lie on its parent's sides i and i - 1.
            side = halves & 3
            outer &= (side == 0) | (side == 3)
            halves = (halves >> 4 << 2) + ((halves >> 2) + side & 3)
        return np.where(outer, self._edge_of_half.take(halves), np.int32(-1))

    @cached_property
    def _edge_of_half(self) -> Array:
        """The same for the half-edges of the quadrants."""
        cage, cover = self._cage, self._cage.oriented
        ahead = cover.corner_edges
        if cover is not cage:
            ahead = np.append(np.arange(len(cage.edges)), np.flatnonzero(~cage.sharp))[ahead]
        sides = np.full((len(ahead), 4), -1, np.int32)
        sides[:, 0], sides[:, 3] = ahead, ahead.take(cover.previous)
        return sides.ravel()

    @cached_property
    def _chosen(self) -> Array:
        """Round a vertex on an input edge, every quadrant has a side on one."""
        firsts, found = self._faces.mesh.offsets[:-1], []
        for start in range(0, len(firsts), 4 * BATCH):
            halves = self._faces.halves.take(firsts[start : start + 4 * BATCH])
            on_edge = np.maximum(self.input_edges(halves), self.input_edges(behind(halves))) >= 0
            found.append(start + np.flatnonzero(on_edge).astype(np.int32))
        return np.concatenate(found)
