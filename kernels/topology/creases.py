"""Creases that are sharp for some levels only, as in OpenSubdiv (DeRose, Kass and Truong 1998).

Each step takes 1 from every sharpness. In the step where one runs out, the new points are a blend
of those with the edge or vertex sharp and those with it smooth. So no rule needs to know of this.
"""

from dataclasses import replace

import numpy as np

from ..geometry import Array
from .features import junctions
from .half_edges import CORNER, DART, NO_FADES, Fades, HalfEdges, classified, owners
from .polygons import Faces, Polygons

FULLY_SHARP = 10.0


def sharpness_of(crease: Array) -> Array:
    """Blender's crease c, from 0 to 1, is the sharpness 10 c squared."""
    crease = np.clip(np.nan_to_num(crease), 0, 1)
    # Weights jump at whole numbers, so round as Blender does, or else not at all.
    sharpness = np.round((crease * crease * crease.dtype.type(10)).astype(np.float64), 12)
    return np.where(sharpness >= FULLY_SHARP, np.inf, sharpness)


def at_level(mesh: Polygons, level: int) -> Polygons:
    """With the edges and vertices that are still sharp after so many steps sharp for good."""
    if not mesh.crease_levels:
        return mesh
    edges, vertices = (np.where(s > level, np.inf, 0.0) for s in mesh.features)
    view = mesh.with_features(edges, vertices)
    return view.with_features(edges, np.where(junctions(view)[0], np.inf, vertices))


def vertex_weights(edges: Array, sharpness: Array, vertex_sharpness: Array) -> Array:
    """Per vertex, the mean of the sharpnesses there that run out in this step."""
    on_edges, own = (np.where((s > 0) & (s <= 1), s, 0.0) for s in (sharpness, vertex_sharpness))
    ends, values = (
        edges[: len(on_edges)][on_edges > 0].ravel(),
        np.repeat(on_edges[on_edges > 0], 2),
    )
    counts = np.bincount(ends, minlength=len(own)) + (own > 0)
    weights: Array = (np.bincount(ends, values, len(own)) + own) / np.maximum(counts, 1)
    return weights


def step_weights(
    faces: Faces, corner_edges: Array, edges: Array, sharpness: Array, on_vertices: Array
) -> tuple[Array, Array, Array]:
    """The share of the sharper rule in the new points of each vertex, edge and face."""
    on_faces = np.maximum.reduceat(on_vertices[faces.verts], faces.offsets[:-1])
    on_edges, beside = on_vertices[edges].max(axis=1), np.zeros(len(on_vertices))
    if faces.sizes.max() > 3:
        # A quad's stencil takes points from all four of its corners.
        np.maximum.at(on_edges, corner_edges, on_faces[faces.face_of])
        np.maximum.at(beside, faces.verts, on_faces[faces.face_of])
    runs_out = np.flatnonzero((sharpness > 0) & (sharpness <= 1))
    on_edges[runs_out] = sharpness[runs_out]
    return np.where(on_vertices > 0, on_vertices, beside), on_edges, on_faces


def as_half_edges(mesh: Polygons, sides: int) -> HalfEdges:
    """Level 0, from polygons that all have `sides` sides. Mixed winding gives both their sides."""
    cover, levels = mesh.oriented, range(mesh.crease_levels)
    twisted = cover.verts.take(cover.opposite) == cover.verts
    opposite = np.where(twisted, np.int32(-1), cover.opposite)
    marks, fades = _marks(at_level(mesh, 0)), NO_FADES
    if levels:
        weights = [vertex_weights(mesh.edges, *(s - k for s in mesh.features)) for k in levels]
        ahead = [_marks(at_level(mesh, k + 1)) for k in levels]
        fades = Fades(np.column_stack(ahead), np.column_stack(weights))
    links = opposite, cover.edges, owners(cover.corner_edges, len(cover.edges)), marks
    sharpness = cover.features[0]
    base = HalfEdges(sides, cover.verts, cover.corner_edges, *links, sharpness, len(marks))
    return classified(replace(base, fades=fades), marks, None if levels else cover.sectors)


def _marks(mesh: Polygons) -> Array:
    marks = np.zeros(mesh.vertex_count, np.uint8)
    if mesh.has_darts:
        marks[mesh.sharp_per_vertex == 1] = DART
    marks[mesh.is_corner] = CORNER
    return marks
