"""Nets: an edit of a 20 by 20 net, the kernels against memory, and the bounds against the truth."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import subdivkit as sk
from subdivkit.kernels.geometry import Array, Attribute, Carry, CurveData
from subdivkit.kernels.schemes.registry import METHODS

from .measure import Figure, Tightness, in_turn, peak_bytes

_METHOD = METHODS["net_corner_cut"]
_CHAIKIN = sk.CornerCut()


def speed(data: Path) -> Iterator[Figure]:
    curves = _bezier_net(20)
    for bounds in (True, False):
        (seconds,) = in_turn(_editing(curves, bounds), rounds=11)
        work = f"Net of 20 by 20 Bezier curves after an edit, {'with' if bounds else 'no'} bounds"
        yield Figure(work, 1000 * seconds, "ms", 50)

    net = sk.Net.from_curves(_lines(20, 1), smooth=True)
    per_face = []
    for resolution in (20, 64):

        def job(bounds: bool = False, resolution: int = resolution) -> Any:
            return sk.refine_net(net, _CHAIKIN, 2, resolution=resolution, bounds=bounds)

        size = _bytes(job())
        plain, bounded, fill = in_turn(job, lambda: job(True), _filling(size), rounds=3)
        per_face.append(bounded / resolution**2)
    yield Figure("Net of 1.5 million faces, against filling its output", plain / fill, "times")
    yield Figure("The same with bounds", bounded / fill, "times")
    yield Figure(
        "Net, time per face at ten times the size", per_face[1] / per_face[0], "times", 1.5
    )
    for level in (2, 12):
        refine = partial(sk.refine_net, net, _CHAIKIN, level, resolution=24)
        result, peak = refine(), peak_bytes(refine)
        yield Figure(
            f"Net at level {level}, peak memory over result", peak / _bytes(result), "times", 3
        )

    per_cell = []
    for count in (20, 64):
        table = partial(_through_table, _hull_table(count))
        (seconds,) = in_turn(table, rounds=3)
        per_cell.append(seconds / len(table().face_offsets))
        if count == 20:
            yield Figure(
                "Hull table of 20 stations and 10 waterlines, with bounds", 1000 * seconds, "ms"
            )
    yield Figure(
        "Hull table, time per face at ten times the size", per_cell[1] / per_cell[0], "times", 1.5
    )
    parametric, as_sets = in_turn(
        *(
            partial(sk.refine_net, net, _CHAIKIN, distance=name)
            for name in ("parametric", "surface")
        ),
        rounds=3,
    )
    yield Figure("Net, bounds as sets against parametric ones", as_sets / parametric, "times")


def tightness(data: Path) -> Iterator[Tightness]:
    callables = sk.Net(
        [lambda s, j=j: _wave(s, j) for j in range(5)],
        [lambda t, i=i: _wave(i, t) for i in range(5)],
    )
    nets = {
        "functions": callables,
        "polylines": sk.Net.from_curves(_lines(5, 5)),
        "splines": sk.Net.from_curves(_lines(5, 1), smooth=True),
    }
    for name, net in nets.items():
        limit = sk.refine_net(net, _CHAIKIN, 9, resolution=64, bounds=False).vertices
        for level in (1, 3):
            result = sk.refine_net(net, _CHAIKIN, level)
            true = _distances(result.vertices.reshape(33, 33, 3), limit.reshape(257, 257, 3))
            yield Tightness(
                f"Net of {name}",
                level,
                float(true.max()),
                float(result.bound.max()),
                result.apriori_bound,
                float(np.median(result.bound / true)),
                float(result.proved.mean()),
            )


def _wave(s: Any, t: Any) -> Array:
    return np.stack(np.broadcast_arrays(s, t, np.sin(1.1 * s) * np.cos(0.9 * t)), axis=-1)


def _lines(count: int, steps: int) -> list[Array]:
    at = np.linspace(0, count - 1, (count - 1) * steps + 1)
    return [*(_wave(at, j) for j in range(count)), *(_wave(i, at) for i in range(count))]


def _hull_table(stations: int) -> list[Array]:
    """Half as many waterlines as stations, which end on a raked stem and on the keel."""
    x, z = np.linspace(0, 9.7, stations), np.linspace(0.05, 1, stations // 2)
    keel, stem = np.clip(x / 5 - 1, 0, 1) ** 3, 5 + 5 * z ** (1 / 3)
    breadths = (1 - (x / 12) ** 2) * np.tanh(3 * (z[:, None] - keel))
    grid = np.stack(np.broadcast_arrays(x, breadths, z[:, None]), axis=-1)
    feet, ends = np.column_stack([x, 0 * x, keel]), np.column_stack([stem, 0 * z, z])
    lines = [np.vstack([row[row[:, 1] > 0], end]) for row, end in zip(grid, ends, strict=True)]
    lines += [
        np.vstack([foot, row[row[:, 1] > 0]])
        for row, foot in zip(grid.swapaxes(0, 1), feet, strict=True)
    ]
    return [*lines, np.unique(np.vstack([feet, ends]), axis=0)]


def _through_table(lines: list[Array]) -> Any:
    return sk.refine_net(sk.Net.from_curves(lines, smooth=True), _CHAIKIN)


def _bezier_net(count: int) -> CurveData:
    lines = np.array(_lines(count, 1), np.float32)
    handles = np.gradient(lines, axis=1) / 3
    attributes = {
        "curve_type": Attribute("CURVE", np.full(2 * count, 2, np.int8), Carry.INHERIT),
        "handle_left": Attribute("POINT", (lines - handles).reshape(-1, 3), Carry.BLEND),
        "handle_right": Attribute("POINT", (lines + handles).reshape(-1, 3), Carry.BLEND),
    }
    offsets = np.arange(2 * count + 1, dtype=np.int32) * count
    return CurveData(lines.reshape(-1, 3), offsets, np.zeros(2 * count, bool), attributes)


def _editing(curves: CurveData, bounds: bool) -> Callable[[], object]:
    refiner, settings, random = (
        _METHOD.refiner(),
        _METHOD.settings(bounds=bounds),
        np.random.default_rng(0),
    )

    def edit() -> object:
        positions = curves.positions.copy()
        positions[210, 2] += random.uniform(0, 0.1)
        return refiner.refine(replace(curves, positions=positions), settings)

    return edit


def _bytes(result: Any) -> int:
    return sum(value.nbytes for value in vars(result).values() if isinstance(value, np.ndarray))


def _filling(size: int) -> Callable[[], object]:
    return lambda: np.ones(size // 8)


def _distances(grid: Array, limit: Array) -> Array:
    """Per vertex, the largest distance of its quads, however drawn, from the finer `limit`."""
    fine = (len(limit) - 1) // (len(grid) - 1)
    q, p = np.mgrid[: fine + 1, : fine + 1] / fine
    windows = np.lib.stride_tricks.sliding_window_view(limit, (*p.shape, 3))[::fine, ::fine, 0]
    start = grid[:-1, :-1, :, None, None]
    along_s, along_t = (part[..., None, None] - start for part in (grid[:-1, 1:], grid[1:, :-1]))
    twist = grid[1:, 1:, :, None, None] - start - along_s - along_t
    away = np.moveaxis(windows, -1, 2) - start - p * along_s - q * along_t
    drawings = p * q, np.minimum(p, q), np.maximum(p + q - 1, 0)
    gaps = [np.linalg.norm(away - drawn * twist, axis=2).max(axis=(2, 3)) for drawn in drawings]
    around = np.lib.stride_tricks.sliding_window_view(np.pad(np.max(gaps, axis=0), 1), (2, 2))
    distances: Array = around.max(axis=(2, 3)).ravel()
    return distances
