"""Ternary surfaces: the tensor product (3.1) of Mustafa and Deng, on any mesh of quads."""

import math
from dataclasses import dataclass

import numpy as np

from .. import ternary_masks
from ..errors import RefineError
from ..geometry import Array
from ..jit import inlined, lean, parallel, share
from ..meshes.cage import Cage, Split
from ..meshes.cells import PINNED, Cells, fan_of, following, preceding
from ..meshes.continuation import virtual_points
from ..meshes.refiner import MeshRefiner
from ..meshes.rule import Rule, Verdict
from ..meshes.vectors import ZERO, Vector, add, add_scaled, load, scale, store, subtract
from ..schemes.ternary import Ternary
from .grids import grid_directions
from .split import TERNARY_QUADS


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
        on_edges = 2 * len(cells.owner)
        refined = np.empty((len(points) + on_edges + 4 * cells.cell_count, 3))
        shares = np.empty((3 * len(cells.verts), 3))
        links = (cells.verts, cells.twin, cells.kind)
        inner = refined[len(points) + on_edges :]
        rows = self.rows

        def work(start: int, stop: int) -> None:
            scratch = np.empty((16, 3)), np.empty((12, 3))
            _tensor_points(start, stop, *links, points, rows, inner, shares, *scratch)

        share(cells.cell_count, 1024, work)
        _edge_points(len(cells.owner), cells.owner, *links[:2], shares, refined[len(points) :])
        refined[: len(points)] = points
        if not self.interpolating:
            valence = np.bincount(cells.verts, minlength=len(points))
            _move_vertices(cells.verts, valence, shares, refined)
        return refined

    def verdict(self) -> Verdict:
        return Verdict(*ternary_masks.verdict(self.scheme, surface=True))

    def apriori_bound(self, cage: Cage, points: Array, level: int) -> float | None:
        """(3.17), on regular grids only."""
        directions = grid_directions(cage)
        if directions is None:
            return None
        mesh = cage.polygons
        lengths = np.linalg.norm(points[mesh.edges[:, 0]] - points[mesh.edges[:, 1]], axis=1)
        first, second = (float(lengths[along].max()) for along in directions)
        ends = bool(mesh.chain.any())
        bound = ternary_masks.surface_bound(self.scheme, first, second, first, level, ends=ends)
        return bound if math.isfinite(bound) else None


# Where each corner and its virtual points (before, beside, diagonal) lie in the 4 by 4 stencil.
_STENCIL = ((5, 1, 4, 0), (9, 8, 13, 12), (10, 14, 11, 15), (6, 7, 2, 3))


@lean
def _tensor_points(
    start: int,
    stop: int,
    verts: Array,
    twin: Array,
    kind: Array,
    points: Array,
    rows: Array,
    inner: Array,
    shares: Array,
    stencil: Array,
    lines: Array,
) -> None:
    """Per corner: its inner point, and what this quad makes of its vertex's move and of the two
    points on its side. Neighbours agree on those wherever the mesh is regular."""
    for cell in range(start, stop):
        for corner in range(4):
            h = 4 * cell + corner
            before, beside, diagonal = virtual_points(verts, twin, kind, points, h, rows[1, 0] > 0)
            own, at_before, at_beside, at_diagonal = _STENCIL[corner]
            store(stencil, own, load(points, verts[h]))
            store(stencil, at_before, before)
            store(stencil, at_beside, beside)
            store(stencil, at_diagonal, diagonal)
        for corner in range(4):
            h = 4 * cell + corner
            own, at_before, at_beside, first = _STENCIL[corner]
            along, across = own - at_before, own - at_beside
            for line in range(4):
                for row in range(3):
                    store(
                        lines,
                        4 * row + line,
                        _apply(rows, row, stencil, first + line * across, along),
                    )
            store(inner, h, _apply(rows, 1, lines, 4, 1))
            for row in (1, 2):
                on_chain = load(lines, 4 * row + 1)
                store(
                    shares,
                    3 * h + row,
                    on_chain if twin[h] < 0 else _apply(rows, 0, lines, 4 * row, 1),
                )
            if rows[0, 0] != 0:
                store(shares, 3 * h, _vertex_move(verts, twin, kind, points, h, rows, lines))


@inlined
def _apply(rows: Array, row: int, points: Array, first: int, stride: int) -> Vector:
    point = ZERO
    for j in range(4):
        point = add_scaled(point, rows[row, j], load(points, first + j * stride))
    return point


@inlined
def _vertex_move(
    verts: Array, twin: Array, kind: Array, points: Array, h: int, rows: Array, lines: Array
) -> Vector:
    if kind[verts[h]] == PINNED:
        return ZERO
    vertex = load(points, verts[h])
    _, first, last = fan_of(twin, h, 4)
    if last < 0:
        return subtract(_apply(rows, 0, lines, 0, 1), vertex)
    ends = add(load(points, verts[following(first, 4)]), load(points, verts[preceding(last, 4)]))
    return scale(rows[0, 0], add_scaled(ends, -2.0, vertex))


@parallel(allocates=False)
def _edge_points(
    start: int, stop: int, owner: Array, verts: Array, twin: Array, shares: Array, refined: Array
) -> None:
    for edge in range(start, stop):
        h = owner[edge]
        falling = verts[h] > verts[following(h, 4)]
        for i in range(2):
            point = load(shares, 3 * h + 1 + i)
            if twin[h] >= 0:
                point = scale(0.5, add(point, load(shares, 3 * twin[h] + 2 - i)))
            store(refined, 2 * edge + (1 - i if falling else i), point)


@lean
def _move_vertices(verts: Array, valence: Array, shares: Array, refined: Array) -> None:
    for h in range(len(verts)):
        vertex = verts[h]
        store(
            refined,
            vertex,
            add_scaled(load(refined, vertex), 1 / valence[vertex], load(shares, 3 * h)),
        )
