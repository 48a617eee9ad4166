"""Per patch type, exact samples of the limit and a remainder, as matrices on its points."""

import inspect
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from threading import RLock

import numpy as np

from ..geometry import Array
from ..limit.matrices import matrices_for
from ..limit.patches import PatchType
from ..rules.rule import Rule
from ..runtime import cache, progress
from .lattice import lattice_for
from .remainders import (
    FLOOR,
    Branches,
    Found,
    coordinates,
    descend,
    gap,
    joined,
    remainders_for,
    root,
    towards_singularities,
)

# Doo-Sabin converges slowly at an extraordinary vertex, so its samples go this much deeper there.
_SINGULAR_SAMPLES = 2


@dataclass(frozen=True, eq=False)
class Table:
    """Piece ``i`` of a face has the samples ``samples[own[i]] @ points``, and the remainder
    ``weights[i] @ |rows @ points|``. The points are taken less the first."""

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


class Tables:
    """Those of one rule, each made at its first use. None where no limit can be established."""

    def __init__(self, rule: Rule) -> None:
        self._rule, self._matrices, self._lock = rule, matrices_for(rule), RLock()
        self._known: dict[tuple[object, ...], Table | None] = {}
        sources = Path(inspect.getfile(type(rule))), Path(__file__)
        self._name = repr((*map(cache.fingerprint, sources), rule, np.__version__))

    def of_descendants(self, patch: PatchType, level: int, depth: int) -> Table | None:
        """The pieces are the descendants at `depth`, and their samples differences from the
        returned faces. So a piece is within its largest sample plus its remainder of the limit."""
        return self._stored(self._against_result, patch, level, depth)

    def of_lattice(self, patch: PatchType, level: int) -> Table | None:
        """One piece, whose samples are the limit on the lattice."""
        return self._stored(self._on_lattice, patch, level)

    def _stored(
        self, make: Callable[..., Table | None], patch: PatchType, level: int, *more: int
    ) -> Table | None:
        """A mesh with many kinds of boundaries needs hundreds, so they are kept in the cache."""
        level = 0 if self._rule.stationary == self._rule else level
        key = make.__name__, patch.key, level, *more
        with self._lock:
            if key not in self._known:
                if content := cache.load(f"{self._name}{key}"):
                    self._known[key] = _unpacked(content)
                else:
                    progress.report("Preparing bounds (first use only)")
                    self._known[key] = table = make(patch, level, *more)
                    if table:
                        cache.save(f"{self._name}{key}", _packed(table))
            return self._known[key]

    def _against_result(self, patch: PatchType, level: int, depth: int) -> Table | None:
        matrices, splitter = self._matrices, self._rule.splitter
        branches = root(matrices, patch)
        for step in range(depth):
            branches = descend(matrices, branches, level + step, numbered=True)
        branches, first = self._against_drawn(branches, level + depth), level + depth + 1
        singular = [leaf for leaf in branches if splitter.dual and leaf.is_singular]
        slow = {leaf: branches.pop(leaf) for leaf in singular}
        for step in range(_SINGULAR_SAMPLES):
            slow = descend(matrices, slow, first + step)

        groups = [(branches, first), (slow, first + _SINGULAR_SAMPLES)]
        gaps, owners = list[Array](), list[Array]()
        for sampled, at in groups:
            for leaf, branch in sampled.items():
                own = (
                    matrices.limits(leaf, at) if self._rule.shows_limit else matrices.corners(leaf)
                )
                sampled[leaf] = branch._replace(reference=own @ branch.points)
                gaps.append((own @ branch.points - branch.reference).reshape(-1, patch.size - 1))
                owners.append(np.repeat(branch.face, splitter.sides))
        samples, own = _distinct_rows(np.concatenate(gaps), np.concatenate(owners))
        return self._with_remainder(patch, samples, own, groups, self._levels_ahead(patch, depth))

    def _on_lattice(self, patch: PatchType, level: int) -> Table | None:
        matrices, lattice = self._matrices, lattice_for(self._rule.splitter)
        if remainders_for(self._rule.stationary)[patch] is None:
            return None
        branches, at = root(matrices, patch), level + lattice.depth
        for step in range(level, at):
            branches = descend(matrices, branches, step, numbered=True)
        samples = np.empty((lattice.size, patch.size - 1))
        for leaf, branch in branches.items():
            samples[lattice.cells[branch.face]] = matrices.limits(leaf, at) @ branch.points
        for leaf, branch in branches.items():
            reference = samples[lattice.cells[branch.face]]
            branches[leaf] = branch._replace(reference=reference, face=0 * branch.face)
        own = np.arange(lattice.size, dtype=np.int32)[None]
        return self._with_remainder(patch, samples, own, [(branches, at)], 2)

    def _with_remainder(
        self,
        patch: PatchType,
        samples: Array,
        own: Array,
        groups: list[tuple[Branches, int]],
        ahead: int,
    ) -> Table | None:
        """The remainder goes from the branches' references, each at its level, to the limit."""
        steady, deep = self._matrices.steady, []
        for branches, level in groups:
            for step in range(ahead):
                branches = descend(self._matrices, branches, level + step)
            deep.append((branches, self._rule.drift(level + ahead)))
        leaves = towards_singularities(steady, [branches for branches, _ in deep])
        rows, basis = coordinates(steady, patch, leaves)
        weights, drift = np.zeros((2, len(own), len(rows)))
        for leaf, branch in leaves.items():
            if (remainder := remainders_for(steady.rule)[leaf]) is None:
                return None
            away = np.abs(gap(steady, leaf, branch) @ basis).max(axis=1)
            _raise_to(weights, branch.face, away + remainder.of(branch.points @ basis))
        for branches, share in deep:
            for branch in branches.values() if share else ():
                _raise_to(drift, branch.face, share * np.ptp(branch.points @ basis, axis=1))
        return Table(samples, own, rows, weights + drift + FLOOR)

    def _against_drawn(self, branches: Branches, level: int) -> Branches:
        """The next level, with the returned faces as its reference."""
        splitter = self._rule.splitter
        found: Found = defaultdict(list)
        for patch, (points, _, face) in branches.items():
            if self._rule.shows_limit:
                drawn = splitter.blend @ self._matrices.limits(patch, level)
            else:
                drawn = patch.matrix(self._rule.drawn, slice(splitter.children * splitter.sides))
            drawn = drawn.reshape(splitter.children, splitter.sides, -1)
            for i, (child, step) in enumerate(self._matrices.steps(patch, level)):
                piece = face * splitter.pieces + i % splitter.pieces
                found[child].append((step @ points, drawn[i] @ points, piece))
        return joined(found)

    def _levels_ahead(self, patch: PatchType, depth: int) -> int:
        """More levels give a tighter table. The regular type serves most faces, so is worth it."""
        regular = patch is patch.catalogue.regular
        if self._rule.splitter.arity == 3:
            return 2 if regular or (depth == 0 and not self._rule.interpolating) else 1
        return 3 if regular else 2


@lru_cache(maxsize=16)
def tables_for(rule: Rule) -> Tables:
    return Tables(rule)


def _packed(table: Table) -> bytes:
    """For each matrix its rows, columns and values."""
    matrices = table.samples, table.own, table.rows, table.weights
    return np.concatenate([np.append(m.shape, m) for m in matrices], dtype=np.float64).tobytes()


def _unpacked(content: bytes) -> Table:
    numbers, matrices = np.frombuffer(content, np.float64), []
    while len(numbers):
        rows, columns = numbers[:2].astype(int)
        matrices.append(numbers[2 : 2 + rows * columns].reshape(rows, columns))
        numbers = numbers[2 + rows * columns :]
    return Table(matrices[0], matrices[1].astype(np.int32), *matrices[2:])


def _raise_to(target: Array, rows: Array, values: Array) -> None:
    order = np.argsort(rows, kind="stable")
    distinct, starts = np.unique(rows[order], return_index=True)
    target[distinct] = np.maximum(target[distinct], np.maximum.reduceat(values[order], starts))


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
