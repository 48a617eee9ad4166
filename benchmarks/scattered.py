"""Scattered heights: accuracy beside SciPy's, time and memory, and the bounds."""

from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np
from scipy.interpolate import CloughTocher2DInterpolator
from scipy.spatial import Delaunay
from scipy.stats import qmc

import subdivkit as sk
from subdivkit.kernels.geometry import Array

from .measure import Figure, Ratio, Tightness, in_turn, peak_bytes
from .surveys import GROUNDS, SURVEYS, franke, overshoot, surveyed
from .true_distance import nested_distance


def speed(data: Path) -> Iterator[Figure | Ratio]:
    points, mesh = _sampled(1600)
    new = sk.interpolate_heights(points, mesh.simplices, bounds=False).vertices[len(points) :]
    new = new[(abs(new[:, :2] - 0.5) < 0.4).all(axis=1)]
    heights = new[:, 2], CloughTocher2DInterpolator(mesh, points[:, 2])(new[:, :2])
    ours, peer = (float(np.sqrt(np.mean((z - franke(*new[:, :2].T)) ** 2))) for z in heights)
    yield Figure(
        "Franke's function, 1,600 points: RMS error over SciPy's", ours / peer, "times", 0.5
    )

    yield from overshoots()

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


def overshoots() -> Iterator[Figure]:
    """Of each kind of survey and ground, on other seeds than the tests have."""
    trials = []
    for trial in product(SURVEYS, GROUNDS, range(7000, 7020), (0.01, 0.001)):
        points = surveyed(*trial)
        mesh = Delaunay(points[:, :2])
        x, y, z = sk.interpolate_heights(points, mesh.simplices, 3, bounds=False).vertices.T
        peer = CloughTocher2DInterpolator(mesh, points[:, 2])(x, y)
        trials.append([overshoot(heights, points) for heights in (z, peer)])
    ours, peers = np.transpose(trials)
    worse = float((ours > peers + 1e-12).sum())
    yield Figure(f"Of {len(trials):,} noisy surveys, overshoot more than SciPy's", worse, "", 0)
    yield Figure("Their largest overshoot, over the range of heights", ours.max(), "times", 0.25)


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
    return np.column_stack([places, franke(*places.T)]), Delaunay(places)


def _sounded(count: int) -> tuple[Array, Delaunay]:
    """Tracks that are ten times as far apart as the points on them."""
    random, tracks = np.random.default_rng(0), round((count / 10) ** 0.5)
    track, along = np.divmod(np.arange(count) * tracks / count, 1)
    places = np.column_stack([along, (track + random.normal(0, 0.01, count)) / tracks])
    heights = franke(*places.T) + random.normal(0, 0.001, count)
    return np.column_stack([places, heights]), Delaunay(places)
