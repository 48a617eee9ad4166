"""Blender's NURBS curves as cubic pieces."""

import numpy as np

from ...curves.nurbs import CUSTOM, basis
from ...geometry import Array
from ..splines import hermite

# Pieces per span where cubics are not exact, and more for very unequal weights. A circle is then
# within 1e-7 of its radius.
_FINE_STEPS = 32


def nurbs_pieces(
    points: Array, weights: Array, order: int, mode: int, cyclic: bool, steps: int
) -> Array:
    """(pieces, 4, 3): the powers' coefficients, with at least `steps` pieces per knot span."""
    if order > 4 or weights.min() < weights.max():
        steps = _FINE_STEPS * min(round(weights.max() / weights.min()), 8)
    sources, functions = basis(len(points), order, mode & ~CUSTOM, cyclic, steps)
    # Relative to one point, so that the quotient rule loses no digits far from the origin.
    lifted = np.column_stack([(points - points[0]) * weights[:, None], weights])
    value, slope = functions @ lifted[sources]
    place = value[..., :3] / value[..., 3:]
    slope = (slope[..., :3] - place * slope[..., 3:]) / (value[..., 3:] * steps)
    place += points[0]
    ends = place[:, :-1], place[:, 1:], slope[:, :-1], slope[:, 1:]
    return hermite(*(end.reshape(-1, 3) for end in ends))
