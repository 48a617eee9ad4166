"""The trigonometric box spline of Jena and Jena. Steps are normalised; `growth` undoes that."""

import math
from dataclasses import dataclass
from typing import cast

import numpy as np

from ..geometry import Array
from ..runtime.jit import in_place, parallel
from ..runtime.threads import in_chunks
from ..runtime.vectors import INDEX, ZERO, add, add_scaled, lerp, load, scale, store
from ..schemes.trigonometric import TrigBoxSpline
from ..surfaces.refiner import MeshRefiner
from ..topology.cage import Split
from ..topology.cells import PINNED, Cells, fan_of, following, preceding
from ..topology.split_triangles import (
    TRIANGLES,
    beyond_first_half,
    beyond_second_half,
    parent_vertex_count,
    three_points,
)
from .trigonometric import TrigonometricRule, cut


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
        mesh = (cells.verts, cells.corner_edges, cells.twin, points)
        # Siblings go together, and do the vertices on their parent's edges too.
        siblings = 4 if cells.is_split else 1
        old = parent_vertex_count(cells) if cells.is_split else len(points)
        valence, groups = np.zeros(old, np.int32), cells.verts.reshape(-1, 3 * siblings)

        def work(start: int, stop: int) -> None:
            if start == 0 < stop:
                _sum_rings(groups, points, valence, moved)
            if cells.is_split:
                _sibling_points(start, stop, *mesh, a2, b1, b2, moved, on_edges)
            else:
                _edge_points(start, stop, *mesh, b1, b2, on_edges)

        in_chunks(len(groups), 2048, work)
        _vertex_points(old, cells.kind, valence, points, 6 * a2, moved)
        if cells.on_chain.any():
            on_chains = np.flatnonzero(cells.twin < 0)
            _chain_points(on_chains, cells.verts, cells.twin, cells.kind, points, cut(h), moved)
        return refined

    def step_drift(self, level: int) -> float:
        h = self.h / 2**level
        return max(abs(box_weights(h)[0] - box_weights(0)[0]), cut(h) - cut(0))


@in_place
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
        a, b, c = three_points(verts, points, 3 * cell, 1)
        for i in range(3):
            h = 3 * cell + i
            if twin[h] < 0:
                store(refined, corner_edges[h], scale(0.5, add(a, b)))
            elif twin[h] < h:
                apexes = add(c, load(points, verts[preceding(twin[h], 3)]))
                store(refined, corner_edges[h], add_scaled(scale(b1, add(a, b)), b2, apexes))
            a, b, c = b, c, a


@in_place
def _sibling_points(
    start: int,
    stop: int,
    verts: Array,
    corner_edges: Array,
    twin: Array,
    points: Array,
    a2: float,
    b1: float,
    b2: float,
    moved: Array,
    on_edges: Array,
) -> None:
    """Each corner `a` of a parent does the middle `p` ahead, with its edges to `a` and to the
    middle `r` behind."""
    for parent in range(start & INDEX, stop & INDEX):
        first = 12 * parent
        a, b, c = three_points(verts, points, first, 3)
        p, q, r = three_points(verts, points, first + 9, 1)
        for i in range(3):
            h, second = first + 3 * i, first + 3 * ((i + 1) % 3) + 2
            store(on_edges, corner_edges[h + 1], add_scaled(scale(b1, add(p, r)), b2, add(a, q)))
            if twin[h] < 0:
                store(on_edges, corner_edges[h], scale(0.5, add(a, p)))
                store(on_edges, corner_edges[second], scale(0.5, add(p, b)))
            elif twin[h] < h:
                by_a = add(r, beyond_first_half(verts, twin, points, h))
                by_b = add(q, beyond_second_half(verts, twin, points, second))
                store(on_edges, corner_edges[h], add_scaled(scale(b1, add(a, p)), b2, by_a))
                store(on_edges, corner_edges[second], add_scaled(scale(b1, add(p, b)), b2, by_b))
                ring = add(add(a, b), add(by_a, by_b))
                store(moved, verts[h + 1], lerp(p, scale(1 / 6, ring), 6 * a2))
            a, b, c, p, q, r = b, c, a, q, r, p


@in_place
def _sum_rings(groups: Array, points: Array, valence: Array, sums: Array) -> None:
    """Round the corners of single cells or of parents. Even on one thread, this is faster than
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
def _vertex_points(
    start: int, stop: int, kind: Array, valence: Array, points: Array, weight: float, sums: Array
) -> None:
    """a1 V + 6 a2 mean(ring), in place of the ring's sum. Loose and pinned vertices stay."""
    for vertex in range(start & INDEX, stop & INDEX):
        point = load(points, vertex)
        if valence[vertex] and kind[vertex] != PINNED:
            point = lerp(point, scale(1 / valence[vertex], load(sums, vertex)), weight)
        store(sums, vertex, point)


@in_place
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
