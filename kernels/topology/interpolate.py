"""Carries values from the corners of cells to the corners or vertices of their descendants."""

from functools import lru_cache

import numpy as np

from ..geometry import Array, Carry
from ..rules.rule import Splitter
from ..runtime.jit import parallel
from .parents import are_quaternions, blends, normalised

# Deeper levels go in stages, so that the table stays in the processor's cache.
_LARGEST_TABLE = 4096


@lru_cache(maxsize=32)
def blend_table(splitter: Splitter, levels: int) -> Array:
    """(corners of a cell's descendants, sides): each as a blend of the cell's own corners."""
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
    """For each cell, one value per row of `table`, which holds blends of the cell's corners."""
    sides, shape = table.shape[1], values.shape[1:]
    per_cell = values.reshape(len(values) // sides, sides, -1)
    if not blends(values, carry):
        nearest: Array = per_cell.take(table.argmax(axis=1), axis=1)
        return nearest.reshape(-1, *shape)
    if are_quaternions(values, carry):
        opposed = (per_cell * per_cell[:, :1]).sum(axis=2, keepdims=True) < 0
        per_cell = np.where(opposed, -per_cell, per_cell)
    spread = np.empty((len(per_cell), len(table), per_cell.shape[2]), values.dtype)
    weights = np.zeros((len(table), 4))
    weights[:, :sides] = table
    _blend_corners(len(per_cell), np.ascontiguousarray(per_cell), weights, spread)
    return spread.reshape(-1, *shape)


def finished(values: Array, carry: Carry) -> Array:
    return normalised(values) if carry is Carry.UNIT and values.ndim == 2 else values


def _stage(splitter: Splitter, levels: int) -> int:
    while splitter.sides * splitter.children**levels > _LARGEST_TABLE:
        levels -= 1
    return levels


@parallel(64, allocates=False)
def _blend_corners(start: int, stop: int, values: Array, weights: Array, spread: Array) -> None:
    """Sums in float64, so that float32 values do not leave their range."""
    last = values.shape[1] - 1
    for cell in range(start, stop):
        for k in range(values.shape[2]):
            a, b = values[cell, 0, k], values[cell, 1, k]
            c, d = values[cell, 2, k], values[cell, last, k]
            for j in range(len(weights)):
                pair = weights[j, 0] * a + weights[j, 1] * b
                spread[cell, j, k] = pair + (weights[j, 2] * c + weights[j, 3] * d)
