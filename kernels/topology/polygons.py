"""Faces of any size with their edges, and the links between them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..geometry import Array
from ..runtime.jit import in_place, inlined, parallel
from ..runtime.vectors import INDEX, ZERO, Vector, add, cross, load, store, subtract


@dataclass(frozen=True, eq=False)
class Faces:
    vertex_count: int
    offsets: Array
    verts: Array

    @property
    def count(self) -> int:
        return len(self.offsets) - 1

    @cached_property
    def sizes(self) -> Array:
        return np.diff(self.offsets)

    @cached_property
    def face_of(self) -> Array:
        return np.repeat(np.arange(self.count, dtype=np.int32), self.sizes)

    @cached_property
    def next(self) -> Array:
        corners = np.arange(1, len(self.verts) + 1, dtype=np.int32)
        corners[self.offsets[1:] - 1] = self.offsets[:-1]
        return corners

    @cached_property
    def previous(self) -> Array:
        corners = np.arange(-1, len(self.verts) - 1, dtype=np.int32)
        corners[self.offsets[:-1]] = self.offsets[1:] - 1
        return corners

    def corners_of(self, faces: Array) -> Array:
        return spans(self.offsets[faces], self.sizes[faces])

    def mean(self, corner_values: Array) -> Array:
        """Per face, the mean of (corners, k) values."""
        means: Array = np.add.reduceat(corner_values, self.offsets[:-1]) / self.sizes[:, None]
        return means

    def normals(self, points: Array) -> Array:
        """Per face, twice its vector area."""
        normals = np.empty((self.count, 3))
        _vector_areas(
            self.count, (self.offsets, self.verts, np.ascontiguousarray(points, float)), normals
        )
        return normals


@dataclass(frozen=True, eq=False)
class Polygons(Faces):
    """Faces with edges, and the features that stay sharp."""

    edges: Array
    corner_edges: Array
    # In levels, per edge and per vertex. Infinite at creases and corners that stay for good.
    sharpness: Array
    vertex_sharpness: Array
    # Whether a crease that ends fades out. Otherwise its last vertex is a corner.
    has_darts: bool = False

    @property
    def features(self) -> tuple[Array, Array]:
        """The sharpness of edges and vertices, with boundaries as sharp for good."""
        return np.where(self.sharp, np.inf, self.sharpness), self.vertex_sharpness

    @cached_property
    def creased(self) -> Array:
        creased: Array = np.isinf(self.sharpness)
        return creased

    @cached_property
    def is_corner(self) -> Array:
        is_corner: Array = np.isinf(self.vertex_sharpness)
        return is_corner

    @cached_property
    def crease_levels(self) -> int:
        """The number of steps after which all that is still sharp stays so."""
        finite = self.sharpness[~self.sharp], self.vertex_sharpness[~self.is_corner]
        return int(np.ceil(max(values.max(initial=0) for values in finite)))

    @property
    def sharp_per_vertex(self) -> Array:
        return np.bincount(self.edges[self.sharp].ravel(), minlength=self.vertex_count)

    @cached_property
    def faces_per_edge(self) -> Array:
        return np.bincount(self.corner_edges, minlength=len(self.edges)).astype(np.int32)

    @cached_property
    def sharp(self) -> Array:
        """Per edge: whether it is a boundary, non-manifold, or creased for good."""
        sharp: Array = self.creased | (self.faces_per_edge != 2)
        return sharp

    @cached_property
    def opposite(self) -> Array:
        """Per corner: the other face's corner on its edge, if the edge has exactly two."""
        opposite = np.full(len(self.verts), -1, np.int32)
        _pair_up(
            self.corner_edges, self.faces_per_edge, np.full(len(self.edges), -1, np.int32), opposite
        )
        return opposite

    @cached_property
    def twin(self) -> Array:
        if not self.creased.any():
            return self.opposite
        return np.where(self.creased.take(self.corner_edges), np.int32(-1), self.opposite)

    @cached_property
    def sectors(self) -> tuple[Array, Array]:
        return sectors(self.twin, self.twin.take(self.previous))

    @cached_property
    def twisted(self) -> Array:
        """Per corner: whether the face across its edge is wound the other way."""
        twisted: Array = (self.twin >= 0) & (self.verts.take(self.twin) == self.verts)
        return twisted

    @cached_property
    def mirrored_corners(self) -> Array:
        """The corners of each face in reverse order, from the same first one."""
        first = self.offsets[self.face_of]
        steps = np.arange(len(self.verts), dtype=np.int32) - first
        mirrored: Array = first + -steps % self.sizes[self.face_of]
        return mirrored

    @property
    def oriented(self) -> "Polygons":
        """These polygons, or, where their winding is mixed, they and a mirrored copy of each.

        A face is then linked to whichever copy of its neighbour agrees with it. That gives every
        mesh, a Möbius strip too, one winding for the rules to walk in. Vertices are shared.
        """
        return self._both_sides if self.twisted.any() else self

    @cached_property
    def _both_sides(self) -> "Polygons":
        count = len(self.verts)
        same_edge = self.previous[self.mirrored_corners]
        verts = np.concatenate([self.verts, self.verts[self.mirrored_corners]])
        ends = np.concatenate([self.verts[self.next], self.verts[same_edge]])
        corner_edges = np.concatenate([self.corner_edges, self.corner_edges[same_edge]])
        # An edge between two faces now has four half-edges; the second pair gets a new edge.
        second = np.tile(self.twin > np.arange(count), 2)
        second[count:] = second[same_edge]
        second = (second != (verts < ends)) & ~self.sharp[corner_edges]
        new_edge = np.cumsum(~self.sharp) - 1 + len(self.edges)
        return Polygons(
            self.vertex_count,
            np.concatenate([self.offsets, self.offsets[1:] + np.int32(count)]),
            verts,
            np.concatenate([self.edges, self.edges[~self.sharp]]),
            np.where(second, new_edge[corner_edges], corner_edges).astype(np.int32),
            np.concatenate([self.features[0], self.sharpness[~self.sharp]]),
            self.vertex_sharpness,
            self.has_darts,
        )

    def with_features(self, sharpness: Array, vertex_sharpness: Array) -> "Polygons":
        marked = replace(self, sharpness=sharpness, vertex_sharpness=vertex_sharpness)
        # Links already found still hold, unless the creases cut them.
        found = ["sizes", "face_of", "next", "previous", "faces_per_edge", "opposite"]
        found += ["sharp", "twin", "sectors", "twisted"] if sharpness is self.sharpness else []
        vars(marked).update((name, vars(self)[name]) for name in found if name in vars(self))
        return marked


