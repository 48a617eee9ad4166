"""At first use, a second process compiles the kernels that this one will need last.

numba compiles on one core. The two meet in its cache on disk, so whatever the second process has
not finished, for any reason, is compiled here as usual.
"""

import json
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from . import cache

# The package has another name as an extension, and cached kernels know it by that name.
_SCRIPT = """
import importlib, json, sys, types
paths, package, folder, root, module, function, arguments = json.loads(sys.argv[1])
sys.path[:] = paths
names = package.split(".")
for count in range(1, len(names) + 1):
    parent = sys.modules[".".join(names[:count])] = types.ModuleType(".".join(names[:count]))
    parent.__path__ = [folder]
importlib.import_module(package + ".cache").set_root(root)
getattr(importlib.import_module(module), function)(*arguments)
"""
_LONGEST_WAIT = 10.0


class _Second:
    def __init__(self, job: Callable[..., None], arguments: tuple[bool, ...]) -> None:
        self.job = job.__module__, job.__name__, arguments
        self.process: subprocess.Popen[bytes] | None = None


_second: ContextVar[_Second | None] = ContextVar("second", default=None)
# A job is started only once: after that its kernels are in the cache, or were compiled here.
_started: set[tuple[str, str, tuple[bool, ...]]] = set()


@contextmanager
def if_compiling(job: Callable[..., None], *arguments: bool) -> Iterator[None]:
    """Run `job` in a second process, from when this block first compiles until it ends."""
    second = _Second(job, arguments)
    token = _second.set(second)
    try:
        yield
    finally:
        _second.reset(token)
        if second.process:
            second.process.kill()
            second.process.wait()


def notice_compiling() -> None:
    second = _second.get()
    # Where Python is embedded or frozen, its "executable" may be the host program.
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    if second is None or second.job in _started or not is_python:
        return
    _started.add(second.job)
    package = (__package__, str(Path(__file__).parent), str(cache.root()))
    message = json.dumps([list(map(str, sys.path)), *package, *second.job])
    with suppress(OSError):
        second.process = subprocess.Popen(
            # -P: a json.py in the working folder must not run.
            [sys.executable, "-P", "-c", _SCRIPT, message],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )


def wait() -> None:
    """Let the second process finish, if there is one: quicker than repeating its last kernel."""
    if (second := _second.get()) and second.process:
        with suppress(subprocess.TimeoutExpired):
            second.process.wait(_LONGEST_WAIT)
