"""Scattered points for the tests."""

import numpy as np
from scipy.spatial import Delaunay
from scipy.stats import qmc

from benchmarks.surveys import franke as franke
from subdivkit.kernels.topology.split_triangles import TRIANGLES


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
