"""Turns the heat map on and off. While it is off, no handler of it is installed."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import bpy
from bpy.app import handlers

from .. import objects
from ..modifiers.stored import is_ours
from ..names import BOUND

if TYPE_CHECKING:
    from .overlay import Picture

OBJECT_TYPES = ("MESH", "CURVE", "CURVES", "POINTCLOUD")

_draw_handles: list[Any] = []
# By view layer or local view: the objects that a picture shows, and the picture.
_pictures: dict[int, tuple[list[int], Picture]] = {}


def is_shown() -> bool:
    return bool(_draw_handles)


def _may_have_bounds(item: Any) -> bool:
    names = item.data if item.type == "CURVE" else item.data.attributes
    return BOUND in names or any(map(is_ours, item.modifiers))


def poll_bounds(operator: Any, context: Any) -> bool:
    if any(map(_may_have_bounds, objects.selected(context, OBJECT_TYPES))):
        return True
    operator.poll_message_set("Select an object that SubdivKit has refined with Bounds on")
    return False


class SUBDIVKIT_OT_heat_map(bpy.types.Operator):
    bl_idname = "subdivkit.heat_map"
    bl_label = "Bound Heat Map"
    bl_description = (
        "Show or hide, in colour, how far the selected objects can be from the perfectly smooth "
        "shape. Materials are not changed"
    )

    @classmethod
    def poll(cls, context: Any) -> bool:
        return is_shown() or poll_bounds(cls, context)

    def execute(self, context: Any) -> Any:
        (_hide if is_shown() else _show)()
        for window in context.window_manager.windows:
            for area in window.screen.areas:
                area.tag_redraw()
        return {"FINISHED"}


def _change_handlers() -> tuple[Any, ...]:
    return handlers.depsgraph_update_post, handlers.frame_change_post, handlers.load_post


def _show() -> None:
    add = bpy.types.SpaceView3D.draw_handler_add
    _draw_handles.append(add(_draw, ("draw_geometry",), "WINDOW", "POST_VIEW"))
    _draw_handles.append(add(_draw, ("draw_legend",), "WINDOW", "POST_PIXEL"))
    for listeners in _change_handlers():
        listeners.append(_note_change)


def _hide() -> None:
    while _draw_handles:
        bpy.types.SpaceView3D.draw_handler_remove(_draw_handles.pop(), "WINDOW")
    for listeners in _change_handlers():
        if _note_change in listeners:
            listeners.remove(_note_change)
    _pictures.clear()


@handlers.persistent  # type: ignore[untyped-decorator]
def _note_change(*_: Any) -> None:
    # Only mark: a render calls this from a thread that may not free GPU buffers.
    for shown, _picture in list(_pictures.values()):
        shown[:] = [-1]


def _draw(part: str) -> None:
    from .overlay import Picture

    context: Any = bpy.context
    space = context.space_data
    if not space.overlay.show_overlays:
        return
    chosen = objects.selected(context, OBJECT_TYPES)
    chosen = [item for item in chosen if item.visible_get(viewport=space)]
    names = [item.session_uid for item in chosen]
    key = (space if space.local_view else context.view_layer).as_pointer()
    if key not in _pictures or _pictures[key][0] != names:
        _pictures[key] = names, Picture(chosen, context.view_layer.depsgraph)
    getattr(_pictures[key][1], part)(context)


def register() -> None:
    bpy.utils.register_class(SUBDIVKIT_OT_heat_map)


def unregister() -> None:
    _hide()
    bpy.utils.unregister_class(SUBDIVKIT_OT_heat_map)
