"""Replaces the Subdivision Surface modifiers of objects by their results: all, or none."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import bpy
from mathutils import Matrix

from ...kernels.errors import RefineError
from ...kernels.schemes.b_splines import CATMULL_CLARK
from ...kernels.schemes.method import Settings
from ...kernels.surfaces.subsurf import Subsurf
from ...kernels.topology.mirroring import Mirror
from .. import objects
from ..refining import Refined, refine_each
from . import stack, subsurf_of


def bake_objects(context: Any, items: Sequence[Any], values: Mapping[str, Any]) -> list[Refined]:
    """Each of the objects has a `subsurf_of`. `values` are those of the baking parameters."""
    recipes: dict[Any, Any] = {}
    notes, spaces = {}, {}
    with objects.object_mode(context, stay=True):
        context.view_layer.update()
        for item in items:
            modifier = subsurf_of(item)
            try:
                notes[item] = stack.check(context, modifier, values)
            except RefineError as error:
                raise RefineError(f"{item.name}: {error}") from None
            subsurf = _subsurf(modifier)
            recipes[item] = _settings(modifier, subsurf, values), subsurf
            notes[item] += _level_notes(modifier, values)
            spaces[item] = item.data.texspace_location.copy(), item.data.texspace_size.copy()
        results = refine_each(context, CATMULL_CLARK, recipes)
    for item in items:
        modifier = subsurf_of(item)
        for curve in stack.drivers_on(modifier):
            item.animation_data.drivers.remove(curve)
        item.modifiers.remove(modifier)
        # Generated texture coordinates would otherwise follow the smaller bounding box.
        item.data.use_auto_texspace = False
        item.data.texspace_location, item.data.texspace_size = spaces[item]
    return [
        Refined(item, replace(outcome, warnings=outcome.warnings + notes[item]), stretch)
        for item, outcome, stretch in results
    ]


def _level(modifier: Any, values: Mapping[str, Any]) -> int:
    for_render = values["use_render_levels"] or not modifier.show_viewport
    return int(modifier.render_levels if for_render else modifier.levels)


def _level_notes(modifier: Any, values: Mapping[str, Any]) -> list[str]:
    rendered, level = modifier.render_levels * modifier.show_render, _level(modifier, values)
    if values["tolerance"] or level >= rendered:
        return []
    return [
        f"Baked at the viewport's level {level}, but renders had level {rendered}. "
        "Turn on Render Levels for that."
    ]


def _settings(modifier: Any, subsurf: Subsurf, values: Mapping[str, Any]) -> Settings:
    level = _level(modifier, values)
    is_smooth = not subsurf.is_simple and bool(level or values["tolerance"])
    # As a set, an adaptive half could owe its bound to faces of the other, which are thrown away.
    as_sets = values["tolerance"] and not (subsurf.mirrors and values["adaptive"])
    return CATMULL_CLARK.settings(
        levels=level,
        **{name: values[name] for name in ("tolerance", "adaptive", "bounds")},
        on_limit=is_smooth and modifier.use_limit_surface,
        keep_corners=modifier.boundary_smooth == "PRESERVE_CORNERS",
        uv_smooth=modifier.uv_smooth.lower() if is_smooth else "none",
        distance="surface" if as_sets else "parametric",
    )


def _subsurf(modifier: Any) -> Subsurf:
    normals = modifier.id_data.data.attributes.get("custom_normal")
    always_kept = bpy.app.version < (5, 0) and normals and normals.data_type == "FLOAT_VECTOR"
    above = stack.around(modifier)[0]
    return Subsurf(
        is_simple=modifier.subdivision_type == "SIMPLE",
        use_creases=modifier.use_creases,
        keeps_normals=bool(modifier.use_custom_normals or always_kept),
        mirrors=tuple(axis for other in above if other.type == "MIRROR" for axis in _axes(other)),
    )


def _axes(mirror: Any) -> Iterator[Mirror]:
    """Those that merge. Halves that stay apart are subdivided alike anyway."""
    frame = Matrix.Identity(4)
    if mirror.mirror_object:
        frame = mirror.id_data.matrix_world.inverted_safe() @ mirror.mirror_object.matrix_world
    flips = mirror.use_mirror_u, mirror.use_mirror_v
    offsets = (
        mirror.offset_u + flips[0] * mirror.mirror_offset_u,
        mirror.offset_v + flips[1] * mirror.mirror_offset_v,
    )
    for axis in range(3):
        if mirror.use_axis[axis] and mirror.use_mirror_merge:
            flip = Matrix.Diagonal([-1 if i == axis else 1 for i in range(4)])
            reflection: Any = frame @ flip @ frame.inverted_safe()
            rows = tuple(map(tuple, reflection[:3]))
            yield Mirror(rows, mirror.merge_threshold, flips, offsets, mirror.use_mirror_udim)
