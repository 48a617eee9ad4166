"""Applies tables to the tiles of their patch types, for one pose."""

from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..jit import lean, share
from ..meshes.cells import Cells
from ..meshes.vectors import INDEX
from .constants import Table
from .patches import PatchType

# Tiles go through in batches, one tile per vector lane: so many as fit the first-level cache.
_LANES = 32
_BATCH = 32 * _LANES


class Job(NamedTuple):
    patch: PatchType
    table: Table
    cells: Cells
    chosen: Array
    points: Array


def apply_tables(jobs: list[Job], bounds: Array) -> None:
    """Write the bounds of the descendants of each job's chosen cells."""
    batches = []
    for job in jobs:
        rows, weights = _padded(job.table.rows), _padded(job.table.weights)
        functionals = np.concatenate([rows, _padded(job.table.samples)])
        constants = (functionals, job.table.own + np.int32(len(rows)), weights)
        batches += [(job, constants, first) for first in range(0, len(job.chosen), _BATCH)]

    def work(start: int, stop: int) -> None:
        for job, (functionals, own, weights), first in batches[start:stop]:
            chosen = job.chosen[first : first + _BATCH]
            indices = job.patch.points_around(job.cells, chosen)
            spokes = np.zeros((functionals.shape[1], 3 * _LANES))
            values = np.empty((len(functionals), 3 * _LANES))
            sizes, totals = np.empty((len(functionals), _LANES)), np.empty((len(weights), _LANES))
            scratch = (spokes, values, sizes, totals)
            _apply(chosen, indices, job.points, functionals, own, weights, *scratch, bounds)

    # The first batch compiles on this thread, where the progress listener is.
    work(0, 1)
    del batches[:1]
    share(len(batches), 2, work)


def _padded(matrix: Array) -> Array:
    padded = np.zeros([-(-size // 4) * 4 for size in matrix.shape])
    padded[: len(matrix), : matrix.shape[1]] = matrix
    return padded


@lean
def _apply(
    chosen: Array,
    indices: Array,
    points: Array,
    functionals: Array,
    own: Array,
    weights: Array,
    spokes: Array,
    values: Array,
    sizes: Array,
    totals: Array,
    bounds: Array,
) -> None:
    for batch in range((len(chosen) + _LANES - 1) // _LANES):
        first = batch * _LANES & INDEX
        lanes = min(_LANES, len(chosen) - first)
        for k in range(lanes):
            origin = indices[0, first + k] & INDEX
            x, y, z = points[origin, 0], points[origin, 1], points[origin, 2]
            for i in range(len(indices) - 1):
                point = indices[i + 1, first + k] & INDEX
                spokes[i, k] = points[point, 0] - x
                spokes[i, _LANES + k] = points[point, 1] - y
                spokes[i, 2 * _LANES + k] = points[point, 2] - z
        _multiply(functionals, spokes, values)
        for j in range(len(sizes)):
            for k in range(_LANES):
                x, y, z = values[j, k], values[j, _LANES + k], values[j, 2 * _LANES + k]
                sizes[j, k] = np.sqrt(x * x + y * y + z * z)
        _multiply(weights, sizes, totals)
        largest = values[0]
        for face in range(len(own)):
            for i in range(own.shape[1]):
                sample = sizes[own[face, i]]
                for k in range(sizes.shape[1]):
                    largest[k] = largest[k] if i and largest[k] > sample[k] else sample[k]
            for k in range(lanes):
                bounds[(chosen[first + k] * len(own) + face) & INDEX] = largest[k] + totals[face, k]


@lean
def _multiply(left: Array, right: Array, product: Array) -> None:
    """`left` has a multiple of 2 rows and 4 columns; a block of that size stays in registers."""
    for pair in range(len(left) // 2):
        u, v, upper, lower = (
            left[2 * pair],
            left[2 * pair + 1],
            product[2 * pair],
            product[2 * pair + 1],
        )
        for k in range(len(upper)):
            upper[k] = lower[k] = 0.0
        for block in range(len(u) // 4):
            i = 4 * block
            a, b, c, d, e, f, g, h = (
                u[i],
                u[i + 1],
                u[i + 2],
                u[i + 3],
                v[i],
                v[i + 1],
                v[i + 2],
                v[i + 3],
            )
            p, q, r, s = right[i], right[i + 1], right[i + 2], right[i + 3]
            for k in range(len(upper)):
                w, x, y, z = p[k], q[k], r[k], s[k]
                upper[k] = upper[k] + a * w + b * x + c * y + d * z
                lower[k] = lower[k] + e * w + f * x + g * y + h * z
