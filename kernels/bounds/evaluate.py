"""Applies tables to the faces of their patch types, for one pose."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..limit.patches import PatchType
from ..limit.routes import LANES
from ..runtime.jit import in_place, inlined, inlined_fma
from ..runtime.threads import on_threads
from ..runtime.vectors import INDEX, Vector, add, cross, load, store, subtract, unit
from ..topology.half_edges import HalfEdges
from .tables import Table

_BATCH = 32 * LANES
_Four = tuple[float, float, float, float]
# `Table.packed`.
_Packed = tuple[Array, Array, Array]


class Job(NamedTuple):
    patch: PatchType
    table: Table
    mesh: HalfEdges
    faces: Array
    points: Array
    # Where each face's results go.
    places: Array


class _Scratch(NamedTuple):
    """Flat matrices with a column per lane; one for each axis, but for the last."""

    spokes: Array
    values: Array
    totals: Array


def apply_tables(jobs: list[Job], bounds: Array) -> None:
    """Write the bounds of the descendants of each job's faces."""
    _run(jobs, _bound, bounds)


def sample_tables(jobs: list[Job], samples: Array, remainders: Array) -> None:
    """Write the parts of a Survey."""
    _run(jobs, _sample, jobs[0].mesh.sides if jobs else 0, samples, remainders)


def _run(jobs: list[Job], kernel: Callable[..., None], *more: object) -> None:
    batches = [
        job._replace(faces=job.faces[first:][:_BATCH], places=job.places[first:][:_BATCH])
        for job in jobs
        for first in range(0, len(job.faces), _BATCH)
    ]
    # Threads take the largest first, so that they finish together.
    batches.sort(key=lambda batch: -len(batch.faces) * len(batch.table.samples))
    shapes = [(*job.table.packed[0].shape, len(job.table.packed[2])) for job in jobs]
    rows, columns, pieces = np.max([(0, 0, 0), *shapes], axis=0)
    pending = iter(batches[:-1])

    def work(batches: Iterable[Job]) -> None:
        scratch = _Scratch(_room(3, columns), _room(3, rows), _room(1, max(pieces, 5))[0])
        for job in batches:
            indices = job.patch.points_in_lanes(job.mesh, job.faces)
            kernel(job.places, indices, job.points, job.table.packed, scratch, *more)

    # This compiles on this thread, where the progress listener is.
    work(batches[-1:])
    on_threads(1 + sum(len(job.faces) for job in jobs) // _BATCH, lambda: work(pending))


def _room(count: int, rows: int) -> Array:
    """They start on a cache line."""
    room = np.zeros(count * rows * LANES + 8)
    return room[-room.ctypes.data % 64 // 8 :][: len(room) - 8].reshape(count, rows * LANES)


@inlined
def corner_normal(samples: Array, sides: int) -> Vector:
    """Of the face whose corners are the first samples. Of length 1, or 0 if it has no area."""
    across = subtract(load(samples, 3 if sides == 4 else 0), load(samples, 1))
    return unit(cross(subtract(load(samples, 2), load(samples, 0)), across))


@in_place
def _values(around: Array, points: Array, functionals: Array, scratch: _Scratch) -> None:
    spokes = scratch.spokes
    for k in range(LANES):
        origin = load(points, around[0, k])
        for i in range(len(around) - 1):
            spoke, at = subtract(load(points, around[i + 1, k]), origin), i * LANES + k
            spokes[0, at], spokes[1, at], spokes[2, at] = spoke
    for axis in range(3):
        _multiply(functionals, spokes[axis], scratch.values[axis])


@in_place
def _bound(
    places: Array, indices: Array, points: Array, table: _Packed, scratch: _Scratch, bounds: Array
) -> None:
    (functionals, own, weights), totals = table, scratch.totals
    sizes, ys, zs, pieces = scratch.values[0], scratch.values[1], scratch.values[2], len(own)
    for batch in range(len(indices)):
        _values(indices[batch], points, functionals, scratch)
        for at in range(len(functionals) * LANES):
            sizes[at] = np.sqrt(sizes[at] * sizes[at] + ys[at] * ys[at] + zs[at] * zs[at])
        _multiply(weights, sizes, totals)
        tiles, largest = places[batch * LANES : (batch + 1) * LANES], ys
        for piece in range(pieces):
            for i in range(own.shape[1]):
                sample = sizes[own[piece, i] * LANES :]
                for k in range(len(tiles)):
                    largest[k] = largest[k] if i and largest[k] > sample[k] else sample[k]
            for k in range(len(tiles)):
                bounds[(tiles[k] * pieces + piece) & INDEX] = largest[k] + totals[piece * LANES + k]


@in_place
def _sample(
    places: Array,
    indices: Array,
    points: Array,
    table: _Packed,
    scratch: _Scratch,
    sides: int,
    samples: Array,
    remainders: Array,
) -> None:
    (functionals, own, weights), totals = table, scratch.totals
    xs, ys, zs = scratch.values[0], scratch.values[1], scratch.values[2]
    for batch in range(len(indices)):
        _values(indices[batch], points, functionals, scratch)
        faces = places[batch * LANES : (batch + 1) * LANES]
        for k in range(len(faces)):
            origin, target = load(points, indices[batch, 0, k]), samples[faces[k]]
            for i in range(own.shape[1]):
                at = (own[0, i] * LANES + k) & INDEX
                store(target, i, add(origin, (xs[at], ys[at], zs[at])))
            # Five rows: the normal, and the two remainders.
            totals[k], totals[LANES + k], totals[2 * LANES + k] = corner_normal(target, sides)
            totals[3 * LANES + k] = totals[4 * LANES + k] = 0.0
        for row in range(own[0, 0]):
            x, y, z, weight = (
                xs[row * LANES :],
                ys[row * LANES :],
                zs[row * LANES :],
                weights[0, row],
            )
            for k in range(LANES):
                along = x[k] * totals[k] + y[k] * totals[LANES + k] + z[k] * totals[2 * LANES + k]
                totals[3 * LANES + k] += weight * np.sqrt(x[k] * x[k] + y[k] * y[k] + z[k] * z[k])
                totals[4 * LANES + k] += weight * abs(along)
        for k in range(len(faces)):
            remainders[faces[k], 0] = totals[3 * LANES + k]
            remainders[faces[k], 1] = totals[4 * LANES + k]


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
