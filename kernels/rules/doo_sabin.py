"""The trigonometric Doo-Sabin scheme (Jena, Shunmugaraj and Das, as given by Jena and Jena).

The half-edges are those of the input's quadrants, split on and on. Each quadrant holds one point,
and the sector round a vertex is one face of the result. Points are listed as: one per quadrant, one
per sharp edge, one per cage vertex (used at corners). The quadrants' level 0 is the user's level 1.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..masks.trigonometric import cut, quadrant_weights
from ..runtime.jit import inlined, parallel
from ..runtime.vectors import (
    INDEX,
    ZERO,
    Vector,
    add,
    add_scaled,
    lerp,
    load,
    scale,
    store,
    subtract,
)
from ..topology.cage import Split
from ..topology.half_edges import (
    CORNER,
    REGULAR,
    HalfEdges,
    Links,
    next_half,
    previous_half,
    sector_ends,
    turn_left,
)
from ..topology.split_quads import DUAL_QUADS
from .trigonometric import TrigonometricRule


class _Points(NamedTuple):
    on_faces: Array
    on_edges: Array
    on_vertices: Array
    # F of (2.1), for each sector that the links list.
    centres: Array


@dataclass(frozen=True)
class DooSabinRule(TrigonometricRule):
    splitter = DUAL_QUADS

    @property
    def polygon_split(self) -> Split:
        return "none"

    def first_step(self, mesh: HalfEdges, flat: Array) -> Array:
        """The points of the first quadrants, from the cage's with its midpoints and centres."""
        # Here the old point is corner 0 of its quadrant, and the face's centre is corner 2.
        weights = np.roll(quadrant_weights(self.h), 2)
        on_faces = weights @ flat.take(mesh.verts.reshape(-1, 4), axis=0)
        ends = np.sort(mesh.edges[: mesh.cage_edges], axis=1)
        on_edges = flat[ends[:, 0]] + 2 * cut(self.h) * (flat[ends[:, 1]] - flat[ends[:, 0]])
        return np.concatenate([on_faces, on_edges, flat[: mesh.cage_vertices]])

    def step(self, mesh: HalfEdges, points: Array, level: int) -> Array:
        h, halves, old = self.h / 2 ** (level + 1), len(mesh.verts), _sorted(mesh, points)
        finer = np.empty((halves + 2 * mesh.cage_edges + mesh.cage_vertices, 3))
        on_edges, on_vertices = np.split(finer[halves:], [2 * mesh.cage_edges])
        on_edges[:], on_vertices[:] = 0, old.on_vertices
        _blend_quadrants(mesh.face_count, mesh.links, old, np.array([quadrant_weights(h)]), finer)
        _cut_sharp_edges(len(old.centres), mesh.links, old, 2 * cut(h), on_edges)
        return finer

    def corners(self, mesh: HalfEdges, points: Array) -> Array:
        """The centres of the result's faces."""
        return _blended(mesh, points, np.eye(4)[:1])

    def drawn(self, mesh: HalfEdges, points: Array) -> Array:
        return _blended(mesh, points, np.eye(4))

    def step_drift(self, level: int) -> float:
        return 4 * (cut(self.h / 2 ** (level + 1)) - cut(0))


def _sorted(mesh: HalfEdges, points: Array) -> _Points:
    parts = np.split(points, [mesh.face_count, mesh.face_count + mesh.cage_edges])
    found = _Points(parts[0], parts[1], parts[2], np.empty((len(mesh.links.offsets) - 1, 3)))
    _sector_centres(len(found.centres), mesh.links, found)
    return found


def _blended(mesh: HalfEdges, points: Array, weights: Array) -> Array:
    blended = np.empty((len(weights) * len(mesh.verts), 3))
    _blend_quadrants(mesh.face_count, mesh.links, _sorted(mesh, points), weights, blended)
    return blended


@parallel(2048, allocates=False)
def _sector_centres(start: int, stop: int, mesh: Links, old: _Points) -> None:
    """For a face along a sharp edge, the middle of its side there."""
    for sector in range(start, stop):
        size, first, last = sector_ends(mesh, sector)
        # Two quadrants cannot hold up a tip.
        if mesh.kind[mesh.verts[first]] == CORNER and (last >= 0 or size > 2):
            centre = load(old.on_vertices, mesh.verts[first])
        elif last >= 0:
            behind = mesh.corner_edges[previous_half(last, 4)]
            centre = lerp(
                load(old.on_edges, mesh.corner_edges[first]), load(old.on_edges, behind), 0.5
            )
        else:
            centre = ZERO
            for h in mesh.ring[mesh.offsets[sector] : mesh.offsets[sector + 1]]:
                centre = add(centre, load(old.on_faces, h >> 2))
            centre = scale(1 / size, centre)
        store(old.centres, sector, centre)


@inlined
def _edge_middle(mesh: Links, old: _Points, h: int) -> Vector:
    """E of (2.1); towards a sharp edge its own point, which makes the surface end on it."""
    if mesh.twin[h] < 0:
        return load(old.on_edges, mesh.corner_edges[h])
    return scale(0.5, add(load(old.on_faces, h >> 2), load(old.on_faces, mesh.twin[h] >> 2)))


@parallel(2048, allocates=False)
def _blend_quadrants(
    start: int, stop: int, mesh: Links, old: _Points, weights: Array, blended: Array
) -> None:
    """Per half-edge of each quadrant, and per row of `weights`, a blend of F, E, P and E."""
    for quadrant in range(start & INDEX, stop & INDEX):
        own, back = load(old.on_faces, quadrant), 4 * quadrant + 3
        behind = _edge_middle(mesh, old, back)
        for h in range(4 * quadrant, 4 * quadrant + 4):
            ahead = _edge_middle(mesh, old, h)
            if mesh.kind[mesh.verts[h] & INDEX] == REGULAR:
                # The mean of four points, three of which the two middles hold.
                diagonal = load(old.on_faces, turn_left(mesh.twin, mesh.twin[back], 4) >> 2)
                centre = add_scaled(scale(0.5, add(ahead, behind)), 0.25, subtract(diagonal, own))
            else:
                centre = load(old.centres, mesh.sector[mesh.place[h]])
            for row in range(len(weights)):
                point = add_scaled(scale(weights[row, 0], centre), weights[row, 1], ahead)
                point = add_scaled(add_scaled(point, weights[row, 2], own), weights[row, 3], behind)
                store(blended, (len(weights) * h + row) & INDEX, point)
            back, behind = h, ahead


@parallel(2048, allocates=False)
def _cut_sharp_edges(
    start: int, stop: int, mesh: Links, old: _Points, share: float, on_edges: Array
) -> None:
    """The curve rule, at both ends of each open sector."""
    for sector in range(start, stop):
        _, first, last = sector_ends(mesh, sector)
        if last < 0:
            continue
        back = previous_half(last, 4)
        for side, far in ((first & INDEX, next_half(first, 4)), (back, back)):
            edge = mesh.corner_edges[side]
            if mesh.owner[edge] == side:
                point = lerp(load(old.on_edges, edge), load(old.centres, sector), share)
                store(on_edges, 2 * edge + (mesh.verts[first] > mesh.verts[far]), point)
