"""Made-up hulls with known shapes, and the curves that their tables of offsets give."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Hull(NamedTuple):
    # Of x: the heights of the profile and of the sheer.
    keel: Callable
    sheer: Callable
    # Of x and z.
    breadth: Callable
    stations: np.ndarray
    waterlines: np.ndarray
    length: float


def _launch_keel(x):
    return 0.35 * np.clip(1 - x / 3.5, 0, 1) ** 2 + 1.7 * np.clip((x - 3.5) / 4.5, 0, 1) ** 5


def _launch_sheer(x):
    return 1.25 + 0.45 * ((x - 2) / 6) ** 2


def _launch_breadth(x, z):
    up = np.clip((z - _launch_keel(x)) / np.maximum(_launch_sheer(x) - _launch_keel(x), 1e-9), 0, 1)
    fullness = 3.5 - 2.3 * (x / 8) ** 2
    return 1.3 * (1 - ((x - 3) / 5) ** 2) * (0.9 * (1 - (1 - up) ** fullness) + 0.1 * up)


def _ship_keel(x):
    return 5 * np.clip(1 - x / 13, 0, 1) ** 2 + 9 * np.clip((x - 92) / 8, 0, 1) ** 2


def _ship_breadth(x, z):
    """A flat bottom, a round bilge, and a flat side from x = 30 to 65."""
    fine = np.maximum(np.clip((x - 65) / 35, 0, 1), 0.7 * np.clip(1 - x / 30, 0, 1))
    up = np.clip((z - _ship_keel(x)) / (2 + 14 * fine**2), 0, 1)
    flat = 0.75 * np.clip(1 - 2 * fine, 0, 1) ** 2 * (x >= 13)
    return 8 * (1 - fine**3) * (flat + (1 - flat) * (1 - (1 - up) ** 3))


LAUNCH = Hull(
    _launch_keel,
    _launch_sheer,
    _launch_breadth,
    np.arange(0, 7.9, 0.75),
    np.array([0.1, 0.25, 0.45, 0.7, 1.0, 1.35]),
    8.0,
)
SHIP = Hull(
    _ship_keel,
    lambda x: 9 + 0 * x,
    _ship_breadth,
    np.array([0, 2.5, 5, 10, 15, 20, 25, 30, 40, 50, 60, 65, 70, 75, 80, 85, 90, 95, 97.5]),
    np.array([0.5, 1, 2, 3, 4.5, 6, 7.5]),
    100.0,
)


def hull_curves(hull, profile=True, sheer=True, both=False, digits=3):
    """Stations, waterlines that stop at the profile or the sheer, and then those two."""

    def at(x, z):
        return x, float(hull.breadth(x, z)), z

    def crossings(height, z):
        x = np.linspace(0, hull.length, 8001)
        above = height(x) - z
        steps = np.flatnonzero((above[:-1] > 0) != (above[1:] > 0))
        return x[steps] + above[steps] / (above[steps] - above[steps + 1]) * x[1]

    lines, on_keel, on_sheer = [], [], []
    for x in hull.stations:
        low, high = hull.keel(x), hull.sheer(x)
        inner = [at(x, z) for z in hull.waterlines if low < z < high]
        bottom = [at(x, low)] * int(hull.breadth(x, low) > 0)
        lines.append([(x, 0, low), *bottom, *inner, at(x, high)])
        on_keel.append((x, 0, low))
        on_sheer.append(at(x, high))
    for z in hull.waterlines:
        keel_ends = [(x, 0, z) for x in crossings(hull.keel, z)]
        sheer_ends = [at(x, z) for x in crossings(hull.sheer, z)]
        inner = [at(x, z) for x in hull.stations if hull.keel(x) < z < hull.sheer(x)]
        lines.append(sorted(keel_ends + sheer_ends + inner))
        on_keel += keel_ends
        on_sheer += sheer_ends
    bow = hull.length, 0, hull.sheer(hull.length)
    lines += [[*sorted(on_sheer), bow]] * sheer
    lines = [np.array(line, float) for line in lines]
    lines += [line * [1, -1, 1] for line in lines] * both
    lines += [np.array([*sorted(on_keel), bow], float)] * profile
    return [line.round(digits) for line in lines]


def random_table(seed):
    """The curves of a table with any stations and waterlines, and whether to smooth them."""
    random, hull = np.random.default_rng(seed), (LAUNCH, SHIP)[seed % 2]
    stations = np.linspace(0, hull.length * random.uniform(0.9, 0.99), random.integers(6, 22))
    lowest, highest = hull.sheer(0.0) * random.uniform([0.03, 0.8], [0.15, 0.97])
    waterlines = np.linspace(lowest, highest, random.integers(3, 9))
    drawn = (random.random(3) < [0.6, 0.6, 0.4]).tolist()
    lines = hull_curves(hull._replace(stations=stations, waterlines=waterlines), *drawn)
    return [line for line in lines if len(line) > 1], bool(random.random() < 0.7)


def finned(kind):
    """One side of a full table, with zeros for a "keel" all along or a "skeg" aft."""
    x, z = np.meshgrid(np.linspace(0, 8, 9), [-0.6, -0.3, 0, 0.3, 0.7, 1.2])
    root = 0 if kind == "keel" else 0.9 * np.clip(1 - x / 4, 0, 1) - 0.6
    grid = np.stack([x, np.maximum(z - root, 0) ** 0.6 * (1 - ((x - 3) / 5) ** 2), z], axis=-1)
    return [*grid, *grid.swapaxes(0, 1)]


def both_sides(lines):
    return [*lines, *(line * [1, -1, 1] for line in lines)]


def hand_drawn_bow(case):
    """Four ribs and three or five rails, with a bow whose tip is at (2, 0, 0.25)."""
    angles = np.pi / 4 * np.arange(-2 if case == "one stem" else 0, 3)
    sizes = (-2, 0.6, 0.4, 0.05), (-1, 0.78, 0.55, 0), (0, 0.8, 0.6, 0), (1, 0.55, 0.52, 0.08)
    ribs = [[(x, b * np.sin(a), z - d * np.cos(a)) for a in angles] for x, b, d, z in sizes]
    stem = [(1.7, 0, -0.35), (1.92, 0, -0.08), (2, 0, 0.25)]
    rails = [
        [rib[i] for rib in ribs] + [stem[round(abs(a) * 4 / np.pi)]] for i, a in enumerate(angles)
    ]
    if case == "one stem":
        ribs.append(stem)
    elif case == "keel sweeps up":
        rails[0] += stem[1:]
    else:
        rails = [[*rail[:-1], stem[2]] for rail in rails]
        rails[1].pop()
    return [np.array(line, float) for line in ribs + rails]
