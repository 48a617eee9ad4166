"""The first levels of a small surface, surveyed once for all the walks down a forest.

Their faces have no patch types, so each would otherwise survey its descendants again.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..bounds.lattice import lattice_for
from ..bounds.survey import Survey, of_parents, survey
from ..geometry import Array
from ..limit.regions import Region


@dataclass(frozen=True, eq=False)
class FirstLevels:
    """Stands in for a Region."""

    # From this level to the first whose faces have types, and all of that.
    surveys: list[Survey]
    typed: Region
    faces: Array

    @classmethod
    def above(cls, typed: Region) -> Self:
        surveys, lattice = [survey(typed)], lattice_for(typed.rule.splitter)
        for _ in range(typed.level):
            surveys.insert(0, of_parents(surveys[0], lattice))
        return cls(surveys, typed, np.arange(len(surveys[0].estimated), dtype=np.int32))

    def __len__(self) -> int:
        return len(self.faces)

    def take(self, chosen: Array) -> Self:
        return replace(self, faces=self.faces[chosen])

    def children(self) -> "FirstLevels | Region":
        if len(self.surveys) == 1:
            return self.typed.take(self.faces).children()
        count = self.typed.rule.splitter.children
        faces = (count * self.faces[:, None] + np.arange(count, dtype=np.int32)).ravel()
        return FirstLevels(self.surveys[1:], self.typed, faces)
