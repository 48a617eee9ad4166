"""The curves as a graph: nodes where they meet, and the arcs between those."""

from bisect import bisect_left, insort
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from ...geometry import Array
from ..splines import SplineFamily, hermite
from ..tracing.attempts import Gap
from ..tracing.contacts import Contacts
from ..tracing.mapping import mapped, on_joints
from ..tracing.ordering import Knotted
from ..tracing.paths import Paths
from ..vectors import dots, norms, units

# Each arc is looked at in this many steps of equal length.
STEPS = 16
# The cosine beyond which two curves run side by side.
_PARALLEL = 0.94
# Without a snap distance, a gap may be this many times the net's typical one; or this share of the
# distance between nodes, where curves cross, where one ends midway on another, and alongside it.
_TYPICAL_GAPS, _CROSSING_SHARE, _ENDING_SHARE, _PARALLEL_SHARE = 6.0, 0.1, 0.2, 0.02
# In degrees: a turn within a curve that is meant as a corner, among splines and among polygons.
_SPLINE_CORNER, _POLYGON_CORNER = 5.0, 35.0


@dataclass(frozen=True, eq=False)
class Graph:
    """Arc i is also the two darts 2i and 2i + 1, which leave its first and its second node."""

    paths: Paths
    points: Array
    # Per arc, in the order of curves and then of places: its curve, its two places and two nodes.
    curves: Array
    places: Array
    nodes: Array
    # Per curve: the length that no arc holds any more.
    trimmed: Array
    gap: Gap
    # The nodes that are only a kink of one curve.
    kinks: Array

    @cached_property
    def degrees(self) -> Array:
        return np.bincount(self.nodes.ravel(), minlength=len(self.points))

    @cached_property
    def lengths(self) -> Array:
        lengths: Array = np.diff(self.paths.length_to(self.curves[:, None], self.places))[:, 0]
        return lengths

    @cached_property
    def lines(self) -> SplineFamily:
        """The arcs by length, bent to meet in the nodes. Small moves keep the tangents."""
        knotted = on_joints(Knotted(self.curves, self.places, False))
        start, stop = (
            self.points[self.nodes] - self.paths.at(self.curves[:, None], knotted.knots)[0]
        ).swapaxes(0, 1)
        slope = (stop - start) * (norms(stop - start) > 0.1 * self.lengths)[:, None]
        return mapped(self.paths, knotted, hermite(start, stop, slope, slope))

    @cached_property
    def samples(self) -> tuple[Array, Array]:
        """Points and unit tangents along each dart, both (darts, STEPS + 1, 3)."""
        at = np.tile(np.linspace(0, 1, STEPS + 1), (len(self.curves), 1))
        points, slopes = self.lines.with_slopes(np.arange(len(at)), at)
        both = (
            np.stack([points, points[:, ::-1]], 1),
            units(np.stack([slopes, -slopes[:, ::-1]], 1)),
        )
        return both[0].reshape(-1, STEPS + 1, 3), both[1].reshape(-1, STEPS + 1, 3)

    def only(self, kept: Array) -> "Graph":
        """With these arcs, made whole at each node that then only its own curve passes."""
        curves, places, nodes = self.curves[kept], self.places[kept], self.nodes[kept]
        passed = np.bincount(nodes.ravel(), minlength=len(self.points)) == 2
        passed[self.kinks] = False
        goes_on = (
            (curves[1:] == curves[:-1]) & (places[1:, 0] == places[:-1, 1]) & passed[nodes[1:, 0]]
        )
        first, last = (
            np.append(True, ~goes_on)[: len(curves)],
            np.append(~goes_on, True)[: len(curves)],
        )
        return replace(
            self,
            curves=curves[first],
            places=np.column_stack([places[first, 0], places[last, 1]]),
            nodes=np.column_stack([nodes[first, 0], nodes[last, 1]]),
        )

    def without_loose_ends(self, longest: float = np.inf) -> "Graph":
        """Trims the arcs that lead nowhere, up to a length."""
        kept = np.ones(len(self.curves), bool)
        while True:
            degrees = np.bincount(self.nodes[kept].ravel(), minlength=len(self.points))
            loose = kept & (degrees[self.nodes] == 1).any(axis=1) & (self.lengths <= longest)
            if not loose.any():
                break
            kept &= ~loose
        if kept.all():
            return self
        cut = np.bincount(self.curves[~kept], self.lengths[~kept], len(self.trimmed))
        return replace(self, trimmed=self.trimmed + cut).only(kept)


