"""Ternary surfaces: the tensor product (3.1) of Mustafa and Deng, on any mesh of quads."""

import math
from dataclasses import dataclass

import numpy as np

from ..bounds import apriori
from ..errors import RefineError
from ..geometry import Array
from ..masks import ternary as ternary_masks
from ..runtime.jit import in_place, inlined, parallel
from ..runtime.threads import in_chunks
from ..runtime.vectors import INDEX, ZERO, Vector, add, add_scaled, load, scale, store, subtract
from ..schemes.ternary import Ternary
from ..surfaces.refiner import MeshRefiner
from ..topology.cage import Cage, Split
from ..topology.cells import PINNED, Cells, fan_at, following, preceding
from ..topology.grids import grid_directions
from ..topology.split_quads import TERNARY_QUADS
from .continuation import virtual_points
from .rule import Rule, Verdict


def refiner() -> MeshRefiner:
    return MeshRefiner(TernaryRule)


@dataclass(frozen=True)
class TernaryRule(Rule):
    scheme: Ternary

    splitter = TERNARY_QUADS

    def __post_init__(self) -> None:
        first, second, third = self.rows
        lopsided = (first[0] - first[2], first[3], *(second - third[::-1]))
        if np.abs(lopsided).max() > 1e-9:
            raise RefineError(
                "This mask differs from its mirror image, and a mesh has no direction to read it "
                "in. Make row 0 symmetric about p[i], and row 2 the reverse of row 1."
            )

    @property
    def rows(self) -> Array:
        return ternary_masks.rows(self.scheme)

    @property
    def polygon_split(self) -> Split:
        return "quads"

    @property
    def interpolating(self) -> bool:
        return bool(self.rows[0, 0] == 0)

    @property
    def reach(self) -> int:
        # Even for a short mask: a quad's stencil takes virtual points from all four corners.
        return 2

    def step(self, cells: Cells, points: Array, level: int) -> Array:
        old, edges = len(points), len(cells.owner)
        refined = np.empty((old + 2 * edges + 4 * cells.cell_count, 3))
        moved, on_edges, inner = np.split(refined, [old, old + 2 * edges])
        # The points on edges as the quad across from the owner has them, and the corners' moves.
        seconds = np.empty_like(on_edges)
        moves = np.empty((0 if self.interpolating else len(cells.verts), 3))
        links = (cells.verts, cells.corner_edges, cells.twin, cells.owner, cells.kind)
        half = self.rows[:2]
        mask = np.concatenate([half, half[::-1, ::-1]])

        def work(start: int, stop: int) -> None:
            stencil, lines, grid = np.empty((3, 16, 3))
            results = (inner, on_edges, seconds, moves)
            _tensor_points(start, stop, *links, points, mask, *results, stencil, lines, grid)

        in_chunks(cells.cell_count, 1024, work)
        _average(on_edges.size, seconds.ravel(), on_edges.ravel())
        moved[:] = points
        if not self.interpolating:
            _move_vertices(cells.verts, np.bincount(cells.verts, minlength=old), moves, moved)
        return refined

    def verdict(self) -> Verdict:
        return Verdict(*apriori.verdict(self.scheme, surface=True))

    def apriori_bound(self, cage: Cage, points: Array, level: int) -> float | None:
        """(3.17), on regular grids only."""
        directions = grid_directions(cage)
        if directions is None:
            return None
        mesh = cage.polygons
        lengths = np.linalg.norm(points[mesh.edges[:, 0]] - points[mesh.edges[:, 1]], axis=1)
        first, second = (float(lengths[along].max()) for along in directions)
        ends = bool(mesh.chain.any())
        bound = apriori.surface_bound(self.scheme, first, second, first, level, ends=ends)
        return bound if math.isfinite(bound) else None


# Where each corner and its virtual points (before, beside, diagonal) lie in the 4 by 4 stencil.
# Among the 4 by 4 new points, the corner lies at the last place and its inner point at the first.
_STENCIL = np.array([(5, 1, 4, 0), (9, 8, 13, 12), (10, 14, 11, 15), (6, 7, 2, 3)])


@in_place
def _tensor_points(
    start: int,
    stop: int,
    verts: Array,
    corner_edges: Array,
    twin: Array,
    owner: Array,
    kind: Array,
    points: Array,
    mask: Array,
    inner: Array,
    on_edges: Array,
    seconds: Array,
    moves: Array,
    stencil: Array,
    lines: Array,
    grid: Array,
) -> None:
    """`mask` makes four new points from four old ones, in both directions. Neighbouring quads
    agree on the points between them wherever the mesh is regular."""
    for cell in range(start & INDEX, stop & INDEX):
        for corner in range(4):
            h = 4 * cell + corner
            before, beside, diagonal = virtual_points(verts, twin, kind, points, h, mask[1, 0] > 0)
            own, at_before, at_beside, at_diagonal = _STENCIL[corner]
            store(stencil, own, load(points, verts[h]))
            store(stencil, at_before, before)
            store(stencil, at_beside, beside)
            store(stencil, at_diagonal, diagonal)
        for i in range(16):
            store(lines, i, _apply(mask, i >> 2, stencil, i & 3, 4))
        for i in range(16):
            store(grid, i, _apply(mask, i & 3, lines, i & 12, 1))
        for corner in range(4):
            h = 4 * cell + corner
            own, at_before, _, at_vertex = _STENCIL[corner]
            along, edge = own - at_before, corner_edges[h] & INDEX
            store(inner, h, load(grid, own))
            for i in (1, 2):
                place = 2 * edge + (i - 1 if verts[h] < verts[following(h, 4)] else 2 - i)
                if twin[h] >= 0:
                    point = load(grid, at_vertex + i * along)
                    store(on_edges if owner[edge] == h else seconds, place, point)
                elif owner[edge] == h:
                    # On a chain the curve rule stands for both sides.
                    point = _apply(mask, i, stencil, at_before, along)
                    store(on_edges, place, point)
                    store(seconds, place, point)
            if len(moves):
                inside = load(grid, at_vertex)
                store(moves, h, _vertex_move(verts, twin, kind, points, h, mask[0, 0], inside))


@inlined
def _apply(rows: Array, row: int, points: Array, first: int, stride: int) -> Vector:
    point = ZERO
    for j in range(4):
        point = add_scaled(point, rows[row, j], load(points, first + j * stride))
    return point


@inlined
def _vertex_move(
    verts: Array, twin: Array, kind: Array, points: Array, h: int, weight: float, inside: Vector
) -> Vector:
    """To the point `inside`; on a chain, by the curve rule."""
    if kind[verts[h]] == PINNED:
        return ZERO
    vertex = load(points, verts[h])
    _, first, last = fan_at(verts, twin, kind, h, 4)
    if last < 0:
        return subtract(inside, vertex)
    ends = add(load(points, verts[following(first, 4)]), load(points, verts[preceding(last, 4)]))
    return scale(weight, add_scaled(ends, -2.0, vertex))


@parallel(2**17, allocates=False)
def _average(start: int, stop: int, others: Array, values: Array) -> None:
    for i in range(start & INDEX, stop & INDEX):
        values[i] = 0.5 * (values[i] + others[i])


@in_place
def _move_vertices(verts: Array, valence: Array, moves: Array, refined: Array) -> None:
    for h in range(len(verts)):
        vertex = verts[h]
        store(
            refined,
            vertex,
            add_scaled(load(refined, vertex), 1 / valence[vertex], load(moves, h)),
        )
