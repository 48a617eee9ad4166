"""Live modifiers: a Geometry Nodes modifier shows a hidden result that handlers keep up to date.

docs/modifiers.md explains the mechanism. `handlers` is where an update starts, `update` where it
is done, and `stored` says what a file holds.
"""

from . import handlers, interface
from .editing import set_modifier

__all__ = ["register", "set_modifier", "unregister"]


def register() -> None:
    interface.register()
    handlers.register()


def unregister() -> None:
    handlers.unregister()
    interface.unregister()
