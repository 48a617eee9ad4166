"""Bézier and NURBS splines as Blender draws them: as points at their resolution, or more."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..checks import limits
from ..checks.coordinates import rounding_error
from ..geometry import Array, Carry, CurveData
from ..runtime.memo import Memo
from ..schemes.tolerance_options import REST_POSITIONS
from . import nurbs
from .pieces import enumerate_runs, next_points, running_total
from .resampling import Resampling

_BEZIER, _NURBS = 2, 3
# These describe Bézier and NURBS curves; results are poly curves.
_SETTINGS = frozenset(
    "curve_type resolution handle_left handle_right handle_type_left handle_type_right "
    "nurbs_weight nurbs_order knots_mode".split()
)
# Handles that are this share of a segment away from it leave it straight.
_STRAIGHT = 1e-4
# Handles that are this angle from opposite make no corner.
_SMOOTH = 0.02


def is_spline_setting(name: str) -> bool:
    """The handles of a shape key, or of the rest pose, are named ``<its name>:handle_left``."""
    return name in _SETTINGS or name.endswith((":handle_left", ":handle_right"))


class Bends(NamedTuple):
    # Per point: whether a curved Bézier segment starts there.
    segments: Array
    # Per curve: whether it is a NURBS curve that leaves its control polygon.
    nurbs: Array
    # How many splines differ from their control polygons, and how many of those cannot be drawn.
    splines: int
    unknown: int


def find_bends(curves: CurveData) -> Bends | None:
    """None if all splines are their control polygons, in all shape keys too."""
    types, counts = _setting(curves, "curve_type", 0), np.diff(curves.offsets)
    if not (types >= _BEZIER).any():
        return None
    following = next_points(curves.offsets, curves.cyclic)
    segments = np.zeros(len(following), bool)
    keys = (name for name in curves.attributes if f"{name}:handle_left" in curves.attributes)
    for name in {*keys, _deciding(curves)}:
        points, left, right = _with_handles(curves, name)
        chords = points[following] - points
        noise = 4 * np.finfo(curves.positions.dtype).eps * np.abs(points).max(axis=1)
        for handle in (right, chords + left[following]):
            segments |= (
                _off_chords(handle, chords) > _STRAIGHT * np.linalg.norm(chords, axis=1) + noise
            )
    segments &= np.repeat(types == _BEZIER, counts) & (following != np.arange(len(following)))

    orders, modes = _setting(curves, "nurbs_order", 4), _setting(curves, "knots_mode", 0)
    bent = (types == _NURBS) & (orders > 2) & nurbs.is_valid(counts, orders, modes, curves.cyclic)
    count = np.count_nonzero(bent | np.logical_or.reduceat(segments, curves.offsets[:-1]))
    unknown = bent & (modes & nurbs.CUSTOM > 0)
    return Bends(segments, bent & ~unknown, int(count), int(unknown.sum())) if count else None


def draw(
    curves: CurveData, bends: Bends, tolerance: float | None, memo: Memo
) -> tuple[CurveData, Resampling, Array]:
    """Poly curves along the drawn ones, how they were made, and which points are drawn corners."""
    defaults = {"resolution": 12, "nurbs_order": 4, "knots_mode": 0}
    settings = np.array([_setting(curves, *item) for item in defaults.items()])
    weights = item.values if (item := curves.attributes.get("nurbs_weight")) else None
    splines = (curves.offsets, curves.cyclic, bends.segments, bends.nurbs, settings, weights)
    factors = np.ones(len(curves.positions), np.int64)
    if tolerance is not None:
        trial, owners, steps = memo("trial drawing", _plan, 2 * factors, *splines)
        gaps = _gaps(_drawn(curves, bends, trial, _deciding(curves)), trial, curves.cyclic)
        largest = np.zeros(len(factors))
        np.maximum.at(largest, owners[steps % 2 == 1], gaps[steps % 2 == 1])
        # Doubling a resolution quarters its gaps. The other half of the tolerance is the scheme's.
        limits.check_above_rounding(tolerance, rounding_error(curves.positions))
        factors = 2 ** np.ceil(np.log2(np.maximum(2 * largest / tolerance, 1)) / 2).astype(np.int64)
        limits.check_count(int(factors[owners].sum()) // 2, "points")
    plan = memo("drawing", _plan, factors, *splines)[0]

    def drawn(name: str) -> Array:
        return memo.settled(
            ("shape", name), _drawn(curves, bends, plan, name).astype(curves.positions.dtype)
        )

    kept = {name: item for name, item in curves.attributes.items() if not is_spline_setting(name)}
    new = plan.curves(replace(curves, attributes=kept), drawn(""), "drawn", memo)
    for name, item in kept.items():
        if item.carry is Carry.POSITION and item.values.shape == curves.positions.shape:
            new.attributes[name] = replace(item, values=drawn(name))
    on_controls = plan.weights.max(axis=1) > 1 - 1e-12
    return new, plan, _corners(curves, bends)[plan.nearest] & on_controls


def _drawn(curves: CurveData, bends: Bends, plan: Resampling, name: str) -> Array:
    points, left, right = _with_handles(curves, name)
    rows = np.flatnonzero(bends.segments[plan.sources[:, 0]])
    start, end, t = plan.sources[rows, 0], plan.sources[rows, 1], plan.weights[rows, 1:2]
    # The Bernstein form, less the chord.
    bulge = (
        3 * (1 - t) * right[start] + 3 * t * left[end] + (2 * t - 1) * (points[end] - points[start])
    )
    new = plan.values(points)
    new[rows] += t * (1 - t) * bulge
    return new


def _gaps(points: Array, plan: Resampling, cyclic: Array) -> Array:
    """From each point to the chord between its neighbours. The first of a curve has no meaning."""
    previous = np.roll(points, 1, axis=0)
    return _off_chords(points - previous, points[next_points(plan.offsets, cyclic)] - previous)


def _off_chords(offsets: Array, chords: Array) -> Array:
    share = np.einsum("ij,ij->i", offsets, chords) / np.maximum((chords**2).sum(axis=1), 1e-300)
    distances: Array = np.linalg.norm(offsets - share.clip(0, 1)[:, None] * chords, axis=1)
    return distances


def _deciding(curves: CurveData) -> str:
    """The shape that decides how many points there are."""
    named = curves.attributes
    has_handles = f"{REST_POSITIONS}:handle_left" in named or "handle_left" not in named
    return REST_POSITIONS if REST_POSITIONS in named and has_handles else ""


def _setting(curves: CurveData, name: str, default: int) -> Array:
    item = curves.attributes.get(name)
    usable = item is not None and item.domain == "CURVE"
    return item.values.astype(np.int64) if item and usable else np.full(len(curves.cyclic), default)


def _with_handles(curves: CurveData, name: str) -> list[Array]:
    """The points of a shape, and its left and right handles as offsets. "" is the curves' own."""
    named = curves.attributes
    points = (named[name].values if name else curves.positions).astype(np.float64)
    if f"{name}:handle_left" in named:
        handles, anchors = (f"{name}:handle_left", f"{name}:handle_right"), points
    else:
        handles, anchors = ("handle_left", "handle_right"), curves.positions.astype(np.float64)
    return [
        points,
        *((named[side].values if side in named else anchors) - anchors for side in handles),
    ]


