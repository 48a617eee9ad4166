"""The plan of a scheme whose points are the vertices of its cells."""

import numpy as np

from ..bounds.folds import fold_bounds
from ..geometry import Array, Attribute, Carry
from ..rules.rule import Rule, Splitter
from ..runtime.jit import in_place, parallel
from ..runtime.vectors import INDEX
from ..topology.cage import Cage
from ..topology.interpolate import finished, to_corners
from ..topology.levels import Levels, Pose
from ..topology.polygons import Faces
from ..topology.quadrants import as_cells
from .surface import Surface, with_loose_edges


class PrimalSurface(Surface):
    def __init__(self, cage: Cage, splitter: Splitter) -> None:
        mesh = cage.polygons
        super().__init__(cage, Levels(as_cells(mesh.oriented, splitter.sides), splitter))
        # With mixed winding the rules run on both sides of the mesh, and the result is one of them.
        self._two_sided = mesh.oriented is not mesh
        self._shown = self.levels
        if self._two_sided:
            unlinked = mesh.with_features(np.ones(len(mesh.edges), bool), mesh.pinned)
            self._shown = Levels(as_cells(unlinked, splitter.sides), splitter)

    def size(self, level: int) -> int:
        return int(self.cage.polygons.count * self.levels.splitter.children**level)

    def faces(self, level: int) -> Faces:
        cells = self._shown.cells(level, linked=False)
        offsets = np.empty(cells.cell_count + 1, np.int32)
        _count_up(len(offsets), cells.sides, offsets)
        return Faces(cells.vertex_count, offsets, cells.verts)

    def edges(self, level: int) -> tuple[Array, Array]:
        cells = self._shown.cells(level, linked=False)
        return with_loose_edges(cells.edges, self.cage.loose_edges), cells.corner_edges

    def pose(self, rule: Rule, points: Array) -> Pose:
        return Pose(self.levels, rule, points)

    def positions(self, pose: Pose, level: int) -> Array:
        points = pose.points(level)
        if not self._two_sided:
            return points
        shown, both = self._shown.cells(level, False), self.levels.cells(level, False)
        source = np.arange(shown.vertex_count, dtype=np.int32)
        source[shown.verts] = both.verts[: len(shown.verts)]
        return points.take(source, axis=0)

    def face_bounds(self, pose: Pose, level: int, mesh: Faces) -> tuple[Array, Array | None]:
        bound, estimated = self.cell_bounds(pose, level)
        count = self.size(level)
        bound = bound[:count]
        if self.levels.splitter.sides == 4:
            bound += fold_bounds(mesh.offsets, mesh.verts, self.positions(pose, level))
        return bound, None if estimated is None else estimated[:count]

    def carry(
        self, attribute: Attribute, values: Array, level: int, materials: Array | None
    ) -> Array:
        splitter, mesh = self.levels.splitter, self.cage.polygons
        if attribute.domain == "FACE":
            return np.repeat(values, splitter.children**level, axis=0)
        if attribute.domain == "CORNER":
            return finished(to_corners(values, attribute.carry, splitter, level), attribute.carry)
        cells = self._shown.cells(level, linked=False)
        if attribute.domain == "EDGE":
            on_faces, loose = np.split(values, [len(mesh.edges)])
            carried = np.zeros((len(cells.edges) + len(loose), *values.shape[1:]), values.dtype)
            carried[: cells.cage_edges] = np.repeat(on_faces, splitter.arity**level, axis=0)
            carried[len(cells.edges) :] = loose
            return carried
        carried = np.zeros((cells.vertex_count, *values.shape[1:]), values.dtype)
        if attribute.carry is not Carry.MARK:
            self._blend_points(values, attribute.carry, level, carried)
        carried[: len(values)] = values
        return finished(carried, attribute.carry)

    def _blend_points(self, values: Array, carry: Carry, level: int, carried: Array) -> None:
        splitter, cells = self.levels.splitter, self._shown.cells(level, linked=False)
        descendants = splitter.children**level
        # A few cells at a time, since their corners are several times the result.
        batch = splitter.sides * max(1, 2**16 // descendants)
        base = self.cage.polygons.verts
        for start in range(0, len(base), batch):
            corners = to_corners(values[base[start : start + batch]], carry, splitter, level)
            verts = cells.verts[start * descendants :][: len(corners)]
            _scatter(verts, _as_bytes(corners), _as_bytes(carried))


def _as_bytes(values: Array) -> Array:
    rows = values.reshape(len(values), -1)
    return rows.view(np.uint8 if rows[0].nbytes % 4 else np.uint32)


@parallel(2**16, allocates=False)
def _count_up(start: int, stop: int, step: int, offsets: Array) -> None:
    for i in range(start & INDEX, stop & INDEX):
        offsets[i] = step * i


@in_place
def _scatter(rows: Array, values: Array, target: Array) -> None:
    for i in range(len(rows)):
        for k in range(values.shape[1]):
            target[rows[i], k] = values[i, k]
