"""Tells a part's sharp edges from its facets' edges, and finds what is flat or straight."""

from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..topology.parents import normalised
from .profiles import CORNER, EVEN, JOIN, continue_lines
from .recognition import Recognised, recognise
from .sections import Sections, read_sections, rulings
from .shapes import CYLINDER, SPHERE, TORUS
from .triangles import Triangles, ahead, components, dots, sums

# Cosines: of the largest turn at which one sharp edge continues another, and of the largest angle
# at which two known surfaces are tangent.
_CONTINUES, _TANGENT = 0.75, np.cos(np.radians(0.3))


class Marks(NamedTuple):
    """What the mesh says beforehand: per half-edge, per half-edge and per vertex."""

    sharp: Array
    diagonal: Array
    corners: Array


class Features(NamedTuple):
    sections: Sections
    # Per half-edge. Boundaries are sharp too.
    sharp: Array
    # Sharp whatever the mesh's normals say.
    steep: Array
    # Runs along a line of a surface that was not recognised.
    straight: Array
    # Per corner: the normal of its flat or recognised shape, or zero.
    exact: Array
    # Per triangle: the number of that flat or shape, or -1, and whether it is a flat.
    regions: Array
    flat: Array
    # Per vertex: has no normal, like the tip of a cone.
    tips: Array


def find_features(mesh: Triangles, marks: Marks, angle_limit: float) -> Features:
    sections = read_sections(mesh, marks.sharp, marks.diagonal, angle_limit)
    twin, facets, bent = mesh.twin, sections.facets, sections.bent
    corners = bent & (sections.kinds == CORNER) & ~marks.diagonal
    is_polygon = sections.facet_sizes > 1

    # A first guess at the flats keeps them out of the shapes that their corners lie on.
    creases = _creases(mesh, sections, sections.steep, bent, corners, is_polygon)
    found = recognise(mesh, sections)
    regions = _confirmed(mesh, sections, found, _flats(mesh, sections, creases) & is_polygon)
    region = np.repeat(regions, 3)
    inside = (region >= 0) & (twin >= 0) & (region == region[twin])
    # Uneven triangles on a round can meet at a steep angle.
    steep = sections.steep & (~inside | mesh.on_edges(marks.sharp))

    solid = is_polygon | (regions >= 0)
    creases = _creases(mesh, sections, steep, bent & ~inside, corners & ~inside, solid)
    among_shapes = (np.bincount(np.repeat(facets, 3), bent & (region[twin] < 0)) == 0)[facets]
    flat = (_flats(mesh, sections, creases) | (is_polygon & among_shapes)) & (regions < 0)

    # Where the normals on both sides are known, they say whether an edge is sharp.
    known = (region >= 0) | np.repeat(flat, 3)
    exact = np.where((region >= 0)[:, None], found.normals, mesh.corner_normals) * known[:, None]
    blur = np.cos(np.minimum(16 * mesh.noise / (mesh.heights + 1e-300), 0.1))
    parted = mesh.on_edges(dots(exact, exact[mesh.beside]) < np.minimum(_TANGENT, blur))
    sharp = steep | np.where(bent & known & known[twin], parted & ~inside, creases)

    is_smooth = flat | (np.isin(found.kinds, (SPHERE, TORUS)) & (regions >= 0))
    tips = marks.corners | _tips(mesh, sections, sharp, is_smooth, angle_limit)
    straight = rulings(mesh, sections.wide & ~sharp & np.repeat(is_polygon, 3) & ~known, sharp)
    regions = np.where(flat, mesh.count + facets, regions)
    return Features(sections, sharp, steep, straight, exact, regions, flat, tips)


