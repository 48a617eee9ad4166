"""The distance between two meshes as sets, by plain geometry. It shares no code with the bounds."""

from typing import Any

import numba
import numpy as np
from scipy.spatial import cKDTree

from subdivkit.kernels.geometry import Array

_NEAREST = 8


def triangles_of(mesh: Any, first: int = 0) -> Array:
    """Each face as a fan from one of its corners; a quad's 0 and 1 give its two triangulations."""
    offsets, sizes = mesh.face_offsets[:-1], np.diff(mesh.face_offsets)
    face = np.repeat(np.arange(len(sizes)), sizes - 2)
    step = np.arange(len(face)) - np.repeat(np.cumsum(sizes - 2) - (sizes - 2), sizes - 2)
    corners = (first + np.column_stack([0 * step, step + 1, step + 2])) % sizes[face, None]
    triangles: Array = mesh.corner_verts[offsets[face, None] + corners]
    return triangles


def points_on(vertices: Array, triangles: Array, steps: int) -> Array:
    """(triangles, samples, 3): a regular grid on each."""
    grid = [(i, j, steps - i - j) for i in range(steps + 1) for j in range(steps + 1 - i)]
    points: Array = np.array(grid) / steps @ vertices[triangles].astype(np.float64)
    return points


def distances(points: Array, vertices: Array, triangles: Array, enough: Any = None) -> Array:
    """From each point to the nearest triangle. One that is below `enough` may come out too large,
    but stays below that. By default only the largest is exact."""
    corners = np.ascontiguousarray(vertices[triangles], np.float64)
    centres, points = corners.mean(axis=1), np.ascontiguousarray(points, np.float64)
    radii = np.linalg.norm(corners - centres[:, None], axis=2).max(axis=1)
    near = cKDTree(centres).query(points, [*range(1, min(_NEAREST, len(centres)) + 1)])[1]
    found = _among(points, corners, near)
    floor = np.broadcast_to(0.0 if enough is None else enough, len(points)).astype(float)
    _among_all(points, corners, centres, radii, np.argsort(-found), floor, enough is None, found)
    return np.asarray(found)


@numba.njit(cache=True)  # type: ignore[untyped-decorator]
def _among(points: Array, corners: Array, near: Array) -> Array:
    found = np.full(len(points), np.inf)
    for i in range(len(points)):
        for triangle in near[i]:
            found[i] = min(found[i], _to_triangle(points[i], corners[triangle]))
    return found


@numba.njit(cache=True)  # type: ignore[untyped-decorator]
def _among_all(
    points: Array,
    corners: Array,
    centres: Array,
    radii: Array,
    order: Array,
    floor: Array,
    rising: bool,
    found: Array,
) -> None:
    largest = 0.0
    for i in order:
        for triangle in range(len(corners)):
            if found[i] <= max(floor[i], largest):
                break
            apart = _minus(points[i], centres[triangle])
            if _dot(apart, apart) < (found[i] + radii[triangle]) ** 2:
                found[i] = min(found[i], _to_triangle(points[i], corners[triangle]))
        largest = max(largest, found[i]) if rising else 0.0


@numba.njit(cache=True)  # type: ignore[untyped-decorator]
def _to_triangle(point: Array, corners: Array) -> float:
    normal = _cross(_minus(corners[1], corners[0]), _minus(corners[2], corners[0]))
    nearest, inside = np.inf, _dot(normal, normal) > 0
    for k in range(3):
        side, spoke = _minus(corners[(k + 1) % 3], corners[k]), _minus(point, corners[k])
        inside = inside and _dot(_cross(side, spoke), normal) >= 0
        t = min(max(_dot(side, spoke) / (_dot(side, side) + 1e-300), 0.0), 1.0)
        away = spoke[0] - t * side[0], spoke[1] - t * side[1], spoke[2] - t * side[2]
        nearest = min(nearest, np.sqrt(_dot(away, away)))
    if inside:
        nearest = min(
            nearest, abs(_dot(_minus(point, corners[0]), normal)) / np.sqrt(_dot(normal, normal))
        )
    return float(nearest)


@numba.njit(cache=True)  # type: ignore[untyped-decorator]
def _minus(a: Any, b: Any) -> Any:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@numba.njit(cache=True)  # type: ignore[untyped-decorator]
def _dot(a: Any, b: Any) -> Any:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@numba.njit(cache=True)  # type: ignore[untyped-decorator]
def _cross(a: Any, b: Any) -> Any:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def set_distance(result: Any, limit: Any, steps: int = 4) -> float:
    """Both ways, from dense points of each. A quad counts as its worse triangulation."""
    fine, worst = triangles_of(limit), 0.0
    for first in range(1 + (np.diff(result.face_offsets).max() > 3)):
        drawn = triangles_of(result, first)
        there = distances(limit.vertices[np.unique(fine)], result.vertices, drawn)
        back = distances(
            points_on(result.vertices, drawn, steps).reshape(-1, 3), limit.vertices, fine
        )
        worst = max(worst, there.max(), back.max())
    return float(worst)
