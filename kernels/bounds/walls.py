"""Beside a wall, only the points of the limit that may be beyond it have to stay in their face.

Which those are is found from ever finer samples along the wall. They cost time, but no faces.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..geometry import Array
from ..runtime.jit import in_place, inlined
from ..runtime.threads import in_chunks
from ..runtime.vectors import Vector, cross, dot, load, subtract, unit
from ..topology.levels import Splitter
from .drawings import AT_CORNER, CONE, HEIGHT, INSIDE, outside, slope_of, unit_corners
from .lattice import Lattice, lattice_for
from .stars import normal_of
from .survey import Survey, largest_twist

# Looking closer ends within this factor of what the samples show, after so many levels, or at so
# many parts for a batch of faces.
_CLOSE, _LEVELS, _MOST, _BATCH = 1.25, {2: 16, 3: 10}, 2**17, 2**12
# What is known of a sample. First, per side of the face, how far inside that it is in the unit
# square or triangle; within _ON it is on it. Then its place in the face's plane, how far that is
# inside the walls, and whether it is on a cell that may not be.
_X, _Y, _ROOM, _NEAR, _ON = 4, 5, 6, 7, 1e-11
_Flat = tuple[complex, complex, complex, complex]


class Walled(NamedTuple):
    """Some drawn faces, each with a region round it that has no wall."""

    # (faces, 4, 3), with a triangle's first again as its last.
    corners: Array
    sizes: Array
    measures: Array
    # (faces, planes, 4): m and c of m . x < c, with x taken less the first corner.
    planes: Array
    # Bit k for side k, and bit 4 + k for corner k: its points do not slide.
    held: Array
    # No bound lower than this is needed.
    enough: Array


class _Parts(NamedTuple):
    """Descendants of the surveyed faces, each once for every drawn face that it may lie under."""

    faces: Array
    # In the region.
    rows: Array
    # (parts, sides, 2): their corners, and (faces, 4, 2) those of the drawn faces, in the unit
    # square or triangle.
    places: Array
    outlines: Array


def beside_walls(
    splitter: Splitter,
    survey: Callable[[Any], Survey],
    region: Any,
    rows: Array,
    outlines: Array,
    walled: Walled,
) -> Array:
    """Per walled face, a bound for the points that do not slide. It is drawn over the face `rows`
    of the region, with its corners at `outlines` there."""
    bound, order = np.empty(len(rows)), np.argsort(rows, kind="stable")
    for start in range(0, len(rows), _BATCH):
        faces = order[start:][:_BATCH]
        kept, below = np.unique(rows[faces], return_inverse=True)
        whole = np.tile(unit_corners(splitter.sides), (len(faces), 1, 1))
        parts = _Parts(np.arange(len(faces)), below, whole, outlines[faces])
        own = Walled(*(array[faces] for array in walled))
        bound[faces] = _ever_closer(splitter, survey, region.take(kept), parts, own)
    return bound


def _ever_closer(
    splitter: Splitter, survey: Callable[[Any], Survey], region: Any, parts: _Parts, walled: Walled
) -> Array:
    lattice, children = lattice_for(splitter), splitter.children
    bound, sampled = np.zeros(len(parts.faces)), np.zeros(len(parts.faces))
    for left in range(_LEVELS[splitter.arity], -1, -1):
        at_samples, own = _measured(survey(region), lattice, parts, walled)
        np.maximum.at(sampled, parts.faces, at_samples)
        closer = own > np.maximum(walled.enough, _CLOSE * sampled)[parts.faces]
        closer &= left > 0 and closer.sum() * children <= _MOST
        np.maximum.at(bound, parts.faces[~closer], own[~closer])
        if not closer.any():
            break
        kept, rows = np.unique(parts.rows[closer], return_inverse=True)
        region = region.take(kept).children()
        parts = _Parts(
            parts.faces[closer].repeat(children),
            (children * rows[:, None] + np.arange(children)).ravel(),
            (splitter.blend @ parts.places[closer, None]).reshape(-1, splitter.sides, 2),
            parts.outlines,
        )
    return bound


def _measured(found: Survey, lattice: Lattice, parts: _Parts, walled: Walled) -> Array:
    """Two rows: each part's bound at the samples that are surely held, and its whole bound."""
    bounds, grid = np.empty((2, len(parts.rows))), (lattice.places, lattice.cells)

    def work(start: int, stop: int) -> None:
        _measure(start, stop, found, grid, parts, walled, np.empty((lattice.size, 8)), bounds)

    in_chunks(len(parts.rows), 512, work)
    return bounds


