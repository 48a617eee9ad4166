"""A cage's triangles as they are cut, turned over and laid anew, and where each part is from."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from ..geometry import Array, Attribute, Carry
from ..topology.parents import are_quaternions, blends, normalised, take
from .triangles import Triangles


class Blend(NamedTuple):
    """New rows for a table of values, each a weighted mean of three earlier ones."""

    rows: Array
    weights: Array


@dataclass(frozen=True, eq=False)
class Remeshed:
    mesh: Triangles
    # Per triangle: the cage's triangle.
    faces: Array
    # Per half-edge: the cage's half-edge that it is part of, or -1.
    sides: Array
    # Per corner: its row in the cage's corner values, after `corner_blends` have added theirs.
    corners: Array
    row_count: int
    corner_blends: tuple[Blend, ...] = ()
    point_blends: tuple[Blend, ...] = ()

    @classmethod
    def of(cls, mesh: Triangles) -> Self:
        corners = np.arange(len(mesh.verts))
        return cls(mesh, np.arange(mesh.count), corners, corners, len(corners))

    @property
    def is_cut(self) -> bool:
        return bool(self.corner_blends)

    def rearranged(self, corners: Array, sides: Array, faces: Array) -> Self:
        """Triangles of the given old corners. `sides` are old half-edges, or -1."""
        return replace(
            self,
            mesh=Triangles(self.mesh.points, self.mesh.verts[corners]),
            faces=self.faces[faces],
            sides=np.where(sides < 0, -1, self.sides[sides]),
            corners=self.corners[corners],
        )

    def turned(self, turned: Array) -> Self:
        if not turned.any():
            return self
        return self.rearranged(*reversal(turned), np.arange(len(turned)))

    def with_corners(self, places: Array, verts: Array, blend: Blend) -> Self:
        """The corners at `places` moved to `verts`, and valued by a blend of rows."""
        new_verts, corners = self.mesh.verts.copy(), self.corners.copy()
        new_verts[places], corners[places] = verts, self.row_count + np.arange(len(places))
        return replace(
            self,
            mesh=Triangles(self.mesh.points, new_verts),
            corners=corners,
            row_count=self.row_count + len(places),
            corner_blends=(*self.corner_blends, blend),
        )

    def with_points(self, blend: Blend) -> Self:
        points = _extended(self.mesh.points, Carry.POSITION, (blend,))
        mesh = Triangles(points, self.mesh.verts)
        return replace(self, mesh=mesh, point_blends=(*self.point_blends, blend))

    def interpolate(self, attribute: Attribute, values: Array) -> Array:
        """The `values` that a point, face or corner attribute has on the cage, on these."""
        if attribute.domain == "POINT":
            return _extended(values, attribute.carry, self.point_blends)
        if attribute.domain == "FACE":
            return take(values, self.faces)
        return take(_extended(values, attribute.carry, self.corner_blends), self.corners)


def reversal(turned: Array) -> tuple[Array, Array]:
    """The old corner and half-edge of each new one, when the `turned` triangles are turned over."""
    first = 3 * np.arange(len(turned))[:, None]
    corners = first + np.where(turned[:, None], (0, 2, 1), (0, 1, 2))
    sides = first + np.where(turned[:, None], (2, 1, 0), (0, 1, 2))
    return corners.ravel(), sides.ravel()


def _extended(values: Array, carry: Carry, steps: tuple[Blend, ...]) -> Array:
    for rows, weights in steps:
        if carry is Carry.MARK:
            new = np.zeros((len(rows), *values.shape[1:]), values.dtype)
        elif not blends(values, carry):
            new = values[rows[np.arange(len(rows)), weights.argmax(axis=1)]]
        else:
            parents = values[rows]
            if are_quaternions(values, carry):
                weights = np.copysign(weights, (parents * parents[:, :1]).sum(axis=2))
            new = np.einsum("ij,ij...->i...", weights, parents)
            new = normalised(new) if carry is Carry.UNIT and new.ndim == 2 else new
        values = np.concatenate([values, new.astype(values.dtype)])
    return values
