"""One quad becomes four or nine. The first four children are at the corners."""

from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..runtime.jit import inlined, parallel
from ..runtime.vectors import INDEX
from .half_edges import Tables, next_half
from .levels import Splitter

_Node = tuple[int, int]


class _Pattern(NamedTuple):
    """The children of one quad, in tuples: their lengths are constants to the compiler."""

    # Per half-edge: the node that it leaves. Nodes go round the outline, then come the inner ones.
    nodes: tuple[int, ...]
    # The half-edges along the outline.
    segments: tuple[int, ...]
    # The two half-edges of each inner edge.
    pairs: tuple[int, ...]


def _pattern(arity: int) -> tuple[_Pattern, Array]:
    """With the children's corners as blends of their parent's."""

    def turned(node: _Node, times: int) -> _Node:
        return turned((arity - node[1], node[0]), times - 1) if times else node

    def square(x: int, y: int, times: int) -> list[_Node]:
        return [turned((x + dx, y + dy), times) for dx, dy in ((0, 0), (1, 0), (1, 1), (0, 1))]

    children = [square(x, 0, i) for x in range(arity - 1) for i in range(4)]
    children += [square(1, 1, 0)] * (arity - 2)
    outline = [turned((x, 0), i) for i in range(4) for x in range(arity)]
    inner = list(dict.fromkeys(turned((1, 1), i) for i in range(4)))
    halves = [(child[i], child[(i + 1) % 4]) for child in children for i in range(4)]
    pairs = [(h, halves.index((b, a))) for h, (a, b) in enumerate(halves) if (b, a) in halves[h:]]
    pattern = _Pattern(
        tuple((outline + inner).index(start) for start, _ in halves),
        tuple(map(halves.index, zip(outline, outline[1:] + outline[:1], strict=True))),
        tuple(h for pair in pairs for h in pair),
    )
    u, v = np.moveaxis(np.array(children) / arity, 2, 0)
    blend = np.stack([(1 - u) * (1 - v), u * (1 - v), u * v, (1 - u) * v], axis=2)
    return pattern, blend


(_FOUR, _FOUR_BLEND), (_NINE, _NINE_BLEND) = _pattern(2), _pattern(3)


@inlined
def _split_quad(face: int, pattern: _Pattern, old: Tables, new: Tables) -> None:
    nodes, segments, pairs = pattern
    arity, size, linked = len(segments) // 4, len(nodes), len(new.opposite) > 0
    base, vertex_count = size * face, len(old.kind)
    for side in range(4):
        h = 4 * face + side
        here, end, across = old.verts[h], old.verts[next_half(h, 4)], old.opposite[h]
        parent, rising = old.corner_edges[h] & INDEX, here < end
        for i in range(arity):
            half, along = base + segments[arity * side + i], i if rising else arity - 1 - i
            edge = (arity * parent + along) & INDEX
            ahead = end if i == arity - 1 else vertex_count + edge - parent - 1 + rising
            new.verts[half], new.corner_edges[half] = here, edge
            if old.owner[parent] == h:
                new.ends[2 * edge], new.ends[2 * edge + 1] = here, ahead
                if linked:
                    new.owner[edge] = half
            if linked:
                facing = size * (across >> 2) + segments[arity * (across & 3) + arity - 1 - i]
                new.opposite[half] = -1 if across < 0 else facing
            here = ahead
    first_inner = vertex_count + (arity - 1) * (len(old.owner) + (arity - 1) * face) - 4 * arity
    for i in range(len(pairs)):
        node = nodes[pairs[i]]
        on_outline = new.verts[base + segments[min(node, 4 * arity - 1)]]
        new.verts[base + pairs[i]] = on_outline if node < 4 * arity else first_inner + node
    for i in range(len(pairs) // 2):
        half, facing = base + pairs[2 * i], base + pairs[2 * i + 1]
        edge = (arity * len(old.owner) + len(pairs) // 2 * face + i) & INDEX
        new.corner_edges[half] = new.corner_edges[facing] = edge
        new.ends[2 * edge], new.ends[2 * edge + 1] = new.verts[half], new.verts[facing]
        if linked:
            new.opposite[half], new.opposite[facing], new.owner[edge] = facing, half, half


@parallel(2048, allocates=False)
def _split_in_four(start: int, stop: int, old: Tables, new: Tables) -> None:
    for face in range(start & INDEX, stop & INDEX):
        _split_quad(face, _FOUR, old, new)


@parallel(1024, allocates=False)
def _split_in_nine(start: int, stop: int, old: Tables, new: Tables) -> None:
    for face in range(start & INDEX, stop & INDEX):
        _split_quad(face, _NINE, old, new)


QUADS = Splitter(4, 2, _split_in_four, _FOUR_BLEND)
DUAL_QUADS = Splitter(4, 2, _split_in_four, _FOUR_BLEND, dual=True)
TERNARY_QUADS = Splitter(4, 3, _split_in_nine, _NINE_BLEND)
