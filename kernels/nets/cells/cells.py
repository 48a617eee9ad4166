"""The cells of a net, as lists of darts that can be split."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...geometry import Array
from ..splines import SplineFamily, lines_through
from ..vectors import across, turns, units
from .arcs import STEPS, Graph
from .frames import carried

ALONG = np.linspace(0, 1, STEPS + 1)[:, None]


class Wedge(NamedTuple):
    """A cell's corner, at the start of a dart."""

    angle: float
    normal: Array


@dataclass(eq=False)
class Edge:
    line: int
    span: tuple[float, float]
    nodes: tuple[int, int]
    # At STEPS equal steps.
    points: Array
    tangents: Array

    @property
    def length(self) -> float:
        return float(np.linalg.norm(np.diff(self.points, axis=0), axis=1).sum())


class Cells:
    """Edge i is also the darts 2i and 2i + 1. Darts on the boundary have no cell."""

    def __init__(self, graph: Graph, cycles: list[list[int]], wedges: dict[int, Wedge]) -> None:
        self.cycles, self.wedges = cycles, wedges
        self.cell_of = {dart: cell for cell, cycle in enumerate(cycles) for dart in cycle}
        self.node_count, self.smooth = len(graph.points), graph.paths.smooth
        points, tangents = (samples[::2] for samples in graph.samples)
        self.edges = [
            Edge(line, (0.0, 1.0), (a, b), points[line], tangents[line])
            for line, (a, b) in enumerate(graph.nodes.tolist())
        ]
        self.drawn_lines, self.drawn_count = graph.lines, len(self.edges)
        # The points of each line that was added.
        self.added_lines: list[Array] = []

    def start(self, dart: int) -> int:
        return self.edges[dart // 2].nodes[dart % 2]

    def points(self, dart: int) -> Array:
        return self.edges[dart // 2].points[:: -1 if dart % 2 else 1]

    def tangents(self, dart: int) -> Array:
        tangents = self.edges[dart // 2].tangents
        return -tangents[::-1] if dart % 2 else tangents

    def from_dart(self, dart: int) -> list[int]:
        """Its cell's darts, starting with it."""
        cycle = self.cycles[self.cell_of[dart]]
        at = cycle.index(dart)
        return cycle[at:] + cycle[:at]

    def normals(self, dart: int) -> Array:
        """Those that a dart's cell should have along it. A four-sided neighbour helps."""
        tangents, normals = self.tangents(dart), self._evenly_twisted(dart)
        if self.smooth and dart ^ 1 in self.cell_of and len(ring := self.from_dart(dart ^ 1)) == 4:
            if max(self.wedges[other].angle for other in ring) < 0.85 * np.pi:
                own, right, top, left = (self.points(other) for other in ring)
                rise = top[::-1] - own
                inward = (
                    rise
                    + (1 - ALONG) * (_start_slope(left[::-1]) - rise[0])
                    + ALONG * (_start_slope(right) - rise[-1])
                )
                coons = np.cross(inward[::-1], tangents)
                angles = turns(self._evenly_twisted(dart ^ 1)[::-1], coons, tangents)[:, None]
                return _turned(
                    normals, tangents, angles - (1 - ALONG) * angles[0] - ALONG * angles[-1]
                )
        return normals

    def split_edge(self, dart: int, share: float) -> int:
        """Put a node at `share` of a dart. Returns the dart of its cell that leaves that node."""
        forward, old = dart & ~1, self.edges[dart // 2]
        share = 1 - share if dart % 2 else share
        sides = [side for side in (forward, forward + 1) if side in self.cell_of]
        normals = [sample(self.normals(side), 1 - share if side % 2 else share) for side in sides]
        node, middle = self.new_node(), old.span[0] + share * (old.span[1] - old.span[0])
        new = 2 * len(self.edges)
        self.edges[dart // 2] = self._edge(old.line, (old.span[0], middle), (old.nodes[0], node))
        self.edges.append(self._edge(old.line, (middle, old.span[1]), (node, old.nodes[1])))
        for side, normal in zip(sides, normals, strict=True):
            back, cycle = side % 2, self.cycles[self.cell_of[side]]
            cycle.insert(cycle.index(side) + 1 - back, new + back)
            self.cell_of[new + back] = self.cell_of[side]
            self.wedges[new + back] = self.wedges[side]
            self.wedges[side if back else new] = Wedge(np.pi, units(normal))
        return dart if dart % 2 else new

    def split_cell(self, first: int, second: int, points: Array) -> None:
        """Join the starts of two darts of one cell by a line through `points`."""
        ring, cell = self.from_dart(first), self.cell_of[first]
        new, at = (
            2 * self.add_edge(points, (self.start(first), self.start(second))),
            ring.index(second),
        )
        for old, leaving in ((first, new), (second, new + 1)):
            angle, normal = self.wedges[old]
            part = float(turns(self.tangents(old)[0], self.tangents(leaving)[0], normal)) % (
                2 * np.pi
            )
            part = part if part < angle else angle / 2
            self.wedges[old], self.wedges[leaving] = (
                Wedge(part, normal),
                Wedge(angle - part, normal),
            )
        self.cycles[cell] = [*ring[:at], new + 1]
        self.cycles.append([*ring[at:], new])
        self.cell_of[new + 1] = cell
        self.cell_of.update(dict.fromkeys(self.cycles[-1], len(self.cycles) - 1))

    def add_edge(self, points: Array, nodes: tuple[int, int]) -> int:
        self.added_lines.append(points)
        line = self.drawn_count + len(self.added_lines) - 1
        tangents = units(np.gradient(points, axis=0, edge_order=2))
        self.edges.append(Edge(line, (0.0, 1.0), nodes, points, tangents))
        return len(self.edges) - 1

    def new_node(self) -> int:
        self.node_count += 1
        return self.node_count - 1

    def on_dart(self, dart: int, share: float) -> Array:
        """The exact point."""
        edge = self.edges[dart // 2]
        start, stop = edge.span[:: -1 if dart % 2 else 1]
        family, line = self._family(edge.line)
        point: Array = family.points(line, np.array([start + share * (stop - start)]))[0, 0]
        return point

    def _edge(self, line: int, span: tuple[float, float], nodes: tuple[int, int]) -> Edge:
        family, number = self._family(line)
        points, slopes = family.with_slopes(number, np.linspace(*span, STEPS + 1)[None])
        return Edge(line, span, nodes, points[0], units(slopes[0]))

    def _family(self, line: int) -> tuple[SplineFamily, Array]:
        if line < self.drawn_count:
            return self.drawn_lines, np.array([line])
        return lines_through(self.added_lines[line - self.drawn_count][None]), np.array([0])

    def _evenly_twisted(self, dart: int) -> Array:
        tangents, last = (
            self.tangents(dart),
            self.wedges[self.from_dart(dart)[1 % len(self.from_dart(dart))]].normal,
        )
        normals = units(carried(tangents[None], self.wedges[dart].normal[None])[0])
        return _turned(normals, tangents, ALONG * turns(normals[-1], last, tangents[-1]))


def sample(values: Array, share: float) -> Array:
    """Between the STEPS + 1 `values` of an edge."""
    step = min(int(share * STEPS), STEPS - 1)
    between: Array = values[step] + (share * STEPS - step) * (values[step + 1] - values[step])
    return between


def into_planes(points: Array, first_normal: Array, last_normal: Array) -> Array:
    """A line's points, bent so that it starts and stops in the planes with these normals."""
    changes = []
    for line, normal in ((points, first_normal), (points[::-1], last_normal)):
        slope = _start_slope(line)
        wanted = across(slope, normal)
        # As long as on an arc of a circle, if the line was straight.
        changes.append(
            units(wanted) * np.linalg.norm(slope) * 2 / (1 + units(wanted) @ units(slope)) - slope
        )
    bent: Array = points + ALONG * (1 - ALONG) * ((1 - ALONG) * changes[0] + ALONG * changes[1])
    return bent


def arch(start: Array, stop: Array, first_normal: Array, last_normal: Array) -> Array:
    return into_planes(start + ALONG * (stop - start), first_normal, last_normal)


def _start_slope(points: Array) -> Array:
    slope: Array = (4 * (points[1] - points[0]) - (points[2] - points[0])) * (STEPS / 2)
    return slope


def _turned(vectors: Array, axes: Array, angles: Array) -> Array:
    turned: Array = np.cos(angles) * vectors + np.sin(angles) * np.cross(axes, vectors)
    return turned
