"""One update of a dependency graph: refine what changed, between Blender's two passes.

All reading comes before any writing, because a tagged object's evaluated geometry is unreadable.
Where one modifier's input depends on another's result, that result is put into the graph's
evaluated copy meanwhile, and the modifiers in between are replayed.
"""

import sys
import traceback
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ...kernels.errors import RefineError
from ...kernels.geometry import MeshData
from ...kernels.method import Settings
from ...kernels.results import Outcome
from ..feedback import describe, numba_notice
from ..geometry import meshes
from . import arrivals, dependencies, results, runs, stack, status, stored, writing
from .arrivals import Arrival
from .inputs import Inputs
from .stack import Route


@dataclass
class _Step:
    """One of our modifiers in this update."""

    modifier: Any
    place: int
    run: runs.Run
    changed: bool = False
    notes: list[str] = field(default_factory=list)
    waiting: str = ""


@dataclass
class Update:
    depsgraph: Any
    hosts: Mapping[int, Any]
    # By session_uid: the objects whose first pass ended above our modifier, or should have.
    masked: Container[int]
    overruled: Container[int]
    # The objects whose geometry the first pass evaluated.
    evaluated: Container[int]
    may_defer: bool

    def __post_init__(self) -> None:
        self.mode: str = self.depsgraph.mode
        # Objects that need one more update.
        self.behind: list[Any] = []
        self._steps: dict[int, list[_Step]] = {}
        self._published: dict[int, bool] = {}

    def refresh(self, changed: Iterable[Any], moved: Iterable[Any]) -> None:
        for host in (*changed, *filter(self._was_scaled, moved)):
            self._visit(host)
        for steps in self._steps.values():
            for step in steps:
                self._write(step)
        for steps in self._steps.values():
            for step in steps:
                self._report(step)

    def _places(self, owner: Any) -> list[int]:
        return stack.enabled(owner.evaluated_get(self.depsgraph), self.mode)

    def _was_scaled(self, host: Any) -> bool:
        matrix = host.evaluated_get(self.depsgraph).matrix_world
        ours = filter(stored.is_live, host.modifiers)
        return any([runs.run_for(item, self.mode).rescale(matrix) for item in ours])

    def _visit(self, host: Any) -> list[_Step]:
        if host.session_uid in self._steps:
            return self._steps[host.session_uid]
        steps = self._steps[host.session_uid] = []
        places = self._places(host)
        for place in places:
            if stored.is_live(modifier := host.modifiers[place]):
                step = _Step(modifier, place, runs.run_for(modifier, self.mode))
                self._refine(host, places, step, steps)
                steps.append(step)
        return steps

    def _refine(self, host: Any, places: list[int], step: _Step, earlier: list[_Step]) -> None:
        run, before = step.run, step.run.outcome
        try:
            settings = self._settings(host, places, step)
            arrival = self._arrival(host, places, step, earlier, settings)
            if len(arrival.geometry.positions) == 0:
                run.fail("")
            else:
                run.refine(arrival, settings, self.may_defer)
        except runs.Compiling as notice:
            step.waiting = str(notice)
            self.behind.append(host)
        except Exception as error:
            run.fail(_message(error))
        step.changed = run.outcome is not before

    def _settings(self, host: Any, places: list[int], step: _Step) -> Settings:
        evaluated, method = host.evaluated_get(self.depsgraph), step.run.method
        values = Inputs(evaluated.modifiers[step.place]).values(method, self.mode)
        below = next((host.modifiers[place] for place in places if place > step.place), None)
        if values.get("output") == "same" and host.type == "CURVE" and below is not None:
            # Blender hands a bare curve to other modifiers as edges, but not one made by nodes.
            if below.type != "NODES" and not stack.has_surface(host.data):
                values["output"] = "mesh"
        settings = method.settings(**values)
        step.run.rescale(evaluated.matrix_world)
        if settings.tolerance is None:
            return settings
        return replace(settings, tolerance=settings.tolerance / step.run.stretch)

    def _arrival(
        self, host: Any, places: list[int], step: _Step, earlier: list[_Step], settings: Settings
    ) -> Arrival:
        method, uid = step.run.method, host.session_uid
        # A modifier that failed passes its input on, as if it were not there.
        base = next((item for item in reversed(earlier) if item.run.outcome is not None), None)
        ours = [item.place for item in earlier]
        start = -1 if base is None else base.place
        between = [place for place in places if start < place < step.place and place not in ours]
        if base is not None and not between and method.takes != "points":
            return self._handed_on(base, step)

        first = ours[0] if ours else step.place
        replayable = stack.can_replay(host) if base is None else self._preview(host, base)
        upstream = self._catch_up(host, between, step, replayable)
        route = stack.route(host, places, first)
        has_first_pass = uid in self.masked and uid not in self.overruled
        if base is not None or any(place > first for place in between):
            if not replayable:
                raise RefineError(
                    "Here no other modifier can stand between two of SubdivKit's. "
                    "Move it above or below both."
                )
            route, between = Route.REPLAY, between if base is None else [start, *between]
        elif replayable and (upstream or not has_first_pass or uid not in self.evaluated):
            route = Route.REPLAY
        elif route is Route.MASK and uid not in self.evaluated and step.run.arrival is not None:
            return step.run.arrival
        elif route is Route.MASK and not (has_first_pass and uid in self.evaluated):
            raise RefineError(
                "This modifier, or one below, is switched on by animation, which hides its input "
                "here. Animate its levels instead."
            )
        with arrivals.first_source(host, self.depsgraph, route, between, method) as source:
            arrival = arrivals.read(source, method, settings)
        if base is not None and base.run.arrival is not None:
            # The evaluated copy of the result above still has the materials of the last update.
            materials = base.run.arrival.materials
            return arrival._replace(materials=materials + arrival.materials[len(materials) :])
        return arrival

    def _handed_on(self, base: _Step, step: _Step) -> Arrival:
        assert base.run.outcome is not None and base.run.arrival is not None
        geometry = base.run.outcome.geometry
        if step.run.method.takes == "mesh" and not isinstance(geometry, MeshData):
            raise arrivals.nothing_suitable(step.run.method)
        return base.run.arrival._replace(geometry=geometry)

    def _preview(self, host: Any, step: _Step) -> bool:
        """Let a replay from `step` on see its new outcome. Returns whether there can be one."""
        key = stored.RESULTS[self.mode][0]
        result = Inputs(host.evaluated_get(self.depsgraph).modifiers[step.place])[key]
        outcome = step.run.outcome
        if host.type != "MESH" or outcome is None or not isinstance(outcome.geometry, MeshData):
            return False
        if result is None or not result.is_evaluated or result.type != "MESH":
            return False
        if step.run.holds(key, result.original) is not outcome:
            writing.write(result, outcome, None)
        return True

    def _catch_up(self, host: Any, places: Sequence[int], step: _Step, replayable: bool) -> bool:
        """Bring the objects that `places` read up to date. Returns whether any has changed."""
        changed = False
        for other in dependencies.read_by(host, places) if len(self.hosts) > 1 else ():
            if not self._is_refined(other, {host.session_uid}):
                continue
            stale = self._is_stale(other, {host.session_uid})
            changed |= stale
            if not (replayable and stack.can_replay(other) and (not stale or self._publish(other))):
                step.notes.append(
                    f"Follows {other.name} one update late: renders and scripts may see its "
                    "last shape. Only meshes outside Edit Mode follow each other at once."
                )
                if stale:
                    self.behind.append(host)
        return changed

    def _is_refined(self, owner: Any, seen: set[int]) -> bool:
        """Whether an object's geometry comes from one of our modifiers, on it or on another."""
        seen.add(owner.session_uid)
        return owner.session_uid in self.hosts or any(
            self._is_refined(other, seen)
            for other in dependencies.read_by(owner, self._places(owner))
            if other.session_uid not in seen
        )

    def _is_stale(self, owner: Any, seen: set[int]) -> bool:
        """Whether the first pass gave an object another shape than the second will."""
        uid = owner.session_uid
        if uid not in self.evaluated or uid in seen:
            return False
        seen.add(uid)
        if uid in self.hosts and (uid in self.masked or any(s.changed for s in self._visit(owner))):
            return True
        others = dependencies.read_by(owner, self._places(owner))
        return any(self._is_stale(other, seen) for other in others)

    def _publish(self, owner: Any) -> bool:
        """Give a mesh object's evaluated copy its final shape now. Returns whether that worked."""
        uid = owner.session_uid
        if uid not in self._published:
            self._published[uid] = False
            self._published[uid] = stack.can_replay(owner) and self._replay_into_graph(owner)
        return self._published[uid]

    def _replay_into_graph(self, owner: Any) -> bool:
        uid, places = owner.session_uid, self._places(owner)
        steps = self._visit(owner) if uid in self.hosts else []
        base = next((item for item in reversed(steps) if item.run.outcome is not None), None)
        # A masked object's evaluated mesh may be one that other objects share.
        if uid in self.masked or (base is not None and not self._preview(owner, base)):
            return False
        failed = [item.place for item in steps if item.run.outcome is None]
        places = [at for at in places if at >= (base.place if base else 0) and at not in failed]
        for other in dependencies.read_by(owner, places):
            if self._is_stale(other, {uid}) and not self._publish(other):
                return False
        with arrivals.replayed(owner, self.depsgraph, places) as source:
            final = Outcome(
                levels=0, bound=None, proved=None, geometry=meshes.read_mesh(source.data)
            )
        meshes.write_mesh(owner.evaluated_get(self.depsgraph).data, final)
        return True

    def _write(self, step: _Step) -> None:
        if step.waiting:
            return
        evaluated = step.modifier.id_data.evaluated_get(self.depsgraph)
        try:
            results.claim(step.modifier)
            step.run.write(step.modifier, evaluated, self.mode)
        except Exception as error:
            step.run.fail(_message(error))
            step.run.write(step.modifier, evaluated, self.mode)

    def _report(self, step: _Step) -> None:
        run, modifier = step.run, step.modifier
        if self.mode == "RENDER":
            for message in filter(None, (run.error, *step.notes)):
                print(
                    f"SubdivKit: {modifier.id_data.name}, {modifier.name}: {message}",
                    file=sys.stderr,
                )
            return
        if step.waiting:
            status.show(modifier, status.Status(infos=(step.waiting,)))
            return
        warnings = [*(run.outcome.warnings if run.outcome else ()), *step.notes, numba_notice()]
        if unknown := Inputs(modifier).unknown_keys(run.method):
            warnings.append(f"Settings of a newer SubdivKit are ignored: {', '.join(unknown)}.")
        if (failure := runs.render_error(modifier)) not in ("", run.error):
            warnings.append(f"The last render showed the input: {failure}")
        summary = "" if run.error else "Nothing to refine yet"
        if run.outcome is not None:
            summary = describe(run.outcome, run.stretch)
        status.show(modifier, status.Status((run.error,), tuple(warnings), (summary,)))


def _message(error: Exception) -> str:
    if isinstance(error, RefineError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There is not enough memory. Use a lower level or a larger tolerance."
    traceback.print_exception(error)
    return f"Unexpected error, with details in the console: {error!r}"
