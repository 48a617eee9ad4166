"""Draws the curves that others imply, as a table's waterlines imply the stem at which they end."""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from ...geometry import Array
from ..tracing.paths import Paths
from ..tracing.strokes import Form, Stroke, polygon
from ..vectors import dots, norms, units
from .arcs import Graph
from .cycles import Cycles, find_cycles

# The cosine of the turn at which a new curve gets a corner.
_CORNER = math.cos(math.radians(25))
# The sum of two unit tangents that is a kink: about five degrees.
_KINK = 0.08
# The cosine between two kinks that lie the same way.
_ALIKE = 0.85
# The cosine between the axes of a bend and of a notch, below which the bend is an outer corner.
_OUTWARD = -0.5


def has_long_ends(graph: Graph) -> bool:
    """Whether some loose end is over half as long as the other arcs of its curve."""
    loose = (graph.degrees[graph.nodes] == 1).any(axis=1)
    inner, count = (np.bincount(graph.curves, values * ~loose) for values in (graph.lengths, 1.0))
    return bool((graph.lengths > (inner / np.maximum(count, 1))[graph.curves] / 2)[loose].any())


def boundaries(graph: Graph) -> list[list[int]]:
    """Runs of nodes: from each loose end of the outside to the next place where a curve stops."""
    return [run for walk in _outside_walks(graph) for run in _runs(graph, walk)]


def seams(graph: Graph, cycles: Cycles, is_cell: Array) -> list[list[int]]:
    """Runs of nodes across the cells that have two kinks: a chine, or the stem of two sides."""
    starts, tangents = graph.nodes.ravel(), graph.samples[1][:, 0]
    back = tangents[cycles.previous ^ 1]
    bends, axes = tangents + back, units(tangents - back)
    inside = is_cell[cycles.cycle_of]
    inner = inside[np.arange(len(starts)) ^ 1]
    kinks = defaultdict(list)
    for dart in np.flatnonzero(inside & (graph.degrees[starts] == 2) & (norms(bends) > _KINK)):
        kinks[cycles.cycle_of[dart]].append(dart)
    links = defaultdict(list)
    for darts in kinks.values():
        pair = [dart for dart in darts if inner[dart]]
        if len(pair) == 1:
            # It may end at a kink of the boundary that lies the same way.
            alike = abs(axes[darts] @ axes[pair[0]]) * ~inner[darts]
            pair += [darts[alike.argmax()]] * bool(alike.max() > _ALIKE)
        if len(pair) != 2 or np.isin(pair, cycles.previous[pair]).any():
            continue
        if abs(axes[pair[0]] @ axes[pair[1]]) > _ALIKE:
            a, b = starts[pair].tolist()
            links[a].append(b)
            links[b].append(a)
    runs = []
    for start in sorted(links, key=lambda node: len(links[node])):
        run = [start]
        while links[run[-1]]:
            run.append(links[run[-1]].pop())
            links[run[-1]].remove(run[-2])
        runs += [run] * (len(run) > 1)
    return runs


def with_curves(graph: Graph, runs: list[list[int]]) -> Graph:
    """Each run lists the nodes of a new curve."""
    apart = graph.paths.sketch.exact
    runs = [run for run in runs if norms(np.diff(graph.points[run], axis=0)).min() > apart]
    if not runs:
        return graph
    paths, strokes = graph.paths, []
    for run in runs:
        points = graph.points[run]
        sides = polygon(points[:-1], True) if run[0] == run[-1] else polygon(points)
        ahead = units(sides[:, 1])
        corners = dots(ahead, np.roll(ahead, 1, axis=0)) < _CORNER
        form = Form.TO_SMOOTH if paths.smooth else Form.POLYGON
        strokes.append(
            Stroke(sides, run[0] == run[-1], form, points, "an added curve", (), corners)
        )
    longer = Paths(paths.sketch._replace(strokes=paths.strokes + strokes))
    curves = len(paths.strokes) + np.arange(len(runs))
    pairs: list[Array] = [np.arange(len(run) - 1)[:, None] + [0, 1] for run in runs]
    places = [
        pair * float(count // len(pair))
        for pair, count in zip(pairs, longer.counts(curves), strict=True)
    ]
    return replace(
        graph,
        paths=longer,
        curves=np.append(graph.curves, np.repeat(curves, [len(pair) for pair in pairs])),
        places=np.concatenate([graph.places, *places]),
        nodes=np.concatenate(
            [graph.nodes, *(np.array(run)[pair] for run, pair in zip(runs, pairs, strict=True))]
        ),
        trimmed=np.append(graph.trimmed, np.zeros(len(runs))),
    )


def _outside_walks(graph: Graph) -> list[list[int]]:
    """The longest cycle of each part, and any other with three loose ends."""
    cycles = find_cycles(graph)
    lengths = np.bincount(cycles.cycle_of, np.repeat(graph.lengths, 2))
    tips = np.bincount(cycles.cycle_of, graph.degrees[graph.nodes.ravel()] == 1)
    return [
        cycles.darts[cycle]
        for cycle in np.flatnonzero(tips)
        if tips[cycle] > 2 or lengths[cycle] == lengths[cycles.parts == cycles.parts[cycle]].max()
    ]


def _runs(graph: Graph, walk: list[int]) -> list[list[int]]:
    """The nodes along each stretch of new boundary."""
    nodes, curves = graph.nodes.ravel()[walk].tolist(), graph.curves[np.array(walk) // 2].tolist()
    degrees = graph.degrees[nodes].tolist()
    # Where the walk changes curves at a junction, it passes a notch that the boundary spans.
    notch = [degrees[at] > 2 and curves[at] != curves[at - 1] for at in range(len(walk))]
    stops = [
        at
        for at in range(len(walk))
        if not notch[at]
        and (degrees[at] != 2 or curves[at] != curves[at - 1] or nodes[at] in graph.kinks)
    ]

    def notches(start: int, stop: int) -> list[int]:
        passed = range(start, stop + len(walk) * (stop <= start))
        return [at % len(walk) for at in passed if notch[at % len(walk)]]

    tangents = graph.samples[1][walk]
    turns = units(np.cross(np.roll(tangents[:, -1], 1, axis=0), tangents[:, 0]))
    # A mere bend on the way out to a loose end is a notch too, unless it turns the other way.
    for before, at, after in zip([stops[-1], *stops], stops, [*stops[1:], stops[0]], strict=False):
        behind, ahead = notches(before, at), notches(at, after)
        notch[at] = degrees[at] == 2 and any(
            degrees[end] == 1 and not near and bool(far) and turns[at] @ turns[far[0]] > _OUTWARD
            for end, near, far in ((before, behind, ahead), (after, ahead, behind[::-1]))
        )
    stops = [at for at in stops if not notch[at]]
    runs: list[list[int]] = []
    for start, stop in zip(stops, [*stops[1:], stops[0]], strict=True):
        if (
            notches(start, stop)
            and 1 in (degrees[start], degrees[stop])
            and nodes[start] != nodes[stop]
        ):
            if runs and runs[-1][-1] == nodes[start]:
                runs[-1].append(nodes[stop])
            else:
                runs.append([nodes[start], nodes[stop]])
    if len(runs) > 1 and runs[-1][-1] == runs[0][0]:
        runs[0] = runs.pop() + runs[0][1:]
    return runs