def with_edges(faces: Faces) -> Polygons:
    """Find the edges, in the order of their lower vertex. No feature is marked yet."""
    corner_edges, higher = (np.empty(len(faces.verts), np.int32) for _ in range(2))
    heads, latest = np.empty((2, faces.vertex_count), np.int32)
    heads[:] = latest[:] = -1
    count = _number_edges(faces.offsets, faces.verts, heads, latest, higher, corner_edges)
    del higher, heads, latest
    edges = np.empty((count, 2), np.int32)
    _list_edges(faces.offsets, faces.verts, corner_edges, edges)
    unmarked = np.broadcast_to(0.0, count), np.broadcast_to(0.0, faces.vertex_count)
    return Polygons(faces.vertex_count, faces.offsets, faces.verts, edges, corner_edges, *unmarked)


@in_place
def _number_edges(
    offsets: Array, verts: Array, heads: Array, latest: Array, higher: Array, corner_edges: Array
) -> int:
    """List the corners by their edge's lower vertex, then number each list's distinct ends."""
    for face in range(len(offsets) - 1):
        ahead = verts[offsets[face]]
        for corner in range(offsets[face + 1] - 1, offsets[face] - 1, -1):
            here = verts[corner & INDEX]
            low, higher[corner & INDEX] = min(here, ahead) & INDEX, max(here, ahead)
            corner_edges[corner & INDEX], heads[low], ahead = heads[low], corner, here
    count = 0
    for low in range(len(heads)):
        corner, first = heads[low], count
        while corner >= 0:
            high = higher[corner] & INDEX
            if latest[high] < first:
                latest[high], count = count, count + 1
            corner_edges[corner], corner = latest[high], corner_edges[corner]
    return count


