"""Whether an object would look the same with its Subdivision Surface modifier baked."""

from collections.abc import Iterator, Mapping
from typing import Any

import bpy
import numpy as np

from ...kernels.errors import RefineError
from ...kernels.topology.creases import sharpness_of
from .. import objects
from ..geometry.attributes import read_positions, read_values
from ..geometry.meshes import read_topology
from ..refining import is_bound
from . import is_on

# These move each vertex by its place and its weights alone, so they suit any mesh.
_DEFORMERS = ("ARMATURE", "CAST", "CURVE", "HOOK", "LATTICE", "SIMPLE_DEFORM", "WARP")
# These go by the numbers of vertices or faces, bound or not.
_BY_NUMBER = ("BUILD", "EXPLODE", "MESH_CACHE", "MULTIRES", "PARTICLE_SYSTEM")
# What these make depends on how the vertices are spread.
_BY_DENSITY = (
    *("CLOTH", "DISPLACE", "DYNAMIC_PAINT", "LAPLACIANSMOOTH", "OCEAN", "SKIN", "SMOOTH"),
    *("SOFT_BODY", "SUBSURF", "WAVE", "WIREFRAME"),
)
# These make the same of any mesh of the same shape.
_BY_SHAPE = ("ARRAY", "BOOLEAN", "MIRROR", "REMESH", "SOLIDIFY", "TRIANGULATE", "WEIGHTED_NORMAL")
_FROM_LOOSE_EDGES = ("NODES", "SCREW", "SKIN")


def around(modifier: Any) -> tuple[list[Any], list[Any]]:
    """The modifiers above and below it that are switched on."""
    others = [other for other in modifier.id_data.modifiers if is_on(other)]
    place = others.index(modifier)
    return others[:place], others[place + 1 :]


def drivers_on(modifier: Any) -> list[Any]:
    animation, path = modifier.id_data.animation_data, modifier.path_from_id()
    return [c for c in (animation.drivers if animation else ()) if c.data_path.startswith(path)]


def check(context: Any, modifier: Any, values: Mapping[str, Any]) -> list[str]:
    """Raises a RefineError where the look would change. Returns warnings where it may."""
    item, (above, below) = modifier.id_data, around(modifier)
    if objects.is_read_only(item):
        raise RefineError("It is linked from a library. Use Object > Relations > Make Local first.")
    if objects.is_empty(item):
        raise RefineError("The mesh is empty, so there is nothing to bake.")
    # The switch is on the object before Blender 5.0.
    diced = (
        getattr(o, "use_adaptive_subdivision", 0) for o in (modifier, getattr(item, "cycles", 0))
    )
    if context.scene.render.engine == "CYCLES" and not below and any(diced):
        raise RefineError(
            "Cycles subdivides it for each camera, which no mesh can stand in for. "
            "Turn off Adaptive Subdivision first."
        )
    _check_dependants(modifier)
    warnings = [
        *_check_above(context, modifier, above, values["allow_posed"]),
        *_check_below(below, bool(values["tolerance"])),
        *_check_loose_edges(item.data, below),
    ]
    if _is_coarse(modifier):
        warnings.append(
            f"At Quality {modifier.quality}, {modifier.name} only approximated the harder creases. "
            "They are exact now, so they may look slightly different."
        )
    if drivers_on(modifier):
        warnings.append(f"{modifier.name} had drivers. It was baked with their present values.")
    return warnings