class _Stops:
    """Places on curves, in groups that are one node each."""

    def __init__(self, paths: Paths) -> None:
        self._lengths, self._cyclic = paths.lengths.tolist(), paths.cyclic.tolist()
        # Per curve: (length from its start, stop), sorted.
        self.along: list[list[tuple[float, int]]] = [[] for _ in self._cyclic]
        self.places: list[float] = []
        self._parents: list[int] = []

    def near(self, curve: int, length: float, radius: float) -> int | None:
        row, whole = self.along[curve], self._lengths[curve]
        at, best = bisect_left(row, (length, -1)), None
        for other, stop in (row[at - 1], row[at % len(row)]) if row else ():
            apart = abs(other - length)
            apart = min(apart, whole - apart) if self._cyclic[curve] else apart
            if apart <= radius:
                radius, best = apart, stop
        return best

    def add(self, curve: int, length: float, place: float) -> int:
        stop = len(self.places)
        insort(self.along[curve], (length, stop))
        self.places.append(place)
        self._parents.append(stop)
        return stop

    def node(self, stop: int) -> int:
        while self._parents[stop] != stop:
            self._parents[stop] = stop = self._parents[self._parents[stop]]
        return stop

    def merge(self, a: int, b: int) -> None:
        self._parents[self.node(a)] = self.node(b)


def find_graph(paths: Paths, contacts: Contacts, snap: float | None) -> Graph:
    same = 4 * paths.sketch.exact + 1e-5 * paths.size
    contacts = contacts.where(np.argsort(contacts.gaps, kind="stable"))
    parallel = _side_by_side(paths, contacts)
    trial, gaps = _meetings(paths, contacts.where(~parallel), same)
    spacing = (paths.lengths / [max(len(row), 1) for row in trial.along])[contacts.curves].min(
        axis=1
    )
    noise = min(_TYPICAL_GAPS * float(np.median(gaps or [0])), paths.default_snap) + same
    ending = (_outward(paths, contacts) != 0).any(axis=1)
    walked = paths.length_to(contacts.curves, contacts.places)
    midway = np.minimum(walked, paths.lengths[contacts.curves] - walked).max(axis=1) > spacing
    crossing = np.where(ending & midway, _ENDING_SHARE, _CROSSING_SHARE)
    limits = np.maximum(np.where(parallel, _PARALLEL_SHARE * ending, crossing) * spacing, noise)
    if snap is not None:
        limits[~parallel] = np.inf
    noise = min(noise, paths.drawing_error)
    stops, _ = _meetings(paths, contacts.where(contacts.gaps <= limits), noise)

    for curve, (count, length) in enumerate(
        zip(np.diff(paths.offsets), paths.lengths, strict=True)
    ):
        for place, along in () if paths.cyclic[curve] else ((0, 0.0), (count, length)):
            if stops.near(curve, along, min(noise, length / 4)) is None:
                stops.add(curve, along, place)
    curves, places, _ = paths.kinks(_SPLINE_CORNER if paths.smooth else _POLYGON_CORNER)
    kinks = [
        stops.add(curve, along, place)
        for curve, along, place in zip(curves, paths.length_to(curves, places), places, strict=True)
        if stops.near(curve, along, noise) is None
    ]
    for curve, row in enumerate(stops.along):
        if not row:
            stops.add(curve, 0.0, 0.0)
    graph = _graph(paths, stops, kinks)
    graph = graph.only(_distinct(graph, noise))
    return graph.without_loose_ends(paths.drawing_error / 2) if graph.degrees.max() > 2 else graph


def _side_by_side(paths: Paths, contacts: Contacts) -> Array:
    """Curves that continue each other end to end are not."""
    tangents = units(paths.at(contacts.curves, contacts.places)[1])
    cosines = dots(tangents[:, 0], tangents[:, 1])
    facing = _outward(paths, contacts).prod(axis=1) * cosines < 0
    parallel: Array = (abs(cosines) > _PARALLEL) & ~facing
    return parallel


def _outward(paths: Paths, contacts: Contacts) -> Array:
    """1 at a curve's end, -1 at its start, and else 0."""
    signs: Array = 1 * (contacts.places >= paths.counts(contacts.curves)) - (contacts.places <= 0)
    return signs


