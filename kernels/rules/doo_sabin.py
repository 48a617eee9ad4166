"""The trigonometric Doo-Sabin scheme (Jena, Shunmugaraj and Das, as given by Jena and Jena).

The cells are the input's quadrants, split on and on. Each cell holds one point, and the fan of
cells round a vertex is one face of the result. Points are listed as: one per cell, one per chain
edge, one per cage vertex (used at pins).
Cell level 0 is the user's level 1.
"""

from dataclasses import dataclass

import numpy as np

from ..geometry import Array
from ..runtime.jit import inlined, parallel
from ..runtime.vectors import INDEX, ZERO, Vector, add, add_scaled, lerp, load, scale, store
from ..schemes.trigonometric import TrigDooSabin
from ..surfaces.dual import BATCH, DualRule, DualSurface
from ..surfaces.refiner import MeshRefiner
from ..topology.cage import Split
from ..topology.cells import PINNED, Cells, fan_at, following, preceding, turn_left
from ..topology.split_quads import DUAL_QUADS
from .trigonometric import TrigonometricRule, cut


def refiner() -> MeshRefiner:
    return MeshRefiner(DooSabinRule.of, DualSurface)


def quadrant_weights(h: float) -> Array:
    """(2.1) divided by its row sum: the weights of F, E, P and the other E."""
    t = 2 * cut(h)
    return np.array([[t * t, t * (1 - t), (1 - t) ** 2, t * (1 - t)]])


@dataclass(frozen=True)
class DooSabinRule(TrigonometricRule, DualRule):
    splitter = DUAL_QUADS

    @classmethod
    def of(cls, scheme: TrigDooSabin) -> "DooSabinRule":
        return cls(scheme.h, scheme.normalized)

    @property
    def polygon_split(self) -> Split:
        return "none"

    def first_step(self, cells: Cells, flat: Array) -> Array:
        # Here the old point is corner 0 of its quadrant, and the face's centre is corner 2.
        weights = np.roll(quadrant_weights(self.h)[0], 2)
        batches = np.array_split(cells.verts.reshape(-1, 4), cells.cell_count // BATCH + 1)
        on_cells = [weights @ flat.take(verts, axis=0) for verts in batches]
        ends = np.sort(cells.edges[: cells.cage_edges], axis=1)
        on_edges = flat[ends[:, 0]] + 2 * cut(self.h) * (flat[ends[:, 1]] - flat[ends[:, 0]])
        return np.concatenate([*on_cells, on_edges, flat[: cells.cage_vertices]])

    def step(self, cells: Cells, points: Array, level: int) -> Array:
        h, corners = self.h / 2 ** (level + 1), len(cells.verts)
        refined = np.empty((corners + 2 * cells.cage_edges + cells.cage_vertices, 3))
        on_edges, pins = np.split(refined[corners:], [2 * cells.cage_edges])
        on_edges[:], pins[:] = 0, points[-cells.cage_vertices :]
        _blend(cells, points, quadrant_weights(h), refined[:corners], 0, 2 * cut(h), on_edges)
        return refined

    def corners(self, cells: Cells, points: Array) -> Array:
        """The centres of the result's faces."""
        return _blend(cells, points, np.eye(4)[:1], np.empty((len(cells.verts), 3)))

    def drawn(self, cells: Cells, points: Array, start: int = 0, stop: int | None = None) -> Array:
        count = len(range(cells.cell_count)[start:stop])
        return _blend(cells, points, np.eye(4), np.empty((16 * count, 3)), 4 * start)

    def step_drift(self, level: int) -> float:
        return 4 * (cut(self.h / 2 ** (level + 1)) - cut(0))


def _blend(
    cells: Cells,
    points: Array,
    weights: Array,
    blended: Array,
    first: int = 0,
    share: float = 0.0,
    on_edges: Array | None = None,
) -> Array:
    links = (cells.verts, cells.corner_edges, cells.twin, cells.owner, cells.kind)
    on_edges = blended[:0] if on_edges is None else on_edges
    count = len(blended) // len(weights)
    _quadrants(count, first, *links, cells.cage_edges, points, weights, share, blended, on_edges)
    return blended


@inlined
def _on_edge(corner_edges: Array, points: Array, h: int) -> Vector:
    return load(points, len(corner_edges) // 4 + corner_edges[h])


@inlined
def _edge_middle(corner_edges: Array, twin: Array, points: Array, h: int) -> Vector:
    """E of (2.1); towards a chain, the chain's own point, which makes the surface end on it."""
    if twin[h] < 0:
        return _on_edge(corner_edges, points, h)
    return scale(0.5, add(load(points, h >> 2), load(points, twin[h] >> 2)))


@inlined
def _face_centre(
    verts: Array, corner_edges: Array, twin: Array, kind: Array, points: Array, h: int, pin: int
) -> Vector:
    """F of (2.1); for a face along a chain, the middle of its edge there."""
    size, first, last = fan_at(verts, twin, kind, h, 4)
    # Two cells cannot hold up a tip.
    if pin >= 0 and (last >= 0 or size > 2):
        return load(points, pin)
    if last >= 0:
        ends = add(
            _on_edge(corner_edges, points, first),
            _on_edge(corner_edges, points, preceding(last, 4)),
        )
        return scale(0.5, ends)
    total = ZERO
    for _ in range(size):
        total = add(total, load(points, h >> 2))
        h = turn_left(twin, h, 4)
    return scale(1 / size, total)


@parallel(allocates=False)
def _quadrants(
    start: int,
    stop: int,
    first: int,
    verts: Array,
    corner_edges: Array,
    twin: Array,
    owner: Array,
    kind: Array,
    cage_edges: int,
    points: Array,
    weights: Array,
    share: float,
    blended: Array,
    on_edges: Array,
) -> None:
    """Per corner from `first`, blends of its quadrant's F, E, P, E; on chains, the curve rule."""
    for i in range(start & INDEX, stop & INDEX):
        h = (first + i) & INDEX
        pin = len(verts) // 4 + cage_edges + verts[h] if kind[verts[h] & INDEX] == PINNED else -1
        centre = _face_centre(verts, corner_edges, twin, kind, points, h, pin)
        back = preceding(h, 4)
        ahead = _edge_middle(corner_edges, twin, points, h)
        behind = _edge_middle(corner_edges, twin, points, back)
        for row in range(len(weights)):
            point = add_scaled(scale(weights[row, 0], centre), weights[row, 1], ahead)
            point = add_scaled(point, weights[row, 2], load(points, h >> 2))
            store(blended, len(weights) * i + row, add_scaled(point, weights[row, 3], behind))
        if len(on_edges):
            for side, far, middle in ((h, following(h, 4), ahead), (back, back, behind)):
                if twin[side] < 0 and owner[corner_edges[side]] == side:
                    half = 2 * corner_edges[side] + (verts[h] > verts[far])
                    store(on_edges, half, lerp(middle, centre, share))
