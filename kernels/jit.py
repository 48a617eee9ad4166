"""Turns plain functions into cached numba kernels, or leaves them as they are without numba.

Parallel kernels release the GIL and run on a thread pool. Unlike numba's own threading layers
it is safe from two threads (render handlers use another) and after a fork, and it compiles faster.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache, wraps
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar, cast

from . import collector, progress, quick_load, second_process
from .cache import folder_for

try:
    with collector.paused():
        import numba
except (ImportError, OSError) as error:
    UNAVAILABLE: str | None = str(error)
else:
    UNAVAILABLE = None

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Arguments = ParamSpec("_Arguments")

COMPILING = "Compiling kernels (first use only)"
# The cached kernels imported so far, by their names within this package.
KERNELS: dict[str, Any] = {}
_CHUNKS_PER_THREAD = 4


def kernel(function: _Function) -> _Function:
    """Compile a function that Python or another kernel calls."""
    return _compile(function)


def lean(function: _Function) -> _Function:
    """Compile a kernel that makes no arrays, and may round a product and a sum as one."""
    return _compile(function, _nrt=False, fastmath={"contract"})


def inlined(function: _Function) -> _Function:
    """Compile a small helper of a hot loop into its callers. It makes and returns no arrays."""
    return _helper(function)


def fused(function: _Function) -> _Function:
    """The same for a helper that may round a product and a sum as one."""
    return _helper(function, fastmath={"contract"})


def _helper(function: _Function, **options: Any) -> _Function:
    options |= {"forceinline": True, "no_cpython_wrapper": True, "_nrt": False}
    compiled: Any = _compile(function, cache=False, **options)
    if resolve := getattr(compiled, "get_call_template", None):
        # Left alone, numba compiles a helper anew for each integer width and each literal.
        compiled.get_call_template = lambda args, kws: resolve(tuple(map(_widened, args)), kws)
    return cast(_Function, compiled)


def _widened(argument: Any) -> Any:
    if isinstance(argument, numba.types.Boolean):
        return numba.types.boolean
    is_index = isinstance(argument, numba.types.Integer) and argument.signed
    return numba.types.int64 if is_index else argument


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
        compiled = _compile(function, _nrt=allocates)

        @wraps(function)
        def run(count: int, *arguments: Any) -> None:
            share(int(count), grain, lambda start, stop: compiled(start, stop, *arguments))

        return run

    return decorate


def share(count: int, grain: int, work: Callable[[int, int], object]) -> None:
    """Let the threads call ``work(start, stop)`` on the chunks of ``range(count)``."""
    chunks = min(count // grain, thread_count() * _CHUNKS_PER_THREAD)
    if chunks < 2 or thread_count() == 1:
        work(0, count)
        return
    # An empty range compiles on this thread, where the progress listener is.
    work(0, 0)
    ranges = iter([(count * i // chunks, count * (i + 1) // chunks) for i in range(chunks)])

    def take_chunks() -> None:
        for start, stop in ranges:
            work(start, stop)

    on_threads(chunks, take_chunks)


def on_threads(most: int, work: Callable[[], object]) -> None:
    """Call `work` here, and on other threads that are free meanwhile: `most` times at most."""
    helpers = [_pool().submit(work) for _ in range(min(most, thread_count()) - 1)]
    try:
        work()
    finally:
        begun = [helper for helper in helpers if not helper.cancel()]
        wait(begun)
    for helper in begun:
        helper.result()


def thread_count() -> int:
    """All cores, or as many as NUMBA_NUM_THREADS says."""
    return 1 if UNAVAILABLE else int(numba.config.NUMBA_NUM_THREADS)


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(thread_count(), thread_name_prefix="subdivkit")


def _compile(function: _Function, cache: bool = True, **options: Any) -> _Function:
    if UNAVAILABLE:
        return function
    # An option that is not set would be inherited from whichever caller is compiled first.
    options = {"fastmath": False, "_nrt": True, **options}
    decorator = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)
    compiled = decorator(function)
    if cache and not numba.config.DISABLE_JIT:
        _enable_caching(compiled)
    return cast(_Function, compiled)


def _enable_caching(compiled: Any) -> None:
    function = compiled.py_func
    name = f"{function.__module__}.{function.__name__}".removeprefix(f"{__package__}.")
    KERNELS[name], compile_or_load = compiled, compiled.compile
    # The setting is global, and other add-ons may use numba too.
    previous = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder_for(Path(function.__code__.co_filename)))
    try:
        compiled.enable_caching()
    except RuntimeError:
        return  # No writable folder anywhere: compile in every run.
    finally:
        numba.config.CACHE_DIR = previous
    quick_load.install(compiled)

    def compile_in_turn(signature: Any) -> Any:
        with second_process.claiming(name):
            return compile_or_load(signature)

    compiled.compile = compile_in_turn


def _announce_compiling() -> None:
    from numba.core import event

    class Announcer(event.Listener):  # type: ignore[misc]
        def on_start(self, happening: Any) -> None:
            if str(happening.data["dispatcher"].py_func.__module__).startswith(__package__):
                if thread_count() > 1:
                    second_process.notice_compiling()
                progress.report(COMPILING)

        def on_end(self, happening: Any) -> None:
            pass

    event.register("numba:compile", Announcer())


if not UNAVAILABLE:
    _announce_compiling()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)
