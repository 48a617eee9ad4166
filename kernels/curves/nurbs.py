"""The basis functions of Blender's NURBS curves."""

from functools import lru_cache
from typing import Any

import numpy as np

from ..geometry import Array

# The flags of `knots_mode`.
_ENDPOINT, _BEZIER, CUSTOM = 1, 2, 4


def is_valid(count: Any, order: Any, mode: Any, cyclic: Any) -> Any:
    """Whether Blender evaluates such a curve, or each of them. If not, it shows the polygon."""
    too_short = (order < 2) | (count < order) | (mode == _BEZIER) & (count == order)
    uneven = (mode & _BEZIER > 0) & cyclic & (count % np.maximum(order - 1, 1) > 0)
    return ~(too_short | uneven)


def samples(
    count: int, resolution: int, order: int, mode: int, cyclic: int, factor: int
) -> tuple[Array, Array]:
    """(points, order) control points and weights, at least `factor` times what Blender draws."""
    spans = len(basis(count, order, mode, bool(cyclic), 1)[0])
    steps = -(-resolution * (count - 1 + cyclic) // spans) * factor
    sources, (values, _) = basis(count, order, mode, bool(cyclic), steps)
    span, step = np.divmod(np.arange(spans * steps + 1 - cyclic), steps)
    if not cyclic:
        span[-1], step[-1] = spans - 1, steps
    return sources[span], values[span, step]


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
def basis(count: int, order: int, mode: int, cyclic: bool, steps: int) -> tuple[Array, Array]:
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
