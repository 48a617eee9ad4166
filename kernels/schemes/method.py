"""A method is a scheme applied to one kind of geometry: one operator, one modifier, one command."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Protocol

from ..errors import RefineError
from ..runtime import memory
from .parameters import Parameter, parameters_of

if TYPE_CHECKING:
    from ..geometry import Geometry
    from ..results import Analysis, Outcome

LEVELS = Parameter(
    "levels", "int", 2, "Levels", "Number of times to subdivide", 0, 30, soft_range=(0, 6)
)
TOLERANCE = Parameter(
    "tolerance",
    "float",
    0.0,
    "Tolerance",
    "Stay within this distance of the perfectly smooth shape (0 uses Levels instead)",
    minimum=0.0,
    unit="length",
)
BOUNDS = Parameter(
    "bounds",
    "bool",
    True,
    "Bounds",
    "Store how far each point can be from the perfectly smooth shape, as subdiv_bound",
)


class Settings(NamedTuple):
    """Checked values for one run. Lengths are in the geometry's own units."""

    scheme: Any
    # Every parameter of the method, the scheme's included.
    values: Mapping[str, Any]
    # Not used where there is a tolerance.
    levels: int
    tolerance: float | None
    bounds: bool


class Refiner(Protocol):
    """Runs one method on one object, again and again, keeping the topology plan between runs."""

    def refine(self, geometry: Geometry, settings: Settings) -> Outcome:
        """Arrays that did not change since the last call are the same objects as they were then."""

    def analyse(self, geometry: Geometry, settings: Settings) -> Analysis:
        """What refining would cost and promise, without doing it."""


@dataclass(frozen=True, eq=False, repr=False)
class Method:
    """What the operator, the modifier and the command are made from."""

    # The operator's name; in capitals, the modifier's.
    name: str
    label: str
    tooltip: str
    takes: Literal["mesh", "curves", "net", "points"]
    scheme: type
    # The module, relative to `kernels`, whose ``refiner()`` makes a Refiner. Loaded at first use.
    module: str
    # Parameters beside the scheme's own.
    options: tuple[Parameter, ...] = ()
    # Scheme parameters that mean nothing to this method.
    omit: tuple[str, ...] = ()
    default_levels: int = 2
    # Of most faces of a result, for the estimate of its memory.
    face_sides: int = 4
    # The level that menu entries start at, where `default_levels` would give too many faces.
    menu_levels: int | None = None
    # What it does to a mesh, which decides its place in menus.
    effect: Literal["interpolating", "approximating", "parts"] = "approximating"

    @property
    def menu_group(self) -> str:
        return {"mesh": self.effect, "curves": "curves"}.get(self.takes, "building")

    @property
    def menu_values(self) -> dict[str, Any]:
        """Where menu entries start from other values than scripts do."""
        parameters = self.all_parameters
        return {item.name: item.from_menus for item in parameters if item.from_menus is not None}

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        """The scheme's parameters, then the options. An option replaces a field of its name."""
        own = {item.name: item for item in parameters_of(self.scheme) if item.name not in self.omit}
        return tuple({**own, **{item.name: item for item in self.options}}.values())

    @cached_property
    def all_parameters(self) -> tuple[Parameter, ...]:
        levels = LEVELS._replace(default=self.default_levels, from_menus=self.menu_levels)
        return (levels, TOLERANCE, BOUNDS, *self.parameters)

    def settings(self, **given: Any) -> Settings:
        """Check values by parameter name, and fill in the defaults. A tolerance of 0 means none."""
        known = {item.name: item for item in self.all_parameters}
        for name in given:
            if name not in known:
                raise RefineError(
                    f"{self.label} has no parameter {name!r}. Choose from {', '.join(known)}."
                )
        values = {name: item.check(given.get(name, item.default)) for name, item in known.items()}
        levels, tolerance, bounds = (values.pop(item.name) for item in (LEVELS, TOLERANCE, BOUNDS))
        return Settings(self._scheme(values), values, levels, tolerance or None, bounds)

    def refiner(self) -> Refiner:
        refiner: Refiner = import_module(f"..{self.module}", __package__).refiner()
        return refiner

    def refine(
        self, geometry: Geometry, settings: Settings, refiner: Refiner | None = None
    ) -> Outcome:
        """One run, with a new Refiner unless an earlier one is given."""
        refiner = refiner or self.refiner()
        with memory.job(geometry, self.face_sides, refiner):
            return refiner.refine(geometry, settings)

    def analyse(self, geometry: Geometry, settings: Settings) -> Analysis:
        """With the memory by which `refine` accepts or refuses each level."""
        analysis = self.refiner().analyse(geometry, settings)
        budget = memory.Budget(geometry, self.face_sides)
        noun = "points" if self.takes == "curves" else "faces"
        costs = [
            cost._replace(memory_bytes=int(budget.need(cost.size, noun))) for cost in analysis.costs
        ]
        return replace(analysis, costs=costs)

    def _scheme(self, values: Mapping[str, Any]) -> Any:
        # A scheme whose options are another spelling of its fields translates them itself.
        if translate := getattr(self.scheme, "_from_values", None):
            return translate(values)
        names = (item.name for item in parameters_of(self.scheme))
        return self.scheme(**{name: values[name] for name in names if name in values})
