"""Turns plain functions into cached numba kernels, or leaves them as they are without numba."""

from collections.abc import Callable
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar, cast

from . import progress
from .threads import in_chunks

try:
    import numba

    from . import numba_insides
except (ImportError, OSError) as error:
    UNAVAILABLE: str | None = str(error)
else:
    UNAVAILABLE = None

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Arguments = ParamSpec("_Arguments")

COMPILING = "Compiling kernels (first use only)"


def kernel(function: _Function) -> _Function:
    """Compile a function that Python or another kernel calls."""
    return _compile(function, allocates=True)


def in_place(function: _Function) -> _Function:
    """Compile a kernel that makes no arrays. It may fuse multiplying and adding."""
    return _compile(function, fma=True)


def inlined(function: _Function) -> _Function:
    """Compile a small helper of a hot loop into its callers. It makes and returns no arrays."""
    return _compile(function, inline=True)


def inlined_fma(function: _Function) -> _Function:
    """The same for a helper that may fuse multiplying and adding."""
    return _compile(function, inline=True, fma=True)


def parallel(
    grain: int = 8192, allocates: bool = True
) -> Callable[
    [Callable[Concatenate[int, int, _Arguments], None]],
    Callable[Concatenate[int, _Arguments], None],
]:
    """Compile ``f(start, stop, *arguments)``, to be called as ``f(count, *arguments)``.

    Threads share ``range(count)`` in chunks of at least `grain` items. No two items may write the
    same place, so the result does not depend on the number of threads. A kernel that makes no
    arrays can say so, which spares it and its callees the counting of references.
    """

    def decorate(function: Callable[..., None]) -> Callable[..., None]:
        compiled = _compile(function, allocates=allocates)

        @wraps(function)
        def run(count: int, *arguments: Any) -> None:
            in_chunks(int(count), grain, lambda start, stop: compiled(start, stop, *arguments))

        return run

    return decorate


def _compile(
    function: _Function, allocates: bool = False, fma: bool = False, inline: bool = False
) -> _Function:
    if UNAVAILABLE or numba.config.DISABLE_JIT:
        return function
    # An option that is not set would be inherited from whichever caller is compiled first.
    compiled = numba.njit(
        nogil=True,
        error_model="numpy",
        fastmath={"contract"} if fma else False,
        forceinline=inline,
        no_cpython_wrapper=inline,
        no_cfunc_wrapper=True,
        **numba_insides.reference_counting(allocates),
    )(function)
    (numba_insides.widen_integers if inline else numba_insides.use_our_cache)(compiled)
    return cast(_Function, compiled)


def _announce_compiling() -> None:
    from numba.core import event

    kernels = __name__.removesuffix("runtime.jit")

    class Announcer(event.Listener):  # type: ignore[misc]
        def on_start(self, happening: Any) -> None:
            if str(happening.data["dispatcher"].py_func.__module__).startswith(kernels):
                progress.report(COMPILING)

        def on_end(self, happening: Any) -> None:
            pass

    event.register("numba:compile", Announcer())


if not UNAVAILABLE:
    _announce_compiling()
