"""The topology plan: a cage's levels, built once and applied to any pose, rule or attribute."""

from abc import ABC, abstractmethod

import numpy as np

from ..bounds.cell_bounds import CellBounds
from ..geometry import Array, Attribute
from ..rules.rule import Rule
from ..topology.cage import Cage
from ..topology.levels import Levels, Pose
from ..topology.polygons import Faces


class Surface(ABC):
    """Levels count as the user's do. `points` are the cage's."""

    def __init__(self, cage: Cage, levels: Levels) -> None:
        self.cage, self.levels = cage, levels
        self.cell_bounds = CellBounds(levels)

    @abstractmethod
    def size(self, level: int) -> int:
        """The number of faces, without building them."""

    @abstractmethod
    def faces(self, level: int) -> Faces: ...

    @abstractmethod
    def edges(self, level: int) -> tuple[Array, Array]:
        """The edges, and that of each corner."""

    @abstractmethod
    def pose(self, rule: Rule, points: Array) -> Pose: ...

    @abstractmethod
    def positions(self, pose: Pose, level: int) -> Array: ...

    @abstractmethod
    def face_bounds(self, pose: Pose, level: int, mesh: Faces) -> tuple[Array, Array | None]:
        """Per face its bound, and the faces where that is only an estimate, if any."""

    @abstractmethod
    def carry(
        self, attribute: Attribute, values: Array, level: int, materials: Array | None
    ) -> Array:
        """The `values` that an attribute has on the cage, on the result."""


def with_loose_edges(edges: Array, loose: Array) -> Array:
    return np.concatenate([edges, loose]) if len(loose) else edges