@in_place
def _measure(
    start: int,
    stop: int,
    found: Survey,
    lattice: tuple[Array, Array],
    parts: _Parts,
    walled: Walled,
    at: Array,
    bounds: Array,
) -> None:
    """The vertices of a cell's overlay with the face are its own, and those on the face's sides."""
    nodes, cells = lattice
    sides = cells.shape[1]
    for i in range(start, stop):
        face, samples = parts.faces[i], found.samples[parts.rows[i]]
        measures, size, held = walled.measures[face], walled.sizes[face], walled.held[face]
        normal, rest = normal_of(measures), found.remainders[parts.rows[i], 0]
        rest += largest_twist(samples, cells, normal)[0] / 2 if sides == 4 else 0.0
        flat = _project(samples, walled.corners[face], normal, walled.planes[face], at)
        crossed = _locate(nodes, parts.places[i], parts.outlines[face], size, at)
        sure = likely = -1.0
        for cell in cells:
            near = False
            for j in cell:
                near |= not at[j, _ROOM] > rest
            for j in range(sides if near else 0):
                p, q = at[cell[j]], at[cell[j + 1 if j + 1 < sides else 0]]
                p[_NEAR] = 1.0
                for k in range(size if crossed else 0):
                    if min(p[k], q[k]) < -_ON and max(p[k], q[k]) > _ON:
                        share = p[k] / (p[k] - q[k])
                        likely = max(
                            likely, _aside(p, q, share, _stratum(p, q, share, size), flat, size)
                        )
        for p in at:
            stratum = _stratum(p, p, 0.0, size)
            stays = stratum >= 0 and held >> stratum & 1 > 0
            if stays or p[_NEAR]:
                squared = _aside(p, p, 0.0, stratum, flat, size)
                likely = max(likely, squared)
                sure = max(sure, squared) if stays or p[_ROOM] <= 0 else sure
        height, slant = measures[HEIGHT], slope_of(measures[CONE]) * measures[HEIGHT]
        bounds[0, i] = np.sqrt(height**2 + (np.sqrt(max(sure, 0.0)) + slant) ** 2)
        bounds[1, i] = (
            np.sqrt(height**2 + (np.sqrt(likely) + rest + slant) ** 2) if likely >= 0 else 0.0
        )


@inlined
def _project(samples: Array, corners: Array, normal: Vector, planes: Array, at: Array) -> _Flat:
    """Returns the face in its plane."""
    origin = load(corners, 0)
    b, c = subtract(load(corners, 1), origin), subtract(load(corners, 2), origin)
    d, x = subtract(load(corners, 3), origin), unit(c)
    y = cross(normal, x)
    for j in range(len(at)):
        point, room = subtract(load(samples, j), origin), np.inf
        for k in range(len(planes)):
            if planes[k, 3] == np.inf:
                break
            room = min(room, planes[k, 3] - dot(load(planes, k), point))
        at[j, _X], at[j, _Y], at[j, _ROOM], at[j, _NEAR] = dot(point, x), dot(point, y), room, 0.0
    return 0j, complex(dot(b, x), dot(b, y)), complex(dot(c, x), 0), complex(dot(d, x), dot(d, y))


@inlined
def _locate(nodes: Array, places: Array, outline: Array, size: int, at: Array) -> bool:
    """Returns whether any sample is outside the face."""
    least = 0.0
    for j in range(len(nodes)):
        u = v = 0.0
        for k in range(len(places)):
            u, v = u + nodes[j, k] * places[k, 0], v + nodes[j, k] * places[k, 1]
        for k in range(size):
            a, b = outline[k], outline[(k + 1) & 3]
            at[j, k] = (b[0] - a[0]) * (v - a[1]) - (b[1] - a[1]) * (u - a[0])
            least = min(least, at[j, k])
    return least < -_ON


@inlined
def _aside(p: Array, q: Array, share: float, stratum: int, flat: _Flat, size: int) -> float:
    """Squared, for a point between two samples; -1 if it is not one of the face's."""
    place = complex(p[_X] + share * (q[_X] - p[_X]), p[_Y] + share * (q[_Y] - p[_Y]))
    return outside(place, flat, size, stratum) if stratum >= INSIDE else -1.0


@inlined
def _stratum(p: Array, q: Array, share: float, size: int) -> int:
    """As in an Overlay, and below INSIDE for a point that is not in the face."""
    stratum = INSIDE
    for k in range(size):
        inside = p[k] + share * (q[k] - p[k])
        if inside < -_ON:
            return INSIDE - 1
        if inside <= _ON:
            stratum = k if stratum == INSIDE else AT_CORNER + (k if stratum == k - 1 else 0)
    return stratum
