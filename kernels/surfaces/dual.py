"""The plan of a scheme whose points sit on its cells."""

from abc import abstractmethod
from functools import cached_property

import numpy as np

from ..bounds.folds import fold_bounds
from ..bounds.gaps import add_gaps
from ..geometry import Array, Attribute
from ..rules.rule import Rule, Splitter
from ..runtime.jit import parallel
from ..runtime.vectors import INDEX
from ..topology.cage import Cage
from ..topology.cells import Cells
from ..topology.dual_attributes import DualTransfer
from ..topology.dual_faces import CELL, DualFaces, dual_faces
from ..topology.interpolate import finished
from ..topology.levels import Levels, Pose
from ..topology.polygons import Faces, Polygons
from ..topology.quadrants import as_cells, flat_points, quadrants
from .surface import Surface, with_loose_edges

# Work on this many cells at a time stays in the processor's cache.
BATCH = 2**12


class DualRule(Rule):
    @abstractmethod
    def first_step(self, cells: Cells, flat: Array) -> Array:
        """The points of the first cells, from the cage's points with its midpoints and centres."""

    @abstractmethod
    def drawn(self, cells: Cells, points: Array, start: int = 0, stop: int | None = None) -> Array:
        """Over the cells from `start` to `stop` alone, if they are given."""


class _DualPose(Pose):
    def __init__(self, levels: Levels, rule: DualRule, cage: Polygons, points: Array) -> None:
        super().__init__(levels, rule, rule.first_step(levels.cells(0), flat_points(cage, points)))
        self.cage_points = points
        self.shown: tuple[int, Array] | None = None


