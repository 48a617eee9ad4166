"""Chooses the points that a tolerance needs, by replacing points with their children."""

import math

import numpy as np

from ..checks import limits
from ..checks.coordinates import rounding_error
from ..errors import RefineError
from ..geometry import Array
from ..runtime import progress
from .pieces import Pieces, enumerate_runs
from .remainder import MOST_PER_SEGMENT, ROUND_UP
from .rule import CurveRule
from .samples import AdaptiveSamples, Addresses, Family, UniformSamples


def select(
    rule: CurveRule, positions: Array, tolerances: Array, as_sets: bool
) -> tuple[AdaptiveSamples, Array]:
    """The samples that meet `tolerances` (one, or one per input point), and their errors."""
    pieces, family, rounding = rule.pieces, rule.family, rounding_error(positions)
    limits.check_above_rounding(float(tolerances.min()), rounding)
    gauge, at = rule.gauge(positions, as_sets), UniformSamples(pieces, family, 0).addresses()
    # Numbers of points stay below 2 ** 62, also while looking ahead.
    deepest = math.log(2**62 / MOST_PER_SEGMENT / (pieces.edges.max() + 1), family.arity)
    order = math.log(family.arity, rule.best_gain)
    earlier = None
    while True:
        level = int(at.level.max())
        limits.check_count(len(at.piece), "points")
        progress.report(f"Refining to level {level}")
        if not rule.verdict(level)[0]:
            raise RefineError(f"No level meets a tolerance. {rule.verdict(level)[1]}")
        allowed = _on_segments(tolerances, pieces, family, at) / ROUND_UP**2 - rounding
        reading = gauge.read(at, allowed, earlier)
        if not reading.too_coarse.any():
            samples = AdaptiveSamples(pieces, family, at)
            return samples, samples.corners_once(reading.errors)
        if level + 1 > deepest or allowed.min() <= 0:
            raise RefineError(
                f"The tolerance is not met by level {level}, which is within "
                f"{reading.errors.max():.3g}. Use a larger tolerance."
            )
        if level >= 2:
            limits.check_count(
                int(((reading.likely.clip(0) / allowed) ** order).sum() / 4), "points"
            )
        at, earlier = _split(at, reading.too_coarse, pieces, family)


def _split(at: Addresses, chosen: Array, pieces: Pieces, family: Family) -> tuple[Addresses, Array]:
    """Replace the `chosen` points by their children. Also returns the others' earlier rows."""
    parents = at.take(chosen)
    closed, edges = pieces.closed[parents.piece], pieces.edges[parents.piece]
    # Where an end point is added before the cuts, the children of j start at 2j.
    adds_end = ~closed & ((family is Family.CUT) | (family is Family.DUAL) & (parents.level == 0))
    first = family.arity * parents.number - 1 + adds_end
    last, end = first + family.arity - 1, family.segments(parents.level + 1, edges, closed)
    first = np.where(closed, first, np.maximum(first, 0))
    last = np.where(closed, last, np.minimum(last, end))
    counts, numbers = np.ones(len(chosen), np.int64), at.number.copy()
    counts[chosen], numbers[chosen] = last + 1 - first, first
    row, child = enumerate_runs(counts)
    children = Addresses(at.piece[row], (at.level + chosen)[row], numbers[row] + child)
    return children, np.where(chosen[row], -1, row)


def _on_segments(tolerances: Array, pieces: Pieces, family: Family, at: Addresses) -> Array:
    """The lower value at the two ends of each segment. Values are linear along input edges."""
    if np.ptp(tolerances) == 0:
        return np.full(len(at.piece), tolerances[0])
    edges, closed = pieces.edges[at.piece], pieces.closed[at.piece]
    parameter = at.parameters(pieces, family)
    parameter = np.where(closed, parameter, np.clip(parameter, 0, edges))
    edge = np.floor(parameter).astype(np.int64)
    first, slots = pieces.first[at.piece], np.diff(pieces.first)[at.piece]
    start, end = (tolerances[pieces.points[first + (edge + i) % slots]] for i in (0, 1))
    own = start + (parameter - edge) * (end - start)
    following = pieces.neighbours(at.piece)[0]
    return np.where(following < 0, own, np.minimum(own, own[following]))
