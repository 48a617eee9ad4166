"""Lets long jobs say what they are doing, without knowing who listens."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# Takes a message and the finished share of the job, or None where that is unknown (compiling).
Listener = Callable[[str, float | None], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Send the reports made in this block, on this thread, to `listener`."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def part(start: float, stop: float) -> Iterator[None]:
    """For the stretch of a job from `start` to `stop`. Its finished share never goes back."""
    outer, done = _listener.get(), 0.0

    def listen(message: str, fraction: float | None) -> None:
        nonlocal done
        if fraction is not None:
            done = max(done, fraction)
            fraction = min(start + done * (stop - start), stop)
        if outer is not None:
            outer(message, fraction)

    with listening(listen):
        yield


@contextmanager
def without_fractions() -> Iterator[None]:
    """For work whose steps would mean nothing to the user, unless it has to compile."""
    outer = _listener.get()

    def listen(message: str, fraction: float | None) -> None:
        if outer is not None and fraction is None:
            outer(message, None)

    with listening(listen):
        yield


def report(message: str, fraction: float | None = None) -> None:
    listener = _listener.get()
    if listener is not None:
        listener(message, fraction)
