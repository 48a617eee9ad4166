"""The normals of the true surface at the vertices, one for each sector between sharp edges.

Any chord of a sphere, a cylinder or a circle of revolution is square to the sum of the normals at
its ends. On other surfaces that holds to third order. These conditions are solved together, with
those that the features give, so that the sum of the misses is least and a few may be wrong.
"""

from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..runtime.jit import inlined, kernel
from ..runtime.vectors import Vector, add, add_scaled, cross, dot, load, scale, store
from ..topology.parents import normalised
from .features import Features
from .profiles import CORNER
from .triangles import Triangles, ahead, behind, sums

# The weights of the conditions, and of staying near the normals of the round before.
_CHORD, _STRAIGHT, _BEND, _UNSURE_BEND, _BAND, _STAY = 1.0, 0.6, 0.1, 0.02, 0.03, 3e-4
_ROUNDS, _STEPS = 5, 16
# In the last round, misses below this angle count as none.
_FINEST = 3e-4


class _Conditions(NamedTuple):
    """Each says that a direction is square to the mean of two sectors' normals."""

    these: Array
    those: Array
    directions: Array
    weights: Array


def estimate_normals(mesh: Triangles, features: Features) -> Array:
    """Per corner. At a tip, that of the triangle's far side."""
    sectors = mesh.sectors(~features.sharp)
    normals, free = _first_normals(mesh, features, sectors)
    conditions = _conditions(mesh, features, sectors, free)
    for done in range(_ROUNDS if len(conditions.weights) else 0):
        small = _FINEST ** ((done + 2) / (_ROUNDS + 1))
        normals = normalised(normals + _correction(normals, free, conditions, small))
    normals, at_tip = normals.take(sectors, axis=0), features.tips[mesh.verts]
    if at_tip.any():
        usable = np.where(at_tip[:, None], 1e-6 * mesh.corner_normals, normals)
        normals[at_tip] = normalised(ahead(usable) + behind(usable))[at_tip]
    return normals


def _first_normals(mesh: Triangles, features: Features, sectors: Array) -> tuple[Array, Array]:
    """Per sector: a mean of its faces' normals, and whether no flat has fixed it."""
    count, flat = sectors.max() + 1, np.repeat(features.flat, 3)
    known = np.repeat(features.regions >= 0, 3)
    free = np.bincount(sectors, known) == 0
    deciding = np.where((np.bincount(sectors, flat) > 0)[sectors], flat, known)
    areas = np.repeat(mesh.areas, 3)
    weights = np.where(free[sectors], mesh.openings * np.sqrt(areas), deciding * areas)
    faces = np.where(known[:, None], features.exact, mesh.corner_normals)
    return normalised(sums(sectors, faces * weights[:, None], count)), free


def _conditions(mesh: Triangles, features: Features, sectors: Array, free: Array) -> _Conditions:
    sharp, sections = features.sharp, features.sections
    bent = sections.bent & ~sharp
    starts, ends = sectors, ahead(sectors)
    at_tip = features.tips[mesh.verts] | features.tips[mesh.ends]
    once = sharp | (bent & (np.arange(len(sharp)) < mesh.twin))
    parts = []

    def add_rows(chosen: Array, directions: Array, weights: Array | float, paired: bool) -> None:
        sides = np.flatnonzero(chosen & (free[starts] | free[ends]))
        rest = directions[sides], np.broadcast_to(weights, len(chosen))[sides]
        a, b = starts[sides], ends[sides]
        parts.extend([(a, b, *rest)] if paired else [(a, a, *rest), (b, b, *rest)])

    add_rows(once & ~at_tip, mesh.directions, _CHORD, True)
    add_rows(once & (features.straight | at_tip), mesh.directions, _STRAIGHT, False)
    # A band between two sharp circles could as well be cut from a sphere.
    on_sharp = np.bincount(sectors, sharp) > 0
    add_rows(once & bent & on_sharp[starts] & on_sharp[ends], mesh.directions, _BAND, False)
    faces, leans = mesh.corner_normals, sections.leans[:, None]
    tangents = np.cross(faces, mesh.directions) * np.cos(leans) + faces * np.sin(leans)
    add_rows(once & bent, tangents, np.where(sections.kinds == CORNER, _UNSURE_BEND, _BEND), False)
    return _Conditions(*map(np.concatenate, zip(*parts, strict=True)))


