"""Looking at bounds and costs: heat map, selection by threshold, analysis, and their sidebar."""

from . import analysis, heat_map, sidebar, threshold

_PARTS = (heat_map, threshold, analysis, sidebar)


def register() -> None:
    for part in _PARTS:
        part.register()


def unregister() -> None:
    for part in reversed(_PARTS):
        part.unregister()
