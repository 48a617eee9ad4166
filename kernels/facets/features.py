"""Tells a part's sharp edges from its facets' edges, and finds what is flat or straight."""

from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..runtime.jit import in_place, parallel
from ..runtime.vectors import cross, dot, lerp, load, subtract
from ..topology.parents import normalised
from .profiles import CORNER, EVEN, JOIN, SMALLEST_BEND, Side, continue_lines, read_bend
from .recognition import Recognised, recognise
from .shapes import CYLINDER
from .triangles import Triangles, ahead, behind, components, dots, next_of, previous_of, sums

# A section is followed through at most this many triangles.
_LONGEST_SECTION = 48
# The cosine of the largest turn at which one sharp edge continues another.
_CONTINUES = 0.75
_SMALLEST_CREASE = np.radians(0.3)


class Features(NamedTuple):
    """Per half-edge, unless noted."""

    # Boundaries too.
    sharp: Array
    # Those of them that are marked, or sharp by the angle limit.
    steep: Array
    # Smooth, and between two facets.
    bent: Array
    # What `read_bend` makes of the bent ones, and the signed angle from their face to the surface.
    kinds: Array
    leans: Array
    # Runs along a line of the surface, as on the side of a cylinder.
    straight: Array
    # Per corner: the normal of its flat or recognised shape, or zero.
    exact: Array
    # Per triangle: the number of that flat or shape, or -1, and whether it is a flat.
    regions: Array
    flat: Array
    # Per vertex: has no normal, like the tip of a cone.
    tips: Array


class Marks(NamedTuple):
    """What is known beforehand, per half-edge and per vertex."""

    sharp: Array
    # Never sharp by its angle: a diagonal of a polygon.
    inner: Array
    corners: Array


