"""Finds the faces of a result that have turned over."""

import numpy as np

from ..geometry import Array
from ..rules.pose import Pose
from ..runtime.jit import parallel
from ..runtime.vectors import dot, length, load
from ..topology.parents import normalised
from ..topology.polygons import Faces, Polygons, vector_area
from .surface import Surface, Tessellation

# Cosines with the polygon that a face lies in. Rounding a thin wedge turns faces far, too.
_TURNED_OVER = {True: -1e-3, False: -0.5}
# Two polygons whose normals have a lower cosine than this are a fold of the input's own.
_OWN_FOLD = -0.5


def folds_of(surface: Surface, result: Tessellation, pose: Pose, positions: Array) -> Array:
    """The faces that face away from the input's polygon in which they lie."""
    if not surface.can_fold(pose) or not result.level:
        return np.zeros(0, np.intp)
    whole, interpolating = surface.cage.whole, pose.rule.interpolating
    points = pose.input.take(whole.parents.points, axis=0).astype(np.float64, copy=False)
    areas, mesh = (
        whole.polygons.normals(points),
        (result.faces.offsets, result.faces.verts, positions),
    )

    def among(chosen: Array | None) -> Array:
        parents = result.whole_faces(chosen)
        faces = (
            np.arange(len(parents), dtype=np.int32) if chosen is None else chosen.astype(np.int32)
        )
        cosines = np.empty(len(faces))
        _facing(len(faces), mesh, faces, parents, areas, True, cosines)
        turned = np.flatnonzero(cosines < _TURNED_OVER[interpolating])
        if len(turned):
            turned = turned[
                ~_excused(whole.polygons, points, areas, interpolating)[parents[turned]]
            ]
        return faces.take(turned)

    found = among(suspects := result.may_fold(pose))
    # Where there is one fold, count them all.
    return among(None) if len(found) and suspects is not None else found


def _excused(mesh: Polygons, points: Array, areas: Array, interpolating: bool) -> Array:
    """The polygons that have no area, or lie at a fold of the input's own."""
    normals = normalised(areas)[mesh.face_of]
    bend = np.einsum("ij,ij->i", normals, normals[mesh.twin]) * np.where(mesh.twisted, -1, 1)
    # A Doo-Sabin face across an edge of mixed winding has to face away from one side.
    own = (mesh.twin >= 0) & (bend < _OWN_FOLD) | mesh.twisted & (not interpolating)
    at_fold = np.zeros(mesh.vertex_count, bool)
    at_fold[mesh.edges[mesh.corner_edges[own]]] = True
    sides = np.square(points[mesh.verts] - points[mesh.verts[mesh.next]]).sum(axis=1)
    flat = np.linalg.norm(areas, axis=1) < 1e-7 * np.maximum.reduceat(sides, mesh.offsets[:-1])
    excused: Array = np.logical_or.reduceat(at_fold[mesh.verts], mesh.offsets[:-1]) | flat
    return excused


def shrunk(
    roots: Faces, faces: Faces, root_points: Array, points: Array, count: int, least: float = 0.4
) -> Array:
    """The descendants of the first `count` roots that cover less than `least` of their due area."""
    descendants = faces.count // roots.count
    chosen, shares = np.arange(count * descendants, dtype=np.int32), np.empty(count * descendants)
    mesh, parents = (faces.offsets, faces.verts, points), chosen // np.int32(descendants)
    _facing(len(chosen), mesh, chosen, parents, roots.normals(root_points), False, shares)
    return np.flatnonzero(shares < least / descendants)


@parallel(16384, allocates=False)
def _facing(
    start: int,
    stop: int,
    mesh: tuple[Array, Array, Array],
    chosen: Array,
    parents: Array,
    areas: Array,
    as_cosine: bool,
    found: Array,
) -> None:
    """Each face's area along its parent's normal, as a share of its own or of the parent's."""
    for i in range(start, stop):
        own, parent = vector_area(mesh, chosen[i]), load(areas, parents[i])
        along = dot(own, parent)
        if not as_cosine:
            found[i] = along / (dot(parent, parent) + 1e-300)
        else:
            found[i] = along / (length(own) * length(parent)) if along < 0 else 0.0
