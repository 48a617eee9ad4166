"""Keeps compiled kernels and tables between runs. It is only a cache, so nothing here fails.

Each entry is one file with a short name, written whole or not at all, and checked when it is read.
"""

import os
import re
from contextlib import suppress
from functools import cache
from itertools import count
from pathlib import Path

_RELATIVE_IMPORT = r"(?m)^ *from (\.+)([\w.]*) import (\([^)]*\)|.*)"
_ENTRY = r"[0-9a-f]{24}(\.[0-9a-f]{8})?"
# Dragging a slider makes tables for many rules. Those that were used longest ago go first.
_MOST_BYTES, _SAVES_PER_SWEEP = 2**29, 500
_saves = count()
_root: Path | None = None


def set_root(folder: str | Path | None) -> None:
    global _root
    _root = None if folder is None else Path(folder)


def root() -> Path:
    if _root:
        return _root
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return Path(chosen, "subdivkit")
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    return Path(base or os.path.expanduser("~/.cache"), "subdivkit")


def load(key: str) -> bytes | None:
    """What was saved under `key`, unless it is missing or damaged."""
    path = _path(key)
    try:
        content = path.read_bytes()
    except OSError:
        return None
    if content[:32] != _digest(key.encode(), content[32:]):
        return None
    with suppress(OSError):
        os.utime(path)
    return content[32:]


def save(key: str, content: bytes) -> None:
    path = _path(key)
    draft = path.with_suffix(f".{os.urandom(4).hex()}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(_digest(key.encode(), content) + content)
        draft.replace(path)
        if next(_saves) % _SAVES_PER_SWEEP == 0:
            _sweep(path.parent)
    except OSError:
        with suppress(OSError):
            draft.unlink()


@cache
def fingerprint(source: Path) -> str:
    """A hash of a module and of every source that it imports, directly or not."""
    sources, pending = {source}, [source]
    while pending:
        found = _imports(pending.pop()) - sources
        sources |= found
        pending += found
    # Cached signatures name the package, which differs between the extension and the wheel.
    return _digest(__name__.encode(), *(path.read_bytes() for path in sorted(sources))).hex()


@cache
def _imports(source: Path) -> frozenset[Path]:
    candidates = []
    for dots, module, names in re.findall(_RELATIVE_IMPORT, source.read_text(encoding="utf-8")):
        target = source.parents[len(dots) - 1].joinpath(*module.split("."))
        is_package = target.is_dir()
        candidates += (
            [target / name for name in re.findall(r"\w+", names)] if is_package else [target]
        )
    files = (path.with_suffix(".py") for path in candidates)
    return frozenset(path for path in files if path.is_file())


def _path(key: str) -> Path:
    return root() / _digest(key.encode()).hex()[:24]


def _digest(*parts: bytes) -> bytes:
    import hashlib  # Enabling the extension should not load this.

    digest = hashlib.sha256()
    for part in parts:
        digest.update(part)
    return digest.digest()


def _sweep(folder: Path) -> None:
    entries = [(p.stat(), p) for p in folder.iterdir() if re.fullmatch(_ENTRY, p.name)]
    total = 0
    for status, path in sorted(entries, key=lambda entry: -entry[0].st_mtime):
        total += status.st_size
        if total > _MOST_BYTES:
            path.unlink()
