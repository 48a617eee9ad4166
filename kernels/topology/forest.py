"""Faces that are split one by one, each the root of a tree.

Faces know one another through their edges alone, so any mesh will do: non-manifold, or of mixed
winding. An edge is split once, for all its faces, and that is what leaves no cracks.
"""

from typing import NamedTuple, TypeVar

import numpy as np

from ..geometry import Array
from ..runtime.jit import in_place, inlined, parallel
from ..runtime.vectors import INDEX
from .levels import Splitter
from .polygons import Polygons
from .transitions import children_of, nodes_of

# In place of a face's first child: it is not split; it is no part of the result.
LEAF, LEFT_OUT = -1, -2
_TOO_COARSE = -2
_Rows = TypeVar("_Rows", bound=tuple[Array, ...])


class _Faces(NamedTuple):
    level: Array
    root: Array
    parent: Array
    first_child: Array
    edges: Array
    # Vertices, in the order of `transitions`; -1 until one is needed.
    nodes: Array


class _Edges(NamedTuple):
    first_child: Array
    # The vertex from which its children are numbered.
    start: Array
    # The edge of the roots that it lies on, or -1.
    root: Array


class _Vertices(NamedTuple):
    # The same for a vertex inside an edge.
    root: Array


class _Arrays(NamedTuple):
    faces: _Faces
    edges: _Edges
    vertices: _Vertices
    # How many of each there are.
    counts: Array


