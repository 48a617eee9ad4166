"""Coarse parts as CAD programs export them, each with the exact distance to its solid."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull, Delaunay


class Part(NamedTuple):
    vertices: np.ndarray
    faces: np.ndarray
    distance: Callable


def arc(centre, radius, start, stop, steps):
    angles = np.radians(np.linspace(start, stop, steps + 1))
    return np.add(centre, radius * np.column_stack([np.cos(angles), np.sin(angles)]))


def distance_to_line(places, line):
    offsets, steps = places[:, None] - line[:-1], np.diff(line, axis=0)
    shares = ((offsets * steps).sum(axis=2) / ((steps**2).sum(axis=1) + 1e-30)).clip(0, 1)
    return np.linalg.norm(offsets - shares[..., None] * steps, axis=2).min(axis=1)


def band(lower, upper, lower_turns, upper_turns):
    """Triangles between two rings of any numbers of vertices, given with their angles."""
    faces, i, j = [], 0, 0
    ends = [np.append(turns, turns[0] + 1) for turns in (lower_turns, upper_turns)]
    while i < len(lower) or j < len(upper):
        a, b = lower[i % len(lower)], upper[j % len(upper)]
        if j == len(upper) or (
            i < len(lower) and ends[0][i : i + 2].sum() <= ends[1][j : j + 2].sum()
        ):
            i += 1
            faces.append((a, lower[i % len(lower)], b))
        else:
            j += 1
            faces.append((a, upper[j % len(upper)], b))
    return [face for face in faces if len(set(face)) == 3]


def turned(profile, counts, steps=4):
    """`profile(steps)` gives (radius, height) from the axis below to the axis above."""
    coarse, vertices, faces, before = np.array(profile(steps), float), [], [], None
    for (radius, z), count in zip(coarse, np.resize(counts, len(coarse)), strict=True):
        turns = np.arange(count if radius > 1e-9 else 1) / count
        ring = list(range(len(vertices), len(vertices) + len(turns)))
        vertices += [(radius * np.cos(t), radius * np.sin(t), z) for t in 2 * np.pi * turns]
        if before and len(ring) == 1:
            faces += [
                (a, b, ring[0]) for a, b in zip(before[0], np.roll(before[0], -1), strict=True)
            ]
        elif before and len(before[0]) == 1:
            faces += [(b, a, before[0][0]) for a, b in zip(ring, np.roll(ring, -1), strict=True)]
        elif before:
            faces += band(before[0], ring, before[1], turns)
        before = ring, turns
    line = np.array(profile(64), float)

    def distance(points):
        return distance_to_line(np.column_stack([np.hypot(*points.T[:2]), points[:, 2]]), line)

    return Part(np.array(vertices), np.array(faces), distance)


def knob(steps=4, counts=16, fillet=5.0):
    def profile(steps):
        return [(0, 0), (20, 0), *arc((20 - fillet, 30), fillet, 0, 90, steps), (0, 30 + fillet)]

    return turned(profile, counts, steps)


def nozzle(counts=16):
    """Its cones meet its cylinders at 14 and 27 degrees, which is below the angle limit."""
    rings = [(0, 0), (12, 0), (12, 20), (9, 32), (9, 40), (4, 50), (0, 50)]
    return turned(lambda _: rings, counts)


def chamfered_wheel():
    """Its four rings lie on one sphere."""
    return turned(lambda _: [(0, -6), (19, -6), (20, -2), (20, 2), (19, 6), (0, 6)], 20)


def pencil():
    rings = [(0, 0), (10, 0), (10, 30), (7.5, 36), (5, 42), (0, 54)]
    return turned(lambda _: rings, [1, 20, 20, 15, 13, 1])


def ball_stud():
    def profile(steps):
        return [(0, -25), (5, -25), *arc((0, 0), 10, -60, 90, 2 * steps)]

    return turned(profile, [14, 14, 14, 15, 17, 18, 17, 16, 15, 13, 1])


def vase():
    def profile(steps):
        z = np.linspace(0, 60, 3 * steps + 1)
        return [(0, 0), *zip(18 + 6 * np.sin(z / 9), z, strict=True), (0, 60)]

    return turned(profile, 18)


def hull(points):
    shell = ConvexHull(points)
    faces, corners = shell.simplices, points[shell.simplices]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    return np.where(
        ((normals * shell.equations[:, :3]).sum(axis=1) < 0)[:, None], faces[:, ::-1], faces
    )


def rounded_box(steps=4, half=(45, 15, 5), radius=4.0):
    octant = [
        (np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up))
        for up in np.linspace(0, np.pi / 2, steps + 1)[:-1]
        for around in np.linspace(0, np.pi / 2, steps + 1)
    ]
    corner = np.add(half, radius * np.array([*octant, (0, 0, 1)]))
    points = np.concatenate([corner * (2 * np.array(signs) - 1) for signs in np.ndindex(2, 2, 2)])

    def distance(points):
        return abs(np.linalg.norm((abs(points) - half).clip(0), axis=1) - radius)

    return Part(points, hull(points), distance)


def mitred_rod():
    """Its two ends are cut into different numbers of steps, so that no edge runs along it."""
    lower, upper = arc((0, 0), 10, 0, 360, 14)[:-1], arc((0, 0), 10, 7, 367, 19)[:-1]
    points = np.concatenate([np.c_[lower, np.zeros(14)], np.c_[upper, 50 + upper[:, 0] / 2]])

    def distance(points):
        x, y, z = points.T
        return abs(np.max([np.hypot(x, y) - 10, -z, (z - 50 - x / 2) / 1.25**0.5], axis=0))

    return Part(points, hull(points), distance)


def plate(holes=((0, 8, 10), (-35, 0, 3), (30, -5, 6)), steps=14):
    """100 by 40 by 5, with holes (x, y, radius)."""
    loops = [np.array([(-50, -20), (50, -20), (50, 20), (-50, 20)], float)]
    loops += [arc((x, y), radius, 370, 10, steps)[:-1] for x, y, radius in holes]
    places, count = np.concatenate(loops), sum(map(len, loops))
    labels = np.repeat(np.arange(len(loops)), [len(loop) for loop in loops])
    top = Delaunay(places).simplices
    top = top[(np.ptp(labels[top], axis=1) > 0) | (labels[top[:, 0]] == 0)]
    ring = np.arange(count)
    after = np.concatenate([np.roll(ring[labels == k], -1) for k in range(len(loops))])
    walls = [np.c_[ring, after, after + count], np.c_[ring, after + count, ring + count]]
    points = np.c_[np.tile(places, (2, 1)), np.repeat([0, 5], count)]

    def distance(points):
        x, y, z = points.T
        inside = [radius - np.hypot(x - a, y - b) for a, b, radius in holes]
        return abs(np.max([abs(x) - 50, abs(y) - 20, abs(z - 2.5) - 2.5, *inside], axis=0))

    return Part(points, np.concatenate([top[:, ::-1], top + count, *walls]), distance)


def thin_tube():
    """Its wall is thinner than its facets are deep."""
    rings = [(0, 0), (30, 0), (30, 9), (29.6, 9), (29.6, 1), (0, 1)]
    return turned(lambda _: rings, 16)


PARTS = {
    "knob": knob,
    "knob_of_three_steps": lambda: knob(3),
    "narrow_fillet": lambda: knob(3, fillet=0.5),
    "uneven_knob": lambda: knob(5, [16, 16, 16, 21, 21, 21, 21, 14, 1]),
    "nozzle": nozzle,
    "chamfered_wheel": chamfered_wheel,
    "pencil": pencil,
    "ball_stud": ball_stud,
    "vase": vase,
    "rounded_box": rounded_box,
    "box_of_three_steps": lambda: rounded_box(3),
    "mitred_rod": mitred_rod,
    "plate": plate,
    "thin_tube": thin_tube,
}


def soup(vertices, faces):
    """As an STL file has it."""
    return vertices[faces].reshape(-1, 3).astype(np.float32), np.arange(faces.size).reshape(-1, 3)


def samples(vertices, faces):
    """The vertices, and the middles of edges and faces."""
    corners = np.asarray(vertices, float)[faces]
    middles = (corners + np.roll(corners, 1, axis=1)) / 2
    return np.concatenate(
        [vertices, np.unique(middles.reshape(-1, 3), axis=0), corners.mean(axis=1)]
    )


def face_normals(vertices, faces):
    corners = np.asarray(vertices, float)[faces]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    return normals / np.linalg.norm(normals, axis=1, keepdims=True)


def assert_watertight_and_unfolded(result):
    """Every half-edge has one twin, and no face is turned back on its neighbour."""
    faces = np.asarray(result.faces, np.int64)
    starts, ends = faces.ravel(), np.roll(faces, -1, axis=1).ravel()
    forth, back = np.argsort(starts << 32 | ends), np.argsort(ends << 32 | starts)
    assert len(np.unique(starts << 32 | ends)) == len(starts)
    assert np.array_equal(starts[forth], ends[back]) and np.array_equal(ends[forth], starts[back])
    normals = face_normals(result.vertices, faces)
    assert (normals[forth // 3] * normals[back // 3]).sum(axis=1).min() > -0.8
