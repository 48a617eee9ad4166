"""Blender's NURBS curves as cubic pieces."""

from functools import lru_cache

import numpy as np

from ...geometry import Array
from ..splines import hermite

_ENDPOINT, _BEZIER, _CUSTOM = 1, 2, 4
# Pieces per span where cubics are not exact, and more for very unequal weights. A circle is then
# within 1e-7 of its radius.
_FINE_STEPS = 32


def is_valid(count: int, order: int, mode: int, cyclic: bool) -> bool:
    """Whether Blender evaluates such a curve. If not, it shows the control polygon."""
    if order < 2 or count < order or (mode == _BEZIER and count == order):
        return False
    return not (mode & _BEZIER and cyclic and count % (order - 1))


def nurbs_pieces(
    points: Array, weights: Array, order: int, mode: int, cyclic: bool, steps: int
) -> Array:
    """(pieces, 4, 3): the powers' coefficients, with at least `steps` pieces per knot span."""
    if order > 4 or weights.min() < weights.max():
        steps = _FINE_STEPS * min(round(weights.max() / weights.min()), 8)
    sources, basis = _basis(len(points), order, mode & ~_CUSTOM, cyclic, steps)
    # Relative to one point, so that the quotient rule loses no digits far from the origin.
    lifted = np.column_stack([(points - points[0]) * weights[:, None], weights])
    value, slope = basis @ lifted[sources]
    place = value[..., :3] / value[..., 3:]
    slope = (slope[..., :3] - place * slope[..., 3:]) / (value[..., 3:] * steps)
    place += points[0]
    ends = place[:, :-1], place[:, 1:], slope[:, :-1], slope[:, 1:]
    return hermite(*(end.reshape(-1, 3) for end in ends))


def _knots(count: int, order: int, mode: int, cyclic: bool) -> Array:
    """Whole numbers: a first run of equal knots, then runs of 1, or of the degree for Bezier."""
    run = order - 1 if mode & _BEZIER else 1
    first_run = order if mode & _ENDPOINT else min(2, run)
    index = np.arange(count + order + (order - 1) * cyclic)
    knots = np.maximum((index - first_run) // run + 1, 0)
    if cyclic:
        if mode & _ENDPOINT:
            knots[1:] += 1
        knots[count:] = knots[count] + knots[: 2 * order - 1]
    elif mode & _ENDPOINT:
        knots[count:] = knots[count]
    return knots.astype(np.float64)


@lru_cache(64)
def _basis(count: int, order: int, mode: int, cyclic: bool, steps: int) -> tuple[Array, Array]:
    """Each span's control points, and (value or slope, spans, steps + 1, order) weights."""
    knots = _knots(count, order, mode, cyclic)
    spans = np.arange(order - 1, len(knots) - order)
    spans = spans[knots[spans + 1] > knots[spans]]
    width = (knots[spans + 1] - knots[spans])[:, None, None]
    at = knots[spans, None, None] + width * np.linspace(0, 1, steps + 1)[:, None]
    value = slope = np.ones_like(at)
    # The recurrence of Cox and de Boor: each function is shared between two of the next degree.
    for degree in range(1, order):
        first = spans[:, None, None] + np.arange(1 - degree, 1)
        low, high = knots[first], knots[first + degree]
        scaled = value / (high - low)
        left, right = ((0, 0), (0, 0), (1, 0)), ((0, 0), (0, 0), (0, 1))
        value = np.pad(scaled * (at - low), left) + np.pad(scaled * (high - at), right)
        slope = degree * width * (np.pad(scaled, left) - np.pad(scaled, right))
    return (spans[:, None] + np.arange(1 - order, 1)) % count, np.array([value, slope])
