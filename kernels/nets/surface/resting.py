"""Keeps a surface from crossing the planes that its net rests against."""

import numpy as np

from ...checks.coordinates import rounding_error
from ...geometry import Array, MeshData
from ...runtime.jit import in_place
from ...runtime.vectors import dot, load


def hold_back(points: Array, planes: Array, mesh: MeshData, bounds: Array | None) -> None:
    """Move `points` that are beyond a plane onto it, and raise the `bounds` of the faces."""
    for plane in planes:
        if not _crosses(points, (plane[0], plane[1], plane[2]), plane[3]):
            continue
        heights = points @ plane[:3] - plane[3]
        beyond = np.flatnonzero(heights < 0)
        points[beyond] -= np.outer(heights[beyond], plane[:3])
        if bounds is not None:
            _add_straddling(
                (mesh.face_offsets, mesh.corner_verts), heights, rounding_error(points), bounds
            )


@in_place
def _crosses(points: Array, normal: tuple[float, float, float], offset: float) -> bool:
    lowest = offset
    for point in range(len(points)):
        lowest = min(lowest, dot(load(points, point), normal))
    return lowest < offset


@in_place
def _add_straddling(
    faces: tuple[Array, Array], heights: Array, rounding: float, out: Array
) -> None:
    """A face with corners on both sides is not the projection of what it was."""
    offsets, corner_verts = faces
    for face in range(len(out)):
        above = below = 0.0
        for corner in range(offsets[face], offsets[face + 1]):
            height = heights[corner_verts[corner]]
            above, below = max(above, height), max(below, -height)
        if below > 0:
            out[face] += min(above, below) + rounding