@in_place
def _list_edges(offsets: Array, verts: Array, corner_edges: Array, edges: Array) -> None:
    for face in range(len(offsets) - 1):
        ahead = verts[offsets[face]]
        for corner in range(offsets[face + 1] - 1, offsets[face] - 1, -1):
            here, edge = verts[corner & INDEX], corner_edges[corner & INDEX] & INDEX
            edges[edge, 0], edges[edge, 1], ahead = min(here, ahead), max(here, ahead), here


@in_place
def _pair_up(corner_edges: Array, faces_per_edge: Array, first: Array, opposite: Array) -> None:
    for corner in range(len(corner_edges)):
        edge = corner_edges[corner] & INDEX
        if first[edge] >= 0 and faces_per_edge[edge] == 2:
            opposite[corner], opposite[first[edge] & INDEX] = first[edge], corner
        first[edge] = corner


@inlined
def vector_area(mesh: tuple[Array, Array, Array], face: int) -> Vector:
    """Twice that of a face, from offsets, vertices and points."""
    offsets, verts, points = mesh
    first = offsets[face & INDEX] & INDEX
    origin, area = load(points, verts[first]), ZERO
    spoke = subtract(load(points, verts[first + 1]), origin)
    for corner in range(first + 2, offsets[(face + 1) & INDEX]):
        before, spoke = spoke, subtract(load(points, verts[corner]), origin)
        area = add(area, cross(before, spoke))
    return area


@parallel(16384, allocates=False)
def _vector_areas(start: int, stop: int, mesh: tuple[Array, Array, Array], areas: Array) -> None:
    for face in range(start, stop):
        store(areas, face, vector_area(mesh, face))


def edge_keys(a: Array, b: Array) -> Array:
    keys: Array = np.minimum(a, b).astype(np.int64) << 32 | np.maximum(a, b)
    return keys


def find_edges(wanted: Array, edges: Array) -> Array:
    """For each wanted vertex pair, its first row in `edges`, or -1."""
    if len(edges) == 0 or len(wanted) == 0:
        return np.full(len(wanted), -1, np.int32)
    keys, wanted_keys = edge_keys(*edges.T), edge_keys(*wanted.T)
    order = np.argsort(keys, kind="stable")
    found = order[np.minimum(np.searchsorted(keys[order], wanted_keys), len(keys) - 1)]
    return np.where(keys[found] == wanted_keys, found, -1).astype(np.int32)


def offsets_of(sizes: Array) -> Array:
    offsets = np.zeros(len(sizes) + 1, np.int32)
    np.cumsum(sizes, out=offsets[1:])
    return offsets


def spans(starts: Array, sizes: Array) -> Array:
    """The ranges from each start, of each size, end to end."""
    offsets = offsets_of(sizes)
    joined: Array = np.repeat(starts - offsets[:-1], sizes) + np.arange(offsets[-1], dtype=np.int32)
    return joined


def sectors(twin: Array, left: Array) -> tuple[Array, Array]:
    """All corners, sector after sector and in turning order, with the offsets of the sectors.

    `left` has the next corner of each corner's sector, or -1.
    """
    corners, offsets = np.empty(len(twin), np.int32), np.zeros(len(twin) + 1, np.int32)
    count = _list_fans(twin, left, np.zeros(len(twin), bool), corners, offsets)
    return corners, offsets[: count + 1].copy()


@in_place
def _list_fans(twin: Array, left: Array, seen: Array, corners: Array, offsets: Array) -> int:
    count = listed = 0
    # Open sectors first, from their start; whatever remains is closed.
    for closed in range(2):
        for start in range(len(twin)):
            if seen[start] or (twin[start] >= 0 and not closed):
                continue
            h = start
            while h >= 0 and not seen[h]:
                seen[h], corners[listed] = True, h
                listed, h = listed + 1, left[h]
            count += 1
            offsets[count] = listed
    return count
