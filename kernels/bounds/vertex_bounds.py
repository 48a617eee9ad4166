"""From the bounds of faces to those of vertices, with rounding and growth allowed for."""

from typing import Any, NamedTuple

import numpy as np

from ..checks.coordinates import round_up, rounding_error
from ..geometry import Array
from ..runtime.jit import in_place
from ..runtime.threads import in_chunks
from ..runtime.vectors import INDEX
from ..topology.polygons import Faces, spans


class FaceBounds(NamedTuple):
    bound: Array
    # The faces whose bound is not proved.
    estimated: Array


def vertex_bounds(
    mesh: Faces,
    faces: FaceBounds,
    positions: Array,
    growth: tuple[float, float],
    dtype: np.dtype[Any],
) -> tuple[Array, Array]:
    """Per vertex, the largest bound of the faces around it, and whether all those are proved.

    The result and the limit are yet to be scaled about the origin, by `growth`.
    """
    per_face, (now, final) = faces.bound, growth
    if final != 1:
        # The limit is scaled about the origin a little more than this level is.
        radii = np.linalg.norm(positions, axis=1)
        farthest = np.maximum.reduceat(radii[mesh.verts], mesh.offsets[:-1])
        per_face = final * per_face + (final - now) * farthest
    bound, extremes = _largest_around(mesh, per_face, positions)
    if final != 1:
        np.maximum(bound, (final - now) * radii, out=bound)
    bound += rounding_error((extremes * final).astype(dtype))
    proved = np.ones(len(positions), bool)
    estimated = faces.estimated
    proved[
        mesh.verts[
            spans(mesh.offsets[estimated], mesh.offsets[estimated + 1] - mesh.offsets[estimated])
        ]
    ] = False
    return round_up(bound, dtype), proved


def _largest_around(mesh: Faces, per_face: Array, positions: Array) -> tuple[Array, Array]:
    """Per vertex the largest of its faces, and as a point the extreme coordinates.

    Faces share vertices, so each of two threads has a copy of its own.
    """
    copies, extremes = [], [0.0]

    def work(start: int, stop: int) -> None:
        # Reading the untouched pages of np.zeros and then writing them takes three times as long.
        own = np.full(len(positions) if stop else 0, 0.0)
        _raise_to_faces(mesh.offsets[start:], mesh.verts, per_face[start:stop], own)
        if stop:
            part = positions[len(own) * start // len(per_face) : len(own) * stop // len(per_face)]
            copies.append(own)
            extremes.extend((part.min(), part.max()))

    in_chunks(len(per_face), max(len(per_face) // 2, 2**16), work)
    for other in copies[1:]:
        np.maximum(copies[0], other, out=copies[0])
    return copies[0], np.full((1, positions.shape[1]), max(-min(extremes), max(extremes)))


@in_place
def _raise_to_faces(offsets: Array, verts: Array, per_face: Array, per_vertex: Array) -> None:
    for face in range(len(per_face)):
        bound = per_face[face]
        for corner in range(offsets[face] & INDEX, offsets[face + 1] & INDEX):
            vertex = verts[corner] & INDEX
            per_vertex[vertex] = bound if bound > per_vertex[vertex] else per_vertex[vertex]
