"""Cages with random crease weights, for comparing with OpenSubdiv and with Blender."""

import numpy as np
from scipy.spatial import cKDTree
from shapes import SHAPES, sheet


def fin():
    """A wall on a sheet, along edges of three faces, which ends inside the sheet on one side."""
    points, faces = sheet(5, 5)
    wall = [[10 + j, 11 + j, 26 + j, 25 + j] for j in range(3)]
    return np.vstack([points, points[10:14] + [0, 0, 1]]), faces + wall


CAGES = SHAPES | {"fin": fin}


def edges_of(faces):
    pairs = {tuple(sorted(pair)) for f in faces for pair in zip(f, [*f[1:], f[0]], strict=True)}
    return np.array(sorted(pairs))


def random_features(vertices, faces, seed, weights=(0.25, 0.5, 1, 1.3, 2, 2.75, 10, 10)):
    """Arguments for `refine_mesh`."""
    random, edges = np.random.default_rng(seed), edges_of(faces)
    creases = edges[random.random(len(edges)) < random.choice([0.15, 0.4, 0.7])]
    corners = np.flatnonzero(random.random(len(vertices)) < 0.2)
    return {
        "creases": creases,
        "sharpness": random.choice(weights, len(creases)),
        "corners": corners,
        "corner_sharpness": random.choice(weights, len(corners)),
        "keep_corners": bool(seed % 2),
    }


def apart(ours, theirs):
    """How far two sets of as many points are from being the same."""
    assert ours.shape == theirs.shape
    return max(cKDTree(a).query(b)[0].max() for a, b in ((ours, theirs), (theirs, ours)))


def triangles_of(faces):
    return [[face[0], face[i], face[i + 1]] for face in faces for i in range(1, len(face) - 1)]
