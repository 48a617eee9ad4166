"""Keeps tables on disk beside the compiled kernels: a mesh with many rims needs hundreds."""

import hashlib
import inspect
import os
import shutil
import uuid
import zlib
from contextlib import suppress
from pathlib import Path

import numpy as np

from ..cache import folder_for
from ..geometry import Array
from ..meshes.rule import Rule

# Dragging a slider tries many rules; only the latest stay.
_RULES_KEPT = 24


class Store:
    """Lists of matrices by name. Anything missing, damaged or unwritable is computed again."""

    def __init__(self, rule: Rule) -> None:
        # A rule's module imports the bounds, so this folder changes with every source that counts.
        tables = folder_for(Path(inspect.getfile(type(rule)))) / "tables"
        self._folder = tables / hashlib.sha256(f"{rule} {np.__version__}".encode()).hexdigest()[:24]
        with suppress(OSError):
            self._folder.mkdir(parents=True, exist_ok=True)
            os.utime(self._folder)
            for old in sorted(tables.iterdir(), key=os.path.getmtime)[:-_RULES_KEPT]:
                shutil.rmtree(old, ignore_errors=True)

    def load(self, name: str) -> list[Array] | None:
        """The file holds a checksum, then for each matrix its rows, columns and values."""
        try:
            content = (self._folder / name).read_bytes()
        except OSError:
            return None
        if content[:8] != _checksum(name, content[8:]):
            return None
        numbers, matrices = np.frombuffer(content, np.float64, offset=8), []
        while len(numbers):
            rows, columns = numbers[:2].astype(int)
            matrices.append(numbers[2 : 2 + rows * columns].reshape(rows, columns))
            numbers = numbers[2 + rows * columns :]
        return matrices

    def save(self, name: str, matrices: list[Array]) -> None:
        parts = [np.append(matrix.shape, matrix).astype(np.float64) for matrix in matrices]
        content = np.concatenate(parts).tobytes()
        draft = self._folder / uuid.uuid4().hex
        with suppress(OSError):
            draft.write_bytes(_checksum(name, content) + content)
            draft.replace(self._folder / name)


def _checksum(name: str, content: bytes) -> bytes:
    return zlib.crc32(content, zlib.crc32(name.encode())).to_bytes(8, "little")