def _corners(curves: CurveData, bends: Bends) -> Array:
    """Per control point of a bent spline: whether it is a corner or ends a straight segment."""
    counts, following = np.diff(curves.offsets), next_points(curves.offsets, curves.cyclic)
    previous, moves = np.arange(len(following)), following != np.arange(len(following))
    previous[following[moves]] = np.flatnonzero(moves)
    points, left, right = _with_handles(curves, _deciding(curves))
    is_nurbs = np.repeat(bends.nurbs, counts)
    left = np.where(is_nurbs[:, None], points[previous] - points, left)
    right = np.where(is_nurbs[:, None], points[following] - points, right)
    lengths = np.linalg.norm(left, axis=1) * np.linalg.norm(right, axis=1)
    smooth = -np.einsum("ij,ij->i", left, right) > np.cos(_SMOOTH) * lengths
    smooth &= is_nurbs | bends.segments & bends.segments[previous]
    bent = bends.nurbs | np.logical_or.reduceat(bends.segments, curves.offsets[:-1])
    corners: Array = np.repeat(bent, counts) & ~smooth
    return corners


def _plan(
    factors: Array,
    offsets: Array,
    cyclic: Array,
    bent: Array,
    is_nurbs: Array,
    settings: Array,
    weights: Array | None,
) -> tuple[Resampling, Array, Array]:
    """`settings` has the rows resolution, order and knots mode; `factors` multiply the first.

    Also returns the point that starts each new one's segment or NURBS curve, and its step there.
    """
    counts, resolution = np.diff(offsets), np.maximum(settings[0], 1)
    steps = np.where(bent, np.repeat(resolution, counts) * factors, 1)
    steps[np.repeat(is_nurbs, counts)] = 0
    kinds = np.stack([counts, resolution, *settings[1:], cyclic, factors[offsets[:-1]]], axis=1)
    groups = []
    for kind in np.unique(kinds[is_nurbs], axis=0):
        first = offsets[:-1][(kinds == kind).all(axis=1) & is_nurbs]
        groups.append((first, *nurbs.samples(*kind.tolist())))
        steps[first] = len(groups[-1][1])

    point, step = enumerate_runs(steps)
    starts, width = running_total(steps), int(settings[1][is_nurbs].max(initial=2))
    sources, shares = np.repeat(point[:, None], width, axis=1), np.zeros((len(point), width))
    sources[:, 1], shares[:, 1] = next_points(offsets, cyclic)[point], step / steps[point]
    shares[:, 0] = 1 - shares[:, 1]
    for first, own, basis in groups:
        rows, own = starts[first, None] + np.arange(len(own)), first[:, None, None] + own
        rational = basis * (np.ones(own.shape) if weights is None else weights[own].clip(1e-12))
        sources[rows, : own.shape[2]] = own
        shares[rows, : own.shape[2]] = rational / rational.sum(axis=2, keepdims=True)
    return Resampling(sources, shares, starts[offsets].astype(np.int32)), point, step
