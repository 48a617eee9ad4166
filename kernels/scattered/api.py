"""Scattered points for scripts: `interpolate_heights` and `sampling_error`."""

from typing import Any

import numpy as np

from ..checks.coordinates import check_indices, check_points
from ..checks.limits import check_request
from ..checks.meshes import check_pairs
from ..errors import RefineError
from ..geometry import Array
from ..results import MeshResult, mesh_result_fields
from ..schemes.parameters import Parameter
from ..schemes.scattered import PRECISION, SCATTERED_SURFACE, TEN_POINT_OPTIONS
from .checks import check_count, check_not_on_a_line
from .repeats import Merge, first_repeats, refuse_conflicts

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
    repeats: str = "error",
    stay_in_range: bool = False,
    breaklines: Any = None,
    vertex_rule: str = "zorin",
    tension: float = 0.5,
    weights: Any = None,
    distance: str | None = None,
    adaptive: bool = False,
) -> MeshResult:
    """A smooth surface through (n, 3) `points`, over (m, 3) `triangles` of their x and y.

    By default it is made of Clough-Tocher patches, with no ten-point step. They reproduce cubics
    on well-spread points, or planes with `precision="linear"`. `precision="none"` is the ten-point
    scheme of `tension` or `weights`, with Zorin's rule at extraordinary vertices; the paper's own
    is `vertex_rule="qu_agarwal"`.

    The points keep their indices. `repeats` may be "mean", "min" or "max", for several heights
    over one place. `stay_in_range` keeps patches within the heights nearby. `breaklines` lists
    pairs of points whose edges stay sharp. `adaptive` and `distance` are as in `refine_mesh`.
    """
    # These load numba, which naming this function should not.
    from .lines import triangle_mesh
    from .triangulation import Triangulated

    levels, tolerance = check_request(levels, tolerance)
    settings = SCATTERED_SURFACE.settings(
        levels=levels,
        tolerance=tolerance or 0.0,
        bounds=bounds,
        precision=precision,
        shape="heights",
        repeats=repeats,
        stay_in_range=stay_in_range,
        vertex_rule=vertex_rule,
        tension=tension,
        weights=weights,
        distance="auto" if distance is None else distance,
        adaptive=adaptive,
    )
    values = settings.values
    for option in TEN_POINT_OPTIONS:
        if values["precision"] != "none" and values[option.name] != option.default:
            raise RefineError(
                f'{option.name} belongs to the ten-point scheme. Give precision="none" with it.'
            )
    points = check_points(points, dimension=3)
    check_count(points)
    firsts = first_repeats(points[:, :2])
    if values["repeats"] == "error":
        refuse_conflicts(points, firsts)
    else:
        merge = Merge(firsts, points[:, 2], values["repeats"])
        points = merge.values(points)[merge.places]
    check_not_on_a_line(points)
    triangles = firsts[_check_triangles(triangles, len(points))]
    mesh = triangle_mesh(points, triangles, _check_breaklines(breaklines, triangles, firsts))
    sources = np.arange(len(points), dtype=np.int32)
    outcome = SCATTERED_SURFACE.refine(Triangulated(**vars(mesh), sources=sources), settings)
    unused = np.bincount(mesh.corner_verts, minlength=len(points))[firsts] == 0
    if unused.any():
        outcome.warnings.append(
            f"Points that are in no triangle stay loose, off the surface ({unused.sum():,}, the "
            f"first is point {unused.argmax()})."
        )
    return MeshResult(**mesh_result_fields(outcome))


def _check_triangles(triangles: Any, count: int) -> Array:
    checked = check_indices(triangles, count, "triangle", "point")
    if checked.ndim != 2 or checked.shape[1] != 3 or len(checked) == 0:
        raise RefineError(
            f"The triangles have shape {checked.shape}. Give rows of 3 point indices, such as "
            "those of a Delaunay triangulation of x and y."
        )
    return checked


def _check_breaklines(breaklines: Any, triangles: Array, firsts: Array) -> Array:
    from .improve import side_keys

    pairs = check_pairs([] if breaklines is None else breaklines, len(firsts), "breakline")
    ends: Array = firsts[pairs]
    if len(ends) and not (found := np.isin(side_keys(ends)[::2], side_keys(triangles))).all():
        raise RefineError(
            f"Breakline {found.argmin()} joins points {pairs[found.argmin()].tolist()}, which "
            "share no triangle. Use a constrained triangulation, which has these edges."
        )
    return ends


def sampling_error(
    spacing: float, derivative: float, precision: str = "cubic", *, slope: float | None = None
) -> float:
    """Qu and Agarwal's estimate of how far their scheme's limit is from a sampled surface.

    It is a theorem about the ten-point scheme. It does not cover the patches that
    `interpolate_heights` makes by default, nor Zorin's vertex rule, and is no bound for those.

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
