"""Groups triangles into planar facets, and reads the section across each edge between two."""

from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..runtime.jit import in_place, parallel
from ..runtime.vectors import cross, dot, lerp, load, subtract
from ..topology.parents import normalised
from .profiles import EVEN, SMALLEST_BEND, Side, read_bend
from .triangles import Triangles, dots, next_of, previous_of, sums

# A section is followed through at most this many triangles.
_LONGEST_SECTION = 48


class Sections(NamedTuple):
    """Per half-edge, unless noted."""

    # Marked, open, or bent by more than the angle limit.
    steep: Array
    # Not steep, and between two facets.
    bent: Array
    # The signed angle between the two faces.
    bends: Array
    # What `read_bend` says of the bent ones: the kind, the signed angle from the own face to the
    # surface, and whether the own facet is straight across the edge.
    kinds: Array
    leans: Array
    wide: Array
    # Per triangle: the number of its facet, and how many triangles that has.
    facets: Array
    facet_sizes: Array


def read_sections(mesh: Triangles, marked: Array, diagonal: Array, angle_limit: float) -> Sections:
    """A polygon's `diagonal` is not steep, unless the polygon is folded over."""
    twin, normals = mesh.twin, mesh.corner_normals
    beyond = normals[twin]
    bends = np.arctan2(dots(np.cross(normals, beyond), mesh.directions), dots(normals, beyond))
    coplanar = (abs(bends) * np.minimum(mesh.heights, mesh.heights[twin]) <= 2 * mesh.noise) & (
        abs(bends) < np.pi / 2
    )
    # The margin keeps rounding from deciding an angle that is the limit itself.
    steep = (abs(bends) > np.where(diagonal, np.pi / 2, angle_limit) + 1e-4) & ~coplanar
    no_area = np.repeat(mesh.heights.reshape(-1, 3).min(axis=1) <= mesh.noise / 4, 3)
    steep = mesh.on_edges((twin < 0) | marked | steep | no_area)
    facets = _facets(mesh, coplanar & ~steep)
    bent = ~steep & (facets[twin // 3] != np.repeat(facets, 3)) & (bends != 0)

    kinds, leans, wide = np.full(len(twin), EVEN), np.zeros(len(twin)), np.zeros(len(twin), bool)
    sides = np.flatnonzero(bent & (np.arange(len(twin)) < twin))
    walked = _Walked(mesh.points, mesh.verts, np.where(steep, -1, twin), mesh.normals)
    _read_sections(len(sides), sides, walked, bends, kinds, leans, wide)
    return Sections(steep, bent, bends, kinds, leans, wide, facets, np.bincount(facets)[facets])


def rulings(mesh: Triangles, wide: Array, sharp: Array) -> Array:
    """The edges that lead most squarely away from the ends of the `wide` half-edges."""
    sides = np.flatnonzero(wide)
    found = np.zeros(len(wide), bool)
    inward = np.cross(mesh.normals[sides // 3], mesh.directions[sides])
    _mark_squarest(sides, inward, np.where(sharp, -1, mesh.twin), mesh.directions, found)
    return mesh.on_edges(found)


@in_place
def _mark_squarest(
    sides: Array, inward: Array, twin: Array, directions: Array, found: Array
) -> None:
    for row in range(len(sides)):
        for sign in (-1.0, 1.0):
            side, best, chosen = sides[row], 0.85, -1
            for _ in range(8):
                side = next_of(side) if sign > 0 else previous_of(side)
                cosine = sign * dot(load(directions, side), load(inward, row))
                if cosine > best:
                    best, chosen = cosine, side
                side = twin[side]
                if side < 0 or (chosen >= 0 and cosine < best):
                    break
            if chosen >= 0:
                found[chosen] = True


def _facets(mesh: Triangles, coplanar: Array) -> Array:
    """Per triangle: its planar region. On a very fine mesh, bends too small to see may add up."""
    facets = mesh.regions(coplanar)
    count, of_corner = facets.max() + 1, np.repeat(facets, 3)
    normals = normalised(sums(facets, mesh.normals * mesh.areas[:, None], count))
    levels = dots(mesh.points[mesh.verts], normals[of_corner])
    levels -= (np.bincount(of_corner, levels) / np.bincount(of_corner))[of_corner]
    curved = np.bincount(of_corner, abs(levels) > 16 * mesh.noise) > 0
    return mesh.regions(coplanar & ~curved[of_corner]) if curved.any() else facets


class _Walked(NamedTuple):
    points: Array
    verts: Array
    # -1 across sharp edges.
    twin: Array
    normals: Array


@parallel(1024, allocates=False)
def _read_sections(
    start: int,
    stop: int,
    sides: Array,
    mesh: _Walked,
    bends: Array,
    kinds: Array,
    leans: Array,
    wide: Array,
) -> None:
    for side in sides[start:stop]:
        other, bend = mesh.twin[side], bends[side]
        # Off the middle, which a vertex often faces.
        here, there = _section(mesh, side, 0.42, bend), _section(mesh, other, 0.58, bend)
        kinds[side], lean, wide[side] = read_bend(abs(bend), here, there)
        wide[other] = read_bend(abs(bend), there, here)[2]
        kinds[other], leans[side] = kinds[side], lean * np.sign(bend)
        leans[other] = bend - leans[side]


@in_place
def _section(mesh: _Walked, side: int, share: float, bend: float) -> Side:
    """Walk away from a half-edge, in the plane that cuts it squarely."""
    points, verts = mesh.points, mesh.verts
    a, b = load(points, verts[side]), load(points, verts[next_of(side)])
    origin, axis = lerp(a, b, share), subtract(b, a)
    length, here = np.sqrt(dot(axis, axis)), origin
    first = first_bend = walked = passed = 0.0
    for _ in range(_LONGEST_SECTION):
        apex = load(points, verts[previous_of(side)])
        side = previous_of(side) if dot(subtract(apex, origin), axis) > 0 else next_of(side)
        a, b = load(points, verts[side]), load(points, verts[next_of(side)])
        there = lerp(a, b, dot(subtract(origin, a), axis) / dot(subtract(b, a), axis))
        step, here = subtract(there, here), there
        walked += np.sqrt(dot(step, step))
        if mesh.twin[side] < 0:
            break
        before, side = load(mesh.normals, side // 3), mesh.twin[side]
        after = load(mesh.normals, side // 3)
        cosine = dot(before, after) - dot(before, axis) * dot(after, axis) / length**2
        turn = np.arctan2(dot(cross(after, before), axis) / length, cosine) * np.sign(bend)
        if abs(turn) < SMALLEST_BEND * abs(bend):
            passed += turn
            if abs(passed) > abs(bend):
                break
        elif first_bend == 0:
            first, first_bend, walked, passed = walked, turn, 0.0, 0.0
        else:
            return first, first_bend, walked, turn
    return (first, first_bend, walked, 0.0) if first_bend else (walked, 0.0, 0.0, 0.0)
