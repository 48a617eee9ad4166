"""Points of Clough-Tocher patches, at the descendants of their triangles."""

import numpy as np

from ..geometry import Array
from ..masks.cubics import Weights, evaluate
from ..runtime.jit import inlined, parallel


def move_middles(nets: dict[int, Array], halves: Array, level: int, middles: Array) -> None:
    """Put the middles of some half-edges of a level on the patches."""
    for axis, net in nets.items():
        _sample(len(halves), halves, level, net, axis, middles)


def derivatives(net: Array, halves: Array, level: int) -> Array:
    """At the start of each half-edge, along two sides of its triangle of level 0."""
    found = np.empty((len(halves), 2))
    _sample(len(halves), halves, level, net, -1, found)
    return found


@inlined
def middle(a: Weights, b: Weights) -> Weights:
    return (a[0] + b[0]) / 2, (a[1] + b[1]) / 2, (a[2] + b[2]) / 2


@inlined
def corners_in_root(face: int, level: int) -> tuple[Weights, Weights, Weights]:
    """A face's corners in its triangle of level 0. Its digits in base 4 name the children."""
    a, b, c = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)
    for step in range(level - 1, -1, -1):
        child = (face >> 2 * step) & 3
        ab, bc, ca = middle(a, b), middle(b, c), middle(c, a)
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
    start: int, stop: int, halves: Array, level: int, net: Array, axis: int, out: Array
) -> None:
    """Values at the middles go into column `axis`; if that is -1, derivatives at the starts."""
    for row in range(start, stop):
        face = halves[row] // 3
        a, b, c = corners_in_root(face, level)
        for _ in range(halves[row] % 3):
            a, b, c = b, c, a
        value, to_1, to_2 = evaluate(net, face >> 2 * level, middle(a, b if axis >= 0 else a))
        if axis >= 0:
            out[row, axis] = value
        else:
            out[row, 0], out[row, 1] = to_1, to_2
