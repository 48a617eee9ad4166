"""Places the points that splitting polygons adds, so that the split leaves no flat spot."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..geometry import Array
from ..masks.b_splines import SHARP_STEP
from ..runtime.jit import in_place, parallel
from ..runtime.vectors import add, add_scaled, load, scale, store
from ..topology.cage import Cage
from ..topology.creases import as_half_edges, at_level, step_weights, vertex_weights
from ..topology.half_edges import Links
from ..topology.polygons import Polygons
from ..topology.quadrants import flat_points, quadrants
from .continuation import continued, virtual_points

# A many-sided face would otherwise turn slight bulges of its short edges into a high dome.
_LARGEST_LIFT = 2.0


class Lifting:
    """Gives a cage its points, for any pose of the input."""

    def __init__(self, cage: Cage) -> None:
        self._cage, self._before = cage, Lifting(cage.before) if cage.before else None

    def points(self, positions: Array, interpolating: bool) -> Array:
        cage, centred = self._cage, self._cage.parents.groups
        if self._before is None or cage.before is None:
            return positions.take(cage.parents.points, axis=0).astype(np.float64, copy=False)
        points, mesh = self._before.points(positions, interpolating), cage.before.polygons
        if cage.is_quadrants:
            return self._blended(points, _Step.four_point if interpolating else _Step.catmull_clark)
        if not centred.count:
            return points
        if not interpolating:
            return np.concatenate([points, centred.mean(points[mesh.verts[centred.verts]])])
        centres = self._blended(points, _Step.four_point)[-mesh.count :]
        return np.concatenate([points, centres[mesh.face_of[centred.verts[centred.offsets[:-1]]]]])

    def _blended(self, points: Array, step: Callable[["_Step", Array], Array]) -> Array:
        """As in any step where creases run out."""
        sharper, smoother, share = self._steps
        if smoother is None:
            return step(sharper, points)
        blend: Array = share * step(sharper, points) + (1 - share) * step(smoother, points)
        return blend

    @cached_property
    def _steps(self) -> tuple["_Step", "_Step | None", Array]:
        assert self._cage.before is not None
        mesh = self._cage.before.polygons
        if not mesh.crease_levels:
            return _Step(mesh), None, np.ones(1)
        at_vertices = vertex_weights(mesh.edges, *mesh.features)
        weights = step_weights(mesh, mesh.corner_edges, mesh.edges, mesh.features[0], at_vertices)
        return _Step(at_level(mesh, 0)), _Step(at_level(mesh, 1)), np.concatenate(weights)[:, None]


class _Step:
    """From the points of polygons to those of their quadrants: old ones, on edges, in faces."""

    def __init__(self, mesh: Polygons) -> None:
        self._mesh = mesh

    def four_point(self, points: Array) -> Array:
        """Edge points by the four-point rule, and centres on the quadratic through them."""
        mesh, quads = self._mesh, self._quadrants
        flat, halves = flat_points(mesh.oriented, points), np.empty((2 * len(mesh.verts), 3))
        _half_bulges(len(mesh.verts), quads, flat, continued(quads, flat, False), halves)
        edges = np.column_stack([mesh.corner_edges, mesh.corner_edges[mesh.previous]]).ravel()
        bulge = 2 * _means(edges, halves, len(mesh.edges))
        lift = np.minimum(np.sin(np.pi / mesh.sizes) ** -2, _LARGEST_LIFT)[:, None]
        centres = mesh.mean(points[mesh.verts]) + lift * mesh.mean(bulge[mesh.corner_edges])
        return np.concatenate([points, points[mesh.edges].mean(axis=1) + bulge, centres])

    def catmull_clark(self, points: Array) -> Array:
        """As they printed it: a vertex S goes to (Q + 2 R + (n - 3) S) / n, where Q is the mean of
        the centres around it and R that of its edges' midpoints."""
        mesh, count = self._mesh, self._mesh.vertex_count
        flat = flat_points(mesh, points)
        old, middles, centres = np.split(flat, [count, count + len(mesh.edges)])
        ends, at_corners = mesh.edges.ravel(), centres.take(mesh.face_of, axis=0)
        n = np.bincount(ends, minlength=count)[:, None]
        q, r = _means(mesh.verts, at_corners, count), _means(ends, middles.repeat(2, 0), count)
        moved = old + (q - old + 2 * (r - old)) * (n > 0) / np.maximum(n, 1)
        if mesh.sharp.any():
            along = _means(mesh.edges[mesh.sharp].ravel(), middles[mesh.sharp].repeat(2, 0), count)
            on_crease = mesh.sharp_per_vertex == 2
            moved[on_crease] = (old + 2 * SHARP_STEP * (along - old))[on_crease]
        moved[mesh.is_corner] = old[mesh.is_corner]
        beside = _means(mesh.corner_edges, at_corners, len(mesh.edges))
        middles += (beside - middles) * (~mesh.sharp / 2)[:, None]
        old[:] = moved
        return flat

    @cached_property
    def _quadrants(self) -> Links:
        return as_half_edges(quadrants(self._mesh.oriented), 4).links


def _means(groups: Array, values: Array, count: int) -> Array:
    sums = np.zeros((count, 3))
    _add_rows(groups, values, sums)
    means: Array = sums / np.maximum(np.bincount(groups, minlength=count), 1)[:, None]
    return means


@in_place
def _add_rows(groups: Array, values: Array, sums: Array) -> None:
    for i in range(len(groups)):
        store(sums, groups[i], add(load(sums, groups[i]), load(values, i)))


@parallel(allocates=False)
def _half_bulges(
    start: int, stop: int, quads: Links, flat: Array, virtual: Array, bulges: Array
) -> None:
    """Each corner's share of (-1, 9, 9, -1) / 16 less the midpoint, on both of its edges."""
    for corner in range(start, stop):
        h = 4 * corner
        own = scale(1 / 4, load(flat, quads.verts[h]))
        before, beside, _ = virtual_points(quads, flat, virtual, h)
        ahead, behind = load(flat, quads.verts[h + 1]), load(flat, quads.verts[h + 3])
        store(bulges, 2 * corner, add_scaled(own, -1 / 8, add(before, ahead)))
        store(bulges, 2 * corner + 1, add_scaled(own, -1 / 8, add(beside, behind)))
