"""What the curve refiner asks of a scheme."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from ..geometry import Array, CurveData
from ..schemes.method import Settings
from .layout import Family, Layout
from .pieces import Pieces
from .tiles import Job, point_job


class Rule(ABC):
    """A scheme with its parameters, set up for the pieces of one object."""

    family: ClassVar[Family]
    # The most that one level can divide the bound by.
    best_gain: float

    def __init__(self, pieces: Pieces, curves: CurveData, settings: Settings) -> None:
        self.pieces = pieces
        self.warnings: list[str] = []

    @staticmethod
    def inputs(curves: CurveData, settings: Settings) -> list[Array | None]:
        """The arrays of `curves` that the weights depend on."""
        return []

    @abstractmethod
    def run(self, job: Job) -> None:
        """Store the points of `job`."""

    @abstractmethod
    def errors(self, layout: Layout, positions: Array) -> Array:
        """Per point, a bound for the segment that starts there, before rounding is allowed for."""

    @abstractmethod
    def verdict(self, level: int) -> tuple[bool, str]:
        """Whether the scheme is proved to converge, and a sentence that says why."""

    @abstractmethod
    def facts(self, level: int) -> dict[str, float | str]:
        """What to report beside the bound."""

    def points_and_errors(self, layout: Layout, positions: Array) -> tuple[Array, Array]:
        """Both at once, for a scheme that can share the work."""
        return self.refine(layout, positions), self.errors(layout, positions)

    def apriori(self, positions: Array, level: int) -> float | None:
        """The paper's bound."""
        return None

    def rough_slots(self) -> Array:
        """Per slot: whether the weights leave kinks around it."""
        return np.zeros(len(self.pieces.points), bool)

    def refine(self, layout: Layout, values: Array, *, clamp: bool = False) -> Array:
        """Refine (n, c) `values`; with `clamp`, within their range on each piece."""
        own, limits = self.gather(values), None
        if clamp:
            ranges = (
                extreme.reduceat(own, self.pieces.first[:-1]) for extreme in (np.fmin, np.fmax)
            )
            limits = np.stack(tuple(ranges), axis=1)
        dtype = np.float32 if values.dtype == np.float32 else np.float64
        out = np.empty((layout.size, values.shape[1]), dtype)
        self.run(point_job(layout, self.table(values, own), out, limits))
        return layout.arrange(out)

    def table(self, values: Array, gathered: Array) -> Array:
        """The channels that the kernel needs to refine `values`, which come last."""
        return gathered

    def gather(self, values: Array) -> Array:
        return values.take(self.pieces.points, axis=0).astype(np.float64, copy=False)

    def longest_edge(self, positions: Array) -> float:
        table = self.gather(positions)
        edges = np.empty_like(table)
        np.subtract(table[1:], table[:-1], out=edges[1:])
        first, last = self.pieces.first[:-1], self.pieces.first[1:] - 1
        edges[first] = (table[first] - table[last]) * self.pieces.closed[:, None]
        return float(np.sqrt(np.einsum("ij,ij->i", edges, edges).max()))
