"""The output's faces over a patchwork: a grid of quads in each patch, joined along the edges."""

from collections import defaultdict, deque
from functools import cached_property

import numpy as np

from ...geometry import Array, MeshData
from ..families import Patches, Patchwork
from .bulges import size_groups

# The corners of the unit square, counter-clockwise, as complex numbers.
_SQUARE = (0, 1, 1 + 1j, 1j)


class PatchMesh:
    """Nodes come first, then the vertices within edges, then those within patches."""

    def __init__(self, net: Patchwork, resolution: int) -> None:
        self._patches, self._groups = net.patches, size_groups(net)
        steps = (
            net.halves
            * resolution
            // 2
            * (np.bincount(net.patches.sides.ravel(), minlength=len(net.halves)) > 0)
        )
        first_edges: Array = np.cumsum(steps) - steps
        first = first_edges + np.arange(len(steps))
        on_edges, vertices = _vertices_on_edges(net.nodes, steps, first)
        edges = int(steps.sum())
        self.patch_vertices, self.patch_faces, along = [], [], []
        faces = 0
        for halves, chosen in self._groups:
            count, size = len(chosen), halves * resolution // 2
            sides, places = net.patches.sides[chosen, :, None], net.patches.places[chosen]
            slots = places[..., :1] * resolution // 2 + np.sign(np.diff(places)) * np.arange(
                size + 1
            )
            grid = np.empty((count, size + 1, size + 1), np.int32)
            in_s, in_t = np.empty_like(grid[:, :, 1:]), np.empty_like(grid[:, 1:])
            outer = on_edges[first[sides] + slots].swapaxes(0, 1)
            grid[:, 0], grid[:, :, -1], grid[:, -1, ::-1], grid[:, ::-1, 0] = outer
            outer = (first_edges[sides] + np.minimum(slots[..., 1:], slots[..., :-1])).swapaxes(
                0, 1
            )
            in_s[:, 0], in_t[:, :, -1], in_s[:, -1, ::-1], in_t[:, ::-1, 0] = outer
            vertices = _number(grid[:, 1:-1, 1:-1], vertices)
            edges = _number(in_t[:, :, 1:-1], _number(in_s[:, 1:-1], edges))
            self.patch_faces.append(np.empty_like(grid[:, 1:, 1:]))
            faces = _number(self.patch_faces[-1], faces)
            self.patch_vertices.append(grid)
            along.append((in_s, in_t))

        self.vertex_count, pairs = vertices, np.empty((edges, 2), np.int32)
        corner_edges = []
        for grid, (in_s, in_t) in zip(self.patch_vertices, along, strict=True):
            pairs[in_s, 0], pairs[in_s, 1] = grid[:, :, :-1], grid[:, :, 1:]
            pairs[in_t, 0], pairs[in_t, 1] = grid[:, :-1], grid[:, 1:]
            corner_edges.append(
                np.stack([in_s[:, :-1], in_t[:, :, 1:], in_s[:, 1:], in_t[:, :, :-1]], -1).ravel()
            )
        self.mesh = MeshData(
            np.zeros((0, 3)),
            np.arange(0, 4 * faces + 1, 4, dtype=np.int32),
            np.concatenate([_at_corners(grid) for grid in self.patch_vertices]),
            pairs,
            np.concatenate(corner_edges),
        )

    @cached_property
    def cell_of(self) -> Array:
        cells = self._patches.cells.astype(np.int32)
        pairs = zip(self._groups, self.patch_faces, strict=True)
        return np.concatenate(
            [np.repeat(cells[chosen], faces[0].size) for (_, chosen), faces in pairs]
        )

    @cached_property
    def parameters(self) -> Array:
        """Where patches do not lie side by side in the UV map, a vertex takes one of its places."""
        places = np.empty(self.vertex_count, np.complex128)
        for vertices, grid in zip(self.patch_vertices, self._laid_out(), strict=True):
            places[vertices] = grid / 2
        return places.view(np.float64).reshape(-1, 2)

    @cached_property
    def uvs(self) -> Array:
        places = np.concatenate(
            [_at_corners(grid.astype(np.complex64)) for grid in self._laid_out()]
        )
        uvs = places.view(np.float32).reshape(-1, 2)
        scaled: Array = uvs / uvs.max(axis=0)
        return scaled

    def _laid_out(self) -> list[Array]:
        origins, turns = _unfolded(self._patches)
        grids = []
        for (halves, chosen), vertices in zip(self._groups, self.patch_vertices, strict=True):
            x = np.linspace(0, halves, vertices.shape[1])
            grids.append(
                origins[chosen, None, None] + turns[chosen, None, None] * (x + 1j * x[:, None])
            )
        return grids


