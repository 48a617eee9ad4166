"""Ternary surfaces: the tensor product (3.1) of Mustafa and Deng, on any mesh of quads."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..errors import RefineError
from ..geometry import Array
from ..masks import ternary as ternary_masks
from ..runtime.jit import in_place, inlined, parallel
from ..runtime.threads import in_chunks
from ..runtime.vectors import INDEX, ZERO, Vector, add, add_scaled, load, scale, store, subtract
from ..schemes.ternary import Ternary
from ..topology.cage import Split
from ..topology.half_edges import CORNER, HalfEdges, Links, next_half, previous_half, sector_at
from ..topology.split_quads import TERNARY_QUADS
from .continuation import continued, virtual_points
from .rule import Rule, Verdict


class _NewPoints(NamedTuple):
    inner: Array
    # As the owner's quad has them, and as the quad across from it does.
    on_edges: Array
    seconds: Array
    # Per half-edge, how its quad moves its vertex. Empty for an interpolating mask.
    moves: Array


@dataclass(frozen=True)
class TernaryRule(Rule):
    scheme: Ternary
    # What the paper's Theorem 3.2 says of it.
    theorem: Verdict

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
    def support(self) -> int:
        # Even for a short mask: a quad's stencil takes virtual points from all four corners.
        return 2

    def step(self, mesh: HalfEdges, points: Array, level: int) -> Array:
        old, edges, links = len(points), len(mesh.edges), mesh.links
        finer = np.empty((old + 2 * edges + 4 * mesh.face_count, 3))
        moved, on_edges, inner = np.split(finer, [old, old + 2 * edges])
        moves = np.empty((0 if self.interpolating else len(mesh.verts), 3))
        new = _NewPoints(inner, on_edges, np.empty_like(on_edges), moves)
        mask = np.concatenate([self.rows[:2], self.rows[1::-1, ::-1]])
        virtual = continued(links, points, bool(mask[1, 0] > 0))

        def work(start: int, stop: int) -> None:
            _tensor_points(start, stop, links, points, virtual, mask, new, np.empty((3, 16, 3)))

        in_chunks(mesh.face_count, 1024, work)
        _average(on_edges.size, new.seconds.ravel(), on_edges.ravel())
        moved[:] = points
        if not self.interpolating:
            _move_vertices(mesh.verts, np.bincount(mesh.verts, minlength=old), moves, moved)
        return finer

    def verdict(self) -> Verdict:
        return self.theorem


# Where each corner and its virtual points (before, beside, diagonal) lie in the 4 by 4 stencil.
# Among the 4 by 4 new points, the corner lies at the last place and its inner point at the first.
_STENCIL = np.array([(5, 1, 4, 0), (9, 8, 13, 12), (10, 14, 11, 15), (6, 7, 2, 3)])


@in_place
def _tensor_points(
    start: int,
    stop: int,
    mesh: Links,
    points: Array,
    virtual: Array,
    mask: Array,
    new: _NewPoints,
    scratch: Array,
) -> None:
    """`mask` makes four new points from four old ones, in both directions. Neighbouring quads
    agree on the points between them wherever the mesh is regular."""
    verts, twin, owner, (inner, on_edges, seconds, moves) = mesh.verts, mesh.twin, mesh.owner, new
    stencil, lines, grid = scratch[0], scratch[1], scratch[2]
    for face in range(start & INDEX, stop & INDEX):
        for corner in range(4):
            h = 4 * face + corner
            before, beside, diagonal = virtual_points(mesh, points, virtual, h)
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
            h = 4 * face + corner
            own, at_before, _, at_vertex = _STENCIL[corner]
            along, edge = own - at_before, mesh.corner_edges[h] & INDEX
            store(inner, h, load(grid, own))
            for i in (1, 2):
                place = 2 * edge + (i - 1 if verts[h] < verts[next_half(h, 4)] else 2 - i)
                if twin[h] >= 0:
                    point = load(grid, at_vertex + i * along)
                    store(on_edges if owner[edge] == h else seconds, place, point)
                elif owner[edge] == h:
                    # On a sharp edge the curve rule stands for both sides.
                    point = _apply(mask, i, stencil, at_before, along)
                    store(on_edges, place, point)
                    store(seconds, place, point)
            if len(moves):
                inside = load(grid, at_vertex)
                store(moves, h, _vertex_move(mesh, points, h, mask[0, 0], inside))


@inlined
def _apply(rows: Array, row: int, points: Array, first: int, stride: int) -> Vector:
    point = ZERO
    for j in range(4):
        point = add_scaled(point, rows[row, j], load(points, first + j * stride))
    return point


@inlined
def _vertex_move(mesh: Links, points: Array, h: int, weight: float, inside: Vector) -> Vector:
    """To the point `inside`; on a sharp edge, by the curve rule."""
    verts = mesh.verts
    if mesh.kind[verts[h]] == CORNER:
        return ZERO
    vertex = load(points, verts[h])
    _, first, last = sector_at(mesh, h, 4)
    if last < 0:
        return subtract(inside, vertex)
    ends = add(
        load(points, verts[next_half(first, 4)]), load(points, verts[previous_half(last, 4)])
    )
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
