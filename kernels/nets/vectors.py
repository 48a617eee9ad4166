"""Arrays of vectors, along the last axis."""

import numpy as np

from ..geometry import Array


def dots(a: Array, b: Array) -> Array:
    result: Array = np.einsum("...x,...x->...", a, b)
    return result


def norms(vectors: Array) -> Array:
    result: Array = np.sqrt(dots(vectors, vectors))
    return result


def units(vectors: Array) -> Array:
    """Zero stays zero."""
    result: Array = vectors / np.maximum(norms(vectors), 1e-300)[..., None]
    return result


def across(vectors: Array, axes: Array) -> Array:
    """The parts that are square to the unit `axes`."""
    result: Array = vectors - dots(vectors, axes)[..., None] * axes
    return result


def turns(a: Array, b: Array, axes: Array) -> Array:
    """The signed angles from `a` to `b` about the unit `axes`."""
    result: Array = np.arctan2(dots(np.cross(a, b), axes), dots(a, b))
    return result


def area_vector(loops: Array) -> Array:
    """Of closed polygons (..., points, 3): the normal, as long as twice the area."""
    centred = loops - loops.mean(axis=-2, keepdims=True)
    result: Array = np.cross(centred, np.roll(centred, -1, axis=-2)).sum(axis=-2)
    return result


def reflected(points: Array, plane: Array) -> Array:
    """A plane is a unit normal, and its offset along that."""
    result: Array = points - 2 * (points @ plane[:3] - plane[3])[..., None] * plane[:3]
    return result


def in_words(point: Array, size: float) -> str:
    """A place for a message, without the noise of rounding."""
    values = np.where(abs(point) < 1e-6 * size, 0.0, point)
    return f"({', '.join(f'{value:.4g}' for value in values)})"
