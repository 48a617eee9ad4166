"""Loads cached kernels without setting up numba's compiler, which takes half a second.

numba does that before every load, though machine code needs only its runtime. This reaches into
numba, so versions that it was not checked with load the usual way.
"""

from typing import Any

_CHECKED = (0, 61), (0, 68)


def is_checked() -> bool:
    import numba

    return bool(_CHECKED[0] <= numba.version_info.short <= _CHECKED[1])


def install(dispatcher: Any) -> None:
    """Call it after `enable_caching`."""
    if not is_checked():
        return
    from numba.core.runtime import rtsys

    cache = dispatcher._cache

    def load_overload(signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with cache._guard_against_spurious_io_errors():
            return cache._load_overload(signature, context)

    cache.load_overload = load_overload
