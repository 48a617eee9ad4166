"""Catmull and Clark (1978) and Loop (1987), with the sharp edges of Hoppe and others (1994).

A vertex keeps what its neighbours' weights leave of 1.
"""

import numpy as np

from ..geometry import Array

# Along sharp edges both give the cubic B-spline: the weight of a vertex's two neighbours together,
# in a step (1, 6, 1) / 8 and in the limit (1, 4, 1) / 6. A new point there is the midpoint.
SHARP_STEP, SHARP_LIMIT = 1 / 4, 1 / 3
# A new point on a smooth edge: the weights of each end, and of each other point of its two faces.
LOOP_EDGE = 3 / 8, 1 / 8
CATMULL_CLARK_EDGE = 3 / 8, 1 / 16


def loop_step(n: Array) -> Array:
    """The weight of all n neighbours together."""
    weight: Array = 5 / 8 - (3 / 8 + np.cos(2 * np.pi / n) / 4) ** 2
    return weight


def loop_limit(n: Array) -> Array:
    weight: Array = 1 / (1 + 3 / (8 * loop_step(n)))
    return weight


def catmull_clark_step(n: Array) -> tuple[Array, Array]:
    """(Q + 2 R + (n - 3) S) / n among quads: the weights of all neighbours, and all diagonals."""
    return 3 / (2 * n), 1 / (4 * n)


def catmull_clark_limit(n: Array) -> tuple[Array, Array]:
    """Halstead, Kass and DeRose (1993): (n² S + 4 Σ neighbours + Σ diagonals) / (n (n + 5))."""
    return 4 / (n + 5), 1 / (n + 5)
