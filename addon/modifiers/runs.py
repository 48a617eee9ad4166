"""What one modifier keeps between updates: its plan, its last input and what it has written."""

import math
import sys
from collections.abc import Callable, Container
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from ...kernels.errors import RefineError
from ...kernels.geometry import CurveData, Geometry
from ...kernels.results import Outcome
from ...kernels.runtime import progress
from ...kernels.schemes.method import Method, Refiner, Settings
from ..scale import largest_stretch
from . import arrivals, display, effort, results, stack, stored, writing
from .arrivals import Arrival
from .display import Display


class Compiling(Exception):
    """Kernels have to be compiled, and the panel should say so first."""


class Request(NamedTuple):
    """All that an outcome depends on, beside its input."""

    settings: Settings
    # Simplify's Max Subdivision.
    simplified: int | None
    display: Display


class Run:
    """One modifier in one mode."""

    def __init__(self, method: Method) -> None:
        self.method = method
        self.arrival: Arrival | None = None
        self.outcome: Outcome | None = None
        # The outcome for `arrival.rest`.
        self.rest: Outcome | None = None
        # Whether the outcome was made without bounds, to keep up with a slider.
        self.is_draft = False
        self.error = ""
        self.stretch = 1.0
        self._request: Request | None = None
        self._too_heavy: Request | None = None
        self._interrupted = False
        self._refiner: Refiner | None = None
        # By key: the session_uid of the data that was written, and what it holds.
        self._written: dict[str, tuple[int, Outcome]] = {}

    def is_simplified_to(self, level: int | None) -> bool:
        return self._request is None or self._request.simplified == level

    def rescale(self, matrix: Any) -> bool:
        """Take the object's scale. Returns whether it changed by more than rounding."""
        stretch = largest_stretch(matrix)
        if math.isclose(stretch, self.stretch, rel_tol=1e-6):
            return False
        self.stretch = stretch
        return True

    def refine(self, arrival: Arrival, request: Request, may_defer: bool) -> None:
        """Bring `outcome` up to date. It stays the same object if nothing has changed."""
        last, last_arrival = self._request, self.arrival
        scheme_changed = last is not None and request.settings.scheme != last.settings.scheme
        is_draft = may_defer and (self.is_draft or scheme_changed) and self.method.takes == "mesh"
        is_draft &= bool(request.settings.bounds or request.settings.tolerance)
        is_new = self.outcome is None or (request, is_draft) != (last, self.is_draft)
        # A refiner that was interrupted is not used again.
        refiner, self._refiner = self._refiner or self.method.refiner(), None
        # The update after a drag makes no draft, so the drag itself compiles what drafts need.
        may_wait, self._interrupted = may_defer and not (is_draft and self._interrupted), True
        with progress.listening(_compile_listener(may_wait)):
            if is_new or not _is_same(arrival.geometry, last_arrival and last_arrival.geometry):
                outcome = self._outcome(refiner, arrival.geometry, request, is_draft)
                self.outcome = display.with_hidden_edges(outcome, request.display)
            if arrival.rest is None:
                self.rest = None
            elif is_new or not _is_same(arrival.rest, last_arrival and last_arrival.rest):
                self.rest = None
                with suppress(RefineError):  # Only the pose need be fit to refine.
                    self.rest = self._outcome(refiner, arrival.rest, request, is_draft)
        self._refiner, self._request, self.is_draft = refiner, request, is_draft
        self.arrival, self.error, self._interrupted = arrival, "", False

    def _outcome(
        self, refiner: Refiner, geometry: Geometry, request: Request, is_draft: bool
    ) -> Outcome:
        settings, most = request.settings, request.simplified
        if is_draft:
            settings = effort.draft_of(settings, self.outcome)
        if most is None:
            return self.method.refine(geometry, settings, refiner)
        if settings.tolerance is None:
            lighter = effort.at_level(settings, min(settings.levels, most))
            return self.method.refine(geometry, lighter, refiner)
        # Once the tolerance has proved too heavy, later poses go straight to Simplify's level.
        if request != self._too_heavy:
            outcome = self.method.refine(geometry, settings, refiner)
            if not effort.exceeds(outcome, most, refiner, geometry, settings):
                return outcome
            self._too_heavy = request
        outcome = self.method.refine(geometry, effort.at_level(settings, most), refiner)
        warning = f"Simplify stops at level {most}, before the Tolerance is met."
        return replace(outcome, warnings=[*outcome.warnings, warning])

    def fail(self, message: str, arrival: Arrival | None) -> None:
        self.outcome, self.rest, self.error, self.arrival = None, None, message, arrival

    def holds(self, key: str, result: Any) -> Outcome | None:
        """What was last written to `result`, if it is known."""
        uid, outcome = self._written.get(key, (None, None))
        return outcome if result is not None and uid == result.data.original.session_uid else None

    def result_type(self, evaluated: Any) -> str:
        assert self.outcome is not None and self.arrival is not None and self._request is not None
        if not isinstance(self.outcome.geometry, CurveData):
            return "MESH"
        same = self.arrival.splines and self._request.settings.values.get("output") == "same"
        return "CURVE" if same and stack.has_surface(evaluated.data) else "CURVES"

    def write(self, modifier: Any, evaluated: Any, mode: str) -> None:
        """Make the modifier's results hold the outcome; after an error, nothing."""
        key, extra_key = stored.RESULTS[mode]
        extras = self.outcome.extras.values() if self.outcome else ()
        extra = next((item for item in extras if isinstance(item, CurveData)), None)
        for name, result in results.held_by(modifier):
            if (name == key and not self.outcome) or (
                name == extra_key and not (extra or self.rest)
            ):
                results.empty(result)
                self._written.pop(name, None)
        if self.outcome is None or self.arrival is None:
            return
        object_type = self.result_type(evaluated)
        result = self._obtain(modifier, 0, object_type, mode)
        if object_type == "CURVE":
            writing.copy_surface_settings(result, evaluated)
        writing.copy_materials(result, self.arrival.materials)
        self._put(key, result, self.outcome)
        if object_type == modifier.id_data.type == "MESH":
            writing.copy_mesh_settings(result, modifier.id_data)
        if self.rest is not None:
            result = self._obtain(modifier, 1, "MESH", mode)
            writing.copy_materials(result, self.arrival.materials)
            self._put(extra_key, result, self.rest)
            writing.copy_mesh_settings(result, modifier.id_data)
        elif extra is not None:
            result = self._obtain(modifier, 1, "CURVES", mode)
            if getattr(self.holds(extra_key, result), "geometry", None) is not extra:
                curves = replace(self.outcome, geometry=extra, bound=None, proved=None)
                self._put(extra_key, result, curves)

    def forget_written(self) -> None:
        self._written.clear()

    def _obtain(self, modifier: Any, role: int, object_type: str, mode: str) -> Any:
        if mode == "VIEWPORT":
            # Ahead of time: a render's thread had better not add objects.
            results.obtain(modifier, stored.RESULTS["RENDER"][role], object_type)
        return results.obtain(modifier, stored.RESULTS[mode][role], object_type)

    def _put(self, key: str, result: Any, outcome: Outcome) -> None:
        previous = self.holds(key, result)
        if previous is not outcome:
            self._written.pop(key, None)
            writing.write(result, outcome, previous)
            self._written[key] = (result.data.session_uid, outcome)


