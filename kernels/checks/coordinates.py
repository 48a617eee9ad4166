"""Checks coordinates at the door, and accounts for their rounding."""

from typing import Any

import numpy as np

from ..errors import RefineError
from ..geometry import Array

# Kernels square differences, and products of those, in float64.
_LARGEST = {np.dtype(np.float32): 1e36, np.dtype(np.float64): 1e70}
# Below this those products underflow, or float32 does, so no smaller distance can be vouched for.
_SMALLEST = {np.dtype(np.float32): 1e-36, np.dtype(np.float64): 1e-70}


def check_points(
    points: Any, noun: str = "point", dimension: int | None = None, least: int = 2
) -> Array:
    """Return finite (n, d) coordinates as a C-ordered array: float32 if they were, else float64."""
    try:
        array = np.asarray(points)
        if array.dtype.kind not in "iufO":
            raise TypeError
        array = np.require(
            array, np.float32 if array.dtype == np.float32 else np.float64, ["C", "W"]
        )
    except (TypeError, ValueError):
        raise RefineError(
            f"The {noun} coordinates are not a table of real numbers. Give one row per {noun}."
        ) from None
    if array.shape == (0,):
        array = array.reshape(0, dimension or 3)
    if array.ndim != 2 or array.shape[1] < least or dimension not in (None, array.shape[1]):
        raise RefineError(
            f"The {noun} coordinates have shape {array.shape}. "
            f"Give one row of {dimension or f'{least} or more'} numbers per {noun}."
        )
    largest = _LARGEST[array.dtype]
    if array.size and not -largest < array.min() <= array.max() < largest:
        index = int(np.flatnonzero(~(np.abs(array) < largest).all(axis=1))[0])
        raise RefineError(
            f"{noun.capitalize()} {index} is at {array[index].tolist()}, which is NaN, infinite "
            "or too far away. Move or delete it."
        )
    return array


def check_indices(indices: Any, count: int, noun: str, target: str = "vertex") -> Array:
    """Return int32 indices below `count`, one row or item per `noun`."""
    try:
        array = np.asarray(indices)
    except ValueError:
        raise RefineError(f"The {noun} rows differ in length. Make them equal.") from None
    if array.ndim == 0 or (array.size and array.dtype.kind not in "iu"):
        raise RefineError(f"The {noun} list must hold whole numbers: {target} indices.")
    if array.size and (array.min() < 0 or array.max() >= count):
        place = tuple(np.argwhere((array < 0) | (array >= count))[0])
        raise RefineError(
            f"{noun.capitalize()} {place[0]} refers to {target} {array[place]}, which does not "
            f"exist. Use indices from 0 to {count - 1}."
        )
    return np.require(array, np.int32, ["C", "W"])


def rounding_error(points: Array) -> float:
    """How far float64 arithmetic, and storing the result in the type of `points`, can move a point.

    Refined points may overshoot the input; twice its largest coordinate covers that.
    """
    if points.size == 0:
        return 0.0
    reach = 2.0 * max(-float(points.min()), float(points.max())) * float(np.sqrt(points.shape[1]))
    share = float(np.finfo(points.dtype).eps) / 2 + 64 * float(np.finfo(np.float64).eps)
    return max(reach * share, _SMALLEST[points.dtype])


def round_up(bound: Array, dtype: Any) -> Array:
    """Cast non-negative bounds to `dtype` without making any smaller."""
    if bound.dtype == dtype:
        return bound
    limits = np.finfo(dtype)
    with np.errstate(over="ignore"):
        raised: Array = (bound * (1 + float(limits.eps)) + float(limits.tiny)).astype(dtype)
    return raised
