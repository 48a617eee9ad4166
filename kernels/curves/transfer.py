"""Carries the attributes of curves to their refined points."""

import numpy as np

from ..errors import RefineError
from ..geometry import Array, Carry, CurveData, Domain
from .layout import Layout
from .rule import Rule

# These describe Bézier and NURBS curves; results are poly curves.
CURVE_SHAPE = frozenset(
    "curve_type resolution handle_left handle_right handle_type_left handle_type_right "
    "nurbs_weight nurbs_order knots_mode".split()
)


def uses_weights(values: Array, domain: Domain, carry: Carry) -> bool:
    interpolated = carry in (Carry.POSITION, Carry.BLEND, Carry.UNIT)
    return interpolated and domain == "POINT" and values.dtype.kind == "f"


def blended(values: Array, carry: Carry, rule: Rule, layout: Layout) -> Array:
    """Point values, refined with the weights of the positions."""
    rows = values.reshape(len(values), -1)
    if carry is Carry.UNIT:
        refined = _unit(rows, rule, layout)
    else:
        refined = rule.refine(layout, rows, clamp=carry is Carry.BLEND)
    return refined.reshape(layout.size, *values.shape[1:])


def copied(values: Array, domain: Domain, carry: Carry, layout: Layout) -> Array:
    """Point values, or the edge values of chains, handed down unchanged."""
    if domain == "EDGE":
        return values.take(layout.parent_edges, axis=0)
    if carry is not Carry.MARK:
        return values.take(layout.nearest_points, axis=0)
    marks = np.zeros((layout.size, *values.shape[1:]), values.dtype)
    marks[layout.is_original] = values[layout.nearest_points[layout.is_original]]
    return marks


def numbers_on_points(curves: CurveData, name: str) -> Array:
    """An attribute that steers the scheme, as one float per point."""
    attribute = curves.attributes[name]
    if attribute.values.ndim != 1:
        raise RefineError(
            f"Attribute {name!r} has several values per element. Name a float or boolean attribute."
        )
    values = attribute.values.astype(np.float64)
    return np.repeat(values, np.diff(curves.offsets)) if attribute.domain == "CURVE" else values


def _unit(rows: Array, rule: Rule, layout: Layout) -> Array:
    if rows.shape[1] == 4:  # q and -q are one rotation: take the one nearer the point before.
        flips = np.einsum("ij,ij->i", rows, np.roll(rows, 1, axis=0)) < 0
        flips[0] = False
        rows = np.where(np.cumsum(flips)[:, None] % 2, -rows, rows)
    refined = rule.refine(layout, rows)
    lengths = np.linalg.norm(refined, axis=1)
    cancelled = lengths < 1e-6
    refined /= np.where(cancelled, 1, lengths)[:, None]
    if cancelled.any():
        refined[cancelled] = rows[layout.nearest_points[cancelled]]
    return refined
