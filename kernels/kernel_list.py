"""The kernels that each surface method uses, in order, with the types of their arguments.

``python tools/list_kernels.py`` writes the list. An outdated one costs time, and nothing else.
"""

import json
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

from . import collector, jit, second_process

PATH = Path(__file__).with_suffix(".json")


def kernels_of(method: str) -> Iterator[tuple[Any, tuple[Any, ...]]]:
    """numba's dispatchers with their signatures, the last first."""
    from numba.core.sigutils import normalize_signature

    for line in reversed(json.loads(PATH.read_text(encoding="utf-8"))[method]):
        name, signature = line.split(" ", 1)
        import_module(f".{name.rpartition('.')[0]}", __package__)
        yield jit.KERNELS[name], normalize_signature(signature)[0]


def compile_backwards(method: str, claims: str) -> None:
    """The work of the second process."""
    with collector.paused(), second_process.if_compiling(method, Path(claims)):
        for kernel, signature in kernels_of(method):
            kernel.compile(signature)
