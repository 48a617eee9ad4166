"""The hidden objects that hold results: one owner each, and none left over."""

from collections.abc import Iterable, Iterator
from typing import Any

import bpy

from . import stored
from .inputs import Inputs

_NAME = ".SubdivKit result"
# On the local copy of a linked result: the session_uid of that.
_STANDS_FOR = "subdivkit_stands_for"
_KEYS = tuple(key for keys in stored.RESULTS.values() for key in keys)
# By the result's session_uid. Duplicating an object or a modifier copies the pointer.
_owners: dict[int, tuple[int, int]] = {}
_adopted: list[int] = []


def identity(modifier: Any) -> tuple[int, int]:
    """Names an original modifier through renaming, reordering and undo."""
    return modifier.id_data.session_uid, modifier.persistent_uid


def held_by(modifier: Any) -> Iterator[tuple[str, Any]]:
    inputs = Inputs(modifier)
    return ((key, held) for key in _KEYS if (held := inputs[key]) and stored.RESULT_MARK in held)


def claim(modifier: Any) -> None:
    """Give a modifier the main results it lacks, and copies of those that it may not write."""
    owner, held = identity(modifier), dict(held_by(modifier))
    for key, result in held.items():
        if result.library is not None or _owners.setdefault(result.session_uid, owner) != owner:
            copy = result.copy()
            copy.data = result.data.copy()
            if result.library is not None:
                copy[_STANDS_FOR] = result.session_uid
            _adopt(modifier, key, copy)
    for key, _ in stored.RESULTS.values():
        if key not in held:
            obtain(modifier, key, "MESH")


def obtain(modifier: Any, key: str, object_type: str) -> Any:
    """The modifier's result object under `key`, replaced if it is of another type."""
    result = dict(held_by(modifier)).get(key)
    if result is not None and result.type == object_type:
        return result
    created = bpy.data.objects.new(_NAME, _new_data(object_type))
    created[stored.RESULT_MARK] = True
    if result is not None and _STANDS_FOR in result:
        created[_STANDS_FOR] = result[_STANDS_FOR]
    _adopt(modifier, key, created)
    return created


def give_back(modifiers: Iterable[Any]) -> None:
    """Point linked modifiers at their library's results again. Blender would not save a pointer
    from linked to local data, and undo would leave it dangling."""
    linked = [item for item in modifiers if item.id_data.library is not None]
    originals = {item.session_uid: item for item in _all()} if linked else {}
    for modifier in linked:
        for key, result in held_by(modifier):
            if result.library is None:
                Inputs(modifier)[key] = originals.get(result.get(_STANDS_FOR))


def evaluate_again(modifier: Any, mode: str = "VIEWPORT") -> None:
    """Have the second pass run the modifier. Unlike a tag on its object, this keeps simulations."""
    result = Inputs(modifier)[stored.RESULTS[mode][0]]
    (result or modifier.id_data).update_tag(refresh={"DATA"})


def take_change() -> bool:
    """Whether a modifier got another result since the last call, so that one may be unused."""
    changed = bool(_adopted)
    _adopted.clear()
    return changed


def empty(result: Any) -> None:
    """Without geometry in its result, a modifier passes its input on."""
    data = result.data
    if result.type == "MESH" and len(data.vertices):
        data.clear_geometry()
    elif result.type == "CURVES" and len(data.curves):
        data.remove_curves()
    elif result.type == "CURVE" and len(data.splines):
        data.splines.clear()
    else:
        return
    data.update_tag()


def remove_unused(modifiers: Iterable[Any]) -> None:
    """Remove the results that none of `modifiers` holds, and our node groups that have no user."""
    # The count of users cannot tell: removing a modifier does not always lower it.
    used = {result.session_uid for modifier in modifiers for _, result in held_by(modifier)}
    unused = [item for item in _all() if item.session_uid not in used and item.library is None]
    doomed = [*unused, *{item.data for item in unused if item.data.users == 1}]
    doomed += [tree for tree in stored.node_groups() if tree.users == 0 and tree.library is None]
    if doomed:
        bpy.data.batch_remove(doomed)


def unlink_from_scenes() -> None:
    """Appending an object puts its results into the scene too."""
    for result in _all():
        for collection in result.users_collection:
            if collection.library is None:
                collection.objects.unlink(result)


def forget_owners() -> None:
    _owners.clear()


def _all() -> list[Any]:
    return stored.marked(bpy.data.objects, stored.RESULT_MARK)


def _adopt(modifier: Any, key: str, result: Any) -> None:
    _owners[result.session_uid] = identity(modifier)
    _adopted.append(result.session_uid)
    Inputs(modifier)[key] = result


def _new_data(object_type: str) -> Any:
    if object_type == "CURVE":
        return bpy.data.curves.new(_NAME, "CURVE")
    return (bpy.data.meshes if object_type == "MESH" else bpy.data.hair_curves).new(_NAME)
