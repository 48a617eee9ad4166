"""Room for large results, whose first touch can take as long as computing them."""

import math
from typing import Any

import numpy as np

from .geometry import Array

_HUGE_PAGE = 2**21
# numpy asks for huge pages from half this size on, but there the padding would cost too much.
_LARGE = 2**23


def room(shape: int | tuple[int, ...], dtype: Any = np.float64) -> Array:
    """Like `np.empty`. A large array lies on whole huge pages, so its ends need no small ones."""
    size = (math.prod(shape) if isinstance(shape, tuple) else shape) * np.dtype(dtype).itemsize
    if size < _LARGE:
        return np.empty(shape, dtype)
    block = np.empty((-(-size // _HUGE_PAGE) + 1) * _HUGE_PAGE, np.uint8)
    aligned: Array = block[-block.ctypes.data % _HUGE_PAGE :][:size]
    return aligned.view(dtype).reshape(shape)
