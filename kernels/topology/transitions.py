"""How a face is drawn when some of its edges are split and it is not.

The *nodes* of a face are the vertices that splitting it gives: its corners, those on each side in
turn, then the inner ones. A *pattern* has a bit for each side that is split.
"""

from functools import cache

import numpy as np

from ..geometry import Array
from .levels import Splitter

_Piece = tuple[int, ...]


@cache
def nodes_of(splitter: Splitter) -> Array:
    """(nodes, sides): each as a blend of the face's corners."""
    sides, blend = splitter.sides, splitter.blend
    on_sides = blend.reshape(-1, sides)[splitter.segments[:, 1:].ravel()]
    return np.concatenate([np.eye(sides), on_sides, blend[: splitter.inner_vertices, 2]])


@cache
def children_of(splitter: Splitter) -> Array:
    """(children, sides): their corners as nodes."""
    apart = np.abs(splitter.blend[:, :, None] - nodes_of(splitter)).sum(axis=3)
    nodes: Array = apart.argmin(axis=2).astype(np.int32)
    return nodes


@cache
def patterns_of(splitter: Splitter) -> list[list[_Piece]]:
    """For each pattern its faces, as nodes. Quads stay quads where they can."""
    sides, per_side, found = splitter.sides, splitter.arity - 1, []
    for pattern in range(2**sides):
        split = [side for side in range(sides) if pattern >> side & 1]
        on = [[sides + per_side * side + i for i in range(per_side)] for side in range(sides)]
        if not split:
            found.append([tuple(range(sides))])
        elif len(split) == sides:
            found.append(list(map(tuple, children_of(splitter).tolist())))
        else:
            found.append((_triangles if sides == 3 else _quads)(split, on))
    return found


def _triangles(split: list[int], on: list[list[int]]) -> list[_Piece]:
    a = next(side for side in split if (side - 1) % 3 not in split)
    b, c, (p,) = (a + 1) % 3, (a + 2) % 3, on[a]
    return [(a, p, c), *([(p, b, c)] if len(split) == 1 else [(p, b, *on[b]), (p, *on[b], c)])]


def _quads(split: list[int], on: list[list[int]]) -> list[_Piece]:
    a, b, c, d = ((split[0] + i) % 4 for i in range(4))
    near, binary = [a, *on[a], b], len(on[a]) == 1
    if split == [a, c]:
        far = [d, *on[c][::-1], c]
        return [(near[i], near[i + 1], far[i + 1], far[i]) for i in range(len(near) - 1)]
    if split == [a] and binary:
        return [(a, *on[a], d), (*on[a], b, c, d)]
    inner = [on[3][-1] + 1 + (0 if binary else corner) for corner in range(4)]
    if split == [a]:
        (p, q), i, j = on[a], inner[a], inner[b]
        return [(a, p, i, d), (p, q, j, i), (q, b, c, j), (i, j, c, d)]
    # Each side reaches to the inner nodes. A quad at a corner takes in what lies behind it.
    pieces: list[_Piece] = [] if binary else [tuple(inner)]
    for side in range(4):
        before, after = (side - 1) % 4, (side + 1) % 4
        own, ahead = inner[side], inner[after]
        if side not in split:
            if not (binary and (after in split or before in split)):
                pieces.append((side, after, ahead, own))
            elif before in split:
                pieces.append((on[before][-1], side, after, own))
            continue
        if before in split:
            pieces.append((side, on[side][0], own, on[before][-1]))
        elif binary and (before - 1) % 4 not in split:
            pieces.append((before, side, on[side][0], own))
        else:
            pieces.append((side, on[side][0], own))
        if not binary:
            pieces.append((*on[side], ahead, own))
            pieces += [] if after in split else [(on[side][-1], after, ahead)]
    return pieces
