"""Ternary schemes, with the bounds of Mustafa and Deng."""

from dataclasses import dataclass
from typing import Any

from ..method import Method
from ..parameters import Choice, check_fields, described
from .mesh_options import MESH_OPTIONS


@dataclass(frozen=True)
class Ternary:
    """Splits every edge in three."""

    mask: Any = described(
        "choice",
        "four_point",
        "Mask",
        "The rule that places new points",
        choices=(
            Choice("four_point", "Four-Point", "Passes through the original points, very smoothly"),
            Choice("three_point", "Three-Point", "Passes through the original points, tightly"),
            Choice("approximating", "Approximating", "Stays inside the original points"),
        ),
    )
    tension: float | None = described(
        "float", None, "Tension", "Shape parameter of the mask", placeholder=1 / 11
    )

    def __post_init__(self) -> None:
        check_fields(self)


TERNARY_CURVE = Method(
    "ternary_curve",
    "Ternary Curve",
    "Smooth curves by splitting each segment in three. Can pass through the original points",
    "curves",
    Ternary,
    "curves.ternary",
)
TERNARY_SURFACE = Method(
    "ternary_surface",
    "Ternary Surface",
    "Smooth a mesh by splitting each quad in nine. Can pass through the original vertices",
    "mesh",
    Ternary,
    "quads.ternary",
    MESH_OPTIONS,
)
