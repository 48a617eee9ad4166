"""Points as tuples, which numba keeps in registers."""

import math

from ..geometry import Array
from .jit import inlined

Vector = tuple[float, float, float]
ZERO: Vector = (0.0, 0.0, 0.0)
# ``i & INDEX`` is i, and tells the compiler that it need not wrap a negative index round.
INDEX = 0x7FFFFFFF


@inlined
def load(points: Array, index: int) -> Vector:
    row = index & INDEX
    return points[row, 0], points[row, 1], points[row, 2]


@inlined
def store(points: Array, index: int, value: Vector) -> None:
    row = index & INDEX
    points[row, 0], points[row, 1], points[row, 2] = value


@inlined
def add(a: Vector, b: Vector) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@inlined
def subtract(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inlined
def scale(weight: float, a: Vector) -> Vector:
    return weight * a[0], weight * a[1], weight * a[2]


@inlined
def add_scaled(a: Vector, weight: float, b: Vector) -> Vector:
    return add(a, scale(weight, b))


@inlined
def lerp(a: Vector, b: Vector, share: float) -> Vector:
    return add_scaled(a, share, subtract(b, a))


@inlined
def mirror(centre: Vector, a: Vector) -> Vector:
    return subtract(add(centre, centre), a)


@inlined
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def length(a: Vector) -> float:
    return math.sqrt(dot(a, a))


@inlined
def unit(a: Vector) -> Vector:
    """Or zero, for zero."""
    return scale(1 / length(a), a) if dot(a, a) > 0 else ZERO
