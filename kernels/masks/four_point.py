"""The Lagrange scheme and the non-linear one as López-Ureña prints them, with his equation numbers.

Of four points, the three parameter steps are as alpha : 1 : beta.
"""

import math

from ..runtime.jit import inlined


@inlined
def lagrange(alpha: float, beta: float) -> tuple[float, float, float, float]:
    """(5): the weights of the point at 1/4 of the middle edge. By (4), 3/4 is its mirror image."""
    return (
        -3 * (4 * beta + 3) / (64 * (alpha**2 + alpha) * (alpha + beta + 1)),
        3 * (4 * alpha + 1) * (4 * beta + 3) / (64 * alpha * (beta + 1)),
        (4 * alpha + 1) * (4 * beta + 3) / (64 * beta * (alpha + 1)),
        -3 * (4 * alpha + 1) / (64 * (beta**2 + beta) * (alpha + beta + 1)),
    )


@inlined
def annihilator(alpha: float, beta: float) -> float:
    """A of (3). B is the same with the arguments swapped."""
    return (beta + 1) / (alpha * (alpha + beta + 2))


@inlined
def spacing(a: float, b: float) -> tuple[float, float]:
    """Alpha and beta of (7) before their truncation, from A and B."""
    root = math.sqrt(a * (a + 1) * b * (b + 1))
    return (b + 1) / (a * (b + 1) + root), (a + 1) / (b * (a + 1) + root)


@inlined
def truncation(rho: float, level: int) -> tuple[float, float]:
    """The least and the largest ratio that (7) lets through."""
    most = 1 + rho / (1 << level)
    return 1 / most, most


@inlined
def end_edge(alpha: float, beta: float, x: float) -> tuple[float, float, float]:
    """Ours: the point at x of the first edge, as weights of the three edges, added to the end.

    It lies on the cubic through the four points; for an infinite beta, on the parabola through
    the first three.
    """
    bend, beyond = x * (x - 1) * alpha, (alpha * (1 - x) + 1) / (alpha + 1 + beta)
    near, far = bend * (1 + beyond) / (alpha + 1), bend * beyond * alpha / (1 + beta)
    return x - near, near * alpha + far, -far / beta
