"""Points on the levels of a surface."""

import numpy as np

from ..geometry import Array
from ..runtime import progress
from ..topology.creases import step_weights, vertex_weights
from ..topology.half_edges import HalfEdges
from ..topology.levels import Levels
from ..topology.polygons import Faces
from .rule import Rule


class Pose:
    """Refined as far as anyone has asked."""

    def __init__(self, levels: Levels, rule: Rule, points: Array, positions: Array) -> None:
        """`points` are those of level 0, which come from the input's `positions`."""
        self.levels, self.rule, self.input = levels, rule, positions
        self._points = [points]

    def points(self, level: int) -> Array:
        while level >= len(self._points):
            done = len(self._points) - 1
            progress.report(f"Level {done + 1}", self.levels.splitter.children ** (done - level))
            self._points.append(self.step(self._points[done], done))
        return self._points[level]

    def step(self, points: Array, level: int) -> Array:
        return step(self.rule, self.levels.mesh(level), points, level)

    def is_at_hand(self, level: int) -> bool:
        """Whether the points and links of a level are there already."""
        return level < len(self._points) and self.levels.is_linked(level)

    def forget_beyond(self, level: int) -> None:
        del self._points[level + 1 :]


def step(rule: Rule, mesh: HalfEdges, points: Array, level: int) -> Array:
    """One step of the rule; where creases run out, a blend of its sharper and its smoother form."""
    sharper = rule.step(mesh, points, level)
    if not mesh.is_fading:
        return sharper
    at_vertices = vertex_weights(mesh.edges, mesh.sharpness, np.zeros(mesh.vertex_count))
    known = np.flatnonzero(mesh.fades.weights[:, 0])
    at_vertices[known] = mesh.fades.weights[known, 0]
    faces = Faces(mesh.vertex_count, np.arange(mesh.face_count + 1) * mesh.sides, mesh.verts)
    weights = step_weights(faces, mesh.corner_edges, mesh.edges, mesh.sharpness, at_vertices)
    counts = 1, rule.splitter.arity - 1, rule.splitter.inner_vertices
    share = np.concatenate([np.repeat(*pair) for pair in zip(weights, counts, strict=True)])
    smoother = rule.step(mesh.relaxed, points, level)
    blend: Array = smoother + share[:, None] * (sharper - smoother)
    return blend
