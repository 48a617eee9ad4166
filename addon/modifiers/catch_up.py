"""One more update for some objects, once the window has been drawn and no slider is held."""

from collections.abc import Iterable
from typing import Any, ClassVar

import bpy

from . import hosts

_SECONDS = 0.05
# A new panel takes Blender a few rounds of its event loop to draw.
_ROUNDS = 4


class _State:
    # The objects' session_uids.
    behind: ClassVar[set[int]] = set()
    rounds_left = 0
    # Whether the next update is that one.
    due = False
    polling = False


class SUBDIVKIT_OT_is_dragging(bpy.types.Operator):
    """Finishes if the mouse button is held. Only an operator is shown the state of the mouse"""

    bl_idname = "subdivkit.is_dragging"
    bl_label = "Is Dragging"
    bl_options = {"INTERNAL"}

    def invoke(self, context: Any, event: Any) -> Any:
        presses = ((event.type, event.value), (event.type_prev, event.value_prev))
        # Shift and Ctrl are pressed during a drag to refine it.
        held = next((value for kind, value in presses if kind == "LEFTMOUSE"), "") == "PRESS"
        return {"FINISHED"} if held else {"CANCELLED"}


def request(behind: Iterable[Any]) -> None:
    if (uids := {host.session_uid for host in behind}) and not bpy.app.background:
        if hosts.is_main_thread():
            _State.behind |= uids
            _State.rounds_left = _ROUNDS
            if not bpy.app.timers.is_registered(_wait):
                bpy.app.timers.register(_wait)


def take_due() -> bool:
    """Whether this update is the one that was asked for."""
    due, _State.due = _State.due, False
    return due


def is_polling() -> bool:
    """Calling our operator runs any pending update, which is then the user's and no script's."""
    return _State.polling


def cancel() -> None:
    _State.behind.clear()
    if bpy.app.timers.is_registered(_wait):
        bpy.app.timers.unregister(_wait)


def _wait() -> float | None:
    _State.rounds_left -= 1
    if _State.rounds_left > 0 or _is_dragging():
        return _SECONDS
    for uid, host in hosts.current().items():
        if uid in _State.behind:
            host.update_tag(refresh={"DATA"})
    _State.behind.clear()
    _State.due = True
    return None


def _is_dragging() -> bool:
    context: Any = bpy.context
    operators: Any = bpy.ops
    _State.polling = True
    try:
        for window in context.window_manager.windows:
            with context.temp_override(window=window):
                if operators.subdivkit.is_dragging("INVOKE_DEFAULT") == {"FINISHED"}:
                    return True
    finally:
        _State.polling = False
    return False


def register() -> None:
    bpy.utils.register_class(SUBDIVKIT_OT_is_dragging)


def unregister() -> None:
    cancel()
    bpy.utils.unregister_class(SUBDIVKIT_OT_is_dragging)
