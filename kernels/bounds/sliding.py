"""The distance between a mesh and the limit as sets: sliding along the surface is free.

A point of the limit that lies beside its own face lies over another, whose plane is a little
tilted. docs/proofs/meshes.md has the argument.
"""

import numpy as np

from ..geometry import Array
from ..runtime.jit import parallel
from ..runtime.threads import in_chunks
from ..runtime.vectors import INDEX
from ..topology.polygons import spans
from .drawings import Drawn
from .floods import empty_flood
from .stars import ROOM, Stars, describe, size_of, stars_of
from .walks import WORTH_IT, WalkBounds, find_planes, walk_floods, walk_stars
from .walls import Walled

_MOST_PLANES = 12
# With no tolerance to meet, bounds beside walls are lowered by this factor at most.
_MOST_GAIN = 64


class Sliding:
    """For the faces in `rows`, which are a mesh. `sharp` has a bit for each side that no point may
    cross: at least those that do not join two faces of one winding. A boundary needs its bit only
    for `walled`. Their vertices are `fixed`, and so are those where sheets touch."""

    def __init__(
        self,
        drawn: Drawn,
        rows: Array,
        positions: Array,
        fixed: Array,
        sharp: Array | None = None,
        earlier: "Sliding | None" = None,
    ) -> None:
        """What an `earlier` one has found is kept wherever the same rows are still drawn."""
        sharp = np.zeros(len(rows), np.uint8) if sharp is None else sharp
        self._stars = stars = stars_of(drawn, rows, positions, sharp)
        self._bounds = WalkBounds(*np.empty((3, len(rows))))
        if earlier:
            vertices, faces, kept = self._take_over(earlier)
        else:
            vertices, faces = np.arange(len(positions)), np.arange(len(rows))
            kept = np.empty((0, 2), np.int32)
        describe(len(vertices), vertices, fixed, stars)
        cramped, beyond = np.empty(len(faces), bool), [kept]
        walk_stars(len(faces), faces, stars, self._bounds, cramped)
        faces = faces[cramped]

        def work(start: int, stop: int) -> None:
            room, pairs = empty_flood(stars), np.empty((2**16, 2), np.int32)
            while start < stop:
                done, found = walk_floods(faces[start:stop], stars, room, self._bounds, pairs)
                beyond.append(pairs[:found].copy())
                start += done

        in_chunks(len(faces), 1024, work)
        # Pairs of a face that has looked beyond its stars, and one that its points may reach.
        self._sources, self._targets = np.concatenate(beyond).T

    def _take_over(self, earlier: "Sliding") -> tuple[Array, Array, Array]:
        """Returns the vertices and faces to look at again, and the pairs of the other faces."""
        stars, before = self._stars, earlier._stars
        place = np.full(len(stars.measures), -1, np.int32)
        place[stars.rows] = np.arange(len(stars.rows), dtype=np.int32)
        # The last item takes the faces that are gone.
        now, again = place.take(before.rows), np.ones(len(stars.rows) + 1, bool)
        again[now], again[-1] = False, True
        stars.shapes[: len(before.shapes)] = before.shapes
        for new, old in zip(self._bounds, earlier._bounds, strict=True):
            new[now[now >= 0]] = old[now >= 0]
        changed = np.arange(len(stars.shapes) + 1) >= len(before.shapes)
        changed[stars.verts[again[:-1]]] = True
        vertices = np.flatnonzero(changed[:-1])
        first, last = stars.offsets[vertices], stars.offsets[vertices + 1]
        again[stars.corners[spans(first, last - first)] >> 2] = True
        sources, targets = now[earlier._sources], now[earlier._targets]
        again[sources[again[targets]]] = True
        pairs = np.column_stack([sources, targets])[~again[sources]]
        return vertices, np.flatnonzero(again[:-1]), pairs

    @property
    def to_mesh(self) -> Array:
        """Per face, how far the limit over it is from the mesh."""
        return self._bounds.to_mesh

    def walled(self, enough: Array | float | None) -> tuple[Array, Walled]:
        """The faces whose bound only walls keep above `enough`; by default, above the others'."""
        (to_mesh, unwalled, _), stars = self._bounds, self._stars
        if enough is None:
            known = np.isfinite(to_mesh)
            enough = np.maximum(unwalled, to_mesh / _MOST_GAIN).max(initial=0, where=known)
        enough = np.maximum(enough, WORTH_IT * unwalled)
        faces = np.flatnonzero(to_mesh > enough)
        planes, found = np.zeros((len(faces), _MOST_PLANES, 4)), np.zeros(len(faces), bool)
        planes[..., 3] = np.inf
        if len(faces):
            find_planes(faces, stars, empty_flood(stars), planes, found)
        faces, verts = faces[found], stars.verts[faces[found]]
        sizes, verts = 4 - (verts[:, 3] < 0), np.where(verts < 0, verts[:, :1], verts)
        held = stars.sharp[faces] | (stars.shapes[verts, ROOM] == 0) @ (16 << np.arange(4))
        measures = stars.measures[stars.rows[faces]]
        return faces, Walled(
            stars.positions[verts], sizes, measures, planes[found], held, enough[faces]
        )

    def lower(self, faces: Array, bounds: Array) -> None:
        """Takes the bounds of walled faces' points that do not slide."""
        to_mesh, unwalled, _ = self._bounds
        to_mesh[faces] = np.minimum(to_mesh[faces], np.maximum(bounds, unwalled[faces]))

    def both_ways(self) -> Array:
        """Per face: how far it is from the limit, and the limit over it from the mesh."""
        bound: Array = np.minimum(self.over_sources(self.to_mesh), self._bounds.unslid)
        return bound

    def over_sources(self, values: Array) -> Array:
        """Per face, the largest of its value and those of the faces whose points may reach it."""
        largest = self._round_stars(values)
        # Near its edges, a face's points take the values of the faces there along.
        passed_on = values.copy()
        np.maximum.at(passed_on, self._sources, values[self._targets])
        np.maximum.at(largest, self._targets, passed_on[self._sources])
        return largest

    def over_targets(self, values: Array) -> Array:
        """Per face, the largest of its value and those of the faces that its points may reach."""
        largest = self._round_stars(values)
        np.maximum.at(largest, self._sources, values[self._targets])
        return largest

    def with_targets(self, faces: Array) -> Array:
        """Some faces, and those that their points may reach."""
        if not len(faces):
            return faces
        marks = np.zeros(len(self.to_mesh))
        marks[faces] = 1
        return np.flatnonzero(self.over_sources(marks))

    def _round_stars(self, values: Array) -> Array:
        at_stars, largest = np.empty(len(self._stars.shapes)), np.empty(len(values))
        _largest_of_faces(len(at_stars), self._stars, values, at_stars)
        _largest_of_stars(len(values), self._stars.verts, at_stars, values, largest)
        return largest


@parallel(2**14, allocates=False)
def _largest_of_faces(start: int, stop: int, stars: Stars, values: Array, largest: Array) -> None:
    """Nothing is passed on through a star that is closed to sliding."""
    for vertex in range(start & INDEX, stop & INDEX):
        largest[vertex] = -np.inf
        if stars.shapes[vertex, ROOM] > 0:
            for corner in stars.corners[stars.offsets[vertex] : stars.offsets[vertex + 1]]:
                largest[vertex] = max(largest[vertex], values[corner >> 2 & INDEX])


@parallel(2**15, allocates=False)
def _largest_of_stars(
    start: int, stop: int, verts: Array, at_stars: Array, values: Array, largest: Array
) -> None:
    for face in range(start & INDEX, stop & INDEX):
        largest[face] = values[face]
        for k in range(size_of(verts[face])):
            largest[face] = max(largest[face], at_stars[verts[face, k] & INDEX])
