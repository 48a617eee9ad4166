"""A patch type is a Neighbourhood as a small mesh of its own, on which a rule can be tried."""

from collections.abc import Callable
from functools import cache, cached_property

import numpy as np

from ..geometry import Array
from ..topology.creases import as_half_edges
from ..topology.half_edges import CORNER, HalfEdges, classified, left_turns
from ..topology.levels import Splitter
from ..topology.polygons import Faces, sectors, with_edges
from .neighbourhoods import Neighbourhood, keys_of, neighbourhood_of
from .routes import ON_EDGE, ON_FACE, ON_VERTEX, find_points


class PatchType:
    def __init__(self, catalogue: "Catalogue", key: int, around: Neighbourhood) -> None:
        self.catalogue, self.key, self.route = catalogue, key, around.route
        self.mesh, self.dual = _model(around, catalogue.splitter.sides), catalogue.splitter.dual
        # (points, 2): a corner of the neighbourhood, and where the point sits from there.
        self.slots = _dual_slots(around) if self.dual else _vertex_slots(self.mesh)
        self.points = self.points_around(self.mesh, [0])[:, 0]

    @property
    def size(self) -> int:
        return len(self.slots)

    @cached_property
    def children(self) -> list[tuple["PatchType", Array]]:
        """The type of each child of the first face, and its points among the refined ones."""
        splitter = self.catalogue.splitter
        refined = splitter.split(self.mesh)
        keys = keys_of(
            refined, np.arange(splitter.children, dtype=np.int32), self.catalogue.support
        )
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
        """Whether it recurs in one child alone, as at an extraordinary vertex."""
        recurring = [child for child, _ in self.children if self in child.descendants]
        return recurring == [self]

    @cached_property
    def smooth_basis(self) -> Array:
        """Waves on the patch, less their first point; the shorter a wave, the smaller it is."""
        mesh = self.mesh
        if self.dual:
            # The points of faces come first, in order; every other one hangs on its face.
            across = np.flatnonzero(mesh.twin >= 0)
            others = np.arange(mesh.face_count, self.size)
            a = np.concatenate([across >> 2, others])
            b = np.concatenate([mesh.twin[across] >> 2, self.slots[others, 0] >> 2])
        else:
            a, b = np.argsort(self.points)[mesh.edges].T
        joined = np.zeros((self.size, self.size))
        joined[a, b] = joined[b, a] = 1
        frequencies, waves = np.linalg.eigh(np.diag(joined.sum(axis=1)) - joined)
        basis: Array = (waves[1:, 1:] - waves[0, 1:]) * frequencies[1:] ** -1.5
        return basis

    def points_around(self, mesh: HalfEdges, chosen: Array | list[int]) -> Array:
        """(points, chosen): the indices of this type's points around faces that have it."""
        batches = self.points_in_lanes(mesh, np.asarray(chosen, np.int32))
        return np.ascontiguousarray(np.hstack(list(batches))[:, : len(chosen)])

    def points_in_lanes(self, mesh: HalfEdges, chosen: Array) -> Array:
        return find_points(chosen, mesh, self.dual, self.route, self.slots)

    def matrix(self, linear_map: Callable[[HalfEdges, Array], Array], rows: Array | slice) -> Array:
        """Some rows of a map of the model's points, as a matrix on this type's points."""
        mesh, columns = self.mesh, []
        count = mesh.vertex_count
        if self.dual:
            count += mesh.face_count + mesh.cage_edges
        for start in range(0, self.size, 3):
            three = self.points[start : start + 3]
            units = np.zeros((count, 3))
            units[three, np.arange(len(three))] = 1
            columns.append(linear_map(mesh, units)[rows])
        return np.hstack(columns)[:, : self.size]


class Catalogue:
    """The patch types met so far, by key."""

    def __init__(self, splitter: Splitter, support: int) -> None:
        self.splitter, self.support = splitter, support
        self._types: dict[int, PatchType] = {}

    def type_of(self, key: int, mesh: HalfEdges, face: int) -> PatchType:
        if key not in self._types:
            around = neighbourhood_of(mesh, face, self.support)
            self._types.setdefault(key, PatchType(self, key, around))
        return self._types[key]

    @cached_property
    def regular(self) -> PatchType:
        """The type of a face with only regular vertices in support, taken from a torus."""
        size, sides = 8, self.splitter.sides
        grid = np.arange(size * size, dtype=np.int32).reshape(size, size)
        shifts = (
            [(0, 0), (1, 0), (1, 1), (0, 1)]
            if sides == 4
            else [(0, 0), (1, 0), (1, 1), (0, 0), (1, 1), (0, 1)]
        )
        verts = np.stack([np.roll(grid, shift, (0, 1)) for shift in shifts], axis=-1).ravel()
        offsets = np.arange(0, len(verts) + 1, sides, dtype=np.int32)
        torus = as_half_edges(with_edges(Faces(grid.size, offsets, verts)), sides)
        return self.type_of(int(keys_of(torus, np.zeros(1, np.int32), self.support)[0]), torus, 0)


@cache
def catalogue_for(splitter: Splitter, support: int) -> Catalogue:
    return Catalogue(splitter, support)


def _model(around: Neighbourhood, sides: int) -> HalfEdges:
    """The most general mesh with these links: it shares a vertex only where the links say so."""
    twin = around.twin
    corners = np.arange(len(twin), dtype=np.int32)
    by_face = corners.reshape(-1, sides)
    listed, offsets = sectors(twin, left_turns(twin, sides))
    verts = np.empty_like(corners)
    verts[listed] = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
    owner, corner_edges = np.unique(np.maximum(corners, twin), return_inverse=True)
    edges = np.column_stack([verts[owner], verts[np.roll(by_face, -1, axis=1).ravel()[owner]]])
    marks = np.zeros(len(offsets) - 1, np.uint8)
    marks[verts] = np.where(around.inner >= CORNER, around.inner, 0)
    numbers = corner_edges.astype(np.int32), twin, edges, owner.astype(np.int32)
    sharpness = np.where(twin[owner] < 0, np.inf, 0.0)
    return classified(HalfEdges(sides, verts, *numbers, marks, sharpness, len(marks)), marks)


def _vertex_slots(mesh: HalfEdges) -> Array:
    corners = np.sort(np.unique(mesh.verts, return_index=True)[1])
    return _slots(corners, ON_VERTEX)


def _dual_slots(around: Neighbourhood) -> Array:
    """Every face has a point, and so have the sharp edges and corners at the complete sectors."""
    inner = around.inner.reshape(-1, 4)
    # A closed sector of two faces makes no use of its corner.
    left = np.append(left_turns(around.twin, 4), -1)
    two_faces = left[left[:4]] == np.arange(4)
    touches_inner = (inner + np.roll(inner, -1, axis=1)).ravel() > 0
    return np.concatenate(
        [
            _slots(np.arange(0, inner.size, 4), ON_FACE),
            _slots(np.flatnonzero(touches_inner & (around.twin < 0)), ON_EDGE),
            _slots(np.flatnonzero((inner[0] == CORNER) & ~two_faces), ON_VERTEX),
        ]
    )


def _slots(corners: Array, place: int) -> Array:
    return np.column_stack([corners, np.full(len(corners), place)]).astype(np.int32)
