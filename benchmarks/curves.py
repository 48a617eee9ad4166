"""Curves: Chaikin against shapelysmooth, kernels against memory, and bounds against the truth."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import subdivkit as sk
from subdivkit.kernels.geometry import Array, CurveData
from subdivkit.kernels.schemes.registry import METHODS

from .measure import Figure, Ratio, Tightness, in_turn, peak_bytes

# With the level that makes about 700,000 points of 10,000.
_SCHEMES = {
    "Chaikin": (sk.CornerCut(), 6),
    "Non-linear four-point": (sk.NonlinearFourPoint(), 6),
    "Ternary curve": (sk.Ternary(), 4),
}


def speed(data: Path) -> Iterator[Ratio | Figure]:
    from shapely import LineString
    from shapelysmooth import chaikin_smooth

    walk = _walk(10_000)
    chaikin = partial(sk.refine_curve, walk, sk.CornerCut(), 6)
    plain, bounded, from_list, from_line = in_turn(
        partial(chaikin, bounds=False),
        chaikin,
        partial(chaikin_smooth, [tuple(point) for point in walk.tolist()], 6),
        partial(chaikin_smooth, LineString(walk), 6),
        rounds=9,
    )
    peer = min(from_list, from_line)
    yield Ratio("Chaikin, 10,000 points, 6 levels", plain, "shapelysmooth", peer, 20)
    yield Ratio("The same with bounds", bounded, "shapelysmooth", peer, 20)

    for name, (scheme, level) in _SCHEMES.items():
        small, large = (partial(sk.refine_curve, p, scheme, level) for p in (walk, _walk(100_000)))
        fill = partial(np.full, small().points.shape, 1.0)
        plain, bounded, filling = in_turn(partial(small, bounds=False), small, fill)
        once, tenfold = in_turn(small, large, rounds=3)
        yield Figure(f"{name}, against filling its output", plain / filling, "times")
        yield Figure("The same with bounds", bounded / filling, "times")
        yield Figure(
            f"{name}, time per point at ten times the size", tenfold / once / 10, "times", 1.5
        )
        peak = max(_peak_over_result(small), _peak_over_result(large))
        yield Figure(f"{name}, peak memory over result, at both sizes", peak, "times", 3)

    method, count = METHODS["corner_cut"], 100_000
    points = _walk(8 * count, 3).astype(np.float32)
    hair = CurveData(points, np.arange(count + 1, dtype=np.int32) * 8, np.zeros(count, bool))
    (seconds,) = in_turn(lambda: method.refiner().refine(hair, method.settings(levels=2)), rounds=3)
    yield Figure("Chaikin, 100,000 curves of 8 points, 2 levels, with bounds", 1000 * seconds, "ms")
    yield from _adaptive(walk, 1e-3)


def _adaptive(walk: Array, tolerance: float) -> Iterator[Ratio | Figure]:
    from shapely import LineString
    from shapelysmooth import chaikin_smooth

    # The peer spends half the tolerance on a uniform level, and half on thinning that out.
    level = sk.refine_curve(walk, sk.CornerCut(), tolerance=tolerance / 2).levels
    line = LineString(walk)
    ours, peer = in_turn(
        partial(sk.refine_curve, walk, sk.CornerCut(), tolerance=tolerance, adaptive=True),
        lambda: chaikin_smooth(line, level).simplify(tolerance / 2, preserve_topology=False),
    )
    yield Ratio("Chaikin, adaptive", ours, "shapelysmooth and simplify", peer, 1)
    for name, (scheme, _) in _SCHEMES.items():
        uniform = partial(sk.refine_curve, walk, scheme, tolerance=tolerance)
        adaptive = partial(uniform, adaptive=True)
        count, (seconds,) = len(adaptive().points), in_turn(adaptive, rounds=3)
        yield Figure(f"{name}, adaptive, per point", 1e6 * seconds / count, "µs")
        yield Figure("Its points, against a uniform level", count / len(uniform().points), "times")


def tightness(data: Path) -> Iterator[Tightness]:
    shapes = {"square": np.array([(0, 0), (1, 0), (1, 1), (0, 1.0)]), "random walk": _walk(40)}
    if (data / "rabbit.csv").exists():
        shapes["rabbit"] = np.loadtxt(data / "rabbit.csv", delimiter=",")
    schemes = {name: scheme for name, (scheme, _) in _SCHEMES.items()}
    schemes |= {f"Ternary {mask}": sk.Ternary(mask) for mask in ("three_point", "approximating")}
    schemes["Ternary near divergence"] = sk.Ternary(tension=-0.99)
    for name, scheme in schemes.items():
        for shape, points in shapes.items():
            result = sk.refine_curve(points, scheme, 3, closed=True)
            true = _true_distances(points, scheme, result)
            yield Tightness(
                f"{name}, {shape}",
                result.levels,
                float(true.max()),
                float(result.bound.max()),
                result.apriori_bound,
                float(np.median(result.bound / np.maximum(true, 1e-300))),
                float(result.proved.mean()),
            )
    for name, (scheme, _) in _SCHEMES.items():
        yield _adaptive_tightness(f"{name}, random walk, adaptive", _walk(40), scheme)


def _adaptive_tightness(case: str, points: Array, scheme: Any) -> Tightness:
    """Against the distance between the curves as sets."""
    import shapely

    result = sk.refine_curve(points, scheme, tolerance=3e-3, adaptive=True)
    dense = sk.refine_curve(points, scheme, 6 if isinstance(scheme, sk.Ternary) else 9).points
    along = np.linspace(result.points[:-1], result.points[1:], 9)

    def distances(start: Array, line: Array) -> Array:
        tree = shapely.STRtree(shapely.linestrings(np.stack([line[:-1], line[1:]], axis=1)))
        places = shapely.points(start.reshape(-1, 2))
        found: Array = tree.query_nearest(places, return_distance=True, all_matches=False)[1]
        return found

    out = np.pad(distances(along, dense).reshape(9, -1).max(axis=0), 1)
    true = max(out.max(), distances(dense, result.points).max())
    median = np.median(result.bound / np.maximum(out[1:], out[:-1]))
    return Tightness(case, result.levels, true, result.bound.max(), None, float(median), 1.0)


def _walk(count: int, dimension: int = 2) -> Array:
    return np.cumsum(np.random.default_rng(0).normal(size=(count, dimension)), axis=0)


def _peak_over_result(job: Any) -> float:
    result = job()
    return float(
        peak_bytes(job) / (result.points.nbytes + result.bound.nbytes + result.proved.nbytes)
    )


def _true_distances(points: Array, scheme: Any, result: Any) -> Array:
    """Per point of a closed result: the parametric distance of its segments from a deep level."""
    ternary = isinstance(scheme, sk.Ternary)
    deeper, samples = (5, 3**5) if ternary else (8, 2**8)
    fine = sk.refine_curve(points, scheme, result.levels + deeper, closed=True, bounds=False).points
    if not ternary:  # A point of a binary scheme lies halfway between two of any deeper level.
        fine = np.roll(fine + np.roll(fine, 1, axis=0), samples // 2 - 1, axis=0) / 2
    start, share = result.points[:, None], np.arange(samples)[:, None] / samples
    chords = start + share * (np.roll(start, -1, axis=0) - start)
    gaps = np.linalg.norm(fine.reshape(chords.shape) - chords, axis=-1)
    per_segment = np.maximum(gaps.max(axis=1), np.roll(gaps[:, 0], -1))
    distances: Array = np.maximum(per_segment, np.roll(per_segment, 1))
    return distances
