"""Keeps the result of each stage of a run until its inputs change."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar, cast

import numpy as np

from ..geometry import Array

_Value = TypeVar("_Value")


class Memo:
    def __init__(self) -> None:
        self._entries: dict[Hashable, tuple[tuple[Any, ...], Any]] = {}
        self._used: set[Hashable] = set()

    def __call__(self, stage: Hashable, compute: Callable[..., _Value], *inputs: Any) -> _Value:
        """``compute(*inputs)``, or the very object it gave last time if the inputs are equal."""
        self._used.add(stage)
        if stage not in self._entries or not _same(self._entries[stage][0], inputs):
            self._entries.pop(stage, None)  # Frees the old result before the new one is made.
            self._entries[stage] = (inputs, compute(*inputs))
        return cast(_Value, self._entries[stage][1])

    def settled(self, stage: Hashable, values: Array) -> Array:
        """`values`, or the equal array of last time."""
        kept: Array = self(stage, lambda same: same, values)
        return kept

    def forget_unused(self) -> None:
        """Drop the stages that were not asked for since the last call of this."""
        self._entries = {key: self._entries[key] for key in self._used & self._entries.keys()}
        self._used = set()


def _same(old: Any, new: Any) -> bool:
    if old is new:
        return True
    if type(old) is not type(new):
        return False
    if isinstance(old, np.ndarray):
        return bool(old.dtype == new.dtype and np.array_equal(old, new))
    if type(old) in (tuple, list):
        return len(old) == len(new) and all(map(_same, old, new))
    return bool(old == new)
