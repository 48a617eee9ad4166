"""The non-linear four-point scheme of López-Ureña."""

from dataclasses import dataclass

from ..method import Method
from ..parameters import check_fields, described


@dataclass(frozen=True)
class NonlinearFourPoint:
    """Smooth curves along unevenly spaced points, reproducing parabolas."""

    rho: float = described(
        "float",
        2.0,
        "Flexibility",
        "How much uneven spacing the curve adapts to. 1 to 4 suits most drawings",
        minimum=0.0,
        soft_range=(0.0, 8.0),
    )

    def __post_init__(self) -> None:
        check_fields(self)


NONLINEAR_FOUR_POINT = Method(
    "nonlinear_four_point",
    "Non-Linear Four-Point",
    "Smooth curves closely along unevenly spaced points",
    "curves",
    NonlinearFourPoint,
    "curves.nonlinear_four_point",
    default_levels=3,
)
