"""From a cage's triangles to the patches of the rounded part: the whole method, in order."""

from typing import NamedTuple

import numpy as np

from ..geometry import Array, Attribute, Carry
from ..schemes.defacet import Defacet
from ..topology.parents import take
from ..topology.polygons import find_edges
from . import flats, mending, own_normals
from .features import Features, Marks, find_features
from .handles import bent_edges, swerved
from .normals import estimate_normals
from .patches import Rounding, inner_shares
from .remeshing import Remeshed, reversal
from .triangles import Triangles, norms


class Part(NamedTuple):
    # The cage's triangles mended, and then those with their flats laid anew.
    stages: tuple[Remeshed, Remeshed]
    # Over the last stage. None for a part that has only flats.
    rounding: Rounding | None
    # Per half-edge of the last stage, and per vertex.
    sharp: Array
    tips: Array
    # The middles of the edges that could not be rounded in full.
    held_back: Array


def plan_part(
    cage: Triangles, marks: Marks, seams: Array, given: Array | None, scheme: Defacet
) -> Part:
    """`seams` are half-edges across which attributes differ, and `given` the corners' normals."""
    mended = Remeshed.of(cage)
    if scheme.weld:
        mended = mending.without_t_junctions(mended)
    turned = mending.turned_over(mended.mesh)
    mended = mended.turned(turned)
    mesh = mended.mesh

    features = _features(mended, marks, given, scheme.angle_limit)
    normals = estimate_normals(mesh, features)
    handles, free = bent_edges(mesh, features, normals, scheme.angle_limit)

    fixed = mesh.on_edges(take(seams, mended.sides) | features.sharp | np.repeat(~features.flat, 3))
    work, handles = flats.with_room(mesh, handles, features.flat, fixed)
    normals = _on_corners(work, normals)
    free = take(free[mesh.polygons.corner_edges], work.sides)
    free |= flats.in_thin_walls(
        work.mesh, handles, features.flat[work.faces], take(features.sharp, work.sides)
    )
    handles = swerved(work.mesh, handles, normals, free[work.mesh.owners])

    # Faces get their own winding back.
    turned, edges = turned[work.faces], work.mesh.polygons.edges
    normals = normals[reversal(turned)[0]] * np.repeat(np.where(turned, -1, 1), 3)[:, None]
    work = work.turned(turned)
    mesh = work.mesh
    handles = handles[find_edges(mesh.polygons.edges, edges)]

    tips = np.pad(features.tips, (0, len(mesh.points) - len(features.tips)))
    rounding, kept = Rounding(
        mesh, handles, normals, inner_shares(mesh, tips[mesh.verts])
    ).unfolded()
    bulges = norms(handles.sum(axis=1))
    # Slivers beside a cut often cost a little, which is not worth a warning.
    noticeable = (1 - kept) * bulges > bulges.max() / 8
    held_back = mesh.points[mesh.polygons.edges[noticeable]].mean(axis=1)
    sharp = take(features.sharp, work.sides)
    return Part((mended, work), rounding if handles.any() else None, sharp, tips, held_back)


def _features(mended: Remeshed, marks: Marks, given: Array | None, angle_limit: float) -> Features:
    mesh, sides = mended.mesh, mended.sides
    marks = Marks(take(marks.sharp, sides), take(marks.diagonal, sides), marks.corners)
    if given is None:
        return find_features(mesh, marks, angle_limit)
    given = own_normals.facing_out(mesh, _on_corners(mended, given))
    marks = marks._replace(sharp=marks.sharp | own_normals.splits(mesh, given))
    return own_normals.with_own_normals(mesh, find_features(mesh, marks, angle_limit), given)


def _on_corners(work: Remeshed, normals: Array) -> Array:
    return work.interpolate(Attribute("CORNER", normals, Carry.UNIT), normals)
