"""The trigonometric schemes, numbered as in Jena and Jena. Each row is divided by its sum."""

import math


def cut(h: float) -> float:
    """The curve rule cuts each edge this far from both ends."""
    return 1 / (2 + 2 * math.cos(h))


def row_sum(h: float, steps: float) -> float:
    """The product of the printed rows' sums over so many steps."""
    return float((math.cos(h / 2**steps) / math.cos(h)) ** 2)


def quadrant_weights(h: float) -> tuple[float, float, float, float]:
    """Doo-Sabin, (2.1): of the face's centre F, the middle E of an edge, the vertex P, and the
    other E."""
    t = 2 * cut(h)
    return t * t, t * (1 - t), (1 - t) ** 2, t * (1 - t)


def box_weights(h: float) -> tuple[float, float, float, float]:
    """The box spline, section 3: a1 of a vertex, a2 of its neighbours, b1 of an edge's ends, and
    b2 of its apexes."""
    c = math.cos(h)
    alpha, beta = (1 + 3 * c + 3 * c * c) / (3 * (1 + c) ** 2), (2 + 3 * c) / (6 * (1 + c) ** 2)
    return alpha, beta / 3, (alpha + beta) / 2, beta / 2
