"""How far the limit can be from a segment of some level. See docs/proofs/curves.md."""

import math
from typing import NamedTuple

import numpy as np

from ..checks.coordinates import rounding_error
from ..geometry import Array
from ..runtime.jit import inlined

# Covers storing an error as float32.
ROUND_UP = 1 + 2.0**-22
# Looking ahead makes no more points than this for one segment.
MOST_PER_SEGMENT = 1 << 16


class Remainder(NamedTuple):
    """The limit is within ``a D + b E + uneven B`` of a segment, in any direction.

    D and E are the largest second and first difference around it. B is the largest second divided
    difference over known knots, times the square of their largest step.
    """

    # [straight, at an end]: a and b.
    constants: Array
    # Straight means D <= noise[piece] + straightness * (shortest edge).
    straightness: float
    noise: Array
    # The factors of E and W in a second bound, which is to the segment as a set; zeros for none.
    zigzag: tuple[float, float] = (0.0, 0.0)
    uneven: float = 0.0


@inlined
def factors(
    remainder: Remainder, piece: int, at_end: bool, bend: float, shortest: float
) -> tuple[float, float]:
    """a and b, where D is `bend`."""
    straight = bend <= remainder.noise[piece] + remainder.straightness * shortest
    constants = remainder.constants[1 if straight else 0, 1 if at_end else 0]
    return constants[0], constants[1]


def least_depth(arity: int) -> int:
    return 2 if arity == 2 else 1


def first_depth(arity: int, segments: int) -> int:
    """How many levels to look ahead at first: more where that costs next to nothing."""
    return max(least_depth(arity), int(math.log(max((1 << 15) / segments, 1), arity)))


def most_points(segments: int) -> int:
    """How many points one pass of looking ahead may make."""
    return max(1 << 26, 128 * segments)


def further_rounding(positions: Array, largest_coordinate: float) -> float:
    """The usual allowance covers points up to twice as far out as the input; this is the rest."""
    farthest = np.full((1, positions.shape[1]), largest_coordinate / 2, positions.dtype)
    return max(rounding_error(farthest) - rounding_error(positions), 0.0)
