"""How far a ternary limit can be from a segment, computed from the mask (docs/proofs/curves.md)."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..bounds.apriori import difference_norm, open_step
from ..geometry import Array
from ..masks.ternary import CHORDS, rows
from ..schemes.ternary import Ternary

_DEPTH = 6
_LEAVES = 3**_DEPTH
_MOST_RAISES = 400


class RemainderConstants(NamedTuple):
    # The factors of the largest second and first difference.
    a: float
    b: float
    # Whether second differences were seen to shrink faster than edges, as they must for a tangent.
    smooth: bool


@lru_cache(maxsize=64)
def remainder_constants(scheme: Ternary, ends: bool) -> RemainderConstants:
    """For a convergent mask; on any segment of a closed polygon, or with `ends` of any polygon."""
    mask = rows(scheme)
    # A segment depends on six points, so these hold every way in which ends can be among them.
    cases = {count: range(count - 1) for count in range(2, 7)} if ends else {6: range(2, 3)}
    moved = contraction = 0.0
    hinges = []
    for count, segments in cases.items():
        basis = _refined(mask, count)
        error, edges = basis - _refined(CHORDS, count), np.diff(basis, axis=0)
        index = np.arange(count)
        for segment in segments:
            low, high = segment * _LEAVES, (segment + 1) * _LEAVES
            own, around = error[low : high + 1], edges[max(low - 2, 0) : high + 2]
            moved = max(moved, difference_norm(own))
            contraction = max(contraction, difference_norm(around))
            # Column j is 0 on the segment's side of point j + 1, and has a unit bend there.
            inner = index[1:-1]
            hinge = np.maximum(np.where(inner > segment, 1, -1) * (index[:, None] - inner), 0)
            measured = np.abs(own @ hinge).sum(axis=1).max()
            hinges.append((measured, np.abs(around @ hinge).max(axis=0).sum()))
    per_edge = moved / (1 - contraction)
    bend = max(measured + per_edge * rest for measured, rest in hinges)
    drift = np.abs((mask - CHORDS) @ np.arange(-1, 3)).max()
    return RemainderConstants(
        float(bend), float(1.5 * drift * (1 + 2 * per_edge)), _is_smooth(mask)
    )


@lru_cache(maxsize=64)
def zigzag_constants(scheme: Ternary, ends: bool) -> tuple[float, float]:
    """The limit is within these times E and W of the segment as a set; zeros where not shown.

    W is the largest distance across two edges. Near divergence the polygon zigzags along itself,
    so W is small where second differences are not.
    """
    # Segment 2 of six points is any that is far from an end; the others are those at an end.
    segments = np.arange(5) if ends else np.array([2])
    unit = np.eye(6)
    coordinates = np.array(
        [[unit[s + 1] - unit[s], *(unit[2:] - unit[:-2]), unit[s]] for s in range(5)]
    )
    fine = _refined(rows(scheme), 6) @ np.linalg.inv(coordinates[segments])[..., :5]
    own, leaves = (
        np.arange(len(segments))[:, None],
        segments[:, None] * _LEAVES + np.arange(_LEAVES),
    )
    starts = np.clip(leaves - 2, 0, fine.shape[1] - 6)
    cases = leaves - starts
    sizes = np.abs(coordinates[cases, :5] @ fine[own[..., None], starts[..., None] + np.arange(6)])
    beside = np.array([fine[own, leaves], fine[own, leaves + 1]])
    beside[..., 0] -= beside[..., 0].clip(0, 1)
    gaps, weights = np.abs(beside).max(axis=0), np.zeros((5, 5))
    for _ in range(_MOST_RAISES):
        needed = (gaps + np.einsum("sli,slij->slj", weights[cases], sizes)).max(axis=1)
        if (needed <= weights[segments]).all():
            per_edge, per_pair = weights[:, 0].max(), weights[:, 1:].sum(axis=1).max()
            # W comes from a difference of squares, and loses half its digits.
            return float(per_edge + 1e-6 * per_pair), float(per_pair)
        weights[segments] = np.where(
            needed > weights[segments], 1.02 * needed + 1e-12, weights[segments]
        )
        if weights.max() > 1e3:
            break
    return 0.0, 0.0


def _refined(mask: Array, count: int, depth: int = _DEPTH) -> Array:
    basis = np.eye(count)
    for _ in range(depth):
        basis = open_step(mask, basis)
    return basis


def _is_smooth(mask: Array) -> bool:
    bends = []
    for depth in (_DEPTH - 2, _DEPTH):
        middle = _refined(mask, 6, depth)[2 * 3**depth - 1 : 3 * 3**depth + 2]
        bends.append(np.abs(np.diff(middle, 2, axis=0)).max() * 3**depth)
    return bool(bends[1] < bends[0] * (1 - 1e-9))
