"""What the curve refiner asks of a scheme."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from ..geometry import Array, CurveData
from ..schemes.method import Settings
from .pieces import Pieces
from .samples import Addresses, Family, Runs, Samples
from .windows import Batch, plan_batch

# What a gauge holds for each point.
GAUGE_BYTES = 220


class Reading(NamedTuple):
    """Per address, before rounding is allowed for."""

    # A bound for the segment that starts there.
    errors: Array
    # What that distance is likely to be at least. Only used to give up early.
    likely: Array
    # Whether the point must be replaced by its children to meet what is allowed.
    too_coarse: Array


class Gauge(Protocol):
    """Bounds the distance between the limit and a polygon through any points of the hierarchy."""

    def read(self, at: Addresses, allowed: Array | None, earlier: Array | None) -> Reading:
        """`allowed` is per segment. `earlier` is each point's row in the last call, or -1."""


class CurveRule(ABC):
    """A scheme with its parameters, set up for the pieces of one object in one pose."""

    family: ClassVar[Family]
    # The most that one level can divide the bound by.
    best_gain: float
    # What to do about a curve that doubles back; empty for a scheme that never makes one.
    fold_remedy = "Use Non-Linear Four-Point, best with Chord Lengths as Knots, or Corner Cutting"

    def __init__(self, pieces: Pieces, curves: CurveData, settings: Settings) -> None:
        self.pieces = pieces
        self.warnings: list[str] = []

    @staticmethod
    def inputs(curves: CurveData, settings: Settings) -> list[Array | None]:
        """The arrays of `curves` that the weights depend on."""
        return []

    @abstractmethod
    def run(self, batch: Batch) -> None:
        """Store the points of `batch`."""

    @abstractmethod
    def gauge(self, positions: Array, as_sets: bool) -> Gauge:
        """For distances between the shapes as sets, or between points of one parameter."""

    @abstractmethod
    def verdict(self, level: int) -> tuple[bool, str]:
        """Whether the scheme is proved to converge, and a sentence that says why."""

    @abstractmethod
    def facts(self, level: int) -> dict[str, float | str]:
        """What to report beside the bound."""

    def has_fast_bounds(self, as_sets: bool) -> bool:
        """Whether `errors` of a whole level do without a gauge."""
        return False

    def errors(self, samples: Samples, positions: Array, as_sets: bool) -> Array:
        """Per point, a bound for the segment that starts there. Schemes add their fast paths."""
        reading = self.gauge(positions, as_sets).read(samples.addresses(), None, None)
        return samples.corners_once(reading.errors)

    def points_and_errors(
        self, samples: Samples, positions: Array, as_sets: bool
    ) -> tuple[Array, Array]:
        """Both at once, for a scheme that can share the work."""
        return self.points(samples, positions), self.errors(samples, positions, as_sets)

    def apriori(self, positions: Array, level: int) -> float | None:
        """The paper's bound."""
        return None

    def rough_slots(self) -> Array:
        """Per slot: whether the weights leave kinks around it."""
        return np.zeros(len(self.pieces.points), bool)

    def points(self, samples: Samples, values: Array, clamp: bool = False) -> Array:
        """Refine (n, c) `values`; with `clamp`, within their range on each piece."""
        table, width = self.table(values), values.shape[1]
        dtype = np.float32 if values.dtype == np.float32 else np.float64
        out = np.empty((samples.size, width), dtype)
        if clamp:
            own, first = table[:, -width:], self.pieces.first[:-1]
            limits = np.stack([np.fmin.reduceat(own, first), np.fmax.reduceat(own, first)], axis=1)
        for level, runs in samples.runs():
            batch = self.batch(level, runs, table, out)
            self.run(batch._replace(limits=limits) if clamp else batch)
        return out

    def batch(
        self, level: int, runs: Runs, table: Array, out: Array, depth: int = 0, halo: int = 0
    ) -> Batch:
        return plan_batch(self.pieces, self.family, level, runs, table, out, depth, halo)

    def table(self, values: Array) -> Array:
        """Per slot, the channels that the kernel needs to refine `values`, which come last."""
        return self.pieces.gather(values)
