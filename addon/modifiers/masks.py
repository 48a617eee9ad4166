"""Switches modifiers off for the first pass of an update, and on again for the second."""

import threading
from collections.abc import Iterable
from typing import Any, NamedTuple

import bpy

from . import hosts, stack, stored


class Mask(NamedTuple):
    host: Any
    # The switches as they were, by mode.
    flags: dict[str, list[bool]]
    # The graphs whose copies of the object were switched too.
    depsgraphs: list[Any]


class _Masks(threading.local):
    def __init__(self) -> None:
        self.by_host: dict[int, Mask] = {}


_masks = _Masks()


def apply(scene: Any, candidates: Iterable[Any]) -> list[Any]:
    """Mask the objects that need it, and return them."""
    # The handler is not told which graph follows. Two threads must not share a switch, though.
    modes: tuple[str, ...] = tuple(stack.FLAGS)
    if bpy.app.is_job_running("RENDER"):
        modes = ("VIEWPORT",) if hosts.is_main_thread() else ("RENDER",)
    layers = scene.view_layers if "VIEWPORT" in modes else ()
    depsgraphs = [layer.depsgraph for layer in layers if layer.depsgraph is not None]
    for host in candidates:
        if len(host.modifiers) == 1 and stack.can_replay(host):
            continue
        cuts = {mode: cut for mode in modes if (cut := _cut(host, mode)) is not None}
        if cuts:
            flags = {mode: switches(host, mode) for mode in cuts}
            mask = _masks.by_host[host.session_uid] = Mask(host, flags, depsgraphs)
            for mode, cut in cuts.items():
                _switch(mask, mode, [on and index < cut for index, on in enumerate(flags[mode])])
    return [mask.host for mask in _masks.by_host.values()]


def lift(depsgraph: Any = None) -> dict[int, Mask]:
    """Undo `apply`, also in `depsgraph`. Returns what was masked, by session_uid."""
    lifted, _masks.by_host = _masks.by_host, {}
    for mask in lifted.values():
        if depsgraph is not None:
            mask = mask._replace(depsgraphs=[*mask.depsgraphs, depsgraph])
        for mode, flags in mask.flags.items():
            _switch(mask, mode, flags)
    return lifted


def overruled(depsgraph: Any) -> set[int]:
    """The masked objects in which animation switched a masked modifier on again."""
    return {
        uid
        for uid, mask in _masks.by_host.items()
        if depsgraph.mode in mask.flags and _leaks(mask, depsgraph)
    }


def switches(host: Any, mode: str) -> list[bool]:
    return [getattr(item, stack.FLAGS[mode]) for item in host.modifiers]


def _leaks(mask: Mask, depsgraph: Any) -> bool:
    mode = depsgraph.mode
    cut = _first_of_ours(mask.host, stack.enabled(mask.host, mode, mask.flags[mode]))
    return any(switches(mask.host.evaluated_get(depsgraph), mode)[cut:])


def _cut(host: Any, mode: str) -> int | None:
    places = stack.enabled(host, mode)
    first = _first_of_ours(host, places)
    return (
        first
        if first is not None and stack.route(host, places, first) is stack.Route.MASK
        else None
    )


def _first_of_ours(host: Any, places: list[int]) -> int | None:
    return next((index for index in places if stored.is_live(host.modifiers[index])), None)


def _switch(mask: Mask, mode: str, flags: list[bool]) -> None:
    for copy in (mask.host, *(mask.host.evaluated_get(graph) for graph in mask.depsgraphs)):
        if len(copy.modifiers) == len(flags):
            # Unlike assigning, this tags nothing.
            copy.modifiers.foreach_set(stack.FLAGS[mode], flags)
