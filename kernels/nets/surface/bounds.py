"""The distance from each quad to the limit. docs/proofs/nets.md has the argument.

A reference level, whose lines are closer than the output's, is compared with the quads on a grid
that holds all its kinks. To that come the curves' bending between its nodes, and a remainder.
"""

import math
from typing import NamedTuple

import numpy as np

from ...geometry import Array
from ...runtime.jit import in_place
from ..families import Family, Grid
from .blend import add_mixed
from .coons import TILE_NODES, evaluate_tile, runs
from .distances import Nodes, add_distances
from .lines import Direction, Stencil, stencil

# (3.4)
PROVED_MU = math.sqrt(3) / 3


class _Strip(NamedTuple):
    """A run of one direction's quads, with a margin of reference lines around it."""

    quads: slice
    # The output's vertices along it.
    vertices: Array
    nodes: Array
    stencil: Stencil
    # The node at each vertex.
    vertex_nodes: Array
    # The nodes at which the reference surface may have a kink.
    kinks: Array
    # (quads, curves): the largest weight that each crossing curve has in each quad.
    weights: Array
    # For each reference line: the jump in the slope of those weights, its wider interval, and the
    # kinks at its two neighbours.
    weight_kinks: Array
    widths: Array
    spans: Array
    # The first and last reference line of each quad.
    quad_lines: Array


class BoundPlan:
    """All that depends only on the weights and the resolution."""

    def __init__(self, s: Direction, t: Direction, resolution: int, first_level: int) -> None:
        shrink = s.mu * t.mu
        convergent = max(s.mu, t.mu) < PROVED_MU
        # A step at most triples the mixed bending. Where that proves nothing, the estimate is
        # that all steps together at most double it.
        self._remainder = shrink / (1 - 3 * shrink) if convergent else 2 * shrink / (1 - shrink)
        self.level = max(2, math.ceil(math.log2(resolution))) + (resolution <= 4)
        self.level += (self._remainder > 1.5) + (self._remainder > 4)
        merged = 1e-12 if convergent else 1e-5
        self._s, self._t = (
            _strips(direction, resolution, first_level, self.level, merged) for direction in (s, t)
        )

    def quad_bounds(self, net: Grid, grid: Array) -> Array:
        """(t quads, s quads), for the output's vertices `grid`."""
        bounds = np.empty((self._t[-1].quads.stop, self._s[-1].quads.stop))
        for t in self._t:
            rows = grid.take(t.vertices, axis=0)
            for s in self._s:
                corners = rows.take(s.vertices, axis=1).astype(np.float64, copy=False)
                bounds[t.quads, s.quads] = self._tile(net, corners, s, t)
        return bounds

    def _tile(self, net: Grid, corners: Array, s: _Strip, t: _Strip) -> Array:
        reference = evaluate_tile(net, s.stencil, t.stencil)
        u_chords, u_mass = _bending(net.u, s, t)
        v_chords, v_mass = _bending(net.v, t, s)

        mass = np.zeros((len(t.kinks), len(s.kinks)))
        _mixed_bending(reference, s.nodes, t.nodes, s.kinks, t.kinks, mass)
        remainders = u_mass + v_mass.T
        _add_span_sums(mass, s.spans, t.spans, remainders)
        remainders *= np.outer(t.widths, s.widths * (self._remainder / 16))

        bounds: Array = u_chords + v_chords.T
        _add_largest(remainders, s.quad_lines, t.quad_lines, bounds)
        nodes = Nodes(s.nodes, s.vertex_nodes), Nodes(t.nodes, t.vertex_nodes)
        add_distances(reference, corners, *nodes, bounds)
        return bounds


def _bending(family: Family, along: _Strip, across: _Strip) -> tuple[Array, Array]:
    """What the curves' bending between nodes adds to each quad, and to each pair of spans."""
    curves = across.stencil.curves
    chords, turns = family.bends(curves, along.nodes)
    chords = np.maximum.reduceat(chords[:, : along.vertex_nodes[-1]], along.vertex_nodes[:-1], 1)
    if len(along.kinks) < len(along.nodes):
        turns = family.bends(curves, along.nodes[along.kinks])[1]
    sums = np.zeros((len(curves), len(along.kinks)))
    np.cumsum(turns, axis=1, out=sums[:, 1:])
    span_turns = sums.take(along.spans[:, 1], axis=1) - sums.take(along.spans[:, 0], axis=1)
    in_quads = np.zeros((len(across.weights), chords.shape[1]))
    in_spans = np.zeros((len(across.spans), len(along.spans)))
    add_mixed(across.weights, chords, in_quads)
    add_mixed(across.weight_kinks, 2 * span_turns, in_spans)
    return in_quads, in_spans


