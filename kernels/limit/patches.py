"""A patch type is a Neighbourhood as a small mesh of its own, on which a rule can be tried."""

from collections.abc import Callable
from functools import cache, cached_property

import numpy as np

from ..geometry import Array
from ..rules.rule import Splitter
from ..topology.cells import Cells, left_turns, make_cells
from ..topology.polygons import Faces, fans, with_edges
from ..topology.quadrants import as_cells
from .neighbourhoods import Neighbourhood, keys_of, neighbourhood_of
from .routes import ON_CELL, ON_EDGE, ON_VERTEX, find_points


class PatchType:
    def __init__(self, catalogue: "Catalogue", key: int, around: Neighbourhood) -> None:
        self.catalogue, self.key, self.route = catalogue, key, around.route
        self.cells, self.dual = _model(around, catalogue.splitter.sides), catalogue.splitter.dual
        # (points, 2): a corner of the neighbourhood, and where the point sits from there.
        self.slots = _dual_slots(around) if self.dual else _vertex_slots(self.cells)
        self.points = self.points_around(self.cells, [0])[:, 0]

    @property
    def size(self) -> int:
        return len(self.slots)

    @cached_property
    def children(self) -> list[tuple["PatchType", Array]]:
        """The type of each child of the first cell, and its points among the refined ones."""
        splitter = self.catalogue.splitter
        refined = splitter.split(self.cells, True)
        keys = keys_of(refined, np.arange(splitter.children, dtype=np.int32), self.catalogue.reach)
        types = [self.catalogue.type_of(key, refined, i) for i, key in enumerate(keys.tolist())]
        return [(child, child.points_around(refined, [i])[:, 0]) for i, child in enumerate(types)]

    @cached_property
    def descendants(self) -> list["PatchType"]:
        found = dict.fromkeys(child for child, _ in self.children)
        pending = list(found)
        while pending:
            for child, _ in pending.pop().children:
                if child not in found:
                    found[child] = None
                    pending.append(child)
        return list(found)

    @cached_property
    def is_singular(self) -> bool:
        """Whether it recurs in one child alone, as at an irregular vertex."""
        recurring = [child for child, _ in self.children if self in child.descendants]
        return recurring == [self]

    @cached_property
    def smooth_basis(self) -> Array:
        """Waves on the patch, less their first point; the shorter a wave, the smaller it is."""
        cells = self.cells
        if self.dual:
            # The points of cells come first, in order; every other one hangs on its cell.
            across = np.flatnonzero(cells.twin >= 0)
            others = np.arange(cells.cell_count, self.size)
            a = np.concatenate([across >> 2, others])
            b = np.concatenate([cells.twin[across] >> 2, self.slots[others, 0] >> 2])
        else:
            a, b = np.argsort(self.points)[cells.edges].T
        joined = np.zeros((self.size, self.size))
        joined[a, b] = joined[b, a] = 1
        frequencies, waves = np.linalg.eigh(np.diag(joined.sum(axis=1)) - joined)
        basis: Array = (waves[1:, 1:] - waves[0, 1:]) * frequencies[1:] ** -1.5
        return basis

    def points_around(self, cells: Cells, chosen: Array | list[int]) -> Array:
        """(points, chosen): the indices of this type's points around cells that have it."""
        batches = self.points_in_lanes(cells, np.asarray(chosen, np.int32))
        return np.ascontiguousarray(np.hstack(list(batches))[:, : len(chosen)])

    def points_in_lanes(self, cells: Cells, chosen: Array) -> Array:
        return find_points(chosen, cells, self.dual, self.route, self.slots)

    def matrix(self, linear_map: Callable[[Cells, Array], Array], rows: Array | slice) -> Array:
        """Some rows of a map of the model's points, as a matrix on this type's points."""
        cells, columns = self.cells, []
        count = cells.vertex_count
        if self.dual:
            count += cells.cell_count + cells.cage_edges
        for start in range(0, self.size, 3):
            three = self.points[start : start + 3]
            units = np.zeros((count, 3))
            units[three, np.arange(len(three))] = 1
            columns.append(linear_map(cells, units)[rows])
        return np.hstack(columns)[:, : self.size]


class Catalogue:
    """The patch types met so far, by key."""

    def __init__(self, splitter: Splitter, reach: int) -> None:
        self.splitter, self.reach = splitter, reach
        self._types: dict[int, PatchType] = {}

    def type_of(self, key: int, cells: Cells, cell: int) -> PatchType:
        if key not in self._types:
            around = neighbourhood_of(cells, cell, self.reach)
            self._types.setdefault(key, PatchType(self, key, around))
        return self._types[key]

    @cached_property
    def regular(self) -> PatchType:
        """The type of a cell with only regular vertices in reach, taken from a torus."""
        size, sides = 8, self.splitter.sides
        grid = np.arange(size * size, dtype=np.int32).reshape(size, size)
        shifts = (
            [(0, 0), (1, 0), (1, 1), (0, 1)]
            if sides == 4
            else [(0, 0), (1, 0), (1, 1), (0, 0), (1, 1), (0, 1)]
        )
        verts = np.stack([np.roll(grid, shift, (0, 1)) for shift in shifts], axis=-1).ravel()
        offsets = np.arange(0, len(verts) + 1, sides, dtype=np.int32)
        torus = as_cells(with_edges(Faces(grid.size, offsets, verts)), sides)
        return self.type_of(int(keys_of(torus, np.zeros(1, np.int32), self.reach)[0]), torus, 0)


@cache
def catalogue_for(splitter: Splitter, reach: int) -> Catalogue:
    return Catalogue(splitter, reach)


def _model(around: Neighbourhood, sides: int) -> Cells:
    """The most general mesh with these links: it shares a vertex only where the links say so."""
    twin = around.twin
    corners = np.arange(len(twin), dtype=np.int32)
    by_cell = corners.reshape(-1, sides)
    listed, offsets = fans(twin, left_turns(twin, sides))
    verts = np.empty_like(corners)
    verts[listed] = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
    owner, corner_edges = np.unique(np.maximum(corners, twin), return_inverse=True)
    edges = np.column_stack([verts[owner], verts[np.roll(by_cell, -1, axis=1).ravel()[owner]]])
    pinned = np.zeros(len(offsets) - 1, bool)
    pinned[verts[around.inner == 2]] = True
    return make_cells(sides, verts, corner_edges.astype(np.int32), twin, edges, pinned)


def _vertex_slots(cells: Cells) -> Array:
    corners = np.sort(np.unique(cells.verts, return_index=True)[1])
    return _slots(corners, ON_VERTEX)


def _dual_slots(around: Neighbourhood) -> Array:
    """Every cell has a point, and so have the chain edges and pins at the complete fans."""
    inner = around.inner.reshape(-1, 4)
    # A closed fan of two cells makes no use of its pin.
    left = np.append(left_turns(around.twin, 4), -1)
    two_cells = left[left[:4]] == np.arange(4)
    touches_inner = (inner + np.roll(inner, -1, axis=1)).ravel() > 0
    return np.concatenate(
        [
            _slots(np.arange(0, inner.size, 4), ON_CELL),
            _slots(np.flatnonzero(touches_inner & (around.twin < 0)), ON_EDGE),
            _slots(np.flatnonzero((inner[0] == 2) & ~two_cells), ON_VERTEX),
        ]
    )


def _slots(corners: Array, place: int) -> Array:
    return np.column_stack([corners, np.full(len(corners), place)]).astype(np.int32)
