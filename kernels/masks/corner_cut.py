"""Corner cutting as Conti, Dyn and Romani print it, with their equation numbers."""

import numpy as np

from ..geometry import Array
from ..runtime.jit import inlined


def admissible(alpha: Array, beta: Array) -> Array:
    """(2.1), per edge."""
    return (0 < alpha) & (alpha < beta) & (beta < 1)


def mu(alpha: Array, beta: Array, previous_beta: Array) -> float:
    """(2.2). The scheme converges where this stays below 1."""
    return float(np.maximum(beta - alpha, 1 - previous_beta + alpha).max(initial=0.0))


@inlined
def cut(p: float, q: float, alpha: float, beta: float) -> tuple[float, float]:
    """(2.3): the two new points on the edge from p to q."""
    return p + alpha * (q - p), p + beta * (q - p)
