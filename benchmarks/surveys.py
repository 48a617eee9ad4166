"""Made-up surveys of known ground, for tests and benchmarks."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.stats import qmc

from subdivkit.kernels.geometry import Array

SURVEYS = ("three lines", "tracks", "crossing tracks", "clusters", "rings", "near repeats")


def franke(x: Array, y: Array) -> Array:
    x, y = 9 * x, 9 * y
    hills = 0.75 * np.exp(-((x - 2) ** 2 + (y - 2) ** 2) / 4)
    hills += 0.75 * np.exp(-((x + 1) ** 2) / 49 - (y + 1) / 10)
    hills += 0.5 * np.exp(-((x - 7) ** 2 + (y - 3) ** 2) / 4)
    heights: Array = hills - 0.2 * np.exp(-((x - 4) ** 2) - (y - 7) ** 2)
    return heights


GROUNDS: dict[str, Callable[[Array, Array], Array]] = {
    "bed": lambda x, y: 0 * x,
    "hill": lambda x, y: np.exp(-8 * ((x - 0.5) ** 2 + (y - 0.5) ** 2)),
    "slope": lambda x, y: 0.3 * x + y,
    "cone": lambda x, y: 1 - 2 * np.hypot(x - 0.5, y - 0.5),
    "franke": franke,
}


def surveyed(kind: str, ground: str, seed: int, noise: float) -> Array:
    """Noisy points over badly spread places in the unit square."""
    random = np.random.default_rng(seed)
    places = np.array(_places(kind, random))
    places += random.normal(0, 3e-4, places.shape)
    heights = GROUNDS[ground](*places.T) + random.uniform(-noise, noise, len(places))
    return np.column_stack([places, heights])


def overshoot(heights: Array, points: Array) -> float:
    """How far `heights` leave the range of the points, as a share of it."""
    given = points[:, 2]
    beyond = max(np.nanmax(heights) - given.max(), given.min() - np.nanmin(heights), 0)
    return float(beyond / np.ptp(given))


def _places(kind: str, random: np.random.Generator) -> Any:
    along = np.linspace(0, 1, 50)
    if kind == "three lines":
        return [(i / 40, j / 2) for j in range(3) for i in range(10)]
    if kind == "tracks":
        return [(x, j / 4 + 0.03 * np.sin(9 * x + 2 * j)) for j in range(5) for x in along]
    if kind == "crossing tracks":
        return [p for y in (0.1, 0.5, 0.9) for x in along for p in ((x, y), (y, x))]
    if kind == "clusters":
        return random.random((8, 2)).repeat(20, axis=0) + random.normal(0, 0.01, (160, 2))
    if kind == "rings":
        turns = 2 * np.pi * along[1:]
        return [(0.5 + r * np.cos(a), 0.5 + r * np.sin(a)) for r in (0.15, 0.3, 0.5) for a in turns]
    return qmc.Halton(2, scramble=False).random(100)[np.arange(140) % 100]
