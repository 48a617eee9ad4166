"""Encloses the limit over each segment in a tube, and bounds set distances from the tubes.

A segment's own frame has the coordinate x along it, from 0 at its start. See docs/proofs/curves.md.
"""

import math
from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..runtime.jit import inlined, parallel
from .remainder import Remainder, factors

# The limit over a segment is within ACROSS of its line, and has x from LOW to HIGH. It starts at an
# x of at most FROM, and ends at one of at least TO. It does get LEAST away from the line, and DOUBT
# is what the remainder added. For parametric distances there is no x, and ACROSS is all.
ACROSS, LOW, HIGH, FROM, TO, LEAST, DOUBT = range(7)
TUBE_COLUMNS = 7
# How many segments to follow for a limit that has slid onto them.
_LONGEST_WALK = 12
_EPSILON = float(np.finfo(np.float64).eps)


class Polygon(NamedTuple):
    points: Array
    # Per point: its neighbours in its piece, or -1. A segment has the row of its first point.
    following: Array
    previous: Array
    tubes: Array


class Fine(NamedTuple):
    """Points of a deeper level around some segments. The other arrays are per segment."""

    # The coordinates come last. With known knots, column 0 is the step to the next point.
    points: Array
    rows: Array
    piece: Array
    # Where its ends lie among the deeper points, and the range of those that it depends on.
    left: Array
    right: Array
    low: Array
    high: Array
    # The row of deeper point 0, and the last deeper point of an open piece, or -1.
    base: Array
    last: Array
    halo: int
    # Whether open pieces end in half edges.
    halves: bool


@inlined
def _frame(polygon: Polygon, row: int, unit: Array) -> float:
    """Write a segment's direction to `unit`, zero if it has none, and return its length."""
    square = 0.0
    for axis in range(len(unit)):
        unit[axis] = polygon.points[polygon.following[row], axis] - polygon.points[row, axis]
        square += unit[axis] ** 2
    length = math.sqrt(square)
    scale = 1 / length if length > 1e-150 else 0.0
    for axis in range(len(unit)):
        unit[axis] *= scale
    return length


@inlined
def _parts(vector: Array, unit: Array) -> tuple[float, float]:
    """The part of `vector` along `unit`, and the square of the rest."""
    along = square = 0.0
    for axis in range(len(unit)):
        along += vector[axis] * unit[axis]
    for axis in range(len(unit)):
        square += (vector[axis] - along * unit[axis]) ** 2
    return along, square


@inlined
def _remainders(
    fine: Fine, index: int, remainder: Remainder, unit: Array, work: Array
) -> tuple[float, float]:
    """How far the limit can be from the deeper polygon, along `unit` and across it."""
    edge, change, curl = work[0], work[1], work[2]
    low, high, last, skip = (
        fine.low[index],
        fine.high[index],
        fine.last[index],
        fine.points.shape[1] - len(unit),
    )
    # Along and across; the second of each is squared.
    e_x = e_y = d_x = d_y = g_x = g_y = bend = longest_step = step = share = 0.0
    shortest = math.inf
    for point in range(low, high):
        row = fine.base[index] + point
        before, share_before = step, share
        share = 0.5 if fine.halves and last >= 0 and (point == 0 or point == last - 1) else 1.0
        step = fine.points[row, 0] if skip else 1.0
        longest_step = max(longest_step, step)
        for axis in range(len(unit)):
            now = (fine.points[row + 1, skip + axis] - fine.points[row, skip + axis]) / share
            if skip and point > low:
                rise = now / step - edge[axis] / before
                curl[axis] = rise / (step * share + before * share_before)
            change[axis], edge[axis] = now - edge[axis], now
        x, y = _parts(edge, unit)
        e_x, e_y, shortest = max(e_x, abs(x)), max(e_y, y), min(shortest, x * x + y)
        if point > low:
            x, y = _parts(change, unit)
            d_x, d_y, bend = max(d_x, abs(x)), max(d_y, y), max(bend, x * x + y)
            if skip:
                x, y = _parts(curl, unit)
                g_x, g_y = max(g_x, abs(x)), max(g_y, y)
    at_end = last >= 0 and (low == 0 or high == last)
    a, b = factors(remainder, fine.piece[index], at_end, math.sqrt(bend), math.sqrt(shortest))
    b += 8 * _EPSILON * (abs(fine.left[index]) + abs(fine.right[index]))  # Those are rounded.
    c = remainder.uneven * longest_step**2
    return a * d_x + b * e_x + c * g_x, a * math.sqrt(d_y) + b * math.sqrt(e_y) + c * math.sqrt(g_y)


