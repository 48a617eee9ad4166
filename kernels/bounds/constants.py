"""The constants of the bounds, computed from a rule's own matrices with their tails.

The root patch's points are taken less its first one. docs/proofs/meshes.md has the argument.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property, lru_cache
from threading import RLock
from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..limit.patches import PatchType
from ..rules.rule import Rule
from ..runtime import progress
from .store import Store

# Levels that a tail looks down, with further tries for rules that converge slowly.
_TAIL_DEPTHS = {2: (3, 5), 3: (2, 3)}
# Further levels towards an irregular vertex, where convergence is slowest but cells are few.
# A many-sided Doo-Sabin face shrinks by only 3/4 per level, and needs twice as many.
_SINGULAR_DEPTH = {2: 6, 3: 3}
# For the same reason, Doo-Sabin's exact samples go this much deeper at such a vertex.
_SINGULAR_SAMPLES = 2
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


@dataclass(frozen=True, eq=False)
class Table:
    """Bounds for all descendants of a cell at one depth, or for their pieces.

    Descendant ``i`` is within ``max |samples[own[i]] @ points| + weights[i] @ |rows @ points|`` of
    the limit.
    """

    samples: Array
    own: Array
    rows: Array
    weights: Array

    @cached_property
    def packed(self) -> tuple[Array, Array, Array]:
        """Rows and samples as one matrix, `own` in that, and weights; in whole blocks of 4 by 4."""
        matrices = np.vstack([self.rows, self.samples]), self.weights
        both, weights = (
            np.ascontiguousarray(np.pad(m, [(0, -size % 4) for size in m.shape])) for m in matrices
        )
        return both, self.own + np.int32(len(self.rows)), weights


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
            leaves[patch] = self._towards_singularities([branches])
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
            self._store.save(name, [table.samples, table.own, table.rows, table.weights])
        return table

    def _make_table(self, patch: PatchType, level: int, depth: int) -> Table | None:
        splitter = self._rule.splitter
        branches = self._root(patch)
        for step in range(depth):
            branches = self._descend(branches, level + step, numbered=True)
        branches = self._against_drawn(branches, level + depth)

        # Samples are exact: the corners of a finer level against the returned faces. The remainder
        # goes from those corners to the limit.
        gaps, owners, deep = [], [], []
        first, ahead = level + depth + 1, self._levels_ahead(patch, depth)
        slow = {
            leaf: branches.pop(leaf)
            for leaf in list(branches)
            if splitter.dual and leaf.is_singular
        }
        for step in range(_SINGULAR_SAMPLES):
            slow = self._descend(slow, first + step)
        for sampled, at in ((branches, first), (slow, first + _SINGULAR_SAMPLES)):
            for leaf, branch in sampled.items():
                gaps.append(self._gap(leaf, branch).reshape(-1, patch.size - 1))
                owners.append(np.repeat(branch.face, splitter.sides))
                sampled[leaf] = branch._replace(reference=self.corners(leaf) @ branch.points)
            for step in range(ahead):
                sampled = self._descend(sampled, at + step)
            deep.append((sampled, self._rule.drift(at + ahead)))
        samples, own = _distinct_rows(np.concatenate(gaps), np.concatenate(owners))

        leaves = self._steady._towards_singularities([sampled for sampled, _ in deep])
        rows, basis = _coordinates(patch, self._gaps(leaves))
        weights, drift = np.zeros((2, len(own), len(rows)))
        for leaf, branch in leaves.items():
            tail = self._steady.tail(leaf)
            if tail is None:
                return None
            gap = np.abs(self._gap(leaf, branch) @ basis).max(axis=1)
            _raise_to(weights, branch.face, gap + tail.of(branch.points @ basis))
        for sampled, share in deep:
            for branch in sampled.values() if share else ():
                _raise_to(drift, branch.face, share * np.ptp(branch.points @ basis, axis=1))
        return Table(samples, own, rows, weights + drift + _FLOOR)

    def _against_drawn(self, branches: _Branches, level: int) -> _Branches:
        """The next level, with the returned faces as its reference."""
        splitter, found = self._rule.splitter, defaultdict(list)
        for patch, (points, _, face) in branches.items():
            drawn = patch.matrix(self._rule.drawn, slice(splitter.children * splitter.sides))
            for i, (child, step) in enumerate(self.steps(patch, level)):
                reference = drawn[i * splitter.sides :][: splitter.sides] @ points
                piece = face * splitter.pieces + i % splitter.pieces
                found[child].append((step @ points, reference, piece))
        return _joined(found)

    def _levels_ahead(self, patch: PatchType, depth: int) -> int:
        """More levels give a tighter table. The regular type serves most faces, so is worth it."""
        regular = patch is patch.catalogue.regular
        if self._rule.splitter.arity == 3:
            return 2 if regular or (depth == 0 and not self._rule.interpolating) else 1
        return 3 if regular else 2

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

    def _towards_singularities(self, groups: list[_Branches]) -> _Branches:
        found: dict[PatchType, list[tuple[Array, Array, Array]]] = defaultdict(list)
        splitter = self._rule.splitter
        for remaining in range(_SINGULAR_DEPTH[splitter.arity] * (1 + splitter.dual), -1, -1):
            deeper: dict[PatchType, list[tuple[Array, Array, Array]]] = defaultdict(list)
            for patch, branch in (item for group in groups for item in group.items()):
                (deeper if remaining and patch.is_singular else found)[patch].append(branch)
            groups = [self._descend(_joined(deeper), 0)]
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


def _distinct_rows(gaps: Array, faces: Array) -> tuple[Array, Array]:
    """The distinct `gaps`, and for each face the indices of its own."""
    marks = np.round(gaps @ np.sin(np.arange(1, gaps.shape[1] + 1) ** 2), 13)
    _, first, index = np.unique(marks, return_index=True, return_inverse=True)
    rows = gaps[first]
    # Rows that merely share a mark must not be merged.
    strays = np.flatnonzero(np.abs(rows[index] - gaps).max(axis=1) > 1e-14)
    index[strays] = len(rows) + np.arange(len(strays))
    rows = np.concatenate([rows, gaps[strays]])
    has = np.zeros((faces.max() + 1, len(rows)), bool)
    has[faces, index] = True
    # A sample that is always 0, as at an interpolated vertex, is needed only where it is alone.
    has &= rows.any(axis=1) | ~(has & rows.any(axis=1)).any(axis=1, keepdims=True)
    used = has.any(axis=0)
    width = has.sum(axis=1).max()
    own = [np.resize(np.flatnonzero(face), width) for face in has[:, used]]
    return rows[used], np.array(own, np.int32)
