"""A result whose faces are of different levels. Its vertices lie on the limit."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from ..bounds.drawings import APART, overlay_for
from ..bounds.tiled import typed_level
from ..bounds.vertex_bounds import FaceBounds
from ..checks import limits
from ..geometry import Array, Carry
from ..limit.regions import Region
from ..rules.pose import Pose
from ..topology.forest import LEFT_OUT, Forest
from ..topology.interpolate import at_places, finished
from ..topology.parents import take
from ..topology.polygons import Faces, Polygons, offsets_of, spans, with_edges
from ..topology.transitions import children_of, nodes_of
from .first_levels import FirstLevels
from .goals import Goal
from .growing import grow
from .measuring import descend
from .set_measuring import SetMeasuring
from .surface import BATCH, Data, Surface, Tessellation, with_loose_edges


class Adaptive(Tessellation):
    def __init__(
        self, surface: Surface, pose: Pose, goal: Goal | int, roots: Array | None = None
    ) -> None:
        """To a tolerance in that pose, or to a level. `roots` marks those to take, if not all."""
        self._surface, mesh = surface, surface.roots.polygons
        self._forest = forest = Forest(mesh, surface.splitter)
        self._fixed, self._last = surface.fixed, dict[Pose, SetMeasuring]()
        self._goal = goal if isinstance(goal, Goal) else None
        if roots is not None:
            forest.faces.first_child[~roots] = LEFT_OUT
            edges, vertices = (flags.copy() for flags in surface.fixed)
            edges[mesh.corner_edges[~roots[mesh.face_of]]] = True
            vertices[mesh.edges[edges]] = True
            self._fixed = edges, vertices
        if isinstance(goal, Goal):
            if (least := pose.rule.least_levels()) is not None:
                for level in range(least.max()):
                    leaves = forest.leaves
                    forest.split(leaves[least[forest.faces.root[leaves]] > level])
                forest.balance()
            self._last[pose] = self._measuring(pose)
            grow(forest, self._last[pose], goal)
        else:
            count, children = len(forest.leaves), surface.splitter.children
            limits.check_size(
                goal, lambda k: count * children ** max(k - surface.root_level, 0), "faces"
            )
            for _ in range(goal - surface.root_level):
                forest.split(forest.leaves)
        self._stitch()

    def _stitch(self) -> None:
        """Each leaf becomes the faces of its pattern. Vertices that none has are left out."""
        forest, overlay = self._forest, overlay_for(self._surface.splitter)
        self._leaves = leaves = forest.leaves
        patterns = forest.patterns(leaves)
        counts = np.diff(overlay.first_piece)[patterns]
        nodes = overlay.nodes.take(spans(overlay.first_piece[patterns], counts), axis=0)
        sizes, self._leaf_of = 4 - (nodes[:, 3] < 0), leaves.repeat(counts)
        self._corner_leaves, self._corner_nodes = self._leaf_of.repeat(sizes), nodes[nodes >= 0]
        verts = forest.faces.nodes[self._corner_leaves, self._corner_nodes]
        used = np.zeros(len(forest.vertex_edges), bool)
        used[verts] = used[: self._surface.cage.whole.polygons.vertex_count] = True
        self._vertices = np.flatnonzero(used)
        if len(self._vertices) < len(used):
            verts = (np.cumsum(used, dtype=np.int32) - 1).take(verts)
        self.faces = self._own = Faces(len(self._vertices), offsets_of(sizes), verts)
        self.face_levels = (
            forest.faces.level[self._leaf_of].astype(np.int32) + self._surface.root_level
        )
        self.level = int(self.face_levels.max())

    @property
    def growth_level(self) -> float:
        return np.inf

    def edges(self) -> tuple[Array, Array]:
        mesh = self._with_edges
        return with_loose_edges(mesh.edges, self._surface.cage.loose_edges), mesh.corner_edges

    @cached_property
    def _with_edges(self) -> Polygons:
        return with_edges(self.faces)

    def positions(self, pose: Pose) -> Array:
        if pose not in self._last:
            self._last = {pose: self._measuring(pose)}
            self._last[pose].place()
        positions = self._last[pose].positions
        if pose.rule.interpolating:
            # Exactly, where the samples are rounded.
            positions[: self._root_vertices] = pose.points(0)[: self._root_vertices]
        return positions.take(self._vertices, axis=0)

    def with_bounds(self, pose: Pose, as_sets: bool) -> tuple[Array, FaceBounds]:
        """One walk gives both."""
        if pose not in self._last:
            self._last = {pose: self._measuring(pose)}
            self._last[pose].update()
        return super().with_bounds(pose, as_sets)

    @property
    def _root_vertices(self) -> int:
        return self._surface.roots.polygons.vertex_count

    def bounds(self, pose: Pose, positions: Array, as_sets: bool) -> FaceBounds:
        measuring = self._last.pop(pose)
        (rows, counts), drawn = measuring.pieces(self._leaves), measuring.drawn
        estimated = np.flatnonzero(measuring.estimated(self._leaves).repeat(counts))
        if not as_sets:
            return FaceBounds(drawn.measures[rows, APART], estimated)
        sliding = measuring.sliding()
        return FaceBounds(sliding.both_ways(), sliding.with_targets(estimated))

    def normals(self, pose: Pose) -> Array:
        splitter = self._surface.splitter
        corners = np.unique(children_of(splitter), return_index=True)[1]

        def at_nodes(region: Any) -> Array:
            normals = self._surface.corner_normals(region.children())
            return np.take(normals.reshape(len(region), -1, 3), corners, axis=1)

        return self._at_corners(self._surface, pose, at_nodes)

    def on_corners(self, surface: Surface, pose: Pose) -> Array:
        count = len(nodes_of(surface.splitter))
        return self._at_corners(
            surface, pose, lambda region: surface.survey(region).samples[:, :count]
        )

    def interpolate(self, data: Data, materials: Data | None = None) -> Array:
        cage, (roots, weights) = self._surface.roots, self._places
        values, domain, carry = data.on(cage), data.attribute.domain, data.attribute.carry
        mesh = cage.polygons
        if domain == "FACE":
            return take(values, roots[self._own.offsets[:-1]])
        if domain == "CORNER":
            return finished(at_places(values, carry, roots, weights), carry)
        if domain == "EDGE":
            sources = np.full(len(self._with_edges.edges), -1, np.int32)
            sources[self._with_edges.corner_edges[: len(roots)]] = self._root_edges
            return np.concatenate([take(values, sources), values[len(mesh.edges) :]])
        result = np.zeros((self._own.vertex_count, *values.shape[1:]), values.dtype)
        if carry is not Carry.MARK:
            corners = np.zeros(len(result), np.intp)
            corners[self._own.verts] = np.arange(len(roots))
            result = at_places(values[mesh.verts], carry, roots[corners], weights[corners])
        old = self._vertices[self._vertices < len(values)]
        result[: len(old)] = values[old]
        return finished(result, carry)

    def whole_faces(self, chosen: Array | None) -> Array:
        leaves = self._leaf_of if chosen is None else self._leaf_of[chosen]
        return self._surface.roots.whole_faces.take(self._forest.faces.root.take(leaves))

    @cached_property
    def _places(self) -> tuple[Array, Array]:
        return self._forest.places(self._corner_leaves, self._corner_nodes)

    @cached_property
    def _root_edges(self) -> Array:
        """Per corner, the edge of the roots that its edge lies on, or -1."""
        (roots, weights), sides = self._places, self._surface.splitter.sides
        touched = (weights + weights[self._own.next]) > 0
        side = (touched & np.roll(touched, -1, axis=1)).argmax(axis=1)
        edges = self._surface.roots.polygons.corner_edges[sides * roots + side]
        return np.where(touched.sum(axis=1) == 2, edges, np.int32(-1))

    def _measuring(self, pose: Pose) -> SetMeasuring:
        surface, start = self._surface, np.zeros((self._root_vertices, 3))
        kept = surface.cage.whole.parents.points
        start[: len(kept)] = pose.input[kept]
        roots, level = _roots(surface, pose), typed_level(pose.rule, 0)
        count = len(roots) * surface.splitter.children**level
        if isinstance(roots, Region) and level and count <= 2 * BATCH:
            typed = Region(
                pose.rule,
                pose.levels.mesh(level),
                pose.points(level),
                level,
                np.arange(count, dtype=np.int32),
            )
            roots = FirstLevels.above(typed)
        return SetMeasuring(surface, self._forest, roots, start, self._fixed, self._goal)

    def _at_corners(self, surface: Surface, pose: Pose, at_nodes: Callable[[Any], Array]) -> Array:
        values = np.empty((len(self._corner_leaves), 3))
        firsts = np.searchsorted(self._corner_leaves, np.arange(len(self._forest.faces.level) + 1))
        for region, leaves in descend(self._forest, _roots(surface, pose), self._leaves):
            counts = firsts[leaves + 1] - firsts[leaves]
            corners, rows = spans(firsts[leaves], counts), np.arange(len(leaves)).repeat(counts)
            values[corners] = at_nodes(region)[rows, self._corner_nodes[corners]]
        return values


def _roots(surface: Surface, pose: Pose) -> Any:
    return surface.region(pose, 0, np.arange(surface.root_count, dtype=np.int32))
