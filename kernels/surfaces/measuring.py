"""Walks down a forest and measures its leaves against the limit, for one pose."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..bounds.drawings import Outlines, draw, empty_drawn, overlay_for
from ..bounds.survey import Survey
from ..geometry import Array
from ..runtime.jit import in_place
from ..runtime.vectors import dot, load, store, subtract
from ..topology.forest import LEAF, Forest, grown
from ..topology.polygons import spans
from .first_levels import FirstLevels
from .surface import BATCH, Surface

# Takes leaves and the rows of their pieces, each leaf's from its offset, and says which to split.
Judge = Callable[[Array, Array, Array], Array]


class _Leaves(NamedTuple):
    """Per face of the forest, as it was last drawn."""

    # -1 if it has not been.
    pattern: Array
    first_piece: Array
    estimated: Array


class _Points(NamedTuple):
    positions: Array
    # That of the face that placed it, or -1. Samples are the limit's points, which all faces agree
    # on; but beside a large sector they are a finer level's, and the finest face decides.
    level: Array
    moved: Array


def descend(forest: Forest, roots: Any, wanted: Array) -> Iterator[tuple[Any, Array]]:
    """Regions that hold the wanted leaves, with their numbers in the forest. If one is split before
    the next region is asked for, its children are wanted too."""
    on_the_way, faces = np.zeros(len(forest.faces.parent), bool), wanted
    while len(faces):
        on_the_way[faces] = True
        faces = forest.faces.parent[faces]
        faces = faces[(faces >= 0) & ~on_the_way[faces]]
    children = np.arange(forest.splitter.children, dtype=np.int32)
    pending = [(roots, np.arange(len(roots), dtype=np.int32))]
    while pending:
        region, faces = pending.pop()
        keep = np.flatnonzero(np.append(on_the_way, True).take(faces, mode="clip"))
        region, faces = region.take(keep), faces[keep]
        leaves = np.flatnonzero(forest.faces.first_child[faces] == LEAF)
        for start in range(0, len(leaves), BATCH):
            yield region.take(leaves[start:][:BATCH]), faces[leaves[start:][:BATCH]]
        first = forest.faces.first_child[faces]
        parents = np.flatnonzero(first >= 0)
        for start in range(0, len(parents), 2 * BATCH):
            part = parents[start:][: 2 * BATCH]
            pending.append((region.take(part).children(), (first[part, None] + children).ravel()))


class Measuring:
    def __init__(self, surface: Surface, forest: Forest, roots: Any, start: Array) -> None:
        """`start` has the places of vertices that no leaf may come to."""
        self._surface, self._forest, self._roots = surface, forest, roots
        self._pieces_of = np.diff(overlay_for(forest.splitter).first_piece)
        self._leaves = _Leaves(np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0, bool))
        self._points = _Points(
            start.copy(), np.full(len(start), -1, np.int8), np.zeros(len(start), bool)
        )
        self._rounding = 1e-13 * float(np.abs(start).max())
        self.drawn, self._piece_count = empty_drawn(0), 0

    @property
    def positions(self) -> Array:
        return self._points.positions[: len(self._forest.vertex_edges)]

    def pieces(self, leaves: Array) -> tuple[Array, Array]:
        """The rows of `drawn` for some leaves, and how many each has."""
        counts = self._pieces_of[self._leaves.pattern[leaves]]
        return spans(self._leaves.first_piece[leaves], counts), counts

    def estimated(self, leaves: Array) -> Array:
        flags: Array = self._leaves.estimated[leaves]
        return flags

    def place(self) -> None:
        """The vertices alone."""
        for region, faces in descend(self._forest, self._roots, self._forest.leaves):
            found, rows = self._survey(region)
            self._place(found, faces, rows)

    def update(self, judge: Judge | None = None) -> None:
        """Until every leaf is drawn as it is now. A judge has leaves split on the way."""
        forest = self._forest
        while len(outdated := self._outdated()):
            for region, faces in descend(forest, self._roots, outdated):
                found, rows = self._survey(region)
                while len(faces):
                    self._draw(found, faces, rows)
                    if not judge:
                        break
                    pieces, counts = self.pieces(faces)
                    chosen = judge(faces, pieces, np.cumsum(counts) - counts)
                    forest.split(faces[chosen])
                    # Their neighbours have new patterns, and the survey is still at hand.
                    again = ~chosen & (forest.patterns(faces) != self._leaves.pattern[faces])
                    faces, rows = faces[again], rows[again]

    def _survey(self, region: Any) -> tuple[Survey, Array]:
        """With the rows that the region's faces have in it."""
        if isinstance(region, FirstLevels):
            return region.surveys[0], region.faces
        return self._surface.survey(region), np.arange(len(region), dtype=np.int32)

    def _outdated(self) -> Array:
        patterns = self._forest.balance()
        self._make_room()
        outdated, moved = patterns != self._leaves.pattern[: len(patterns)], self._points.moved
        if moved.any():
            nodes = self._forest.faces.nodes
            outdated |= (moved[nodes] & (nodes >= 0)).any(axis=1)
            moved[:] = False
        return np.flatnonzero(outdated & (patterns >= 0)).astype(np.int32)

    def _place(self, found: Survey, faces: Array, rows: Array) -> Array:
        self._make_room()
        nodes, levels = (
            self._forest.faces.nodes.take(faces, axis=0),
            self._forest.faces.level[faces],
        )
        _place(found.samples, rows, nodes, levels, self._rounding, self._points)
        return nodes

    def _draw(self, found: Survey, faces: Array, rows: Array) -> None:
        patterns = self._forest.patterns(faces)
        nodes, counts = self._place(found, faces, rows), self._pieces_of[patterns]
        first = (self._piece_count + np.cumsum(counts) - counts).astype(np.int32)
        self._piece_count += int(counts.sum())
        self.drawn = grown(self.drawn, self._piece_count)
        outlines = Outlines(rows, patterns, first, nodes)
        draw(self._forest.splitter, found, outlines, self._points.positions, self.drawn)
        for array, values in zip(
            self._leaves, (patterns, first, found.estimated[rows]), strict=True
        ):
            array[faces] = values

    def _make_room(self) -> None:
        faces, vertices = len(self._leaves.pattern), len(self._points.level)
        self._leaves = grown(self._leaves, len(self._forest.faces.level))
        self._points = grown(self._points, len(self._forest.vertex_edges))
        self._leaves.pattern[faces:] = self._points.level[vertices:] = -1
        self._points.moved[vertices:] = self._points.positions[vertices:] = 0


@in_place
def _place(
    samples: Array, rows: Array, nodes: Array, levels: Array, rounding: float, points: _Points
) -> None:
    for i in range(len(rows)):
        for node in range(nodes.shape[1]):
            vertex = nodes[i, node]
            if vertex >= 0 and points.level[vertex] < levels[i]:
                point = load(samples[rows[i]], node)
                move = subtract(point, load(points.positions, vertex))
                if points.level[vertex] < 0 or dot(move, move) > rounding * rounding:
                    points.moved[vertex] |= points.level[vertex] >= 0
                    store(points.positions, vertex, point)
                points.level[vertex] = levels[i]
