"""Normals of the limit surface, from the tangent eigenvectors (Remark 4.6 of Qu and Agarwal)."""

from functools import lru_cache

import numpy as np

from ..geometry import Array
from ..rules.rule import Rule
from ..runtime.jit import in_place
from ..runtime.vectors import ZERO, add_scaled, cross, load, store, subtract
from ..topology.parents import normalised
from .matrices import matrices_for
from .neighbourhoods import SEMI_SHARP
from .patches import PatchType
from .regions import Region

# Enough for eigenvalues as close as 0.4579 and 0.5272 to part by 1e-15.
_POWER_STEPS = 256


def limit_normals(region: Region) -> Array:
    """(faces, sides, 3) for an interpolating scheme: each on its own side of any crease."""
    mesh, children = region.mesh, region.rule.splitter.children
    normals = np.zeros((len(region), mesh.sides, 3))
    for patch, places in region.by_type():
        if isinstance(patch, PatchType):
            masks = _tangent_masks(region.rule, patch)
            for batch in np.array_split(places, -(-len(places) // 1024)):
                around = patch.points_around(mesh, region.faces[batch])
                _cross_tangents(batch, around, masks, region.points, normals.reshape(-1, 3))
        elif patch == SEMI_SHARP:
            # Child i has its parent's corner i as its corner 0.
            at_corners = np.arange(len(places) * children) % children < mesh.sides
            finer = limit_normals(region.take(places).children().take(at_corners))
            normals[places] = finer[:, 0].reshape(len(places), -1, 3)
    if (missing := ~normals.any(axis=2)).any():
        # Beside a sector too large for a patch type, and where the tangents vanish.
        normals[missing] = _sector_normals(region)[missing]
    return normalised(normals.reshape(-1, 3)).reshape(normals.shape)


def _sector_normals(region: Region) -> Array:
    mesh, links = region.mesh, region.mesh.links
    a, b, c = region.points[mesh.verts.reshape(-1, mesh.sides).T[:3]]
    areas = np.repeat(np.cross(b - a, c - a), mesh.sides, axis=0)
    sums = np.column_stack([np.bincount(mesh.verts, part) for part in areas.T])[mesh.verts]
    if len(links.ring):
        sums[links.ring] = np.add.reduceat(areas[links.ring], links.offsets[:-1])[links.sector]
    normals: Array = sums.reshape(-1, mesh.sides, 3)[region.faces]
    return normals


@lru_cache(maxsize=4096)
def _tangent_masks(rule: Rule, patch: PatchType) -> Array:
    """(corners, 2, points): two tangents at each corner of the patch's face."""
    steps, masks = matrices_for(rule).steps, []
    for corner in range(rule.splitter.sides):
        child, matrix = steps(patch)[corner]
        while steps(child)[0][0] is not child:
            child, step = steps(child)[0]
            matrix = step @ matrix
        masks.append(_dominant_tangents(rule, child) @ (matrix[1:] - matrix[0]))
    return np.array(masks)


@lru_cache(maxsize=4096)
def _dominant_tangents(rule: Rule, patch: PatchType) -> Array:
    """What the two edges at corner 0 tend to, as masks on the differences to that corner."""
    step = matrices_for(rule).steps(patch)[0][1]
    step = step[1:, 1:] - step[0, 1:]
    tangents = np.eye(len(step))[[0, rule.splitter.sides - 2]]
    for _ in range(_POWER_STEPS):
        first, second = normalised(tangents @ step)
        tangents = normalised(np.array([first, second - (second @ first) * first]))
    return tangents


@in_place
def _cross_tangents(
    chosen: Array, indices: Array, masks: Array, points: Array, normals: Array
) -> None:
    for k in range(len(chosen)):
        origin = load(points, indices[0, k])
        for corner in range(len(masks)):
            first = second = ZERO
            for i in range(len(indices)):
                spoke = subtract(load(points, indices[i, k]), origin)
                first = add_scaled(first, masks[corner, 0, i], spoke)
                second = add_scaled(second, masks[corner, 1, i], spoke)
            store(normals, len(masks) * chosen[k] + corner, cross(first, second))
