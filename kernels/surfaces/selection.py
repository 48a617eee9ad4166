"""Refines some faces only. The others stay as they are, but for new vertices along their edges."""

import numpy as np

from ..bounds.vertex_bounds import FaceBounds
from ..geometry import Array, Attribute, Carry
from ..rules.pose import Pose
from ..topology.interpolate import at_places, finished
from ..topology.parents import normalised, take
from ..topology.polygons import Faces, offsets_of, spans
from .adaptive import Adaptive
from .goals import Goal
from .surface import Data, Surface


class Selection(Adaptive):
    """The faces that stay come last. They stand for nothing but themselves, so their bound is 0."""

    def __init__(self, surface: Surface, pose: Pose, goal: Goal | int, selected: Array) -> None:
        """`selected` has a flag for each polygon of the whole cage."""
        super().__init__(surface, pose, goal, selected[surface.roots.whole_faces])
        self._whole, self._rest = surface.cage.whole, np.flatnonzero(~selected)
        mesh, own = self._whole.polygons, self._own
        corners = mesh.corners_of(self._rest)
        firsts, vertices, shares = self._along_edges()
        edges = mesh.corner_edges[corners]
        counts = 1 + firsts[edges + 1] - firsts[edges]
        # Per new corner: the old one that it follows, and how far it is on the way to the next.
        self._after, steps = corners.repeat(counts), spans(0 * counts, counts)
        edges = edges.repeat(counts)
        forwards = mesh.edges[edges, 0] == mesh.verts[self._after]
        at = np.where(
            steps > 0, np.where(forwards, firsts[edges] + steps - 1, firsts[edges + 1] - steps), -1
        )
        self._shares = np.where(forwards | (at < 0), take(shares, at), 1 - take(shares, at))
        verts = np.where(at < 0, mesh.verts[self._after], take(vertices, at))
        ends = offsets_of(counts)[offsets_of(mesh.sizes[self._rest])[1:]]
        offsets = np.concatenate([own.offsets, own.offsets[-1] + ends], dtype=np.int32)
        self.faces = Faces(
            own.vertex_count, offsets, np.concatenate([own.verts, verts], dtype=np.int32)
        )
        assert self.face_levels is not None
        self.face_levels = np.append(self.face_levels, np.zeros(len(self._rest), np.int32))

    def _along_edges(self) -> tuple[Array, Array, Array]:
        """The new vertices on the whole cage's edges, in order, and how far along each is."""
        mesh, own, roots = self._whole.polygons, self._own, self._surface.roots
        edges = take(roots.whole_edges + 1, self._root_edges) - 1
        corners = np.flatnonzero((edges >= 0) & (own.verts >= mesh.vertex_count))
        vertices, first = np.unique(own.verts[corners], return_index=True)
        edges, kept = edges[corners[first]], self._whole.parents.points
        # Blending the vertices' own numbers tells where between two of them a new one lies.
        numbers = Attribute("POINT", np.zeros(kept.max() + 1), Carry.BLEND)
        numbers.values[kept] = np.arange(len(kept))
        blended = super().interpolate(Data(numbers, lambda cage: cage.interpolate(numbers)))
        start, end = mesh.edges[edges].T
        shares = (blended[vertices] - start) / (end - start)
        order = np.lexsort((shares, edges))
        return (
            np.searchsorted(edges[order], np.arange(len(mesh.edges) + 1)),
            vertices[order],
            shares[order],
        )

    def bounds(self, pose: Pose, positions: Array, as_sets: bool) -> FaceBounds:
        bound, estimated = super().bounds(pose, positions, as_sets)
        return FaceBounds(np.append(bound, np.zeros(len(self._rest))), estimated)

    def normals(self, pose: Pose) -> Array:
        mesh = self._whole.polygons
        flat = normalised(mesh.normals(pose.input[self._whole.parents.points].astype(np.float64)))
        return np.concatenate([super().normals(pose), flat[mesh.face_of[self._after]]])

    def whole_faces(self, chosen: Array | None) -> Array:
        parents = np.append(super().whole_faces(None), self._rest).astype(np.int32)
        return parents if chosen is None else parents[chosen]

    def interpolate(self, data: Data, materials: Data | None = None) -> Array:
        refined, mesh, carry = super().interpolate(data), self._whole.polygons, data.attribute.carry
        values, domain = data.on(self._whole), data.attribute.domain
        if domain == "FACE":
            return np.concatenate([refined, values[self._rest]])
        if domain == "CORNER":
            ends = values[np.column_stack([self._after, mesh.next[self._after]]).ravel()]
            weights = np.column_stack([1 - self._shares, self._shares])
            rest = at_places(ends, carry, np.arange(len(weights), dtype=np.int32), weights)
            return np.concatenate([refined, finished(rest, carry)])
        if domain == "EDGE":
            edges = self._with_edges.corner_edges[len(self._own.verts) :]
            refined[edges] = values[mesh.corner_edges[self._after]]
        return refined
