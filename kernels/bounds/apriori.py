"""The a-priori bounds of Mustafa and Deng for ternary schemes, with their equation numbers."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..checks.coordinates import check_points
from ..checks.limits import check_request
from ..errors import RefineError
from ..geometry import Array
from ..masks.ternary import CHORDS, rows
from ..schemes.method import LEVELS
from ..schemes.ternary import DEFAULT_TENSION, Ternary

_THIRDS = np.arange(3) / 3
# Remark 2.2.
_CONVERGENT_TENSIONS = {"four_point": "-1 and 1/2", "three_point": "1/6 and 2/3"}
# At the ends of those ranges delta is 1, give or take rounding.
_CONTRACTS_BELOW = 1 - 1e-12


class CurveConstants(NamedTuple):
    delta: float
    gamma: float


class SurfaceConstants(NamedTuple):
    delta: float
    eta: float
    tau: float
    xi: float


def open_step(mask: Array, points: Array) -> Array:
    """One step along axis 0 of an open polygon: mirrored ghost points, and the ends stay."""
    edges = len(points) - 1
    padded = np.concatenate([2 * points[:1] - points[1:2], points, 2 * points[-1:] - points[-2:-1]])
    refined = np.empty((3 * edges + 1, *points.shape[1:]))
    for s, row in enumerate(mask):
        refined[s:-1:3] = sum(weight * padded[j : j + edges] for j, weight in enumerate(row))
    refined[0], refined[-1] = points[0], points[-1]
    return refined


def difference_norm(weights: Array) -> float:
    """The most that a row of `weights`, which sums to 0, makes of points at most 1 apart."""
    return _norm(_tails(weights))


@lru_cache(maxsize=64)
def curve_constants(scheme: Ternary) -> CurveConstants:
    """Delta of (2.3) and gamma of (2.6)."""
    a = rows(scheme)
    d, e = np.cumsum(a[0] - a[1]), np.cumsum(a[1] - a[2])  # (2.4)
    tails = _tails(a)
    tails[:, 0] -= _THIRDS
    return CurveConstants(_norm(np.array([d, e, a[0] - d - e])), _norm(tails))


@lru_cache(maxsize=64)
def surface_constants(scheme: Ternary) -> SurfaceConstants:
    """Delta of (3.8), and the largest factors in (3.27) to (3.30)."""
    a = rows(scheme)
    size = np.abs(a)
    later, inner = size[:, 1:].sum(axis=1), np.abs(_tails(a)[:, 1:]).sum(axis=1)
    # Entry (alpha, beta) belongs to the new point (3i + alpha, 3j + beta).
    eta = np.outer(later + inner, size[:, 0]) + np.outer(_THIRDS, 1 - _THIRDS)
    tau = later + np.outer(size.sum(axis=1), inner) + _THIRDS
    xi = np.outer(later + inner, later) + np.outer(_THIRDS, _THIRDS)
    delta = _norm(a) * curve_constants(scheme).delta
    return SurfaceConstants(delta, float(eta.max()), float(tau.max()), float(xi.max()))


def contraction(scheme: Ternary, *, surface: bool = False, ends: bool = True) -> float:
    """The paper's delta, raised where the rule at open `ends` contracts less."""
    delta, _, size = _centred_constants(scheme, ends)
    return delta * size if surface else delta


def verdict(scheme: Ternary, *, surface: bool = False, ends: bool = True) -> tuple[bool, str]:
    """Whether the paper proves convergence, and a sentence that says so."""
    delta = contraction(scheme, surface=surface, ends=ends)
    theorem = f"Theorem {'3.2' if surface else '2.1'} of Mustafa and Deng"
    if delta < _CONTRACTS_BELOW:
        return True, f"Converges: delta = {delta:.4g} is below 1 ({theorem})."
    if scheme.mask not in DEFAULT_TENSION:
        remedy = "Choose rows that differ less from one to the next"
    elif surface:
        remedy = f"Use a tension nearer {DEFAULT_TENSION[scheme.mask]:.3g}"
    else:
        remedy = f"Use a tension between {_CONVERGENT_TENSIONS[scheme.mask]}"
    return False, f"No limit is known for these settings. {remedy}."


def curve_bound(scheme: Ternary, beta: float, level: int, *, ends: bool = True) -> float:
    """(2.5), from the longest edge. Infinite where the theorem does not apply."""
    delta, gamma, _ = _centred_constants(scheme, ends)
    return _series(max(curve_constants(scheme).gamma, gamma) * beta, delta, level)


