"""The curvature of refined curves, estimated from their points as in López-Ureña's Figure 4."""

import numpy as np

from ..geometry import Array
from .pieces import next_points


def curvature(positions: Array, offsets: Array, cyclic: Array) -> Array:
    """Per point: 1 / radius of the circle through it and its neighbours. Ends copy theirs."""
    following = next_points(offsets, cyclic)
    previous = np.arange(-1, len(positions) - 1)
    first, last = offsets[:-1], offsets[1:] - 1
    previous[first] = np.where(cyclic, last, first)
    edges = positions[following].astype(np.float64) - positions
    across = np.linalg.norm(edges + edges[previous], axis=1)
    lengths = np.linalg.norm(edges, axis=1, keepdims=True)
    edges /= np.where(lengths > 0, lengths, 1)
    # Twice the sine of the turn, in a form that does not cancel on flat curves.
    sines = np.linalg.norm(edges - edges[previous], axis=1) * np.linalg.norm(
        edges + edges[previous], axis=1
    )
    known = (across > 0) & (lengths[:, 0] > 0) & (lengths[previous, 0] > 0)
    values: Array = np.divide(sines, across, out=np.zeros_like(sines), where=known)
    first, last = (ends[~cyclic & (last - first > 1)] for ends in (first.copy(), last.copy()))
    values[first], values[last] = values[first + 1], values[last - 1]
    return values.astype(positions.dtype)
