"""Level 0 of a scheme that starts from the quadrants of polygons: the polygons themselves."""

import numpy as np

from ..bounds.pieces import Pieces
from ..bounds.polygons import drawing_bounds
from ..bounds.vertex_bounds import FaceBounds
from ..geometry import Array
from ..limit.points import limit_points
from ..rules.pose import Pose
from ..topology.interpolate import finished
from ..topology.polygons import Faces
from ..topology.quadrants import flat_points
from .surface import Data, Surface, Tessellation, with_loose_edges


class Unsplit(Tessellation):
    level = 0

    def __init__(self, surface: Surface) -> None:
        self._surface, self._cage = surface, surface.cage.whole
        self.faces = self._mesh = self._cage.polygons

    def edges(self) -> tuple[Array, Array]:
        return with_loose_edges(self._mesh.edges, self._cage.loose_edges), self._mesh.corner_edges

    def positions(self, pose: Pose) -> Array:
        if pose.rule.shows_limit:
            limits = limit_points(pose.rule, pose.levels.mesh(0), pose.points(0), 0)
            return limits[: self._mesh.vertex_count]
        return pose.input.take(self._cage.parents.points, axis=0).astype(np.float64, copy=False)

    def bounds(self, pose: Pose, positions: Array, as_sets: bool) -> FaceBounds:
        surface, mesh, flat = self._surface, self._mesh, flat_points(self._mesh, positions)
        face = mesh.face_of
        margins = drawing_bounds(mesh, positions, as_sets=as_sets)[face]
        if as_sets:
            found = measure_bilinear(surface, pose, 0, flat, margins)
        else:
            corners, in_quad = flat[surface.roots.polygons.verts], mesh.sizes[face] == 4
            marks = face, margins, in_quad, in_quad
            pieces = Pieces(corners.reshape(-1, 4, 3), 2, *marks, mesh, positions)
            found = surface.measure(pose, 0, np.arange(len(face)), pieces.drawings)
        return FaceBounds(
            np.maximum.reduceat(found.bound, mesh.offsets[:-1]), face[found.estimated]
        )

    def interpolate(self, data: Data, materials: Data | None = None) -> Array:
        return finished(data.on(self._cage), data.attribute.carry)

    def whole_faces(self, chosen: Array | None) -> Array:
        return self._cage.whole_faces if chosen is None else chosen


def measure_bilinear(
    surface: Surface, pose: Pose, level: int, positions: Array, margins: Array
) -> FaceBounds:
    """`measure_as_sets` for quads that are drawn within `margins` of their bilinear form."""
    verts = surface.front.mesh(level, False).verts
    quads = Faces(len(positions), np.arange(0, len(verts) + 1, 4, dtype=np.int32), verts)
    margins = margins + drawing_bounds(quads, positions, as_sets=True)
    return surface.measure_as_sets(pose, level, positions, margins)
