"""The approximating schemes of triangles: Loop's, and the trigonometric box spline.

Both move a vertex towards the mean of its ring, and make an edge's point of its ends and apexes.
"""

from dataclasses import dataclass

import numpy as np

from ..geometry import Array
from ..masks import b_splines
from ..masks.trigonometric import box_weights, cut
from ..runtime.jit import in_place, parallel
from ..runtime.threads import in_chunks
from ..runtime.vectors import INDEX, ZERO, Vector, add, add_scaled, lerp, load, scale, store
from ..topology.cage import Split
from ..topology.half_edges import HalfEdges, Links, previous_half
from ..topology.split_triangles import TRIANGLES
from .rings import VertexMask, move_extraordinary
from .rule import Rule, Verdict
from .siblings import averaging_siblings, three_points
from .trigonometric import TrigonometricRule


@dataclass(frozen=True)
class LoopRule(Rule):
    polygons: Split
    on_limit: bool

    splitter = TRIANGLES
    has_darts = True

    @property
    def polygon_split(self) -> Split:
        return self.polygons

    @property
    def shows_limit(self) -> bool:
        return self.on_limit

    def step(self, mesh: HalfEdges, points: Array, level: int) -> Array:
        vertices = VertexMask(b_splines.loop_step, b_splines.SHARP_STEP)
        return _step(mesh, points, vertices, *b_splines.LOOP_EDGE)

    def limit(self, mesh: HalfEdges, points: Array) -> Array:
        moved, valence = np.empty_like(points), np.zeros(len(points), np.int32)
        _sum_rings(mesh.verts.reshape(-1, 3), points, valence, moved)
        mask = VertexMask(b_splines.loop_limit, b_splines.SHARP_LIMIT)
        _move_vertices(mesh, points, mask, valence, moved)
        return moved

    def verdict(self) -> Verdict:
        return Verdict(True, "Smooth: Loop's scheme has a tangent plane at every valence.")


@dataclass(frozen=True)
class BoxSplineRule(TrigonometricRule):
    """Steps are normalised; `growth` undoes that."""

    polygons: Split

    splitter = TRIANGLES

    @property
    def polygon_split(self) -> Split:
        return self.polygons

    def step(self, mesh: HalfEdges, points: Array, level: int) -> Array:
        h = self.h / 2**level
        _, a2, b1, b2 = box_weights(h)
        # At any valence a1 V + 6 a2 mean(ring); on a sharp edge the mean of the curve rule's cuts.
        return _step(mesh, points, VertexMask(lambda n: np.full(len(n), 6 * a2), cut(h)), b1, b2)

    def step_drift(self, level: int) -> float:
        h = self.h / 2**level
        return max(abs(box_weights(h)[0] - box_weights(0)[0]), cut(h) - cut(0))


def _step(mesh: HalfEdges, points: Array, vertices: VertexMask, end: float, apex: float) -> Array:
    finer, links = np.empty((len(points) + len(mesh.edges), 3)), mesh.links
    mask = end, apex, float(vertices.ring(np.array([6]))[0])
    # Siblings go together, and do the vertices on their parent's edges too.
    groups = mesh.verts.reshape(-1, 12 if mesh.is_split else 3)
    middles = (len(mesh.edges) - 3 * len(groups)) // 2 if mesh.is_split else 0
    valence = np.zeros(len(points) - middles, np.int32)
    edge_points = averaging_siblings if mesh.is_split else _edge_points

    def work(start: int, stop: int) -> None:
        if start == 0 < stop:
            _sum_rings(groups, points, valence, finer)
        edge_points(start, stop, links, points, mask, finer)

    in_chunks(len(groups), 2048, work)
    _move_vertices(mesh, points, vertices, valence, finer)
    return finer


def _move_vertices(
    mesh: HalfEdges, points: Array, mask: VertexMask, valence: Array, sums: Array
) -> None:
    _move_regular(len(valence), valence, points, float(mask.ring(np.array([6]))[0]), sums)
    move_extraordinary(mesh, points, mask, sums)


@in_place
def _edge_points(
    start: int, stop: int, mesh: Links, points: Array, mask: Vector, finer: Array
) -> None:
    """On a sharp edge the midpoint, which every face there agrees on."""
    end, apex, _ = mask
    for face in range(start & INDEX, stop & INDEX):
        a, b, c = three_points(mesh.verts, points, 3 * face, 1)
        for h in range(3 * face, 3 * face + 3):
            new = len(points) + mesh.corner_edges[h]
            if mesh.twin[h] < 0:
                store(finer, new, scale(0.5, add(a, b)))
            elif mesh.twin[h] < h:
                apexes = add(c, load(points, mesh.verts[previous_half(mesh.twin[h], 3)]))
                store(finer, new, add_scaled(scale(end, add(a, b)), apex, apexes))
            a, b, c = b, c, a


@in_place
def _sum_rings(groups: Array, points: Array, valence: Array, sums: Array) -> None:
    """Round the corners of single faces or of parents. Even on one thread, this is faster than
    walking round each vertex."""
    for vertex in range(len(valence)):
        store(sums, vertex, ZERO)
    size = groups.shape[1]
    for group in range(len(groups)):
        for i in range(3):
            here, ahead = (i, (i + 1) % 3) if size == 3 else (3 * i, 3 * i + 1)
            vertex = groups[group, here] & INDEX
            store(sums, vertex, add(load(sums, vertex), load(points, groups[group, ahead])))
            valence[vertex] += 1


@parallel(16384, allocates=False)
def _move_regular(
    start: int, stop: int, valence: Array, points: Array, weight: float, sums: Array
) -> None:
    """In place of the ring's sum. Loose vertices stay."""
    for vertex in range(start & INDEX, stop & INDEX):
        point = load(points, vertex)
        if valence[vertex]:
            point = lerp(point, scale(1 / valence[vertex], load(sums, vertex)), weight)
        store(sums, vertex, point)
