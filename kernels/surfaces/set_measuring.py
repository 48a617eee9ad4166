"""Measures the leaves of a forest as one mesh, over which points of the limit may slide."""

from typing import Any

import numpy as np

from ..bounds.drawings import overlay_for, unit_corners
from ..bounds.sliding import Sliding
from ..bounds.survey import Survey
from ..bounds.walls import Walled, beside_walls
from ..geometry import Array
from ..topology.forest import Forest
from ..topology.transitions import nodes_of
from .first_levels import FirstLevels
from .goals import Goal, tolerances
from .measuring import Measuring, descend
from .surface import Surface


class SetMeasuring(Measuring):
    def __init__(
        self,
        surface: Surface,
        forest: Forest,
        roots: Any,
        start: Array,
        fixed: tuple[Array, Array],
        goal: Goal | None,
    ) -> None:
        """`fixed` is as in a Surface. Bounds beside walls are lowered as far as the goal needs."""
        super().__init__(surface, forest, roots, start)
        self._fixed, self._goal = fixed, goal
        self._sliding: Sliding | None = None
        # The leaf of each of its faces, and how many pieces had been drawn then.
        self.slid_leaves, self._slid_pieces = np.zeros(0, np.int32), 0

    def _fixed_vertices(self) -> Array:
        edges, vertices = self._fixed
        found: Array = np.append(edges, False).take(self._forest.vertex_edges)
        found[: len(vertices)] = vertices
        return found

    def sliding(self) -> Sliding:
        """For the pieces of all leaves."""
        if self._sliding is None or self._slid_pieces != self._piece_count:
            leaves, fixed = self._forest.leaves, self._fixed_vertices()
            rows, counts = self.pieces(leaves)
            leaves = leaves.repeat(counts)
            sharp = self._sharp_sides(leaves, rows)
            self._sliding = Sliding(self.drawn, rows, self.positions, fixed, sharp, self._sliding)
            self.slid_leaves, self._slid_pieces = leaves, self._piece_count
            self._look_at_walls(self._sliding, leaves, rows)
        return self._sliding

    def allowed(self, sliding: Sliding) -> Array | float:
        """The bound that the goal allows each piece."""
        assert self._goal is not None
        if self._goal.scales is None:
            return self._goal.tolerance
        leaves = self._forest.leaves
        rows, counts = self.pieces(leaves)
        own = tolerances(self._goal, self._forest, leaves).repeat(counts)
        return -sliding.over_targets(-_least_nearby(self.drawn.verts[rows], own))

    def _look_at_walls(self, sliding: Sliding, leaves: Array, rows: Array) -> None:
        splitter = self._forest.splitter
        pieces, walled = sliding.walled(self._goal and self.allowed(sliding))
        leaves, places = leaves[pieces], np.full(len(self._forest.faces.level), -1, np.int32)
        outlines = nodes_of(splitter)[self._nodes(leaves, rows[pieces])] @ unit_corners(
            splitter.sides
        )
        for region, faces in descend(self._forest, self._roots, np.unique(leaves)):
            places[faces] = np.arange(len(faces))
            own = np.flatnonzero(places[leaves] >= 0)
            part, below = Walled(*(array[own] for array in walled)), places[leaves[own]]
            bounds = beside_walls(splitter, self._own_survey, region, below, outlines[own], part)
            sliding.lower(pieces[own], bounds)
            places[faces] = -1

    def _own_survey(self, region: Any) -> Survey:
        found, rows = self._survey(region)
        return Survey(*(a[rows] for a in found)) if isinstance(region, FirstLevels) else found

    def _nodes(self, leaves: Array, rows: Array) -> Array:
        """(pieces, 4): the corners of some pieces as nodes of their leaves, with a triangle's first
        again as its last."""
        overlay, drawn = overlay_for(self._forest.splitter), self._leaves
        first = overlay.first_piece[drawn.pattern[leaves]]
        nodes = overlay.nodes[first + rows - drawn.first_piece[leaves]]
        return np.where(nodes < 0, nodes[:, :1], nodes)

    def _sharp_sides(self, leaves: Array, rows: Array) -> Array:
        """Per piece, a bit for each side that lies on a fixed edge of the roots."""
        forest, bits = self._forest, np.zeros(len(rows), np.uint8)
        edges = self._fixed[0]
        beside = edges[self._surface.roots.polygons.corner_edges].reshape(-1, forest.splitter.sides)
        near = np.flatnonzero(beside.any(axis=1)[forest.faces.root[leaves]])
        sharp = np.append(edges, False)[forest.root_edges(leaves[near])]
        near, sharp = near[sharp.any(axis=1)], sharp[sharp.any(axis=1)]
        weights = nodes_of(forest.splitter)
        on_side = weights + np.roll(weights, -1, axis=1) > 1 - 1e-9
        on_sharp = on_side[self._nodes(leaves[near], rows[near])] & sharp[:, None]
        bits[near] = (on_sharp & np.roll(on_sharp, -1, axis=1)).any(axis=2) @ [1, 2, 4, 8]
        return bits


def _least_nearby(verts: Array, values: Array) -> Array:
    """Over two rings of faces, which is as far as a face's bound is passed on to vertices."""
    verts = np.where(verts < 0, verts[:, :1], verts)
    for _ in range(2):
        around = np.full(verts.max() + 1, np.inf)
        np.minimum.at(around, verts.ravel(), values.repeat(4))
        values = around[verts].min(axis=1)
    return values