def _meetings(paths: Paths, contacts: Contacts, noise: float) -> tuple[_Stops, list[float]]:
    """The closest contacts first. A looser one is a near miss where both curves have met others,
    as on the two sides of a thin bow, or have just met each other."""
    met: dict[tuple[int, ...], list[float]] = defaultdict(list)
    stops, gaps = _Stops(paths), []
    lengths = paths.length_to(contacts.curves, contacts.places)
    columns = contacts.curves, lengths, contacts.places, contacts.gaps
    for curves, along, places, gap in zip(*(column.tolist() for column in columns), strict=True):
        near = [stops.near(curves[i], along[i], max(2 * gap, noise)) for i in (0, 1)]
        again = any(abs(along[0] - other) < 8 * gap for other in met[tuple(curves)])
        if gap > noise and (again or None not in near):
            continue
        gaps += [gap] * (None in near)
        met[tuple(curves)].append(along[0])
        a, b = (
            stops.add(curves[i], along[i], places[i]) if stop is None else stop
            for i, stop in enumerate(near)
        )
        stops.merge(a, b)
    return stops, gaps


def _graph(paths: Paths, stops: _Stops, kinks: list[int]) -> Graph:
    # Nodes are numbered in the order of the curves, so that moving a point keeps their numbers.
    in_order = [(curve, stop) for curve, row in enumerate(stops.along) for _, stop in row]
    numbers: dict[int, int] = {}
    nodes = np.array([numbers.setdefault(stops.node(stop), len(numbers)) for _, stop in in_order])
    curves = np.array([curve for curve, _ in in_order])
    places = np.array([stops.places[stop] for _, stop in in_order], np.float64)
    met = paths.at(curves, places)[0]
    # From one curve's point, so that curves which meet exactly do not move at all.
    points = met[np.unique(nodes, return_index=True)[1]]
    sums = np.column_stack([np.bincount(nodes, column) for column in (met - points[nodes]).T])
    points += sums / np.bincount(nodes)[:, None]
    gaps = 2 * norms(met - points[nodes])
    widest = nodes[gaps.argmax()]
    gap = Gap(float(gaps.max()), curves[nodes == widest].tolist(), points[widest])

    is_last = np.append(curves[1:] != curves[:-1], True)
    following = np.where(is_last, np.searchsorted(curves, curves), np.arange(len(curves)) + 1)
    arcs = ~is_last | paths.cyclic[curves]
    return Graph(
        paths,
        points,
        curves[arcs],
        np.column_stack([places, places[following] + is_last * paths.counts(curves)])[arcs],
        np.column_stack([nodes, nodes[following]])[arcs],
        np.zeros(len(paths.cyclic)),
        gap,
        np.array([numbers[stop] for stop in kinks], np.int64),
    )


def _distinct(graph: Graph, noise: float) -> Array:
    """Not an arc that has shrunk into a node, nor one that lies along another curve from end to
    end, as a waterline that skims the sheer. Of two such arcs, the first stays."""
    paths, nodes, curves = graph.paths, graph.nodes.tolist(), graph.curves.tolist()
    kept: Array = (graph.nodes[:, 0] != graph.nodes[:, 1]) | (
        graph.lengths > 8 * max(noise, graph.gap.width)
    )
    ends = paths.length_to(graph.curves[:, None], graph.places)
    moved = max(paths.drawing_error, graph.gap.width)
    # Per node and curve: the darts that leave it.
    leaving: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for dart, node in enumerate(graph.nodes.ravel().tolist()):
        leaving[node][curves[dart // 2]].append(dart)

    def middle(first: int, last: int) -> Array:
        curve, along = graph.curves[first], (ends[first, 0] + ends[last, 1]) / 2
        return paths.at(curve, paths.place_at(curve, along))[0]

    for arc in reversed(range(len(nodes))):
        for start, stop in (nodes[arc], nodes[arc][::-1]):
            for curve in leaving[start].keys() & leaving[stop].keys():
                for out, back in product(leaving[start][curve], leaving[stop][curve]):
                    first, last = out // 2, back // 2
                    if out % 2 or not back % 2 or first > last or first <= arc <= last:
                        continue
                    near = max(noise + 1e-3 * graph.lengths[arc], moved)
                    if kept[first : last + 1].all():
                        kept[arc] &= norms(middle(first, last) - middle(arc, arc)) > near
    return kept
