"""The parameter steps of the Lagrange scheme, from chord lengths or from an attribute."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import RefineError
from ..geometry import Array, CurveData
from .attributes import numbers_on_points
from .pieces import Pieces, enumerate_runs, next_points

# Repeated points get this share of their piece's longest edge as their step.
_SHORTEST_CHORD = 1e-6


def knot_steps(pieces: Pieces, curves: CurveData, values: Mapping[str, Any]) -> Array:
    """Per slot: the step to the next point, as a share of its piece's longest."""
    chords = values["knots"] == "chord"
    if chords:
        steps = pieces.edge_lengths(curves.positions)
    else:
        steps = _from_attribute(pieces, curves, values["knot_attribute"])
    longest = np.repeat(np.maximum.reduceat(steps, pieces.first[:-1]), np.diff(pieces.first))
    shares = np.divide(steps, longest, out=np.ones_like(steps), where=longest > 0)
    shares = np.where(pieces.starts_edge, shares, 1.0)
    if chords:
        return np.maximum(shares, _SHORTEST_CHORD)
    if shares.min() < 1e-12:
        raise RefineError(
            f"The knots at point {pieces.points[shares.argmin()]} and the next are almost equal. "
            "Delete one of the two points."
        )
    return shares


def _from_attribute(pieces: Pieces, curves: CurveData, name: str) -> Array:
    attribute = curves.attributes.get(name)
    if attribute is None or attribute.domain != "POINT":
        raise RefineError(
            f"There is no point attribute {name!r} to give the knots. Name one, or set Knots to "
            "Chord Lengths."
        )
    knots, first = numbers_on_points(curves, name), curves.offsets[:-1]
    following = next_points(curves.offsets, curves.cyclic)
    curve, used = enumerate_runs(np.diff(curves.offsets))[0], np.zeros(len(knots), bool)
    used[pieces.points[pieces.starts_edge]] = True
    steps = np.where(used, knots[following] - knots, 0.0)
    # Chains of edges run either way, and rings start anywhere.
    steps *= np.where(np.add.reduceat(np.sign(steps), first) < 0, -1, 1)[curve]
    back = used & ~((steps > 0) & np.isfinite(steps))
    seam = back & (steps < 0) & (curves.cyclic & (np.add.reduceat(back, first) == 1))[curve]
    if (back & ~seam).any():
        point = int(np.argmax(back & ~seam))
        raise RefineError(
            f"The knots go from {knots[point]:g} to {knots[following[point]]:g} at point {point}. "
            "Give finite values that only rise, or only fall, along each curve."
        )
    # Where a closed curve's knots start again, it keeps its mean speed.
    lengths = np.linalg.norm(curves.positions[following] - curves.positions.astype(float), axis=1)
    span, path = (np.add.reduceat(each * (used & ~seam), first) for each in (steps, lengths))
    share = np.divide(lengths, path[curve], out=np.ones_like(steps), where=path[curve] > 0)
    steps = np.where(seam, span[curve] * np.maximum(share, _SHORTEST_CHORD), steps)
    on_slots: Array = steps[pieces.points] * pieces.starts_edge
    return on_slots
