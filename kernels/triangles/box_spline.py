"""The trigonometric box spline of Jena and Jena. Steps are normalised; `growth` undoes that."""

import math
from dataclasses import dataclass
from typing import cast

import numpy as np

from ..geometry import Array
from ..jit import inlined, lean, parallel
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
        # Loose and pinned vertices stay.
        refined[: cells.cage_vertices] = points[: cells.cage_vertices]
        home = np.empty(len(points), np.int32)
        _find_homes(cells.verts, home)
        links = (cells.verts, cells.corner_edges, cells.twin, cells.kind, home)
        _box_points(len(cells.verts), *links, points, 6 * a2, b1, b2, cut(h), refined)
        return refined

    def step_drift(self, level: int) -> float:
        h = self.h / 2**level
        return max(abs(box_weights(h)[0] - box_weights(0)[0]), cut(h) - cut(0))


@lean
def _find_homes(verts: Array, home: Array) -> None:
    """One corner of each vertex."""
    for h in range(len(verts)):
        home[verts[h] & INDEX] = h


@parallel(allocates=False)
def _box_points(
    start: int,
    stop: int,
    verts: Array,
    corner_edges: Array,
    twin: Array,
    kind: Array,
    home: Array,
    points: Array,
    ring_weight: float,
    b1: float,
    b2: float,
    chain_weight: float,
    refined: Array,
) -> None:
    """Goes by half-edges, whose order is kinder to the cache than that of edges or vertices."""
    for h in range(start & INDEX, stop & INDEX):
        vertex = verts[h] & INDEX
        if twin[h] < h:
            point = _edge_point(verts, twin, points, h, b1, b2)
            store(refined, len(points) + corner_edges[h], point)
        if home[vertex] == h and kind[vertex] != PINNED:
            store(refined, vertex, _vertex_point(verts, twin, points, h, ring_weight, chain_weight))


@inlined
def _edge_point(verts: Array, twin: Array, points: Array, h: int, b1: float, b2: float) -> Vector:
    """b1 (ends) + b2 (apexes); on a chain the midpoint, which every face there agrees on."""
    ends = add(load(points, verts[h]), load(points, verts[following(h, 3)]))
    if twin[h] < 0:
        return scale(0.5, ends)
    apex, other = verts[preceding(h, 3)], verts[preceding(twin[h], 3)]
    return add_scaled(scale(b1, ends), b2, add(load(points, apex), load(points, other)))


@inlined
def _vertex_point(
    verts: Array, twin: Array, points: Array, h: int, ring_weight: float, chain_weight: float
) -> Vector:
    """a1 V + 6 a2 mean(ring); on a chain, the mean of the curve rule's two cuts."""
    point, ring, valence, turned = load(points, verts[h]), ZERO, 0, h
    while turned >= 0:
        behind = preceding(turned, 3)
        ring, valence, turned = add(ring, load(points, verts[behind])), valence + 1, twin[behind]
        if turned == h:
            return lerp(point, scale(1 / valence, ring), ring_weight)
    _, first, last = fan_of(twin, h, 3)
    ends = add(load(points, verts[following(first, 3)]), load(points, verts[preceding(last, 3)]))
    return lerp(point, scale(0.5, ends), chain_weight)
