"""Refines objects for operators and the command line: all of them, or none."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import bpy

from ..kernels.errors import RefineError
from ..kernels.geometry import Attribute, Geometry, MeshData
from ..kernels.results import Analysis, Outcome
from ..kernels.runtime import memory, progress
from ..kernels.schemes.method import Method, Settings
from ..kernels.schemes.tolerance_options import SELECTED
from . import objects as scene_objects
from .geometry import KINDS, Source, adapter_for, meshes
from .inspection.selection import select_in_sources
from .scale import largest_stretch

# Modifiers that remember vertices by number, and the property that says whether they do so now.
_BOUND_MODIFIERS = {
    "SURFACE_DEFORM": "is_bound",
    "MESH_DEFORM": "is_bound",
    "LAPLACIANDEFORM": "is_bind",
    "CORRECTIVE_SMOOTH": "is_bind",
    "HOOK": "vertex_indices",
}


# Stands in for a method's own `refine`. Equal ones give equal results.
_Refine = Callable[[Geometry, Settings], Outcome]


class Refined(NamedTuple):
    # The object that holds the result.
    object: Any
    outcome: Outcome
    # A bound times this is in scene units.
    stretch: float


class _Job(NamedTuple):
    sources: list[Source]
    settings: Settings
    stretch: float
    # Per face: whether to refine it. None for all.
    selection: Attribute | None = None
    refine: _Refine | None = None


class _Built(NamedTuple):
    outcome: Outcome
    data: Any
    extras: dict[str, Any]


def refine_objects(
    context: Any,
    objects: Iterable[Any],
    method: Method,
    values: Mapping[str, Any],
    keep_original: bool = False,
    only_selected: bool = False,
) -> list[Refined]:
    """Refine the objects that `method` takes and that are not empty. Lengths are in scene units.

    The scene changes only after every result is built, so a RefineError leaves it as it was.
    """
    settings = method.settings(**values)
    with scene_objects.object_mode(context, stay=True):
        jobs = _jobs(context, objects, method, settings)
        if only_selected:
            jobs = _with_selections(jobs)
        for job in jobs:
            if not keep_original and len(job.sources) == 1:
                _check_replaceable(job.sources[0].object)
        built = _build_all(jobs, method)
        return [
            _place(context, job, result, keep_original)
            for job, result in zip(jobs, built, strict=True)
        ]


def refine_each(
    context: Any, method: Method, recipes: Mapping[Any, tuple[Settings, _Refine]]
) -> list[Refined]:
    """Like `refine_objects`, in Object Mode, for objects that each have their own settings."""
    jobs = [
        job._replace(refine=refine)
        for item, (settings, refine) in recipes.items()
        for job in _jobs(context, [item], method, settings)
    ]
    built = _build_all(jobs, method)
    return [_place(context, job, result, False) for job, result in zip(jobs, built, strict=True)]


def is_bound(modifier: Any) -> bool:
    """Whether it remembers vertices by their numbers."""
    name = _BOUND_MODIFIERS.get(modifier.type)
    return bool(name and getattr(modifier, name))


def analyse_objects(
    context: Any, objects: Iterable[Any], method: Method, values: Mapping[str, Any]
) -> tuple[Analysis, list[Any], float]:
    """The analysis of the first input, the objects in it, and its stretch."""
    with scene_objects.object_mode(context):
        jobs = _jobs(context, objects, method, method.settings(**values))
        if not jobs:
            raise RefineError("The selected objects are empty, so there is nothing to analyse.")
        with _naming(job := jobs[0]), _budgeting(job):
            geometry = adapter_for(method).read(job.sources, job.settings)
            analysis = method.analyse(geometry, job.settings)
    return analysis, [source.object for source in job.sources], job.stretch


def _jobs(context: Any, objects: Iterable[Any], method: Method, settings: Settings) -> list[_Job]:
    context.view_layer.update()
    kind = KINDS[method.takes]
    usable = [
        item
        for item in objects
        if item.type in kind.object_types and not scene_objects.is_empty(item)
    ]
    jobs = []
    for first, *others in [usable] if kind.merges and usable else ([item] for item in usable):
        into_first = first.matrix_world.inverted_safe()
        sources = [Source(item, item.data, into_first @ item.matrix_world) for item in others]
        stretch = largest_stretch(first.matrix_world)
        own = settings._replace(tolerance=settings.tolerance and settings.tolerance / stretch)
        jobs.append(_Job([Source(first, first.data), *sources], own, stretch))
    return jobs


def _with_selections(jobs: list[_Job]) -> list[_Job]:
    """The jobs for meshes that have selected faces."""
    found = (job._replace(selection=meshes.selected_faces(job.sources[0].data)) for job in jobs)
    if kept := [job for job in found if job.selection and job.selection.values.any()]:
        return kept
    raise RefineError("No faces are selected. Select some, or turn off Only Selected.")


def _check_replaceable(item: Any) -> None:
    if scene_objects.is_read_only(item):
        raise RefineError(
            f"{item.name} is linked from a library, so it is read-only. Turn on Keep Original, "
            "or use Object > Relations > Make Local."
        )
    for modifier in item.modifiers:
        if modifier.type == "MULTIRES" and modifier.total_levels:
            raise RefineError(
                f"{item.name} would lose what is sculpted in its {modifier.name} modifier. "
                "Apply or remove that first, or turn on Keep Original."
            )


@contextmanager
def _naming(job: _Job) -> Iterator[None]:
    """Say which object an error is about."""
    name = f"{job.sources[0].object.name}: " if len(job.sources) == 1 else ""
    try:
        yield
    except RefineError as error:
        scaled = job.settings.tolerance and abs(job.stretch - 1) > 1e-4 and "oleranc" in str(error)
        note = f" (Distances are before the object's scale of {job.stretch:.3g}.)" if scaled else ""
        named = RefineError(f"{name}{error}{note}")
        if error.points is not None:
            select_in_sources(job.sources, error.points)
            named.points = error.points
        raise named from None
    except MemoryError:
        raise RefineError(f"{name}The result does not fit in memory. Use a lower level.") from None


def _budgeting(job: _Job) -> AbstractContextManager[None]:
    same = job.settings.values.get("output") == "same"
    return memory.for_blender(splines=same and job.sources[0].object.type == "CURVE")


def _build_all(jobs: Sequence[_Job], method: Method) -> list[_Built]:
    adapter = adapter_for(method)
    made: list[Any] = []
    built: dict[object, _Built] = {}
    try:
        for index, job in enumerate(jobs):
            if _identity(job) in built:
                continue
            source = job.sources[0]
            progress.report(f"Refining {source.object.name}", index / len(jobs))
            with _naming(job), _budgeting(job):
                geometry = adapter.read(job.sources, job.settings)
                if job.selection is not None:
                    attributes = geometry.attributes | {SELECTED: job.selection}
                    geometry = replace(geometry, attributes=attributes)
                refined = (index + 0.7) / len(jobs)
                with progress.part(index / len(jobs), refined):
                    outcome = (job.refine or method.refine)(geometry, job.settings)
                progress.report(f"Writing {source.object.name}", refined)
                made.append(data := adapter.build(outcome, source, job.settings))
                extras = {}
                for name, extra in outcome.extras.items():
                    extras[name] = _build_extra(extra, f"{source.object.name} {name}")
                    made.append(extras[name])
            built[_identity(job)] = _Built(outcome, data, extras)
    except BaseException:
        bpy.data.batch_remove(made)
        raise
    return [built[_identity(job)] for job in jobs]


def _identity(job: _Job) -> object:
    """Linked duplicates with the same one of these are refined once, and stay linked."""
    tolerance = job.settings.tolerance
    own = job.refine and (job.refine, job.settings.levels, *job.settings.values.values())
    return job.sources[0].data, tolerance and f"{tolerance:.6g}", own


def _build_extra(geometry: Geometry, name: str) -> Any:
    if isinstance(geometry, MeshData):
        mesh = bpy.data.meshes.new(name)
        meshes.write_mesh(mesh, Outcome(geometry=geometry, levels=0, bound=None, proved=None))
        return mesh
    from .geometry.curves import build_extra

    return build_extra(geometry, name)


def _place(context: Any, job: _Job, built: _Built, keep_original: bool) -> Refined:
    inputs = [source.object for source in job.sources]
    first, old = inputs[0], job.sources[0].data
    if len(inputs) > 1:
        holder = scene_objects.add_beside(context, first, "Surface", built.data)
    else:
        holder = scene_objects.duplicate(context, first) if keep_original else first
        scene_objects.replace_data(context, holder, built.data)
    if holder == first:
        scene_objects.hand_over(old, built.data)
    else:
        scene_objects.move_selection(context, inputs, holder)
    for data in built.extras.values():
        scene_objects.add_beside(context, first, data.name, data)
    stale = [
        f"The {modifier.name} modifier refers to the old vertices. Bind or assign it again."
        for modifier in holder.modifiers
        if is_bound(modifier)
    ]
    outcome = replace(built.outcome, warnings=[*built.outcome.warnings, *stale])
    return Refined(holder, outcome, job.stretch)
