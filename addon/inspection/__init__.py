"""Looking at bounds and costs: heat map, selection by threshold, and analysis."""

from . import analysis, cage, folds, heat_map, threshold

_PARTS = (heat_map, threshold, folds, analysis, cage)


def register() -> None:
    for part in _PARTS:
        part.register()


def unregister() -> None:
    for part in reversed(_PARTS):
        part.unregister()
