"""Tries each patch at its first levels, for pieces that face against its triangle."""

from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..masks.cubics import evaluate
from ..runtime.jit import in_place, inlined, parallel
from ..runtime.vectors import Vector, cross, dot, load, subtract

_LEVELS = 4
_PIECES = 2**_LEVELS
_ROW = _PIECES + 1
_SPLIT_IN_FULL, _SPLIT_IN_PART = 1, 2


class Folds(NamedTuple):
    """Per triangle."""

    # At some level, when all its pieces are of that level.
    folded: Array
    # From which on no piece folds when only one or two of its sides are split.
    least_levels: Array


def find_folds(nets: Array, normals: Array) -> Folds:
    """From (3, triangles, 3, 10) ordinates and the triangles' normals."""
    found = Folds(np.zeros(len(normals), bool), np.zeros(len(normals), np.int8))
    _try_levels(len(normals), nets, normals, found)
    return found


@parallel(64)
def _try_levels(start: int, stop: int, nets: Array, normals: Array, found: Folds) -> None:
    grid = np.empty((_ROW * _ROW, 3))
    for face in range(start, stop):
        for i in range(_ROW):
            for j in range(_ROW - i):
                at = (_PIECES - i - j) / _PIECES, i / _PIECES, j / _PIECES
                for axis in range(3):
                    grid[i * _ROW + j, axis] = evaluate(nets[axis], face, at)[0]
        normal = load(normals, face)
        for level in range(_LEVELS):
            step = _PIECES >> level
            for i in range(0, _PIECES, step):
                for j in range(0, _PIECES - i, step):
                    a, b, c = i * _ROW + j, (i + step) * _ROW + j, i * _ROW + j + step
                    verdict = _try_piece(grid, a, b, c, normal)
                    if i + j + step < _PIECES:
                        verdict |= _try_piece(grid, b + step, c, b, normal)
                    found.folded[face] |= verdict & _SPLIT_IN_FULL > 0
                    if verdict & _SPLIT_IN_PART:
                        found.least_levels[face] = level + 1


@in_place
def _try_piece(grid: Array, a: int, b: int, c: int, normal: Vector) -> int:
    """The ways of splitting a piece that fold it. Its corners are places in the grid."""
    verdict = 0
    for _ in range(3):
        ab, bc, ca = (a + b) // 2, (b + c) // 2, (c + a) // 2
        if _turned(grid, a, ab, ca, normal) or _turned(grid, ab, bc, ca, normal):
            verdict |= _SPLIT_IN_FULL
        for start, end in ((a, ab), (ab, b), (ca, ab), (ab, bc)):
            if _turned(grid, start, end, c, normal):
                verdict |= _SPLIT_IN_PART
        a, b, c = b, c, a
    return verdict


@inlined
def _turned(grid: Array, a: int, b: int, c: int, normal: Vector) -> bool:
    origin = load(grid, a)
    sides = subtract(load(grid, b), origin), subtract(load(grid, c), origin)
    return dot(cross(sides[0], sides[1]), normal) <= 0
