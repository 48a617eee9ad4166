"""One update of a dependency graph: refine what changed, between Blender's two passes.

All reading comes before any writing, because a tagged object's evaluated geometry is unreadable.
"""

import sys
import traceback
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import bpy

from ...kernels.errors import RefineError
from ...kernels.geometry import MeshData
from ...kernels.schemes.tolerance_options import FOLD_ATTRIBUTE, LEVEL_ATTRIBUTE
from ..feedback import describe, numba_notice
from ..geometry import Source
from ..names import CAGE_LINES
from . import (
    applying,
    arrivals,
    display,
    effort,
    rest_shape,
    results,
    runs,
    stack,
    stamps,
    status,
    stored,
)
from .arrivals import Arrival
from .inputs import Inputs
from .runs import Request
from .stack import Route
from .steps import Step, last_with_outcome
from .upstream import Upstream


class Update:
    """`evaluated` holds the session_uids of the objects whose geometry the first pass made, and
    `masked` those for which it ended above our modifier."""

    def __init__(
        self,
        depsgraph: Any,
        hosts: Mapping[int, Any],
        evaluated: Container[int],
        masked: Container[int],
        may_defer: bool,
    ) -> None:
        self._depsgraph, self._mode = depsgraph, depsgraph.mode
        self._hosts, self._evaluated, self._masked = hosts, evaluated, masked
        self._may_defer = may_defer
        self._upstream = Upstream(depsgraph, hosts, evaluated, masked, self._visit)
        self._steps: dict[int, list[Step]] = {}
        self._behind: list[Any] = []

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
        return self._behind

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
        step.notes += _physics_notes(host, places, step.place)
        step.exact = stamps.can_be_exact(host, places, step.place)
        arrival = None
        try:
            request = self._request(host, step, below)
            arrival = self._arrival(host, places, step, earlier, request)
            if len(arrival.geometry.positions) == 0:
                run.fail("", arrival)
            else:
                run.refine(arrival, request, self._may_defer)
                if run.is_draft:
                    self._behind.append(host)
        except runs.Compiling as notice:
            step.waiting = str(notice)
            self._behind.append(host)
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

    def _arrival(
        self, host: Any, places: list[int], step: Step, earlier: list[Step], request: Request
    ) -> Arrival:
        base, ours = last_with_outcome(earlier), [item.place for item in earlier]
        start = -1 if base is None else base.place
        between = [place for place in places if start < place < step.place and place not in ours]
        if base is not None:
            return self._arrival_from(base, between, step, request)

        first, replayable = min([*ours, step.place]), stack.can_replay(host)
        route = stack.route(host, places, first)
        sources_changed = self._follow(host, between, step, replayable)
        was_evaluated = host.session_uid in self._evaluated
        readable = route is not Route.MASK or (was_evaluated and host.session_uid in self._masked)
        readable &= all(place < first for place in between)
        if not was_evaluated and step.run.arrival is not None:
            return step.run.arrival  # Only the scale or Simplify has changed.
        if replayable and (sources_changed or not readable):
            route = Route.REPLAY
        elif not readable:
            apart = any(place > first for place in between)
            raise _unreadable(apart) if was_evaluated else RefineError(step.run.error)
        method = step.run.method
        with arrivals.first_source(host, self._depsgraph, route, between, method) as source:
            arrival = _read(source, step, request)
        is_mesh = method.takes == "mesh" and host.type == "MESH"
        if stack.in_edit_mode(host) or not (is_mesh or _follows_rest(host, request)):
            return arrival
        return rest_shape.with_rest_shape(
            arrival,
            host,
            self._depsgraph,
            between,
            lambda source: _read(source, step, request).geometry,
            whole=is_mesh and _needs_whole_rest(host, step),
        )

    def _arrival_from(
        self, base: Step, between: list[int], step: Step, request: Request
    ) -> Arrival:
        """What arrives from another of our modifiers, through the places `between`."""
        host, method = step.modifier.id_data, step.run.method
        assert base.run.outcome is not None and base.run.arrival is not None
        geometry, (_, materials, splines, *_) = base.run.outcome.geometry, base.run.arrival
        if not between and method.takes != "points":
            if method.takes == "mesh" and not isinstance(geometry, MeshData):
                raise arrivals.nothing_suitable(method)
            stale = (LEVEL_ATTRIBUTE, FOLD_ATTRIBUTE)
            kept = {name: item for name, item in geometry.attributes.items() if name not in stale}
            geometry = replace(geometry, attributes=kept)
            arrival = Arrival(geometry, materials, splines, arrivals.shape_of(geometry))
        elif not base.preview(self._depsgraph):
            raise _unreadable(apart=True)
        else:
            self._follow(host, between, step, True)
            with arrivals.replayed(host, self._depsgraph, [base.place, *between]) as source:
                arrival = _read(source, step, request)
            # The evaluated copy of the result above still has the materials of the last update.
            arrival = arrival._replace(materials=materials + arrival.materials[len(materials) :])
        if method.takes != "mesh" or not rest_shape.is_known(base.run.arrival):
            return arrival
        rest = (base.run.rest or base.run.outcome).geometry
        return rest_shape.at_rest(arrival, rest, _needs_whole_rest(host, step))

    def _follow(self, host: Any, places: Sequence[int], step: Step, replayable: bool) -> bool:
        """Bring the objects that `places` read up to date. Returns whether any has changed."""
        changed = False
        for other in self._upstream.read_by(host, places) if len(self._hosts) > 1 else ():
            stale = self._upstream.is_stale(other, {host.session_uid})
            changed |= stale
            if replayable and (self._upstream.publish(other) if stale else stack.can_replay(other)):
                continue
            step.exact = False
            step.notes.append(
                f"Follows {other.name} one update late, also in renders and scripts. "
                "Only meshes outside Edit Mode follow each other at once."
            )
            if stale:
                self._behind.append(host)
        return changed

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
        warnings = [*(run.outcome.warnings if run.outcome else ()), *step.notes, numba_notice()]
        if unknown := Inputs(modifier).unknown_keys(run.method):
            warnings.append(f"Settings of a newer SubdivKit are ignored: {', '.join(unknown)}.")
        if (failure := runs.render_error(modifier)) not in ("", run.error):
            warnings.append(f"The last render showed the input: {failure}")
        if step.waiting:
            lines = status.Status(infos=(step.waiting,))
        elif run.error:
            lines = status.Status(errors=(run.error,))
        else:
            summary = describe(run.outcome, run.stretch) if run.outcome else "Nothing to refine yet"
            summary += ", bounds follow" * run.is_draft
            lines = status.Status(warnings=tuple(warnings), infos=status.in_lines(summary))
        status.write(modifier, lines)
        if status.write(copy, lines):
            results.evaluate_again(modifier)


