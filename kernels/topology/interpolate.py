"""Interpolates values from the corners of faces to the corners or vertices of their descendants."""

from functools import lru_cache

import numpy as np

from ..geometry import Array, Carry
from ..runtime.jit import parallel
from .levels import Splitter
from .parents import are_quaternions, blends, normalised

# Deeper levels go in stages, so that the table stays in the processor's cache.
_LARGEST_TABLE = 4096


@lru_cache(maxsize=32)
def blend_table(splitter: Splitter, levels: int) -> Array:
    """(corners of a face's descendants, sides): each as a blend of the face's own corners."""
    table = np.eye(splitter.sides)[None]
    for _ in range(levels):
        table = (splitter.blend[None] @ table[:, None]).reshape(-1, splitter.sides, splitter.sides)
    return table.reshape(-1, splitter.sides)


def to_corners(values: Array, carry: Carry, splitter: Splitter, levels: int) -> Array:
    """Corner values, `levels` further down."""
    while levels:
        stage = _stage(splitter, levels)
        values = apply_table(values, carry, blend_table(splitter, stage))
        levels -= stage
    return values


def apply_table(values: Array, carry: Carry, table: Array) -> Array:
    """For each face, one value per row of `table`, which holds blends of the face's corners."""
    sides, shape = table.shape[1], values.shape[1:]
    per_face = _per_face(values, carry, sides)
    if not blends(values, carry):
        nearest: Array = per_face.take(table.argmax(axis=1), axis=1)
        return nearest.reshape(-1, *shape)
    result = np.empty((len(per_face), len(table), per_face.shape[2]), values.dtype)
    weights = np.zeros((len(table), 4))
    weights[:, :sides] = table
    _blend_corners(len(per_face), per_face, weights, result)
    return result.reshape(-1, *shape)


def at_places(values: Array, carry: Carry, faces: Array, weights: Array) -> Array:
    """From corner values: for each of `faces`, the blend that its row of `weights` gives."""
    sides, shape = weights.shape[1], values.shape[1:]
    if not blends(values, carry):
        nearest: Array = values.take(sides * faces + weights.argmax(axis=1), axis=0)
        return nearest
    result = np.empty((len(faces), int(np.prod(shape))), values.dtype)
    _blend_places(len(faces), _per_face(values, carry, sides), faces, weights, result)
    return result.reshape(-1, *shape)


def finished(values: Array, carry: Carry) -> Array:
    return normalised(values) if carry is Carry.UNIT and values.ndim == 2 else values


def _per_face(values: Array, carry: Carry, sides: int) -> Array:
    per_face = values.reshape(len(values) // sides, sides, int(np.prod(values.shape[1:])))
    if blends(values, carry) and are_quaternions(values, carry):
        opposed = (per_face * per_face[:, :1]).sum(axis=2, keepdims=True) < 0
        per_face = np.where(opposed, -per_face, per_face)
    return np.ascontiguousarray(per_face)


def _stage(splitter: Splitter, levels: int) -> int:
    while splitter.sides * splitter.children**levels > _LARGEST_TABLE:
        levels -= 1
    return levels


@parallel(64, allocates=False)
def _blend_corners(start: int, stop: int, values: Array, weights: Array, result: Array) -> None:
    """Sums in float64, so that float32 values do not leave their range."""
    last = values.shape[1] - 1
    for face in range(start, stop):
        for k in range(values.shape[2]):
            a, b = values[face, 0, k], values[face, 1, k]
            c, d = values[face, 2, k], values[face, last, k]
            for j in range(len(weights)):
                pair = weights[j, 0] * a + weights[j, 1] * b
                result[face, j, k] = pair + (weights[j, 2] * c + weights[j, 3] * d)


@parallel(16384, allocates=False)
def _blend_places(
    start: int, stop: int, values: Array, faces: Array, weights: Array, result: Array
) -> None:
    for i in range(start, stop):
        for k in range(values.shape[2]):
            total = 0.0
            for corner in range(values.shape[1]):
                total += weights[i, corner] * values[faces[i], corner, k]
            result[i, k] = total
