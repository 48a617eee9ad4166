"""Subdivision of one polygon, given as an array."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..checks.coordinates import check_indices, check_points
from ..checks.limits import check_request
from ..errors import RefineError
from ..geometry import Array, Attribute, Carry, CurveData
from ..results import Result
from ..schemes.corner_cut import CORNER_CUT, CornerCut
from ..schemes.curve_options import CORNER_ATTRIBUTE
from ..schemes.nonlinear_four_point import NONLINEAR_FOUR_POINT, NonlinearFourPoint
from ..schemes.parameters import Parameter
from ..schemes.ternary import TERNARY_CURVE, Ternary

_METHODS = (CORNER_CUT, NONLINEAR_FOUR_POINT, TERNARY_CURVE)
_CLOSED = Parameter("closed", "bool", False, "", "")


@dataclass(frozen=True, eq=False, kw_only=True)
class CurveResult(Result):
    """A refined polygon. A closed one does not repeat its first point."""

    points: Array
    # Corner cutting only: mu of the weights. The scheme is proved to converge where it is below 1.
    mu: float | None = None


def refine_curve(
    points: Any,
    scheme: CornerCut | NonlinearFourPoint | Ternary,
    levels: int | None = None,
    *,
    tolerance: float | None = None,
    closed: bool = False,
    corners: Any = None,
    bounds: bool = True,
) -> CurveResult:
    """Refine the polygon `points`, (n, d) with d >= 2, by `levels` steps or to within `tolerance`.

    An open polygon keeps its ends, and the points whose indices are in `corners` stay as they are.
    """
    method = next((item for item in _METHODS if isinstance(scheme, item.scheme)), None)
    if method is None:
        raise RefineError(
            f"{scheme!r} is no curve scheme. Give CornerCut(), NonlinearFourPoint() or Ternary()."
        )
    levels, tolerance = check_request(levels, tolerance, method.default_levels)
    settings = method.settings(levels=levels, tolerance=tolerance or 0.0, bounds=bounds)
    curve = _one_curve(points, closed, corners)
    outcome = method.refine(curve, settings._replace(scheme=scheme))
    mu = outcome.facts.get("mu")
    return CurveResult(
        **outcome.result_fields(),
        points=outcome.geometry.positions,
        mu=None if mu is None else float(mu),
    )


def smallest_rho(points: Any, *, closed: bool = False, corners: Any = None) -> float:
    """The least rho at which `NonlinearFourPoint` follows the spacing that `points` imply.

    From this value on, points on a parabola give that parabola.
    """
    from ..runtime.memo import Memo
    from .nonlinear_four_point import NonlinearRule
    from .source import prepare

    settings = NONLINEAR_FOUR_POINT.settings()
    source = prepare(_one_curve(points, closed, corners), settings, Memo())
    return NonlinearRule(source.pieces, source.curves, settings).smallest_rho()


def _one_curve(points: Any, closed: bool, corners: Any) -> CurveData:
    positions, attributes = check_points(points), {}
    if corners is not None:
        listed = list(corners) if isinstance(corners, set | frozenset) else corners
        pinned = np.zeros(len(positions), bool)
        pinned[check_indices(listed, len(positions), "corner", "point")] = True
        attributes[CORNER_ATTRIBUTE.default] = Attribute("POINT", pinned, Carry.MARK)
    offsets = np.array([0, len(positions)], np.int32)
    return CurveData(positions, offsets, np.array([_CLOSED.check(closed)]), attributes)
