"""Blender's callbacks. None raises. Evaluating a dependency graph inside an update crashes."""

import functools
import sys
from collections.abc import Callable
from typing import Any

import bpy

from ..properties import props
from . import applying, catch_up, effort, hosts, masks, results, stored

_CROWD_PER_HOST = 16
# By mode: Simplify's level at the last update.
_simplified: dict[str, int | None] = {}


def _guarded(function: Callable[..., Any]) -> Any:
    @functools.wraps(function)
    def handler(*arguments: Any) -> None:
        try:
            function(*arguments)
        except Exception:
            sys.excepthook(*sys.exc_info())

    return bpy.app.handlers.persistent(handler)


@_guarded
def _before_update(scene: Any, *_: Any) -> None:
    if hosts.is_alone() and hosts.take_rescan():
        applying.finish()
    _mask(scene, new_frame=False)


@_guarded
def _before_frame(scene: Any, *_: Any) -> None:
    applied = _mask(scene, new_frame=True)
    screen = bpy.context.screen if hosts.is_main_thread() else None
    if screen is None or not screen.is_animation_playing:
        # A render or an export may reuse its own graph, which sees the mask only in a new copy.
        for mask in applied:
            if not mask.holds_simulation:
                mask.host.update_tag(refresh={"DATA"})


@_guarded
def _after_update(scene: Any, depsgraph: Any) -> None:
    _refresh(depsgraph, {"DATA"}, _may_defer(depsgraph))
    if depsgraph.mode == "VIEWPORT" and hosts.current():
        applying.watch_unevaluated(depsgraph)


@_guarded
def _after_frame(scene: Any, depsgraph: Any) -> None:
    # Lifting a mask overwrites animated switches, so the animation has to run again.
    _refresh(depsgraph, {"DATA", "TIME"}, _may_defer(depsgraph))


def _may_defer(depsgraph: Any) -> bool:
    """Whether only the user waits for this update, and no script, render or export."""
    if bpy.app.background or not hosts.is_main_thread():
        return False
    due = catch_up.take_due()
    # A script would stand below the handler and its guard.
    by_script = sys._getframe(2).f_back is not None and not catch_up.is_polling()
    return not (due or by_script) and depsgraph == depsgraph.view_layer.depsgraph


def _mask(scene: Any, new_frame: bool) -> list[masks.Mask]:
    masks.lift()
    try:
        return masks.apply(scene, known.values(), new_frame) if (known := hosts.current()) else []
    except ReferenceError:
        masks.lift()
        hosts.forget()
        return masks.apply(scene, hosts.current().values(), new_frame)


def _refresh(depsgraph: Any, retag: set[str], may_defer: bool) -> None:
    evaluated: set[int] = set()
    lifted: list[masks.Mask] = []
    try:
        obeyed = masks.effective(depsgraph)
        lifted = masks.lift_for(depsgraph)
        if hosts.current():
            evaluated, moved = _changes(depsgraph)
            known = hosts.current()
            changed = [known[uid] for uid in evaluated if uid in known]
            catch_up.request(_masked_anew(depsgraph, evaluated))
            # Simplify tags only objects that have Blender's own modifiers.
            if _simplified.get(depsgraph.mode) != (level := effort.simplified_level(depsgraph)):
                _simplified[depsgraph.mode], moved = level, list(known.values())
            if changed or moved:
                from .update import Update

                masked = {mask.host.session_uid for mask in obeyed}
                update = Update(depsgraph, known, evaluated, masked, may_defer)
                catch_up.request(update.refresh(changed, moved))
    finally:
        masks.lift()
        for mask in (mask for mask in lifted if mask.host.session_uid in evaluated):
            if mask.holds_simulation:
                results.evaluate_again(next(filter(stored.is_live, mask.host.modifiers)))
            else:
                # Or the graph would go on taking the masked modifiers for switched off.
                mask.host.update_tag(refresh=retag)
    if hosts.tidy():
        _free_runs(hosts.our_modifiers())


def _masked_anew(depsgraph: Any, evaluated: set[int]) -> list[Any]:
    """In a paint mode, Blender runs no modifiers when faces are selected or hidden."""
    host = depsgraph.view_layer.objects.active
    if host is None or not host.mode.endswith("_PAINT") or not depsgraph.id_type_updated("MESH"):
        return []
    return [host] if host.session_uid in hosts.current().keys() - evaluated else []


