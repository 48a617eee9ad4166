"""Where the quadrants of polygons may be drawn, once the polygons are cut into triangles."""

from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..topology.polygons import Faces
from .largest import BILINEAR, FIRST_DIAGONAL, Drawing
from .polygons import between_planes

_TWIST = np.array([1, -1, 1, -1])


class Pieces(NamedTuple):
    """Bilinear quads whose corners 0 and 2 are a polygon's centre and one of its vertices."""

    # (pieces, 4, 3)
    corners: Array
    # Which corner is the centre.
    centre: int
    # Per piece: its polygon, and that one's `drawing_bounds`.
    polygons: Array
    margins: Array
    # Whether it is a quarter of a quad, and whether its own first diagonal is its only crease.
    in_quad: Array
    halved: Array
    mesh: Faces
    points: Array

    def drawings(self, pieces: Array, places: Array) -> list[Drawing]:
        """Two, with every triangulation of the polygons between them."""
        corners, polygons, in_quad = (
            a[pieces] for a in (self.corners, self.polygons, self.in_quad)
        )
        cut, first = self.halved[pieces], self.mesh.offsets[polygons]
        both, margins = np.stack([corners, corners]), np.where(cut, 0.0, self.margins[pieces])
        # A diagonal passes the centre by a quarter of the twist, and keeps the sides in place.
        shift = _TWIST @ self.points[self.mesh.verts[first[in_quad, None] + np.arange(4)]] / 4
        both[:, in_quad, self.centre] += np.stack([shift, -shift])
        large = np.flatnonzero((self.mesh.offsets[polygons + 1] - first > 4) & (margins > 0))
        if len(large):
            both[:, large], margins[large] = between_planes(
                self.mesh,
                self.points,
                polygons[large],
                corners[large],
                places[large],
                margins[large],
            )
        diagonals = np.where(cut, FIRST_DIAGONAL, BILINEAR).astype(np.int8)
        return [Drawing(own, diagonals, margins) for own in both]