def surface_bound(
    scheme: Ternary, beta1: float, beta2: float, beta3: float, level: int, *, ends: bool = True
) -> float:
    """(3.17), from the longest differences (3.7). Infinite where the theorem does not apply."""
    _, eta, tau, xi = surface_constants(scheme)
    delta, gamma, size = _centred_constants(scheme, ends)
    step = max(eta * beta1 + tau * beta2 + xi * beta3, gamma * (size * max(beta1, beta3) + beta2))
    return _series(step, delta * size, level)


def ternary_bound(points: Any, scheme: Ternary, levels: int, *, closed: Any = False) -> float:
    """The paper's bound on the distance from `levels` steps to the limit, without subdividing.

    `points` is a polygon (n, d), for (2.5), or a regular grid (m, n, d), for (3.17). For a grid
    `closed` may be a pair, one for each direction. Infinite where delta is not below 1.
    """
    levels = LEVELS._replace(maximum=math.inf).check(levels)
    betas, ends = _longest_edges(points, scheme, closed)
    if len(betas) == 1:
        return curve_bound(scheme, betas[0], levels, ends=ends)
    return surface_bound(scheme, betas[0], betas[1], betas[0], levels, ends=ends)


def ternary_depth(points: Any, scheme: Ternary, tolerance: float, *, closed: Any = False) -> int:
    """The lowest level at which `ternary_bound` is within `tolerance`."""
    if check_request(None, tolerance)[1] is None:
        raise RefineError("tolerance is None. Give a number above 0.")
    betas, ends = _longest_edges(points, scheme, closed)
    converges, sentence = verdict(scheme, surface=len(betas) == 2, ends=ends)
    if not converges:
        raise RefineError(sentence)
    first = ternary_bound(points, scheme, 0, closed=closed)
    if first <= tolerance:
        return 0
    delta = contraction(scheme, surface=len(betas) == 2, ends=ends)
    nearest = round((math.log(tolerance) - math.log(first)) / math.log(delta))
    return nearest + (ternary_bound(points, scheme, nearest, closed=closed) > tolerance)


def _longest_edges(points: Any, scheme: Ternary, closed: Any) -> tuple[list[float], bool]:
    """The longest edge along each direction, and whether any direction is open."""
    if not isinstance(scheme, Ternary):
        raise RefineError(f"The scheme is {scheme!r}. Give a Ternary.")
    try:
        shape = np.shape(points)
    except ValueError:
        shape = ()  # Ragged, which check_points explains.
    flat = np.reshape(points, (shape[0] * shape[1], shape[2])) if len(shape) == 3 else points
    checked = check_points(flat).astype(np.float64)
    if len(checked) == 0:
        raise RefineError("There are no points. Give at least one.")
    grid, directions = checked.reshape(shape), len(shape) - 1
    flags = np.asarray(closed)
    if flags.dtype != bool or flags.shape not in ((), (directions,)):
        raise RefineError(f"closed is {closed!r}. Give true or false, or for a grid a pair.")
    betas = []
    for axis, wraps in enumerate(np.broadcast_to(flags, directions)):
        edges = np.diff(grid, axis=axis, append=grid.take([0 if wraps else -1], axis))
        betas.append(float(np.linalg.norm(edges, axis=-1).max()))
    return betas, not flags.all()


@lru_cache(maxsize=64)
def _centred_constants(scheme: Ternary, ends: bool) -> tuple[float, float, float]:
    """Delta, gamma and the largest row norm, with point 3i at the parameter of point i.

    The paper puts it at that of point i - 1, and has no ends. Its constants cover these for the
    named masks at their default tensions, but not for every mask.
    """
    mask = rows(scheme)
    constants = [(curve_constants(scheme).delta, difference_norm(mask - CHORDS), _norm(mask))]
    for count in (2, 3, 4, 5) if ends else ():
        step = open_step(mask, np.eye(count))
        moves = step - open_step(CHORDS, np.eye(count))
        constants.append(
            (difference_norm(np.diff(step, axis=0)), difference_norm(moves), _norm(step))
        )
    delta, gamma, size = np.max(constants, axis=0).tolist()
    return delta, gamma, size


def _series(step: float, delta: float, level: int) -> float:
    return step * delta**level / (1 - delta) if delta < _CONTRACTS_BELOW else math.inf


def _tails(weights: Array) -> Array:
    """Weights of points as weights of their differences: the sums of (2.6)."""
    tails: Array = np.cumsum(weights[:, ::-1], axis=1)[:, -2::-1]
    return tails


def _norm(matrix: Array) -> float:
    return float(np.abs(matrix).sum(axis=1).max())
