"""From a cage's triangles to the patches of the rounded part: the whole method, in order."""

from typing import NamedTuple

import numpy as np

from ..geometry import Array, Attribute, Carry
from ..schemes.defacet import Defacet
from ..topology.parents import normalised, take
from ..topology.polygons import find_edges
from . import flats, mending, own_normals
from .features import Marks, find_features
from .handles import bent_edges, swerved
from .normals import estimate_normals
from .patches import Rounding
from .remeshing import Remeshed, reversal
from .triangles import Triangles, ahead, behind, norms


class Part(NamedTuple):
    # The cage's triangles mended, and then those with their flats laid anew.
    stages: tuple[Remeshed, Remeshed]
    # Over the last stage. None for a part that has only flats.
    rounding: Rounding | None
    # Per half-edge of the last stage.
    sharp: Array
    # Per vertex of the cage: has no normal.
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
    marks = Marks(take(marks.sharp, mended.sides), take(marks.inner, mended.sides), marks.corners)
    if given is not None:
        given = mended.interpolate(Attribute("CORNER", given, Carry.UNIT), given)
        facing = (given * np.repeat(mesh.normals, 3, axis=0)).reshape(-1, 9).sum(axis=1)
        given *= np.repeat(np.where(facing < 0, -1, 1), 3)[:, None]
        marks = marks._replace(sharp=marks.sharp | own_normals.splits(mesh, given))

    features = find_features(mesh, marks, scheme.angle_limit)
    if given is not None:
        features = own_normals.with_own_normals(mesh, features, given, features.steep)
    normals = estimate_normals(mesh, features, mesh.sectors(~features.sharp))
    # Towards a tip, the normal is that of the triangle's far side.
    at_tip = features.tips[mesh.verts]
    usable = np.where(at_tip[:, None], 1e-6 * np.repeat(mesh.normals, 3, axis=0), normals)
    normals[at_tip] = normalised(ahead(usable) + behind(usable))[at_tip]
    handles, free = bent_edges(mesh, features, normals, scheme.angle_limit)

    work = Remeshed.of(mesh)
    if not handles.any():
        work = work.turned(turned)
        return Part(
            (mended, work), None, take(features.sharp, work.sides), features.tips, np.zeros((0, 3))
        )
    flat, beyond = features.flat, mesh.twin // 3
    fixed = take(seams, mended.sides) | features.sharp | (np.repeat(turned, 3) != turned[beyond])
    fixed = mesh.on_edges(fixed | np.repeat(~flat, 3))
    free = free[mesh.polygons.corner_edges]
    work, handles = flats.with_room(work, handles, flat, fixed)

    mesh, flat = work.mesh, flat[work.faces]
    normals = work.interpolate(Attribute("CORNER", normals, Carry.UNIT), normals)
    sharp = take(features.sharp, work.sides)
    # A wall too thin for new vertices has to bend its inner edges.
    inner = ~mesh.on_edges(sharp | np.repeat(~flat, 3))
    thin = mesh.on_edges(np.repeat(flats.pinched(mesh, handles) & flat, 3))
    handles = swerved(
        mesh, handles, normals, (take(free, work.sides) | (inner & thin))[mesh.owners]
    )

    turned = turned[work.faces]
    corners, sides = reversal(turned)
    normals = normals[corners] * np.repeat(np.where(turned, -1, 1), 3)[:, None]
    work = work.turned(turned)
    handles = handles[find_edges(work.mesh.polygons.edges, mesh.polygons.edges)]
    rounding, kept = Rounding(work.mesh, handles, normals).unfolded()
    lost = (1 - kept) * norms(handles.sum(axis=1))
    noticeable = lost > 0.25 * norms(handles.sum(axis=1)).max()
    middles = mesh.points[work.mesh.polygons.edges[noticeable]].mean(axis=1)
    return Part((mended, work), rounding, sharp[sides], features.tips, middles)
