"""Triangles are split at their midpoints, which are then moved onto cubic patches."""

from abc import abstractmethod

import numpy as np

from ..bounds.gaps import add_gaps
from ..geometry import Array
from ..masks.cubics import Weights, blossom, dot, evaluate, in_piece
from ..rules.rule import Rule, Verdict
from ..runtime import progress
from ..runtime.jit import inlined, parallel
from ..topology.cage import Cage, Split
from ..topology.cells import Cells
from ..topology.levels import Levels, Pose
from ..topology.polygons import Faces
from ..topology.split_triangles import TRIANGLES
from .primal import PrimalSurface

_CHEAP_FACES = 2048


class PatchRule(Rule):
    """A surface of cubic patches over the cage's triangles. `step` is the linear part alone."""

    splitter = TRIANGLES

    @abstractmethod
    def nets(self, cage: Cage, points: Array) -> dict[int, Array]:
        """By axis, the (triangles, 3, 10) ordinates of each coordinate that is not linear."""

    @property
    def polygon_split(self) -> Split:
        return "diagonal"

    @property
    def interpolating(self) -> bool:
        return True

    @property
    def reach(self) -> int:
        return 0

    def step(self, cells: Cells, points: Array, level: int) -> Array:
        finer = np.empty((len(points) + len(cells.edges), 3))
        finer[: len(points)] = points
        _midpoints(len(cells.edges), cells.edges, points, finer[len(points) :])
        return finer

    def verdict(self) -> Verdict:
        return Verdict(True, "The vertices of every level lie on one smooth surface.")


class PatchPose(Pose):
    def __init__(self, levels: Levels, rule: Rule, points: Array, nets: dict[int, Array]) -> None:
        """`nets` has the ordinates of each coordinate that is not linear."""
        super().__init__(levels, rule, points)
        self.nets = nets

    def points(self, level: int) -> Array:
        for done in range(len(self._points) - 1, level):
            new = super().points(done + 1)[len(self._points[done]) :]
            owner = self.levels.cells(done).owner
            for axis, net in self.nets.items():
                _sample(len(owner), owner, done, True, net, axis, new)
        return self._points[level]

    def normals(self, level: int) -> Array:
        """Per vertex, on the faces' front side, of any length."""
        points, verts = self.points(level), self.levels.cells(level, linked=False).verts
        corners = points[self.levels.cells(0).verts].reshape(-1, 3, 3)
        sides = np.repeat((corners[:, 1:] - corners[:, :1]).swapaxes(0, 2), 3 << 2 * level, axis=2)
        rises, everywhere = np.empty((len(verts), 2)), np.arange(len(verts), dtype=np.int32)
        for axis, net in self.nets.items():
            _sample(len(verts), everywhere, level, False, net, axis, rises)
            sides[axis] = rises.T
        normals = np.cross(sides[:, 0], sides[:, 1], axis=0)
        return np.column_stack([np.bincount(verts, part, len(points)) for part in normals])


class PatchSurface(PrimalSurface):
    """Needs no second side for mixed winding, since the patches do not depend on it."""

    def pose(self, rule: Rule, points: Array) -> PatchPose:
        assert isinstance(rule, PatchRule)
        return PatchPose(self._shown, rule, points, rule.nets(self.cage, points))

    def positions(self, pose: Pose, level: int) -> Array:
        return pose.points(level)

    def face_bounds(self, pose: Pose, level: int, mesh: Faces) -> tuple[Array, None]:
        assert isinstance(pose, PatchPose)
        # Few, large faces bend most, and for them it costs nothing to measure some levels ahead.
        finer = next(k for k in range(level, level + 9) if self.size(k + 1) > _CHEAP_FACES)
        fine = pose.levels.cells(finer, linked=False).verts, pose.points(finer)
        progress.report("Bounds", 0.5)
        squares = np.zeros(self.size(finer))
        for axis, net in pose.nets.items():
            _add_squared_bounds(len(squares), finer, net, *fine, axis, squares)
        bounds = np.sqrt(squares, out=squares)
        if finer > level:
            coarse = mesh.verts, pose.points(level)
            add_gaps(TRIANGLES, finer - level, coarse, fine, bounds)
            bounds = bounds.reshape(self.size(level), -1).max(axis=1)
        return bounds, None


@parallel(allocates=False)
def _midpoints(start: int, stop: int, edges: Array, points: Array, out: Array) -> None:
    for edge in range(start, stop):
        for x in range(3):
            out[edge, x] = (points[edges[edge, 0], x] + points[edges[edge, 1], x]) / 2


@inlined
def _middle(a: Weights, b: Weights) -> Weights:
    return (a[0] + b[0]) / 2, (a[1] + b[1]) / 2, (a[2] + b[2]) / 2


@inlined
def _corners(cell: int, level: int) -> tuple[Weights, Weights, Weights]:
    """A cell's corners in its triangle of level 0. Its digits in base 4 name the children."""
    a, b, c = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)
    for step in range(level - 1, -1, -1):
        child = (cell >> 2 * step) & 3
        ab, bc, ca = _middle(a, b), _middle(b, c), _middle(c, a)
        if child == 0:
            b, c = ab, ca
        elif child == 1:
            a, b, c = b, bc, ab
        elif child == 2:
            a, b, c = c, ca, bc
        else:
            a, b, c = ab, bc, ca
    return a, b, c


@parallel(allocates=False)
def _sample(
    start: int,
    stop: int,
    sides: Array,
    level: int,
    middles: bool,
    net: Array,
    axis: int,
    out: Array,
) -> None:
    """The values at the middles of half-edges, or else the two derivatives at their starts."""
    for row in range(start, stop):
        cell = sides[row] // 3
        a, b, c = _corners(cell, level)
        for _ in range(sides[row] % 3):
            a, b, c = b, c, a
        value, to_1, to_2 = evaluate(net, cell >> 2 * level, _middle(a, b if middles else a))
        if middles:
            out[row, axis] = value
        else:
            out[row, 0], out[row, 1] = to_1, to_2


@parallel(allocates=False)
def _add_squared_bounds(
    start: int,
    stop: int,
    level: int,
    net: Array,
    verts: Array,
    points: Array,
    axis: int,
    out: Array,
) -> None:
    """The next level's largest move, and 1/24 of the largest second derivative along a side."""
    for cell in range(start, stop):
        root = cell >> 2 * level
        a, b, c = _corners(cell, level)
        move = bending = 0.0
        for side in range(3):
            here, ahead = verts[3 * cell + side], verts[3 * cell + (side + 1) % 3]
            chord = (points[here, axis] + points[ahead, axis]) / 2
            move = max(move, abs(evaluate(net, root, _middle(a, b))[0] - chord))
            a, b, c = b, c, a
        for k in range(3):
            p, q, r = in_piece(a, k), in_piece(b, k), in_piece(c, k)
            if max(p[0], q[0], r[0]) <= 0 or max(p[1], q[1], r[1]) <= 0:
                continue  # The cell does not reach into this piece.
            for _ in range(3):
                step = q[0] - p[0], q[1] - p[1], q[2] - p[2]
                second = blossom(net, root, k, step, step)
                bending = max(
                    bending, abs(dot(second, p)), abs(dot(second, q)), abs(dot(second, r))
                )
                p, q, r = q, r, p
        out[cell] += (move + 6 * bending / 24) ** 2
