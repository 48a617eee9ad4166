"""The non-linear four-point scheme of López-Ureña."""

from dataclasses import dataclass

from .curve_options import CURVE_OPTIONS
from .method import Method
from .parameters import Parameter, Scheme, check_fields, described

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

NONLINEAR_FOUR_POINT = Method(
    "nonlinear_four_point",
    "Non-Linear Four-Point",
    "Smooth curves closely along unevenly spaced points",
    "curves",
    NonlinearFourPoint,
    "curves.nonlinear_four_point",
    (_AUTO_RHO, *CURVE_OPTIONS),
    default_levels=3,
)
