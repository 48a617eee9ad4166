"""A mesh of triangles with its links and measures. Half-edge h starts at corner h."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..geometry import Array
from ..runtime.jit import in_place, inlined
from ..topology.parents import normalised
from ..topology.polygons import Faces, Polygons, with_edges
from .noise import noise_of


@dataclass(frozen=True, eq=False)
class Triangles:
    points: Array
    # (3 * triangles,)
    verts: Array

    @property
    def count(self) -> int:
        return len(self.verts) // 3

    @cached_property
    def polygons(self) -> Polygons:
        offsets = np.arange(0, len(self.verts) + 1, 3, dtype=np.int32)
        return with_edges(Faces(len(self.points), offsets, self.verts))

    @cached_property
    def ends(self) -> Array:
        """Per half-edge: the vertex that it leads to."""
        return ahead(self.verts)

    @cached_property
    def twin(self) -> Array:
        """Per half-edge: the one that runs the other way, or -1."""
        opposite = self.polygons.opposite
        return np.where(self.verts[opposite] == self.ends, opposite, np.int32(-1))

    @cached_property
    def next(self) -> Array:
        return ahead(np.arange(len(self.verts)))

    @cached_property
    def beside(self) -> Array:
        """Per corner: the one at the same vertex across its half-edge, if that has a twin."""
        corners: Array = self.next[self.twin]
        return corners

    @cached_property
    def chords(self) -> Array:
        chords: Array = self.points.take(self.ends, axis=0) - self.points.take(self.verts, axis=0)
        return chords

    @cached_property
    def lengths(self) -> Array:
        return norms(self.chords)

    @cached_property
    def directions(self) -> Array:
        return normalised(self.chords)

    @cached_property
    def areas(self) -> Array:
        return norms(self._vector_areas)

    @cached_property
    def normals(self) -> Array:
        return normalised(self._vector_areas)

    @cached_property
    def corner_normals(self) -> Array:
        return np.repeat(self.normals, 3, axis=0)

    @cached_property
    def openings(self) -> Array:
        """Per corner: its angle."""
        angles: Array = np.arccos((-dots(self.directions, behind(self.directions))).clip(-1, 1))
        return angles

    @cached_property
    def heights(self) -> Array:
        """Per half-edge: its distance from the third corner."""
        heights: Array = 2 * np.repeat(self.areas, 3) / np.maximum(self.lengths, 1e-300)
        return heights

    @cached_property
    def noise(self) -> float:
        """How far rounding may have moved a vertex."""
        apexes = self.points[behind(self.verts)[self.twin]] - self.points[self.verts]
        # Seen from the larger of two triangles, whose plane is known better.
        chosen = (self.twin >= 0) & (self.heights >= self.heights[self.twin])
        warps = abs(dots(apexes, self.corner_normals))[chosen]
        return noise_of(self.points.take(self.verts, axis=0), warps)

    @cached_property
    def _vector_areas(self) -> Array:
        areas: Array = np.cross(self.chords[0::3], self.chords[1::3]) / 2
        return areas

    @cached_property
    def owners(self) -> Array:
        """Per edge: one of its half-edges."""
        owners = np.empty(len(self.polygons.edges), np.intp)
        owners[self.polygons.corner_edges] = np.arange(len(self.verts))
        return owners

    @cached_property
    def shells(self) -> Array:
        return self.regions(self.twin >= 0)

    def moved(self, points: Array) -> "Triangles":
        moved = Triangles(points, self.verts)
        vars(moved).update(polygons=self.polygons, ends=self.ends)
        return moved

    def on_edges(self, marked: Array) -> Array:
        """Per half-edge: whether any half-edge of its edge is marked."""
        edges = self.polygons.corner_edges
        found: Array = (np.bincount(edges[marked], minlength=len(self.polygons.edges)) > 0)[edges]
        return found

    def regions(self, joined: Array) -> Array:
        """Per triangle: the number of its region, when the `joined` half-edges are crossed."""
        sides = np.flatnonzero(joined & (self.twin >= 0))
        return components(self.count, sides // 3, self.twin[sides] // 3)

    def sectors(self, joined: Array) -> Array:
        """Per corner: the number of its sector, the corners round a vertex that are `joined`."""
        sides = np.flatnonzero(joined & (self.twin >= 0))
        return components(len(self.verts), sides, self.beside[sides])


def ahead(values: Array) -> Array:
    """Per corner: the value of the next corner of its triangle."""
    return values.reshape(-1, 3, *values.shape[1:]).take((1, 2, 0), axis=1).reshape(values.shape)


def behind(values: Array) -> Array:
    return values.reshape(-1, 3, *values.shape[1:]).take((2, 0, 1), axis=1).reshape(values.shape)


@inlined
def next_of(corner: int) -> int:
    return corner - 2 if corner % 3 == 2 else corner + 1


@inlined
def previous_of(corner: int) -> int:
    return corner + 2 if corner % 3 == 0 else corner - 1


def dots(a: Array, b: Array) -> Array:
    products: Array = np.einsum("ij,ij->i", a, b)
    return products


def norms(vectors: Array) -> Array:
    lengths: Array = np.sqrt(dots(vectors, vectors))
    return lengths


def across(vectors: Array, units: Array) -> Array:
    """The part of each vector that is square to its unit vector."""
    rest: Array = vectors - dots(vectors, units)[:, None] * units
    return rest


def sums(labels: Array, vectors: Array, count: int) -> Array:
    return np.column_stack([np.bincount(labels, part, count) for part in vectors.T])


def components(count: int, these: Array, those: Array) -> Array:
    """Numbers the connected sets of `count` items, of which the given pairs are linked."""
    labels = np.arange(count, dtype=np.int64)
    _unite(these.astype(np.int64), those.astype(np.int64), labels)
    return labels


@in_place
def _unite(these: Array, those: Array, labels: Array) -> None:
    for pair in range(len(these)):
        a, b = these[pair], those[pair]
        while labels[a] != a:
            labels[a] = labels[labels[a]]
            a = labels[a]
        while labels[b] != b:
            labels[b] = labels[labels[b]]
            b = labels[b]
        labels[max(a, b)] = min(a, b)
    count = 0
    for item in range(len(labels)):
        if labels[item] == item:
            labels[item], count = count, count + 1
        else:
            labels[item] = labels[labels[item]]
