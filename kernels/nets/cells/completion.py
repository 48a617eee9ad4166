"""Continues curves that stop within the net, until every corner of every cell is convex."""

from collections import deque

import numpy as np

from ...geometry import Array
from ..vectors import across, area_vector, norms, turns, units
from .arcs import STEPS
from .cells import ALONG, Cells, arch, into_planes

# A wedge from this angle up is no corner.
STRAIGHT = np.radians(155)
# A line goes to a node that lies within this share of an edge from where it would arrive.
_NEAR_NODE = 0.4
# A new node keeps this share of its edge from the ends.
_MARGIN = 0.2
# What a new node costs, beside angles that are off 90 degrees and the length of the line.
_NEW_NODE, _NEW_BOUNDARY_NODE = 0.4, 0.1


def complete(cells: Cells, most_steps: int) -> None:
    """One curve is continued across up to `most_steps` cells, so that a spiral ends."""
    for cycle in cells.cycles:
        while len(cycle) < 3:
            for dart in list(cycle):
                cells.split_edge(dart, 0.5)
    # Each node that was added knows how many cells its line has crossed.
    steps: dict[int, int] = {}
    wide = [dart for dart, wedge in cells.wedges.items() if wedge.angle >= STRAIGHT]
    waiting = deque(sorted(wide, key=lambda dart: cells.wedges[dart].angle < 1.1 * np.pi))
    for _ in range(4 * most_steps * len(wide)):
        if not waiting:
            break
        if cells.wedges[dart := waiting.popleft()].angle < STRAIGHT:
            continue
        crossed, known = steps.get(cells.start(dart), 0), len(cells.edges)
        may_add = crossed < most_steps
        if not (_across_quad(cells, dart, may_add) or _to_best_place(cells, dart, may_add)):
            continue
        steps[cells.edges[-1].nodes[1]] = crossed + 1
        # Splitting an edge renumbers the darts at its far end, and the one that leaves the node.
        changed = list(range(2 * known, 2 * len(cells.edges)))
        changed += [
            other for new in changed if new in cells.cell_of for other in cells.from_dart(new)
        ]
        waiting.extendleft(
            other
            for other in dict.fromkeys(changed)
            if other in cells.wedges and cells.wedges[other].angle >= STRAIGHT
        )


def _across_quad(cells: Cells, dart: int, may_add: bool) -> bool:
    """With four corners: to the same share of the far side, in the shape of the other two."""
    ring = cells.from_dart(dart)
    angles = [cells.wedges[other].angle for other in ring]
    corners = [at for at, angle in enumerate(angles) if angle < STRAIGHT]
    if len(corners) != 4 or max(angles) > 2 * np.pi - STRAIGHT:
        return False
    right, far, left = (ring[a:b] for a, b in zip(corners, corners[1:], strict=False))
    before, after = (_lengths(cells, part)[-1] for part in (ring[corners[3] :], ring[: corners[0]]))
    share = before / (before + after)
    lengths = _lengths(cells, far)
    wanted = (1 - share) * lengths[-1]
    edge = min(int(np.searchsorted(lengths, wanted, "right")), len(far)) - 1
    within = (wanted - lengths[edge]) / (lengths[edge + 1] - lengths[edge])
    nodes = [(abs(lengths[at] - wanted), at) for at in range(1, len(far))]
    beside = min(_lengths(cells, [other])[-1] for other in (ring[0], ring[-1])) / (before + after)
    if nodes and (min(nodes)[0] < _NEAR_NODE * beside * lengths[-1] or not may_add):
        target = far[min(nodes)[1]]
    elif may_add:
        target = cells.split_edge(far[edge], within)
    else:
        return False
    points = (1 - share) * _resampled(cells, left)[::-1] + share * _resampled(cells, right)
    start, stop = cells.points(dart)[0], cells.points(target)[0]
    points += (1 - ALONG) * (start - points[0]) + ALONG * (stop - points[-1])
    if cells.smooth:
        points = into_planes(points, cells.wedges[dart].normal, cells.wedges[target].normal)
    cells.split_cell(dart, target, points)
    return True


def _to_best_place(cells: Cells, dart: int, may_add: bool) -> bool:
    """In any cell: straight to the place in sight that gives the squarest corners."""
    ring = cells.from_dart(dart)
    outline = np.concatenate([cells.points(other)[:-1] for other in ring])
    away = outline - outline[0]
    # Nodes, and the middle parts of edges that do not touch the start.
    places = np.arange(len(outline))
    edges, within = places // STEPS, places % STEPS / STEPS
    usable = may_add & (abs(within - 0.5) <= 0.5 - _MARGIN) & (edges > 0) & (edges < len(ring) - 1)
    places = places[usable | ((within == 0) & (edges > 1) & (edges < len(ring) - 1))]
    normal = units(area_vector(outline))
    flat = across(away, normal)
    at_node = within[places] == 0
    angles = np.array([cells.wedges[other].angle for other in ring])
    old = np.where(at_node, angles[edges[places]], np.pi)
    onward = across(np.concatenate([cells.tangents(other)[:-1] for other in ring]), normal)
    here = turns(onward[0], flat[places], normal) % (2 * np.pi)
    there = turns(onward[places], -flat[places], normal) % (2 * np.pi)

    new = np.array([here, angles[0] - here, there, old - there])
    costs = _unevenness(new).sum(axis=0) - _unevenness(old) * at_node
    inner = np.array([other ^ 1 in cells.cell_of for other in ring])[edges[places]]
    costs += np.where(inner, _NEW_NODE, _NEW_BOUNDARY_NODE) * ~at_node
    costs += norms(away[places]) / norms(away).max()
    for choice in np.argsort(costs, kind="stable"):
        if new[:, choice].min() > np.radians(2) and _in_sight(flat, places[choice], normal):
            target = ring[edges[places[choice]]]
            target = target if at_node[choice] else cells.split_edge(target, within[places[choice]])
            normals = cells.wedges[dart].normal, cells.wedges[target].normal
            cells.split_cell(dart, target, arch(outline[0], cells.points(target)[0], *normals))
            return True
    return False


def _unevenness(angles: Array) -> Array:
    unevenness: Array = (angles / (np.pi / 2) - 1) ** 2 + (angles >= STRAIGHT)
    return unevenness


def _in_sight(outline: Array, place: int, normal: Array) -> bool:
    """Whether no side of the plane `outline` crosses the line from its first point, the origin."""
    aside, along = outline @ np.cross(normal, outline[place]), outline @ outline[place]
    sides = np.setdiff1d(np.arange(1, len(outline) - 1), [place - 1, place])
    sides = sides[(aside[sides] > 0) != (aside[sides + 1] > 0)]
    share = aside[sides] / (aside[sides] - aside[sides + 1])
    hits = (along[sides] + share * (along[sides + 1] - along[sides])) / along[place]
    return not ((hits > 0) & (hits < 1)).any()


def _lengths(cells: Cells, darts: list[int]) -> Array:
    return np.cumsum([0.0, *(cells.edges[dart // 2].length for dart in darts)])


def _resampled(cells: Cells, darts: list[int]) -> Array:
    """Several darts as one, at equal steps."""
    if len(darts) == 1:
        return cells.points(darts[0])
    lengths = _lengths(cells, darts)
    places = np.interp(ALONG[:, 0] * lengths[-1], lengths, np.arange(len(lengths)))
    edges = np.minimum(places.astype(np.int64), len(darts) - 1)
    return np.array(
        [
            cells.on_dart(darts[edge], place - edge)
            for edge, place in zip(edges, places, strict=True)
        ]
    )
