"""The ten-point scheme of Qu and Agarwal (1996), whose equation numbers these are."""

from typing import NamedTuple

from ..runtime.jit import inlined
from ..runtime.vectors import Vector, add_scaled, scale


class Weights(NamedTuple):
    """Of the four wings, the two apexes, and the two straight continuations."""

    w1: float
    w2: float
    w3: float


def cubic_weights(tension: float) -> Weights:
    """(2.5)"""
    w1 = tension - 9 / 16
    return Weights(w1, -2 * w1, 1 / 2 - tension)


def is_continuous(weights: Weights) -> bool:
    """(2.7)"""
    w1, w2, w3 = weights
    along = abs(1 / 2 - 2 * w1 - w2) + 2 * abs(w2) + 2 * abs(w3) + abs(w1 - w3)
    return along < 1 and 4 * abs(w1) + 2 * abs(w2) + 2 * abs(w3) < 1 / 2


def is_smooth(weights: Weights) -> bool:
    """(2.13)"""
    w1, w2, w3 = weights
    sides = (-w1 - 7 * w3, 8 * (w1 + 0.07) - 3 * (w3 - 0.01), w1 + w3 + 0.17, 7 * w3 - 10 * w1)
    return abs(w2 + 2 * w1) < 1e-7 and w1 != 0 and min(sides) >= 0


@inlined
def eight_points(ends: Vector, apexes: Vector, wings: Vector, weights: Weights) -> Vector:
    """(2.4) but for its last term, from the sums of the points that have the same weight."""
    w1, w2, w3 = weights
    return add_scaled(add_scaled(scale(1 / 2 - 2 * w1 - w2 - w3, ends), w2, apexes), w1, wings)


@inlined
def valence_3_row(weights: Weights) -> tuple[float, float, float, float, float, float]:
    """The first row of (3.1), for an edge from V to P: the weights of V, P, the point straight
    behind P, each apex, each point beyond the ring beside P, and the one opposite."""
    w1, w2, w3 = weights
    t = 1 / 2 - w3
    return t, w1 + t, w1 + w3, w1, w2, w3


@inlined
def four_point(ends: Vector, outer: Vector) -> Vector:
    """(-1, 9, 9, -1) / 16, along sharp edges."""
    return add_scaled(scale(9 / 16, ends), -1 / 16, outer)


@inlined
def zorin_waves(valence: int) -> tuple[float, float, float]:
    """Zorin, Schröder and Sweldens (1996): the vertex has the weight 3/4, and point j of its ring
    (a0 + a1 cos t + a2 cos 2t) / n, where t = 2 pi j / n. These are a0, a1 and a2."""
    if valence == 3:
        return 1 / 4, 1.0, 0.0  # (5/12, -1/12, -1/12)
    if valence == 4:
        return 1 / 4, 1.0, 1 / 4  # (3/8, 0, -1/8, 0)
    return 1 / 4, 1.0, 1 / 2
