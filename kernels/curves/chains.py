"""Chains of loose mesh edges as curves, and curves as meshes.

While a chain is a curve, its EDGE attributes have one value per point: that of the edge leaving it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..errors import RefineError
from ..geometry import Array, Attribute, Carry, CurveData
from ..runtime.jit import kernel

# Per chain point: twice the mesh edge that leaves it, plus 1 where the chain runs against it.
HALF_EDGES = ".chain_half_edge"


@dataclass(frozen=True, eq=False)
class Chains:
    """A chain ends where other than two edges meet, and where it touches a face."""

    # Per chain point. An open chain's last point repeats the half-edge before it.
    vertices: Array
    half_edges: Array
    offsets: Array
    cyclic: Array
    # Per vertex and edge of the mesh: whether it is not inside a chain, and so passes through.
    kept_vertices: Array
    kept_edges: Array

    @cached_property
    def edge_of_point(self) -> Array:
        return self.half_edges >> 1

    @cached_property
    def marker(self) -> Attribute:
        return Attribute("EDGE", self.half_edges, Carry.INHERIT)


def trace(vertex_count: int, edges: Array, corner_edges: Array, single_points: bool) -> Chains:
    """Find the chains. With `single_points`, a vertex without edges is one too."""
    kept_edges = edges[:, 0] == edges[:, 1]
    kept_edges[corner_edges] = True
    # Half-edge 2e leaves the first vertex of edge e, and 2e + 1 the second.
    tails = edges.reshape(-1)
    valence = np.bincount(tails, minlength=vertex_count)
    inside = valence == 2
    inside[edges[kept_edges]] = False
    leaving = np.flatnonzero(inside[tails])
    one, other = leaving[np.argsort(tails[leaving], kind="stable")].reshape(-1, 2).T
    following = np.full(len(tails), -1)
    following[one ^ 1], following[other ^ 1] = other, one

    walk, offsets = np.empty(2 * len(edges), np.int64), np.zeros(len(edges) + 1, np.int64)
    cyclic = np.zeros(len(edges), bool)
    count = _walk(following, kept_edges.copy(), walk, offsets, cyclic)
    walk, offsets, cyclic = walk[: offsets[count]], offsets[: count + 1], cyclic[:count]
    vertices = tails[walk]
    ends = offsets[1:][~cyclic] - 1
    vertices[ends] = tails[walk[ends] ^ 1]
    if single_points:
        alone = np.flatnonzero(valence == 0)
        vertices, walk = np.append(vertices, alone), np.append(walk, np.zeros_like(alone))
        offsets = np.append(offsets, offsets[-1] + 1 + np.arange(len(alone)))
        cyclic = np.append(cyclic, np.zeros(len(alone), bool))
    if count == 0:
        raise RefineError(
            "The mesh has no loose edges to smooth. Delete its faces (Only Faces) to smooth their "
            "outlines, or use a surface scheme."
        )
    return Chains(vertices, walk, offsets.astype(np.int32), cyclic, ~inside, kept_edges)


@kernel
def _walk(following: Array, done: Array, walk: Array, offsets: Array, cyclic: Array) -> int:
    """List the half-edges chain by chain, each in the direction of its lowest edge."""
    count = size = 0
    for edge in range(len(done)):
        if done[edge]:
            continue
        back = 2 * edge + 1
        while following[back] >= 0 and following[back] != 2 * edge + 1:
            back = following[back]
        cyclic[count] = following[back] >= 0
        half = 2 * edge if cyclic[count] else back ^ 1
        while half >= 0 and not done[half >> 1]:
            done[half >> 1], walk[size] = True, half
            half, size = following[half], size + 1
        if not cyclic[count]:
            walk[size], size = walk[size - 1], size + 1
        count += 1
        offsets[count] = size
    return count


def input_edges(curves: CurveData, points: Array) -> tuple[Array, Array]:
    """The user's number of the edge that leaves each of `points`, and whether it runs backward."""
    if HALF_EDGES not in curves.attributes:
        return points, np.zeros(len(points), bool)
    half_edges = curves.attributes[HALF_EDGES].values[points]
    return half_edges >> 1, half_edges & 1 == 1


def segments(offsets: Array, cyclic: Array) -> Array:
    """(segments, 2): the edges of curves. Two points are joined only once."""
    points = np.arange(offsets[-1], dtype=np.int32)
    edges = np.stack([points, points + 1], axis=1)
    last = offsets[1:] - 1
    edges[last, 1] = offsets[:-1]
    return np.delete(edges, last[~cyclic | (np.diff(offsets) < 3)], axis=0)


@dataclass(frozen=True, eq=False)
class Splice:
    """Puts refined chains back into their mesh: first what passes through, then what is new."""

    chains: Chains
    # Per refined point: whether it is a new vertex.
    is_new: Array
    # The refined points that end chains, and the kept vertices that they are.
    ends: Array
    end_vertices: Array
    # Per new edge: the refined point that starts it.
    edge_starts: Array
    # The result's topology.
    corner_verts: Array
    edges: Array
    corner_edges: Array

    def on_points(self, kept: Array, refined: Array) -> Array:
        return _join(kept[self.chains.kept_vertices], refined, self.is_new)

    def on_edges(self, kept: Array, refined: Array) -> Array:
        return np.concatenate([kept[self.chains.kept_edges], refined[self.edge_starts]])

    def findings(self, refined: Array) -> Array:
        """Such as bounds: a junction takes its chains' largest, and what passes through 0."""
        kept = np.zeros(np.count_nonzero(self.chains.kept_vertices), refined.dtype)
        np.maximum.at(kept, self.end_vertices, refined[self.ends])
        return _join(kept, refined, self.is_new)


def splice(
    chains: Chains, corner_verts: Array, edges: Array, corner_edges: Array, offsets: Array
) -> Splice:
    """Plan for chains that were refined into curves with these `offsets`."""

    def end_points(offsets: Array) -> Array:
        return np.concatenate([offsets[:-1][~chains.cyclic], offsets[1:][~chains.cyclic] - 1])

    renumbered = np.cumsum(chains.kept_vertices, dtype=np.int32) - np.int32(1)
    ends, end_vertices = (
        end_points(offsets),
        renumbered[chains.vertices[end_points(chains.offsets)]],
    )
    is_new = np.ones(offsets[-1], bool)
    is_new[ends] = False
    vertex = np.cumsum(is_new, dtype=np.int32) + renumbered[-1]
    vertex[ends] = end_vertices
    new_edges = segments(offsets, chains.cyclic)
    return Splice(
        chains,
        is_new,
        ends,
        end_vertices,
        new_edges[:, 0].copy(),
        renumbered[corner_verts],
        np.concatenate([renumbered[edges[chains.kept_edges]], vertex[new_edges]]),
        np.cumsum(chains.kept_edges, dtype=np.int32)[corner_edges] - np.int32(1),
    )


def _join(kept: Array, refined: Array, chosen: Array) -> Array:
    joined = np.empty((len(kept) + np.count_nonzero(chosen), *kept.shape[1:]), refined.dtype)
    joined[: len(kept)] = kept
    np.compress(chosen, refined, axis=0, out=joined[len(kept) :])
    return joined