@parallel(grain=4096)
def enclose(
    start: int, stop: int, polygon: Polygon, fine: Fine, remainder: Remainder, as_sets: bool
) -> None:
    """Write the tubes of the segments of `fine`."""
    points, dimension = polygon.points, polygon.points.shape[1]
    unit, work, skip = (
        np.zeros(dimension),
        np.zeros((3, dimension)),
        fine.points.shape[1] - dimension,
    )
    miss = work[0]
    for index in range(start, stop):
        row, last = fine.rows[index], fine.last[index]
        end = polygon.following[row]
        length = _frame(polygon, row, unit) if as_sets else 0.0
        along, across = _remainders(fine, index, remainder, unit, work)

        # The end of a half edge is half a step from the next point.
        inset = 0.5 if fine.halves else 0.0
        least, most = (inset, last - inset) if last >= 0 else (-math.inf, math.inf)
        left, right = (
            min(max(fine.left[index], least), most),
            min(max(fine.right[index], least), most),
        )
        first, final = math.floor(left), max(math.ceil(right), math.floor(left) + 1)
        rate = 1 / max(right - left, 1e-300)
        # Both polygons are straight between their points, so the extremes are at one of those.
        gap, low, high, x, x_first = 0.0, math.inf, -math.inf, 0.0, 0.0
        for point in range(first, final + 1):
            place, below = min(max(point, left), right), min(point, final - 1)
            below = min(below, last - 1) if last >= 0 else below
            near = max(below, least)
            within, own = place - near, fine.base[index] + below
            if last >= 0 and (below == 0 or below == last - 1):
                within /= min(below + 1, most) - near
            share = 1.0 if point == final else (place - left) * rate
            for axis in range(dimension):
                p, q = fine.points[own, skip + axis], fine.points[own + 1, skip + axis]
                chord = share * (points[end, axis] - points[row, axis])
                miss[axis] = (p - points[row, axis]) + within * (q - p) - chord
            x, square = _parts(miss, unit)
            x += share * length
            gap, low, high = max(gap, square), min(low, x), max(high, x)
            x_first = x if point == first else x_first

        tubes, gap = polygon.tubes, math.sqrt(gap)
        tubes[row, ACROSS], tubes[row, LEAST] = gap + across, gap - across
        tubes[row, LOW], tubes[row, HIGH] = low - along, high + along
        # The limit passes through the ends of an open piece.
        tubes[row, FROM] = 0.0 if polygon.previous[row] < 0 else x_first + along
        tubes[row, TO] = length if polygon.following[end] < 0 else x - along
        tubes[row, DOUBT] = 2 * (along + across)


@inlined
def _outward(
    polygon: Polygon, corner: int, point: int, unit: Array, miss: Array, sign: float
) -> tuple[float, float]:
    """How far `point` is beyond `corner` in the direction `sign * unit`, and how far beside."""
    for axis in range(len(unit)):
        miss[axis] = polygon.points[point, axis] - polygon.points[corner, axis]
    along, square = _parts(miss, unit)
    return sign * along, math.sqrt(square)


@inlined
def _overshoot(
    polygon: Polygon, row: int, forward: bool, over: float, unit: Array, miss: Array
) -> float:
    """From the limit to the polygon, where the limit runs `over` past one end of the segment."""
    across, onward = polygon.tubes[row, ACROSS], polygon.following if forward else polygon.previous
    corner = point = polygon.following[row] if forward else row
    best, covered, beside, x, y = math.sqrt(across**2 + over**2), 0.0, 0.0, 0.0, 0.0
    for _ in range(_LONGEST_WALK):
        point = onward[point]
        if point < 0 or covered >= over:
            break
        x_before, y_before = x, y
        x, y = _outward(polygon, corner, point, unit, miss, 1.0 if forward else -1.0)
        if x > over:
            x, y = over, y_before + (y - y_before) * (over - x_before) / (x - x_before)
        covered, beside = max(covered, x), max(beside, y)
        best = min(best, math.sqrt((across + beside) ** 2 + (over - covered) ** 2))
    return best


@inlined
def _shortfall(
    polygon: Polygon, row: int, forward: bool, short: float, unit: Array, miss: Array
) -> float:
    """From the segment to the limit, where the limit over it may stop `short` of one end."""
    tubes, onward = polygon.tubes, polygon.following if forward else polygon.previous
    corner = near = polygon.following[row] if forward else row
    best, worst, x, y = math.sqrt(tubes[row, ACROSS] ** 2 + short**2), 0.0, 0.0, 0.0
    sign = 1.0 if forward else -1.0
    for _ in range(_LONGEST_WALK):
        far = onward[near]
        if far < 0 or worst >= best:
            break
        x_near, y_near = x, y
        x, y = _outward(polygon, corner, far, unit, miss, sign)
        run, rise = _outward(polygon, near, far, unit, miss, sign)
        length, own = math.sqrt(run**2 + rise**2), near if forward else far
        across, low, high = tubes[own, ACROSS], tubes[own, LOW], tubes[own, HIGH]
        # The axis of that tube runs from `begin` to `finish`, counted from `near`.
        begin, finish = (low, high) if forward else (length - high, length - low)
        slide = (
            max(high - length, length - tubes[own, TO]) if forward else max(-low, tubes[own, FROM])
        )
        if run > 0:  # Only its part in the slab matters.
            begin = max(begin, (-short - across - x_near) * length / run)
            finish = min(finish, (across - x_near) * length / run)
        if begin <= finish:
            sine = rise / length if length > 1e-150 else 0.0
            worst = max(worst, across + y_near + max(abs(begin), abs(finish)) * sine)
        if onward[far] < 0 and x >= 0 or x >= across + slide:
            return min(best, worst)
        near = far
    return best


@parallel(grain=4096)
def set_distances(start: int, stop: int, polygon: Polygon, rows: Array, out: Array) -> None:
    """For the segments `rows`: the larger distance between them and the limit, either way."""
    unit, miss = np.zeros(polygon.points.shape[1]), np.zeros(polygon.points.shape[1])
    for index in range(start, stop):
        row, tubes = rows[index], polygon.tubes
        length, distance = _frame(polygon, row, unit), tubes[row, ACROSS]
        for forward in (False, True):
            over = tubes[row, HIGH] - length if forward else -tubes[row, LOW]
            short = length - tubes[row, TO] if forward else tubes[row, FROM]
            if over > 0:
                distance = max(distance, _overshoot(polygon, row, forward, over, unit, miss))
            if short > 0:
                distance = max(distance, _shortfall(polygon, row, forward, short, unit, miss))
        out[row] = distance