def _confirmed(mesh: Triangles, sections: Sections, found: Recognised, flat: Array) -> Array:
    """The regions, without what only happens to lie on their shape."""
    regions, facets, beyond = found.regions.copy(), sections.facets, mesh.twin // 3
    # A flat milled on a shaft has its corners on the cylinder, but is wider than its facets.
    sags = abs(dots(ahead(found.normals) - found.normals, mesh.chords)).reshape(-1, 3).max(axis=1)
    largest = np.zeros(mesh.count + 1)
    np.maximum.at(largest, regions[~flat], sags[~flat])
    too_wide = flat & ((sags > 1.5 * largest[regions]) | (regions < 0))
    regions[(np.bincount(facets, too_wide) > 0)[facets]] = -1

    # The middle band of a barrel lies on a cylinder, and so does each step of a bevel round a rim.
    # A cylinder of plain strips is rounded well without being recognised.
    region, is_cylinder = np.repeat(regions, 3), (found.kinds == CYLINDER) & (regions >= 0)
    border = sections.bent & (region >= 0) & ~flat[beyond]
    border &= dots(found.normals, found.normals[mesh.beside]) < _TANGENT
    border &= ((sections.kinds == EVEN) & (regions[beyond] < 0)) | is_cylinder[beyond]
    doubtful = np.bincount(region[border], minlength=mesh.count + 1) > 0
    doubtful[regions[sections.facet_sizes == 1]] = False
    regions[doubtful[regions] & is_cylinder] = -1
    return regions


def _creases(
    mesh: Triangles, sections: Sections, sharp: Array, bent: Array, corners: Array, solid: Array
) -> Array:
    """Those of the edges read as `corners` that are edges of the part.

    Uneven triangles on a round give stray ones. Real ones form lines, beside `solid` triangles:
    those of a recognised shape or a larger facet.
    """
    bends, count, verts = sections.bends, len(mesh.points), mesh.verts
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


def _flats(mesh: Triangles, sections: Sections, creases: Array) -> Array:
    """Per triangle: whether its facet is a flat of the part, and no step of a round."""
    smooth, sizes = sections.bent & ~creases, sections.facet_sizes

    def length(chosen: Array) -> Array:
        lengths = mesh.lengths * (smooth & chosen)
        return np.bincount(np.repeat(sections.facets, 3), lengths)[sections.facets]

    stepped, even = length(~sections.wide), length(sections.kinds == EVEN)
    # A round's facets have three or four corners, unless a cut or chance gave them more.
    many_cornered = (sizes > 2) & (np.where(sizes > 5, even, stepped) < length(smooth) / 2)
    is_sure = (sizes > 1) | (length(sections.kinds != JOIN) == 0)
    flat: Array = many_cornered | ((stepped == 0) & is_sure)
    return flat


def _tips(
    mesh: Triangles, sections: Sections, sharp: Array, is_smooth: Array, angle_limit: float
) -> Array:
    """Vertices from which the faces fall away more steeply than the bends beyond them explain."""
    sectors, faces = mesh.sectors(~sharp), mesh.corner_normals
    count = sectors.max() + 1
    axes = normalised(sums(sectors, faces * mesh.openings[:, None], count))[sectors]
    slopes = np.arcsin(dots(axes, mesh.directions).clip(-1, 1))
    least, most, beyond = np.full(count, np.inf), np.full(count, -np.inf), np.zeros(count)
    np.minimum.at(least, sectors, slopes)
    np.maximum.at(most, sectors, slopes)
    np.maximum.at(beyond, sectors, ahead(abs(sections.bends) * ~sharp))
    pointed = np.maximum(least, -most) > np.maximum(1.5 * beyond, 0.15)
    pointed &= (np.bincount(sectors, sharp) == 0) & (np.bincount(sectors) > 4)
    pointed |= np.bincount(sectors, dots(axes, faces) < np.cos(max(1.3 * angle_limit, 0.8))) > 0
    pointed &= np.bincount(sectors, np.repeat(is_smooth, 3)) == 0
    tips: Array = np.bincount(mesh.verts, pointed[sectors], len(mesh.points)) > 0
    return tips