def _check_above(context: Any, modifier: Any, above: list[Any], allow_posed: bool) -> Iterator[str]:
    for other in above:
        if other.type == "MIRROR":
            if any(map(min, other.use_axis, other.use_bisect_axis)):
                raise RefineError(
                    f"The {other.name} modifier above {modifier.name} bisects the cage, and would "
                    "cut the baked mesh differently. Apply it first, or turn off Bisect."
                )
        elif other.type not in _DEFORMERS or is_bound(other):
            raise RefineError(
                f"The {other.name} modifier is above {modifier.name}, and would act differently on "
                "the baked mesh. Apply it first, move it below, or switch it off."
            )
    if deformers := [other for other in above if other.type != "MIRROR"]:
        names = " and ".join(other.name for other in deformers)
        if not allow_posed and _is_posed(context, modifier.id_data, deformers):
            raise RefineError(
                f"{names} above {modifier.name} is deforming the cage, and would bend the baked "
                "mesh a little differently. Turn on Allow Posed to accept that."
            )
        yield f"{names} now bends the fine mesh and not the cage, so poses look a little different."


def _is_posed(context: Any, item: Any, deformers: list[Any]) -> bool:
    """By a copy, with and without those modifiers."""
    copy, names, shapes = item.copy(), [other.name for other in deformers], []
    try:
        copy.animation_data_clear()
        copy.hide_viewport = False
        for other in list(copy.modifiers):
            if other.name not in names:
                copy.modifiers.remove(other)
        context.scene.collection.objects.link(copy)
        for shown in (True, False):
            for other in copy.modifiers:
                other.show_viewport = shown
            shapes.append(
                read_positions(copy.evaluated_get(context.evaluated_depsgraph_get()).data)
            )
    finally:
        bpy.data.objects.remove(copy)
    return bool(np.abs(shapes[0] - shapes[1]).max() > 1e-5 * np.abs(shapes[1]).max())


def _check_below(below: list[Any], to_tolerance: bool) -> Iterator[str]:
    for other in below:
        if other.type in _BY_NUMBER or is_bound(other):
            raise RefineError(
                f"The {other.name} modifier knows the vertices or faces by their numbers, which "
                "baking changes. Remove or unbind it first, and set it up again afterwards."
            )
        if to_tolerance and other.type in _BY_DENSITY:
            raise RefineError(
                f"What the {other.name} modifier makes depends on how dense the mesh is. "
                "Bake without a Tolerance, or switch it off."
            )
        if to_tolerance and other.type not in _BY_SHAPE:
            yield f"The {other.name} modifier has other vertices to work on now. Check its result."


def _check_loose_edges(mesh: Any, below: list[Any]) -> Iterator[str]:
    *_, edges, corner_edges = read_topology(mesh)
    if loose := len(edges) - np.count_nonzero(np.bincount(corner_edges)):
        for other in below:
            if other.type in _FROM_LOOSE_EDGES:
                raise RefineError(
                    f"Baking does not subdivide loose edges ({loose:,}), and the {other.name} "
                    "modifier may build on them. Separate them into an object of their own first."
                )
        yield f"Loose edges are kept, but not subdivided ({loose:,})."


def _is_coarse(modifier: Any) -> bool:
    """Whether a soft crease outlasts the levels that Blender takes towards the limit."""
    if modifier.subdivision_type == "SIMPLE" or not modifier.use_limit_surface:
        return False
    layers = map(modifier.id_data.data.attributes.get, ("crease_edge", "crease_vert"))
    creases = (read_values(layer) for layer in layers if layer and layer.data_type == "FLOAT")
    return modifier.use_creases and any(
        (np.isfinite(levels) & (levels > modifier.quality)).any()
        for levels in map(sharpness_of, creases)
    )


def _check_dependants(modifier: Any) -> None:
    item, path = modifier.id_data, modifier.path_from_id()
    for target in objects.driver_targets(item):
        if target.data_path.startswith(path):
            raise RefineError(
                f"A driver of {target.id_data.name} reads {modifier.name}, which baking removes. "
                "Remove that driver first."
            )
    for user in bpy.data.user_map(subset=[item])[item]:
        for other in getattr(user, "modifiers", ()):
            if other.type == "SURFACE_DEFORM" and other.is_bound and other.target == item:
                raise RefineError(
                    f"The {other.name} modifier of {user.name} is bound to its faces, which baking "
                    "numbers anew. Unbind that first, and bind it again afterwards."
                )
