"""How far the limit is from each face as it is drawn: in all, along its normal, and sideways.

The samples of a Survey span one surface and the drawn faces another. Both are linear on each cell
of their overlay, so its vertices are all that has to be compared. A quad is compared in both of
its triangulations.
"""

from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..runtime.jit import inlined, parallel
from ..runtime.vectors import (
    Vector,
    add_scaled,
    cross,
    dot,
    length,
    lerp,
    load,
    scale,
    subtract,
    unit,
)
from ..topology.levels import Splitter
from ..topology.transitions import patterns_of
from .evaluate import corner_normal
from .lattice import Lattice, lattice_for
from .survey import Survey, largest_twist

# The columns of `Drawn.measures`. APART is the parametric distance. The limit is within HEIGHT of
# the face's plane, and, seen along its normal, within ASIDE of the face; an edge's within that of
# the edge. No triangle of the face has a normal further than CONE from NORMAL, or is less than
# WIDTH wide; that is 0 for a face that is not convex.
APART, HEIGHT, ASIDE, CONE, WIDTH, NORMAL, COLUMNS = 0, 1, 2, 3, 4, 5, 8
INSIDE, AT_CORNER = -1, 4


class Drawn(NamedTuple):
    # (faces, 4), with -1 as a triangle's last.
    verts: Array
    measures: Array


class Overlay(NamedTuple):
    # Per pattern its first piece; per piece its corners as nodes, and its first vertex below.
    first_piece: Array
    nodes: Array
    first_vertex: Array
    # Per vertex of the overlay: two samples; and the side it is on, or AT_CORNER + i, or INSIDE.
    between: Array
    # How far it is from the first sample to the second, and its weights for the piece's corners.
    weights: Array
    # The lattice's cells.
    cells: Array


class Outlines(NamedTuple):
    """Per face to draw: its row in the Survey, its pattern, and the row of its first piece."""

    rows: Array
    patterns: Array
    first: Array
    # (faces, nodes): vertices.
    nodes: Array


def empty_drawn(count: int) -> Drawn:
    return Drawn(np.empty((count, 4), np.int32), np.empty((count, COLUMNS)))


def draw(
    splitter: Splitter, found: Survey, faces: Outlines, positions: Array, drawn: Drawn
) -> None:
    _draw(len(faces.rows), overlay_for(splitter), found, faces, positions, drawn)


def draw_whole(splitter: Splitter, found: Survey, verts: Array, positions: Array) -> Drawn:
    """Faces with the corners `verts`, and no split side."""
    rows, drawn = np.arange(len(verts), dtype=np.int32), empty_drawn(len(verts))
    draw(splitter, found, Outlines(rows, np.zeros_like(rows), rows, verts), positions, drawn)
    return drawn


def unit_corners(sides: int) -> Array:
    """Those of the unit square or triangle."""
    return np.delete(np.array([(0, 0), (1, 0), (1, 1), (0, 1)], float), [2][: 4 - sides], axis=0)


@cache
def overlay_for(splitter: Splitter) -> Overlay:
    lattice, patterns = lattice_for(splitter), patterns_of(splitter)
    pieces = [piece for pattern in patterns for piece in pattern]
    vertices = [_overlay(lattice, piece) for piece in pieces]
    rows = np.concatenate(vertices)
    return Overlay(
        np.cumsum([0, *map(len, patterns)], dtype=np.int32),
        np.array([(*piece, -1)[:4] for piece in pieces], np.int32),
        np.cumsum([0, *map(len, vertices)], dtype=np.int32),
        rows[:, :3].astype(np.int32),
        rows[:, 3:].copy(),
        lattice.cells,
    )


def _overlay(lattice: Lattice, piece: tuple[int, ...]) -> Array:
    sides, size = lattice.splitter.sides, len(piece)
    places = lattice.places @ unit_corners(sides)
    # A square cell counts as two triangles; its twist is added to the remainder.
    pairs = [(0, 1), (1, 2), (0, 2), (0, sides - 1), (2, sides - 1)]
    a, b = np.unique(np.sort(lattice.cells[:, pairs].reshape(-1, 2)), axis=0).T
    found = {}
    for triangle in combinations(range(size), 3):
        corners = np.column_stack([places[np.take(piece, triangle)], np.ones(3)])
        inside = np.column_stack([places, np.ones(len(places))]) @ np.linalg.inv(corners)
        points = [(i, i, 0.0) for i in range(len(places))]
        for i, k in np.argwhere(inside[a] * inside[b] < -1e-9):
            points.append((a[i], b[i], inside[a[i], k] / (inside[a[i], k] - inside[b[i], k])))
        for first, second, share in points:
            weights = np.zeros(4)
            weights[list(triangle)] = inside[first] + share * (inside[second] - inside[first])
            if weights.min() > -1e-9:
                weights[weights < 1e-9] = 0
                row = (
                    first,
                    second,
                    _stratum(np.flatnonzero(weights).tolist(), size),
                    share,
                    *weights,
                )
                found[tuple(np.round(row, 9))] = row
    return np.array(list(found.values()))


def _stratum(corners: list[int], size: int) -> int:
    if len(corners) == 1:
        return AT_CORNER + corners[0]
    sides = [side for side in range(size) if corners == sorted((side, (side + 1) % size))]
    return sides[0] if sides else INSIDE


