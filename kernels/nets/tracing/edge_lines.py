"""Follows the lines of a grid of mesh edges, by how the edges connect."""

from collections import defaultdict
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ...checks.coordinates import check_indices, check_points
from ...errors import RefineError
from ...geometry import Array, Attribute, Carry, CurveData, MeshData
from .reading import FROM_EDGES, LABEL, ORIGIN, POLY

_MOST_EDGES = 200_000
# Vertex numbers. Both ends are junctions, corners or loose ends; a loop repeats its first.
_Chain = list[int]


class EdgeLines(NamedTuple):
    vertices: Array
    offsets: Array
    cyclic: Array

    def curves(self, positions: Array, owner: str = "") -> CurveData:
        """The lines as poly curves. `owner` ends their names in messages."""
        starts = self.offsets[:-1]
        pairs = zip(self.vertices[starts], self.vertices[starts + 1], strict=True)
        columns = {
            "curve_type": np.full(len(starts), POLY, np.int8),
            FROM_EDGES: np.ones(len(starts), bool),
            LABEL: np.array([f"the line through vertices {a} and {b}{owner}" for a, b in pairs]),
        }
        return CurveData(
            check_points(positions, "vertex", 3)[self.vertices],
            self.offsets,
            self.cyclic,
            {name: Attribute("CURVE", values, Carry.INHERIT) for name, values in columns.items()}
            | {ORIGIN: Attribute("POINT", self.vertices, Carry.INHERIT)},
        )


def find_lines(mesh: MeshData, alone: bool = True) -> EdgeLines:
    """If the mesh is `alone`, a single loop is the boundary of one cell; else it is a ring."""
    points = check_points(mesh.positions, "vertex", 3).astype(np.float64)
    edges = check_indices(mesh.edges, len(points), "edge").reshape(-1, 2)
    edges = edges[edges[:, 0] != edges[:, 1]]
    if not 0 < len(edges) <= _MOST_EDGES:
        raise RefineError(
            f"The mesh has {len(edges):,} edges. Give a grid of up to {_MOST_EDGES:,} edges."
        )
    neighbours: dict[int, list[int]] = defaultdict(list)
    for a, b in np.unique(np.sort(edges, axis=1), axis=0).tolist():
        neighbours[a].append(b)
        neighbours[b].append(a)
    stops = {vertex for vertex, ring in neighbours.items() if len(ring) != 2}
    chains = _chains(neighbours, stops)
    if corners := _corners(chains, neighbours, points, alone):
        chains = _chains(neighbours, stops | corners)
    lines = _joined(chains, points)
    cyclic = np.array([line[0] == line[-1] for line in lines])
    lines = [line[: len(line) - closed] for line, closed in zip(lines, cyclic, strict=True)]
    return EdgeLines(
        np.concatenate(lines), np.cumsum([0, *map(len, lines)], dtype=np.int32), cyclic
    )


def _chains(neighbours: dict[int, list[int]], stops: set[int]) -> list[_Chain]:
    chains = []
    walked: set[tuple[int, int]] = set()
    for start in sorted(neighbours, key=lambda vertex: (vertex not in stops, vertex)):
        for second in neighbours[start]:
            if (start, second) in walked:
                continue
            chain = [start, second]
            while chain[-1] not in stops and chain[-1] != start:
                chain.append(sum(neighbours[chain[-1]]) - chain[-2])
            walked.update(zip(chain, chain[1:], strict=False), zip(chain[1:], chain, strict=False))
            chains.append(chain)
    return chains


