"""One quad becomes four or nine. Child ``i`` has the parent's corner ``i`` as its corner 0."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..rules.rule import Splitter
from ..runtime.jit import in_place
from ..runtime.threads import in_chunks
from ..runtime.vectors import INDEX
from .cells import Cells, empty_child, following

_Node = tuple[int, int]


class _Pattern(NamedTuple):
    """The children of one quad. Their half-edges are numbered as in any Cells."""

    # Per half-edge: the node that it leaves. Nodes go round the rim, then come the inner ones.
    nodes: Array
    # (4, arity): the half-edges along each side.
    segments: Array
    # (inner edges, 2): their half-edges.
    pairs: Array


def _splitter(arity: int, dual: bool) -> Splitter:
    def turned(node: _Node, times: int) -> _Node:
        return turned((arity - node[1], node[0]), times - 1) if times else node

    def square(x: int, y: int, times: int) -> list[_Node]:
        return [turned((x + dx, y + dy), times) for dx, dy in ((0, 0), (1, 0), (1, 1), (0, 1))]

    children = [square(x, 0, i) for x in range(arity - 1) for i in range(4)]
    children += [square(1, 1, 0)] * (arity - 2)
    rim = [turned((x, 0), i) for i in range(4) for x in range(arity)]
    inner = list(dict.fromkeys(turned((1, 1), i) for i in range(4)))
    halves = [(child[i], child[(i + 1) % 4]) for child in children for i in range(4)]
    pairs = [(h, halves.index((b, a))) for h, (a, b) in enumerate(halves) if (b, a) in halves[h:]]
    pattern = _Pattern(
        np.array([(rim + inner).index(start) for start, _ in halves]),
        np.array([halves.index(pair) for pair in zip(rim, rim[1:] + rim[:1], strict=True)]).reshape(
            4, -1
        ),
        np.array(pairs),
    )
    u, v = np.moveaxis(np.array(children) / arity, 2, 0)
    blend = np.stack([(1 - u) * (1 - v), u * (1 - v), u * v, (1 - u) * v], axis=2)
    return Splitter(4, arity, partial(_split, pattern), blend, dual)


def _split(pattern: _Pattern, cells: Cells, linked: bool) -> Cells:
    arity = pattern.segments.shape[1]
    child = empty_child(cells, arity, len(pattern.pairs), (arity - 1) ** 2, linked)
    parent = (cells.verts, cells.corner_edges, cells.twin, cells.owner, cells.vertex_count)
    arrays = (child.verts, child.corner_edges, child.twin, child.edges, child.owner)

    def work(start: int, stop: int) -> None:
        vertex = np.empty(4 * arity, np.int32)
        nodes, segments, pairs = pattern
        _split_quads(start, stop, nodes, segments, pairs, *parent, *arrays, vertex)

    in_chunks(cells.cell_count, 2048, work)
    return child


@in_place
def _split_quads(
    start: int,
    stop: int,
    nodes: Array,
    segments: Array,
    pairs: Array,
    verts: Array,
    corner_edges: Array,
    twin: Array,
    owner: Array,
    vertex_count: int,
    new_verts: Array,
    new_corner_edges: Array,
    new_twin: Array,
    new_edges: Array,
    new_owner: Array,
    vertex: Array,
) -> None:
    arity, size, linked = segments.shape[1], len(nodes), len(new_twin) > 0
    first_inner = vertex_count + (arity - 1) * len(owner)
    for cell in range(start & INDEX, stop & INDEX):
        base = size * cell
        for h in range(4 * cell, 4 * cell + 4):
            here, end, across = verts[h], verts[following(h, 4)], twin[h]
            parent, rising = corner_edges[h] & INDEX, here < end
            for i in range(arity):
                half, along = (base + segments[h & 3, i]) & INDEX, i if rising else arity - 1 - i
                edge = (arity * parent + along) & INDEX
                ahead = end if i == arity - 1 else vertex_count + edge - parent - 1 + rising
                vertex[(arity * (h & 3) + i) & INDEX], new_corner_edges[half] = here, edge
                if owner[parent] == h:
                    new_edges[edge, 0], new_edges[edge, 1] = here, ahead
                    if linked:
                        new_owner[edge] = half
                if linked:
                    facing = size * (across >> 2) + segments[across & 3, (arity - 1 - i) & INDEX]
                    new_twin[half] = -1 if across < 0 else facing
                here = ahead
        for i in range(size):
            inner = first_inner + (arity - 1) * (arity - 1) * cell + nodes[i] - 4 * arity
            new_verts[(base + i) & INDEX] = (
                vertex[nodes[i] & INDEX] if nodes[i] < 4 * arity else inner
            )
        for i in range(len(pairs)):
            half, facing = (base + pairs[i, 0]) & INDEX, (base + pairs[i, 1]) & INDEX
            edge = (arity * len(owner) + len(pairs) * cell + i) & INDEX
            new_corner_edges[half] = new_corner_edges[facing] = edge
            new_edges[edge, 0], new_edges[edge, 1] = new_verts[half], new_verts[facing]
            if linked:
                new_twin[half], new_twin[facing], new_owner[edge] = facing, half, half


DUAL_QUADS = _splitter(2, dual=True)
TERNARY_QUADS = _splitter(3, dual=False)
