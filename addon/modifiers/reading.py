"""Finds each modifier's input during one update, by whichever route its place allows."""

from collections.abc import Container, Sequence
from dataclasses import replace
from typing import Any

from ...kernels.errors import RefineError
from ...kernels.geometry import MeshData
from ..geometry import KINDS, Source
from ..geometry.attributes import OF_EARLIER_RUN
from ..names import ON_CAGE
from . import arrivals, display, rest_shape, stack, stored
from .arrivals import Arrival
from .runs import Request
from .stack import Route
from .steps import Step, last_with_outcome
from .upstream import Upstream


class Reader:
    """`evaluated` holds the session_uids of the objects whose geometry the first pass made, and
    `masked` those for which it ended above our modifier."""

    def __init__(
        self, depsgraph: Any, evaluated: Container[int], masked: Container[int], upstream: Upstream
    ) -> None:
        self._depsgraph, self._upstream = depsgraph, upstream
        self._evaluated, self._masked = evaluated, masked

    def arrival(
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
        has_data = host.type in KINDS[method.takes].object_types and not stack.in_edit_mode(host)
        if not has_data or not (is_mesh or rest_shape.keeps_topology(request.settings)):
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
            stale = set(OF_EARLIER_RUN) - {ON_CAGE}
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
        for other in self._upstream.read_by(host, places):
            stale = self._upstream.is_stale(other, {host.session_uid})
            changed |= stale
            if replayable and (self._upstream.publish(other) if stale else stack.can_replay(other)):
                continue
            step.exact = False
            step.notes.append(
                f"Follows {other.name} one update late, also in renders and scripts. "
                "Only meshes outside Edit Mode follow each other at once."
            )
            step.is_behind |= stale
        return changed


def _read(source: Source, step: Step, request: Request) -> Arrival:
    arrival = arrivals.read(source, step.run.method, request.settings)
    if not any(request.display) or not isinstance(arrival.geometry, MeshData):
        return arrival
    return arrival._replace(geometry=display.marked(arrival.geometry, source, request.display))


def _needs_whole_rest(host: Any, step: Step) -> bool:
    below = host.modifiers[step.place + 1 :]
    return any(map(stored.is_live, below)) or rest_shape.uses_generated(host)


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