def _corners(
    chains: list[_Chain], neighbours: dict[int, list[int]], points: Array, alone: bool
) -> set[int]:
    """A cell has four corners. Where it has fewer junctions, its sharpest bends are the rest."""
    if len(chains) == 1 and chains[0][0] == chains[0][-1]:
        return _sharpest([chains[0][-2], *chains[0]], points, 4) if alone else set()
    between: dict[tuple[int, int], list[_Chain]] = defaultdict(list)
    linked: dict[int, set[int]] = defaultdict(set)
    for chain in chains:
        between[min(chain[0], chain[-1]), max(chain[0], chain[-1])].append(chain)
        linked[chain[0]].add(chain[-1])
        linked[chain[-1]].add(chain[0])
    corners: set[int] = set()
    for (a, b), parallel in between.items():
        if a == b or len(neighbours[a]) != 3 or len(neighbours[b]) != 3:
            continue
        parallel.sort(key=lambda chain: (len(chain) > 3, _bends(chain, points).sum()))
        for chain in parallel[1:]:
            corners |= _sharpest(chain, points, 2)
        # The apex of a fan also closes triangles, but each of its neighbours is in one.
        for apex in linked[a] & linked[b]:
            in_fan = len(linked[a] & linked[apex]) > 1 and len(linked[b] & linked[apex]) > 1
            if len(neighbours[apex]) == 4 and not (in_fan and len(chains) > 8):
                corners |= _sharpest(parallel[0], points, 1)
    return corners


def _bends(chain: _Chain, points: Array) -> Array:
    """One minus the cosine of the turn at each inner vertex."""
    steps = np.diff(points[chain], axis=0)
    steps /= np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), 1e-300)
    bends: Array = 1 - (steps[:-1] * steps[1:]).sum(axis=1)
    return bends


def _sharpest(chain: _Chain, points: Array, count: int) -> set[int]:
    return {chain[1 + index] for index in np.argsort(-_bends(chain, points), kind="stable")[:count]}


def _joined(chains: list[_Chain], points: Array) -> list[_Chain]:
    """Join the chains that go straight on through each junction."""
    # Chain i leaves its first vertex as arm 2i, and its last as arm 2i + 1.
    arms = [way for chain in chains for way in (chain, chain[::-1])]
    leaving: dict[int, list[int]] = defaultdict(list)
    for index, arm in enumerate(arms):
        leaving[arm[0]].append(index)
    linked = {vertex: {arms[index][-1] for index in own} for vertex, own in leaving.items()}

    def unlikeliness(pair: tuple[int, int]) -> tuple[bool, bool]:
        one, other = arms[pair[0]], arms[pair[1]]
        here, a, b = one[0], one[-1], other[-1]
        # Opposite edges share no cell; but a ring of three or four looks like one.
        in_cell = b in linked[a] or bool((linked[a] & linked[b]) - linked[here] - {here})
        off_boundary = len(leaving[here]) == 3 and max(len(leaving[a]), len(leaving[b])) > 3
        return in_cell, off_boundary

    def turn(pair: tuple[int, int]) -> tuple[float, float]:
        """The straightest way on, and of equals the most level: a cube's rings go round Z."""
        path = [arms[pair[0]][1], *arms[pair[1]][:2]]
        return round(float(_bends(path, points)[0]), 3), float(np.ptp(points[path, 2]))

    onward: dict[int, int] = {}
    for own in leaving.values():
        if len(own) not in (3, 4):
            continue
        ranks = {pair: unlikeliness(pair) for pair in combinations(own, 2)}
        tied = [pair for pair, rank in ranks.items() if rank == min(ranks.values())]
        if len(tied) > 2 or (len(tied) == 2 and set(tied[0]) & set(tied[1])):
            tied.sort(key=turn)
        for pair in (tied[0], [index for index in own if index not in tied[0]]):
            if len(pair) == 2:
                onward[pair[0]], onward[pair[1]] = pair[1], pair[0]

    lines, used = [], set()
    for index in sorted(range(len(arms)), key=lambda index: index in onward):
        line = arms[index][:1]
        while index >= 0 and index // 2 not in used:
            used.add(index // 2)
            line += arms[index][1:]
            index = onward.get(index ^ 1, -1)
        if len(line) > 1:
            lines.append(line)
    return lines
