"""Spheres, tori, cones and cylinders as one family: a circle or a line, turned about an axis.

A shape is nine numbers: a point on the axis, the axis, and the profile. That passes the point's
level at the distance RADIUS, where its normal rises by TILT, and has the curvature CURVATURE.
"""

import numpy as np

from ..geometry import Array
from ..runtime.jit import in_place, inlined, kernel
from ..runtime.vectors import Vector, add, add_scaled, cross, dot, load, scale, subtract

SPHERE, TORUS, CONE, CYLINDER = range(4)
RADIUS, TILT, CURVATURE = 6, 7, 8
# A fit looks at no more points than this.
_SAMPLE = 256


@inlined
def unit(vector: Vector) -> Vector:
    return scale(1 / np.sqrt(dot(vector, vector) + 1e-300), vector)


@inlined
def axis_of(shape: Array) -> Vector:
    return shape[3], shape[4], shape[5]


@inlined
def set_shape(shape: Array, origin: Vector, axis: Vector, profile: Vector) -> None:
    for k in range(3):
        shape[k], shape[3 + k], shape[6 + k] = origin[k], axis[k], profile[k]


@in_place
def locate(shape: Array, point: Vector) -> tuple[float, float, Vector]:
    """A point's distance from the axis, its level, and its direction from the axis."""
    offset = subtract(point, (shape[0], shape[1], shape[2]))
    level = dot(offset, axis_of(shape))
    outward = add_scaled(offset, -level, axis_of(shape))
    radius = np.sqrt(dot(outward, outward))
    return radius, level, scale(1 / (radius + 1e-300), outward)


@in_place
def measure(shape: Array, point: Vector) -> tuple[float, Vector]:
    """The signed distance of a point near the shape, and the normal there."""
    radius, z, outward = locate(shape, point)
    x, curvature = radius - shape[RADIUS], shape[CURVATURE]
    cosine, sine = np.cos(shape[TILT]), np.sin(shape[TILT])
    normal = add_scaled(
        scale(cosine + curvature * x, outward), sine + curvature * z, axis_of(shape)
    )
    return cosine * x + sine * z + curvature * (x * x + z * z) / 2, normal


@in_place
def set_circle(shape: Array, a: Vector, b: Vector, c: Vector) -> None:
    """The cylinder that stands on the circle through three points."""
    u, v = subtract(a, b), subtract(c, b)
    normal = cross(u, v)
    spoke = cross(subtract(scale(dot(u, u), v), scale(dot(v, v), u)), normal)
    spoke = scale(0.5 / dot(normal, normal), spoke)
    set_shape(shape, add(b, spoke), unit(normal), (np.sqrt(dot(spoke, spoke)), 0.0, 0.0))


@in_place
def set_sphere(shape: Array, a: Vector, b: Vector, c: Vector, d: Vector) -> None:
    set_circle(shape, a, b, c)
    radius, level, _ = locate(shape, d)
    rise = (radius**2 + level**2 - shape[RADIUS] ** 2) / (2 * level)
    spoke = subtract(a, add_scaled((shape[0], shape[1], shape[2]), rise, axis_of(shape)))
    set_shape(shape, a, unit(spoke), (0.0, np.pi / 2, 1 / np.sqrt(dot(spoke, spoke))))


@in_place
def set_profile(shape: Array, point: Vector, curvature: float) -> None:
    """Lead the profile of a shape from `set_circle` through a point."""
    radius, z, _ = locate(shape, point)
    x = radius - shape[RADIUS]
    shape[TILT] = np.arctan2(-x, z) - np.arcsin(curvature * np.hypot(x, z) / 2)
    shape[CURVATURE] = curvature


@kernel
def refit(shape: Array, kind: int, points: Array, members: Array) -> None:
    """One step of Gauss and Newton towards the shape of its kind that is nearest the points."""
    system, row = np.zeros((9, 10)), np.empty(10)
    origin = shape[0], shape[1], shape[2]
    cosine, sine = np.cos(shape[TILT]), np.sin(shape[TILT])
    for member in members[:: 1 + len(members) // _SAMPLE]:
        point = load(points, member)
        radius, z, outward = locate(shape, point)
        distance, normal = measure(shape, point)
        x, turn = radius - shape[RADIUS], cross(normal, subtract(point, origin))
        profile = -dot(normal, outward), cosine * z - sine * x, (x * x + z * z) / 2
        set_shape(row, scale(-1.0, normal), turn, profile)
        row[9] = -distance
        if kind == SPHERE:
            row[3:CURVATURE] = 0
        elif kind != TORUS:
            row[CURVATURE if kind == CONE else TILT : 9] = 0
        for i in range(9):
            for j in range(10):
                system[i, j] += row[i] * row[j]
    # Damped, since some changes, such as a turn about the axis, do nothing.
    floor = 1e-12 * (system[0, 0] + system[1, 1] + system[2, 2])
    for i in range(9):
        system[i, i] += 1e-9 * system[i, i] + floor
    for i in range(9):
        for other in range(9):
            factor = 0.0 if other == i else system[other, i] / system[i, i]
            for j in range(10):
                system[other, j] -= factor * system[i, j]
    for i in range(9):
        row[i] = system[i, 9] / system[i, i]
    axis = unit(add(axis_of(shape), cross(axis_of(row), axis_of(shape))))
    profile = shape[6] + row[6], shape[7] + row[7], shape[8] + row[8]
    set_shape(shape, add(origin, (row[0], row[1], row[2])), axis, profile)
