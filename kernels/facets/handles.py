"""Bends the edges. A handle is the cubic's derivative on leaving one end, less the chord.

Handles are (edges, 2, 3), by the ends in the mesh's list of edges; a straight edge has zeros.
"""

import numpy as np

from ..geometry import Array
from ..runtime.jit import in_place, inlined
from ..runtime.vectors import add_scaled, dot, load, store
from ..topology.parents import normalised
from .features import Features
from .profiles import CORNER, Side, continue_lines, read_bend
from .triangles import Triangles, across, dots, next_of, norms, previous_of

# The sine of the least angle at which two normals fix their edge: exact ones, and estimated ones.
_APART_EXACT, _APART = 0.03, 0.3
_SWEEPS = 24


def bent_edges(
    mesh: Triangles, features: Features, normals: Array, angle_limit: float
) -> tuple[Array, Array]:
    """The handles, and per edge whether it is free to swerve within the surface."""
    edges, sides = mesh.polygons.edges, mesh.owners
    twin = mesh.twin[sides]
    others = np.where(twin < 0, sides, twin)
    # Per end: its corner in the faces on either side.
    here = _end_corners(mesh, sides)
    there = _end_corners(mesh, others)
    chords = mesh.points[edges[:, ::-1].ravel()] - mesh.points[edges.ravel()]
    flats, regions = (
        np.stack([per_face[sides // 3], per_face[others // 3]])
        for per_face in (features.flat, features.regions)
    )
    is_border = (regions[0] != regions[1]) & (flats.any(axis=0) | (regions.min(axis=0) >= 0))
    in_chain = features.sharp[sides] | is_border
    tangents = _arc_tangents(chords, normals[here])

    ends = np.flatnonzero(np.repeat(in_chain, 2))
    along = _chain_tangents(edges.ravel()[ends], chords[ends], angle_limit)
    near, far = normals[here[ends]], normals[there[ends]]
    # A flat keeps its outline in its plane.
    shares = (0.5 + 0.5 * flats[0] - 0.5 * flats[1])[ends // 2, None]
    along = normalised(across(along, normalised(shares * near + (1 - shares) * far)))
    directions, meeting = normalised(chords[ends]), np.cross(near, far)
    apart = np.where(regions.min(axis=0) >= 0, _APART_EXACT, _APART)[ends // 2]
    sines = norms(meeting)
    meeting = normalised(meeting * np.sign(dots(meeting, directions))[:, None])
    is_fixed = (sines > apart) & (dots(meeting, directions) > np.cos(angle_limit))
    along[is_fixed] = meeting[is_fixed]
    # The length at which a cubic follows a circle.
    stretch = 2 / (1 + dots(along, directions).clip(0.5, 1))
    tangents[ends] = along * (stretch * norms(chords[ends]))[:, None]

    handles = (tangents - chords).reshape(-1, 2, 3)
    at_tip = features.tips[edges]
    # A chain keeps its bend up to a corner, where the normals say nothing.
    mirrored = _mirrored(handles.reshape(-1, 3), normalised(chords)).reshape(-1, 2, 3)
    handles[at_tip] = mirrored[at_tip]
    rigid = at_tip.all(axis=1) | (at_tip.any(axis=1) & ~in_chain)
    rigid |= flats.all(axis=0) & ((twin >= 0) | ~in_chain)
    handles[rigid | (abs(handles).max(axis=(1, 2)) < 8 * mesh.noise)] = 0
    return handles, ~(in_chain | rigid | features.straight[sides])


def by_half_edge(mesh: Triangles, handles: Array) -> tuple[Array, Array]:
    """Per half-edge: the handles at its start and at its end."""
    start = 2 * mesh.polygons.corner_edges + (mesh.verts > mesh.ends)
    rows = handles.reshape(-1, 3)
    return rows.take(start, axis=0), rows.take(start ^ 1, axis=0)


def swerved(mesh: Triangles, handles: Array, normals: Array, free: Array) -> Array:
    """Handles whose `free` edges bend sideways with the edges that run close beside them.

    Otherwise the rings of a narrow fillet would cut across its curved borders.
    """
    slender = np.minimum(mesh.lengths / (mesh.heights + 1e-300), 1e3)
    corner_edges, sides = mesh.polygons.corner_edges, mesh.owners
    end_normals = normals[_end_corners(mesh, sides)]
    edges = mesh.polygons.edges
    directions = np.repeat(normalised(mesh.points[edges[:, 1]] - mesh.points[edges[:, 0]]), 2, 0)
    sideways = np.cross(end_normals, directions).reshape(-1, 2, 3)
    chosen = np.flatnonzero(free & (np.bincount(corner_edges, slender > 2) > 0))
    swerves = np.zeros(len(edges))
    pairs = np.column_stack([sides, mesh.twin[sides]])[chosen]
    given = corner_edges, mesh.chords, slender, sideways.mean(axis=1), handles.mean(axis=1)
    _spread(pairs, *given, swerves)
    moved: Array = handles + swerves[:, None, None] * sideways
    return moved


def _end_corners(mesh: Triangles, sides: Array) -> Array:
    """For a half-edge of each edge, its corners in the order of the edge's ends."""
    corners = np.column_stack([sides, mesh.next[sides]])
    backwards = mesh.verts[sides] > mesh.ends[sides]
    return np.where(backwards[:, None], corners[:, ::-1], corners).ravel()


def _other_end(values: Array) -> Array:
    return values.reshape(-1, 2, 3)[:, ::-1].reshape(-1, 3)


def _mirrored(vectors: Array, directions: Array) -> Array:
    """Per end: the other end's vector, mirrored across the middle of the edge."""
    other = _other_end(vectors)
    mirrored: Array = other - 2 * dots(other, directions)[:, None] * directions
    return mirrored


def _arc_tangents(chords: Array, normals: Array) -> Array:
    """Per end: of the helix round the axis about which the normal turns."""
    other = _other_end(normals)
    axes = normalised(np.cross(normals, other))
    cosines = (norms(normals + other) / 2).clip(0.5, 1)
    stretch = 2 / (cosines * (1 + cosines)) - 1
    return across(chords + stretch[:, None] * across(chords, axes), normals)


def _chain_tangents(verts: Array, chords: Array, angle_limit: float) -> Array:
    """Per end of a chain's edge: the direction in which the curve through its vertices leaves."""
    directions, order = normalised(chords), np.argsort(verts, kind="stable")
    starts = np.flatnonzero(np.diff(verts[order], prepend=-1, append=-1))
    onward, alike = np.full(len(verts), -1), np.ones(len(verts))
    continue_lines(order, starts, directions, alike, np.cos(angle_limit + 1e-4), onward)
    turns = np.cross(directions[onward], directions)
    bends = np.where(onward < 0, 0, np.arctan2(norms(turns), -dots(directions[onward], directions)))
    leans = np.full(len(verts), np.nan)
    _read_chains(onward, norms(chords), np.where(bends < 1e-4, 0, bends), turns, leans)
    is_read = ~np.isnan(leans)
    leans = np.where(is_read, leans, 0)[:, None]
    outward = normalised(across(-directions[onward], directions))
    tangents = directions * np.cos(leans) + outward * np.sin(leans)
    return np.where(is_read[:, None], tangents, _mirrored(tangents, directions))


@in_place
def _read_chains(onward: Array, lengths: Array, bends: Array, turns: Array, leans: Array) -> None:
    for end in range(len(onward)):
        if onward[end] >= 0 and bends[end] == 0:
            leans[end] = 0
        elif onward[end] >= 0:
            own = _follow(end, onward, lengths, bends, turns)
            kind, lean, _ = read_bend(
                bends[end], own, _follow(onward[end], onward, lengths, bends, turns)
            )
            if kind != CORNER:
                leans[end] = lean


@inlined
def _follow(end: int, onward: Array, lengths: Array, bends: Array, turns: Array) -> Side:
    second = onward[end ^ 1]
    if second < 0:
        return lengths[end], 0.0, 0.0, 0.0
    third, turn = onward[second ^ 1], load(turns, end)
    later = 0.0 if third < 0 else bends[third] * np.sign(dot(turn, load(turns, third)))
    bend = bends[second] * np.sign(dot(turn, load(turns, second)))
    return lengths[end], bend, lengths[second], later


@in_place
def _spread(
    pairs: Array,
    corner_edges: Array,
    chords: Array,
    slender: Array,
    sideways: Array,
    bulges: Array,
    swerves: Array,
) -> None:
    """Each edge takes after the other two of its triangles, the more so the thinner those are."""
    for _ in range(_SWEEPS):
        for row in range(len(pairs)):
            edge, total, weights = corner_edges[pairs[row, 0]], 0.0, 1.0
            for side in pairs[row]:
                chord, weight = load(chords, side), slender[side] ** 2 / 4
                wanted = 0.0
                for other in (next_of(side), previous_of(side)):
                    beside = load(chords, other)
                    # The squared share that the two have in common, of the longer one.
                    longer = max(dot(chord, chord), dot(beside, beside))
                    share = (dot(chord, beside) / longer) ** 2
                    wanted += share * dot(load(bulges, corner_edges[other]), load(sideways, edge))
                total, weights = total + weight * wanted, weights + weight
            change = total / weights - dot(load(bulges, edge), load(sideways, edge))
            swerves[edge] += change
            store(bulges, edge, add_scaled(load(bulges, edge), change, load(sideways, edge)))
