"""Shares work between threads.

Kernels release the GIL and run on this pool. Unlike numba's own threading layers it is safe from
two threads (render handlers use another) and after a fork, and it compiles faster.
"""

import os
import sys
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from threading import Lock

_CHUNKS_PER_THREAD = 4
_pool: ThreadPoolExecutor | None = None
_lock = Lock()


def thread_count() -> int:
    """All cores, or as many as NUMBA_NUM_THREADS says. Plain Python has no use for a second."""
    numba = sys.modules.get("numba")
    return int(numba.config.NUMBA_NUM_THREADS) if numba else 1


def in_chunks(count: int, grain: int, work: Callable[[int, int], object]) -> None:
    """Let the threads call ``work(start, stop)`` on chunks of ``range(count)``."""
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
    helpers = _submit(work, min(most, thread_count()) - 1)
    try:
        work()
    finally:
        begun = [helper for helper in helpers if not helper.cancel()]
        wait(begun)
    for helper in begun:
        helper.result()


def stop() -> None:
    """End the threads. They start again when there is work."""
    global _pool
    with _lock:
        pool, _pool = _pool, None
    if pool:
        pool.shutdown()


def _submit(work: Callable[[], object], times: int) -> list[Future[object]]:
    global _pool
    helpers = []
    # Once the main thread has ended the pool takes no work, and the caller does it all.
    with _lock, suppress(RuntimeError):
        for _ in range(times):
            _pool = _pool or ThreadPoolExecutor(thread_count(), thread_name_prefix="subdivkit")
            helpers.append(_pool.submit(work))
    return helpers


def _forget_after_fork() -> None:
    global _pool, _lock
    _pool, _lock = None, Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_after_fork)
