"""The rounded part as cubic patches, in its rest shape and in any pose."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ..geometry import Array
from ..masks.cubics import evaluate, ordinates
from ..rules.rule import Verdict
from ..runtime.jit import parallel
from ..runtime.vectors import cross, dot, load, subtract
from ..surfaces.patches import PatchRule
from ..topology.cage import Cage
from .handles import by_half_edge
from .poses import Deformation
from .triangles import Triangles, ahead, behind, dots

# Folds are looked for down to this many pieces of an edge.
_PIECES = 16
# What is kept of a folded triangle's bends, in turn.
_RETREAT = (0.8, 0.6, 0.4, 0.2, 0.0)
_BATCH = 4096


@dataclass(frozen=True, eq=False)
class Rounding(PatchRule):
    mesh: Triangles
    handles: Array
    # Per corner.
    normals: Array
    # From `inner_shares`, in the rest shape.
    shares: Array

    against_folds = "Export the part with finer facets, or lower the Angle Limit."

    def nets(self, cage: Cage, points: Array) -> dict[int, Array]:
        return self.posed(points).own_nets

    def verdict(self) -> Verdict:
        return Verdict(True, "The vertices of every level lie on one surface of cubic patches.")

    def posed(self, points: Array) -> Self:
        if np.array_equal(points, self.mesh.points):
            return self
        if abs(points - self.mesh.points).max() <= self.mesh.noise:
            return replace(self, mesh=self.mesh.moved(points))
        moved, edges = Deformation(self.mesh, points), self.mesh.polygons.edges
        handles = moved.vectors(edges.ravel(), self.handles.reshape(-1, 3)).reshape(-1, 2, 3)
        normals = moved.normals(self.mesh.verts, self.normals)
        return replace(self, mesh=self.mesh.moved(points), handles=handles, normals=normals)

    @cached_property
    def own_nets(self) -> dict[int, Array]:
        return dict(enumerate(self._nets(np.arange(self.mesh.count))))

    def unfolded(self) -> tuple[Self, Array]:
        """With the bends held back where a triangle would fold, and the share kept per edge."""
        mesh, rounding = self.mesh, self
        corner_edges = mesh.polygons.corner_edges
        steps, kept = np.zeros(mesh.count, int), np.ones(len(self.handles))
        bends = abs(self.handles).max(axis=(1, 2))[corner_edges].reshape(-1, 3).max(axis=1)
        suspects = np.flatnonzero(bends > mesh.heights.reshape(-1, 3).min(axis=1) / 16)
        while len(folded := suspects[rounding._folds(suspects)]):
            shares, before = np.take(_RETREAT, steps[folded]), kept.copy()
            steps[folded] += 1
            np.minimum.at(kept, corner_edges.reshape(-1, 3)[folded], shares[:, None])
            rounding = replace(self, handles=self.handles * kept[:, None, None])
            suspects = np.union1d(folded, np.flatnonzero((kept < before)[corner_edges]) // 3)
            suspects = suspects[steps[suspects] < len(_RETREAT)]
        return rounding, kept

    def _folds(self, faces: Array) -> Array:
        folded = np.zeros(len(faces), bool)
        _find_folds(len(faces), self._nets(faces), self.mesh.normals[faces], folded)
        return folded

    def _nets(self, faces: Array) -> Array:
        """(3, faces, 3, 10)"""
        leaving, returning = by_half_edge(self.mesh, self.handles)
        nets = np.empty((3, len(faces), 3, 10))
        for first in range(0, len(faces), _BATCH):
            sides = (3 * faces[first : first + _BATCH, None] + np.arange(3)).ravel()
            points, start, end = (
                self.mesh.points[self.mesh.verts[sides]],
                leaving[sides],
                returning[sides],
            )
            chords, shares = ahead(points) - points, self.shares[sides]
            inner = shares[:, :1] * start + shares[:, 1:] * end
            # The derivative at each side's middle towards the centroid, of the triangle's cubic.
            rises = (ahead(chords) + chords / 2) / 3 - (start + end) / 8
            rises += (ahead(start) + behind(end) + inner + ahead(inner) + behind(inner)) / 12
            for axis in range(3):
                data = (
                    values[:, axis].reshape(-1, 3)
                    for values in (points, chords + start, chords - end, rises)
                )
                nets[axis, first : first + _BATCH] = ordinates(*data)
        return nets


def inner_shares(mesh: Triangles, at_tip: Array) -> Array:
    """Per half-edge: how much of its two handles goes into the term uvw of its triangle's cubic.

    Halves reproduce quadratics, as in Vlachos et al., "Curved PN Triangles". Of the cubics that do
    so, this one has the least third derivative, so that a thin triangle follows its long sides.
    """
    chords = mesh.chords / np.repeat(mesh.lengths.reshape(-1, 3).max(axis=1) + 1e-300, 3)[:, None]
    # The products of the gradients of u, v and w are as those of the sides that face them.
    ww, uv = dots(chords, chords), dots(ahead(chords), behind(chords))
    uu, vv, vw, wu = ahead(ww), behind(ww), ahead(uv), behind(uv)
    uvw = uu * vv * ww + 2 * uv * vw * wu + uu * vw**2 + vv * wu**2 + ww * uv**2
    odd = 2 * (uv * (vv * wu - uu * vw) + (uv**2 + uu * vv) * (vw - wu))
    skew = (odd / np.maximum(uvw, 1e-300)).clip(-1, 1)
    # Towards a cone's tip, the bend of the far side shrinks with the distance, not with its square.
    even = 1 + 1.5 * behind(at_tip)
    return np.column_stack([(even + skew) / 2, (even - skew) / 2])


@parallel(64)
def _find_folds(start: int, stop: int, nets: Array, normals: Array, folded: Array) -> None:
    """Whether any piece of a triangle, at any of the first levels, faces against it."""
    size = _PIECES + 1
    grid = np.empty((size * size, 3))
    for face in range(start, stop):
        for i in range(size):
            for j in range(size - i):
                at = (_PIECES - i - j) / _PIECES, i / _PIECES, j / _PIECES
                for axis in range(3):
                    grid[i * size + j, axis] = evaluate(nets[axis], face, at)[0]
        step, normal = 1, load(normals, face)
        while step < _PIECES:
            for i in range(0, _PIECES, step):
                for j in range(0, _PIECES - i, step):
                    a, b = load(grid, (i + step) * size + j), load(grid, i * size + j + step)
                    edge, near = subtract(b, a), subtract(load(grid, i * size + j), a)
                    folded[face] |= dot(cross(edge, near), normal) <= 0
                    if i + j + step < _PIECES:
                        far = subtract(load(grid, (i + step) * size + j + step), a)
                        folded[face] |= dot(cross(far, edge), normal) <= 0
            step *= 2
