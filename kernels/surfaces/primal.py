"""The plan of a scheme whose points are the vertices of its levels."""

from functools import cached_property

import numpy as np

from ..bounds.largest import any_triangulation
from ..bounds.polygons import drawing_bounds
from ..bounds.vertex_bounds import FaceBounds
from ..geometry import Array, Carry
from ..limit.points import limit_points
from ..rules.pose import Pose
from ..runtime.jit import in_place, parallel
from ..runtime.vectors import INDEX
from ..topology.cage import Cage
from ..topology.half_edges import HalfEdges
from ..topology.interpolate import finished, to_corners
from ..topology.levels import Splitter
from ..topology.polygons import Faces, spans
from .folds import shrunk
from .surface import (
    BATCH,
    Data,
    Surface,
    Tessellation,
    levels_of,
    tightened,
    with_loose_edges,
    worth_measuring,
)
from .unsplit import Unsplit


class PrimalSurface(Surface):
    def __init__(self, cage: Cage, splitter: Splitter) -> None:
        super().__init__(cage, levels_of(cage, splitter))
        # Splitting polygons is a step of Catmull-Clark, and only a preparation for the others.
        self.root_level = int(cage.is_quadrants and splitter.arity == 2)

    def size(self, level: int) -> int:
        if level < self.root_level:
            return self.cage.whole.polygons.count
        return int(self.root_count * self.splitter.children ** (level - self.root_level))

    def _make(self, level: int) -> Tessellation:
        return Unsplit(self) if level < self.root_level else PrimalLevel(self, level)


class PrimalLevel(Tessellation):
    def __init__(self, surface: Surface, level: int) -> None:
        self.level, self._surface, self._depth = level, surface, level - surface.root_level

    @property
    def _mesh(self) -> HalfEdges:
        return self._surface.front.mesh(self._depth, linked=False)

    @cached_property
    def faces(self) -> Faces:  # type: ignore[override]
        return _faces_of(self._mesh)

    def edges(self) -> tuple[Array, Array]:
        loose = self._surface.cage.loose_edges
        return with_loose_edges(self._mesh.edges, loose), self._mesh.corner_edges

    def positions(self, pose: Pose) -> Array:
        levels, points = pose.levels, pose.points(self._depth)
        if pose.rule.shows_limit:
            points = limit_points(pose.rule, levels.mesh(self._depth), points, self._depth)
        if levels is self._surface.front:
            return points
        mesh = self._mesh
        source = np.arange(mesh.vertex_count, dtype=np.int32)
        source[mesh.verts] = levels.mesh(self._depth, False).verts[: len(mesh.verts)]
        return points.take(source, axis=0)

    def bounds(self, pose: Pose, positions: Array, as_sets: bool) -> FaceBounds:
        if as_sets:
            return self._surface.measure_as_sets(pose, self._depth, positions)
        bound, sides = self._quick_bounds(pose), self._surface.splitter.sides
        if sides == 4:
            bound += drawing_bounds(self.faces, positions)
        faces = worth_measuring(bound)
        corners = positions.take(self._mesh.verts.reshape(-1, sides)[faces], axis=0)
        measured = self._surface.measure(pose, self._depth, faces, any_triangulation(corners))
        return tightened(bound, faces, measured)

    def _quick_bounds(self, pose: Pose) -> Array:
        return self._surface.tiled(pose, self._depth)

    def normals(self, pose: Pose) -> Array:
        surface, faces = self._surface, np.arange(self._mesh.face_count)
        regions = (surface.region(pose, self._depth, faces[i:][:BATCH]) for i in faces[::BATCH])
        return np.concatenate([surface.corner_normals(region) for region in regions]).reshape(-1, 3)

    def whole_faces(self, chosen: Array | None) -> Array:
        roots, descendants = self._surface.cage.whole_faces, self._descendants(self._depth)
        return roots.repeat(descendants) if chosen is None else roots.take(chosen // descendants)

    def may_fold(self, pose: Pose) -> Array | None:
        """A face that will fold has all but vanished some levels earlier."""
        surface = self._surface
        depth = 1 if surface.root_level or surface.splitter.arity == 3 else 2
        if self._depth <= depth:
            return None
        roots, faces = (_faces_of(pose.levels.mesh(level, False)) for level in (0, depth))
        coarse = shrunk(roots, faces, pose.points(0), pose.points(depth), surface.root_count)
        descendants = self._descendants(self._depth - depth)
        return spans(coarse * descendants, np.full(len(coarse), descendants))

    def interpolate(self, data: Data, materials: Data | None = None) -> Array:
        splitter, cage, mesh = self._surface.splitter, self._surface.cage, self._mesh
        values, domain, carry = data.on(cage), data.attribute.domain, data.attribute.carry
        if domain == "FACE":
            return np.repeat(values, self._descendants(self._depth), axis=0)
        if domain == "CORNER":
            return finished(to_corners(values, carry, splitter, self._depth), carry)
        if domain == "EDGE":
            on_faces, loose = np.split(values, [len(cage.polygons.edges)])
            result = np.zeros((len(mesh.edges) + len(loose), *values.shape[1:]), values.dtype)
            result[: mesh.cage_edges] = np.repeat(on_faces, splitter.arity**self._depth, axis=0)
            result[len(mesh.edges) :] = loose
            return result
        result = np.zeros((mesh.vertex_count, *values.shape[1:]), values.dtype)
        if carry is not Carry.MARK:
            self._blend_points(values, carry, result)
        result[: len(values)] = values
        return finished(result, carry)

    def _blend_points(self, values: Array, carry: Carry, result: Array) -> None:
        splitter, descendants = self._surface.splitter, self._descendants(self._depth)
        # A few faces at a time, since their corners are several times the result.
        batch, base = (
            splitter.sides * max(1, 2**16 // descendants),
            self._surface.cage.polygons.verts,
        )
        for start in range(0, len(base), batch):
            corners = to_corners(values[base[start : start + batch]], carry, splitter, self._depth)
            verts = self._mesh.verts[start * descendants :][: len(corners)]
            _scatter(verts, _as_bytes(corners), _as_bytes(result))

    def _descendants(self, levels: int) -> int:
        return int(self._surface.splitter.children**levels)


def _faces_of(mesh: HalfEdges) -> Faces:
    offsets = np.empty(mesh.face_count + 1, np.int32)
    _count_up(len(offsets), mesh.sides, offsets)
    return Faces(mesh.vertex_count, offsets, mesh.verts)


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
