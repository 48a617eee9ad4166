"""Which objects have our modifiers, known without looking at the others in every update."""

import threading
from typing import Any

import bpy

from . import results, stored


class _Register:
    """References to Blender data die with undo and loading, so `forget` runs around those."""

    def __init__(self) -> None:
        self.hosts: dict[int, Any] = {}
        self.trees: list[Any] = []
        # Changes when a modifier comes or goes, as each is a user of its node group.
        self.census: tuple[int, ...] | None = None
        self.untidy = False
        self.rescanned = False


_register = _Register()


def current() -> dict[int, Any]:
    """The objects that have one of our modifiers, by session_uid."""
    try:
        unchanged = _census() == _register.census
    except ReferenceError:
        unchanged = False
    if not unchanged:
        _scan()
    return _register.hosts


def known() -> dict[int, Any]:
    """The hosts as of the last update. For drawing, which may change no data."""
    return _register.hosts


def forget() -> None:
    """Look at all objects again before the next update."""
    _register.hosts, _register.trees, _register.census = {}, [], None


def take_rescan() -> bool:
    """Whether a modifier may have come or gone since the last call."""
    current()
    rescanned, _register.rescanned = _register.rescanned, False
    return rescanned


def our_modifiers() -> list[Any]:
    return [item for host in current().values() for item in host.modifiers if stored.is_ours(item)]


def tidy(always: bool = False) -> bool:
    """Remove hidden data that has lost its modifier. Returns whether it looked for any."""
    _register.untidy |= results.take_change()
    if not (always or _register.untidy) or not is_alone():
        return False
    if always:
        forget()
    results.remove_unused(our_modifiers())
    current()
    _register.untidy = False
    return True


def is_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


def is_alone() -> bool:
    """Whether no render is evaluating the same objects on another thread."""
    return is_main_thread() and not is_rendering()


def is_rendering() -> bool:
    app: Any = bpy.app
    return bool(app.is_job_running("RENDER"))


def _census() -> tuple[int, ...]:
    return (len(bpy.data.node_groups), *(tree.users for tree in _register.trees))


def _scan() -> None:
    trees = stored.node_groups()
    # The last group may have gone together with the last modifier.
    _register.untidy |= bool(trees or _register.trees)
    for tree in trees:
        from .groups import upgrade

        upgrade(tree)
    found = (
        [item for item in bpy.data.objects if any(map(stored.is_ours, item.modifiers))]
        if trees
        else []
    )
    for host in found:
        for modifier in filter(stored.is_live, host.modifiers):
            results.claim(modifier)
    _register.hosts = {host.session_uid: host for host in found}
    _register.trees, _register.rescanned = trees, True
    _register.census = _census()
