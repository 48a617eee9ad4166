"""Height data as one function of x and y: a Clough-Tocher patch over each triangle."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..masks.cubics import ordinates
from .neighbours import Neighbours, Sectors
from .overshoot import Range, clip_across_edges, flattening, nearby_range, with_margins
from .pleats import closeness, evened_scales, evened_slopes, link_lengths
from .slopes import slopes_at
from .spread import spread_of

# Triangles at a time: their temporaries fit the processor's cache.
_BATCH = 2048
# Of a piece's ten ordinates, the one that sets the slope across its edge, and how it follows that.
_INNER, _INNER_PER_RISE = 5, 2 / 3
# A step between two near points is carried on for this many of their distances at most, and
# beyond that as far as it stays within this share of the range nearby.
_STEP_LENGTHS, _STEP_SHARE = 2.0, 0.03


class _Sides(NamedTuple):
    """Each is (triangles, 3). Derivatives are by whole sides, or whole ways to the centroid."""

    # Along the side, at its start and its end.
    leaving: Array
    arriving: Array
    # From its middle to the centroid, by the fits.
    rise: Array
    # How much steeper than the fits say the side is at its middle, and what that adds to the rise.
    step: Array
    carried: Array


def height_net(points: Array, sectors: Sectors, terms: int, stay_in_range: bool) -> Array:
    """The ordinates of z."""
    points, triangles = points.take(sectors.neighbours.points, axis=0), sectors.triangles
    nearby = nearby_range(points[:, 2], sectors.neighbours)
    derivatives, allowed = _calmed_slopes(points, sectors.neighbours, nearby, terms, stay_in_range)

    table = np.column_stack([points, derivatives, *allowed])
    found, areas = np.empty((len(_Sides._fields), *triangles.shape)), np.empty(len(triangles))
    for batch in _batches(len(triangles)):
        corners = np.moveaxis(table.take(triangles[batch], axis=0), 2, 0).copy()
        found[:, batch], areas[batch] = _sides(corners, sectors.sharp[batch], sectors.last[batch])
    sides = _Sides(*found)
    most = _STEP_LENGTHS * abs(sides.step)
    most += _STEP_SHARE * _larger_end(nearby.high - nearby.low, triangles)
    rises = sides.rise + clip_across_edges(sides.carried, Range(-most, most), areas, sectors.twin)

    net = np.empty((len(triangles), 3, 10))
    for batch in _batches(len(triangles)):
        heights = points[triangles[batch], 2]
        net[batch] = ordinates(heights, sides.leaving[batch], sides.arriving[batch], rises[batch])
    del found, sides, most, rises

    inner = net[:, :, _INNER]
    allowed = Range(-_larger_end(-allowed.low, triangles), _larger_end(allowed.high, triangles))
    changes = clip_across_edges(inner, allowed, areas, sectors.twin) - inner
    changed = np.flatnonzero(changes.any(axis=1))
    for batch in _batches(len(changed)):
        rises = changes[changed[batch]] / _INNER_PER_RISE
        zero = np.zeros_like(rises)
        net[changed[batch]] += ordinates(zero, zero, zero, rises)
    return net


def _calmed_slopes(
    points: Array, neighbours: Neighbours, nearby: Range, terms: int, stay_in_range: bool
) -> tuple[Array, Range]:
    """Each point's derivatives, and the range that they keep the ordinates beside it in."""
    slopes = slopes_at(points, neighbours, terms)
    lengths, longest = link_lengths(points, neighbours)
    spread = spread_of(neighbours, lengths, slopes.evenness)
    allowed = nearby if stay_in_range else with_margins(nearby, slopes, spread, neighbours)
    links = closeness(neighbours, lengths, longest)
    derivatives = evened_slopes(slopes, spread, neighbours, links)
    scales = flattening(points, neighbours, allowed, derivatives)
    derivatives *= evened_scales(scales, neighbours, links)[:, None]
    return derivatives, allowed


def _batches(count: int) -> Iterator[slice]:
    return (slice(start, start + _BATCH) for start in range(0, count, _BATCH))


def _larger_end(values: Array, triangles: Array) -> Array:
    at_starts = values[triangles]
    larger: Array = np.maximum(at_starts, np.roll(at_starts, -1, axis=1))
    return larger


def _sides(corners: Array, sharp: Array, last: Array) -> tuple[_Sides, Array]:
    """And twice the areas. From (10, triangles, 3): x, y, z, five derivatives and the range."""
    ends = np.roll(corners, -1, axis=2)
    dx, dy, dz, *changes = ends[:8] - corners[:8]
    by_x, by_y = corners[3:5]
    leaving = np.clip(by_x * dx + by_y * dy, *3 * (corners[8:] - corners[2]))
    arriving = -np.clip(-ends[3] * dx - ends[4] * dy, *3 * (ends[8:] - ends[2]))
    # A breakline is straight, which both its sides agree on whatever their slopes.
    leaving[sharp] = arriving[sharp] = dz[sharp]

    # The gradient at the middle of an edge depends on that edge alone, and is exact for cubics.
    by_x = by_x + changes[0] / 2 - (changes[2] * dx + changes[3] * dy) / 8
    by_y = by_y + changes[1] / 2 - (changes[3] * dx + changes[4] * dy) / 8
    step = 1.5 * dz - (leaving + arriving) / 4 - by_x * dx - by_y * dy
    to_x, to_y, to_z = ((np.roll(side, -1, axis=1) + side / 2) / 3 for side in (dx, dy, dz))
    rise = by_x * to_x + by_y * to_y
    carried = step * (dx * to_x + dy * to_y) / (dx * dx + dy * dy + 1e-300)
    # Where a breakline stops, its sides share one slope. The triangles' own keep it sharp.
    rise[last], carried[last] = to_z[last], 0.0
    areas = abs(dx[:, 0] * dy[:, 1] - dx[:, 1] * dy[:, 0])
    return _Sides(leaving, arriving, rise, step, carried), areas
