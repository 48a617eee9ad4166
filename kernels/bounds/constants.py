"""The constants of the bounds, computed from a rule's own matrices with their tails.

The root patch's points are taken less its first one. docs/proofs/meshes.md has the argument.
"""

from collections import defaultdict
from functools import lru_cache
from threading import RLock
from typing import NamedTuple

import numpy as np

from .. import progress
from ..geometry import Array
from ..meshes.rule import Rule
from .patches import PatchType
from .store import Store

# Levels that a tail looks down, with further tries for rules that converge slowly.
_TAIL_DEPTHS = {2: (3, 5), 3: (2, 3)}
# Further levels towards an irregular vertex, where convergence is slowest but cells are few.
# A many-sided Doo-Sabin face shrinks by only 3/4 per level, and needs twice as many.
_SINGULAR_DEPTH = {2: 6, 3: 3}
# Covers the rounding in the constants themselves.
_FLOOR = 1e-12


class Tail(NamedTuple):
    """A cell's corner surface is within ``weights @ |rows @ points|`` of the limit."""

    rows: Array
    weights: Array

    def of(self, points: Array) -> Array:
        """For a stack of patches, the tail of each column of data."""
        sizes: Array = self.weights @ np.abs(self.rows @ points)
        return sizes


class Table(NamedTuple):
    """Bounds for all descendants of a cell at one depth, or for their pieces.

    Descendant ``i`` is within ``max |samples[own[i]] @ points| + weights[i] @ |rows @ points|`` of
    the limit.
    """

    samples: Array
    own: Array
    rows: Array
    weights: Array


class _Branch(NamedTuple):
    """Descendants of one type, as stacks of matrices on the root's points."""

    points: Array
    # The surface that the limit is compared with, at the corners.
    reference: Array
    # Which of the root's returned faces each lies in.
    face: Array


_Branches = dict[PatchType, _Branch]


