"""How far the limit can be from a face of each patch type, computed from a rule's own matrices.

The root patch's points are taken less its first one. docs/proofs/meshes.md has the argument.
"""

from collections import defaultdict
from functools import lru_cache
from threading import RLock
from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..limit.matrices import Matrices, matrices_for
from ..limit.patches import PatchType
from ..rules.rule import Rule

# Levels that a remainder looks down, with further tries for rules that converge slowly.
_DEPTHS = {2: (3, 5), 3: (2, 3)}
# Further levels towards an extraordinary vertex, where convergence is slowest but faces are few.
# A many-sided Doo-Sabin face shrinks by only 3/4 per level, and needs twice as many.
_SINGULAR_DEPTH = {2: 6, 3: 3}
# Covers the rounding in the constants themselves.
FLOOR = 1e-12


class Remainder(NamedTuple):
    """A face's corner surface is within ``weights @ |rows @ points|`` of the limit."""

    rows: Array
    weights: Array

    def of(self, points: Array) -> Array:
        """For a stack of patches, the remainder of each column of data."""
        sizes: Array = self.weights @ np.abs(self.rows @ points)
        return sizes


class Branch(NamedTuple):
    """Descendants of one type, as stacks of matrices on the root's points."""

    points: Array
    # The surface that the limit is compared with, at the corners.
    reference: Array
    # Which of the root's returned faces each lies in.
    face: Array


Branches = dict[PatchType, Branch]
Found = dict[PatchType, list[tuple[Array, Array, Array]]]


class Remainders:
    """Those of a stationary rule, each computed at its first use."""

    def __init__(self, rule: Rule) -> None:
        self._matrices, self._lock = matrices_for(rule), RLock()
        self._known: dict[PatchType, Remainder | None] = {}

    def __getitem__(self, patch: PatchType) -> Remainder | None:
        """None where no limit can be established."""
        with self._lock:
            if patch not in self._known:
                # Types that lead to one another have to be solved together.
                cycle = [other for other in patch.descendants if patch in other.descendants]
                for depth in _DEPTHS[patch.catalogue.splitter.arity]:
                    if solved := self._solve(cycle or [patch], depth):
                        break
                self._known.update(solved or dict.fromkeys(cycle or [patch]))
            return self._known[patch]

    def _solve(self, cycle: list[PatchType], depth: int) -> dict[PatchType, Remainder] | None:
        """Find weights that bound themselves, strictly: each covers `depth` levels and the
        remainders there."""
        matrices, rows, bases, leaves = self._matrices, {}, {}, {}
        for patch in cycle:
            branches = root(matrices, patch)
            for _ in range(depth):
                branches = descend(matrices, branches, 0)
            leaves[patch] = towards_singularities(matrices, [branches])
            differences, bases[patch] = coordinates(matrices, patch, leaves[patch])
            rows[patch] = np.column_stack([-differences.sum(axis=1), differences])
        weights = {patch: np.full(patch.size - 1, FLOOR) for patch in cycle}
        circular = []
        for patch in cycle:
            for leaf, branch in leaves[patch].items():
                away = np.abs(gap(matrices, leaf, branch) @ bases[patch]).max(axis=1)
                points = branch.points @ bases[patch]
                if leaf in cycle:
                    circular.append((patch, leaf, away, np.abs(rows[leaf] @ points)))
                elif known := self[leaf]:
                    weights[patch] = np.maximum(weights[patch], (away + known.of(points)).max(0))
                else:
                    return None
        for _ in range(100):
            needed = {patch: np.zeros(patch.size - 1) for patch in cycle}
            for patch, leaf, away, sizes in circular:
                needed[patch] = np.maximum(needed[patch], (away + weights[leaf] @ sizes).max(0))
            if all((needed[patch] < 0.999 * weights[patch]).all() for patch in cycle):
                return {patch: Remainder(rows[patch], weights[patch]) for patch in cycle}
            for patch in cycle:
                raised = needed[patch] >= 0.999 * weights[patch]
                weights[patch] = np.where(raised, 1.02 * needed[patch] + FLOOR, weights[patch])
            if max(weights[patch].max() for patch in cycle) > 1e9:
                break
        return None


@lru_cache(maxsize=16)
def remainders_for(rule: Rule) -> Remainders:
    return Remainders(rule)


def root(matrices: Matrices, patch: PatchType) -> Branches:
    unit = np.eye(patch.size)[None, :, 1:]
    return {patch: Branch(unit, matrices.corners(patch) @ unit, np.zeros(1, np.intp))}


def descend(matrices: Matrices, branches: Branches, level: int, numbered: bool = False) -> Branches:
    blend = matrices.rule.splitter.blend
    found: Found = defaultdict(list)
    for patch, (points, reference, face) in branches.items():
        for i, (child, step) in enumerate(matrices.steps(patch, level)):
            child_face = face * len(blend) + i if numbered else face
            found[child].append((step @ points, blend[i] @ reference, child_face))
    return joined(found)


def towards_singularities(matrices: Matrices, groups: list[Branches]) -> Branches:
    found: Found = defaultdict(list)
    splitter = matrices.rule.splitter
    for remaining in range(_SINGULAR_DEPTH[splitter.arity] * (1 + splitter.dual), -1, -1):
        deeper: Found = defaultdict(list)
        for patch, branch in (item for group in groups for item in group.items()):
            (deeper if remaining and patch.is_singular else found)[patch].append(branch)
        groups = [descend(matrices, joined(deeper), 0)]
    return joined(found)


def gap(matrices: Matrices, patch: PatchType, branch: Branch) -> Array:
    away: Array = matrices.corners(patch) @ branch.points - branch.reference
    return away


def joined(found: Found) -> Branches:
    return {
        patch: Branch(
            *(parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts, strict=True)))
        )
        for patch, parts in found.items()
    }


def coordinates(matrices: Matrices, patch: PatchType, leaves: Branches) -> tuple[Array, Array]:
    """Coordinates of a patch's points, and the basis that they refer to.

    Any would do for the proof. These make the bound tight: on smooth data, few of them account for
    most of the leaves' gaps.
    """
    gaps = np.concatenate([gap(matrices, leaf, branch) for leaf, branch in leaves.items()])
    smooth, gaps = patch.smooth_basis, gaps.reshape(-1, gaps.shape[2])
    # A symmetric patch has equal singular values, whose vectors rounding would choose, differently
    # on each machine. Uneven weights tell them apart.
    gaps = gaps * (1 + np.sin(np.arange(len(gaps)) ** 2.0)[:, None] / 8)
    directions = np.linalg.svd(np.linalg.qr(gaps, mode="r") @ smooth)[2]
    return directions @ np.linalg.inv(smooth), smooth @ directions.T
