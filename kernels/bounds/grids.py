"""The bound (3.17) of Mustafa and Deng, which covers regular grids of quads only."""

import math

import numpy as np

from ..geometry import Array
from ..runtime.jit import kernel
from ..schemes.ternary import Ternary
from ..topology.cage import Cage
from . import apriori


def grid_bound(scheme: Ternary, cage: Cage, points: Array, level: int) -> float | None:
    if (directions := _directions(cage)) is None:
        return None
    mesh = cage.polygons
    lengths = np.linalg.norm(points[mesh.edges[:, 0]] - points[mesh.edges[:, 1]], axis=1)
    first, second = (float(lengths[along].max()) for along in directions)
    bound = apriori.surface_bound(scheme, first, second, first, level, ends=bool(mesh.sharp.any()))
    return bound if math.isfinite(bound) else None


def _directions(cage: Cage) -> tuple[Array, Array] | None:
    """The edges along each direction of a grid, or None. The first face's first edge is in the
    first. Where the directions run into one another, both hold every edge."""
    mesh = cage.polygons
    if cage.before or mesh.crease_levels or (mesh.sharp & (mesh.faces_per_edge > 1)).any():
        return None
    faces = np.bincount(mesh.verts, minlength=mesh.vertex_count)
    regular = np.full(mesh.vertex_count, 4)
    regular[mesh.edges[mesh.sharp]] = 2
    if ((faces != np.where(mesh.is_corner, 1, regular)) & (faces > 0)).any():
        return None
    turned = np.full(mesh.count, -1, np.int32)
    _turn_alike(mesh.twin, turned, np.empty(mesh.count, np.int32))
    second = (np.arange(len(mesh.verts)) + turned[mesh.face_of]) % 2 == 1
    if (second != second[mesh.twin])[mesh.twin >= 0].any():
        return mesh.corner_edges, mesh.corner_edges
    return mesh.corner_edges[~second], mesh.corner_edges[second]


@kernel
def _turn_alike(twin: Array, turned: Array, pending: Array) -> None:
    """Per quad: 1 if its even sides run in the second direction, else 0."""
    for seed in range(len(turned)):
        if turned[seed] >= 0:
            continue
        turned[seed], pending[0], count = 0, seed, 1
        while count:
            count -= 1
            quad = pending[count]
            for h in range(4 * quad, 4 * quad + 4):
                if twin[h] >= 0 and turned[twin[h] >> 2] < 0:
                    turned[twin[h] >> 2] = (turned[quad] + h + twin[h]) & 1
                    pending[count] = twin[h] >> 2
                    count += 1
