"""Closes T-junctions, and finds one winding for each shell."""

import numpy as np

from ..geometry import Array
from ..runtime.jit import kernel
from ..runtime.vectors import dot, load, subtract
from ..topology.polygons import offsets_of
from .remeshing import Blend, Remeshed
from .triangles import Triangles, components, dots

# Where two faces sample one curve differently, the sine of the angle at which the crack opens.
_CRACK = 0.26


def without_t_junctions(work: Remeshed) -> Remeshed:
    """Edges cut at the vertices that lie on them, so that the faces on both sides match."""
    work = _without_caps(work)
    mesh = work.mesh
    boundary = np.flatnonzero(mesh.polygons.faces_per_edge[mesh.polygons.corner_edges] == 1)
    if len(boundary) == 0:
        return work
    ends = np.column_stack([mesh.verts[boundary], mesh.ends[boundary]])
    loops = components(len(mesh.points), *ends.T)
    slack = np.full(len(mesh.points), _CRACK)
    cuts, still_open = _zip(mesh.points, ends.flatten(), boundary // 3, slack, 4 * mesh.noise)
    if still_open.any():
        # A gap that does not close from end to end is meant to be there.
        slack[np.isin(loops, loops[ends[still_open, 0]])] = 0
        cuts = _zip(mesh.points, ends.flatten(), boundary // 3, slack, 4 * mesh.noise)[0]
    sides, verts = work.sides[boundary[cuts[:, 0]]], cuts[:, 1]
    while len(sides):
        # One side of each triangle at a time.
        places = np.full(work.row_count, -1)
        places[work.sides[work.sides >= 0]] = np.flatnonzero(work.sides >= 0)
        chosen = np.zeros(work.mesh.count, int)
        chosen[places[sides] // 3] = places[sides]
        now = chosen[places[sides] // 3] == places[sides]
        work = _cut(work, places[sides[now]], verts[now])
        sides, verts = sides[~now], verts[~now]
    return work


def turned_over(mesh: Triangles) -> Array:
    """Per triangle: whether it is wound against most of its shell."""
    sides = np.flatnonzero(mesh.polygons.opposite >= 0)
    against = mesh.twin[sides] < 0
    if not against.any():
        return np.zeros(mesh.count, bool)
    # Each triangle has a front and a back. On a Moebius strip they are one, and nothing turns.
    here, there = 2 * (sides // 3), 2 * (mesh.polygons.opposite[sides] // 3) + against
    sheets = components(2 * mesh.count, np.r_[here, here ^ 1], np.r_[there, there ^ 1])
    fronts, backs = sheets[0::2], sheets[1::2]
    votes = np.bincount(fronts, minlength=sheets.max() + 1)
    turned: Array = np.where(
        votes[fronts] == votes[backs], backs < fronts, votes[fronts] < votes[backs]
    )
    return turned


def _without_caps(work: Remeshed) -> Remeshed:
    """Exporters plug T-junctions with triangles of no area."""
    mesh = work.mesh
    caps = mesh.heights.reshape(-1, 3).min(axis=1) <= mesh.noise
    caps &= mesh.lengths.reshape(-1, 3).min(axis=1) > 32 * mesh.noise
    if caps.all() or not caps.any():
        return work
    corners = np.flatnonzero(np.repeat(~caps, 3))
    return work.rearranged(corners, corners, np.flatnonzero(~caps))


@kernel
def _zip(
    points: Array, ends: Array, faces: Array, slack: Array, noise: float
) -> tuple[Array, Array]:
    """Where two open edges leave a vertex side by side, the shorter one's end cuts the longer.

    Edge e has the ends 2e and 2e + 1. Returns the cuts (edge, vertex), and the edges left open.
    """
    count = len(faces)
    cuts, made, is_open = np.empty((count, 2), np.int64), 0, np.ones(count, np.bool_)
    # Lists of the ends at each vertex. An end that has moved on stays listed, and is passed over.
    heads, links = np.full(len(points), -1), np.empty((3 * count, 2), np.int64)
    for end in range(2 * count):
        links[end, 0], links[end, 1], heads[ends[end]] = end, heads[ends[end]], end
    visited = 0
    while visited < 2 * count + made:
        own, visited = links[visited, 0], visited + 1
        vertex = ends[own]
        here, entry = load(points, vertex), heads[vertex]
        while entry >= 0 and is_open[own // 2]:
            long, short, entry = own, links[entry, 0], links[entry, 1]
            if ends[short] != vertex or not is_open[short // 2]:
                continue
            if faces[short // 2] == faces[long // 2]:
                continue
            if ends[short ^ 1] == ends[long ^ 1]:
                is_open[short // 2] = is_open[long // 2] = False
                break
            a = subtract(load(points, ends[long ^ 1]), here)
            b = subtract(load(points, ends[short ^ 1]), here)
            if dot(a, a) < dot(b, b):
                long, short, a, b = short, long, b, a
            length = np.sqrt(dot(a, a))
            along = dot(a, b) / length
            allowed = max(noise, slack[vertex] * along)
            if noise < along < length - noise and dot(b, b) - along**2 <= allowed**2:
                is_open[short // 2], ends[long] = False, ends[short ^ 1]
                cuts[made, 0], cuts[made, 1], link = long // 2, ends[long], 2 * count + made
                links[link, 0], links[link, 1], heads[ends[long]] = long, heads[ends[long]], link
                made += 1
                break
    return cuts[:made], is_open


def _cut(work: Remeshed, sides: Array, verts: Array) -> Remeshed:
    """Fans from the third corner, for triangles of which one half-edge is cut at `verts`."""
    mesh = work.mesh
    offsets = mesh.points[verts] - mesh.points[mesh.verts[sides]]
    shares = (dots(offsets, mesh.chords[sides]) / mesh.lengths[sides] ** 2).clip(0, 1)
    order = np.lexsort((shares, sides))
    sides, verts, shares = sides[order], verts[order], shares[order]

    pieces = 1 + np.bincount(sides // 3, minlength=mesh.count)
    faces = np.repeat(np.arange(mesh.count), pieces)
    corners = (3 * faces[:, None] + np.arange(3)).ravel()
    # Each cut lies between a piece and the next, which both keep the corners in their places.
    rank = np.arange(len(sides)) - np.searchsorted(sides, sides)
    before = 3 * (offsets_of(pieces)[sides // 3] + rank)
    ending, starting = before + (sides + 1) % 3, before + 3 + sides % 3
    kept = corners.copy()
    kept[ending] = kept[before + 3 + (sides + 2) % 3] = -1
    rows = work.corners[np.column_stack([sides, mesh.next[sides], sides])]
    weights = np.column_stack([1 - shares, shares, np.zeros(len(sides))])
    blend = Blend(np.tile(rows, (2, 1)), np.tile(weights, (2, 1)))
    split = work.rearranged(corners, kept, faces)
    return split.with_corners(np.r_[ending, starting], np.tile(verts, 2), blend)
