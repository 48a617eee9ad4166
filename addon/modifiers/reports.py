"""What a modifier has to say after an update."""

from collections.abc import Iterator
from typing import Any

from ...kernels.schemes.method import Settings
from ..feedback import describe, length, numba_notice
from . import rest_shape, runs, stack, status
from .inputs import Inputs
from .runs import Run
from .steps import Step


def status_of(step: Step) -> status.Status:
    run = step.run
    if step.waiting:
        return status.Status(infos=(step.waiting,))
    if run.error:
        return status.Status(errors=(run.error,))
    warnings = [*(run.outcome.warnings if run.outcome else ()), *step.notes, numba_notice()]
    if unknown := Inputs(step.modifier).unknown_keys(run.method):
        warnings.append(f"Settings of a newer SubdivKit are ignored: {', '.join(unknown)}.")
    if failure := runs.render_error(step.modifier):
        warnings.append(f"The last render showed the input: {failure}")
    summary = describe(run.outcome, run.stretch) if run.outcome else "Nothing to refine yet"
    summary += ", bounds follow" * run.is_draft
    return status.Status(warnings=tuple(warnings), infos=status.in_lines(summary))


def pose_notes(host: Any, run: Run, settings: Settings) -> Iterator[str]:
    """What Keep Topology costs in this pose, or that it has no effect."""
    if not rest_shape.keeps_topology(settings) or run.outcome is None or run.arrival is None:
        return
    if not rest_shape.is_known(run.arrival):
        is_rigged = getattr(host.data, "shape_keys", None) or host.find_armature()
        if is_rigged and not stack.in_edit_mode(host):
            yield "No rest shape reaches this modifier, so each pose can get another topology."
    elif rest_shape.is_posed(run.arrival) and run.outcome.bound is not None:
        scales = run.arrival.geometry.attributes.get(settings.values["tolerance_scale"])
        widest = 1.0 if scales is None else max(float(scales.values.max()), 1.0)
        if (bound := float(run.outcome.bound.max(initial=0))) > widest * (settings.tolerance or 0):
            yield (
                f"In this pose the bound is {length(bound * run.stretch)}, above the Tolerance. "
                "Lower the Tolerance, or turn off Keep Topology."
            )


def physics_notes(host: Any, places: list[int], ours: int) -> Iterator[str]:
    for item in (host.modifiers[place] for place in places if place > ours):
        if item.type in stack.LATE_PHYSICS:
            yield f"{item.name} gets this result one frame late. Move it above this modifier."
    if (held := stack.held_simulation(host, places, ours)) is not None:
        item = host.modifiers[held]
        # Blender takes each new result for an edit, and drops the cache of the frames ahead.
        if item.type != "NODES" and not item.point_cache.is_baked:
            yield f"Bake {item.name} to scrub or render it. Until then it only plays forward."
