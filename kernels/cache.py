"""Where compiled kernels are kept between runs."""

import os
import re
from functools import cache
from pathlib import Path

_RELATIVE_IMPORT = r"(?m)^from (\.+)([\w.]*) import (\([^)]*\)|.*)"
_root: Path | None = None


def set_root(folder: str | Path | None) -> None:
    """Choose the cache folder for kernel modules that are not imported yet."""
    global _root
    _root = None if folder is None else Path(folder)


def folder_for(source: Path) -> Path:
    """The cache folder of one kernel module.

    numba notices a change to a kernel's own file only, so the name holds a hash of every source
    that the module imports, directly or not.
    """
    return root() / _fingerprint(source)


def root() -> Path:
    if _root:
        return _root
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return Path(chosen, "subdivkit")
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    return Path(base or os.path.expanduser("~/.cache"), "subdivkit")


@cache
def _fingerprint(source: Path) -> str:
    import hashlib

    sources, pending = {source}, [source]
    while pending:
        found = _imports(pending.pop()) - sources
        sources |= found
        pending += found
    # Cached signatures name the package, which differs between the extension and the wheel.
    digest = hashlib.sha256(__name__.encode())
    for path in sorted(sources):
        digest.update(path.read_bytes())
    return f"{source.stem}-{digest.hexdigest()[:16]}"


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
