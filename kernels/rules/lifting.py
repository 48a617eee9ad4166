"""Places the points that splitting a polygon adds, so that the split leaves no flat spot."""

import numpy as np

from ..geometry import Array
from ..runtime.jit import parallel
from ..runtime.vectors import add, load, scale, store, subtract
from ..topology.cells import IRREGULAR, PINNED
from ..topology.polygons import Polygons
from ..topology.quadrants import flat_points, quadrants
from .continuation import virtual_points

# A many-sided face would otherwise turn slight bulges of its short edges into a high dome.
_LARGEST_LIFT = 2.0


class Lifting:
    """Edge and centre points of one polygon mesh, for any pose."""

    def __init__(self, mesh: Polygons) -> None:
        self.mesh = mesh
        self._quads = quadrants(mesh.oriented)

    def interpolating(self, points: Array) -> tuple[Array, Array]:
        """Edge points by the four-point rule, and centres on the quadratic through them."""
        mesh, quads = self.mesh, self._quads
        flat = flat_points(mesh.oriented, points)
        bulges = np.empty((2 * len(mesh.verts), 3))
        kind = np.where(quads.pinned, PINNED, IRREGULAR).astype(np.uint8)
        _half_bulges(len(mesh.verts), quads.verts, quads.twin, kind, flat, bulges)
        edges = np.column_stack([mesh.corner_edges, mesh.corner_edges[mesh.preceding]]).ravel()
        bulge = 2 * _means(edges, bulges, len(mesh.edges))
        lift = np.minimum(np.sin(np.pi / mesh.sizes) ** -2, _LARGEST_LIFT)[:, None]
        centres = mesh.mean(points[mesh.verts]) + lift * mesh.mean(bulge[mesh.corner_edges])
        return points[mesh.edges].mean(axis=1) + bulge, centres

    def approximating(self, points: Array) -> Array:
        """Old, edge and centre points after one step of Catmull and Clark."""
        mesh, count = self.mesh, self.mesh.vertex_count
        old, middles, centres = np.split(
            flat_points(mesh, points), [count, count + len(mesh.edges)]
        )
        ends, around = mesh.edges.ravel(), np.repeat(middles, 2, axis=0)
        valence = np.maximum(np.bincount(ends, minlength=count), 1)[:, None]
        inner = _means(mesh.verts, centres[mesh.face_of] - old[mesh.verts], count)
        shift = (inner + 2 * _means(ends, around - old[ends], count)) / valence
        chained = np.repeat(mesh.chain, 2)
        along = _means(ends[chained], (around - old[ends])[chained], count) / 2
        shift[ends[chained]] = along[ends[chained]]
        shift[mesh.pinned] = 0
        beside = _means(mesh.corner_edges, centres[mesh.face_of], len(mesh.edges))
        middles = np.where(mesh.chain[:, None], middles, (middles + beside) / 2)
        return np.concatenate([old + shift, middles, centres])


def _means(groups: Array, values: Array, count: int) -> Array:
    sums = np.column_stack([np.bincount(groups, column, count) for column in values.T])
    means: Array = sums / np.maximum(np.bincount(groups, minlength=count), 1)[:, None]
    return means


@parallel(allocates=False)
def _half_bulges(
    start: int, stop: int, verts: Array, twin: Array, kind: Array, flat: Array, bulges: Array
) -> None:
    """Each corner's share of (-1, 9, 9, -1) / 16 less the midpoint, on both of its edges."""
    for corner in range(start, stop):
        h = 4 * corner
        twice = scale(2.0, load(flat, verts[h]))
        before, beside, _ = virtual_points(verts, twin, kind, flat, h, False)
        ahead, behind = load(flat, verts[h + 1]), load(flat, verts[h + 3])
        store(bulges, 2 * corner, scale(0.125, subtract(twice, add(before, ahead))))
        store(bulges, 2 * corner + 1, scale(0.125, subtract(twice, add(beside, behind))))
