"""Overlays for the cage: its edges where the surface buries them, and its lines on the surface."""

from typing import Any

import bpy
from bpy.app import handlers

from ..modifiers import hosts, stored
from ..names import CAGE_LINES
from ..properties import props

_draw_handles: list[Any] = []
# By the session_uids of the object and its mesh, and the kind of overlay.
_drawings: dict[tuple[int, int, type], Any] = {}
_changed: set[int] = set()


def draw_switch(layout: Any, context: Any) -> None:
    layout.prop(context.window_manager, CAGE_LINES)


def _draw_overlay_entry(panel: Any, context: Any) -> None:
    if hosts.known():
        draw_switch(panel.layout, context)


def _toggled(manager: Any, context: Any) -> None:
    for host in hosts.current().values():
        host.update_tag(refresh={"DATA"})


@handlers.persistent  # type: ignore[untyped-decorator]
def _note_change(scene: Any, depsgraph: Any) -> None:
    # Only mark: a render calls this from a thread that may not free GPU buffers.
    if _drawings:
        for update in depsgraph.updates:
            if update.is_updated_geometry or isinstance(update.id, bpy.types.Mesh):
                _changed.add(update.id.original.session_uid)


def _draw() -> None:
    context: Any = bpy.context
    space = context.space_data
    editing = context.objects_in_mode if context.mode == "EDIT_MESH" else ()
    buried = [item for item in editing if _buries_cage(item)]
    lined = hosts.known().values() if getattr(context.window_manager, CAGE_LINES) else ()
    for key in [key for key in _drawings if _changed.intersection(key) or not (buried or lined)]:
        del _drawings[key]
    _changed.clear()
    if not space.overlay.show_overlays or not (buried or lined):
        return
    from .cage_drawing import BuriedEdges, SurfaceLines

    wanted: list[tuple[Any, Any]] = [(SurfaceLines, item) for item in lined if item.type == "MESH"]
    wanted += [(BuriedEdges, item) for item in buried if not _sees_through(space.shading)]
    for kind, item in wanted:
        if item.visible_get(viewport=space):
            key = (item.session_uid, item.data.session_uid, kind)
            if key not in _drawings:
                _drawings[key] = kind(item, context.view_layer.depsgraph)
            _drawings[key].draw(context, item)


def _sees_through(shading: Any) -> bool:
    return bool(shading.show_xray_wireframe if shading.type == "WIREFRAME" else shading.show_xray)


def _buries_cage(item: Any) -> bool:
    shown = [entry for entry in item.modifiers if entry.show_viewport and entry.show_in_editmode]
    methods = (stored.method_of(entry.node_group) for entry in shown if stored.is_ours(entry))
    # Other modifiers On Cage move the edges away from where the mesh has them.
    return not any(entry.show_on_cage and entry.type != "MIRROR" for entry in shown) and any(
        method and method.menu_group in ("interpolating", "parts") for method in methods
    )


def register() -> None:
    switch = props.BoolProperty(
        name="Cage Lines",
        description="On the surfaces of SubdivKit modifiers, draw only the edges that come from "
        "the cage, as Optimal Display does for Subdivision Surface",
        update=_toggled,
    )
    setattr(bpy.types.WindowManager, CAGE_LINES, switch)
    bpy.types.VIEW3D_PT_overlay_geometry.append(_draw_overlay_entry)
    if not bpy.app.background:
        _draw_handles.append(
            bpy.types.SpaceView3D.draw_handler_add(_draw, (), "WINDOW", "POST_VIEW")
        )
        for listeners in (handlers.depsgraph_update_post, handlers.frame_change_post):
            listeners.append(_note_change)


def unregister() -> None:
    while _draw_handles:
        bpy.types.SpaceView3D.draw_handler_remove(_draw_handles.pop(), "WINDOW")
        for listeners in (handlers.depsgraph_update_post, handlers.frame_change_post):
            listeners.remove(_note_change)
    _drawings.clear()
    bpy.types.VIEW3D_PT_overlay_geometry.remove(_draw_overlay_entry)
    delattr(bpy.types.WindowManager, CAGE_LINES)
