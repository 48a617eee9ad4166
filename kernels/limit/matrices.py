"""A rule on the patch types, as matrices: its steps, and the limit points that they lead to."""

from functools import lru_cache

import numpy as np

from ..geometry import Array
from ..rules.rule import Rule
from .patches import PatchType

# From a drift this small on, a step equals the stationary one but for rounding.
_SETTLED = 1e-15
# 2**8 steps shrink all but the limit to rounding, for eigenvalues up to 0.86.
_SQUARINGS = 8


class Matrices:
    def __init__(self, rule: Rule) -> None:
        self.rule = rule
        self.steady = self if rule.stationary == rule else matrices_for(rule.stationary)
        self._steps: dict[tuple[PatchType, int], list[tuple[PatchType, Array]]] = {}
        self._corners: dict[PatchType, Array] = {}
        self._limits: dict[tuple[PatchType, int], Array] = {}

    def steps(self, patch: PatchType, level: int = 0) -> list[tuple[PatchType, Array]]:
        """For each child, its type and the matrix that gives its points."""
        level = 0 if self.steady is self else level
        if (patch, level) not in self._steps:
            rows = np.concatenate([points for _, points in patch.children])
            matrix = patch.matrix(lambda mesh, points: self.rule.step(mesh, points, level), rows)
            parts = np.split(matrix, np.cumsum([child.size for child, _ in patch.children])[:-1])
            types = (child for child, _ in patch.children)
            self._steps[patch, level] = list(zip(types, parts, strict=True))
        return self._steps[patch, level]

    def corners(self, patch: PatchType) -> Array:
        known = self.steady._corners
        if patch not in known:
            known[patch] = patch.matrix(self.rule.corners, slice(patch.mesh.sides))
        return known[patch]

    def limits(self, patch: PatchType, level: int) -> Array:
        """The limit points at the face's corners."""
        if self.rule.interpolating:
            return self.corners(patch)
        children = self.steps(patch, level)[: patch.mesh.sides]
        return np.array([self._first_limit(child, level + 1) @ step for child, step in children])

    def _first_limit(self, patch: PatchType, level: int) -> Array:
        if self.steady is not self and self.rule.drift(level) < _SETTLED:
            return self.steady._first_limit(patch, 0)
        level = 0 if self.steady is self else level
        if (patch, level) not in self._limits:
            child, step = self.steps(patch, level)[0]
            if child is patch and self.steady is self:
                for _ in range(_SQUARINGS):
                    step = step @ step
                row = self.corners(patch)[0] @ step
            else:
                row = self._first_limit(child, level + 1) @ step
            self._limits[patch, level] = row / row.sum()
        return self._limits[patch, level]


@lru_cache(maxsize=16)
def matrices_for(rule: Rule) -> Matrices:
    return Matrices(rule)
