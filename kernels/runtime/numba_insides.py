"""All that touches numba's private members. Where one has changed, kernels only run slower.

numba's own cache cannot serve: its paths are too long for Windows, it loads damaged files, two
processes can spoil it, and it misses changes to a kernel's callees.
"""

import pickle
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba

from . import cache


def reference_counting(wanted: bool) -> dict[str, bool]:
    """The option for it. A kernel that makes no arrays is up to several times faster without."""
    with suppress(ImportError, AttributeError):
        from numba.core.cpu import CPUTargetOptions

        if hasattr(CPUTargetOptions, "_nrt"):
            return {"_nrt": wanted}
    return {}


def widen_integers(dispatcher: Any) -> None:
    """Left alone, numba compiles a helper anew for each integer width and each literal."""

    def widened(argument: Any) -> Any:
        if isinstance(argument, numba.types.Boolean):
            return numba.types.boolean
        is_index = isinstance(argument, numba.types.Integer) and argument.signed
        return numba.types.int64 if is_index else argument

    if resolve := getattr(dispatcher, "get_call_template", None):
        dispatcher.get_call_template = lambda args, kws: resolve(tuple(map(widened, args)), kws)


def use_our_cache(dispatcher: Any) -> None:
    with suppress(AttributeError):
        entries, unused = _Entries(dispatcher.py_func), dispatcher._cache
        unused.load_overload, unused.save_overload = entries.load, entries.save


class _Entries:
    """One kernel's machine code, by signature. After any failure the kernel is compiled anew."""

    def __init__(self, function: Any) -> None:
        self._function = function

    def load(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            from numba.core.compiler import CompileResult

            context.refresh()
            if content := cache.load(self._key(signature, context.codegen())):
                return CompileResult._rebuild(context, *pickle.loads(content))
        return None

    def save(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            from numba.core.serialize import dumps

            if not compiled.library.has_dynamic_globals:
                cache.save(self._key(signature, compiled.codegen), dumps(compiled._reduce()))

    def _key(self, signature: Any, codegen: Any) -> str:
        source = cache.fingerprint(Path(self._function.__code__.co_filename))
        machine = codegen.magic_tuple(), numba.config.BOUNDSCHECK, numba.config.OPT
        versions = sys.version, numba.__version__, sys.modules["numpy"].__version__
        return repr((source, self._function.__qualname__, str(signature), machine, versions))
