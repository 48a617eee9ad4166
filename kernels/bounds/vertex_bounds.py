"""From the bounds of faces to those of vertices, with rounding and growth allowed for."""

from typing import Any

import numpy as np

from ..coordinates import round_up, rounding_error
from ..geometry import Array
from ..jit import lean
from ..meshes.levels import Pose
from ..meshes.surface import Layout, Surface
from ..meshes.vectors import INDEX


def vertex_bounds(
    surface: Surface, pose: Pose, level: int, layout: Layout, dtype: np.dtype[Any]
) -> tuple[Array, Array]:
    """Per vertex, the largest bound of the faces around it, and whether all those are proved."""
    per_face, estimated = surface.face_bounds(pose, level, layout)
    positions = surface.positions(pose, level)
    faces = (layout.face_offsets, layout.corner_verts)
    now, final = pose.rule.growth(level), pose.rule.growth(np.inf)
    if final != 1:
        # The limit is scaled about the origin a little more than this level is.
        radii = np.linalg.norm(positions, axis=1)
        farthest = np.maximum.reduceat(radii[layout.corner_verts], layout.face_offsets[:-1])
        per_face = final * per_face + (final - now) * farthest
    bound = np.zeros(len(positions))
    if final != 1:
        bound += (final - now) * radii
    raise_to_faces(*faces, per_face, bound)
    extremes = np.array([[positions.min(), positions.max(), 0.0]]) * final
    bound += rounding_error(extremes.astype(dtype))
    proved = np.ones(len(positions), bool)
    if estimated is not None:
        proved[layout.corner_verts[np.repeat(estimated, np.diff(layout.face_offsets))]] = False
    return round_up(bound, dtype), proved


@lean
def raise_to_faces(offsets: Array, verts: Array, per_face: Array, per_vertex: Array) -> None:
    for face in range(len(per_face)):
        bound = per_face[face]
        for corner in range(offsets[face] & INDEX, offsets[face + 1] & INDEX):
            vertex = verts[corner] & INDEX
            per_vertex[vertex] = bound if bound > per_vertex[vertex] else per_vertex[vertex]