class Constants:
    """Everything that one rule needs, each part computed at its first use."""

    def __init__(self, rule: Rule) -> None:
        self._rule = rule
        self._steady = self if rule.stationary == rule else constants_for(rule.stationary)
        self._lock, self._store = RLock(), Store(rule)
        self._steps: dict[tuple[PatchType, int], list[tuple[PatchType, Array]]] = {}
        self._corners: dict[PatchType, Array] = {}
        self._tails: dict[PatchType, Tail | None] = {}
        self._tables: dict[tuple[PatchType, int, int], Table | None] = {}

    def table(self, patch: PatchType, level: int, depth: int) -> Table | None:
        """None where no limit can be established."""
        key = (patch, 0 if self._steady is self else level, depth)
        with self._lock:
            if key not in self._tables:
                self._tables[key] = self._stored_table(*key)
            return self._tables[key]

    def steps(self, patch: PatchType, level: int = 0) -> list[tuple[PatchType, Array]]:
        """For each child, its type and the matrix that gives its points."""
        level = 0 if self._steady is self else level
        if (patch, level) not in self._steps:
            rows = np.concatenate([points for _, points in patch.children])
            matrix = patch.matrix(lambda cells, points: self._rule.step(cells, points, level), rows)
            parts = np.split(matrix, np.cumsum([child.size for child, _ in patch.children])[:-1])
            types = (child for child, _ in patch.children)
            self._steps[patch, level] = list(zip(types, parts, strict=True))
        return self._steps[patch, level]

    def corners(self, patch: PatchType) -> Array:
        known = self._steady._corners
        if patch not in known:
            known[patch] = patch.matrix(self._rule.corners, slice(patch.cells.sides))
        return known[patch]

    def tail(self, patch: PatchType) -> Tail | None:
        with self._lock:
            if patch not in self._tails:
                # Types that lead to one another have to be solved together.
                cycle = [other for other in patch.descendants if patch in other.descendants]
                for depth in _TAIL_DEPTHS[self._rule.splitter.arity]:
                    if tails := self._solve_tails(cycle or [patch], depth):
                        break
                self._tails.update(tails or dict.fromkeys(cycle or [patch]))
            return self._tails[patch]

    def _solve_tails(self, cycle: list[PatchType], depth: int) -> dict[PatchType, Tail] | None:
        """Find weights that bound themselves: each covers `depth` levels and the tails there."""
        rows, bases, leaves = {}, {}, {}
        for patch in cycle:
            branches = self._root(patch)
            for _ in range(depth):
                branches = self._descend(branches, 0)
            leaves[patch] = self._towards_singularities(branches)
            differences, bases[patch] = _coordinates(patch, self._gaps(leaves[patch]))
            rows[patch] = np.column_stack([-differences.sum(axis=1), differences])
        weights = {patch: np.zeros(patch.size - 1) for patch in cycle}
        circular = []
        for patch in cycle:
            for leaf, branch in leaves[patch].items():
                gap = np.abs(self._gap(leaf, branch) @ bases[patch]).max(axis=1)
                points = branch.points @ bases[patch]
                if leaf in cycle:
                    circular.append((patch, leaf, gap, np.abs(rows[leaf] @ points)))
                elif tail := self.tail(leaf):
                    weights[patch] = np.maximum(weights[patch], (gap + tail.of(points)).max(axis=0))
                else:
                    return None
        for _ in range(100):
            needed = dict(weights)
            for patch, leaf, gap, sizes in circular:
                needed[patch] = np.maximum(needed[patch], (gap + weights[leaf] @ sizes).max(axis=0))
            if all((needed[patch] <= weights[patch]).all() for patch in cycle):
                return {patch: Tail(rows[patch], weights[patch]) for patch in cycle}
            for patch in cycle:
                raised = needed[patch] > weights[patch]
                weights[patch] = np.where(raised, 1.02 * needed[patch] + _FLOOR, weights[patch])
            if max(weights[patch].max() for patch in cycle) > 1e9:
                break
        return None

    def _stored_table(self, patch: PatchType, level: int, depth: int) -> Table | None:
        name = f"{patch.key:016x}-{level}-{depth}"
        if stored := self._store.load(name):
            samples, own, rows, weights = stored
            return Table(samples, own.astype(np.int32), rows, weights)
        progress.report("Preparing bounds (first use only)")
        if table := self._make_table(patch, level, depth):
            self._store.save(name, list(table))
        return table

    def _make_table(self, patch: PatchType, level: int, depth: int) -> Table | None:
        splitter = self._rule.splitter
        branches = self._root(patch)
        for step in range(depth):
            branches = self._descend(branches, level + step, numbered=True)

        # Samples: the next level's corners against the returned faces, which are exact.
        faces, per_face = splitter.children**depth, splitter.children * splitter.sides
        gaps = np.empty((faces, per_face, patch.size - 1))
        for parent, branch in branches.items():
            finer = [
                self.corners(child) @ step for child, step in self.steps(parent, level + depth)
            ]
            drawn = parent.matrix(self._rule.drawn, slice(per_face))
            gaps[branch.face] = (np.concatenate(finer) - drawn) @ branch.points
        faces *= splitter.pieces
        samples, own = _distinct_rows(gaps.reshape(faces, -1, patch.size - 1))

        # Remainder: from the next level's corners to the limit.
        branches = self._descend(branches, level + depth, numbered=splitter.dual)
        branches = {
            leaf: b._replace(reference=self.corners(leaf) @ b.points)
            for leaf, b in branches.items()
        }
        ahead = self._levels_ahead(patch, depth)
        for step in range(ahead):
            branches = self._descend(branches, level + depth + 1 + step)
        leaves = self._steady._towards_singularities(branches)
        rows, basis = _coordinates(patch, self._gaps(leaves))
        weights, drift = np.zeros((2, faces, len(rows)))
        for leaf, branch in leaves.items():
            tail = self._steady.tail(leaf)
            if tail is None:
                return None
            gap = np.abs(self._gap(leaf, branch) @ basis).max(axis=1)
            _raise_to(weights, branch.face, gap + tail.of(branch.points @ basis))
        if share := self._rule.drift(level + depth + 1 + ahead):
            for branch in branches.values():
                _raise_to(drift, branch.face, share * np.ptp(branch.points @ basis, axis=1))
        return Table(samples, own, rows, weights + drift + _FLOOR)

    def _levels_ahead(self, patch: PatchType, depth: int) -> int:
        """More levels give a tighter table. The regular type serves most faces, so is worth it."""
        regular = patch is patch.catalogue.regular
        if self._rule.splitter.arity == 3:
            return 2 if regular or (depth == 0 and not self._rule.interpolating) else 1
        return 3 if regular else max(2 - depth, 1)

    def _root(self, patch: PatchType) -> _Branches:
        unit = np.eye(patch.size)[None, :, 1:]
        return {patch: _Branch(unit, self.corners(patch) @ unit, np.zeros(1, np.intp))}

    def _descend(self, branches: _Branches, level: int, numbered: bool = False) -> _Branches:
        blend, found = self._rule.splitter.blend, defaultdict(list)
        for patch, (points, reference, face) in branches.items():
            for i, (child, step) in enumerate(self.steps(patch, level)):
                child_face = face * len(blend) + i if numbered else face
                found[child].append((step @ points, blend[i] @ reference, child_face))
        return _joined(found)

    def _towards_singularities(self, branches: _Branches) -> _Branches:
        found: dict[PatchType, list[tuple[Array, Array, Array]]] = defaultdict(list)
        splitter = self._rule.splitter
        for remaining in range(_SINGULAR_DEPTH[splitter.arity] * (1 + splitter.dual), -1, -1):
            deeper = {}
            for patch, branch in branches.items():
                if remaining and patch.is_singular:
                    deeper[patch] = branch
                else:
                    found[patch].append(branch)
            branches = self._descend(deeper, 0)
        return _joined(found)

    def _gap(self, patch: PatchType, branch: _Branch) -> Array:
        gap: Array = self.corners(patch) @ branch.points - branch.reference
        return gap

    def _gaps(self, branches: _Branches) -> Array:
        gaps = np.concatenate([self._gap(patch, branch) for patch, branch in branches.items()])
        return gaps.reshape(-1, gaps.shape[2])


