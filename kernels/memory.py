"""Room for a kernel that runs on one thread."""

import mmap
from typing import Any

import numpy as np

from .geometry import Array
from .jit import share


def mapped_empty(shape: int | tuple[int, int], dtype: Any) -> Array:
    """np.empty, whose pages all threads have asked of the system.

    Mapping new pages can take as long as filling them. Sharing that saves Doo-Sabin a tenth of its
    time on large meshes.
    """
    array = np.empty(shape, dtype)
    pages = array.reshape(-1).view(np.uint8)[:: mmap.PAGESIZE]
    share(len(pages), 2**10, lambda start, stop: pages[start:stop].fill(0))
    return array
