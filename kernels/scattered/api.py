"""Scattered points for scripts: `interpolate_heights` and `sampling_error`."""

from typing import Any

import numpy as np

from ..checks.coordinates import check_indices, check_points
from ..checks.limits import check_request
from ..errors import RefineError
from ..results import MeshResult, mesh_result_fields
from ..schemes.parameters import Parameter
from ..schemes.scattered import PRECISION, SCATTERED_SURFACE
from .checks import check_count, check_heights, first_repeats
from .triangulation import triangle_mesh

# The limit over a cell depends on the points up to this many steps away (Remark 5.4).
_REACH = 7


def interpolate_heights(
    points: Any,
    triangles: Any,
    levels: int | None = None,
    *,
    tolerance: float | None = None,
    precision: str = "cubic",
    bounds: bool = True,
) -> MeshResult:
    """A smooth surface through (n, 3) `points`, over (m, 3) `triangles` of their x and y.

    With `precision` "cubic" or "linear", z is a C1 function of x and y that reproduces polynomials
    of that degree; "none" is the plain ten-point scheme. The points keep their indices.
    """
    levels, tolerance = check_request(levels, tolerance)
    settings = SCATTERED_SURFACE.settings(
        levels=levels,
        tolerance=tolerance or 0.0,
        bounds=bounds,
        precision=precision,
        shape="heights",
    )
    points = check_points(points, dimension=3)
    check_count(points)
    firsts = first_repeats(points[:, :2])
    check_heights(points, firsts)
    triangles = check_indices(triangles, len(points), "triangle", "point")
    if triangles.ndim != 2 or triangles.shape[1] != 3 or len(triangles) == 0:
        raise RefineError(
            f"The triangles have shape {triangles.shape}. Give rows of 3 point indices, such as "
            "those of a Delaunay triangulation of x and y."
        )
    mesh = triangle_mesh(points, firsts[triangles], {})
    outcome = SCATTERED_SURFACE.refine(mesh, settings)
    unused = np.bincount(mesh.corner_verts, minlength=len(points))[firsts] == 0
    if unused.any():
        outcome.warnings.append(
            f"Points that are in no triangle stay loose, off the surface ({unused.sum():,}, the "
            f"first is point {unused.argmax()})."
        )
    return MeshResult(**mesh_result_fields(outcome))


def sampling_error(
    spacing: float, derivative: float, precision: str = "cubic", *, slope: float | None = None
) -> float:
    """Qu and Agarwal's estimate of the distance from a limit surface to the one that was sampled.

    `spacing` is the mesh size h. `derivative` bounds the sampled surface's fourth partial
    derivatives for `precision` "cubic" (5.1, 5.7), and else its second (5.2, 5.8). "none", the
    plain scheme on irregular triangles (5.6), also needs `slope`: a bound on first derivatives.
    """
    size = Parameter("spacing", "float", 0.0, "", "", minimum=0.0)
    h, derivative = size.check(spacing), size._replace(name="derivative").check(derivative)
    precision = PRECISION.check(precision)
    if precision == "cubic":
        return float(_constant(4, derivative) / 24 * h**4)
    if precision == "linear":
        return float(_constant(2, derivative) / 2 * h**2)
    first = _constant(1, size._replace(name="slope").check(slope))
    return float(_constant(2, derivative) / 24 * h**2 + first * h)


def _constant(order: int, derivative: float) -> float:
    """M of (5.5) and (5.5a), whose first has a factor of 2 less than the others."""
    return float((2 if order > 1 else 1) * (2 * _REACH) ** order * derivative)
