"""Every method, in menu order: the source of operators, modifiers, presets and commands."""

from . import (
    b_splines,
    corner_cut,
    defacet,
    nets,
    nonlinear_four_point,
    scattered,
    ten_point,
    ternary,
)
from . import trigonometric as trig

METHODS = {
    method.name: method
    for method in (
        ten_point.TEN_POINT,
        trig.TRIG_BOX_SPLINE,
        trig.TRIG_DOO_SABIN,
        ternary.TERNARY_SURFACE,
        b_splines.CATMULL_CLARK,
        b_splines.LOOP,
        defacet.DEFACET,
        corner_cut.CORNER_CUT,
        nonlinear_four_point.NONLINEAR_FOUR_POINT,
        ternary.TERNARY_CURVE,
        nets.NET_CORNER_CUT,
        scattered.SCATTERED_SURFACE,
    )
}