def _is_same(new: Geometry, old: Geometry | None) -> bool:
    return old is not None and arrivals.is_same(new, old)


def _compile_listener(may_defer: bool) -> Callable[[str, float | None], None]:
    from ...kernels.runtime.jit import COMPILING

    said: list[str] = []

    def listen(message: str, fraction: float | None) -> None:
        if message == COMPILING and may_defer:
            raise Compiling(message)
        if message == COMPILING and not said:
            said.append(message)
            print(f"SubdivKit: {message}", file=sys.stderr, flush=True)

    return listen


_runs: dict[tuple[tuple[int, int], str], Run] = {}


def run_for(modifier: Any, mode: str) -> Run:
    method = stored.method_of(modifier.node_group)
    assert method is not None
    key = (results.identity(modifier), mode)
    if key not in _runs or _runs[key].method is not method:
        _runs[key] = Run(method)
    return _runs[key]


def render_error(modifier: Any) -> str:
    run = _runs.get((results.identity(modifier), "RENDER"))
    return run.error if run else ""


def keep_only(identities: Container[tuple[int, int]], modes: Container[str] = stack.FLAGS) -> None:
    """Free the memory of all other runs."""
    for key in [key for key in _runs if key[0] not in identities or key[1] not in modes]:
        del _runs[key]


def forget_written() -> None:
    for run in _runs.values():
        run.forget_written()
