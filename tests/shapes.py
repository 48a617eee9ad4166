"""Named meshes, plain and awkward, as (vertices, faces)."""

import numpy as np


def grid(m, n, closed=(False, False), triangles=False):
    """The faces of an m by n grid whose vertex (i, j) has index i * n + j."""
    faces = []
    for i in range(m - 1 + closed[0]):
        for j in range(n - 1 + closed[1]):
            a, b, c, d = (
                (i + di) % m * n + (j + dj) % n for di, dj in ((0, 0), (1, 0), (1, 1), (0, 1))
            )
            faces += [[a, b, c], [a, c, d]] if triangles else [[a, b, c, d]]
    return faces


def sheet(m=6, n=5, height=lambda x, y: np.sin(x) * np.cos(0.7 * y), triangles=False):
    x, y = np.mgrid[:m, :n].reshape(2, -1).astype(float)
    return np.column_stack([x, y, height(x, y) + 0 * x]), grid(m, n, triangles=triangles)


def torus(m=8, n=6, triangles=False, major=2.0, minor=0.7):
    u, v = np.mgrid[:m, :n].reshape(2, -1) * np.array([[2 * np.pi / m], [2 * np.pi / n]])
    radius = major + minor * np.cos(v)
    points = np.column_stack([radius * np.cos(u), radius * np.sin(u), minor * np.sin(v)])
    return points, grid(m, n, (True, True), triangles)


def cube():
    points = np.array([[x, y, z] for x in (-1, 1) for y in (-1, 1) for z in (-1, 1)], float)
    return points, [
        [0, 1, 3, 2],
        [4, 6, 7, 5],
        [0, 4, 5, 1],
        [2, 3, 7, 6],
        [0, 2, 6, 4],
        [1, 5, 7, 3],
    ]


def ring(n, z=0.0):
    angles = 2 * np.pi * np.arange(n) / n
    return np.column_stack([np.cos(angles), np.sin(angles), np.full(n, z)])


def cylinder(n=7):
    faces = [[i, (i + 1) % n, n + (i + 1) % n, n + i] for i in range(n)]
    caps = [list(range(n))[::-1], list(range(n, 2 * n))]
    return np.concatenate([ring(n, -1), ring(n, 1)]), faces + caps


def fan(n=5):
    return np.vstack([ring(n), [0, 0, 0.6]]), [[n, i, (i + 1) % n] for i in range(n)]


def bipyramid(n):
    points, faces = fan(n)
    return np.vstack([points, [0, 0, -0.8]]), faces + [[n + 1, c, b] for _, b, c in faces]


def tetrahedron():
    points, faces = fan(3)
    return points, [*faces, [2, 1, 0]]


def moebius(n=9):
    u = np.repeat(2 * np.pi * np.arange(n) / n, 3)
    w = np.tile([-0.4, 0.0, 0.4], n)
    radius = 2 + w * np.cos(u / 2)
    last = 3 * (n - 1)
    faces = grid(n, 3) + [[last + j, 2 - j, 1 - j, last + j + 1] for j in range(2)]
    return np.column_stack([radius * np.cos(u), radius * np.sin(u), w * np.sin(u / 2)]), faces


def three_on_an_edge():
    points = np.vstack([[0, 0, -1], [0, 0, 1], ring(3)])
    return points, [[0, 1, 2], [0, 1, 3], [1, 0, 4]]


def touching_tetrahedra():
    points, faces = tetrahedron()
    mirrored = [[3 if i == 3 else i + 4 for i in face] for face in faces]
    return np.vstack([points, 2 * points[3] - points[:3]]), faces + mirrored


def bow_tie():
    return np.vstack([ring(4), [0, 0, 0.3]]), [[4, 0, 1], [4, 2, 3]]


def valence_two():
    points, faces = cube()
    a, b, c, d = faces.pop()
    return np.vstack([points, [0.1, -0.2, 1.2]]), [*faces, [a, b, c, 8], [c, d, a, 8]]


def concave():
    """A flat comb with three teeth, as one polygon."""
    outline = [
        (0, 0),
        (5, 0),
        (5, 3),
        (4, 3),
        (4, 1),
        (3, 1),
        (3, 3),
        (2, 3),
        (2, 1),
        (1, 1),
        (1, 3),
        (0, 3),
    ]
    return np.array([(x, y, 0.0) for x, y in outline]), [list(range(12))]


def zero_area():
    points, faces = sheet(4, 4, triangles=True)
    points[5] = points[6]
    points[10] = (points[9] + points[11]) / 2
    return points, faces


def repeats():
    points, faces = cube()
    return points, [*faces[1:], faces[2][::-1], [0, 1, 1, 3, 2], [4, 4, 5]]


def flipped():
    points, faces = cylinder()
    return points, [face[:1] + face[:0:-1] if i in (2, 8) else face for i, face in enumerate(faces)]


SHAPES = {
    "cube": cube,
    "cylinder": cylinder,
    "sheet": sheet,
    "torus": torus,
    "fan": fan,
    "tetrahedron": tetrahedron,
    "lone_triangle": lambda: (ring(3), [[0, 1, 2]]),
    "moebius": moebius,
    "flipped": flipped,
    "three_on_an_edge": three_on_an_edge,
    "touching_tetrahedra": touching_tetrahedra,
    "bow_tie": bow_tie,
    "valence_two": valence_two,
    "concave": concave,
    "zero_area": zero_area,
    "repeats": repeats,
}
