"""A half's surface and its mirror image. What lies in the centre plane is there once."""

from functools import cached_property

import numpy as np

from ...checks.coordinates import rounding_error
from ...geometry import Array, MeshData
from ...runtime.memo import Memo
from ..vectors import reflected
from .protocols import Surface, Topology

# The resolution at which the share of the faces that have an image is estimated.
_PROBE = 4


class MirroredMesh:
    """The half's vertices, edges and faces come first, then the images of those off the plane."""

    def __init__(self, half: Topology, off_plane: Array) -> None:
        self._half, mesh = half, half.mesh
        # Of the half: what has an image.
        self.vertices = np.flatnonzero(off_plane)
        edges = np.flatnonzero(off_plane[mesh.edges].any(axis=1))
        self.faces = np.flatnonzero(
            np.logical_or.reduceat(off_plane[mesh.corner_verts], mesh.face_offsets[:-1])
        )
        self.vertex_count = half.vertex_count + len(self.vertices)
        vertex_images = _images(half.vertex_count, self.vertices)

        # An image's corners run backwards, so each leaves along the edge before its original.
        sizes = np.diff(mesh.face_offsets)[self.faces]
        ends = np.cumsum(sizes)
        back = ends.repeat(sizes) - 1 - np.arange(sizes.sum())
        firsts = mesh.face_offsets[self.faces].repeat(sizes)
        self._corners, before = firsts + back, firsts + (back - 1) % sizes.repeat(sizes)
        edge_images = _images(len(mesh.edges), edges)
        self.mesh = MeshData(
            mesh.positions,
            np.append(mesh.face_offsets, mesh.face_offsets[-1] + ends).astype(np.int32),
            np.append(mesh.corner_verts, vertex_images[mesh.corner_verts[self._corners]]),
            np.vstack([mesh.edges, vertex_images[mesh.edges[edges]]]),
            np.append(mesh.corner_edges, edge_images[mesh.corner_edges[before]]),
        )
        self.cell_of = np.append(half.cell_of, half.cell_of.max() + 1 + half.cell_of[self.faces])
        # An image is not measured, so only the half's patches are listed.
        self.patch_vertices, self.patch_faces = half.patch_vertices, half.patch_faces

    @cached_property
    def uvs(self) -> Array:
        """The two sides lie side by side."""
        own = self._half.uvs * np.array([0.5, 1], np.float32)
        images = own[self._corners]
        images[:, 0] = 1 - images[:, 0]
        return np.vstack([own, images])

    @cached_property
    def parameters(self) -> Array:
        return np.vstack([self._half.parameters, self._half.parameters[self.vertices]])


def _images(count: int, doubled: Array) -> Array:
    """Per item: the number of its image, or its own."""
    images = np.arange(count, dtype=np.int32)
    images[doubled] = count + np.arange(len(doubled))
    return images


class Mirrored:
    def __init__(self, half: Surface, plane: Array, flatness: float, memo: Memo) -> None:
        self._half, self._plane, self._flatness, self._memo = half, plane, flatness, memo
        self.mu, self.doubt, self.is_patches = half.mu, half.doubt, half.is_patches
        self._meshes: dict[int, MirroredMesh] = {}
        self.cells = self.topology(_PROBE).mesh.face_count / _PROBE**2

    @property
    def mixed_difference(self) -> float:
        return self._half.mixed_difference

    def apriori_bound(self, level: int) -> float | None:
        return self._half.apriori_bound(level)

    def possible_resolution(self, resolution: int) -> int:
        return self._half.possible_resolution(resolution)

    def reference_level(self, resolution: int) -> int:
        return self._half.reference_level(resolution)

    def topology(self, resolution: int) -> MirroredMesh:
        if resolution not in self._meshes:
            half = self._half.topology(resolution)
            limit = self._half.points(self.reference_level(resolution), resolution, np.float64)
            self._meshes[resolution] = self._memo(
                ("mirrored", resolution),
                lambda _, off_plane: MirroredMesh(half, off_plane),
                half.mesh.corner_verts,
                self._heights(limit) > self._flatness,
            )
        return self._meshes[resolution]

    def points(self, level: int, resolution: int, dtype: type) -> Array:
        own, doubled = (
            self._half.points(level, resolution, np.float64),
            self.topology(resolution).vertices,
        )
        beyond = self._heights(own)
        beyond[doubled] = np.minimum(beyond[doubled], 0)
        own -= np.outer(beyond, self._plane[:3])
        points: Array = np.vstack([own, reflected(own[doubled], self._plane)]).astype(dtype)
        return points

    def face_bounds(self, points: Array, resolution: int) -> Array:
        own = self._half.face_bounds(self._own(points, resolution), resolution)
        # An image was rounded by itself.
        return np.append(own, own[self.topology(resolution).faces] + 2 * rounding_error(points))

    def curve_distance(self, points: Array, resolution: int) -> float:
        return self._half.curve_distance(self._own(points, resolution), resolution)

    def refined_curves(self, level: int, resolution: int, dtype: type) -> list[tuple[Array, bool]]:
        return [
            (np.vstack([curves, reflected(curves, self._plane).astype(dtype)]), closed)
            for curves, closed in self._half.refined_curves(level, resolution, dtype)
        ]

    def _own(self, points: Array, resolution: int) -> Array:
        return points[: self._half.topology(resolution).vertex_count]

    def _heights(self, points: Array) -> Array:
        heights: Array = points @ self._plane[:3] - self._plane[3]
        return heights