@kernel
def _correction(normals: Array, free: Array, conditions: _Conditions, small: float) -> Array:
    """One round of reweighted least squares in the tangent planes, by conjugate gradients."""
    these, those, directions, given = conditions
    count, rows = len(normals), len(given)
    # Per row: what a move along either tangent of either sector adds to its miss.
    slopes, weights = np.zeros((rows, 4)), np.empty(rows)
    residual, blocks = np.zeros((count, 2)), np.zeros((count, 3))
    for row in range(rows):
        direction = load(directions, row)
        miss = dot(add(load(normals, these[row]), load(normals, those[row])), direction) / 2
        weights[row] = weight = given[row] / max(abs(miss), small)
        for end, sector in enumerate((these[row], those[row])):
            if free[sector]:
                u, v = _tangents(load(normals, sector))
                x, y = dot(u, direction) / 2, dot(v, direction) / 2
                slopes[row, 2 * end], slopes[row, 2 * end + 1] = x, y
                residual[sector, 0] -= weight * miss * x
                residual[sector, 1] -= weight * miss * y
                both = 2 * weight if these[row] == those[row] else weight
                blocks[sector, 0] += both * x * x
                blocks[sector, 1] += both * x * y
                blocks[sector, 2] += both * y * y
    stay = _STAY / small
    moves, search, product = np.zeros((count, 2)), np.zeros((count, 2)), np.empty((count, 2))
    before = np.inf
    for _ in range(_STEPS):
        size = 0.0
        for sector in range(count):
            a, b, c = blocks[sector, 0] + stay, blocks[sector, 1], blocks[sector, 2] + stay
            x, y = residual[sector, 0], residual[sector, 1]
            product[sector, 0] = (c * x - b * y) / (a * c - b * b)
            product[sector, 1] = (a * y - b * x) / (a * c - b * b)
            size += x * product[sector, 0] + y * product[sector, 1]
        if size < 1e-24:
            break
        for sector in range(count):
            for k in range(2):
                search[sector, k] = product[sector, k] + size / before * search[sector, k]
                product[sector, k] = stay * search[sector, k]
        for row in range(rows):
            i, j = these[row], those[row]
            change = slopes[row, 0] * search[i, 0] + slopes[row, 1] * search[i, 1]
            change += slopes[row, 2] * search[j, 0] + slopes[row, 3] * search[j, 1]
            for k in range(2):
                product[i, k] += weights[row] * change * slopes[row, k]
                product[j, k] += weights[row] * change * slopes[row, 2 + k]
        curvature = 0.0
        for sector in range(count):
            for k in range(2):
                curvature += search[sector, k] * product[sector, k]
        for sector in range(count):
            for k in range(2):
                moves[sector, k] += size / curvature * search[sector, k]
                residual[sector, k] -= size / curvature * product[sector, k]
        before = size
    out = np.empty((count, 3))
    for sector in range(count):
        u, v = _tangents(load(normals, sector))
        store(out, sector, add_scaled(scale(moves[sector, 0], u), moves[sector, 1], v))
    return out


@inlined
def _tangents(normal: Vector) -> tuple[Vector, Vector]:
    u = cross(normal, (1.0, 0.0, 0.0) if abs(normal[0]) < 0.7 else (0.0, 1.0, 0.0))
    u = scale(1 / np.sqrt(dot(u, u) + 1e-300), u)
    return u, cross(normal, u)