@inlined
def shape_of(a: Vector, b: Vector, c: Vector, d: Vector, size: int) -> tuple[Vector, float, float]:
    """NORMAL, CONE and WIDTH of the face abcd. A triangle repeats its first corner as d."""
    normal = cross(subtract(c, a), subtract(d, b))
    longest = max(_squared(a, b), _squared(b, c), _squared(c, d), _squared(d, a))
    if size == 3:
        area = length(normal)
        return unit(normal), 0.0, area / np.sqrt(longest) if area > 1e-12 * longest else 0.0
    normal, cone, area = unit(normal), 0.0, np.inf
    longest = max(longest, _squared(a, c), _squared(b, d))
    for _ in range(4):
        own = cross(subtract(b, a), subtract(d, a))
        cone, area = max(cone, _squared(unit(own), normal)), min(area, dot(own, normal))
        a, b, c, d = b, c, d, a
    convex = area > 1e-12 * longest and cone < 1
    return normal, np.sqrt(cone), area / np.sqrt(longest) if convex else 0.0


@inlined
def slope_of(cone: float) -> float:
    """The tangent of the angle between two unit vectors that far apart."""
    slope: float = cone * np.sqrt(1 - cone * cone / 4) / (1 - cone * cone / 2)
    return slope


@inlined
def _squared(a: Vector, b: Vector) -> float:
    return dot(subtract(a, b), subtract(a, b))


@parallel(512, allocates=False)
def _draw(
    start: int,
    stop: int,
    overlay: Overlay,
    found: Survey,
    faces: Outlines,
    positions: Array,
    drawn: Drawn,
) -> None:
    sides = overlay.cells.shape[1]
    for i in range(start, stop):
        samples, pattern = found.samples[faces.rows[i]], faces.patterns[i]
        rest, rest_along = found.remainders[faces.rows[i], 0], found.remainders[faces.rows[i], 1]
        own = corner_normal(samples, sides)
        if sides == 4:
            twist, twist_along = largest_twist(samples, overlay.cells, own)
            rest, rest_along = rest + twist / 4, rest_along + twist_along / 4
        for piece in range(overlay.first_piece[pattern], overlay.first_piece[pattern + 1]):
            row = faces.first[i] + piece - overlay.first_piece[pattern]
            verts, out = drawn.verts[row], drawn.measures[row]
            for k in range(4):
                verts[k] = (
                    -1 if overlay.nodes[piece, k] < 0 else faces.nodes[i, overlay.nodes[piece, k]]
                )
            normal = _compare(overlay, piece, samples, verts, positions, out)
            out[APART], out[ASIDE] = out[APART] + rest, out[ASIDE] + rest
            out[HEIGHT] += min(rest, rest_along + length(subtract(normal, own)) * min(rest, 1e300))
            if out[WIDTH] > 0 and rest < np.inf:
                out[HEIGHT] += slope_of(out[CONE]) * out[APART]
                out[ASIDE] += slope_of(out[CONE]) * out[HEIGHT]
            else:
                out[HEIGHT], out[ASIDE], out[WIDTH] = out[APART], 0.0, 0.0


@inlined
def _compare(
    overlay: Overlay, piece: int, samples: Array, verts: Array, positions: Array, out: Array
) -> Vector:
    """Fills in the measures of one piece against the samples alone, and returns its normal."""
    size, origin = 3 if verts[3] < 0 else 4, load(positions, verts[0])
    b, c = subtract(load(positions, verts[1]), origin), subtract(load(positions, verts[2]), origin)
    a, d = scale(0.0, b), subtract(load(positions, verts[3 if size == 4 else 0]), origin)
    normal, out[CONE], out[WIDTH] = shape_of(a, b, c, d, size)
    out[NORMAL], out[NORMAL + 1], out[NORMAL + 2] = normal
    x = unit(c)
    y = cross(normal, x)
    flat = 0j, complex(dot(b, x), dot(b, y)), complex(dot(c, x), 0), complex(dot(d, x), dot(d, y))
    apart = height = aside = 0.0
    for i in range(overlay.first_vertex[piece], overlay.first_vertex[piece + 1]):
        first, second, stratum = overlay.between[i, 0], overlay.between[i, 1], overlay.between[i, 2]
        point = subtract(load(samples, first), origin)
        if second != first:
            point = lerp(point, subtract(load(samples, second), origin), overlay.weights[i, 0])
        away = add_scaled(add_scaled(point, -overlay.weights[i, 2], b), -overlay.weights[i, 3], c)
        away = add_scaled(away, -overlay.weights[i, 4], d)
        apart, height = max(apart, dot(away, away)), max(height, abs(dot(away, normal)))
        if dot(away, away) > aside:
            aside = max(aside, outside(complex(dot(point, x), dot(point, y)), flat, size, stratum))
    out[APART], out[HEIGHT], out[ASIDE] = np.sqrt(apart), height, np.sqrt(aside)
    return normal


@inlined
def outside(p: complex, flat: tuple[complex, ...], size: int, stratum: int) -> float:
    """The squared distance in the plane from a corner, a side, or the whole convex face."""
    if stratum >= AT_CORNER:
        return _to_side(p, flat[stratum - AT_CORNER], flat[stratum - AT_CORNER])
    if stratum >= 0:
        return _to_side(p, flat[stratum], flat[(stratum + 1) & 3])
    nearest = np.inf
    for side in range(size):
        a, b = flat[side], flat[(side + 1) & 3]
        if ((b - a).conjugate() * (p - a)).imag < 0:
            nearest = min(nearest, _to_side(p, a, b))
    return nearest if nearest < np.inf else 0.0


@inlined
def _to_side(p: complex, a: complex, b: complex) -> float:
    along, squared = ((b - a).conjugate() * (p - a)).real, ((b - a).conjugate() * (b - a)).real
    away = p - a - (b - a) * (min(max(along / squared, 0.0), 1.0) if squared > 0 else 0.0)
    return away.real * away.real + away.imag * away.imag
