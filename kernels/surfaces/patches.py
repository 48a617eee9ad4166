"""Triangles are split at their midpoints, which are then moved onto cubic patches."""

from abc import abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from ..bounds import cubics
from ..bounds.gaps import add_gaps
from ..bounds.survey import Survey
from ..geometry import Array, Attribute, Carry
from ..limit.cubics import derivatives, move_middles
from ..rules.pose import Pose
from ..rules.rule import Rule, Verdict
from ..runtime import progress
from ..runtime.jit import parallel
from ..runtime.vectors import add, load, scale, store
from ..topology.cage import Cage, Split
from ..topology.half_edges import HalfEdges
from ..topology.levels import Levels
from ..topology.parents import normalised
from ..topology.split_triangles import TRIANGLES
from .primal import PrimalLevel, PrimalSurface
from .surface import Tessellation

_CHEAP_FACES = 2048


class PatchRule(Rule):
    """A surface of cubic patches over the cage's triangles. `step` is the linear part alone."""

    splitter = TRIANGLES
    against_folds = "Start from more points, or a finer mesh, there."

    @abstractmethod
    def nets(self, cage: Cage, points: Array) -> dict[int, Array]:
        """By axis, the (triangles, 3, 10) ordinates of each coordinate that is not linear."""

    @property
    def polygon_split(self) -> Split:
        return "diagonal"

    @property
    def interpolating(self) -> bool:
        return True

    def step(self, mesh: HalfEdges, points: Array, level: int) -> Array:
        finer = np.empty((len(points) + len(mesh.edges), 3))
        finer[: len(points)] = points
        _midpoints(len(mesh.edges), mesh.edges, points, finer[len(points) :])
        return finer

    def verdict(self) -> Verdict:
        return Verdict(True, "The vertices of every level lie on one smooth surface.")


class PatchPose(Pose):
    def __init__(
        self, levels: Levels, rule: PatchRule, cage: Cage, points: Array, positions: Array
    ) -> None:
        super().__init__(levels, rule, points, positions)
        self.nets = rule.nets(cage, points)

    def step(self, points: Array, level: int) -> Array:
        finer = super().step(points, level)
        move_middles(self.nets, self.levels.mesh(level).owner, level, finer[len(points) :])
        return finer

    @property
    def patches(self) -> cubics.Patches:
        return cubics.Patches(self.nets, self.levels.mesh(0).verts, self.points(0))


@dataclass(frozen=True, eq=False)
class PatchRegion:
    """As a Region; but a patch depends on nothing around it, so the faces' numbers say all."""

    pose: PatchPose
    level: int
    faces: Array

    def __len__(self) -> int:
        return len(self.faces)

    def take(self, chosen: Array) -> "PatchRegion":
        return replace(self, faces=self.faces[chosen])

    def children(self) -> "PatchRegion":
        return PatchRegion(
            self.pose, self.level + 1, (4 * self.faces[:, None] + np.arange(4)).ravel()
        )


class PatchSurface(PrimalSurface):
    """Needs no second side for mixed winding, since the patches do not depend on it."""

    def _make(self, level: int) -> Tessellation:
        return _PatchLevel(self, level)

    def pose(self, rule: Rule, positions: Array) -> PatchPose:
        assert isinstance(rule, PatchRule)
        return PatchPose(
            self.front, rule, self.cage, self.lifting.points(positions, True), positions
        )

    def region(self, pose: Pose, level: int, faces: Array) -> PatchRegion:
        assert isinstance(pose, PatchPose)
        return PatchRegion(pose, level, faces.astype(np.int64))

    def survey(self, region: PatchRegion) -> Survey:
        return cubics.survey(region.pose.patches, region.faces, region.level)

    def corner_normals(self, region: PatchRegion) -> Array:
        _, verts, points = region.pose.patches
        corners = points[verts.reshape(-1, 3)[region.faces >> 2 * region.level]]
        sides = np.repeat((corners[:, 1:] - corners[:, :1]).swapaxes(0, 2), 3, axis=2)
        halves = (3 * region.faces[:, None] + np.arange(3)).ravel()
        for axis, net in region.pose.nets.items():
            sides[axis] = derivatives(net, halves, region.level).T
        return normalised(np.cross(sides[:, 0], sides[:, 1], axis=0).T).reshape(-1, 3, 3)

    def normal_attribute(self, result: Tessellation, normals: Array) -> Attribute:
        """Without sharp edges, one for each vertex."""
        if self.cage.polygons.creased.any():
            return super().normal_attribute(result, normals)
        verts, count = result.faces.verts, result.faces.vertex_count
        sums = np.column_stack([np.bincount(verts, part, count) for part in normals.T])
        return Attribute(
            "POINT", normalised(sums).astype(normals.dtype), Carry.UNIT, "FLOAT_VECTOR"
        )

    def can_fold(self, pose: Pose) -> bool:
        """Heights over a plane cannot."""
        return isinstance(pose, PatchPose) and len(pose.nets) > 1


class _PatchLevel(PrimalLevel):
    def _quick_bounds(self, pose: Pose) -> Array:
        assert isinstance(pose, PatchPose)
        level, size = self.level, self._surface.size
        # Few, large faces bend most, and for them it costs nothing to measure some levels ahead.
        finer = next(k for k in range(level, level + 9) if size(k + 1) > _CHEAP_FACES)
        fine = pose.levels.mesh(finer, linked=False).verts, pose.points(finer)
        progress.report("Bounds", 0.5)
        bounds = cubics.level_bounds(pose.nets, finer, fine)
        if finer == level:
            return bounds
        return add_gaps(
            TRIANGLES, finer - level, (self.faces.verts, pose.points(level)), fine, bounds
        )


@parallel(allocates=False)
def _midpoints(start: int, stop: int, edges: Array, points: Array, out: Array) -> None:
    for edge in range(start, stop):
        store(
            out, edge, scale(0.5, add(load(points, edges[edge, 0]), load(points, edges[edge, 1])))
        )
