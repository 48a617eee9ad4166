"""The distance between a mesh and the limit as sets: sliding along the surface is free.

A point of the limit that lies beside its own face lies over another, whose plane is a little
tilted. docs/proofs/meshes.md has the argument.
"""

import numpy as np

from ..geometry import Array
from ..runtime.jit import in_place, inlined, parallel
from ..runtime.threads import in_chunks
from ..runtime.vectors import INDEX, length, load, subtract
from .drawings import APART, ASIDE, HEIGHT, Drawn
from .floods import Flood, empty_flood, flood
from .stars import RADIUS, ROOM, Stars, normal_of, size_of, stars_of

# No point slides onto faces whose normals have a smaller cosine with its direction.
_LEAST_COSINE = 0.5
# A face looks beyond its own stars where that may lower its bound by this factor.
_WORTH_IT = 1.1


class Sliding:
    """For the faces in `rows`, which are a mesh. Vertices at any edge that does not join two faces
    of one winding must be `fixed`, and so must those where sheets touch."""

    def __init__(self, drawn: Drawn, rows: Array, positions: Array, fixed: Array) -> None:
        self._stars = stars = stars_of(drawn, rows, positions, fixed)
        # Per face: how far the limit over it is from the mesh, and its bound with no sliding.
        self.to_mesh, self._unslid = np.empty(len(rows)), np.empty(len(rows))
        cramped, beyond = np.empty(len(rows), bool), [np.empty((0, 2), np.int32)]
        _slide(len(rows), stars, self.to_mesh, self._unslid, cramped)
        faces = np.flatnonzero(cramped)

        def work(start: int, stop: int) -> None:
            room, pairs = empty_flood(stars), np.empty((2**16, 2), np.int32)
            while start < stop:
                done, found = _slide_far(faces[start:stop], stars, room, self.to_mesh, pairs)
                beyond.append(pairs[:found].copy())
                start += done

        in_chunks(len(faces), 1024, work)
        # Pairs of a face and a vertex, not its own, whose star its points may slide onto.
        self._faces, self._vertices = np.concatenate(beyond).T

    def both_ways(self) -> Array:
        """Per face: how far it is from the limit, and the limit over it from the mesh."""
        bound: Array = np.minimum(self.over_sources(self.to_mesh), self._unslid)
        return bound

    def over_sources(self, values: Array) -> Array:
        """Per face, the largest of its value and those of the faces whose points may reach it."""
        at_stars = self._at_stars(values)
        if len(self._faces):
            passed_on = self._at_faces(at_stars, values)[self._faces]
            np.maximum.at(at_stars, self._vertices, passed_on)
        return self._at_faces(at_stars, values)

    def over_targets(self, values: Array) -> Array:
        """Per face, the largest of its value and those of the faces that its points may reach."""
        at_stars = self._at_stars(values)
        largest = self._at_faces(at_stars, values)
        np.maximum.at(largest, self._faces, at_stars[self._vertices])
        return largest

    def with_targets(self, faces: Array) -> Array:
        """Some faces, and those that their points may reach."""
        if not len(faces):
            return faces
        marks = np.zeros(len(self.to_mesh))
        marks[faces] = 1
        return np.flatnonzero(self.over_sources(marks))

    def _at_stars(self, values: Array) -> Array:
        largest = np.empty(len(self._stars.shapes))
        _largest_of_faces(len(largest), self._stars, values, largest)
        return largest

    def _at_faces(self, at_stars: Array, values: Array) -> Array:
        largest = np.empty(len(values))
        _largest_of_stars(len(values), self._stars.verts, at_stars, values, largest)
        return largest


@inlined
def own_bound(measures: Array) -> float:
    """Each point of the limit goes to the nearest of its own face, edge or corner."""
    own: float = np.sqrt(measures[HEIGHT] ** 2 + measures[ASIDE] ** 2)
    return own


@inlined
def _own_stars(stars: Stars, face: int) -> tuple[float, float, float]:
    """How far a walk from the face stays in them; how far their faces' normals are from its own,
    and how far their mean normals."""
    verts, normal = stars.verts[face], normal_of(stars.measures[stars.rows[face] & INDEX])
    room, tilt, turn = np.inf, 0.0, 0.0
    for k in range(size_of(verts)):
        vertex = verts[k] & INDEX
        away = length(subtract(load(stars.shapes, vertex), normal))
        room, turn = min(room, stars.shapes[vertex, ROOM]), max(turn, away)
        tilt = max(tilt, away + stars.shapes[vertex, RADIUS])
    return room / 3, tilt, turn


@inlined
def _walked(measures: Array, clear: float, tilt: float, turn: float) -> tuple[float, float]:
    """The bound after a walk of less than `clear`, and how long the whole walk may be."""
    own, cosine = own_bound(measures), 1 - (tilt + turn) ** 2 / 2
    if not (clear > 0 and cosine > _LEAST_COSINE and own > 0):
        return own, 0.0
    way = min(own, measures[ASIDE] + turn * measures[HEIGHT]) / cosine
    slid = (measures[HEIGHT] + measures[ASIDE] * tilt) / cosine
    share = 1.0 if way <= 0.99 * clear else 0.99 * clear / way
    return min(own, share * slid + (1 - share) * own), way


@parallel(8192, allocates=False)
def _slide(
    start: int, stop: int, stars: Stars, to_mesh: Array, unslid: Array, cramped: Array
) -> None:
    for face in range(start & INDEX, stop & INDEX):
        measures, (clear, tilt, turn) = (
            stars.measures[stars.rows[face] & INDEX],
            _own_stars(stars, face),
        )
        to_mesh[face], way = _walked(measures, clear, tilt, turn)
        unslid[face] = min(own_bound(measures), measures[APART])
        cramped[face] = (
            way > clear and to_mesh[face] > _WORTH_IT * _walked(measures, np.inf, tilt, turn)[0]
        )


@in_place
def _slide_far(
    faces: Array, stars: Stars, room: Flood, to_mesh: Array, pairs: Array
) -> tuple[int, int]:
    """Until `pairs` is nearly full. Returns how many faces it took, and how many pairs it made."""
    found = 0
    for i, face in enumerate(faces):
        if found + len(room.vertices) > len(pairs):
            return i, found
        measures, (clear, tilt, turn) = stars.measures[stars.rows[face]], _own_stars(stars, face)
        # A steeper star lengthens the walk a little.
        wanted = 1.1 * _walked(measures, clear, tilt, turn)[1]
        count, clear, tilt = flood(stars, face, wanted, 0.75 - turn, room)
        bound, _ = _walked(measures, clear, tilt, turn)
        if bound < to_mesh[face]:
            to_mesh[face] = bound
            for vertex in room.vertices[size_of(stars.verts[face]) : count]:
                pairs[found, 0], pairs[found, 1], found = face, vertex, found + 1
    return len(faces), found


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
