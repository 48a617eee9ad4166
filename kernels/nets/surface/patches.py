"""The surface over any net: a Coons patch in each cell, plus a bulge that takes out the creases.

Corner cutting leaves a single Coons patch as it is, so every level from 1 is the limit.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ...geometry import Array
from ...runtime.memo import Memo
from ..families import Drawing, Patchwork
from ..vectors import norms
from .bulges import DEGREE, basis, fit_bulges, side_parameters, size_groups
from .coons import runs
from .distances import Nodes, add_distances
from .patch_mesh import PatchMesh
from .protocols import Topology

# About this many reference points are in memory at a time.
_BATCH = 1 << 17


class PatchSurface:
    mu, doubt, mixed_difference = 0.5, "", 0.0
    is_patches = True

    def __init__(self, net: Patchwork, drawing: Drawing, memo: Memo) -> None:
        self._net, self._drawing, self._memo = net, drawing, memo
        self._groups = size_groups(net)
        self.cells = sum(len(chosen) * halves**2 / 4 for halves, chosen in self._groups)

    def apriori_bound(self, level: int) -> float | None:
        return None

    def possible_resolution(self, resolution: int) -> int:
        if (self._net.halves == 1).any():
            return resolution + resolution % 2
        doubled = len(np.unique(np.sort(self._net.nodes), axis=0)) < len(self._net.nodes)
        return max(resolution, 1 + doubled)

    def reference_level(self, resolution: int) -> int:
        return int(self._bulges.any())

    def topology(self, resolution: int) -> Topology:
        net = self._net
        inputs = net.halves, net.nodes, *net.patches
        return self._memo(("patches", resolution), lambda *_: PatchMesh(net, resolution), *inputs)

    def points(self, level: int, resolution: int, dtype: type) -> Array:
        topology = self.topology(resolution)
        points: Array = np.empty((topology.vertex_count, 3), dtype)
        for (_, chosen), vertices in zip(self._groups, topology.patch_vertices, strict=True):
            steps = vertices.shape[1] - 1
            for batch, rows in _batches(len(chosen), steps, 1):
                found = self._evaluate(chosen[batch], steps, rows, level > 0)
                points[vertices[batch, rows.start : rows.stop + 1]] = found
        return points

    def face_bounds(self, points: Array, resolution: int) -> Array:
        topology = self.topology(resolution)
        bounds = np.empty(topology.mesh.face_count)
        for (_, chosen), vertices, faces in zip(
            self._groups, topology.patch_vertices, topology.patch_faces, strict=True
        ):
            steps = faces.shape[1]
            fine = 4 if steps < 16 else 2
            for batch, rows in _batches(len(chosen), steps, fine):
                nodes = slice(rows.start * fine, rows.stop * fine)
                reference = self._evaluate(chosen[batch], steps * fine, nodes, True)
                corners = points[vertices[batch, rows.start : rows.stop + 1]].astype(np.float64)
                between = self._between_nodes(chosen[batch], steps, fine, rows)
                bounds[faces[batch, rows]] = between + _distances(reference, corners, fine)
        return bounds

    def curve_distance(self, points: Array, resolution: int) -> float:
        largest = 0.0
        for (_, chosen), vertices in zip(
            self._groups, self.topology(resolution).patch_vertices, strict=True
        ):
            sides = vertices[:, 0], vertices[:, :, -1], vertices[:, -1, ::-1], vertices[:, ::-1, 0]
            apart = norms(
                points[np.stack(sides, axis=1)] - self._sides(chosen, vertices.shape[1] - 1)
            )
            largest = max(largest, apart[self._net.drawn[self._net.patches.sides[chosen]]].max())
        return float(largest)

    def refined_curves(self, level: int, resolution: int, dtype: type) -> list[tuple[Array, bool]]:
        """Each edge once, as the side of a patch along s or along t."""
        net = self._net
        edges, first = np.unique(net.patches.sides, return_index=True)
        start, stop = net.spans[edges].T
        at = np.linspace(start, stop, resolution + 1, axis=1).copy()
        curves: Array = net.lines.points(net.edge_lines[edges], at).astype(dtype)
        return [(curves[first % 2 == way], False) for way in (0, 1)]

    @cached_property
    def _bulges(self) -> Array:
        """(patches, t, s, 3): the inner Bezier points of what is added to each Coons patch."""
        return fit_bulges(self._net, self._drawing.smooth, self._drawing.flatness)

    def _sides(self, chosen: Array, steps: int) -> Array:
        """(patches, 4, steps + 1, 3)"""
        points = self._net.lines.points(*side_parameters(self._net, chosen, steps))
        return points.reshape(len(chosen), 4, -1, 3)

    def _evaluate(self, chosen: Array, steps: int, rows: slice, bulging: bool) -> Array:
        """(patches, t, s, 3) on both sides of `rows`: (3.1) and the bulge, as one product."""
        bottom, right, top, left = self._sides(chosen, steps).transpose(1, 0, 3, 2)
        top, left, x = top[..., ::-1], left[..., ::-1], np.arange(steps + 1) / steps
        # From a corner, so that a coordinate which is the same all round stays exact.
        origin = bottom[..., :1]
        in_t, in_s = (np.empty((len(chosen), 3, DEGREE + 3, steps + 1)) for _ in "ts")
        in_t[:, :, :2], in_t[:, :, 4:] = (1 - x, x), basis(x).T
        in_s[:, :, 0], in_s[:, :, 1], in_s[:, :, 2:4] = bottom - origin, top - origin, (1 - x, x)
        for term, side in ((2, left), (3, right)):
            in_t[:, :, term] = side - side[..., :1] - x * (side[..., -1:] - side[..., :1])
        in_s[:, :, 4:] = self._bulges[chosen].transpose(0, 3, 1, 2) @ basis(x).T if bulging else 0
        points = in_t[..., rows.start : rows.stop + 1].swapaxes(2, 3) @ in_s + origin[..., None]
        return np.ascontiguousarray(points.transpose(0, 2, 3, 1))

    def _between_nodes(self, chosen: Array, steps: int, fine: int, rows: slice) -> Array:
        """Per quad: how far the patch is from being bilinear between its reference points."""
        lines, at = side_parameters(self._net, chosen, steps * fine)
        falling = at[:, :1] > at[:, -1:]
        chords = self._net.lines.bends(lines, np.where(falling, at[:, ::-1], at))[0]
        chords = np.where(falling, chords[:, ::-1], chords).reshape(len(chosen), 4, steps, fine)
        bottom, right, top, left = chords.max(axis=3).swapaxes(0, 1)
        along_s, along_t = np.maximum(bottom, top[:, ::-1]), np.maximum(right, left[:, ::-1])
        control = np.pad(self._bulges[chosen], [(0, 0), (1, 1), (1, 1), (0, 0)])
        bending = sum(norms(np.diff(control, 2, axis)).max(axis=(1, 2)) for axis in (1, 2))
        along_s += (DEGREE * (DEGREE - 1) / (8 * (steps * fine) ** 2) * np.asarray(bending))[
            :, None
        ]
        between: Array = along_s[:, None] + along_t[:, rows, None]
        return between


def _batches(count: int, steps: int, fine: int) -> Iterator[tuple[slice, slice]]:
    """Patches, and rows of their quads."""
    rows = max(1, _BATCH // (steps * fine * fine))
    for batch in runs(count, max(1, rows // steps)):
        yield from ((batch, part) for part in runs(steps, rows))


def _distances(reference: Array, corners: Array, fine: int) -> Array:
    """The patches are stacked as one tall grid, and the quads between them are dropped."""
    count, rows, columns = corners.shape[:3]
    t_vertices = np.arange(count)[:, None] * reference.shape[1] + np.arange(rows) * fine
    s = Nodes(np.arange(reference.shape[2], dtype=np.float64), np.arange(columns) * fine)
    t = Nodes(np.arange(count * reference.shape[1], dtype=np.float64), t_vertices.ravel())
    out = np.zeros((count * rows, columns - 1))
    add_distances(
        reference.reshape(-1, *reference.shape[2:]), corners.reshape(-1, columns, 3), s, t, out[:-1]
    )
    return out.reshape(count, rows, -1)[:, :-1]
