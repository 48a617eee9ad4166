"""Finds where a surface doubles back within a cell. Along a drawn curve it may turn as it likes."""

import numpy as np

from ...geometry import Array, MeshData
from ...runtime.jit import in_place, parallel
from ...runtime.vectors import cross, dot, load, scale, store, subtract
from ..vectors import in_words

# The cosine of the angle between two neighbouring faces that is a fold.
_DOUBLED_BACK = -0.5


def folded_faces(mesh: MeshData, cell_of: Array) -> Array:
    """Per face: whether it is twisted, at a fold, or turned over beyond one."""
    normals, folded = np.empty((mesh.face_count, 3), np.float32), np.zeros(mesh.face_count, bool)
    faces = mesh.face_offsets, mesh.corner_verts
    _face_normals(mesh.face_count, mesh.positions, faces, normals, folded)
    first_faces = np.full(len(mesh.edges), -1, np.int32)
    _mark_folds((mesh.face_offsets, mesh.corner_edges), normals, cell_of, first_faces, folded)
    if folded.any():
        sums = np.column_stack([np.bincount(cell_of, column) for column in normals.T])
        near = np.flatnonzero(np.isin(cell_of, cell_of[folded]))
        folded[near] |= (normals[near] * sums[cell_of[near]]).sum(axis=1) < 0
    return folded


def fold_warning(mesh: MeshData, folded: Array) -> str:
    count = int(folded.sum())
    place = mesh.positions[mesh.corner_verts[mesh.face_offsets[folded.argmax()]]]
    return (
        f"The surface folds over at {count:,} face{'s' * (count > 1)}, first near "
        f"{in_words(place, float(abs(place).max()))}. "
        "Draw one more curve across that cell, or straighten the curves around it."
    )


@parallel(allocates=False)
def _face_normals(
    start: int, stop: int, points: Array, faces: tuple[Array, Array], normals: Array, twisted: Array
) -> None:
    """A triangle is a quad with its last corner twice."""
    offsets, corner_verts = faces
    for face in range(start, stop):
        first, last = offsets[face], offsets[face + 1] - 1
        a = load(points, corner_verts[first])
        b = subtract(load(points, corner_verts[first + 1]), a)
        c = subtract(load(points, corner_verts[first + 2]), a)
        d = subtract(load(points, corner_verts[last]), a)
        size = 1 / (np.sqrt(dot(b, b) + dot(c, c) + dot(d, d)) + 1e-300)
        b64, c64, d64 = scale(size, b), scale(size, c), scale(size, d)
        normal = cross(c64, subtract(d64, b64))
        store(normals, face, scale(1 / (np.sqrt(dot(normal, normal)) + 1e-30), normal))
        # A bow tie has opposed triangles along either diagonal.
        at_c = cross(subtract(c64, b64), subtract(d64, b64))
        along_ac, along_bd = dot(cross(b64, c64), cross(c64, d64)), dot(cross(b64, d64), at_c)
        twisted[face] = along_ac < -1e-9 and along_bd < -1e-9


@in_place
def _mark_folds(
    faces: tuple[Array, Array], normals: Array, cell_of: Array, first_faces: Array, folded: Array
) -> None:
    offsets, corner_edges = faces
    for face in range(len(folded)):
        for corner in range(offsets[face], offsets[face + 1]):
            other = first_faces[corner_edges[corner]]
            if other < 0:
                first_faces[corner_edges[corner]] = face
            elif cell_of[other] == cell_of[face]:
                if dot(load(normals, face), load(normals, other)) < _DOUBLED_BACK:
                    folded[face] = folded[other] = True
