"""Scattered heights: accuracy beside SciPy's, time and memory, and the bounds."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.interpolate import CloughTocher2DInterpolator
from scipy.spatial import Delaunay
from scipy.stats import qmc

import subdivkit as sk
from subdivkit.kernels.geometry import Array

from .measure import Figure, Ratio, Tightness, in_turn, peak_bytes
from .true_distance import nested_distance


def speed(data: Path) -> Iterator[Figure | Ratio]:
    points, mesh = _sampled(1600)
    new = sk.interpolate_heights(points, mesh.simplices, bounds=False).vertices[len(points) :]
    new = new[(abs(new[:, :2] - 0.5) < 0.4).all(axis=1)]
    heights = new[:, 2], CloughTocher2DInterpolator(mesh, points[:, 2])(new[:, :2])
    ours, peer = (float(np.sqrt(np.mean((z - _franke(*new[:, :2].T)) ** 2))) for z in heights)
    yield Figure(
        "Franke's function, 1,600 points: RMS error over SciPy's", ours / peer, "times", 0.5
    )

    (few, few_mesh), (many, many_mesh) = _sampled(10_000), _sampled(100_000)
    result = sk.interpolate_heights(many, many_mesh.simplices)
    peak = peak_bytes(lambda: sk.interpolate_heights(many, many_mesh.simplices))
    size = sum(value.nbytes for value in vars(result).values() if isinstance(value, np.ndarray))
    small, large, plain, fill = in_turn(
        lambda: sk.interpolate_heights(few, few_mesh.simplices),
        lambda: sk.interpolate_heights(many, many_mesh.simplices),
        lambda: sk.interpolate_heights(many, many_mesh.simplices, bounds=False),
        lambda: np.ones(size // 8),
        rounds=2,
    )
    yield Figure("100,000 heights at level 2, with bounds", large, "s")
    yield Figure("The same without bounds, against filling its output", plain / fill, "times")
    yield Figure("Heights, time per point at ten times the size", large / small / 10, "times", 1.5)
    yield Figure("Heights, peak memory over result", peak / size, "times", 3)
    yield from surveys(1_000_000)


def surveys(count: int) -> Iterator[Figure | Ratio]:
    """Noisy soundings along tracks, which take the fit's slowest way. Triangles are given."""
    (few, few_mesh), (many, mesh) = _sounded(count // 10), _sounded(count)
    vertices = sk.interpolate_heights(many, mesh.simplices, 1, bounds=False).vertices
    small, large, peer = in_turn(
        lambda: sk.interpolate_heights(few, few_mesh.simplices, 1),
        lambda: sk.interpolate_heights(many, mesh.simplices, 1),
        lambda: CloughTocher2DInterpolator(mesh, many[:, 2])(vertices[:, :2]),
        rounds=1,
    )
    yield Ratio(f"{count:,} soundings at level 1, with bounds", large, "SciPy, z alone", peer)
    yield Figure(
        "Soundings, time per point at ten times the size", large / small / 10, "times", 1.5
    )


def tightness(data: Path) -> Iterator[Tightness]:
    points, mesh = _sampled(400)
    deep = sk.interpolate_heights(points, mesh.simplices, 5, bounds=False)
    for level in (1, 3):
        result = sk.interpolate_heights(points, mesh.simplices, level)
        true = nested_distance(result, deep)
        yield Tightness(
            "Heights, cubic precision",
            level,
            float(true.max()),
            float(result.bound.max()),
            None,
            float(np.median(result.bound / true)),
            float(result.proved.mean()),
        )


def _sampled(count: int) -> tuple[Array, Delaunay]:
    places = qmc.Halton(2, scramble=False).random(count)
    return np.column_stack([places, _franke(*places.T)]), Delaunay(places)


def _sounded(count: int) -> tuple[Array, Delaunay]:
    """Tracks that are ten times as far apart as the points on them."""
    random, tracks = np.random.default_rng(0), round((count / 10) ** 0.5)
    track, along = np.divmod(np.arange(count) * tracks / count, 1)
    places = np.column_stack([along, (track + random.normal(0, 0.01, count)) / tracks])
    heights = _franke(*places.T) + random.normal(0, 0.001, count)
    return np.column_stack([places, heights]), Delaunay(places)


def _franke(x: Array, y: Array) -> Array:
    x, y = 9 * x, 9 * y
    hills = 0.75 * np.exp(-((x - 2) ** 2 + (y - 2) ** 2) / 4)
    hills += 0.75 * np.exp(-((x + 1) ** 2) / 49 - (y + 1) / 10)
    hills += 0.5 * np.exp(-((x - 7) ** 2 + (y - 3) ** 2) / 4)
    heights: Array = hills - 0.2 * np.exp(-((x - 4) ** 2) - (y - 7) ** 2)
    return heights
