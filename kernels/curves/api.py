"""Subdivision of one polygon, given as an array."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..checks.coordinates import check_indices, check_points
from ..checks.limits import check_request
from ..errors import RefineError
from ..geometry import Array, Attribute, Carry, CurveData
from ..results import Result
from ..schemes.corner_cut import CORNER_CUT, CornerCut
from ..schemes.curve_options import CORNER_ATTRIBUTE
from ..schemes.nonlinear_four_point import KNOT_ATTRIBUTE, NONLINEAR_FOUR_POINT, NonlinearFourPoint
from ..schemes.parameters import Parameter
from ..schemes.ternary import TERNARY_CURVE, Ternary
from .curvature import curvature

_METHODS = (CORNER_CUT, NONLINEAR_FOUR_POINT, TERNARY_CURVE)
_CLOSED = Parameter("closed", "bool", False, "", "")


@dataclass(frozen=True, eq=False, kw_only=True)
class CurveResult(Result):
    """A refined polygon. A closed one does not repeat its first point."""

    points: Array
    # Corner cutting only: mu of the weights. The scheme is proved to converge where it is below 1.
    mu: float | None = None
    _closed: bool = field(default=False, repr=False)

    @cached_property
    def curvature(self) -> Array:
        """Per point: 1 / radius of the circle through it and its neighbours."""
        return curvature(self.points, np.array([0, len(self.points)]), np.array([self._closed]))


def refine_curve(
    points: Any,
    scheme: CornerCut | NonlinearFourPoint | Ternary,
    levels: int | None = None,
    *,
    tolerance: float | None = None,
    closed: bool = False,
    corners: Any = None,
    bounds: bool = True,
    distance: str | None = None,
    adaptive: bool = False,
    knots: Any = None,
    largest_cut: float | None = None,
) -> CurveResult:
    """Refine the polygon `points`, (n, d) with d >= 2, by `levels` steps or to within `tolerance`.

    An open polygon keeps its ends, and the points whose indices are in `corners` stay as they are.
    `distance` is "parametric", or "surface" for the distance between the curves as sets, which is
    the default if `adaptive`. That adds points only where the tolerance needs them.

    For NonlinearFourPoint, `knots` are the points' known parameters, or "chord"; a closed polygon
    may have one more, for its return. CornerCut cuts no further than `largest_cut` from a corner.
    """
    method = next((item for item in _METHODS if isinstance(scheme, item.scheme)), None)
    if method is None:
        raise RefineError(
            f"{scheme!r} is no curve scheme. Give CornerCut(), NonlinearFourPoint() or Ternary()."
        )
    levels, tolerance = check_request(levels, tolerance, method.default_levels)
    curve = _one_curve(points, closed, corners)
    options = {"distance": "auto" if distance is None else distance, "adaptive": adaptive}
    if largest_cut is not None:
        options["largest_cut"] = largest_cut
    if knots is not None:
        options["knots"] = knots if isinstance(knots, str) else "attribute"
    settings = method.settings(levels=levels, tolerance=tolerance or 0.0, bounds=bounds, **options)
    if knots is not None and not isinstance(knots, str):
        curve = _with_knots(curve, knots)
    outcome = method.refine(curve, settings._replace(scheme=scheme))
    mu = outcome.facts.get("mu")
    return CurveResult(
        **outcome.result_fields(),
        points=outcome.geometry.positions,
        mu=None if mu is None else float(mu),
        _closed=bool(closed),
    )


def smallest_rho(points: Any, *, closed: bool = False, corners: Any = None) -> float:
    """The least rho at which `NonlinearFourPoint` follows the spacing that `points` imply.

    From this value on, points on a parabola give that parabola.
    """
    from ..runtime.memo import Memo
    from .controls import prepare
    from .four_point import NonlinearRule

    settings = NONLINEAR_FOUR_POINT.settings()
    controls = prepare(_one_curve(points, closed, corners), settings, Memo())
    return NonlinearRule(controls.pieces, controls.curves, settings).smallest_rho()


def _one_curve(points: Any, closed: bool, corners: Any) -> CurveData:
    positions, attributes = check_points(points), {}
    if corners is not None:
        listed = list(corners) if isinstance(corners, set | frozenset) else corners
        marks = np.zeros(len(positions), bool)
        marks[check_indices(listed, len(positions), "corner", "point")] = True
        attributes[CORNER_ATTRIBUTE.default] = Attribute("POINT", marks, Carry.MARK)
    offsets = np.array([0, len(positions)], np.int32)
    return CurveData(positions, offsets, np.array([_CLOSED.check(closed)]), attributes)


def _with_knots(curve: CurveData, knots: Any) -> CurveData:
    values, count = np.asarray(knots), len(curve.positions)
    shapes = [(count,), (count + 1,)] if curve.cyclic[0] else [(count,)]
    if values.dtype.kind not in "iuf" or values.shape not in shapes:
        raise RefineError(f'The knots are not {count} numbers. Give one per point, or "chord".')
    rows = np.arange(len(values)) % count  # A knot for the return repeats the first point.
    attributes = {
        name: replace(item, values=item.values[rows]) for name, item in curve.attributes.items()
    }
    attributes[KNOT_ATTRIBUTE.default] = Attribute("POINT", values, Carry.INHERIT)
    return CurveData(curve.positions[rows], np.array([0, len(rows)]), curve.cyclic, attributes)
