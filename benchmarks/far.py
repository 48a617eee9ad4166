"""OpenSubdiv's Far library, through far.cpp, which is compiled at the first use."""

import ctypes
import functools
import os
import subprocess
import tempfile
import weakref
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from subdivkit.kernels.geometry import Array


class Cage(NamedTuple):
    """A mesh and its features, named as `refine_mesh` names them."""

    vertex_count: int
    sizes: Any
    verts: Any
    creases: Any = ()
    sharpness: Any = ()
    corners: Any = ()
    corner_sharpness: Any = ()
    keep_corners: bool = True


class Topology:
    """The levels of Loop or Catmull-Clark, from the cage up to `level`, which is at least 1."""

    def __init__(self, cage: Cage, loop: bool, level: int, on_limit: bool = False) -> None:
        counts = cage.vertex_count, len(cage.sizes), len(cage.creases), len(cage.corners)
        arrays = [
            np.ascontiguousarray(values, dtype)
            for values, dtype in zip((counts, *cage[1:7]), "iiiifif", strict=True)
        ]
        library, self._on_limit = _library(), on_limit
        self._refiner = ctypes.c_void_p(
            library.topology(*(a.ctypes for a in arrays), loop, cage.keep_corners, level, on_limit)
        )
        if not self._refiner:
            raise ValueError("OpenSubdiv refuses this mesh.")
        weakref.finalize(self, library.release, self._refiner)
        self.vertex_count = int(library.vertex_count(self._refiner))

    def points(self, vertices: Array) -> Array:
        cage = np.ascontiguousarray(vertices, np.float32)
        result = np.empty((self.vertex_count, 3), np.float32)
        _library().points(self._refiner, cage.ctypes, result.ctypes, self._on_limit)
        return result


@functools.cache
def _library() -> ctypes.CDLL:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        built, source = Path(folder) / "far.so", Path(__file__).with_suffix(".cpp")
        command = [os.environ.get("CXX", "c++"), "-O3", "-DNDEBUG", "-shared", "-fPIC"]
        try:
            subprocess.run([*command, source, "-o", built, "-losdCPU"], check=True)
        except (OSError, subprocess.CalledProcessError) as error:
            raise RuntimeError(
                "The comparison with OpenSubdiv needs that library and a C++ compiler. "
                "On Debian or Ubuntu: apt-get install libosd-dev g++"
            ) from error
        library = ctypes.CDLL(str(built))
    library.topology.restype = ctypes.c_void_p
    return library
