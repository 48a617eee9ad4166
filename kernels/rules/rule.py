"""What a mesh scheme has to say: how cells split, and where the next level's points go."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from ..geometry import Array
from ..topology.cage import Cage, Split
from ..topology.cells import Cells


@dataclass(frozen=True, eq=False)
class Splitter:
    """One way to split cells, shared by the schemes that use it."""

    sides: int
    # Each edge becomes this many.
    arity: int
    # Takes the cells, and whether the result needs links.
    split: Callable[[Cells, bool], Cells]
    # (children, sides, sides): the children's corners as blends of their parent's.
    blend: Array
    # Points sit on the cells, not on their vertices.
    dual: bool = False

    @property
    def children(self) -> int:
        return self.arity**2

    @property
    def pieces(self) -> int:
        """The number of returned faces that a cell lies in. Each piece gets a bound of its own."""
        return self.children if self.dual else 1


class Verdict(NamedTuple):
    proved: bool
    sentence: str


class Rule(ABC):
    """A scheme with its parameters set: a frozen dataclass, linear in the points.

    The bounds need nothing else: they are computed from `step` itself.
    """

    splitter: Splitter

    @property
    @abstractmethod
    def polygon_split(self) -> Split: ...

    @property
    @abstractmethod
    def interpolating(self) -> bool: ...

    @property
    @abstractmethod
    def reach(self) -> int:
        """The limit over a cell depends on this many rings of cells around it."""

    @abstractmethod
    def step(self, cells: Cells, points: Array, level: int) -> Array:
        """The points of the next level, from (n, 3) float64 points of this one."""

    @abstractmethod
    def verdict(self) -> Verdict:
        """Whether the paper proves these parameters."""

    @property
    def stationary(self) -> Self:
        """The rule that the steps tend to."""
        return self

    def drift(self, level: int) -> float:
        """From `level` on, the limit differs from that of `stationary` by at most this share of
        the range of the points that it depends on."""
        return 0.0

    def growth(self, level: float) -> float:
        """The factor by which the result at `level` is scaled about the origin."""
        return 1.0

    def corners(self, cells: Cells, points: Array) -> Array:
        """Per corner, a point. Cells spanned between these tend to the limit."""
        return points.take(cells.verts, axis=0)

    def drawn(self, cells: Cells, points: Array) -> Array:
        """Per corner of the next level, the point of the returned faces that lies there."""
        corners = self.corners(cells, points).reshape(-1, cells.sides, 3)
        drawn: Array = self.splitter.blend.reshape(-1, cells.sides) @ corners
        return drawn.reshape(-1, 3)

    def rough(self, cage: Cage) -> Array:
        """Per cage vertex that is no feature: whether the limit has no tangent plane there."""
        return np.zeros(cage.polygons.vertex_count, bool)

    def warnings(self, cage: Cage) -> list[str]:
        verdict = self.verdict()
        return [] if verdict.proved else [verdict.sentence]

    def apriori_bound(self, cage: Cage, points: Array, level: int) -> float | None:
        return None


RuleMaker = Callable[[Any], Rule]
