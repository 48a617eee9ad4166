"""Between an object's own units and the scene's."""

from typing import Any


def largest_stretch(matrix: Any) -> float:
    """The most that a world matrix lengthens any distance; 1 for an object scaled to nothing."""
    import numpy as np

    linear = np.array(matrix.to_3x3(), np.float64)
    if not np.isfinite(linear).all():
        return 1.0
    return float(np.linalg.norm(linear, 2)) or 1.0
