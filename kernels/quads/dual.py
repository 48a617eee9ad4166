"""The plan of a scheme whose points sit on its cells."""

from abc import abstractmethod
from functools import cached_property

import numpy as np

from ..bounds.folds import fold_bounds
from ..bounds.gaps import add_gaps
from ..geometry import Array, Attribute
from ..jit import lean
from ..meshes.cage import Cage
from ..meshes.cells import Cells
from ..meshes.levels import Levels, Pose
from ..meshes.polygons import Polygons, with_edges
from ..meshes.quadrants import as_cells, flat_points, quadrants
from ..meshes.rule import Rule, Splitter
from ..meshes.spread import finished
from ..meshes.surface import Layout, Surface, with_loose_edges
from ..meshes.vectors import INDEX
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
        self._result: tuple[int, DualFaces, Polygons] | None = None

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
            mesh, loose = self._result_at(level)[1], self.faces_at(level).kept[loose]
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
            faces, points = self.faces_at(level), pose.points(level - 1)
            shown = points[: faces.mesh.vertex_count - len(faces.further_points)]
            if len(faces.further_points):
                shown = np.concatenate([shown, points[faces.further_points]])
                pose.forget_beyond(max(level - 2, 0))
            pose.shown = level, shown
        return pose.shown[1]

    def face_bounds(self, pose: Pose, level: int, layout: Layout) -> tuple[Array, Array | None]:
        assert isinstance(pose, _DualPose)
        outlines, offsets = (layout.face_offsets, layout.corner_verts), layout.face_offsets
        if level == 0:
            # The result is the cage, whose quadrants are the cells.
            cells, splitter = self.levels.cells(0), self.levels.splitter
            pieces, estimated = self.cell_bounds(pose, 0)
            drawn = pose.rule.drawn(cells, pose.points(0))
            fine = np.arange(len(drawn), dtype=np.int32), drawn
            add_gaps(splitter, 1, (cells.verts, pose.flat), fine, pieces)
            del drawn, fine
            around, offsets = np.arange(4 * offsets[-1], dtype=np.int32), 4 * offsets
        else:
            faces = self.faces_at(level)
            (pieces, estimated), around = self.cell_bounds(pose, level - 1), faces.halves
            per_cell = pieces.reshape(-1, 4)
            per_cell[faces.collapsed] = per_cell[faces.collapsed].max(axis=1, keepdims=True)
            del per_cell
        bound = np.empty(len(offsets) - 1)
        _largest(offsets, around, pieces, bound)
        del pieces
        if estimated is not None:
            estimated = np.logical_or.reduceat(estimated[around], offsets[:-1])
        positions = self.positions(pose, level)
        if level == 0:
            return bound + fold_bounds(*outlines, positions), estimated
        # A face along a chain starts with a chain point, and its pieces meet on the chain.
        folds = fold_bounds(*outlines, positions, faces.roles[offsets[:-1]] != CELL)
        # Round a pin, each quadrant is drawn as two triangles.
        twists = np.repeat([0.5, -0.5, 0.5, -0.5], 2) @ positions[faces.tip_quadrants]
        folds[faces.at_tip] = np.linalg.norm(twists, axis=1).reshape(-1, 3).max(axis=1) / 4
        bound += folds
        return bound, estimated

    def carry(
        self, attribute: Attribute, values: Array, level: int, materials: Array | None
    ) -> Array:
        if level:
            result = self._result_at(level)
            transfer = DualTransfer(self.cage, self.levels, level - 1, *result, materials)
            values = transfer.carry(attribute, values)
        return finished(values, attribute.carry)

    def faces_at(self, level: int) -> DualFaces:
        return self._result_at(level)[0]

    def _result_at(self, level: int) -> tuple[DualFaces, Polygons]:
        if self._result is None or self._result[0] != level:
            self._result, mesh, image = None, self.cage.polygons, None
            if mesh.oriented is not mesh:
                image = np.concatenate(
                    [len(mesh.verts) + mesh.mirrored_corners, mesh.mirrored_corners]
                )
                for _ in range(level - 1):
                    image = (4 * image[:, None] + np.array([0, 3, 2, 1], np.int32)).ravel()
            loose = np.bincount(mesh.verts, minlength=mesh.vertex_count) == 0
            loose[self.cage.loose_edges] = True
            faces = dual_faces(self.levels.cells(level - 1), image, loose)
            # The last cells are as large as the result, and no pose needs them.
            self.levels.forget_beyond(max(level - 2, 0))
            self._result = level, faces, with_edges(faces.mesh)
        return self._result[1:]


@lean
def _largest(offsets: Array, pieces: Array, bounds: Array, per_face: Array) -> None:
    for face in range(len(per_face)):
        largest = 0.0
        for i in range(offsets[face] & INDEX, offsets[face + 1] & INDEX):
            bound = bounds[pieces[i] & INDEX]
            largest = bound if bound > largest else largest
        per_face[face] = largest
