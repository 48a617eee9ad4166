"""Keeps splines together along the stretches that they share.

Splines are cut into stretches at their junctions. Every copy of a stretch is refined from the first
one's points, in its direction, and so gives the same values to the last bit. Each keeps its own
attributes. Then the stretches are joined into the splines again.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..geometry import Array, CurveData
from ..runtime.memo import Memo
from .contacts import Contacts
from .pieces import cut_walks, enumerate_runs, next_points, running_total
from .resampling import Resampling


class Network(NamedTuple):
    """The splines, with a point wherever another one touches them."""

    resampling: Resampling
    # Per new point: the first old point at its place, and whether splines meet or part there.
    places: Array
    junctions: Array
    # Per new point: whether several splines have its place, and whether they part after an edge.
    shared: Array
    partings: Array


def find_network(contacts: Contacts, offsets: Array, cyclic: Array) -> Network | None:
    """None if no two splines touch."""
    count = len(contacts.places)
    if len(contacts.edges) == 0 and (contacts.places == np.arange(count)).all():
        return None
    last = offsets[1:] - 1
    repeats = (
        cyclic & (last > offsets[:-1]) & (contacts.places[last] == contacts.places[offsets[:-1]])
    )
    steps = 1 + np.bincount(contacts.edges, minlength=count)
    steps[last[repeats]] = 0
    point, step = enumerate_runs(steps)
    places, shares = contacts.places[point], np.zeros(len(point))
    places[step > 0], shares[step > 0] = contacts.inner_places, contacts.shares
    sources = np.stack([point, next_points(offsets, cyclic)[point]], axis=1)
    offsets = running_total(steps)[offsets].astype(np.int32)

    curve, following = enumerate_runs(np.diff(offsets))[0], next_points(offsets, cyclic)
    shared = _used_by_several(places, curve, count)
    if not shared.any():
        return None
    starts = np.flatnonzero(following != np.arange(len(point)))
    ends = following[starts]
    low, high = np.sort([places[starts], places[ends]], axis=0)
    codes, edge = np.unique(low * count + high, return_inverse=True)
    junction = np.bincount(np.concatenate(np.divmod(codes, count)), minlength=count) != 2
    # A spline may also end or turn round where two edges meet.
    arriving, leaving = np.full((2, len(point)), -1)
    leaving[starts] = arriving[ends] = edge
    junction[places[(arriving == leaving) | (arriving < 0) | (leaving < 0)]] = True
    junctions = (junction & shared)[places]
    doubled = np.append(_used_by_several(edge, curve[starts], len(codes)), False)
    resampling = Resampling(sources, np.stack([1 - shares, shares], axis=1), offsets)
    partings = junctions & (doubled[arriving] | doubled[leaving])
    return Network(resampling, places, junctions, shared[places], partings)


def _used_by_several(items: Array, curve: Array, count: int) -> Array:
    one, several = np.zeros(count, curve.dtype), np.zeros(count, bool)
    one[items] = curve
    several[items[one[items] != curve]] = True
    return several


@dataclass(frozen=True, eq=False)
class Stretches:
    # Per point of a stretch: the spline's own point there, the point that starts its edge onward,
    # and the point of the first copy.
    own: Array
    own_edges: Array
    master: Array
    offsets: Array
    # Per stretch. Only a closed spline without junctions is a closed stretch.
    cyclic: Array
    backward: Array
    spline: Array
    master_spline: Array
    # Per spline.
    spline_cyclic: Array

    def curves(self, splines: CurveData, steering: Collection[str], memo: Memo) -> CurveData:
        """The attributes in `steering` decide the shape, so all copies get the first one's."""
        attributes = {}
        for name, item in splines.attributes.items():
            own = {"POINT": self.own, "EDGE": self.own_edges, "CURVE": self.spline}[item.domain]
            first = self.master_spline if item.domain == "CURVE" else self.master
            rows = first if name in steering else own
            attributes[name] = replace(
                item, values=memo(("stretch", name), np.take, item.values, rows, 0)
            )
        positions = memo("stretch positions", np.take, splines.positions, self.master, 0)
        return CurveData(positions, self.offsets, self.cyclic, attributes)

    @property
    def ends_in_junction(self) -> Array:
        """Per stretch: whether its last point is the first of another stretch of its spline."""
        followed = np.append(np.diff(self.spline) == 0, False) | self.spline_cyclic[self.spline]
        ends: Array = followed & ~self.cyclic
        return ends


