"""What Blender's Subdivision Surface modifier makes of a mesh, by way of Catmull-Clark."""

from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from ..errors import RefineError
from ..geometry import Array, Attribute, Carry, Geometry, MeshData
from ..results import Outcome
from ..schemes.b_splines import CATMULL_CLARK
from ..schemes.method import Settings
from ..schemes.tolerance_options import LEVEL_ATTRIBUTE, NORMALS
from ..topology.creases import FULLY_SHARP, sharpness_of
from ..topology.mirroring import Mirror, with_image, without_images
from ..topology.polygons import Faces, with_edges

_CREASES = "crease_edge", "crease_vert"
# The mesh's own creases travel under this prefix, while others steer the scheme.
_ASIDE = ".aside:"


class Subsurf(NamedTuple):
    """Those of the modifier's settings that Catmull-Clark has no parameter for."""

    is_simple: bool
    use_creases: bool
    keeps_normals: bool
    # Above the modifier. They stay there, so the result is again only a half.
    mirrors: tuple[Mirror, ...] = ()

    def __call__(self, geometry: Geometry, settings: Settings) -> Outcome:
        mesh = cast(MeshData, geometry)
        if not mesh.face_count:
            raise RefineError("The mesh has no faces. Use a curve scheme for chains of edges.")
        count = len(mesh.positions)
        mesh = replace(mesh, attributes=self._passed_on(mesh))
        for mirror in self.mirrors:
            mesh = with_image(mesh, mirror)
        if self.is_simple:
            outcome = _bilinear(mesh, settings)
        else:
            outcome = _refined(mesh, _sharpness(mesh, self.use_creases), settings)
        if self.mirrors:
            outcome = _halved(outcome, count, self.mirrors)
        attributes = {
            name.removeprefix(_ASIDE): item for name, item in outcome.geometry.attributes.items()
        }
        return replace(outcome, geometry=replace(outcome.geometry, attributes=attributes))

    def _passed_on(self, mesh: MeshData) -> dict[str, Attribute]:
        """Blender blends marks on vertices like any other number, and later modifiers see that."""
        return {
            _ASIDE * (name in _CREASES) + name: (
                replace(item, carry=Carry.BLEND) if item.carry is Carry.MARK else item
            )
            for name, item in mesh.attributes.items()
            if name != NORMALS or self.keeps_normals
        }


def _sharpness(mesh: MeshData, use_creases: bool) -> tuple[Array, Array]:
    """Of edges and vertices, as Blender hands them to OpenSubdiv."""
    edges, vertices = np.zeros(len(mesh.edges)), np.zeros(len(mesh.positions))
    for name, domain, values in zip(_CREASES, ("EDGE", "POINT"), (edges, vertices), strict=True):
        crease = mesh.attributes.get(_ASIDE + name)
        if use_creases and crease and (crease.domain, crease.data_type) == (domain, "FLOAT"):
            values[:] = sharpness_of(crease.values)
    on_faces = np.bincount(mesh.corner_edges, minlength=len(edges)) > 0
    # A vertex between just two edges gains the sharpness of the softer one.
    ends, softer = mesh.edges[on_faces].ravel(), np.full(len(vertices), np.inf)
    np.minimum.at(softer, ends, edges[on_faces].repeat(2))
    vertices += np.where(np.bincount(ends, minlength=len(vertices)) == 2, softer, 0)
    # It is not smooth between faces that are wound against each other, nor at loose edges.
    twisted = with_edges(Faces(len(vertices), mesh.face_offsets, mesh.corner_verts)).twisted
    edges[mesh.corner_edges[twisted]] = np.inf
    vertices[mesh.edges[mesh.corner_edges[twisted]]] = vertices[mesh.edges[~on_faces]] = np.inf
    return edges, vertices


def _refined(mesh: MeshData, sharpness: tuple[Array, Array], settings: Settings) -> Outcome:
    edges, vertices = (np.sqrt(np.minimum(values / FULLY_SHARP, 1)) for values in sharpness)
    marks = Attribute("EDGE", edges, Carry.INHERIT), Attribute("POINT", vertices, Carry.MARK)
    marked = replace(mesh, attributes=mesh.attributes | dict(zip(_CREASES, marks, strict=True)))
    outcome = CATMULL_CLARK.refine(marked, settings)
    for name in _CREASES:
        del outcome.geometry.attributes[name]
    return outcome


def _bilinear(mesh: MeshData, settings: Settings) -> Outcome:
    """Catmull-Clark is bilinear on a quad that is sharp all round. One step makes quads."""

    def all_sharp(mesh: MeshData, settings: Settings) -> Outcome:
        sharpness = np.full(len(mesh.edges), np.inf), np.full(len(mesh.positions), np.inf)
        return _refined(mesh, sharpness, settings)

    if (np.diff(mesh.face_offsets) == 4).all():
        return all_sharp(mesh, settings)
    step = CATMULL_CLARK.settings(
        levels=1 if settings.tolerance else min(settings.levels, 1), bounds=False, uv_smooth="none"
    )
    quads = all_sharp(mesh, step)
    if not quads.levels:
        return quads
    outcome = all_sharp(
        cast(MeshData, quads.geometry), settings._replace(levels=max(settings.levels - 1, 0))
    )
    if levels := outcome.geometry.attributes.get(LEVEL_ATTRIBUTE):
        outcome.geometry.attributes[LEVEL_ATTRIBUTE] = replace(levels, values=levels.values + 1)
    return replace(outcome, levels=outcome.levels + 1, warnings=quads.warnings)


def _halved(outcome: Outcome, own_vertices: int, mirrors: tuple[Mirror, ...]) -> Outcome:
    half, kept = without_images(cast(MeshData, outcome.geometry), own_vertices)
    bound, proved = (None if a is None else a[kept] for a in (outcome.bound, outcome.proved))
    inner = np.ones(len(half.positions), bool)
    inner[half.edges[np.bincount(half.corner_edges, minlength=len(half.edges)) != 2]] = False
    warnings = list(outcome.warnings)
    if any(mirror.joins(half.positions[inner]).any() for mirror in mirrors):
        warnings.append(
            "The Mirror modifier now merges vertices beside its seam too. Lower its Merge distance."
        )
    return replace(outcome, geometry=half, bound=bound, proved=proved, warnings=warnings)
