"""What the paper promises: the verdict of Theorem 3.14, and the bound that (3.7) gives."""

import numpy as np

from ...geometry import Array
from ..families import Family, Grid
from .bounds import PROVED_MU
from .lines import Direction

_STEPS_PER_CELL = 8


def is_convergent(mu: float) -> bool:
    return mu < PROVED_MU


def verdict(mu: float) -> str:
    if is_convergent(mu):
        return "These cuts are proved to converge (Theorem 3.14)."
    outcome = "bounds are estimates" if mu < 1 else "no limit is known, and bounds are infinite"
    return (
        f"With these cuts convergence is not proved (Theorem 3.14): {outcome}. "
        "Cut nearer to 0.25 and 0.75."
    )


def mixed_difference(net: Grid, s_lines: Array, t_lines: Array) -> float:
    """L of Lemma 3.15: the largest mixed divided difference between neighbours, on samples."""
    return max(_between(net.u, net.v, t_lines), _between(net.v, net.u, s_lines))


def apriori_bound(constant: float, s: Direction, t: Direction, steps: int, level: int) -> float:
    """(3.7) summed over the levels after `level`. L is `constant` for the net `steps` earlier."""
    first: float = 3 ** (steps + 1) * constant * s.widest(level + 1) * t.widest(level + 1) / 4
    return first / (1 - 3 * s.mu * t.mu)


def _between(family: Family, other: Family, lines: Array) -> float:
    at = np.arange(family.cells * _STEPS_PER_CELL + 1) / _STEPS_PER_CELL
    curves = np.arange(len(lines) + other.closed) % len(lines)
    widths = np.diff(np.append(lines, lines[0] + other.cells)[: len(curves)])
    mixed = np.diff(np.diff(family.points(curves, at), axis=0), axis=1)
    largest = np.sqrt(np.einsum("cnx,cnx->cn", mixed, mixed).max(axis=1))
    return float((largest / widths).max() * _STEPS_PER_CELL)
