"""Applies tables to the tiles of their patch types, for one pose."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..limit.patches import PatchType
from ..limit.routes import LANES
from ..runtime.jit import in_place, inlined, inlined_fma
from ..runtime.threads import on_threads
from ..runtime.vectors import INDEX
from ..topology.cells import Cells
from .constants import Table

_BATCH = 32 * LANES
_Four = tuple[float, float, float, float]


class Job(NamedTuple):
    patch: PatchType
    table: Table
    cells: Cells
    chosen: Array
    points: Array


def apply_tables(jobs: list[Job], bounds: Array) -> None:
    """Write the bounds of the descendants of each job's chosen cells."""
    batches = [
        job._replace(chosen=job.chosen[first : first + _BATCH])
        for job in jobs
        for first in range(0, len(job.chosen), _BATCH)
    ]
    # Threads take the largest first, so that they finish together.
    batches.sort(key=lambda batch: -len(batch.chosen) * len(batch.table.samples))
    shapes = [(*job.table.packed[0].shape, len(job.table.packed[2])) for job in jobs]
    rows, columns, faces = np.max([(0, 0, 0), *shapes], axis=0)
    pending = iter(batches[:-1])

    def work(batches: Iterable[Job]) -> None:
        scratch = _room(3, columns), _room(3, rows), _room(1, faces)[0]
        for patch, table, cells, chosen, points in batches:
            indices = patch.points_in_lanes(cells, chosen)
            _apply(chosen, indices, points.ravel(), *table.packed, *scratch, bounds)

    # This compiles on this thread, where the progress listener is.
    work(batches[-1:])
    on_threads(1 + sum(len(job.chosen) for job in jobs) // _BATCH, lambda: work(pending))


def _room(count: int, rows: int) -> Array:
    """Flat matrices with a column per lane, which start on a cache line."""
    room = np.zeros(count * rows * LANES + 8)
    return room[-room.ctypes.data % 64 // 8 :][: len(room) - 8].reshape(count, rows * LANES)


@in_place
def _apply(
    chosen: Array,
    indices: Array,
    points: Array,
    functionals: Array,
    own: Array,
    weights: Array,
    spokes: Array,
    values: Array,
    totals: Array,
    bounds: Array,
) -> None:
    sizes, largest, faces = values[0], values[1], len(own)
    for batch in range(len(indices)):
        around = indices[batch]
        for k in range(LANES):
            origin = 3 * (around[0, k] & INDEX)
            x, y, z = points[origin], points[origin + 1], points[origin + 2]
            for i in range(len(around) - 1):
                point, at = 3 * (around[i + 1, k] & INDEX), i * LANES + k
                spokes[0, at] = points[point] - x
                spokes[1, at] = points[point + 1] - y
                spokes[2, at] = points[point + 2] - z
        for axis in range(3):
            _multiply(functionals, spokes[axis], values[axis])
        ys, zs = values[1], values[2]
        for at in range(len(functionals) * LANES):
            sizes[at] = np.sqrt(sizes[at] * sizes[at] + ys[at] * ys[at] + zs[at] * zs[at])
        _multiply(weights, sizes, totals)
        tiles = chosen[batch * LANES : (batch + 1) * LANES]
        for face in range(faces):
            for i in range(own.shape[1]):
                sample = sizes[own[face, i] * LANES :]
                for k in range(len(tiles)):
                    largest[k] = largest[k] if i and largest[k] > sample[k] else sample[k]
            for k in range(len(tiles)):
                bounds[(tiles[k] * faces + face) & INDEX] = largest[k] + totals[face * LANES + k]


@in_place
def _multiply(left: Array, right: Array, product: Array) -> None:
    """`left` goes in blocks of 4 by 4, which stay in registers. The others are flat, with rows of a
    constant length: that lets the compiler see that they do not overlap."""
    for row in range(0, len(left), 4):
        sums = product[row * LANES : (row + 4) * LANES]
        for k in range(len(sums)):
            sums[k] = 0.0
        for column in range(0, left.shape[1], 4):
            a, b = _four(left[row], column, 1), _four(left[row + 1], column, 1)
            c, d = _four(left[row + 2], column, 1), _four(left[row + 3], column, 1)
            factors = right[column * LANES :]
            for k in range(LANES):
                x, (p, q, r, s) = _four(factors, k, LANES), _four(sums, k, LANES)
                sums[k], sums[k + LANES] = _plus(p, a, x), _plus(q, b, x)
                sums[k + 2 * LANES], sums[k + 3 * LANES] = _plus(r, c, x), _plus(s, d, x)


@inlined
def _four(values: Array, at: int, step: int) -> _Four:
    at &= INDEX
    return values[at], values[at + step], values[at + 2 * step], values[at + 3 * step]


@inlined_fma
def _plus(total: float, a: _Four, b: _Four) -> float:
    return total + a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3]
