"""Interpolates the attributes of curves on their refined points."""

from dataclasses import replace

import numpy as np

from ..errors import RefineError
from ..geometry import Array, Attribute, Carry, CurveData, Domain
from ..runtime.memo import Memo
from .chains import HALF_EDGES
from .rule import CurveRule
from .samples import Samples


def interpolated(
    curves: CurveData, rule: CurveRule, samples: Samples, corner_attribute: str, memo: Memo
) -> dict[str, Attribute]:
    attributes = {}
    for name, item in curves.attributes.items():
        # Blended marks would make corners of a corner's neighbours in the next run.
        carry, values = Carry.MARK if name == corner_attribute else item.carry, item.values
        blends = carry not in (Carry.INHERIT, Carry.MARK) and values.dtype.kind == "f"
        if item.domain == "POINT" and blends:
            values = memo(("new", name), _blended, values, carry, rule, samples)
        elif name == HALF_EDGES:
            continue
        elif item.domain != "CURVE":
            values = memo(("new", name), _copied, values, item.domain, carry, samples)
        attributes[name] = replace(item, values=values)
    return attributes


def _blended(values: Array, carry: Carry, rule: CurveRule, samples: Samples) -> Array:
    """Point values, refined with the weights of the positions."""
    rows = values.reshape(len(values), -1)
    if carry is Carry.UNIT:
        refined = _unit(rows, rule, samples)
    else:
        refined = samples.arrange(rule.points(samples, rows, clamp=carry is Carry.BLEND))
    return refined.reshape(samples.size, *values.shape[1:])


def _copied(values: Array, domain: Domain, carry: Carry, samples: Samples) -> Array:
    """Point values, or the edge values of chains, handed down unchanged."""
    if domain == "EDGE":
        return values.take(samples.parent_edges, axis=0)
    if carry is not Carry.MARK:
        return values.take(samples.nearest_points, axis=0)
    marks = np.zeros((samples.size, *values.shape[1:]), values.dtype)
    marks[samples.is_original] = values[samples.nearest_points[samples.is_original]]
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


def _unit(rows: Array, rule: CurveRule, samples: Samples) -> Array:
    if rows.shape[1] == 4:  # q and -q are one rotation: take the one nearer the point before.
        flips = np.einsum("ij,ij->i", rows, np.roll(rows, 1, axis=0)) < 0
        flips[0] = False
        rows = np.where(np.cumsum(flips)[:, None] % 2, -rows, rows)
    refined = samples.arrange(rule.points(samples, rows))
    lengths = np.linalg.norm(refined, axis=1)
    cancelled = lengths < 1e-6
    refined /= np.where(cancelled, 1, lengths)[:, None]
    if cancelled.any():
        refined[cancelled] = rows[samples.nearest_points[cancelled]]
    return refined
