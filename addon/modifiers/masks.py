"""Switches modifiers off for the first pass of an update, and on again for the second.

That has two uses. Where `Route.MASK` applies, the first pass yields our modifier's input. And a
simulation below our modifier is held back until the result is there.
"""

import threading
from collections.abc import Iterable
from typing import Any, NamedTuple

from . import hosts, stack, stored


class Mask(NamedTuple):
    host: Any
    mode: str
    # The first place that is switched off.
    cut: int
    # The switches as they were.
    flags: list[bool]
    # The graphs whose copies of the object were switched.
    depsgraphs: list[Any]
    # A simulation is held in those copies only, so that no tag is needed to let it go.
    holds_simulation: bool


class _PerThread(threading.local):
    def __init__(self) -> None:
        self.masks: list[Mask] = []


_applied = _PerThread()


def apply(scene: Any, candidates: Iterable[Any], new_frame: bool) -> list[Mask]:
    # The handler is not told which graph follows. Two threads must not share a switch, though.
    modes: tuple[str, ...] = tuple(stack.FLAGS)
    if hosts.is_rendering():
        modes = ("VIEWPORT",) if hosts.is_main_thread() else ("RENDER",)
    viewports = [layer.depsgraph for layer in scene.view_layers if layer.depsgraph is not None]
    for host in candidates:
        if len(host.modifiers) == 1 and stack.can_replay(host):
            continue
        for mode in modes:
            # Masking a linked object for a render tags it, which only a new frame is worth.
            if mode == "RENDER" and host.library is not None and not new_frame:
                continue
            if mask := _mask_for(host, mode, viewports if mode == "VIEWPORT" else []):
                _applied.masks.append(mask)
                _switch(mask, [on and place < mask.cut for place, on in enumerate(mask.flags)])
    return _applied.masks


def effective(depsgraph: Any) -> list[Mask]:
    """The masks that this graph's first pass obeyed. Animation or a new copy can undo one."""
    return [
        mask
        for mask in _applied.masks
        if mask.mode == depsgraph.mode
        and not any(stack.switches(mask.host.evaluated_get(depsgraph), mask.mode)[mask.cut :])
    ]


def lift_for(depsgraph: Any) -> list[Mask]:
    """Undo `apply` in this graph, and wherever that tags nothing. Returns this mode's masks."""
    lifted = [mask for mask in _applied.masks if mask.mode == depsgraph.mode]
    for mask in lifted:
        copy = mask.host.evaluated_get(depsgraph)
        if copy.is_evaluated and len(copy.modifiers) == len(mask.flags):
            if not mask.holds_simulation:
                stack.set_switches(copy, mask.mode, mask.flags)
    lift(linked=False)
    return lifted


def lift(linked: bool = True) -> None:
    """Undo `apply`."""
    masks, _applied.masks = _applied.masks, []
    for mask in masks:
        if mask.mode == "RENDER" and mask.host.library is not None and not linked:
            _applied.masks.append(mask)
        else:
            _switch(mask, mask.flags)


def _mask_for(host: Any, mode: str, depsgraphs: list[Any]) -> Mask | None:
    places = stack.enabled(host, mode)
    first = next((place for place in places if stored.is_live(host.modifiers[place])), None)
    if first is None:
        return None
    flags = stack.switches(host, mode)
    if stack.route(host, places, first) is stack.Route.MASK:
        return Mask(host, mode, first, flags, depsgraphs, False)
    cut = stack.held_simulation(host, places, first)
    return Mask(host, mode, cut, flags, depsgraphs, True) if cut and depsgraphs else None


def _switch(mask: Mask, flags: list[bool]) -> None:
    copies = (mask.host.evaluated_get(graph) for graph in mask.depsgraphs)
    targets = [copy for copy in copies if copy.is_evaluated and len(copy.modifiers) == len(flags)]
    for target in targets if mask.holds_simulation else [mask.host, *targets]:
        stack.set_switches(target, mask.mode, flags)
