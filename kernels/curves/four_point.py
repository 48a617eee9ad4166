"""López-Ureña's schemes: the non-linear one (Definition 11), and Lagrange's (Definition 7)."""

from functools import lru_cache

import numpy as np

from ..geometry import Array, CurveData
from ..schemes.method import Settings
from ..schemes.nonlinear_four_point import LARGEST_RHO
from .four_point_kernels import ARITHMETIC_NOISE, PARALLEL, Spacing, largest_ratio, refine
from .gauge import RemainderRule
from .knots import knot_steps
from .lookahead import NOT_AHEAD, Ahead, FusedRule
from .pieces import Pieces, enumerate_runs, running_total
from .refiner import CurveRefiner
from .remainder import Remainder
from .samples import Family
from .windows import Batch

# Beside an inflection the spacing can ask for any rho, and a large one makes loops.
_LARGEST_AUTOMATIC_RHO = 8.0


def refiner() -> CurveRefiner:
    return CurveRefiner(
        lambda settings: NonlinearRule if settings.values["knots"] == "inferred" else LagrangeRule
    )


class NonlinearRule(FusedRule):
    family, halo, best_gain = Family.DUAL, 3, 4.0
    fold_remedy = "Set Knots to Chord Lengths, or use Corner Cutting"

    def __init__(self, pieces: Pieces, curves: CurveData, settings: Settings) -> None:
        super().__init__(pieces, curves, settings)
        self._positions, self._guide = curves.positions, pieces.gather(curves.positions)
        dimension = curves.positions.shape[1]
        largest = np.maximum.reduceat(np.abs(self._guide), pieces.first[:-1]).max(axis=1)
        noise = 2 * float(np.finfo(curves.positions.dtype).eps)
        self._spacing = Spacing(settings.scheme.rho, dimension, largest * dimension**0.5, noise)
        if settings.values["auto_rho"]:
            wanted = self.smallest_rho()
            self._spacing = self._spacing._replace(rho=min(wanted, _LARGEST_AUTOMATIC_RHO))
            if wanted > _LARGEST_AUTOMATIC_RHO:
                self.warnings.append(
                    f"The spacing asks for a Flexibility of {wanted:.4g}, which may make loops, so "
                    f"{_LARGEST_AUTOMATIC_RHO:g} is used. Set Flexibility yourself to go higher."
                )

    @staticmethod
    def inputs(curves: CurveData, settings: Settings) -> list[Array | None]:
        return [curves.positions]

    def smallest_rho(self) -> float:
        """The least rho at which no spacing ratio is truncated in the first step (Theorem 15)."""
        first, slots = self.pieces.first, np.diff(self.pieces.first)
        counts = slots + 3 * self.pieces.closed
        piece, step = enumerate_runs(counts)
        unrolled = np.ascontiguousarray(self._guide[first[piece] + step % slots[piece]].T)
        return min(largest_ratio(unrolled, running_total(counts), self._noise(0)) - 1, LARGEST_RHO)

    def table(self, values: Array) -> Array:
        if values is self._positions:
            return self._guide
        return np.hstack([self._guide, self.pieces.gather(values)])

    def run(self, batch: Batch, ahead: Ahead = NOT_AHEAD) -> None:
        refine(len(batch.spans), batch, ahead, self._spacing)

    def remainder(self, level: int) -> Remainder:
        slacks = (self._spacing.rho / 2**level, 0.0)
        constants = [[remainder_constants(r, at_end) for at_end in (False, True)] for r in slacks]
        return Remainder(np.array(constants), 0.49 * PARALLEL, self._noise(level))

    def verdict(self, level: int) -> tuple[bool, str]:
        return True, "Converges to a smooth curve for any rho (Corollary 34 of López-Ureña)."

    def facts(self, level: int) -> dict[str, float | str]:
        return {"rho": self._spacing.rho}

    def _noise(self, level: int) -> Array:
        return self._spacing.extent * (self._spacing.input_noise * 0.5**level + ARITHMETIC_NOISE)


class LagrangeRule(RemainderRule):
    family, halo, best_gain = Family.DUAL, 3, 4.0
    fold_remedy = "Give other knots, or use Corner Cutting"

    def __init__(self, pieces: Pieces, curves: CurveData, settings: Settings) -> None:
        super().__init__(pieces, curves, settings)
        self._steps = knot_steps(pieces, curves, settings.values)
        ratios = (self._steps / self._steps[pieces.previous_slot])[pieces.starts_edge]
        self.amplification = float(np.maximum(ratios, 1 / ratios).max(initial=1.0))

    @staticmethod
    def inputs(curves: CurveData, settings: Settings) -> list[Array | None]:
        knots = curves.attributes.get(settings.values["knot_attribute"])
        return [curves.positions, knots.values if knots else None]

    def table(self, values: Array) -> Array:
        return np.column_stack([self._steps, self.pieces.gather(values)])

    def run(self, batch: Batch) -> None:
        refine(len(batch.spans), batch, NOT_AHEAD, Spacing(0.0, 0, self._steps, 0.0))

    def remainder(self, level: int) -> Remainder:
        constants = np.tile([1 / 8, 0.0], (2, 2, 1))
        return Remainder(constants, 0.0, np.zeros(len(self.pieces.edges)), uneven=1 / 2)

    def verdict(self, level: int) -> tuple[bool, str]:
        return True, "Converges for any knots (Definition 7 of López-Ureña)."

    def facts(self, level: int) -> dict[str, float | str]:
        return {}


def offset_share(limit: float, at_end: bool) -> float:
    """With ratios within `limit`, a new point is this times D + (limit - 1) E from Chaikin's."""
    if not at_end:
        return 3 * limit / (16 * (limit + 1))
    return max(3 * limit / (8 * (2 * limit + 1)), limit**2 / (16 + 8 * limit))


@lru_cache(maxsize=256)
def remainder_constants(slack: float, at_end: bool) -> tuple[float, float]:
    """a and b of a Remainder, for any ratios within 1 + `slack`, which halves each step."""
    total, growth = np.array([0.0 if at_end else 1 / 8, 0.0]), np.eye(2)
    while True:
        # In terms of (D, E): how far a new point is from Chaikin's, and the next level's D and E.
        offset = offset_share(1 + slack, at_end) * np.array([1.0, slack])
        move = offset + (1 / 8 if at_end else 0, 0)
        spread = 4 if at_end else 2 + (1 + slack) / (3 + slack)
        step = np.array([spread * offset + (1 / 4, 0), 2 * offset + (0, 1 / 2)])
        if slack < 1e-3:  # Later steps are no larger than this one: a geometric series.
            a, b = total + move @ np.linalg.inv(np.eye(2) - step) @ growth
            return float(a), abs(float(b))
        total += move @ growth
        growth, slack = step @ growth, slack / 2
