"""What the two trigonometric rules share: step k uses h / 2^k."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Self

from ..masks.trigonometric import row_sum
from .rule import Rule, Verdict


@dataclass(frozen=True)
class TrigonometricRule(Rule):
    h: float
    normalized: bool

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
        return 1.0 if self.normalized else row_sum(self.h, level)

    def verdict(self) -> Verdict:
        return Verdict(True, "Converges for every h from 0 to below pi / 3 (Jena and Jena).")