class Forest:
    def __init__(self, roots: Polygons, splitter: Splitter) -> None:
        self.splitter, self._template = splitter, _template(splitter)
        count, edges, sides = roots.count, len(roots.edges), splitter.sides
        nodes = _none(count, len(nodes_of(splitter)))
        nodes[:, :sides] = roots.verts.reshape(-1, sides)
        links = _none(count), _none(count), roots.corner_edges.reshape(-1, sides).copy()
        self._arrays = _Arrays(
            _Faces(np.zeros(count, np.int8), np.arange(count, dtype=np.int32), *links, nodes),
            _Edges(_none(edges), roots.edges[:, 0].copy(), np.arange(edges, dtype=np.int32)),
            _Vertices(_none(roots.vertex_count)),
            np.array([count, edges, roots.vertex_count], np.int64),
        )

    @property
    def faces(self) -> _Faces:
        return _Faces(*(array[: self._arrays.counts[0]] for array in self._arrays.faces))

    @property
    def vertex_edges(self) -> Array:
        """Per vertex, the edge of the roots that it lies inside, or -1."""
        return self._arrays.vertices.root[: self._arrays.counts[2]]

    def root_edges(self, faces: Array) -> Array:
        """(faces, sides): the edge of the roots that each side lies on, or -1."""
        return self._arrays.edges.root.take(self.faces.edges.take(faces, axis=0))

    @property
    def leaves(self) -> Array:
        return np.flatnonzero(self.faces.first_child == LEAF).astype(np.int32)

    def split(self, faces: Array) -> None:
        self._make_room(len(faces), True)
        _split(faces, self._template, self._arrays)

    def balance(self) -> Array:
        """Split until neighbours differ by one level at most. Returns each leaf's pattern, and -1
        for the other faces."""
        while True:
            patterns = np.empty(self._arrays.counts[0], np.int8)
            _scan(len(patterns), self.splitter.arity, self._arrays, patterns)
            coarse = np.flatnonzero(patterns == _TOO_COARSE).astype(np.int32)
            if not len(coarse):
                return patterns
            self.split(coarse)

    def patterns(self, faces: Array) -> Array:
        """Which sides of each are split. Gives them the nodes that this needs."""
        patterns = np.empty(len(faces), np.int32)
        self._make_room(len(faces), False)
        _patterns(faces, self.splitter.arity, self._arrays, patterns)
        return patterns

    def places(self, faces: Array, nodes: Array) -> tuple[Array, Array]:
        """For one node of each face: its root, and it as a blend of the root's corners."""
        roots, weights = self.faces.root.take(faces), nodes_of(self.splitter).take(nodes, axis=0)
        _climb(len(faces), faces, self.splitter.blend, self._arrays.faces, weights)
        return roots, weights

    def _make_room(self, count: int, splitting: bool) -> None:
        faces, edges, vertices, counts = self._arrays
        halves = self.splitter.children * self.splitter.sides
        more = count * np.array(
            [splitting * self.splitter.children, splitting * halves, halves // 2]
        )
        sizes = (counts + more).tolist()
        self._arrays = _Arrays(
            grown(faces, sizes[0]), grown(edges, sizes[1]), grown(vertices, sizes[2]), counts
        )


def grown(arrays: _Rows, size: int) -> _Rows:
    """A named tuple of arrays, with room for so many rows. New ones are not filled."""
    if len(arrays[0]) >= size:
        return arrays
    larger = [np.empty((size + size // 2, *array.shape[1:]), array.dtype) for array in arrays]
    for new, old in zip(larger, arrays, strict=True):
        new[: len(old)] = old
    return type(arrays)(*larger)


def _none(*shape: int) -> Array:
    return np.full(shape, -1, np.int32)


def _template(splitter: Splitter) -> tuple[Array, Array]:
    """Per child and corner its node, and the edge that leaves it: the outline's come first."""
    nodes = children_of(splitter)
    pairs = np.sort(np.stack([nodes, np.roll(nodes, -1, axis=1)], axis=2).reshape(-1, 2))
    outline, edges = splitter.segments.ravel(), np.empty(len(pairs), np.int32)
    inner = np.delete(np.arange(len(pairs)), outline)
    edges[outline] = np.arange(len(outline))
    edges[inner] = len(outline) + np.unique(pairs[inner], axis=0, return_inverse=True)[1].ravel()
    return nodes, edges.reshape(nodes.shape)


@inlined
def _part(forest: _Arrays, face: int, side: int, i: int, arity: int) -> int:
    """Child `i` of a side's edge, counted along the face."""
    edge = forest.faces.edges[face, side]
    forwards = forest.edges.start[edge] == forest.faces.nodes[face, side]
    part: int = forest.edges.first_child[edge] + (i if forwards else arity - 1 - i)
    return part


@inlined
def _new_vertex(forest: _Arrays, root: int) -> int:
    vertex: int = forest.counts[2]
    forest.vertices.root[vertex], forest.counts[2] = root, vertex + 1
    return vertex


@inlined
def _find_nodes(forest: _Arrays, face: int, arity: int) -> int:
    """Fills in those on split sides, and if there are any the inner ones. Returns the pattern."""
    (faces, edges, _, _), pattern = forest, 0
    sides = faces.edges.shape[1]
    for side in range(sides):
        edge = faces.edges[face, side] & INDEX
        if edges.first_child[edge] >= 0:
            pattern, forwards = pattern | 1 << side, edges.start[edge] == faces.nodes[face, side]
            for i in range(1, arity):
                vertex = edges.start[edges.first_child[edge] + (i if forwards else arity - i)]
                faces.nodes[face, sides + (arity - 1) * side + i - 1] = vertex
    for node in range(sides * arity, faces.nodes.shape[1] if pattern else 0):
        if faces.nodes[face, node] < 0:
            faces.nodes[face, node] = _new_vertex(forest, -1)
    return pattern


@in_place
def _patterns(chosen: Array, arity: int, forest: _Arrays, patterns: Array) -> None:
    for i in range(len(chosen)):
        patterns[i] = _find_nodes(forest, chosen[i], arity)


@in_place
def _split(chosen: Array, template: tuple[Array, Array], forest: _Arrays) -> None:
    (faces, edges, _, counts), (child_nodes, child_edges) = forest, template
    children, sides = child_nodes.shape
    arity = 2 if children == 4 else 3
    for face in chosen:
        for edge in faces.edges[face]:
            if edges.first_child[edge] < 0:
                edges.first_child[edge] = first = counts[1]
                for part in range(first, first + arity):
                    edges.first_child[part], edges.root[part] = -1, edges.root[edge]
                    at_start = part == first
                    edges.start[part] = (
                        edges.start[edge] if at_start else _new_vertex(forest, edges.root[edge])
                    )
                counts[1] += arity
        _find_nodes(forest, face, arity)
        faces.first_child[face], inner = counts[0], counts[1] - sides * arity
        for i in range(children):
            child = (counts[0] + i) & INDEX
            faces.level[child], faces.parent[child] = faces.level[face] + 1, face
            faces.root[child], faces.first_child[child] = faces.root[face], LEAF
            for k in range(faces.nodes.shape[1]):
                faces.nodes[child, k] = faces.nodes[face, child_nodes[i, k]] if k < sides else -1
            for k in range(sides):
                own = child_edges[i, k]
                if own < sides * arity:
                    side = own >> 1 if arity == 2 else own // 3
                    faces.edges[child, k] = _part(forest, face, side, own - arity * side, arity)
                else:
                    faces.edges[child, k] = edge = inner + own
                    edges.first_child[edge] = edges.root[edge] = -1
                    edges.start[edge] = faces.nodes[child, k]
        counts[0], counts[1] = counts[0] + children, counts[1] + sides * (children - arity) // 2


@parallel(2**15, allocates=False)
def _scan(start: int, stop: int, arity: int, forest: _Arrays, patterns: Array) -> None:
    faces, first_child = forest.faces, forest.edges.first_child
    for face in range(start & INDEX, stop & INDEX):
        pattern, coarse = 0, False
        if faces.first_child[face] != LEAF:
            patterns[face] = -1
            continue
        for side in range(faces.edges.shape[1]):
            first = first_child[faces.edges[face, side] & INDEX]
            if first >= 0:
                pattern |= 1 << side
                for part in range(first, first + arity):
                    coarse |= first_child[part] >= 0
        patterns[face] = _TOO_COARSE if coarse else pattern


@parallel(8192, allocates=False)
def _climb(
    start: int, stop: int, chosen: Array, blend: Array, faces: _Faces, weights: Array
) -> None:
    last = weights.shape[1] - 1
    for i in range(start, stop):
        face = chosen[i]
        while faces.parent[face] >= 0:
            own, face = blend[face - faces.first_child[faces.parent[face]]], faces.parent[face]
            a, b, c, d = weights[i, 0], weights[i, 1], weights[i, 2], weights[i, last] * (last == 3)
            for k in range(last + 1):
                weights[i, k] = a * own[0, k] + b * own[1, k] + c * own[2, k] + d * own[last, k]
