"""A modifier stack as one dependency graph evaluates it, and how to get at our modifier's input."""

from collections.abc import Sequence
from enum import Enum, auto
from typing import Any

from . import stored

FLAGS = {"VIEWPORT": "show_viewport", "RENDER": "show_render"}

# These take part in simulations that step once per frame, before our result is there.
LATE_PHYSICS = {"COLLISION", "DYNAMIC_PAINT", "FLUID", "PARTICLE_SYSTEM"}
# These belong to the model, not to its pose.
MODELLING = {
    *("ARRAY", "BEVEL", "EDGE_SPLIT", "MASK", "MIRROR", "MULTIRES", "SCREW", "SKIN"),
    *("SOLIDIFY", "SUBSURF", "TRIANGULATE", "WELD", "WIREFRAME"),
}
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


def switches(host: Any, mode: str) -> list[bool]:
    return [getattr(item, FLAGS[mode]) for item in host.modifiers]


def set_switches(host: Any, mode: str, flags: Sequence[bool]) -> None:
    """Tags nothing, except the original of a linked object in render mode."""
    host.modifiers.foreach_set(FLAGS[mode], flags)
    if host.library is not None:
        # The bulk call skips what the user may not edit.
        for item, flag in zip(host.modifiers, flags, strict=True):
            if getattr(item, FLAGS[mode]) != flag:
                setattr(item, FLAGS[mode], flag)


def enabled(host: Any, mode: str) -> list[int]:
    """The places in the stack that run."""
    editing = mode == "VIEWPORT" and in_edit_mode(host.original)
    return [
        index
        for index, item in enumerate(host.modifiers)
        if getattr(item, FLAGS[mode]) and (item.show_in_editmode or not editing)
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


def simulates(modifier: Any) -> bool:
    """Whether it steps in the first evaluation of a frame. Tagging its object loses its state."""
    if modifier.type == "NODES":
        return len(modifier.bakes) > 0
    return modifier.type in ("CLOTH", "SOFT_BODY")


def held_simulation(host: Any, places: Sequence[int], first: int) -> int | None:
    """The place of the first simulation below `first`, if what it gets can change with time."""
    held = next((at for at in places if at > first and simulates(host.modifiers[at])), None)
    if held is None:
        return None
    owners = (host, host.data, getattr(host.data, "shape_keys", None))
    above = (host.modifiers[place] for place in places if place < held)
    moves = any(owner and owner.animation_data for owner in owners) or any(
        item.type not in MODELLING and not stored.is_ours(item) for item in above
    )
    return held if moves else None


def deforms_splines(modifier: Any) -> bool:
    return modifier.type in _ALWAYS_ON_SPLINE or bool(modifier.use_apply_on_spline)


def route(host: Any, places: Sequence[int], first: int) -> Route:
    """The route for an original object whose first modifier of ours is at place `first`."""
    above = [host.modifiers[place] for place in places if place < first]
    method = stored.method_of(host.modifiers[first].node_group)
    takes = method.takes if method else "mesh"
    if can_replay(host):
        # Nodes may make curves or points, or renumber vertex groups; a replay would not tell.
        unsure = any(item.type == "NODES" for item in above) and (
            takes != "mesh" or host.vertex_groups
        )
        return Route.MASK if unsure and not any(map(simulates, host.modifiers)) else Route.REPLAY
    if host.type == "CURVE" and takes in ("curves", "net") and all(map(deforms_splines, above)):
        # Blender deforms a copy of the splines, and has none of those being edited.
        if not (above and in_edit_mode(host)) or has_surface(host.data):
            return Route.SPLINES
    if host.type in ("CURVES", "POINTCLOUD") and not above and host.data.animation_data is None:
        return Route.DATA
    return Route.MASK