def _vertices_on_edges(nodes: Array, steps: Array, first: Array) -> tuple[Array, int]:
    """The vertices along each edge in one row, and how many different ones there are."""
    row = np.full(first[-1] + steps[-1] + 1, -1, np.int32)
    ends, in_use = np.column_stack([first, first + steps]), (steps > 0)[:, None]
    real = (nodes >= 0) & in_use
    kept, numbers = np.unique(nodes[real], return_inverse=True)
    row[ends] = 0
    row[ends[real]] = numbers
    inner = np.flatnonzero(row < 0)
    row[inner] = len(kept) + np.arange(len(inner))
    halved = -1 - nodes[nodes < 0]
    row[ends[nodes < 0]] = row[first[halved] + steps[halved] // 2]
    return row, len(kept) + len(inner)


def _number(items: Array, start: int) -> int:
    """Fill with the next numbers, and return the one after."""
    items[...] = np.arange(start, start + items.size, dtype=np.int32).reshape(items.shape)
    return start + items.size


def _at_corners(grid: Array) -> Array:
    corners: Array = np.stack(
        [grid[:, :-1, :-1], grid[:, :-1, 1:], grid[:, 1:, 1:], grid[:, 1:, :-1]], -1
    )
    return corners.ravel()


def _unfolded(patches: Patches) -> tuple[Array, Array]:
    """Each patch's first corner and its direction of s, as complex numbers, on a lattice of halves.

    A patch lies beside a neighbour where there is room. The others start new islands.
    """
    sides, places = patches.sides.tolist(), patches.places.tolist()
    sizes = [abs(own[0][1] - own[0][0]) for own in places]
    beside = defaultdict(list)
    for patch, own in enumerate(sides):
        for side, edge in enumerate(own):
            beside[edge].append((patch, side))
    placed: dict[int, tuple[complex, complex]] = {}
    islands = []
    for seed in sorted(range(len(sides)), key=lambda patch: -sizes[patch]):
        waiting: list[deque[tuple[int, complex, complex]]] = [deque([(seed, 0j, 1 + 0j)]), deque()]
        taken: set[complex] = set()
        island: list[int] = []
        while seed not in placed or (island and any(waiting)):
            patch, origin, turn = (waiting[0] or waiting[1]).popleft()
            size = sizes[patch]
            squares = {origin + turn * (0.5 + 0.5j + corner) for corner in _SQUARE[: size**2]}
            if patch in placed or squares & taken:
                continue
            placed[patch] = origin, turn
            taken |= squares
            island.append(patch)
            for side, (edge, (start, stop)) in enumerate(
                zip(sides[patch], places[patch], strict=True)
            ):
                way = turn * (_SQUARE[(side + 1) % 4] - _SQUARE[side])
                for other, its_side in beside[edge]:
                    its_start, its_stop = places[other][its_side]
                    if other in placed or (stop - start) * (its_stop - its_start) > 0:
                        continue
                    if min(max(start, stop), max(its_start, its_stop)) > max(
                        min(start, stop), min(its_start, its_stop)
                    ):
                        corner = origin + turn * size * _SQUARE[side] + way * abs(its_start - start)
                        its_turn = -way / (_SQUARE[(its_side + 1) % 4] - _SQUARE[its_side])
                        its_origin = corner - its_turn * sizes[other] * _SQUARE[its_side]
                        waiting[sizes[other] == 1].append((other, its_origin, its_turn))
        if island:
            islands.append((island, np.array(list(taken))))
    origins, turns = np.array([placed[patch] for patch in range(len(sides))]).T
    # Islands stand in rows, as wide as the first.
    at, top, width = 0j, 0.0, max(float(np.ptp(islands[0][1].real)), len(sides) ** 0.5)
    for island, centres in islands:
        at = 1j * top if at.real > width else at
        origins[island] += at - (centres.real.min() + 1j * centres.imag.min()) + 0.5 + 0.5j
        top = max(top, at.imag + np.ptp(centres.imag) + 1.5)
        at += np.ptp(centres.real) + 1.5
    return origins, turns
