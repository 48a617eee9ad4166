"""Splits polygons into triangles, by diagonals or round a centre point (section 3.3 of Qu and
Agarwal)."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..errors import RefineError
from ..geometry import Array
from ..runtime.jit import in_place, inlined
from ..runtime.vectors import cross, dot, load, subtract
from .parents import ParentMap, corner_groups, normalised, take
from .polygons import Faces, Polygons, find_edges, offsets_of, spans, with_edges

# An ear whose sine is below this has no area to speak of.
_FLAT = 1e-4
# Cutting along diagonals takes time in the square of the sides.
_MOST_SIDES = 10_000


class _Outlines(NamedTuple):
    offsets: Array
    # Per corner its point, and per face its normal.
    places: Array
    normals: Array
    # Per corner: its neighbours among those that are left.
    ahead: Array
    behind: Array


def diagonals_suit(mesh: Polygons) -> bool:
    """Whether diagonals would leave most vertices regular, as on a grid, a torus or a UV sphere.

    Elsewhere they make a shape lopsided, and centre points do better; on a grid those ripple.
    """
    if mesh.sizes.max() > 4:
        return False
    starts = mesh.offsets[:-1][mesh.sizes == 4]
    ends = np.concatenate([mesh.verts, mesh.verts[starts], mesh.verts[starts + 2]])
    inner = np.zeros(mesh.vertex_count, bool)
    inner[mesh.verts[mesh.sizes[mesh.face_of] == 4]] = True
    inner[mesh.edges[mesh.faces_per_edge != 2]] = False
    regular = np.bincount(ends, minlength=mesh.vertex_count)[inner] == 6
    return bool(regular.sum() >= 0.75 * len(regular))


def star_shaped(mesh: Faces, points: Array) -> Array:
    """Per face: whether triangles round its centroid would not overlap."""
    spokes = points[mesh.verts] - mesh.mean(points[mesh.verts])[mesh.face_of]
    turns = (np.cross(spokes, spokes[mesh.next]) * mesh.normals(points)[mesh.face_of]).sum(1)
    star: Array = np.minimum.reduceat(turns, mesh.offsets[:-1]) >= 0
    return star


def triangulate(
    mesh: Polygons, points: Array, by_diagonals: Array, by_centre: Array
) -> tuple[Polygons, ParentMap]:
    """Split the faces marked in either mask; the others stay whole."""
    ears = _clip_ears(mesh, points, by_diagonals)
    while True:
        split, parents = _assemble(mesh, ears, by_diagonals, by_centre)
        old = find_edges(split.edges, mesh.edges)
        # A diagonal may run where another edge already is. A centre point never does that.
        clashing = split.faces_per_edge > np.where(old < 0, 2, mesh.faces_per_edge[old])
        on_diagonal = np.zeros(len(split.verts), bool)
        corners = np.flatnonzero(by_diagonals[parents.faces][split.face_of])
        here, ahead = parents.corners[corners], parents.corners[split.next[corners]]
        on_diagonal[corners] = mesh.next[here] != ahead
        clashes = parents.faces[split.face_of[on_diagonal & clashing[split.corner_edges]]]
        if len(clashes) == 0:
            vertices = np.concatenate([mesh.vertex_sharpness, np.zeros(parents.groups.count)])
            split = replace(split, has_darts=mesh.has_darts)
            return split.with_features(take(mesh.sharpness, old), vertices), parents
        by_diagonals, by_centre = by_diagonals.copy(), by_centre.copy()
        by_diagonals[clashes], by_centre[clashes] = False, True


def _assemble(
    mesh: Polygons, ears: Array, by_diagonals: Array, by_centre: Array
) -> tuple[Polygons, ParentMap]:
    pieces = np.where(by_centre, mesh.sizes, np.where(by_diagonals, mesh.sizes - 2, 1))
    faces = np.repeat(np.arange(mesh.count, dtype=np.int32), pieces)
    whole = ~(by_centre | by_diagonals)
    sizes = np.where(whole[faces], mesh.sizes[faces], 3)
    source = np.repeat(faces, sizes)
    corners = np.empty(len(source), np.int32)
    corners[whole[source]] = mesh.corners_of(np.flatnonzero(whole))
    clipped = np.flatnonzero(by_diagonals)
    rows = spans(mesh.offsets[clipped], mesh.sizes[clipped] - 2)
    corners[by_diagonals[source]] = ears[rows].ravel()
    centred = np.flatnonzero(by_centre)
    boundary = mesh.corners_of(centred)
    centres = len(mesh.verts) + np.repeat(np.arange(len(centred)), mesh.sizes[centred])
    corners[by_centre[source]] = np.column_stack([boundary, mesh.next[boundary], centres]).ravel()
    points = np.arange(mesh.vertex_count + len(centred), dtype=np.int32)
    verts = np.concatenate([mesh.verts, points[mesh.vertex_count :]])[corners]
    split = with_edges(Faces(len(points), offsets_of(sizes), verts))
    return split, ParentMap(mesh.verts, corner_groups(mesh, centred), points, corners, faces)


def _clip_ears(mesh: Polygons, points: Array, chosen: Array) -> Array:
    """The triangles of each chosen face as corners, in the rows from its offset."""
    ears = np.empty((len(mesh.verts), 3), np.int32)
    if chosen.any():
        if (sides := mesh.sizes[chosen].max()) > _MOST_SIDES:
            raise RefineError(
                f"A face has {sides:,} sides, and one that is cut along diagonals may have "
                f"{_MOST_SIDES:,} at most. Split or triangulate it first."
            )
        # Two faces round a vertex of valence 2 would both cut it off by the same diagonal.
        valence = np.bincount(mesh.edges.ravel(), minlength=mesh.vertex_count)
        shy = (valence == 2) & (np.bincount(mesh.verts, minlength=mesh.vertex_count) > 1)
        links = mesh.next.copy(), mesh.previous.copy()
        outlines = _Outlines(
            mesh.offsets, points[mesh.verts], normalised(mesh.normals(points)), *links
        )
        _clip(np.flatnonzero(chosen), outlines, shy[mesh.verts], ears)
    return ears


@in_place
def _clip(faces: Array, outlines: _Outlines, shy: Array, ears: Array) -> None:
    """Cut off every other corner in turn. Shape only vetoes an ear, so that the cut rarely depends
    on the pose, and no vertex collects many triangles."""
    offsets, _, _, ahead, behind = outlines
    for face in faces:
        start, size = offsets[face], offsets[face + 1] - offsets[face]
        corner = start + 1
        for row in range(start, start + size - 2):
            left = size - (row - start)
            best, best_faults, candidate = corner, 8, corner
            for _ in range(left if left > 3 else 0):
                faults = _faults(outlines, face, candidate, left)
                faults += shy[candidate]
                if left == 4:
                    # The other half is left over, so it has to pass too.
                    other = ahead[ahead[candidate]]
                    faults |= _faults(outlines, face, other, 3) + shy[other]
                if faults < best_faults:
                    best, best_faults = candidate, faults
                if faults == 0:
                    break
                candidate = ahead[candidate]
            before, after = behind[best], ahead[best]
            ears[row, 0], ears[row, 1], ears[row, 2] = before, best, after
            ahead[before], behind[after] = after, before
            corner = ahead[after]


@inlined
def _faults(outlines: _Outlines, face: int, corner: int, left: int) -> int:
    """0 for a good ear, 2 for a flat one, 4 for one that would overlap."""
    _, places, normals, ahead, behind = outlines
    normal = load(normals, face)
    a, b, c = load(places, behind[corner]), load(places, corner), load(places, ahead[corner])
    ab, bc, ca = subtract(b, a), subtract(c, b), subtract(a, c)
    area, least = dot(cross(ab, bc), normal), _FLAT * np.sqrt(dot(ab, ab) * dot(bc, bc))
    if area <= least:
        return 4 if area < -least else 2
    other = ahead[corner]
    for _ in range(left - 3):
        other = ahead[other]
        p = load(places, other)
        inside = min(
            dot(cross(ab, subtract(p, a)), normal),
            dot(cross(bc, subtract(p, b)), normal),
            dot(cross(ca, subtract(p, c)), normal),
        )
        if inside > -1e-6 * area:
            return 4
    return 0
