"""The non-linear four-point scheme of López-Ureña."""

from dataclasses import dataclass

from .curve_options import CURVE_OPTIONS, OUTLINE_OPTIONS
from .method import Method
from .parameters import Choice, Parameter, Scheme, check_fields, described

LARGEST_RHO = 1e6


@dataclass(frozen=True, eq=False, repr=False)
class NonlinearFourPoint(Scheme):
    """Smooth curves along unevenly spaced points.

    Reproduces parabolas wherever neighbouring parameter steps differ by a factor of 1 + `rho` at
    most. With `rho` = 0 it is the linear scheme of Dyn, Floater and Hormann.
    """

    rho: float = described(
        "float",
        2.0,
        "Flexibility",
        "How much uneven spacing the curve adapts to. 1 to 4 suits most drawings",
        minimum=0.0,
        maximum=LARGEST_RHO,
        soft_range=(0.0, 8.0),
        only_when=("auto_rho", (False,)),
    )

    def __post_init__(self) -> None:
        check_fields(self)


_AUTO_RHO = Parameter(
    "auto_rho",
    "bool",
    False,
    "Flexibility from Spacing",
    "Use the smallest Flexibility that follows the spacing of all points. "
    "Best for points measured on a smooth shape",
)
_KNOTS = Parameter(
    "knots",
    "choice",
    "inferred",
    "Knots",
    "Where the spacing of the points comes from. Known knots give the linear Lagrange scheme, "
    "which reproduces cubic curves and has no Flexibility",
    choices=(
        Choice("inferred", "Inferred", "From the shape, at every level: the non-linear scheme"),
        Choice("chord", "Chord Lengths", "From the distances between the points"),
        Choice("attribute", "Attribute", "From a number on each point, such as its time"),
    ),
    panel="Advanced",
)
KNOT_ATTRIBUTE = Parameter(
    "knot_attribute",
    "text",
    "knot",
    "Knot Attribute",
    "Point attribute that only rises, or only falls, along each curve",
    only_when=("knots", ("attribute",)),
    panel="Advanced",
)

NONLINEAR_FOUR_POINT = Method(
    "nonlinear_four_point",
    "Non-Linear Four-Point",
    "Smooth curves along unevenly spaced points. Passes near them, not through them",
    "curves",
    NonlinearFourPoint,
    "curves.four_point",
    (_AUTO_RHO, *CURVE_OPTIONS, _KNOTS, KNOT_ATTRIBUTE, *OUTLINE_OPTIONS),
    default_levels=3,
)
