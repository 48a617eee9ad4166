"""One input file to one output file, by the same path as the operators."""

import argparse
import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, Context, Decimal
from typing import Any

import bpy
import numpy as np

from ...kernels.errors import RefineError
from ...kernels.runtime import memory
from ...kernels.schemes import baking
from ...kernels.schemes.b_splines import CATMULL_CLARK
from ...kernels.schemes.method import Method
from ...kernels.schemes.registry import METHODS
from .. import register
from ..baking import subsurf_of
from ..baking.bake import bake_objects
from ..geometry import KINDS
from ..objects import is_empty, is_read_only
from ..refining import Refined, refine_objects
from . import formats, losses, obj_survey, point_objects
from .gltf_file import GltfFile
from .gltf_scene import GltfScene
from .outputs import GLTF_SUFFIXES, POINT_SUFFIXES, Job, Writer
from .point_files import PointFile

_EPSILON = float(np.finfo(np.float32).eps)
# The memory of Blender's exporters, in times the result's arrays. The others take 2.
_EXPORT_COPIES = {".blend": 0, **dict.fromkeys(GLTF_SUFFIXES, 7)}


def refine_file(
    job: Job,
    options: argparse.Namespace,
    values: dict[str, Any],
    writer: Writer,
    warnings: list[str],
) -> list[dict[str, Any]]:
    """Returns the report's `objects`. What concerns the whole file is added to `warnings`."""
    bakes = options.command == baking.NAME
    method = CATMULL_CLARK if bakes else METHODS[options.command]
    if not job.input.is_file():
        raise RefineError("There is no such file.")
    if bakes and job.input.suffix.lower() != ".blend":
        raise RefineError("Only a .blend file has modifiers. Use catmull_clark for this one.")
    register()
    source = _load(job, method, options, warnings)
    context: Any = bpy.context
    if context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    context.view_layer.update()
    chosen = _choose(context.view_layer.objects, method, options.objects)
    if bakes:
        chosen = _with_subsurf(chosen, every=bool(options.objects))
    suffix = job.output.suffix.lower()
    size, rounding = _size_and_rounding(chosen, suffix)
    if 0 < values["tolerance"] <= rounding:
        raise RefineError(
            f"A tolerance of {values['tolerance']:g} is below the rounding of this output "
            f"format ({rounding:.2g}). Use a larger tolerance, or write .blend, .glb or .csv."
        )
    values = {**values, "tolerance": max(values["tolerance"] - rounding, 0.0)}
    before, given = set(context.view_layer.objects), losses.kinds_in(chosen)
    with memory.for_export(2 if isinstance(source, GltfScene) else _EXPORT_COPIES.get(suffix, 2)):
        if bakes:
            refined = bake_objects(context, chosen, values)
        else:
            refined = refine_objects(context, chosen, method, values)
    objects = [_entry(item, rounding) for item in refined]
    if rounding > 1e-4 * size:
        warnings.append(
            f"This output format rounds coordinates by up to {rounding:.2g}, which is much "
            "for this model. .blend, .glb and .csv are more precise."
        )
    holders = [item.object for item in refined]
    known = {*before, *holders}
    extras = [item for item in context.view_layer.objects if item not in known]
    used = {*chosen, *holders, *extras}
    unrefined = [item for item in context.scene.objects if item not in used]
    with writer.whole(job.output) as path:
        if isinstance(source, GltfScene):
            source.save(path, refined, warnings)
        elif path.suffix in POINT_SUFFIXES:
            point_objects.save(path, refined, source)
            if source is None:
                warnings += losses.on_writing(path.suffix, holders, unrefined + extras, given)
        else:
            formats.save(job, path, holders + extras, warnings)
            warnings += losses.on_writing(path.suffix, holders + extras, unrefined, given)
    return objects


def _load(
    job: Job, method: Method, options: argparse.Namespace, warnings: list[str]
) -> PointFile | GltfScene | None:
    """Replace the open file by the input. Returns what its output needs beside the scene."""
    if job.input.suffix.lower() in POINT_SUFFIXES:
        return point_objects.load(job.input, method, options, warnings)
    if method.takes == "mesh" and all(path.suffix.lower() in GLTF_SUFFIXES for path in job):
        if not (file := GltfFile(job.input)).is_compressed():
            return GltfScene(file)
    is_survey = method.takes == "points" and job.input.suffix.lower() == ".obj"
    (obj_survey if is_survey else formats).load(job, warnings)
    return None


def _choose(objects: Any, method: Method, names: Sequence[str]) -> list[Any]:
    kind = KINDS[method.takes]
    usable = [item for item in objects if item.type in kind.object_types and not is_empty(item)]
    if names:
        by_name = {item.name: item for item in usable}
        for name in names:
            if name not in by_name:
                known = f"Choose from {', '.join(by_name)}" if by_name else "The file has none"
                raise RefineError(f"No object named {name!r} is {kind.wanted}. {known}.")
        return [by_name[name] for name in dict.fromkeys(names)]
    usable = [item for item in usable if item.visible_get() and not is_read_only(item)]
    if not usable:
        raise RefineError(f"{method.name} needs {kind.wanted}, and the file shows none of its own.")

    def has_faces(item: Any) -> bool:
        return item.type == "MESH" and len(item.data.polygons) > 0

    # A scene's solid props are not meant as curves or points, nor its guide lines as surfaces.
    return [item for item in usable if has_faces(item) == (method.takes == "mesh")] or usable


def _with_subsurf(objects: Sequence[Any], every: bool) -> list[Any]:
    found = [item for item in objects if subsurf_of(item)]
    if not found or (every and len(found) < len(objects)):
        names = ", ".join(item.name for item in objects if item not in found)
        raise RefineError(f"There is no Subdivision Surface modifier that is on: {names}.")
    return found


def _size_and_rounding(objects: Sequence[Any], suffix: str) -> tuple[float, float]:
    """The size of the objects, and how far the output format may move a point."""
    corners = np.concatenate(
        [point_objects.in_world(item, np.array(item.bound_box)) for item in objects]
    )
    size = float(np.ptp(corners, axis=0).max())
    if suffix in formats.SCENE_SUFFIXES:
        return size, 0.0
    if suffix in POINT_SUFFIXES:
        return size, 2e-8 * size
    # The exporters transform in float32, and OBJ has six decimals. Results may overshoot the input.
    moved = any(not np.array_equal(item.matrix_world, np.eye(4)) for item in objects)
    arithmetic = 4 * _EPSILON * (float(abs(corners).max()) + size) if moved else 0.0
    return size, arithmetic + (math.sqrt(3) * 5e-7 if suffix == ".obj" else 0.0)


def _entry(refined: Refined, rounding: float) -> dict[str, Any]:
    outcome = refined.outcome

    def distance(value: float | None) -> float | None:
        """In the file's units, rounded up to four digits. JSON has no infinity."""
        if value is None or not math.isfinite(value):
            return None
        exact = Decimal(float(value) * refined.stretch + rounding)
        return float(Context(4, ROUND_CEILING).plus(exact))

    return {
        "name": refined.object.name,
        "levels": int(outcome.levels),
        "points": len(outcome.geometry.positions),
        "faces": getattr(outcome.geometry, "face_count", 0),
        "bound": distance(None if outcome.bound is None else outcome.bound.max()),
        "proved_share": None if outcome.proved is None else float(outcome.proved.mean()),
        "apriori_bound": distance(outcome.apriori_bound),
        "facts": {
            name: float(fact) if not isinstance(fact, str) and math.isfinite(fact) else str(fact)
            for name, fact in outcome.facts.items()
        },
        "warnings": outcome.warnings,
    }
