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
def without_fractions() -> Iterator[None]:
    """For a part of a job, whose finished share is not that of the whole."""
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
