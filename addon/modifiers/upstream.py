"""Lets one object's input depend on another's result within a single update.

The other object's evaluated mesh is given its final shape at once, so that a replay reads that.
"""

from collections.abc import Callable, Collection, Container, Iterable
from typing import Any

from ...kernels.results import Outcome
from ..geometry import meshes
from . import arrivals, dependencies, stack
from .steps import Step, last_with_outcome


class Upstream:
    """The sets hold session_uids. `visit` refines an object's modifiers, once per update."""

    def __init__(
        self,
        depsgraph: Any,
        hosts: Collection[int],
        evaluated: Container[int],
        masked: Container[int],
        visit: Callable[[Any], list[Step]],
    ) -> None:
        self._depsgraph, self._visit = depsgraph, visit
        self._hosts, self._evaluated, self._masked = hosts, evaluated, masked
        self._published: dict[int, bool] = {}

    def read_by(self, host: Any, places: Iterable[int]) -> list[Any]:
        """The objects that `places` read, and whose shape comes from one of our modifiers."""
        others = dependencies.read_by(host, places) if len(self._hosts) > 1 else []
        return [other for other in others if self._is_refined(other, {host.session_uid})]

    def is_stale(self, owner: Any, seen: set[int]) -> bool:
        """Whether the first pass gave an object another shape than the second will."""
        uid = owner.session_uid
        if uid not in self._evaluated or uid in seen:
            return False
        seen.add(uid)
        if uid in self._masked or any(step.changed for step in self._steps(owner)):
            return True
        return any(self.is_stale(other, seen) for other in self._sources(owner))

    def publish(self, owner: Any) -> bool:
        """Give an object's evaluated mesh its final shape now. Returns whether that worked."""
        uid = owner.session_uid
        if uid not in self._published:
            # A masked object's evaluated mesh may be one that other objects share.
            possible = stack.can_replay(owner) and uid not in self._masked
            self._published[uid] = False
            self._published[uid] = possible and self._replay_into_graph(owner)
        return self._published[uid]

    def _replay_into_graph(self, owner: Any) -> bool:
        steps = self._steps(owner)
        base = last_with_outcome(steps)
        if base is not None and not base.preview(self._depsgraph):
            return False
        failed = [step.place for step in steps if step.run.outcome is None]
        start = 0 if base is None else base.place
        places = [place for place in self._places(owner) if place >= start and place not in failed]
        for other in dependencies.read_by(owner, places):
            if self.is_stale(other, {owner.session_uid}) and not self.publish(other):
                return False
        with arrivals.replayed(owner, self._depsgraph, places) as source:
            final = Outcome(
                levels=0, bound=None, proved=None, geometry=meshes.read_mesh(source.data)
            )
        mesh = owner.evaluated_get(self._depsgraph).data
        if mesh.library is None:
            meshes.write_mesh(mesh, final)
        return mesh.library is None

    def _is_refined(self, owner: Any, seen: set[int]) -> bool:
        seen.add(owner.session_uid)
        return owner.session_uid in self._hosts or any(
            self._is_refined(other, seen)
            for other in self._sources(owner)
            if other.session_uid not in seen
        )

    def _steps(self, owner: Any) -> list[Step]:
        return self._visit(owner) if owner.session_uid in self._hosts else []

    def _sources(self, owner: Any) -> list[Any]:
        return dependencies.read_by(owner, self._places(owner))

    def _places(self, owner: Any) -> list[int]:
        return stack.enabled(owner.evaluated_get(self._depsgraph), self._depsgraph.mode)
