"""The trigonometric box spline of Jena and Jena. Steps are normalised; `growth` undoes that."""

import math
from dataclasses import dataclass
from typing import cast

import numpy as np

from ..geometry import Array
from ..jit import inlined, lean, parallel, share
from ..meshes.cage import Split
from ..meshes.cells import PINNED, Cells, fan_of, following, preceding
from ..meshes.refiner import MeshRefiner
from ..meshes.trigonometric import TrigonometricRule, cut
from ..meshes.vectors import INDEX, ZERO, Vector, add, add_scaled, lerp, load, scale, store
from ..schemes.trigonometric import TrigBoxSpline
from .split import TRIANGLES


def refiner() -> MeshRefiner:
    return MeshRefiner(BoxSplineRule.of)


def box_weights(h: float) -> tuple[float, float, float, float]:
    """a1, a2, b1 and b2 of section 3, divided by their row sum."""
    c = math.cos(h)
    alpha, beta = (1 + 3 * c + 3 * c * c) / (3 * (1 + c) ** 2), (2 + 3 * c) / (6 * (1 + c) ** 2)
    return alpha, beta / 3, (alpha + beta) / 2, beta / 2


@dataclass(frozen=True)
class BoxSplineRule(TrigonometricRule):
    polygons: Split

    splitter = TRIANGLES

    @classmethod
    def of(cls, scheme: TrigBoxSpline) -> "BoxSplineRule":
        return cls(scheme.h, scheme.normalized, cast(Split, scheme.polygons))

    @property
    def polygon_split(self) -> Split:
        return self.polygons

    def step(self, cells: Cells, points: Array, level: int) -> Array:
        h = self.h / 2**level
        _, a2, b1, b2 = box_weights(h)
        refined = np.empty((len(points) + len(cells.owner), 3))
        moved, on_edges = np.split(refined, [len(points)])
        links, valence = (
            (cells.verts, cells.corner_edges, cells.twin),
            np.zeros(len(points), np.int32),
        )

        def work(start: int, stop: int) -> None:
            if start == 0 < stop:
                _sum_rings(cells.verts, points, valence, moved)
            _edge_points(start, stop, *links, points, b1, b2, on_edges)

        share(cells.cell_count, 4096, work)
        _vertex_points(len(points), cells.kind, valence, points, 6 * a2, moved)
        if len(on_chains := np.flatnonzero(cells.twin < 0)):
            _chain_points(on_chains, cells.verts, cells.twin, cells.kind, points, cut(h), moved)
        return refined

    def step_drift(self, level: int) -> float:
        h = self.h / 2**level
        return max(abs(box_weights(h)[0] - box_weights(0)[0]), cut(h) - cut(0))


@lean
def _edge_points(
    start: int,
    stop: int,
    verts: Array,
    corner_edges: Array,
    twin: Array,
    points: Array,
    b1: float,
    b2: float,
    refined: Array,
) -> None:
    """b1 (ends) + b2 (apexes); on a chain the midpoint, which every face there agrees on."""
    for cell in range(start & INDEX, stop & INDEX):
        a, b, c = _corners(verts, points, cell)
        for i in range(3):
            h = 3 * cell + i
            if twin[h] < 0:
                store(refined, corner_edges[h], scale(0.5, add(a, b)))
            elif twin[h] < h:
                apexes = add(c, load(points, verts[preceding(twin[h], 3)]))
                store(refined, corner_edges[h], add_scaled(scale(b1, add(a, b)), b2, apexes))
            a, b, c = b, c, a


@lean
def _sum_rings(verts: Array, points: Array, valence: Array, sums: Array) -> None:
    """Even on one thread, this is faster than walking round each vertex."""
    for vertex in range(len(sums)):
        store(sums, vertex, ZERO)
    for cell in range(len(verts) // 3):
        a, b, c = _corners(verts, points, cell)
        for i in range(3):
            vertex = verts[3 * cell + i] & INDEX
            store(sums, vertex, add(load(sums, vertex), b))
            valence[vertex] += 1
            a, b, c = b, c, a


@parallel(16384, allocates=False)
def _vertex_points(
    start: int, stop: int, kind: Array, valence: Array, points: Array, weight: float, sums: Array
) -> None:
    """a1 V + 6 a2 mean(ring), in place of the ring's sum. Loose and pinned vertices stay."""
    for vertex in range(start & INDEX, stop & INDEX):
        point = load(points, vertex)
        if valence[vertex] and kind[vertex] != PINNED:
            point = lerp(point, scale(1 / valence[vertex], load(sums, vertex)), weight)
        store(sums, vertex, point)


@lean
def _chain_points(
    halves: Array,
    verts: Array,
    twin: Array,
    kind: Array,
    points: Array,
    weight: float,
    refined: Array,
) -> None:
    """The mean of the curve rule's two cuts."""
    for h in halves:
        if kind[verts[h]] != PINNED:
            behind = verts[preceding(fan_of(twin, h, 3)[2], 3)]
            middle = scale(0.5, add(load(points, verts[following(h, 3)]), load(points, behind)))
            store(refined, verts[h], lerp(load(points, verts[h]), middle, weight))


@inlined
def _corners(verts: Array, points: Array, cell: int) -> tuple[Vector, Vector, Vector]:
    h = 3 * cell & INDEX
    return load(points, verts[h]), load(points, verts[h + 1]), load(points, verts[h + 2])
