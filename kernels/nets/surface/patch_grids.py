"""Patches over a full grid: for a loft, and for flat cells that corner cutting would bend."""

import numpy as np

from ...geometry import Array
from ...runtime.memo import Memo
from ..families import Drawing, Grid, Patches, Patchwork
from ..splines import SplineFamily, as_lines
from ..vectors import dots
from .bulges import flat_planes
from .cutting import Cutting, distance_from_curves, grid_resolution, grid_topology
from .patches import PatchSurface
from .quads import QuadGrid

_STEPS = 4


class PatchGrid(PatchSurface):
    def __init__(self, grid: Grid, drawing: Drawing, memo: Memo) -> None:
        super().__init__(_as_patchwork(grid), drawing, memo)
        self._grid = grid

    def possible_resolution(self, resolution: int) -> int:
        return grid_resolution(self._grid, resolution)

    def topology(self, resolution: int) -> QuadGrid:
        return grid_topology(self._grid, resolution, self._memo)

    def curve_distance(self, points: Array, resolution: int) -> float:
        return distance_from_curves(
            self._grid, self.topology(resolution).as_grid(points), resolution
        )


def bends_flat_cells(grid: Grid, drawing: Drawing, cutting: Cutting) -> bool:
    """Between polygons a lone flat cell is a facet, and only two in one plane are a flat side."""
    u, v = (
        family.points(
            np.arange(other.cells + 1) % (other.cells + (not other.closed)),
            np.arange(family.cells * _STEPS + 1) / _STEPS,
        )
        for family, other in ((grid.u, grid.v), (grid.v, grid.u))
    )
    u, v = (
        np.lib.stride_tricks.sliding_window_view(lines, _STEPS + 1, axis=1)[:, ::_STEPS].swapaxes(
            2, 3
        )
        for lines in (u, v)
    )
    v = v.swapaxes(0, 1)
    sides = np.stack([u[:-1], v[:, 1:], u[1:, :, ::-1], v[:, :-1, ::-1]], axis=2)
    flat, normals = flat_planes(sides.reshape(-1, *sides.shape[2:]), drawing.flatness)
    if not drawing.smooth:
        planes = (normals * flat[:, None]).reshape(*sides.shape[:2], 3)
        padded = np.pad(planes, [(1, 1), (1, 1), (0, 0)])
        around = padded[:-2, 1:-1], padded[2:, 1:-1], padded[1:-1, :-2], padded[1:-1, 2:]
        flat = (dots(np.array(around), planes) > 1 - 1e-8).any(axis=0).ravel()
    if not flat.any():
        return False
    vertices = cutting.topology(_STEPS).patch_vertices[0][flat]
    away = (
        cutting.points(2, _STEPS, np.float64)[vertices]
        - sides[:, :, 0, 0].reshape(-1, 1, 1, 3)[flat]
    )
    return bool(abs(dots(away, normals[flat, None, None])).max() > 2 * drawing.flatness)


def _as_patchwork(grid: Grid) -> Patchwork:
    u, v = grid.u, grid.v
    assert isinstance(u, SplineFamily) and isinstance(v, SplineFamily)
    rows, columns = v.cells + (not v.closed), u.cells + (not u.closed)
    j, i = np.divmod(np.arange(v.cells * u.cells), u.cells)
    rails, count = rows * u.cells, rows * u.cells + columns * v.cells
    sides = (
        j * u.cells + i,
        rails + (i + 1) % columns * v.cells + j,
        (j + 1) % rows * u.cells + i,
        rails + i * v.cells + j,
    )
    places = np.tile([[0, 2], [0, 2], [2, 0], [2, 0]], (len(i), 1, 1))
    return Patchwork(
        as_lines(u, v),
        np.arange(count),
        np.tile([0.0, 1.0], (count, 1)),
        np.full(count, 2),
        np.zeros((count, 2), np.int64),  # The grid numbers its own vertices.
        np.ones(count, bool),
        Patches(np.column_stack(sides), places, np.arange(len(i))),
    )