def _read(source: Source, step: Step, request: Request) -> Arrival:
    arrival = arrivals.read(source, step.run.method, request.settings)
    if not any(request.display) or not isinstance(arrival.geometry, MeshData):
        return arrival
    return arrival._replace(geometry=display.marked(arrival.geometry, source.data, request.display))


def _follows_rest(host: Any, request: Request) -> bool:
    """Whether curves or points keep the topology of their rest shape."""
    settings = request.settings
    return bool(settings.tolerance and settings.values.get("keep_topology")) and bool(
        settings.values.get("adaptive") and host.type in ("MESH", "CURVE", "CURVES", "POINTCLOUD")
    )


def _needs_whole_rest(host: Any, step: Step) -> bool:
    below = host.modifiers[step.place + 1 :]
    return any(map(stored.is_live, below)) or rest_shape.uses_generated(host)


def _physics_notes(host: Any, places: list[int], ours: int) -> Iterator[str]:
    for item in (host.modifiers[place] for place in places if place > ours):
        if item.type in stack.LATE_PHYSICS:
            yield f"{item.name} gets this result one frame late. Move it above this modifier."
    if (held := stack.held_simulation(host, places, ours)) is not None:
        item = host.modifiers[held]
        # Blender takes each new result for an edit, and drops the cache of the frames ahead.
        if item.type != "NODES" and not item.point_cache.is_baked:
            yield f"Bake {item.name} to scrub or render it. Until then it only plays forward."


def _unreadable(apart: bool) -> RefineError:
    if apart:
        return RefineError(
            "Here no other modifier can stand between two of SubdivKit's. "
            "Move it above or below both."
        )
    return RefineError(
        "This modifier, or one below, is switched on by animation, which hides its input here. "
        "Animate its levels instead."
    )


def _message(error: Exception) -> str:
    if isinstance(error, RefineError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There is not enough memory. Use a lower level or a larger tolerance."
    traceback.print_exception(error)
    return f"Unexpected error, with details in the console: {error!r}"
