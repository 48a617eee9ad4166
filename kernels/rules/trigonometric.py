"""What the two trigonometric rules share: step k uses h / 2^k."""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Self

from .rule import Rule, Verdict


def cut(h: float) -> float:
    """The curve rule cuts each edge this far from both ends."""
    return 1 / (2 + 2 * math.cos(h))


@dataclass(frozen=True)
class TrigonometricRule(Rule):
    h: float
    normalized: bool

    @property
    def interpolating(self) -> bool:
        return False

    @property
    def reach(self) -> int:
        return 1

    @property
    def stationary(self) -> Self:
        return replace(self, h=0.0, normalized=True)

    @abstractmethod
    def step_drift(self, level: int) -> float:
        """The most weight that any one point's rule has elsewhere than the stationary rule."""

    def drift(self, level: int) -> float:
        # Each term is at most a quarter of the one before.
        return 4 / 3 * self.step_drift(level)

    def growth(self, level: float) -> float:
        """The product of the row sums so far."""
        return 1.0 if self.normalized else (math.cos(self.h / 2**level) / math.cos(self.h)) ** 2

    def verdict(self) -> Verdict:
        return Verdict(True, "Converges for every h from 0 to below pi / 3 (Jena and Jena).")
