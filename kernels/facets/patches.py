"""The rounded part as cubic patches, in its rest shape and in any pose."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ..geometry import Array
from ..masks.cubics import ordinates
from ..rules.rule import Verdict
from ..surfaces.patches import PatchRule
from ..topology.cage import Cage
from .folds import Folds, find_folds
from .handles import by_half_edge
from .poses import Deformation
from .triangles import Triangles, ahead, behind, dots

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
        if abs(points - self.mesh.points).max() <= 2e-7 * abs(points).max():  # Only rounded.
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
        suspects = self._thin
        while len(folded := suspects[rounding._folds(suspects).folded]):
            shares, before = np.take(_RETREAT, steps[folded]), kept.copy()
            steps[folded] += 1
            np.minimum.at(kept, corner_edges.reshape(-1, 3)[folded], shares[:, None])
            rounding = replace(self, handles=self.handles * kept[:, None, None])
            suspects = np.union1d(folded, np.flatnonzero((kept < before)[corner_edges]) // 3)
            suspects = suspects[steps[suspects] < len(_RETREAT)]
        return rounding, kept

    def least_levels(self) -> Array:
        levels = np.zeros(self.mesh.count, np.int8)
        levels[self._thin] = self._folds(self._thin).least_levels
        return levels

    @cached_property
    def _thin(self) -> Array:
        """The triangles whose sides bend enough for a fold to be thinkable."""
        bends = abs(self.handles).max(axis=(1, 2))[self.mesh.polygons.corner_edges]
        heights = self.mesh.heights.reshape(-1, 3).min(axis=1)
        return np.flatnonzero(bends.reshape(-1, 3).max(axis=1) > heights / 16)

    def _folds(self, faces: Array) -> Folds:
        return find_folds(self._nets(faces), self.mesh.normals[faces])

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
