"""Finds the cells of a graph: the order of the arcs round each node, and the cycles it gives."""

import heapq
from itertools import combinations, permutations
from typing import NamedTuple

import numpy as np

from ...geometry import Array
from ..vectors import across, dots, norms, turns, units
from .arcs import STEPS, Graph
from .frames import carried

# The cosine beyond which two arcs go straight on.
_STRAIGHT = -0.87
# Up to this many arcs at a node, every order of them is tried.
_FEW = 7


class Cycles(NamedTuple):
    # The darts round each cell or opening, counter-clockwise.
    darts: list[list[int]]
    # Per cycle: the connected part of the graph that it belongs to.
    parts: Array
    # Per dart: its cycle, and the dart before it there.
    cycle_of: Array
    previous: Array


def find_cycles(graph: Graph) -> Cycles:
    starts = graph.nodes.ravel()
    rings: list[list[int]] = [[] for _ in graph.points]
    for dart, node in enumerate(starts.tolist()):
        rings[node].append(dart)
    ways, curves = _ways(graph), np.repeat(graph.curves, 2).tolist()
    rings = [_in_order(ring, ways, curves) if len(ring) > 3 else ring for ring in rings]
    turned, parts = _orientations(graph, rings, ways)
    previous = (
        _neighbours(
            [ring[:: -1 if back else 1] for ring, back in zip(rings, turned, strict=True)], 1
        )
        ^ 1
    )
    following = np.argsort(previous).tolist()
    cycles: list[list[int]] = []
    cycle_of = [-1] * len(starts)
    for dart in range(len(starts)):
        cycle = []
        while cycle_of[dart] < 0:
            cycle_of[dart] = len(cycles)
            cycle.append(dart)
            dart = following[dart]
        if cycle:
            cycles.append(cycle)
    return Cycles(
        cycles, parts[starts[[cycle[0] for cycle in cycles]]], np.array(cycle_of), previous
    )


