"""Scattered points for the tests."""

import numpy as np
from scipy.spatial import Delaunay
from scipy.stats import qmc

from subdivkit.kernels.topology.split_triangles import TRIANGLES


def franke(x, y):
    x, y = 9 * x, 9 * y
    return (
        0.75 * np.exp(-((x - 2) ** 2 + (y - 2) ** 2) / 4)
        + 0.75 * np.exp(-((x + 1) ** 2) / 49 - (y + 1) / 10)
        + 0.5 * np.exp(-((x - 7) ** 2 + (y - 3) ** 2) / 4)
        - 0.2 * np.exp(-((x - 4) ** 2) - (y - 7) ** 2)
    )


def cubic(x, y):
    return 1 + x - 2 * y + x * y - 0.5 * y * y + x**3 - 2 * x * x * y + 0.7 * x * y * y + y**3


def halton(count):
    return qmc.Halton(2, scramble=False).random(count)


def lifted(places, height):
    return np.column_stack([places, height(*places.T)])


def delaunay(places):
    return Delaunay(places - places.mean(axis=0)).simplices


def directions(count, seed=0):
    points = np.random.default_rng(seed).normal(size=(count, 3))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def doughnut(count):
    a, b = np.random.default_rng(0).uniform(0, 2 * np.pi, (2, count))
    radius = 1 + 0.35 * np.cos(b)
    return np.column_stack([radius * np.cos(a), radius * np.sin(a), 0.35 * np.sin(b)])


def true_distance(vertices, faces, deep_vertices, deep_faces):
    """Per vertex, the largest distance of its faces from their descendants at a deeper level."""
    flat = vertices[faces].astype(float)
    while len(flat) < len(deep_faces):
        flat = (TRIANGLES.blend @ flat[:, None]).reshape(-1, 3, 3)
    away = np.linalg.norm(deep_vertices[deep_faces] - flat, axis=2).reshape(len(faces), -1)
    distance = np.zeros(len(vertices))
    np.maximum.at(distance, faces.ravel(), away.max(axis=1).repeat(3))
    return distance


SURVEYS = ("three lines", "tracks", "crossing tracks", "clusters", "rings", "near repeats")


def survey(kind, random):
    """Badly spread places in the unit square."""
    along = np.linspace(0, 1, 50)
    if kind == "three lines":
        places = [(i / 40, j / 2) for j in range(3) for i in range(10)]
    elif kind == "tracks":
        places = [(x, j / 4 + 0.03 * np.sin(9 * x + 2 * j)) for j in range(5) for x in along]
    elif kind == "crossing tracks":
        places = [p for y in (0.1, 0.5, 0.9) for x in along for p in ((x, y), (y, x))]
    elif kind == "clusters":
        places = random.random((8, 2)).repeat(20, axis=0) + random.normal(0, 0.01, (160, 2))
    elif kind == "rings":
        turns = 2 * np.pi * along[1:]
        places = [
            (0.5 + r * np.cos(a), 0.5 + r * np.sin(a)) for r in (0.15, 0.3, 0.5) for a in turns
        ]
    else:
        places = halton(100)[np.arange(140) % 100]
    return places + random.normal(0, 3e-4, np.shape(places))
