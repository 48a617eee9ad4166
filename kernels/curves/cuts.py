"""The weights of one corner cutting step, for a polygon or a net's grid lines."""

from typing import Any, NamedTuple

import numpy as np

from ..errors import RefineError
from ..geometry import Array
from ..masks.corner_cut import admissible, mu
from ..schemes.corner_cut import CornerCut, TrigonometricCut


class Cuts(NamedTuple):
    # One per edge. Read-only; a single number takes no memory, however many edges share it.
    alpha: Array
    beta: Array
    # (2.2)
    mu: float


def edges_at(level: int, input_edges: int, closed: bool) -> int:
    """An open polygon keeps its ends beside the cuts, so each step adds one more edge."""
    return input_edges << level if closed else ((input_edges + 1) << level) - 1


def level_cuts(scheme: CornerCut, level: int, input_edges: int, closed: bool) -> Cuts:
    """The checked weights of the step from `level`, for a polygon that began with `input_edges`."""
    count = edges_at(level, input_edges, closed)
    alpha, beta = np.broadcast_arrays(
        _values("alpha", scheme.alpha, level, input_edges, closed),
        _values("beta", scheme.beta, level, input_edges, closed),
    )
    check_cuts(alpha, beta, f" at level {level}")
    before = np.roll(beta, 1)
    if len(beta) > 1 and not closed:
        before[0] = beta[0]
    return Cuts(
        np.broadcast_to(alpha, count), np.broadcast_to(beta, count), mu(alpha, beta, before)
    )


def first_levels_give_mu(scheme: CornerCut) -> bool:
    """Whether no later level has a larger mu than levels 0 and 1. Unknown for a user's function."""
    cuts = (scheme.alpha, scheme.beta)
    if isinstance(scheme.alpha, TrigonometricCut):
        return scheme == CornerCut.trigonometric(scheme.alpha.h)
    return not any(map(callable, cuts))


def check_cuts(alpha: Array, beta: Array, when: str = "", names: Array | None = None) -> None:
    """Refuse weights outside (2.1). `names` numbers the edges as the user does."""
    valid = admissible(alpha, beta)
    if not valid.all():
        edge = int(np.argmin(valid))
        raise RefineError(
            f"Edge {edge if names is None else names[edge]} is cut at alpha = {alpha[edge]:g} and "
            f"beta = {beta[edge]:g}{when}. Give weights with 0 < alpha < beta < 1."
        )


def _values(name: str, cut: Any, level: int, input_edges: int, closed: bool) -> Array:
    """One value, or one per edge of `level`."""
    count = edges_at(level, input_edges, closed)
    if isinstance(cut, tuple):
        check_count(name, len(cut), input_edges)
        descendants = np.full(input_edges, 1 << level)
        descendants[:1] += count - (input_edges << level)
        return np.repeat(cut, descendants)
    values = np.asarray(cut(level, count) if callable(cut) else cut)
    if values.dtype.kind not in "iuf" or values.shape not in ((), (count,)):
        raise RefineError(
            f"The function for {name} gave {values.dtype} values of shape {values.shape} at level "
            f"{level}. Return one number, or {count}: one per edge."
        )
    return np.array(values, np.float64, ndmin=1)


def check_count(name: str, given: int, edges: int) -> None:
    if given != edges:
        raise RefineError(f"{name} has {given} values for {edges} edges. Give one per input edge.")
