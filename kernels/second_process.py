"""At first use, a second process compiles a method's kernels, starting from those needed last.

numba compiles on one core. The two meet in its cache on disk, so whatever the second process has
not finished, for any reason, is compiled here as usual.
"""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from . import cache

# The package has another name as an extension, and cached kernels know it by that name.
_SCRIPT = """
import importlib, json, sys, types
paths, package, folder, root, method, claims = json.loads(sys.argv[1])
sys.path[:] = paths
names = package.split(".")
for count in range(1, len(names) + 1):
    parent = sys.modules[".".join(names[:count])] = types.ModuleType(".".join(names[:count]))
    parent.__path__ = [folder]
importlib.import_module(package + ".cache").set_root(root)
importlib.import_module(package + ".kernel_list").compile_backwards(method, claims)
"""
_LONGEST_WAIT = 10.0


@dataclass
class _Teamwork:
    method: str
    # Holds a folder for each kernel that one of the two is compiling now.
    claims: Path | None = None
    second: "subprocess.Popen[bytes] | None" = None
    ending: ExitStack = field(default_factory=ExitStack)


_current: ContextVar[_Teamwork | None] = ContextVar("teamwork", default=None)
# A method gets help only once: after that its kernels are in the cache, or were compiled here.
_helped: set[str] = set()


@contextmanager
def if_compiling(method: str, claims: Path | None = None) -> Iterator[None]:
    """Have a second process help, from when this block first compiles until it ends.

    The second process itself gives the `claims` that it shares with the first.
    """
    teamwork = _Teamwork(method, claims)
    token = _current.set(teamwork)
    try:
        with teamwork.ending:
            yield
    finally:
        _current.reset(token)


def notice_compiling() -> None:
    teamwork = _current.get()
    # Where Python is embedded or frozen, its "executable" may be the host program.
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    if teamwork is None or teamwork.claims or teamwork.method in _helped or not is_python:
        return
    _helped.add(teamwork.method)
    with suppress(OSError):
        folder = tempfile.TemporaryDirectory(prefix="subdivkit-", ignore_cleanup_errors=True)
        claims = teamwork.ending.enter_context(folder)
        package = (__package__, str(Path(__file__).parent), str(cache.root()))
        message = json.dumps([list(map(str, sys.path)), *package, teamwork.method, claims])
        teamwork.second = subprocess.Popen(
            # -P: a json.py in the working folder must not run.
            [sys.executable, "-P", "-c", _SCRIPT, message],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        teamwork.claims = Path(claims)
        teamwork.ending.callback(teamwork.second.wait)
        teamwork.ending.callback(teamwork.second.kill)


@contextmanager
def claiming(kernel: str) -> Iterator[None]:
    """If the other process is at this kernel, let it finish: that is quicker than repeating it."""
    teamwork = _current.get()
    claim = teamwork.claims / kernel if teamwork and teamwork.claims else None
    owned = teamwork is not None and claim is not None and _take(claim, teamwork.second)
    try:
        yield
    finally:
        if claim and owned:
            with suppress(OSError):
                claim.rmdir()


def _take(claim: Path, second: "subprocess.Popen[bytes] | None") -> bool:
    deadline = time.monotonic() + _LONGEST_WAIT
    while time.monotonic() < deadline and (second is None or second.poll() is None):
        try:
            claim.mkdir()
        except FileExistsError:
            time.sleep(0.02)
        except OSError:
            break
        else:
            return True
    return False
