"""A face's bound, after the points of the limit over it have slid as far as they can."""

from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..runtime.jit import in_place, inlined, parallel
from ..runtime.vectors import INDEX, length, load, subtract
from .drawings import APART, ASIDE, HEIGHT, WIDTH
from .floods import Flood, flood, half_spaces
from .stars import RADIUS, ROOM, Stars, normal_of, size_of

# No point slides onto faces whose normals have a smaller cosine with its direction.
_LEAST_COSINE = 0.5
# Where a corner is not free, a flood takes no face whose normal is further from the first's. The
# cosine is then over 1 / _LONGEST.
_STEEPEST, _LONGEST = 0.37, 1.4
# A face looks beyond its own stars where that may lower its bound by this factor.
WORTH_IT = 1.1


class WalkBounds(NamedTuple):
    """Per face."""

    # How far the limit over it is from the mesh.
    to_mesh: Array
    # The same if no wall were in the way.
    unwalled: Array
    # Both ways, with no sliding.
    unslid: Array


@inlined
def _own_bound(measures: Array) -> float:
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
    own, cosine = _own_bound(measures), 1 - (tilt + turn) ** 2 / 2
    if not (clear > 0 and cosine > _LEAST_COSINE and own > 0):
        return own, 0.0
    way = min(own, measures[ASIDE] + turn * measures[HEIGHT]) / cosine
    slid = (measures[HEIGHT] + measures[ASIDE] * tilt) / cosine
    share = 1.0 if way <= 0.99 * clear else 0.99 * clear / way
    return min(own, share * slid + (1 - share) * own), way


@parallel(8192, allocates=False)
def walk_stars(
    start: int, stop: int, faces: Array, stars: Stars, bounds: WalkBounds, cramped: Array
) -> None:
    """Within the stars of each face's own corners. Marks those that would gain from more room."""
    for i in range(start, stop):
        face = faces[i] & INDEX
        measures = stars.measures[stars.rows[face] & INDEX]
        clear, tilt, turn = _own_stars(stars, face)
        bound, way = _walked(measures, clear, tilt, turn)
        bounds.to_mesh[face] = bounds.unwalled[face] = bound
        bounds.unslid[face] = min(_own_bound(measures), measures[APART])
        if clear > 0:
            best = _walked(measures, np.inf, tilt, turn)[0] if way > clear else bound
        else:
            best = measures[HEIGHT] if measures[WIDTH] > 0 else bound
        cramped[i] = bound > WORTH_IT * best


@in_place
def _flooded(stars: Stars, face: int, room: Flood) -> tuple[int, int, float, float, float]:
    """The numbers of faces and walls, the bound with the walls and without, and how far a walk can
    stray sideways from a straight one."""
    measures, (clear, tilt, turn) = stars.measures[stars.rows[face]], _own_stars(stars, face)
    free = clear > 0
    # A steeper face lengthens the walk a little.
    reach = (
        1.1 * _walked(measures, clear, tilt, turn)[1] if free else _LONGEST * _own_bound(measures)
    )
    count, walls, clear, tilt = flood(
        stars, face, reach, 2 * _STEEPEST - turn if free else _STEEPEST, room
    )
    turn = turn if free else tilt
    bound = _walked(measures, clear, tilt, turn)[0]
    unwalled, way = _walked(measures, np.inf, tilt, turn)
    unwalled = unwalled if way < 0.99 * reach else bound
    return count, walls, bound, unwalled, unwalled * turn


@in_place
def walk_floods(
    faces: Array, stars: Stars, room: Flood, bounds: WalkBounds, pairs: Array
) -> tuple[int, int]:
    """Until `pairs` is nearly full. Returns how many faces it took, and how many pairs it made."""
    found = 0
    for i, face in enumerate(faces):
        if found + len(room.faces) > len(pairs):
            return i, found
        count, _, bound, unwalled, _ = _flooded(stars, face, room)
        if unwalled < bounds.to_mesh[face]:
            bounds.to_mesh[face], bounds.unwalled[face] = min(bounds.to_mesh[face], bound), unwalled
            for target in room.faces[:count]:
                pairs[found, 0], pairs[found, 1], found = face, target, found + 1
    return len(faces), found


@in_place
def find_planes(faces: Array, stars: Stars, room: Flood, planes: Array, found: Array) -> None:
    """A point of the limit that is inside its face's planes meets no wall."""
    for i, face in enumerate(faces):
        _, walls, _, _, astray = _flooded(stars, face, room)
        found[i] = half_spaces(room, walls, normal_of(stars.measures[stars.rows[face]]), planes[i])
        for k in range(planes.shape[1]):
            planes[i, k, 3] -= astray
