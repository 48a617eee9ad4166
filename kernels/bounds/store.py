"""Keeps tables in the cache: a mesh with many boundaries needs hundreds."""

import inspect
from pathlib import Path

import numpy as np

from ..geometry import Array
from ..rules.rule import Rule
from ..runtime import cache


class Store:
    """Lists of matrices by name."""

    def __init__(self, rule: Rule) -> None:
        sources = (Path(inspect.getfile(type(rule))), Path(__file__).with_name("constants.py"))
        self._key = repr((*map(cache.fingerprint, sources), rule, np.__version__))

    def load(self, name: str) -> list[Array] | None:
        """An entry holds, for each matrix, its rows, columns and values."""
        if (content := cache.load(self._key + name)) is None:
            return None
        numbers, matrices = np.frombuffer(content, np.float64), []
        while len(numbers):
            rows, columns = numbers[:2].astype(int)
            matrices.append(numbers[2 : 2 + rows * columns].reshape(rows, columns))
            numbers = numbers[2 + rows * columns :]
        return matrices

    def save(self, name: str, matrices: list[Array]) -> None:
        parts = [np.append(matrix.shape, matrix).astype(np.float64) for matrix in matrices]
        cache.save(self._key + name, np.concatenate(parts).tobytes())
