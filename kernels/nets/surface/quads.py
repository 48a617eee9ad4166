"""The output's faces: a grid of quads, with a fan of triangles at each pole."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...geometry import Array, MeshData
from ...runtime.jit import parallel


class _Counts(NamedTuple):
    # Rows and columns of vertices, leaving out poles, and the same of quads.
    rows: int
    columns: int
    bands: int
    across: int


class QuadGrid:
    """Vertices run along s first. A pole is one vertex, after all the others."""

    def __init__(
        self,
        cells: tuple[int, int],
        resolution: int,
        closed: tuple[bool, bool],
        poles: tuple[bool, bool],
    ) -> None:
        quads = cells[0] * resolution, cells[1] * resolution
        self._resolution = resolution
        self._quads, self._closed, self._poles = quads, closed, poles
        self._columns = quads[0] + (not closed[0])
        # The rows of vertices that are not poles.
        self._rows = slice(int(poles[0]), quads[1] + (not closed[1]) - poles[1])
        self.vertex_count = (self._rows.stop - self._rows.start) * self._columns + sum(poles)

    def at_vertices(self, grid: Array) -> Array:
        """One value per vertex, from (t, s, ...) values."""
        regular = grid[self._rows].reshape(-1, *grid.shape[2:])
        if not any(self._poles):
            return regular
        return np.concatenate([regular, grid[[0, -1], 0][list(self._poles)]])

    def as_grid(self, values: Array) -> Array:
        """The reverse of `at_vertices`."""
        regular = len(values) - sum(self._poles)
        grid = values[:regular].reshape(-1, self._columns, *values.shape[1:])
        if not any(self._poles):
            return grid
        poles = np.repeat(values[regular:, None], self._columns, axis=1)
        return np.concatenate([poles[: self._rows.start], grid, poles[self._rows.start :]])

    def at_faces(self, values: Array) -> Array:
        """One value per face, from (t, s, ...) values of the quads. The fans come last."""
        if self._poles[0]:
            stop = len(values) - self._poles[1]
            values = np.concatenate([values[1:stop], values[:1], values[stop:]])
        return values.reshape(-1, *values.shape[2:])

    @cached_property
    def parameters(self) -> Array:
        """Per vertex: s and t, in cells."""
        rows = self._quads[1] + (not self._closed[1])
        grid = np.meshgrid(np.arange(self._columns), np.arange(rows))
        return self.at_vertices(np.stack(grid, axis=-1) / self._resolution)

    @cached_property
    def cell_of(self) -> Array:
        s, t = (np.arange(count, dtype=np.int32) // self._resolution for count in self._quads)
        return self.at_faces(t[:, None] * (s[-1] + 1) + s)

    @cached_property
    def patch_vertices(self) -> list[Array]:
        """(cells, t, s), as the one size of patch that a grid has."""
        grid = self.as_grid(np.arange(self.vertex_count, dtype=np.int32))
        grid = np.pad(grid, [(0, int(closed)) for closed in self._closed[::-1]], "wrap")
        return [self._in_cells(grid, self._resolution + 1)]

    @cached_property
    def patch_faces(self) -> list[Array]:
        quads = np.arange(self.mesh.face_count).reshape(self._quads[::-1])
        faces = np.argsort(self.at_faces(quads), kind="stable").reshape(quads.shape)
        return [self._in_cells(faces, self._resolution)]

    def _in_cells(self, grid: Array, size: int) -> Array:
        windows = np.lib.stride_tricks.sliding_window_view(grid, (size, size))
        return windows[:: self._resolution, :: self._resolution].reshape(-1, size, size)

    @cached_property
    def mesh(self) -> MeshData:
        """The topology, with no positions."""
        across, rows = self._quads[0], self._rows.stop - self._rows.start
        bands = rows - (not self._closed[1])
        fans = across * sum(self._poles)
        corner_verts = np.empty(4 * across * bands + 3 * fans, np.int32)
        corner_edges = np.empty_like(corner_verts)
        edges = np.empty((rows * across + (bands + sum(self._poles)) * self._columns, 2), np.int32)
        counts = _Counts(rows, self._columns, bands, across)
        _fill_rows(rows, counts, corner_verts, edges, corner_edges)

        corner, edge = 4 * across * bands, rows * across + bands * self._columns
        here = np.arange(across)
        ahead = (here + 1) % self._columns
        for index, row in enumerate(np.array([0, rows - 1])[list(self._poles)]):
            pole = np.full(across, rows * self._columns + index)
            # Both fans turn the same way as the quads.
            a, b = (ahead, here) if index == 0 and self._poles[0] else (here, ahead)
            ring, fan = row * self._columns, slice(corner, corner + 3 * across)
            corner_verts[fan] = np.column_stack([ring + a, ring + b, pole]).ravel()
            corner_edges[fan] = np.column_stack([row * across + here, edge + b, edge + a]).ravel()
            edges[edge : edge + self._columns, 0] = ring + np.arange(self._columns)
            edges[edge : edge + self._columns, 1] = pole[0]
            corner, edge = fan.stop, edge + self._columns

        offsets = np.arange(0, 4 * (across * bands + fans) + 1, 4, dtype=np.int32)
        offsets[across * bands :] -= np.arange(fans + 1, dtype=np.int32)
        return MeshData(np.zeros((0, 3)), offsets, corner_verts, edges, corner_edges)

    @cached_property
    def uvs(self) -> Array:
        """Per corner: s and t, scaled to the unit square."""
        u, v = (np.linspace(0, 1, count + 1, dtype=np.float32) for count in self._quads)
        v = v[int(self._poles[0]) : len(v) - self._poles[1]]
        uvs = np.empty((len(self.mesh.corner_verts), 2), np.float32)
        start = 4 * (len(u) - 1) * (len(v) - 1)
        quads = uvs[:start].reshape(len(v) - 1, len(u) - 1, 4, 2)
        quads[..., 0] = np.column_stack([u[:-1], u[1:], u[1:], u[:-1]])
        quads[..., 1] = np.column_stack([v[:-1], v[:-1], v[1:], v[1:]])[:, None]
        fans = iter(uvs[start:].reshape(-1, len(u) - 1, 3, 2))
        for end, (a, b) in enumerate([(u[1:], u[:-1]), (u[:-1], u[1:])]):
            if self._poles[end]:
                fan = next(fans)
                fan[..., 0] = np.column_stack([a, b, (a + b) / 2])
                fan[..., 1] = v[-end], v[-end], end
        return uvs


@parallel(64, allocates=False)
def _fill_rows(
    start: int, stop: int, counts: _Counts, corner_verts: Array, edges: Array, corner_edges: Array
) -> None:
    """The edges along s come first, row by row, then those along t."""
    rows, columns, bands, across = counts
    for row in range(start, stop):
        above = (row + 1) % rows
        base, top, rising = row * columns, above * columns, rows * across + row * columns
        for i in range(across):
            ahead = i + 1 if i + 1 < columns else 0
            face = row * across + i
            edges[face, 0] = base + i
            edges[face, 1] = base + ahead
            if row < bands:
                corner_verts[4 * face] = base + i
                corner_verts[4 * face + 1] = base + ahead
                corner_verts[4 * face + 2] = top + ahead
                corner_verts[4 * face + 3] = top + i
                corner_edges[4 * face] = face
                corner_edges[4 * face + 1] = rising + ahead
                corner_edges[4 * face + 2] = above * across + i
                corner_edges[4 * face + 3] = rising + i
        if row < bands:
            for i in range(columns):
                edges[rising + i, 0] = base + i
                edges[rising + i, 1] = top + i
