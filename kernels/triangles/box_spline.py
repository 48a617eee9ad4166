"""The trigonometric box spline of Jena and Jena. Steps are normalised; `growth` undoes that."""

import math
from dataclasses import dataclass
from typing import cast

import numpy as np

from ..geometry import Array
from ..jit import parallel
from ..meshes.cage import Split
from ..meshes.cells import PINNED, Cells, fan_of, following, preceding, turn_left
from ..meshes.refiner import MeshRefiner
from ..meshes.trigonometric import TrigonometricRule, cut
from ..meshes.vectors import ZERO, add, add_scaled, lerp, load, scale, store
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
        corner = np.full(len(points), -1, np.int32)
        corner[cells.verts] = np.arange(len(cells.verts), dtype=np.int32)
        links = (cells.verts, cells.twin)
        _vertex_points(len(points), corner, *links, cells.kind, points, 6 * a2, cut(h), refined)
        _edge_points(len(cells.owner), cells.owner, *links, points, b1, b2, refined[len(points) :])
        return refined

    def step_drift(self, level: int) -> float:
        h = self.h / 2**level
        return max(abs(box_weights(h)[0] - box_weights(0)[0]), cut(h) - cut(0))


@parallel(4096, allocates=False)
def _edge_points(
    start: int,
    stop: int,
    owner: Array,
    verts: Array,
    twin: Array,
    points: Array,
    b1: float,
    b2: float,
    refined: Array,
) -> None:
    for edge in range(start, stop):
        h = owner[edge]
        ends = add(load(points, verts[h]), load(points, verts[following(h, 3)]))
        if twin[h] < 0:
            store(refined, edge, scale(0.5, ends))
        else:
            apex, other = verts[preceding(h, 3)], verts[preceding(twin[h], 3)]
            apexes = add(load(points, apex), load(points, other))
            store(refined, edge, add_scaled(scale(b1, ends), b2, apexes))


@parallel(4096, allocates=False)
def _vertex_points(
    start: int,
    stop: int,
    corner: Array,
    verts: Array,
    twin: Array,
    kind: Array,
    points: Array,
    ring_weight: float,
    chain_weight: float,
    refined: Array,
) -> None:
    """a1 V + 6 a2 mean(ring); on a chain, the mean of the curve rule's two cuts."""
    for vertex in range(start, stop):
        h, point = corner[vertex], load(points, vertex)
        if h >= 0 and kind[vertex] != PINNED:
            size, first, last = fan_of(twin, h, 3)
            if last >= 0:
                ahead, behind = verts[following(first, 3)], verts[preceding(last, 3)]
                middle = lerp(load(points, ahead), load(points, behind), 0.5)
                point = lerp(point, middle, chain_weight)
            else:
                ring = ZERO
                for _ in range(size):
                    ring = add(ring, load(points, verts[following(h, 3)]))
                    h = turn_left(twin, h, 3)
                point = lerp(point, scale(1 / size, ring), ring_weight)
        store(refined, vertex, point)