def _changes(depsgraph: Any) -> tuple[set[int], list[Any]]:
    """The session_uids of the objects with new geometry, and the hosts that may have moved."""
    known = hosts.current()
    evaluated, moved = set(), []
    # Where a crowd moves, looking at every host is cheaper than asking who moved.
    patience = _CROWD_PER_HOST * len(known)
    for update in depsgraph.updates:
        if update.is_updated_geometry:
            if isinstance(item := update.id.original, bpy.types.Object):
                evaluated.add(item.session_uid)
                if item.session_uid not in known and any(map(stored.is_ours, item.modifiers)):
                    hosts.forget()
        elif patience > 0 and update.is_updated_transform:
            patience -= 1
            if host := known.get(update.id.original.session_uid):
                moved.append(host)
    return evaluated, moved if patience > 0 else list(hosts.current().values())


@_guarded
def _wake(*_: Any) -> None:
    """Evaluate all our modifiers again: saved results may be for another frame or release."""
    hosts.tidy(always=True)
    known = list(hosts.current().values())
    catch_up.request(known)
    # Disabled objects get no update that would note their settings for Apply.
    for modifier in filter(stored.is_live, hosts.our_modifiers()):
        applying.order_of(modifier)
    if known and bpy.app.background:
        # Blender runs handlers only for a graph that existed when something was tagged. Asking
        # for statistics makes the graph; evaluating it here would skip the file's animation.
        for scene in bpy.data.scenes:
            for layer in scene.view_layers:
                scene.statistics(layer)
        for host in known:
            host.update_tag(refresh={"DATA"})


@_guarded
def _forget_data(*_: Any) -> None:
    """Around undo, which may put older contents into the results."""
    hosts.forget()
    results.forget_owners()
    if runs := _loaded_runs():
        runs.forget_written()


@_guarded
def _before_undo(*_: Any) -> None:
    results.give_back(hosts.our_modifiers())
    _forget_data()


@_guarded
def _forget_file(*_: Any) -> None:
    _forget_data()
    catch_up.cancel()
    if runs := _loaded_runs():
        runs.keep_only(())


@_guarded
def _before_save(*_: Any) -> None:
    """Leave out unused results, and those of renders, which are large and made again anyway."""
    if hosts.is_alone():
        hosts.forget()
        modifiers = _release_linked()
        for modifier in filter(stored.is_live, modifiers):
            for key, result in results.held_by(modifier):
                if key in stored.RESULTS["RENDER"] and result.library is None:
                    results.empty(result)
        _free_runs(modifiers, ("VIEWPORT",))


def _release_linked() -> list[Any]:
    """Remove unused results, those lent to linked modifiers too. Returns all our modifiers."""
    modifiers = hosts.our_modifiers()
    results.give_back(modifiers)
    results.remove_unused(modifiers)
    hosts.forget()
    return modifiers


@_guarded
def _after_import(*_: Any) -> None:
    results.unlink_from_scenes()
    hosts.forget()


def _free_runs(modifiers: list[Any], modes: tuple[str, ...] = tuple(stored.RESULTS)) -> None:
    if runs := _loaded_runs():
        runs.keep_only(set(map(results.identity, modifiers)), modes)


def _loaded_runs() -> Any:
    """The module, unless nothing was refined yet: importing it loads numpy."""
    return sys.modules.get(f"{__package__}.runs")


@_guarded
def _retag_groups() -> None:
    """Let the node groups see whether the extension is running."""
    for tree in stored.node_groups():
        tree.update_tag()


_HANDLERS = {
    "depsgraph_update_pre": _before_update,
    "depsgraph_update_post": _after_update,
    "frame_change_pre": _before_frame,
    "frame_change_post": _after_frame,
    "load_pre": _forget_file,
    "load_post": _wake,
    "undo_pre": _before_undo,
    "undo_post": _forget_data,
    "redo_pre": _before_undo,
    "redo_post": _forget_data,
    "save_pre": _before_save,
    "blend_import_post": _after_import,
}


def register() -> None:
    reader = props.IntProperty(default=stored.FORMAT, options={"HIDDEN"})
    setattr(bpy.types.GeometryNodeTree, stored.READER, reader)
    for name, handler in _HANDLERS.items():
        getattr(bpy.app.handlers, name).append(handler)
    _retag_groups()
    if not hasattr(bpy.data, "node_groups"):
        bpy.app.timers.register(_retag_groups)


def unregister() -> None:
    for name, handler in _HANDLERS.items():
        getattr(bpy.app.handlers, name).remove(handler)
    if bpy.app.timers.is_registered(_retag_groups):
        bpy.app.timers.unregister(_retag_groups)
    delattr(bpy.types.GeometryNodeTree, stored.READER)
    if hasattr(bpy.data, "objects"):
        _guarded(_release_linked)()
    _forget_file()
    _retag_groups()
