"""Puts the two families in order, and turns all curves of each the same way."""

from typing import NamedTuple

import numpy as np

from ...geometry import Array
from .contacts import meeting_places
from .paths import Paths
from .strands import NotAGridError, Strands

# In pieces.
_SAME_PLACE = 1e-4
Poles = tuple[Array | None, Array | None]


class Knotted(NamedTuple):
    """A family in order."""

    curves: Array
    # (curves, cells + 1): the place of each crossing, all rising or all falling along a curve.
    knots: Array
    closed: bool
    # The points at which the first and the last knots meet, where they do.
    poles: Poles = (None, None)

    def reversed(self) -> "Knotted":
        return self._replace(knots=self.knots[:, ::-1], poles=self.poles[::-1])

    def sorted_by(self, order: Array) -> "Knotted":
        return self._replace(curves=self.curves[order], knots=self.knots[order])


def in_order(
    paths: Paths, families: tuple[Strands, Strands], radius: float, flip: bool
) -> tuple[Knotted, Knotted]:
    """The u and v curves. Rings are u curves, and closed shapes face outward unless `flip`."""
    (u, v_order), (v, u_order) = (_ordered(paths, family, radius) for family in families)
    if min(lines.knots.shape[1] - lines.closed for lines in (u, v)) < 2:
        raise NotAGridError
    u, v = u.sorted_by(u_order), v.sorted_by(v_order)
    if _has_pole(u) or (v.closed and not u.closed):
        u, v = v, u
    if _has_pole(u):
        # Rings cannot shrink to a point, so the net ends at its last rails.
        kept = slice(u.poles[0] is not None, u.knots.shape[1] - (u.poles[1] is not None))
        u = u._replace(knots=u.knots[:, kept], poles=(None, None))
    return facing_outward(paths, u, v, flip)


def facing_outward(paths: Paths, u: Knotted, v: Knotted, flip: bool) -> tuple[Knotted, Knotted]:
    has_outside = u.closed or _has_pole(v) or paths.sketch.outward is not None
    if flip != (has_outside and _faces_inward(paths, u, v)):
        # A closed family keeps its first line.
        order = np.roll(np.arange(len(v.curves))[::-1], int(u.closed))
        u, v = u.reversed(), v.sorted_by(order)
    return u, v


def _has_pole(lines: Knotted) -> bool:
    return any(pole is not None for pole in lines.poles)


def _ordered(paths: Paths, family: Strands, radius: float) -> tuple[Knotted, Array]:
    """A family's knots, and the order in which it crosses the other family."""
    curves = np.array([strand.curve for strand in family.strands])
    rings = np.array([strand.closed for strand in family.strands])
    closed, reference = bool(rings.all()), int(rings.argmin())
    order = np.argsort(family.places[reference], kind="stable")
    if closed:
        order = np.roll(order, -int(order.argmin()))
    places, periods = family.places[:, order], paths.counts(curves)[:, None]

    steps = np.diff(places, axis=1, append=places[:, :1])
    ahead, back = steps % periods, -(-steps % periods)
    rising = np.where(rings, ahead.sum(axis=1) < 1.5 * periods[:, 0], steps[:, 0] > 0)
    if len(order) == 2:
        # Two crossings leave the way round a ring open: take the arc that is like the reference's.
        middles = places[:, :1] + np.column_stack([ahead[:, 0], back[:, 0]]) / 2
        bulges = paths.at(curves[:, None], middles)[0]
        bulges -= paths.at(curves[:, None], places)[0].mean(axis=1, keepdims=True)
        likeness = bulges @ bulges[reference, 0]
        rising = np.where(rings, likeness[:, 0] >= likeness[:, 1], rising)
    steps = np.where(rings[:, None], np.where(rising[:, None], ahead, back), steps)
    signs = np.where(rising, 1.0, -1.0)[:, None]
    inner = steps[:, : len(order) - (not closed)]
    wrong = (inner * signs <= _SAME_PLACE).any(axis=1) & (len(order) > 1)
    wrong |= rings & (abs(steps.sum(axis=1)) > 1.5 * periods[:, 0])
    if wrong.any():
        raise NotAGridError
    knots = np.cumsum(np.column_stack([places[:, 0], inner]), axis=1)
    if len(order) == 1:
        rising = _rising_from_pole(family)
    return _with_poles(paths, family, Knotted(curves, knots, closed), rising, radius), order


def _rising_from_pole(family: Strands) -> Array:
    """With one ring, only the poles tell which way each rail runs."""
    first = family.strands[0]
    meetings = first.before if len(first.before) else first.after
    if len(meetings) == 0:
        return np.ones(len(family.strands), bool)

    def distance(meetings_there: Array) -> float:
        apart = np.linalg.norm(meetings_there[:, 1:] - meetings[0, 1:], axis=1)
        return float(apart.min(initial=np.inf))

    return np.array([distance(item.before) <= distance(item.after) for item in family.strands])


def _with_poles(
    paths: Paths, family: Strands, lines: Knotted, rising: Array, radius: float
) -> Knotted:
    """Add a knot at each end where all the curves meet in one point."""
    knots = lines.knots
    poles: list[Array | None] = []
    for end in (0, -1):
        ends = [
            strand.before if forward == (end == 0) else strand.after
            for strand, forward in zip(family.strands, rising, strict=True)
        ]
        poles.append(None)
        if not all(map(len, ends)):
            continue
        pole = np.median(np.concatenate(ends)[:, 1:], axis=0)
        near = [rows[np.linalg.norm(rows[:, 1:] - pole, axis=1).argmin(), 0] for rows in ends]
        places = meeting_places(paths, lines.curves, np.array(near))
        points = paths.at(lines.curves, places)[0]
        pole = points.mean(axis=0)
        spread = np.linalg.norm(points - pole, axis=1).max()
        last = paths.at(lines.curves, lines.knots[:, end])[0]
        beyond = (places - lines.knots[:, end]) * np.where(rising == (end == 0), -1, 1)
        # Rails that end on a narrow ring are near each other too, but no nearer than that ring.
        narrow = np.linalg.norm(last - pole, axis=1).min() <= 2 * spread
        if spread <= 2 * radius and not narrow and beyond.min() > _SAME_PLACE:
            knots = np.column_stack([places, knots] if end == 0 else [knots, places])
            poles[-1] = pole
    return lines._replace(knots=knots, poles=(poles[0], poles[1]))


def _faces_inward(paths: Paths, u: Knotted, v: Knotted) -> bool:
    first = int(v.poles[0] is not None)
    u_places, v_places = u.knots[:, : len(v.curves)], v.knots[:, first : first + len(u.curves)]
    points, along_u = paths.at(u.curves[:, None], u_places)
    along_v = paths.at(v.curves[:, None], v_places)[1]
    for slopes, lines in ((along_u, u), (along_v, v)):
        slopes *= np.sign(lines.knots[:, 1] - lines.knots[:, 0])[:, None, None]
        slopes /= np.maximum(np.linalg.norm(slopes, axis=2, keepdims=True), 1e-300)
    normals = np.cross(along_u, along_v.swapaxes(0, 1))
    if paths.sketch.outward is not None:
        return bool(normals.sum(axis=(0, 1)) @ paths.sketch.outward < 0)
    ends = [pole for pole in v.poles if pole is not None]
    centre = np.mean([*points.mean(axis=1), *ends], axis=0)
    volume = (normals * (points - centre)).sum(axis=2).mean()
    # A flat disc has no outside, and must not turn over with every rounding error.
    return bool(volume < -1e-4 * paths.size)