class DualSurface(Surface):
    def __init__(self, cage: Cage, splitter: Splitter) -> None:
        mesh = cage.polygons
        # Of the edges and vertices, only chains and the cage's own need room among the points.
        cells = _chains_first(as_cells(quadrants(mesh.oriented), 4))
        cells = cells._replace(cage_vertices=mesh.vertex_count)
        super().__init__(cage, Levels(cells, splitter))
        self._result: tuple[int, DualTransfer] | None = None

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

    def faces(self, level: int) -> Faces:
        return self.faces_at(level).mesh if level else self.cage.polygons

    def edges(self, level: int) -> tuple[Array, Array]:
        mesh, loose = self.cage.polygons, self.cage.loose_edges
        if level:
            mesh, loose = self._result_at(level).mesh, self.faces_at(level).kept[loose]
        return with_loose_edges(mesh.edges, loose), mesh.corner_edges

    def pose(self, rule: Rule, points: Array) -> Pose:
        assert isinstance(rule, DualRule)
        return _DualPose(self.levels, rule, self.cage.polygons.oriented, points)

    def positions(self, pose: Pose, level: int) -> Array:
        assert isinstance(pose, _DualPose)
        if level == 0:
            return pose.cage_points
        if pose.shown is None or pose.shown[0] != level:
            faces, points = self.faces_at(level), pose.points(level - 1)
            shown = points[: faces.mesh.vertex_count - len(faces.further_points)]
            if len(faces.further_points):
                shown = np.concatenate([shown, points[faces.further_points]])
                pose.forget_beyond(max(level - 2, 0))
            pose.shown = level, shown
        return pose.shown[1]

    def face_bounds(self, pose: Pose, level: int, mesh: Faces) -> tuple[Array, Array | None]:
        assert isinstance(pose, _DualPose)
        if level == 0:
            return self._bounds_of_cage(pose, mesh)
        faces, offsets = self.faces_at(level), mesh.offsets
        pieces, estimated = self.cell_bounds(pose, level - 1)
        per_cell = pieces.reshape(-1, 4)
        per_cell[faces.collapsed] = per_cell[faces.collapsed].max(axis=1, keepdims=True)
        bound, estimated = _per_face(offsets, faces.halves, pieces, estimated)
        del pieces, per_cell
        positions = self.positions(pose, level)
        # A face along a chain starts with a chain point, and its pieces meet on the chain.
        on_chain = faces.roles[offsets[:-1]] != CELL
        folds = fold_bounds(offsets, mesh.verts, positions, on_chain)
        # Round a pin, each quadrant is drawn as two triangles.
        twists = np.repeat([0.5, -0.5, 0.5, -0.5], 2) @ positions[faces.tip_quadrants]
        folds[faces.at_tip] = np.linalg.norm(twists, axis=1).reshape(-1, 3).max(axis=1) / 4
        bound += folds
        return bound, estimated

    def _bounds_of_cage(self, pose: _DualPose, mesh: Faces) -> tuple[Array, Array | None]:
        """At level 0 the result is the cage, whose quadrants are the cells."""
        cells, offsets = self.levels.cells(0), mesh.offsets
        assert isinstance(pose.rule, DualRule)
        pieces, estimated = self.cell_bounds(pose, 0)
        flat = flat_points(self.cage.polygons.oriented, pose.cage_points)
        for start in range(0, cells.cell_count, BATCH):
            drawn = pose.rule.drawn(cells, pose.points(0), start, start + BATCH)
            part = slice(4 * start, 4 * (start + BATCH))
            fine = np.arange(len(drawn), dtype=np.int32), drawn
            add_gaps(self.levels.splitter, 1, (cells.verts[part], flat), fine, pieces[part])
        del flat
        around = np.arange(4 * offsets[-1], dtype=np.int32)
        bound, estimated = _per_face(4 * offsets, around, pieces, estimated)
        return bound + fold_bounds(offsets, mesh.verts, self.positions(pose, 0)), estimated

    def carry(
        self, attribute: Attribute, values: Array, level: int, materials: Array | None
    ) -> Array:
        if level:
            values = self._result_at(level).carry(attribute, values, materials)
        return finished(values, attribute.carry)

    def faces_at(self, level: int) -> DualFaces:
        return self._result_at(level).faces

    def _result_at(self, level: int) -> DualTransfer:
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
            mesh.forget_links()
            faces = dual_faces(self.levels.cells(level - 1), image, loose)
            # The last cells are as large as the result, and no pose needs them.
            self.levels.forget_beyond(max(level - 2, 0))
            self._result = level, DualTransfer(mesh, self.levels.splitter, level - 1, faces)
        return self._result[1]


def _chains_first(cells: Cells) -> Cells:
    """The same cells, whose `cage_edges` are the chain edges alone."""
    if cells.on_chain.any():
        order = np.argsort(~cells.on_chain, kind="stable")
        number = np.empty(len(order), np.int32)
        number[order] = np.arange(len(order), dtype=np.int32)
        cells = cells._replace(
            corner_edges=number.take(cells.corner_edges),
            edges=cells.edges.take(order, axis=0),
            owner=cells.owner.take(order),
        )
    return cells._replace(on_chain=cells.on_chain[cells.on_chain])


def _per_face(
    offsets: Array, around: Array, pieces: Array, estimated: Array | None
) -> tuple[Array, Array | None]:
    """The largest bound of the pieces `around` each face, and whether any is estimated."""
    bound = np.empty(len(offsets) - 1)
    _largest(len(bound), offsets, around, pieces, bound)
    if estimated is not None:
        estimated = np.logical_or.reduceat(estimated[around], offsets[:-1])
    return bound, estimated


@parallel(2**15, allocates=False)
def _largest(
    start: int, stop: int, offsets: Array, pieces: Array, bounds: Array, per_face: Array
) -> None:
    for face in range(start & INDEX, stop & INDEX):
        largest = 0.0
        for i in range(offsets[face] & INDEX, offsets[face + 1] & INDEX):
            bound = bounds[pieces[i] & INDEX]
            largest = bound if bound > largest else largest
        per_face[face] = largest
