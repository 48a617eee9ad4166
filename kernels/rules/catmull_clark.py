"""Catmull and Clark's scheme on quads. `lifting` has its first step, on any polygons."""

from dataclasses import dataclass

import numpy as np

from ..geometry import Array
from ..masks import b_splines
from ..runtime.jit import inlined, parallel
from ..runtime.vectors import INDEX, ZERO, Vector, add, add_scaled, load, scale, store
from ..topology.cage import Split
from ..topology.half_edges import REGULAR, HalfEdges, Links, next_half, previous_half, turn_left
from ..topology.split_quads import QUADS
from .rings import VertexMask, move_extraordinary
from .rule import Rule, Verdict

_STEP = VertexMask(b_splines.catmull_clark_step, b_splines.SHARP_STEP)
_LIMIT = VertexMask(b_splines.catmull_clark_limit, b_splines.SHARP_LIMIT)


@dataclass(frozen=True)
class CatmullClarkRule(Rule):
    on_limit: bool

    splitter = QUADS
    has_darts = True

    @property
    def polygon_split(self) -> Split:
        return "quadrants"

    @property
    def shows_limit(self) -> bool:
        return self.on_limit

    def step(self, mesh: HalfEdges, points: Array, level: int) -> Array:
        finer = np.empty((len(points) + len(mesh.edges) + mesh.face_count, 3))
        _new_points(mesh.face_count, mesh.links, points, b_splines.CATMULL_CLARK_EDGE, finer)
        return _move_vertices(mesh, points, _STEP, finer)

    def limit(self, mesh: HalfEdges, points: Array) -> Array:
        return _move_vertices(mesh, points, _LIMIT, np.empty_like(points))

    def verdict(self) -> Verdict:
        return Verdict(True, "Smooth: Catmull-Clark has a tangent plane at every valence.")


def _move_vertices(mesh: HalfEdges, points: Array, mask: VertexMask, moved: Array) -> Array:
    weights = np.ravel(mask.ring(np.array([4])))
    _move_regular(len(points), mesh.links, mesh.outgoing, points, weights, moved)
    move_extraordinary(mesh, points, mask, moved)
    return moved


@parallel(4096, allocates=False)
def _new_points(
    start: int, stop: int, mesh: Links, points: Array, mask: tuple[float, float], finer: Array
) -> None:
    """The centres of faces, and the points on edges: on a sharp one its midpoint."""
    verts, (end, other) = mesh.verts, mask
    for face in range(start & INDEX, stop & INDEX):
        a, b = load(points, verts[4 * face]), load(points, verts[4 * face + 1])
        c, d = load(points, verts[4 * face + 2]), load(points, verts[4 * face + 3])
        store(finer, len(points) + len(mesh.owner) + face, scale(0.25, add(add(a, b), add(c, d))))
        for h in range(4 * face, 4 * face + 4):
            across, new = mesh.twin[h], len(points) + mesh.corner_edges[h]
            if across < 0:
                store(finer, new, scale(0.5, add(a, b)))
            elif across < h:
                beyond = add(
                    _at(verts, points, across ^ 2), _at(verts, points, previous_half(across, 4))
                )
                store(finer, new, add_scaled(scale(end, add(a, b)), other, add(add(c, d), beyond)))
            a, b, c, d = b, c, d, a


@parallel(8192, allocates=False)
def _move_regular(
    start: int, stop: int, mesh: Links, outgoing: Array, points: Array, weights: Array, moved: Array
) -> None:
    near, far = weights[0], weights[1]
    for vertex in range(start & INDEX, stop & INDEX):
        h, point = outgoing[vertex], load(points, vertex)
        if h >= 0 and mesh.kind[vertex] == REGULAR:
            # Both ways round, so that no look-up waits for more than one other.
            left, right = turn_left(mesh.twin, h, 4), next_half(mesh.twin[h & INDEX], 4)
            neighbours = diagonals = ZERO
            for own in (h & INDEX, left & INDEX, right, turn_left(mesh.twin, left, 4) & INDEX):
                neighbours = add(neighbours, _at(mesh.verts, points, next_half(own, 4)))
                diagonals = add(diagonals, _at(mesh.verts, points, own ^ 2))
            point = add_scaled(scale(1 - near - far, point), near / 4, neighbours)
            point = add_scaled(point, far / 4, diagonals)
        store(moved, vertex, point)


@inlined
def _at(verts: Array, points: Array, h: int) -> Vector:
    return load(points, verts[h & INDEX])
