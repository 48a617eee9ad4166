"""Carries what was found in the rest shape to another pose."""

import numpy as np

from ..geometry import Array
from ..topology.parents import normalised
from .triangles import Triangles, dots, sums

# How much the faces' normals count beside the edges, which leave a flat's third direction open.
_NORMAL_WEIGHT = 1e-4


class Deformation:
    """Per vertex, the linear map that best takes its edges from the rest shape to the pose."""

    def __init__(self, rest: Triangles, points: Array) -> None:
        posed = rest.moved(points)
        stretched = posed.chords / np.maximum(rest.lengths, 1e-300)[:, None]
        growth = np.sqrt(posed.areas / np.maximum(rest.areas, 1e-300))[:, None]
        normals = [np.repeat(each, 3, axis=0) for each in (rest.normals, growth * posed.normals)]

        def moments(edges: Array, faces: Array) -> Array:
            along = (rest.directions[:, :, None] * edges[:, None]).reshape(-1, 9)
            off = _NORMAL_WEIGHT * (normals[0][:, :, None] * faces[:, None]).reshape(-1, 9)
            total = sums(rest.verts, along + off, len(points)) + sums(rest.ends, along, len(points))
            regular: Array = total.reshape(-1, 3, 3) + 1e-12 * np.eye(3)
            return regular

        # Rows are the images of the three axes.
        self._maps = np.linalg.solve(
            moments(rest.directions, normals[0]), moments(stretched, normals[1])
        )

    def vectors(self, verts: Array, vectors: Array) -> Array:
        moved: Array = np.einsum("ij,ijk->ik", vectors, self._maps[verts])
        return moved

    def normals(self, verts: Array, normals: Array) -> Array:
        cofactors = np.cross(self._maps[:, (1, 2, 0)], self._maps[:, (2, 0, 1)])
        return normalised(np.einsum("ij,ijk->ik", normals, cofactors[verts]))

    def rest_normals(self, verts: Array, normals: Array) -> Array:
        return normalised(np.einsum("ijk,ik->ij", self._maps[verts], normals))


def in_rest_shape(rest: Triangles, points: Array, normals: Array) -> Array:
    """Corner normals that came with a pose. Some kinds have moved with it, and some have not."""
    if np.array_equal(points, rest.points):
        return normals
    faces = np.repeat(rest.normals, 3, axis=0)
    moved_back = Deformation(rest, points).rest_normals(rest.verts, normals)
    return max(normals, moved_back, key=lambda chosen: abs(dots(chosen, faces)).sum())