@lru_cache(maxsize=16)
def constants_for(rule: Rule) -> Constants:
    return Constants(rule)


def _joined(found: dict[PatchType, list[tuple[Array, Array, Array]]]) -> _Branches:
    return {
        patch: _Branch(
            *(parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts, strict=True)))
        )
        for patch, parts in found.items()
    }


def _raise_to(target: Array, rows: Array, values: Array) -> None:
    order = np.argsort(rows, kind="stable")
    distinct, starts = np.unique(rows[order], return_index=True)
    target[distinct] = np.maximum(target[distinct], np.maximum.reduceat(values[order], starts))


def _coordinates(patch: PatchType, gaps: Array) -> tuple[Array, Array]:
    """Coordinates of a patch's points, and the basis that they refer to.

    Any would do for the proof. These make the bound tight: on smooth data, few of them account for
    most of the `gaps`.
    """
    smooth = patch.smooth_basis
    directions = np.linalg.svd(np.linalg.qr(gaps, mode="r") @ smooth)[2]
    return directions @ np.linalg.inv(smooth), smooth @ directions.T


def _distinct_rows(gaps: Array) -> tuple[Array, Array]:
    """The distinct rows of (faces, samples, points), and for each face the indices of its own."""
    flat = gaps.reshape(-1, gaps.shape[2])
    marks = np.round(flat @ np.sin(np.arange(1, flat.shape[1] + 1) ** 2), 13)
    _, first, index = np.unique(marks, return_index=True, return_inverse=True)
    rows = flat[first]
    # Rows that merely share a mark must not be merged.
    strays = np.flatnonzero(np.abs(rows[index] - flat).max(axis=1) > 1e-14)
    index[strays] = len(rows) + np.arange(len(strays))
    rows = np.concatenate([rows, flat[strays]])
    # A sample that is always 0, as at an interpolated vertex, is never the largest.
    useful = rows.any(axis=1)
    useful[0] |= not useful.any()
    rows, index = rows[useful], np.where(useful, useful.cumsum() - 1, -1)[index]
    own = [np.unique(face[face >= 0]) for face in index.reshape(len(gaps), -1)]
    own = [face if len(face) else np.zeros(1, int) for face in own]
    width = max(map(len, own))
    return rows, np.array([np.resize(face, width) for face in own], np.int32)
