"""Checks a mesh at the door, so that no kernel sees a bad index."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import RefineError
from ..geometry import Array, Attribute, Carry, MeshData
from .coordinates import check_indices, check_points


def flatten_faces(faces: Any) -> tuple[Array, Array]:
    """Offsets and corners of an (m, k) array or a list of index lists."""
    try:
        if isinstance(faces, np.ndarray) and faces.ndim == 2:
            return np.arange(len(faces) + 1) * faces.shape[1], faces.flatten()
        faces = list(faces)
        offsets = np.cumsum([0, *map(len, faces)])
        corners = np.array([index for face in faces for index in face])
        if corners.ndim != 1:
            raise TypeError
    except (TypeError, ValueError):
        raise RefineError(
            "The faces are not lists of vertex indices. Give an (m, k) array or a list of lists."
        ) from None
    return offsets, corners


def check_pairs(pairs: Any, vertex_count: int, noun: str) -> Array:
    array = check_indices(pairs, vertex_count, noun)
    if array.size and array.shape[1:] != (2,):
        raise RefineError(f"The {noun} list has shape {array.shape}. Give pairs of vertex indices.")
    return array.reshape(-1, 2)


def check_normals(normals: Any, mesh: MeshData) -> Attribute:
    """One row for each vertex or each corner, or (faces, corners, 3)."""
    by_face = getattr(normals, "ndim", 0) == 3
    rows = check_points(normals.reshape(-1, normals.shape[2]) if by_face else normals, "normal", 3)
    if len(rows) == len(mesh.positions) and not by_face:
        return Attribute("CORNER", rows[mesh.corner_verts], Carry.UNIT)
    if len(rows) != len(mesh.corner_verts):
        raise RefineError(
            f"There are {len(rows)} normals. Give one for each of the {len(mesh.positions)} "
            f"vertices, or for each of the {len(mesh.corner_verts)} corners."
        )
    return Attribute("CORNER", rows.copy(), Carry.UNIT)


def check_mesh(mesh: MeshData) -> MeshData:
    positions = check_points(mesh.positions, "vertex", least=1)
    count, offsets, verts = len(positions), mesh.face_offsets, mesh.corner_verts
    if mesh.face_count < 1:
        raise RefineError(
            "The mesh has no faces. Use a curve scheme for edges, or Surface through Points."
        )
    if offsets[0] != 0 or offsets[-1] != len(verts):
        raise RefineError("The face offsets do not span the corners. Repair the mesh first.")
    sizes = np.diff(offsets)
    if sizes.min() < 3:
        face = int(np.argmax(sizes < 3))
        raise RefineError(f"Face {face} has {sizes[face]} corners. Give it at least 3.")
    if verts.dtype.kind in "iu" and (verts.min() < 0 or verts.max() >= count):
        corner = int(np.argmax((verts < 0) | (verts >= count)))
        raise RefineError(
            f"Face {np.searchsorted(offsets, corner, 'right') - 1} refers to vertex "
            f"{verts[corner]}, which does not exist. Use indices from 0 to {count - 1}."
        )
    lengths = {"POINT": count, "EDGE": len(mesh.edges), "FACE": len(sizes), "CORNER": len(verts)}
    for name, attribute in mesh.attributes.items():
        if len(attribute.values) != lengths.get(attribute.domain):
            raise RefineError(f"Attribute {name!r} does not fit the mesh. Remove it.")
    return replace(
        mesh,
        positions=positions,
        face_offsets=offsets.astype(np.int32, copy=False),
        corner_verts=check_indices(verts, count, "face"),
        edges=check_pairs(mesh.edges, count, "edge"),
    )
