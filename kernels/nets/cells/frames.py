"""Carries vectors along curves without twisting them."""

import numpy as np

from ...geometry import Array
from ...runtime.jit import in_place
from ...runtime.vectors import add, add_scaled, dot, load, store


def carried(tangents: Array, vectors: Array) -> Array:
    """(curves, samples, 3): each curve's vector at all its unit `tangents`."""
    out = np.empty(tangents.shape)
    _carry(np.ascontiguousarray(tangents), np.ascontiguousarray(vectors), out)
    return out


@in_place
def _carry(tangents: Array, vectors: Array, out: Array) -> None:
    for curve in range(len(tangents)):
        before = load(tangents[curve], 0)
        vector = add_scaled(load(vectors, curve), -dot(load(vectors, curve), before), before)
        for sample in range(tangents.shape[1]):
            # The least rotation from one tangent to the next.
            after = load(tangents[curve], sample)
            share = dot(vector, after) / max(1 + dot(before, after), 1e-12)
            vector, before = add_scaled(vector, -share, add(before, after)), after
            store(out[curve], sample, vector)
