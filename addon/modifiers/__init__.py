"""Live modifiers: a Geometry Nodes modifier shows a hidden result that handlers keep up to date.

docs/modifiers.md explains the mechanism. `handlers` is where an update starts, `update` where it
is done, and `stored` says what a file holds.
"""

from . import catch_up, handlers, interface, notices, shortcuts
from .editing import set_modifier

__all__ = ["register", "set_modifier", "unregister"]
_PARTS = (interface, notices, shortcuts, catch_up, handlers)


def register() -> None:
    for part in _PARTS:
        part.register()


def unregister() -> None:
    for part in reversed(_PARTS):
        part.unregister()