def _strips(
    direction: Direction, resolution: int, first_level: int, level: int, merged: float
) -> list[_Strip]:
    levels = direction.lines(level)
    kinks = np.unique(np.concatenate(levels))
    kinks, lines = (row[np.append(True, np.diff(row) > merged)] for row in (kinks, levels[-1]))
    samples = np.arange(direction.cells * resolution + 1) / resolution
    if not direction.closed:
        kinks[-1] = lines[-1] = samples[-1]
    most = max(4, int(1.25 * TILE_NODES / (2 + 2 ** (level + 1) / resolution)))
    return [
        _strip(direction, quads, samples, lines, kinks, first_level, level)
        for quads in runs(len(samples) - 1, most)
    ]


def _strip(
    direction: Direction,
    quads: slice,
    samples: Array,
    lines: Array,
    kinks: Array,
    first_level: int,
    level: int,
) -> _Strip:
    vertices = np.arange(quads.start, quads.stop + 1)
    vertices, samples = vertices % (len(samples) - direction.closed), samples[vertices]
    before = np.searchsorted(lines, samples[:-1], "right") - 1
    after = np.searchsorted(lines, samples[1:], "left")
    centres = np.arange(before[0], after[-1] + 1)
    # (centres, 3): each line between its neighbours.
    triples = lines[np.clip(centres[:, None] + [-1, 0, 1], 0, len(lines) - 1)]
    at_kink = np.searchsorted(kinks, triples, "right") - 1
    kinks = kinks[at_kink[0, 0] : at_kink[-1, 2] + 1]
    at_kink -= at_kink[0, 0]

    nodes = np.unique(np.concatenate([kinks, samples, (samples[:-1] + samples[1:]) / 2]))
    plan = stencil(direction, nodes, first_level, level)
    vertex_nodes, kink_nodes = np.searchsorted(nodes, samples), np.searchsorted(nodes, kinks)
    weights = _curve_weights(plan)
    inside = np.maximum.reduceat(weights[: vertex_nodes[-1]], vertex_nodes[:-1])
    steps = np.diff(kinks[at_kink], axis=1)
    rises = np.diff(weights[kink_nodes[at_kink]], axis=1)
    slopes = rises / np.where(steps > 0, steps, 1.0)[:, :, None]
    return _Strip(
        quads,
        vertices,
        nodes,
        plan,
        vertex_nodes,
        kink_nodes.astype(np.uint32),
        np.maximum(inside, weights[vertex_nodes[1:]]),
        abs(slopes[:, 1] - slopes[:, 0]) * (steps > 0).all(axis=1)[:, None],
        np.diff(triples, axis=1).max(axis=1),
        np.ascontiguousarray(at_kink[:, ::2]),
        np.column_stack([before, after]) - before[0],
    )


def _curve_weights(plan: Stencil) -> Array:
    """(parameters, curves): the hat functions of the first net, after all corner cutting."""
    weights = np.eye(len(plan.curves))
    for (interval, share), count in zip(plan.places, plan.next_counts, strict=True):
        left, part = interval[:count], share[:count, None]
        weights = (1 - part) * weights[left] + part * weights[left + 1]
    return weights


@in_place
def _mixed_bending(
    points: Array, s: Array, t: Array, s_kinks: Array, t_kinks: Array, out: Array
) -> None:
    """The size of the jump, along t, of the jump in the slope along s."""
    for j in range(1, len(t_kinks) - 1):
        low, row, high = t_kinks[j - 1], t_kinks[j], t_kinks[j + 1]
        down, up = 1 / (t[row] - t[low]), 1 / (t[high] - t[row])
        for i in range(1, len(s_kinks) - 1):
            a, b, c = s_kinks[i - 1], s_kinks[i], s_kinks[i + 1]
            left, right = 1 / (s[b] - s[a]), 1 / (s[c] - s[b])
            square = 0.0
            for x in range(3):
                at_a, at_b, at_c = points[row, a, x], points[row, b, x], points[row, c, x]
                jump_a = (points[high, a, x] - at_a) * up + (points[low, a, x] - at_a) * down
                jump_b = (points[high, b, x] - at_b) * up + (points[low, b, x] - at_b) * down
                jump_c = (points[high, c, x] - at_c) * up + (points[low, c, x] - at_c) * down
                jump = (jump_c - jump_b) * right + (jump_a - jump_b) * left
                square += jump * jump
            out[j, i] = math.sqrt(square)


@in_place
def _add_span_sums(mass: Array, s_spans: Array, t_spans: Array, out: Array) -> None:
    for j in range(len(t_spans)):
        for i in range(len(s_spans)):
            total = 0.0
            for row in range(t_spans[j, 0] + 1, t_spans[j, 1]):
                for column in range(s_spans[i, 0] + 1, s_spans[i, 1]):
                    total += mass[row, column]
            out[j, i] += total


@in_place
def _add_largest(values: Array, s_lines: Array, t_lines: Array, out: Array) -> None:
    """Add the largest value at the crossings of each quad's lines."""
    for j in range(len(t_lines)):
        for i in range(len(s_lines)):
            largest = 0.0
            for row in range(t_lines[j, 0], t_lines[j, 1] + 1):
                for column in range(s_lines[i, 0], s_lines[i, 1] + 1):
                    largest = max(largest, values[row, column])
            out[j, i] += largest
