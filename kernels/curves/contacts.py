"""Finds where different splines of one object lie on one another."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..checks.coordinates import rounding_error
from ..geometry import Array
from ..runtime.jit import kernel
from .pieces import enumerate_runs, next_points

# Points closer than this share of the object's size lie on one another.
_NEAR = 1e-6


@dataclass(frozen=True, eq=False)
class Contacts:
    # Per point: the first point at its place.
    places: Array
    # Places that lie inside an edge of another spline: the edge's first point, the place, and how
    # far along the edge it is. Sorted by edge, then along it.
    edges: Array
    inner_places: Array
    shares: Array
    # Whether all edges were searched for those.
    complete: bool


def find_contacts(positions: Array, offsets: Array, cyclic: Array, most_tests: int) -> Contacts:
    """A sweep along a direction that no drawing prefers. It tests at most so many pairs."""
    points = positions.astype(np.float64)
    points -= points[0]
    near = max(_NEAR * float(np.ptp(points)), rounding_error(positions))
    direction = np.cos(np.arange(points.shape[1]) * 1.7 + 0.53)
    keys = points @ (direction / np.linalg.norm(direction))
    order = np.argsort(keys)
    rank, following = np.empty_like(order), next_points(offsets, cyclic)
    rank[order] = np.arange(len(order))
    curve = enumerate_runs(np.diff(offsets))[0]
    ends, labels = rank[following[order]], np.arange(len(order))
    complete = int(np.abs(ends - labels).sum()) <= most_tests
    sweep = _Sweep(
        points[order], keys[order], ends if complete else labels.copy(), curve[order], near
    )
    edge, inner = order[_sweep(sweep, labels).reshape(-1, 2)].T

    first = np.full(len(order), len(order))
    np.minimum.at(first, labels, order)
    places = first[labels[rank]]
    edge, inner = np.unique(np.stack([edge, places[inner]]), axis=1)
    chord = points[following[edge]] - points[edge]
    shares = np.einsum("ij,ij->i", points[inner] - points[edge], chord) / (chord**2).sum(axis=1)
    along = np.lexsort((shares, edge))
    return Contacts(places, edge[along], inner[along], shares[along], complete)


class _Sweep(NamedTuple):
    """Points in the order of their keys."""

    points: Array
    keys: Array
    # The other end of the edge that leaves each.
    ends: Array
    curve: Array
    near: float


@kernel
def _sweep(sweep: _Sweep, labels: Array) -> Array:
    """Give points at one place one label. Returns pairs of an edge and a point inside it."""
    points, keys, ends, curve, near = sweep
    for own in range(len(keys)):
        other = own - 1
        while other >= 0 and keys[own] - keys[other] <= near and labels[own] == own:
            square = 0.0
            for axis in range(points.shape[1]):
                square += (points[own, axis] - points[other, axis]) ** 2
            if square <= near * near:
                labels[own] = labels[other]
            other -= 1

    pairs = [0][:0]
    for own in range(len(keys)):
        end = ends[own]
        length = 0.0
        for axis in range(points.shape[1]):
            length += (points[end, axis] - points[own, axis]) ** 2
        for other in range(min(own, end) + 1, max(own, end)):
            along = square = 0.0
            for axis in range(points.shape[1]):
                offset = points[other, axis] - points[own, axis]
                along += offset * (points[end, axis] - points[own, axis])
                square += offset * offset
            on_line = square * length - along * along <= near * near * length
            if on_line and 0 < along < length and curve[other] != curve[own]:
                if labels[other] != labels[own] and labels[other] != labels[end]:
                    pairs.append(own)
                    pairs.append(other)
    found = np.empty(len(pairs), np.int64)
    for index, point in enumerate(pairs):
        found[index] = point
    return found
