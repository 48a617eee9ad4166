"""What a mesh scheme has to say: how faces split, and where the next level's points go."""

from abc import ABC, abstractmethod
from typing import NamedTuple, Self

import numpy as np

from ..geometry import Array
from ..topology.cage import Cage, Split
from ..topology.half_edges import HalfEdges
from ..topology.levels import Splitter


class Verdict(NamedTuple):
    proved: bool
    sentence: str


class Rule(ABC):
    """A scheme with its parameters set: a frozen dataclass, linear in the points.

    A rule sees sharp and smooth edges only, and three coordinates. Crease weights, data of other
    dimensions, limit points and bounds are all derived from `step`.
    """

    splitter: Splitter
    # Whether creases end in darts. If not, the rule never meets one.
    has_darts = False
    against_folds = (
        "This happens where long and short edges meet. For a machined part use Defacet; else an "
        "approximating scheme such as Catmull-Clark, with concave faces split first."
    )

    @property
    @abstractmethod
    def polygon_split(self) -> Split: ...

    @property
    def interpolating(self) -> bool:
        return False

    @property
    def support(self) -> int:
        """The limit over a face depends on this many rings of faces around it."""
        return 1

    @abstractmethod
    def step(self, mesh: HalfEdges, points: Array, level: int) -> Array:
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

    def corners(self, mesh: HalfEdges, points: Array) -> Array:
        """Per half-edge, a point. Faces spanned between these tend to the limit."""
        return points.take(mesh.verts, axis=0)

    @property
    def shows_limit(self) -> bool:
        """Whether the result's vertices are moved onto the limit, by `limit`."""
        return False

    def limit(self, mesh: HalfEdges, points: Array) -> Array:
        """The limit of each vertex that is no dart and has no crease weight."""
        raise NotImplementedError

    def drawn(self, mesh: HalfEdges, points: Array) -> Array:
        """Per half-edge of the next level, the point of the returned faces that lies there."""
        corners = self.corners(mesh, points).reshape(-1, mesh.sides, 3)
        drawn: Array = self.splitter.blend.reshape(-1, mesh.sides) @ corners
        return drawn.reshape(-1, 3)

    def rough(self, cage: Cage) -> Array:
        """Per cage vertex that is no feature: whether the limit has no tangent plane there."""
        return np.zeros(cage.polygons.vertex_count, bool)

    def least_levels(self) -> Array | None:
        """Per face of the cage: the level below which it would fold beside a finer one."""
        return None

    def warnings(self, cage: Cage) -> list[str]:
        verdict = self.verdict()
        warnings = [] if verdict.proved else [verdict.sentence]
        if self.interpolating and cage.whole.polygons.crease_levels:
            warnings.append(
                "A surface through the vertices bulges beside soft creases. Set them to 1, or use "
                "Catmull-Clark or Loop for rounded edges."
            )
        return warnings
