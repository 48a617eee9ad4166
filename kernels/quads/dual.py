"""The plan of a scheme whose points sit on its cells."""

from abc import abstractmethod
from functools import cached_property

import numpy as np

from ..bounds.cell_bounds import largest_per_cell
from ..bounds.folds import fold_bounds
from ..geometry import Array, Attribute, Carry
from ..jit import lean
from ..meshes.cage import Cage
from ..meshes.cells import Cells
from ..meshes.levels import Levels, Pose
from ..meshes.quadrants import as_cells, flat_points, quadrants
from ..meshes.rule import Rule, Splitter
from ..meshes.spread import finished, to_corners
from ..meshes.surface import Layout, Surface, with_loose_edges
from .dual_attributes import DualTransfer
from .dual_faces import CELL, DualFaces, dual_faces


class DualRule(Rule):
    @abstractmethod
    def first_step(self, cells: Cells, flat: Array) -> Array:
        """The points of the first cells, from the cage's points with its midpoints and centres."""


class _DualPose(Pose):
    def __init__(self, levels: Levels, rule: DualRule, flat: Array) -> None:
        super().__init__(levels, rule, rule.first_step(levels.cells(0), flat))
        self.flat = flat
        self.shown: tuple[int, Array] | None = None


class DualSurface(Surface):
    def __init__(self, cage: Cage, splitter: Splitter) -> None:
        mesh = cage.polygons
        super().__init__(cage, Levels(as_cells(quadrants(mesh.oriented), 4), splitter))
        self._faces: tuple[int, DualFaces] | None = None

    def size(self, level: int) -> int:
        mesh = self.cage.polygons
        if level == 0:
            return mesh.count
        steps, (at_vertices, strips) = 2 ** (level - 1), self._counts
        inside = mesh.count + len(mesh.verts) * (steps - 1) * steps
        return int(at_vertices + strips * (2 * steps - 1) + inside)

    @cached_property
    def _counts(self) -> tuple[int, int]:
        """The faces at the cage's vertices, and the strips of faces along its edges."""
        mesh = self.cage.polygons
        cover = mesh.oriented
        corners, offsets = cover.fans
        first, sizes = corners[offsets[:-1]], np.diff(offsets)
        is_open, tip = cover.twin[first] < 0, cover.pinned[cover.verts[first]] & (sizes > 1)
        at_vertices = np.where(tip, sizes + is_open, 1)[is_open | (sizes > 2)].sum()
        strips = np.where(mesh.chain, mesh.faces_per_edge, 1).sum()
        return int(at_vertices) * mesh.count // cover.count, int(strips)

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
        if pose.shown is None or pose.shown[0] != level:
            pose.shown = level, pose.points(level - 1).take(self.faces_at(level).points, axis=0)
        return pose.shown[1]

    def face_bounds(self, pose: Pose, level: int, layout: Layout) -> tuple[Array, Array | None]:
        assert isinstance(pose, _DualPose)
        at = max(level - 1, 0)
        bound, estimated = self.cell_bounds(pose, at)
        cells, points = self.levels.cells(at), pose.points(at)
        # A face along a chain starts with a chain point, and its pieces meet on the chain.
        on_chain = self.faces_at(level).roles[layout.face_offsets[:-1]] != CELL if level else None
        folds = fold_bounds(
            layout.face_offsets, layout.corner_verts, self.positions(pose, level), on_chain
        )
        if level == 0:
            cage = to_corners(pose.flat[cells.verts], Carry.BLEND, self.levels.splitter, 1)
            bound += largest_per_cell(pose.rule.drawn(cells, points) - cage, 4)
            around, starts = (
                np.arange(4 * len(layout.corner_verts), dtype=np.int32),
                4 * layout.face_offsets[:-1],
            )
        else:
            faces = self.faces_at(level)
            around, starts = faces.halves, layout.face_offsets[:-1]
            per_cell = bound.reshape(-1, 4)
            per_cell[faces.collapsed] = per_cell[faces.collapsed].max(axis=1, keepdims=True)
            if faces.at_tip.any():
                self._fold_tips(pose, at, faces, folds)
        if estimated is not None:
            estimated = np.logical_or.reduceat(estimated[around], starts)
        _add_largest(np.append(starts, np.int32(len(around))), around, bound, folds)
        return folds, estimated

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


@lean
def _add_largest(offsets: Array, pieces: Array, bounds: Array, per_face: Array) -> None:
    for face in range(len(per_face)):
        largest = 0.0
        for i in range(offsets[face], offsets[face + 1]):
            largest = max(largest, bounds[pieces[i]])
        per_face[face] += largest
