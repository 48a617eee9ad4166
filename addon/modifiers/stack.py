"""A modifier stack as one dependency graph evaluates it, and how to get at our modifier's input."""

from collections.abc import Sequence
from enum import Enum, auto
from typing import Any

from . import stored

FLAGS = {"VIEWPORT": "show_viewport", "RENDER": "show_render"}

# These step once per frame, in the first evaluation that reaches them.
_SIMULATIONS = {"CLOTH", "SOFT_BODY", "PARTICLE_SYSTEM", "DYNAMIC_PAINT", "COLLISION"}
_ALWAYS_ON_SPLINE = {"HOOK", "SOFT_BODY", "MESH_DEFORM"}


class Route(Enum):
    """Ways to the geometry that arrives at the first of our modifiers."""

    # Nothing changes the object's data before it.
    DATA = auto()
    # A legacy curve's control points, after shape keys and deformers but before the bevel.
    SPLINES = auto()
    # Evaluate the modifiers above once more. Only meshes outside Edit Mode can.
    REPLAY = auto()
    # Switch ours and all below off for Blender's first pass, which then yields the input.
    MASK = auto()


def enabled(host: Any, mode: str, flags: Sequence[bool] | None = None) -> list[int]:
    """The places in the stack that run. `flags` stands in for the modifiers' own."""
    editing = mode == "VIEWPORT" and in_edit_mode(host.original)
    return [
        index
        for index, item in enumerate(host.modifiers)
        if (flags[index] if flags else getattr(item, FLAGS[mode]))
        and (item.show_in_editmode or not editing)
    ]


def in_edit_mode(host: Any) -> bool:
    # Linked duplicates of the edited object show the edits too.
    return bool(getattr(host.data, "is_editmode", host.mode == "EDIT"))


def can_replay(host: Any) -> bool:
    return host.type == "MESH" and not in_edit_mode(host)


def has_surface(curve: Any) -> bool:
    """Whether a legacy curve is bevelled, extruded or filled, which happens before modifiers."""
    filled = curve.dimensions == "2D" and curve.fill_mode != "NONE"
    swept = curve.bevel_object if curve.bevel_mode == "OBJECT" else None
    return bool(filled or swept or curve.bevel_depth or curve.extrude)


def route(host: Any, places: Sequence[int], first: int) -> Route:
    """The route for an original object whose first modifier of ours is at place `first`."""
    modifiers = host.modifiers
    above = [modifiers[index] for index in places if index < first]
    method = stored.method_of(modifiers[first].node_group)
    takes = method.takes if method else "mesh"
    if any(modifiers[index].type in _SIMULATIONS for index in places if index > first):
        return Route.MASK if host.type == "MESH" or above else _direct(host, takes)
    if can_replay(host):
        # Nodes may make curves or points, or renumber vertex groups; a replay would not tell.
        after_nodes = any(item.type == "NODES" for item in above)
        return (
            Route.MASK if after_nodes and (takes != "mesh" or host.vertex_groups) else Route.REPLAY
        )
    if not above:
        return _direct(host, takes)
    if host.type == "CURVE" and all(map(deforms_splines, above)):
        if has_surface(host.data) or not in_edit_mode(host):
            return _direct(host, takes)
    return Route.MASK


def deforms_splines(modifier: Any) -> bool:
    return modifier.type in _ALWAYS_ON_SPLINE or bool(modifier.use_apply_on_spline)


def _direct(host: Any, takes: str) -> Route:
    if host.type == "CURVE" and takes in ("curves", "net"):
        return Route.SPLINES
    if host.type in ("CURVES", "POINTCLOUD") and host.data.animation_data is None:
        return Route.DATA
    return Route.MASK
