"""The plan of a scheme whose points sit on its cells."""

from abc import abstractmethod

import numpy as np

from ..bounds.cell_bounds import largest_per_cell
from ..bounds.folds import fold_bounds
from ..geometry import Array, Attribute, Carry
from ..meshes.cage import Cage
from ..meshes.cells import Cells
from ..meshes.levels import Levels, Pose
from ..meshes.quadrants import as_cells, flat_points, quadrants
from ..meshes.rule import Rule, Splitter
from ..meshes.spread import finished, to_corners
from ..meshes.surface import Layout, Surface, with_loose_edges
from .dual_attributes import DualTransfer
from .dual_faces import DualFaces, dual_faces


class DualRule(Rule):
    @abstractmethod
    def first_step(self, cells: Cells, flat: Array) -> Array:
        """The points of the first cells, from the cage's points with its midpoints and centres."""


class _DualPose(Pose):
    def __init__(self, levels: Levels, rule: DualRule, flat: Array) -> None:
        super().__init__(levels, rule, rule.first_step(levels.cells(0), flat))
        self.flat = flat


class DualSurface(Surface):
    def __init__(self, cage: Cage, splitter: Splitter) -> None:
        mesh = cage.polygons
        super().__init__(cage, Levels(as_cells(quadrants(mesh.oriented), 4), splitter))
        self._faces: tuple[int, DualFaces] | None = None

    def size(self, level: int) -> int:
        """One face per vertex of the cells, not counting the few extra ones along creases."""
        mesh, steps = self.cage.polygons, 2 ** (level - 1)
        if level == 0:
            return mesh.count
        inside = mesh.count + len(mesh.verts) * (steps - 1) * steps
        return int(
            np.count_nonzero(np.bincount(mesh.verts)) + len(mesh.edges) * (2 * steps - 1) + inside
        )

    def layout(self, level: int) -> Layout:
        mesh, loose = self.cage.polygons, self.cage.loose_edges
        if level:
            mesh, loose = self.faces_at(level).mesh, self.faces_at(level).kept[loose]
        return Layout(
            mesh.offsets, mesh.verts, with_loose_edges(mesh.edges, loose), mesh.corner_edges
        )

    def pose(self, rule: Rule, points: Array) -> Pose:
        assert isinstance(rule, DualRule)
        return _DualPose(self.levels, rule, flat_points(self.cage.polygons.oriented, points))

    def positions(self, pose: Pose, level: int) -> Array:
        assert isinstance(pose, _DualPose)
        if level == 0:
            return pose.flat[: self.cage.polygons.vertex_count]
        return pose.points(level - 1).take(self.faces_at(level).points, axis=0)

    def face_bounds(self, pose: Pose, level: int, layout: Layout) -> tuple[Array, Array | None]:
        assert isinstance(pose, _DualPose)
        at = max(level - 1, 0)
        bound, estimated = self.cell_bounds(pose, at)
        cells, points = self.levels.cells(at), pose.points(at)
        folds = fold_bounds(layout.face_offsets, layout.corner_verts, self.positions(pose, level))
        if level == 0:
            cage = to_corners(pose.flat[cells.verts], Carry.BLEND, self.levels.splitter, 1)
            bound += largest_per_cell(pose.rule.drawn(cells, points) - cage, 16)
            around = np.arange(len(layout.corner_verts))
        else:
            faces = self.faces_at(level)
            around = faces.halves >> 2
            if faces.at_tip.any():
                self._fold_tips(pose, at, faces, folds)
        starts = layout.face_offsets[:-1]
        if estimated is not None:
            estimated = np.logical_or.reduceat(estimated[around], starts)
        return np.maximum.reduceat(bound[around], starts) + folds, estimated

    def carry(
        self, attribute: Attribute, values: Array, level: int, materials: Array | None
    ) -> Array:
        if level:
            transfer = DualTransfer(
                self.cage, self.levels, level - 1, self.faces_at(level), materials
            )
            values = transfer.carry(attribute, values)
        return finished(values, attribute.carry)

    def _fold_tips(self, pose: Pose, at: int, faces: DualFaces, folds: Array) -> None:
        """Round a pin, each quadrant is drawn as two triangles."""
        halves = faces.halves[faces.at_tip[faces.mesh.face_of]]
        drawn = pose.rule.drawn(self.levels.cells(at), pose.points(at)).reshape(-1, 4, 3)[halves]
        folds[faces.at_tip] = largest_per_cell(np.array([1, -1, 1, -1]) @ drawn, 3) / 4

    def faces_at(self, level: int) -> DualFaces:
        if self._faces is None or self._faces[0] != level:
            mesh, image = self.cage.polygons, None
            if mesh.oriented is not mesh:
                image = np.concatenate(
                    [len(mesh.verts) + mesh.mirrored_corners, mesh.mirrored_corners]
                )
                for _ in range(level - 1):
                    image = (4 * image[:, None] + np.array([0, 3, 2, 1], np.int32)).ravel()
            loose = np.bincount(mesh.verts, minlength=mesh.vertex_count) == 0
            loose[self.cage.loose_edges] = True
            self._faces = level, dual_faces(self.levels.cells(level - 1), image, loose)
        return self._faces[1]
