"""Normals of the limit surface, from the tangent eigenvectors (Remark 4.6 of Qu and Agarwal)."""

from functools import lru_cache

import numpy as np

from ..bounds.cell_bounds import CellBounds
from ..bounds.constants import constants_for
from ..geometry import Array
from ..rules.rule import Rule
from ..runtime.jit import in_place
from ..runtime.vectors import ZERO, add_scaled, cross, load, store, subtract
from ..topology.cells import left_turns
from ..topology.levels import Pose
from ..topology.parents import normalised
from ..topology.polygons import fans
from .patches import PatchType

# Enough for eigenvalues as close as 0.4579 and 0.5272 to part by 1e-15.
_POWER_STEPS = 256


def limit_normals(cell_bounds: CellBounds, pose: Pose, level: int) -> Array:
    """Per corner of an interpolating scheme, the unit normal on its own side of any crease."""
    finer = cell_bounds.typed_level(pose.rule, level)
    cells, points = pose.levels.cells(finer), pose.points(finer)
    normals = np.zeros((len(cells.verts), 3))
    for patch, _, chosen in cell_bounds.tiles(pose.rule, finer, 0):
        if patch:
            masks = _tangent_masks(pose.rule, patch)
            for batch in np.array_split(chosen, -(-len(chosen) // 1024)):
                _cross_tangents(batch, patch.points_around(cells, batch), masks, points, normals)
    if (missing := ~normals.any(axis=1)).any():
        # Beside a fan too large for a patch type, and where the tangents vanish.
        a, b, c = points[cells.verts.reshape(-1, cells.sides).T[:3]]
        areas = np.repeat(np.cross(b - a, c - a), cells.sides, axis=0)
        normals[missing] = _fan_sums(cells.twin, cells.sides, areas)[missing]
    for _ in range(finer - level):
        # Child i has its parent's corner i as its corner 0.
        normals = normals.reshape(-1, pose.levels.splitter.children, cells.sides, 3)
        normals = normals[:, : cells.sides, 0].reshape(-1, 3)
    return normalised(normals)


def _fan_sums(twin: Array, sides: int, values: Array) -> Array:
    corners, offsets = fans(twin, left_turns(twin, sides))
    sums = np.empty_like(values)
    sums[corners] = np.repeat(np.add.reduceat(values[corners], offsets[:-1]), np.diff(offsets), 0)
    return sums


@lru_cache(maxsize=4096)
def _tangent_masks(rule: Rule, patch: PatchType) -> Array:
    """(corners, 2, points): two tangents at each corner of the patch's cell."""
    constants, masks = constants_for(rule), []
    for corner in range(rule.splitter.sides):
        child, matrix = constants.steps(patch)[corner]
        while constants.steps(child)[0][0] is not child:
            child, step = constants.steps(child)[0]
            matrix = step @ matrix
        masks.append(_dominant_tangents(rule, child) @ (matrix[1:] - matrix[0]))
    return np.array(masks)


@lru_cache(maxsize=4096)
def _dominant_tangents(rule: Rule, patch: PatchType) -> Array:
    """What the two edges at corner 0 tend to, as masks on the differences to that corner."""
    step = constants_for(rule).steps(patch)[0][1]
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
