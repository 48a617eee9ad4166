"""One update of a dependency graph: refine what changed, between Blender's two passes.

All reading comes before any writing, because a tagged object's evaluated geometry is unreadable.
"""

import sys
import traceback
from collections.abc import Container, Iterable, Mapping
from typing import Any

import bpy

from ...kernels.errors import RefineError
from ..names import CAGE_LINES
from . import (
    applying,
    display,
    effort,
    reports,
    results,
    runs,
    stack,
    stamps,
    status,
    stored,
)
from .inputs import Inputs
from .reading import Reader
from .runs import Request
from .steps import Step
from .upstream import Upstream


class Update:
    """`evaluated` and `masked` are as for `Reader`."""

    def __init__(
        self,
        depsgraph: Any,
        hosts: Mapping[int, Any],
        evaluated: Container[int],
        masked: Container[int],
        may_defer: bool,
    ) -> None:
        self._depsgraph, self._mode = depsgraph, depsgraph.mode
        self._may_defer = may_defer
        upstream = Upstream(depsgraph, hosts, evaluated, masked, self._visit)
        self._reader = Reader(depsgraph, evaluated, masked, upstream)
        self._steps: dict[int, list[Step]] = {}

    def refresh(self, changed: Iterable[Any], moved: Iterable[Any]) -> list[Any]:
        """Bring results and panels up to date. Returns the objects that need another update."""
        for host in (*changed, *filter(self._is_outdated, moved)):
            self._visit(host)
        for steps in self._steps.values():
            for step in steps:
                if self._mode == "VIEWPORT" and step.modifier.id_data.type == "MESH":
                    step.notes += display.switch_off_on_cage(step.modifier.id_data, step.place)
                if not step.waiting:
                    self._write(step)
                    self._stamp(step)
                self._report(step)
        steps = [step for steps in self._steps.values() for step in steps]
        return [step.modifier.id_data for step in steps if step.is_behind]

    def _is_outdated(self, host: Any) -> bool:
        """Whether its scale or Simplify has changed, for which Blender runs no modifiers."""
        evaluated = host.evaluated_get(self._depsgraph)
        ours = filter(stored.is_live, host.modifiers) if evaluated.is_evaluated else ()
        known = [run for item in ours if (run := runs.run_for(item, self._mode)).arrival]
        return any([run.rescale(evaluated.matrix_world) for run in known]) or not all(
            run.is_simplified_to(effort.simplified_level(self._depsgraph, run.method))
            for run in known
        )

    def _visit(self, host: Any) -> list[Step]:
        if host.session_uid in self._steps:
            return self._steps[host.session_uid]
        steps = self._steps[host.session_uid] = []
        places = stack.enabled(host.evaluated_get(self._depsgraph), self._mode)
        for place in places:
            if stored.is_live(modifier := host.modifiers[place]):
                step = Step(modifier, place, runs.run_for(modifier, self._mode))
                self._refine(host, places, step, steps)
                steps.append(step)
        if self._mode == "VIEWPORT":
            self._prepare_for_apply(host, places)
        return steps

    def _prepare_for_apply(self, host: Any, places: list[int]) -> None:
        """Blender also applies modifiers that are off, whose results we do not keep up."""
        copies = host.evaluated_get(self._depsgraph).modifiers
        for place, (modifier, copy) in enumerate(zip(host.modifiers, copies, strict=False)):
            if place not in places and stored.is_live(modifier):
                applying.distrust(copy, modifier)

    def _refine(self, host: Any, places: list[int], step: Step, earlier: list[Step]) -> None:
        run = step.run
        below = [host.modifiers[place] for place in places if place > step.place]
        step.notes += reports.physics_notes(host, places, step.place)
        step.exact = stamps.can_be_exact(host, places, step.place)
        arrival = None
        try:
            request = self._request(host, step, below)
            arrival = self._reader.arrival(host, places, step, earlier, request)
            if len(arrival.geometry.positions) == 0:
                run.fail("", arrival)
            else:
                run.refine(arrival, request, self._may_defer)
                step.is_behind |= run.is_draft
                step.notes += reports.pose_notes(host, run, request.settings)
        except runs.Compiling as notice:
            step.waiting, step.is_behind = str(notice), True
        except Exception as error:
            run.fail(_message(error), arrival)
        key = stored.RESULTS[self._mode][0]
        step.changed = run.outcome is not run.holds(key, Inputs(step.modifier)[key])

    def _request(self, host: Any, step: Step, below: list[Any]) -> Request:
        evaluated, method = host.evaluated_get(self._depsgraph), step.run.method
        inputs = Inputs(evaluated.modifiers[step.place])
        values = inputs.values(method, self._mode)
        if values.get("output") == "same" and host.type == "CURVE" and below:
            # Blender hands a bare curve to other modifiers as edges, but not one made by nodes.
            if below[0].type != "NODES" and not stack.has_surface(evaluated.data):
                values["output"] = "mesh"
        settings = method.settings(**values)
        step.run.rescale(evaluated.matrix_world)
        if settings.tolerance is not None:
            settings = settings._replace(tolerance=settings.tolerance / step.run.stretch)
        shown = display.Display()
        if method.takes == "mesh" and self._mode == "VIEWPORT":
            lines = getattr(bpy.context.window_manager, CAGE_LINES, False)
            shown = display.display_for(host, bool(inputs[stored.OPTIMAL_DISPLAY]), lines)
        return Request(settings, effort.simplified_level(self._depsgraph, method), shown)

    def _write(self, step: Step) -> None:
        evaluated = step.modifier.id_data.evaluated_get(self._depsgraph)
        try:
            results.claim(step.modifier)
            step.run.write(step.modifier, evaluated, self._mode)
        except Exception as error:
            step.run.fail(_message(error), step.run.arrival)
            step.run.write(step.modifier, evaluated, self._mode)

    def _stamp(self, step: Step) -> None:
        run, host = step.run, step.modifier.id_data
        stamp, order = stored.Stamp(), 0
        copy = host.evaluated_get(self._depsgraph).modifiers[step.place]
        if run.outcome is not None and run.arrival is not None:
            stamp = stamps.stamp_for(host, self._mode, run.arrival, step.exact)
            order = applying.order_of(copy)
        for modifier in (step.modifier, copy):
            changed = Inputs(modifier).set_stamp(self._mode, stamp)
            if self._mode == "VIEWPORT":
                Inputs(modifier).set_quietly({stored.ORDER: order})
        if changed:
            results.evaluate_again(step.modifier, self._mode)

    def _report(self, step: Step) -> None:
        run, modifier = step.run, step.modifier
        if self._mode == "RENDER":
            for message in filter(None, (run.error, *step.notes)):
                where = f"{modifier.id_data.name}, {modifier.name}"
                print(f"SubdivKit: {where}: {message}", file=sys.stderr)
            if run.error:
                results.evaluate_again(modifier)  # The viewport then shows it in the panel.
            return
        copy = modifier.id_data.evaluated_get(self._depsgraph).modifiers[step.place]
        lines = reports.status_of(step)
        status.write(modifier, lines)
        if status.write(copy, lines):
            results.evaluate_again(modifier)


def _message(error: Exception) -> str:
    if isinstance(error, RefineError):
        hint = "" if error.points is None else " Analyse, in the sidebar, selects these curves."
        return f"{error}{hint}"
    if isinstance(error, MemoryError):
        return "There is not enough memory. Use a lower level or a larger tolerance."
    traceback.print_exception(error)
    return f"Unexpected error, with details in the console: {error!r}"
