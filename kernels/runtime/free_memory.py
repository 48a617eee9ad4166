"""How many more bytes this process may use, as the operating system tells it."""

import ctypes
import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

OVERRIDE = "SUBDIVKIT_FREE_GB"
# By version of control groups: the files of the limit and the use, and the cache within the use.
_GROUP_V1 = ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file")
_GROUP_V2 = ("memory.max", "memory.current", "inactive_file")
_NO_LIMIT = 2**60


def free_bytes() -> float:
    """Infinite where the system does not say, so that nothing is refused on a guess."""
    with suppress(KeyError, ValueError):
        if (given := float(os.environ[OVERRIDE])) >= 0:
            return given * 1e9
    with suppress(OSError, ValueError, KeyError, AttributeError):
        if sys.platform == "win32":
            return on_windows(ctypes.WinDLL("kernel32"))
        if sys.platform == "darwin":
            return on_macos(ctypes.CDLL(None))
        return on_linux(Path("/"))
    return math.inf


def on_linux(root: Path) -> float:
    """The least that the machine, the control groups and the process's own limits leave."""
    machine = _table(root / "proc/meminfo")
    free = [(machine["MemAvailable"] + machine["SwapFree"]) * 1024, *_left_in_groups(root)]
    with suppress(OSError, KeyError):
        used, limits = _table(root / "proc/self/status"), _table(root / "proc/self/limits")
        for limit, use in (("Max address space", "VmSize"), ("Max data size", "VmData")):
            free.append(limits.get(limit, math.inf) - used[use] * 1024)
    return max(min(free), 0)


def _left_in_groups(root: Path) -> Iterator[float]:
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text(errors="replace").splitlines():
            _, controllers, path = line.split(":", 2)
            if controllers and "memory" not in controllers.split(","):
                continue
            limit, use, cache = _GROUP_V1 if controllers else _GROUP_V2
            own = Path(path.lstrip("/"))
            # Any ancestor may set the limit, and a container sees its own group at the top.
            for group in (own, *own.parents):
                folder = root / "sys/fs/cgroup" / controllers / group
                with suppress(OSError, ValueError):
                    if (most := int((folder / limit).read_text())) < _NO_LIMIT:
                        left = most - int((folder / use).read_text())
                        yield left + _table(folder / "memory.stat").get(cache, 0)


def _table(path: Path) -> dict[str, float]:
    """The first number of each line, by the words before it."""
    table = {}
    for line in path.read_text(errors="replace").splitlines():
        words = line.split()
        if place := next((i for i, word in enumerate(words) if word.isdecimal()), 0):
            table[" ".join(words[:place]).rstrip(":")] = float(words[place])
    return table


class _MemoryStatus(ctypes.Structure):
    """MEMORYSTATUSEX"""

    _fields_ = (
        ("length", ctypes.c_uint32),
        ("load", ctypes.c_uint32),
        ("total_physical", ctypes.c_uint64),
        ("free_physical", ctypes.c_uint64),
        ("total_commit", ctypes.c_uint64),
        ("free_commit", ctypes.c_uint64),
        ("total_virtual", ctypes.c_uint64),
        ("free_virtual", ctypes.c_uint64),
        ("reserved", ctypes.c_uint64),
    )


def on_windows(kernel32: Any) -> float:
    """Allocations fail at the commit limit, which is memory and page file together."""
    status = _MemoryStatus(length=ctypes.sizeof(_MemoryStatus))
    if not kernel32.GlobalMemoryStatusEx(ctypes.pointer(status)):
        return math.inf
    return float(min(status.free_commit, status.free_virtual))


def on_macos(libc: Any) -> float:
    """The share of memory that `memory_pressure` calls free."""

    def sysctl(name: bytes, value: Any) -> float:
        size = ctypes.pointer(ctypes.c_size_t(ctypes.sizeof(value)))
        failed = libc.sysctlbyname(name, ctypes.pointer(value), size, None, ctypes.c_size_t(0))
        return math.inf if failed or not value.value else float(value.value)

    total = sysctl(b"hw.memsize", ctypes.c_uint64())
    return total * min(sysctl(b"kern.memorystatus_level", ctypes.c_uint32()), 100) / 100
