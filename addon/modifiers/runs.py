"""What one modifier keeps between updates: its plan, its last input and what it has written."""

import math
import sys
from collections.abc import Container
from dataclasses import replace
from typing import Any

from ...kernels.geometry import CurveData
from ...kernels.results import Outcome
from ...kernels.runtime import memory, progress
from ...kernels.schemes.method import Method, Refiner, Settings
from ..scale import largest_stretch
from . import arrivals, results, stack, stored, writing
from .arrivals import Arrival


class Compiling(Exception):
    """Kernels have to be compiled, and the panel should say so first."""


class Run:
    """One modifier in one mode."""

    def __init__(self, method: Method) -> None:
        self.method = method
        self.arrival: Arrival | None = None
        self.outcome: Outcome | None = None
        self.error = ""
        self.stretch = 1.0
        self._settings: Settings | None = None
        self._refiner: Refiner | None = None
        # By key: the session_uid of the data that was written, and what it holds.
        self._written: dict[str, tuple[int, Outcome]] = {}

    def rescale(self, matrix: Any) -> bool:
        """Take the object's scale. Returns whether it changed by more than rounding."""
        stretch = largest_stretch(matrix)
        if math.isclose(stretch, self.stretch, rel_tol=1e-6):
            return False
        self.stretch = stretch
        return True

    def refine(self, arrival: Arrival, settings: Settings, may_defer: bool) -> None:
        """Bring `outcome` up to date. It stays the same object if nothing has changed."""
        from ...kernels.runtime.jit import COMPILING

        said: list[str] = []

        def listen(message: str, fraction: float | None) -> None:
            if message == COMPILING and may_defer:
                raise Compiling(message)
            if message == COMPILING and not said:
                said.append(message)
                print(f"SubdivKit: {message}", file=sys.stderr, flush=True)

        if (
            self.outcome is None
            or self.arrival is None
            or settings != self._settings
            or not arrivals.is_same(arrival.geometry, self.arrival.geometry)
        ):
            # A refiner that was interrupted is not used again.
            refiner, self._refiner = self._refiner or self.method.refiner(), None
            with progress.listening(listen), memory.for_blender():
                self.outcome = self.method.refine(arrival.geometry, settings, refiner)
            self._refiner, self._settings = refiner, settings
        self.arrival, self.error = arrival, ""

    def fail(self, message: str, arrival: Arrival | None) -> None:
        self.outcome, self.error, self.arrival = None, message, arrival

    def holds(self, key: str, result: Any) -> Outcome | None:
        """What was last written to `result`, if it is known."""
        uid, outcome = self._written.get(key, (None, None))
        return outcome if result is not None and uid == result.data.original.session_uid else None

    def result_type(self, evaluated: Any) -> str:
        assert self.outcome is not None and self.arrival is not None and self._settings is not None
        if not isinstance(self.outcome.geometry, CurveData):
            return "MESH"
        same = self.arrival.splines and self._settings.values.get("output") == "same"
        return "CURVE" if same and stack.has_surface(evaluated.data) else "CURVES"

    def write(self, modifier: Any, evaluated: Any, mode: str) -> None:
        """Make the modifier's results hold the outcome; after an error, nothing."""
        key, extra_key = stored.RESULTS[mode]
        extras = self.outcome.extras.values() if self.outcome else ()
        extra = next((item for item in extras if isinstance(item, CurveData)), None)
        for name, result in results.held_by(modifier):
            if (name == key and self.outcome is None) or (name == extra_key and extra is None):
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
            writing.copy_active_layers(result, modifier.id_data.data)
            writing.copy_mesh_settings(result, modifier.id_data)
        if extra is not None:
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