def openings(graph: Graph, cycles: Cycles) -> Array:
    """Per cycle: whether it is the outside or an open end, along which the curves pass or stop."""
    darts, back = np.arange(len(cycles.previous)), cycles.previous ^ 1
    tangents = graph.samples[1][:, 0]
    junction = graph.degrees[graph.nodes.ravel()] > 2
    passing = (graph.curves[darts // 2] == graph.curves[back // 2]) | (
        dots(tangents, tangents[back]) < _STRAIGHT
    )
    corners, passes, bends, lengths = (
        np.bincount(cycles.cycle_of, values)
        for values in (
            junction & ~passing,
            junction & passing,
            ~junction,
            np.repeat(graph.lengths, 2),
        )
    )
    is_open: Array = (corners <= 1) & (passes >= 2)
    may_be = (2 * (passes + bends) >= corners) & ~((corners == 4) & (bends == 0))
    for part in np.unique(cycles.parts):
        if (candidates := may_be & (cycles.parts == part)).any():
            is_open[(np.float32(lengths) * candidates).argmax()] = True
    return is_open


def _ways(graph: Graph) -> Array:
    """Per dart, its direction a little way out, where arcs that start together have parted."""
    lengths, starts = np.repeat(graph.lengths, 2), graph.nodes.ravel()
    shortest = np.full(len(graph.points), np.inf)
    np.minimum.at(shortest, starts, lengths)
    shares = 0.2 * shortest[starts] / lengths
    shares[1::2] = 1 - shares[1::2]
    out = graph.lines.points(np.arange(len(graph.curves)), shares.reshape(-1, 2))
    return units(out.reshape(-1, 3) - graph.points[starts])


def _in_order(ring: list[int], ways: Array, curves: list[int]) -> list[int]:
    """The darts of a node as they follow each other round it, one way or the other."""
    passing = [(a, b) for a, b in combinations(ring, 2) if curves[a] == curves[b]]
    if len(ring) == 4 and len(passing) == 2:
        (a, b), (c, d) = passing
        c, d = (c, d) if ways[a] @ ways[c] > ways[a] @ ways[d] else (d, c)
        # Two curves that run side by side may touch without crossing.
        touching = ways[a] @ ways[c] > -_STRAIGHT and (ways[c] - ways[a]) @ (ways[d] - ways[b]) > 0
        return [a, c, d, b] if touching else [a, c, b, d]
    passing = [(a, b) for a, b in passing if ways[a] @ ways[b] < 0]
    first, last = min(
        passing or combinations(ring, 2), key=lambda pair: float(ways[pair[0]] @ ways[pair[1]])
    )
    if not passing and ways[first] @ ways[last] > _STRAIGHT:
        return _shortest_round(ring, ways[ring])
    # The others leave one curve on its two sides, or on one. At a sharp stem both sides leave the
    # same way, but two darts of one side differ more along the curve than round it.
    axis = units(ways[first] - ways[last])
    others = np.array([dart for dart in ring if dart not in (first, last)])
    along, off = np.arccos(np.clip(ways[others] @ axis, -1, 1)), across(ways[others], axis)
    round_it = abs(turns(off[:, None], off, axis))
    apart = round_it * np.minimum.outer(norms(off), norms(off)) - 0.7 * abs(along[:, None] - along)
    apart[round_it > np.pi / 2] = np.pi + round_it[round_it > np.pi / 2]
    a, b = np.unravel_index(apart.argmax(), apart.shape)
    order = np.argsort(along)
    far = (round_it[b] < round_it[a])[order]
    return [first, *others[order][~far].tolist(), last, *others[order][far][::-1].tolist()]


def _shortest_round(ring: list[int], ways: Array) -> list[int]:
    if len(ring) > _FEW:
        # A pole: the directions lie on a cone.
        centred = ways - ways.mean(axis=0)
        x, y = (centred @ np.linalg.svd(centred)[2][:2].T).T
        return [ring[at] for at in np.argsort(np.arctan2(y, x))]
    orders = np.array(
        [(0, *rest) for rest in permutations(range(1, len(ring))) if rest[0] < rest[-1]]
    )
    lengths = norms(ways[:, None] - ways)[orders, np.roll(orders, 1, axis=1)].sum(axis=1)
    return [ring[at] for at in orders[lengths.argmin()]]


def _neighbours(rings: list[list[int]], step: int) -> Array:
    """Per dart: the next or the last one round its node."""
    found = np.empty(sum(map(len, rings)), np.int64)
    found[[dart for ring in rings for dart in ring]] = [
        dart for ring in rings for dart in ring[step:] + ring[:step]
    ]
    return found


def _orientations(graph: Graph, rings: list[list[int]], ways: Array) -> tuple[list[bool], Array]:
    """Per node: whether its ring must be reversed to agree with the others, and its part.

    The left of a dart is carried along to the next junction. The clearest links decide first.
    """
    starts, tangents = graph.nodes.ravel(), graph.samples[1]
    after = _neighbours(rings, 1)
    lefts = across(ways[after] - ways[_neighbours(rings, -1)], ways)
    degrees = graph.degrees[starts]
    # Each dart's way to the next junction ends on the dart `arrived`, which leaves that.
    arrived, moved = np.arange(len(starts)) ^ 1, carried(tangents, lefts)[:, STEPS]
    going = np.flatnonzero((degrees > 2) & (degrees[arrived] == 2))
    while len(going):
        onward = after[arrived[going]]
        path = np.concatenate([-tangents[arrived[going], :1], tangents[onward]], axis=1)
        moved[going], arrived[going] = carried(path, moved[going])[:, -1], onward ^ 1
        going = going[degrees[arrived[going]] == 2]
    agreement = (-dots(moved, lefts[arrived])).tolist()
    ends, neighbours = starts[arrived].tolist(), starts[np.arange(len(starts)) ^ 1].tolist()

    turned, parts = [False] * len(rings), [-1] * len(rings)
    for root in sorted(range(len(rings)), key=lambda node: len(rings[node]) < 3):
        heap = [(0.0, root, False)]
        while heap:
            _, node, back = heapq.heappop(heap)
            if parts[node] >= 0:
                continue
            turned[node], parts[node] = back, root
            for dart in rings[node]:
                if len(rings[node]) > 2:
                    heapq.heappush(
                        heap, (-abs(agreement[dart]), ends[dart], back ^ (agreement[dart] < 0))
                    )
                if len(rings[neighbours[dart]]) < 3:
                    heapq.heappush(heap, (0.0, neighbours[dart], False))
    return turned, np.array(parts)