def find_features(mesh: Triangles, marks: Marks, angle_limit: float) -> Features:
    twin = mesh.twin
    normals = np.repeat(mesh.normals, 3, axis=0)
    beyond = normals[twin]
    bends = np.arctan2(dots(np.cross(normals, beyond), mesh.directions), dots(normals, beyond))
    lower = np.minimum(mesh.heights, mesh.heights[twin])
    coplanar = abs(bends) * lower <= 2 * mesh.noise
    # The margin keeps rounding from deciding an angle that is the limit itself.
    steep = (abs(bends) > angle_limit + 1e-4) & ~coplanar & ~(marks.inner & (abs(bends) < 1.5))
    no_area = np.repeat(mesh.heights.reshape(-1, 3).min(axis=1) <= mesh.noise / 4, 3)
    sharp = mesh.on_edges((twin < 0) | marks.sharp | steep | no_area)
    facets = _facets(mesh, coplanar & ~sharp)
    bent = ~sharp & (facets[twin // 3] != np.repeat(facets, 3)) & (bends != 0)

    kinds, leans, wide = np.full(len(twin), EVEN), np.zeros(len(twin)), np.zeros(len(twin), bool)
    sides = np.flatnonzero(bent & (np.arange(len(twin)) < twin))
    walked = _Walked(mesh.points, mesh.verts, np.where(sharp, -1, twin), mesh.normals)
    _read_sections(len(sides), sides, walked, bends, kinds, leans, wide)
    corners = bent & (kinds == CORNER) & ~marks.inner
    sizes = np.bincount(facets)
    creases = _creases(mesh, sharp, bent, corners, sizes[facets] > 1, bends)
    flat = _flats(mesh, facets, bent & ~creases, kinds, wide)

    found = recognise(mesh, sharp, sizes[facets] > 2)
    regions = _confirmed(mesh, found, (flat & (sizes > 1))[facets], bent & (kinds == EVEN), bent)
    region = np.repeat(regions, 3)
    inside = (region >= 0) & (twin >= 0) & (region == region[twin])
    # Uneven triangles on a round can meet at a steep angle.
    sharp &= ~inside | mesh.on_edges(marks.sharp)
    open_borders = np.bincount(np.repeat(facets, 3), bent & (region[twin] < 0))
    enclosed = (sizes > 1) & (open_borders == 0)
    solid = (sizes[facets] > 1) | (regions >= 0)
    creases = _creases(mesh, sharp, bent & ~inside, corners & ~inside, solid, bends)
    flat = (_flats(mesh, facets, bent & ~creases, kinds, wide) | enclosed)[facets] & (regions < 0)

    # Where both sides' normals are known, they say whether the edge is sharp.
    exact = np.where((region >= 0)[:, None], found.normals, normals)
    known = (region >= 0) | np.repeat(flat, 3)
    decided = bent & known & known[twin]
    parted = mesh.on_edges(dots(exact, exact[mesh.next[twin]]) < np.cos(_SMALLEST_CREASE))
    steep = sharp.copy()
    sharp |= np.where(decided, parted & ~inside, creases)
    bent &= ~sharp
    tips = marks.corners | _tips(mesh, sharp, np.where(bent, abs(bends), 0), flat, angle_limit)
    strips = np.repeat(sizes[facets] > 1, 3) & ~known
    straight = _rulings(mesh, bent & wide & strips, sharp)
    exact[~known] = 0
    regions = np.where(flat, mesh.count + facets, regions)
    return Features(sharp, steep, bent, kinds, leans, straight, exact, regions, flat, tips)


def _confirmed(mesh: Triangles, found: Recognised, flat: Array, even: Array, bent: Array) -> Array:
    """The regions, without what only happens to lie on their shape."""
    regions = found.regions.copy()
    # A flat milled on a shaft has its corners on the cylinder, but is wider than its facets.
    sags = abs(dots(ahead(found.normals) - found.normals, mesh.chords)).reshape(-1, 3).max(axis=1)
    largest = np.zeros(mesh.count + 1)
    np.maximum.at(largest, regions[~flat], sags[~flat])
    regions[flat & (sags > 1.5 * largest[regions])] = -1
    # The middle band of a barrel lies on a cylinder.
    region = np.repeat(regions, 3)
    border = bent & (region >= 0) & (region != region[mesh.twin])
    votes = np.where(even & (region[mesh.twin] < 0), mesh.lengths, -mesh.lengths)
    goes_on = np.bincount(region[border], votes[border], mesh.count + 1) > 0
    regions[goes_on[regions] & (found.kinds == CYLINDER)] = -1
    return regions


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


def _creases(
    mesh: Triangles, sharp: Array, bent: Array, corners: Array, solid: Array, bends: Array
) -> Array:
    """Those of the edges read as `corners` that are edges of the part.

    Uneven triangles on a round give stray ones. Real ones form lines, beside `solid` triangles:
    those of a recognised shape or a larger facet.
    """
    count, verts = len(mesh.points), mesh.verts
    on_sharp = np.bincount(verts[sharp], minlength=count) > 1
    on_sharp[verts[mesh.twin < 0]] = True
    fading = sharp & ~on_sharp[verts]
    sides = np.flatnonzero(corners | fading)
    sides = sides[np.argsort(verts[sides], kind="stable")]
    starts = np.searchsorted(verts[sides], np.arange(count + 1))
    onward = np.full(len(verts), -1)
    continue_lines(sides, starts, mesh.directions, bends, _CONTINUES, onward)
    linked = np.flatnonzero(onward >= 0)
    edges = mesh.polygons.corner_edges
    lines = components(len(mesh.polygons.edges), edges[linked], edges[onward[linked]])[edges]

    patches = np.repeat(mesh.regions(~sharp), 3)
    polyhedral = np.bincount(patches, bent & ~corners)[patches] == 0
    backed = mesh.on_edges(np.repeat(solid, 3)) | polyhedral
    kept = corners & (np.bincount(lines, np.where(backed, 1, -1)) > 0)[lines]
    before = -1
    while before != (before := kept.sum()):
        # A line may end on a sharp edge, or where only creases meet.
        held = on_sharp | (np.bincount(verts[bent & ~kept], minlength=count) == 0)
        kept &= (np.bincount(lines, (onward < 0) & ~held[verts]) == 0)[lines]
    found: Array = kept | (corners & (np.bincount(lines, fading) > 0)[lines])
    return found


def _flats(mesh: Triangles, facets: Array, bent: Array, kinds: Array, wide: Array) -> Array:
    """Per facet: whether it is a flat of the part, and no step of a round."""
    of_side = np.repeat(facets, 3)
    border = np.bincount(of_side, mesh.lengths * bent)
    stepped = np.bincount(of_side, mesh.lengths * (bent & ~wide))
    even = np.bincount(of_side, mesh.lengths * (bent & (kinds == EVEN)))
    unsure = np.bincount(of_side, bent & (kinds != JOIN)) > 0
    triangles = np.bincount(facets)
    # No plane has more than four corners on a cylinder or a cone, unless a cut made them.
    many_cornered = (triangles > 2) & (even < border / 2)
    flat: Array = many_cornered | ((stepped == 0) & ~(unsure & (triangles == 1)))
    return flat


def _tips(mesh: Triangles, sharp: Array, bends: Array, flat: Array, angle_limit: float) -> Array:
    """Vertices from which the faces fall away more steeply than the bends beyond them explain."""
    sectors = mesh.sectors(~sharp)
    count, faces = sectors.max() + 1, np.repeat(mesh.normals, 3, axis=0)
    openings = np.arccos((-dots(mesh.directions, behind(mesh.directions))).clip(-1, 1))
    axes = normalised(sums(sectors, faces * openings[:, None], count))[sectors]
    slopes = np.arcsin(dots(axes, mesh.directions).clip(-1, 1))
    least, most, beyond = np.full(count, np.inf), np.full(count, -np.inf), np.zeros(count)
    np.minimum.at(least, sectors, slopes)
    np.maximum.at(most, sectors, slopes)
    np.maximum.at(beyond, sectors, ahead(bends))
    closed = np.bincount(sectors, sharp | np.repeat(flat, 3)) == 0
    pointed = closed & (np.maximum(least, -most) > np.maximum(1.5 * beyond, 0.15))
    pointed |= np.bincount(sectors, dots(axes, faces) < np.cos(max(1.3 * angle_limit, 0.8))) > 0
    tips: Array = np.bincount(mesh.verts, pointed[sectors], len(mesh.points)) > 0
    return tips


def _rulings(mesh: Triangles, wide: Array, sharp: Array) -> Array:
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
