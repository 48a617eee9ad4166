"""The ternary masks that Mustafa and Deng study, as rows of their (2.1)."""

import numpy as np

from ..geometry import Array
from ..schemes.ternary import DEFAULT_TENSION, Ternary

# The mask that leaves a polygon as it is.
CHORDS = np.array([(0, 3, 0, 0), (0, 2, 1, 0), (0, 1, 2, 0)]) / 3


def rows(scheme: Ternary) -> Array:
    """(3, 4): the weights of p[i-1], p[i], p[i+1], p[i+2] in points 3i, 3i+1, 3i+2."""
    if not isinstance(scheme.mask, str):
        return np.array(scheme.mask)
    if scheme.mask == "approximating":
        return np.asarray(np.divide([(4, 19, 4, 0), (1, 16, 10, 0), (0, 10, 16, 1)], 27))
    tension = DEFAULT_TENSION[scheme.mask] if scheme.tension is None else scheme.tension
    if scheme.mask == "four_point":
        mu = tension
        row = (-1 / 18 - mu / 6, 13 / 18 + mu / 2, 7 / 18 - mu / 2, -1 / 18 + mu / 6)
    else:
        a, b = tension - 1 / 3, tension
        row = (a, 1 - a - b, b, 0.0)
    return np.array([(0, 1, 0, 0), row, row[::-1]])