def find_stretches(
    offsets: Array, cyclic: Array, places: Array, junctions: Array, shared: Array
) -> Stretches:
    counts, curve = np.diff(offsets), enumerate_runs(np.diff(offsets))[0]
    # A closed spline is walked from its first junction; a shared ring from its first copy's start.
    opened = cyclic & np.logical_or.reduceat(junctions, offsets[:-1]) & (counts > 1)
    ring = cyclic & np.logical_and.reduceat(shared, offsets[:-1])
    rank = np.where(opened[curve], ~junctions, places * ring[curve])
    turn = np.lexsort((rank, curve))[offsets[:-1]] - offsets[:-1]
    walk, starts, spline = cut_walks(offsets, counts, turn, opened, junctions)
    first, last, closed = starts[:-1], starts[1:] - 1, (cyclic & ~opened)[spline]

    # Between junctions there is no choice of way, so the first edge in either direction names one.
    at, size = places[walk], int(places.max()) + 1
    forth = at[first] * size + at[np.minimum(first + 1, last)]
    back = np.where(
        closed, at[first] * size + at[last], at[last] * size + at[np.maximum(last - 1, first)]
    )
    alone = ~np.logical_and.reduceat(shared[walk], first) | (first == last)
    names = np.where(alone, -1 - np.arange(len(first)), np.minimum(forth, back))
    _, masters, copy_of = np.unique(names, return_index=True, return_inverse=True)
    master = masters[copy_of]
    backward = forth != forth[master]

    stretch, step = enumerate_runs(np.diff(starts))
    count = np.diff(starts)[stretch]
    own = np.where(backward[stretch], (closed[stretch] - 1 - step) % count, step)
    own_edges = np.where(backward[stretch], (own - 1) % count, own)
    return Stretches(
        *(
            walk[first[stretch] + own],
            walk[first[stretch] + own_edges],
            walk[first[master][stretch] + step],
        ),
        *(starts.astype(np.int32), closed, backward, spline, spline[master], cyclic),
    )


@dataclass(frozen=True, eq=False)
class Joints:
    """Joins refined stretches into their splines."""

    # Per point of the splines: its point in the stretches, and the point that starts its edge.
    points: Array
    edges: Array
    offsets: Array
    # The points at junctions, and the last points of the stretches that arrive there.
    junctions: Array
    arrivals: Array

    def bounds(self, refined: Array) -> Array:
        bounds: Array = refined[self.points]
        bounds[self.junctions] = np.maximum(bounds[self.junctions], refined[self.arrivals])
        return bounds


def find_joints(stretches: Stretches, offsets: Array) -> Joints:
    """For stretches that were refined into curves with these `offsets`."""
    counts, joined, backward = np.diff(offsets), stretches.ends_in_junction, stretches.backward
    stretch, step = enumerate_runs(counts - joined)
    own = np.where(backward[stretch], counts[stretch] - 1 - step, step)
    edges = np.where(backward[stretch], (own - 1) % counts[stretch], own)
    starts = running_total(counts - joined)
    splines = starts[np.searchsorted(stretches.spline, np.arange(len(stretches.spline_cyclic) + 1))]
    wraps = starts[1:] == splines[stretches.spline + 1]
    junctions = np.where(wraps, splines[stretches.spline], starts[1:])[joined]
    arrivals = np.where(backward, offsets[:-1], offsets[1:] - 1)[joined]
    points, edges = offsets[stretch] + own, offsets[stretch] + edges
    return Joints(points, edges, splines.astype(np.int32), junctions, arrivals)
