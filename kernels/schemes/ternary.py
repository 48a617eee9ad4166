"""Ternary schemes, with the bounds of Mustafa and Deng."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from ..errors import RefineError
from .curve_options import CURVE_OPTIONS, OUTLINE_OPTIONS
from .mesh_options import CREASE_WEIGHTS, MESH_OPTIONS, UV_SMOOTH
from .method import Method
from .parameters import (
    Choice,
    Parameter,
    Scheme,
    check_fields,
    described,
    parameters_of,
    parse_rows,
)
from .tolerance_options import TOLERANCE_OPTIONS

DEFAULT_TENSION = {"four_point": 1 / 11, "three_point": 5 / 18}
_WEIGHT = Parameter("A mask weight", "float", 0.0, "", "", -10.0, 10.0)


@dataclass(frozen=True, eq=False, repr=False)
class Ternary(Scheme):
    """Splits every edge in three.

    `mask` is a name, or three rows of four weights that each sum to 1. The rows act on p[i-1],
    p[i], p[i+1], p[i+2] and give points 3i, 3i+1, 3i+2. `tension` is mu for "four_point" (None
    means 1/11) and b for "three_point" (None means 5/18); other masks have none.
    """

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
        "float",
        None,
        "Tension",
        "Shape of the curve between points. Smoothest from 0.07 to 0.11 for Four-Point and from "
        "0.23 to 0.33 for Three-Point. When off, each mask uses its own best value",
        minimum=-10.0,
        maximum=10.0,
        soft_range=(0.0, 0.5),
        # Both masks give smooth curves here; neither does at the other's default.
        placeholder=0.25,
        only_when=("mask", tuple(DEFAULT_TENSION)),
    )

    def __post_init__(self) -> None:
        named = isinstance(self.mask, str)
        check_fields(self, skip=() if named else ("mask",))
        if not named:
            object.__setattr__(self, "mask", _checked_rows(self.mask))
        if self.tension is not None and self.mask not in DEFAULT_TENSION:
            raise RefineError(
                "Only the masks 'four_point' and 'three_point' have a tension. Leave it out."
            )

    @classmethod
    def _from_values(cls, values: Mapping[str, Any]) -> Self:
        mask = values["mask"]
        if mask == "custom":
            return cls(parse_rows(values["rows"], "The mask rows"))
        return cls(mask, values["tension"] if mask in DEFAULT_TENSION else None)


def _checked_rows(mask: Any) -> tuple[tuple[float, ...], ...]:
    try:
        rows = [[_WEIGHT.check(weight) for weight in row] for row in mask]
    except TypeError:
        rows = []
    if [len(row) for row in rows] != [4, 4, 4]:
        raise RefineError(
            "The mask is not three rows of four weights. "
            "Give the weights of p[i-1], p[i], p[i+1], p[i+2] for each of the three new points."
        )
    for index, row in enumerate(rows):
        total = math.fsum(row)
        if abs(total - 1) > 1e-6:
            raise RefineError(f"Row {index} of the mask sums to {total:.7g}. Make it sum to 1.")
        # Rounded decimals would otherwise tie the shape to the origin.
        if abs(total - 1) > 1e-15:
            row[:] = [weight / total for weight in row]
    return tuple(tuple(row) for row in rows)


_NAMED_MASK = parameters_of(Ternary)[0]
_MASK_OPTIONS = (
    _NAMED_MASK._replace(
        choices=(*_NAMED_MASK.choices, Choice("custom", "Custom", "Uses the weights in Rows")),
    ),
    Parameter(
        "rows",
        "text",
        "0 1 0 0; -5/81 60/81 30/81 -4/81; -4/81 30/81 60/81 -5/81",
        "Rows",
        "For each of the three new points, the weights of the previous, own, next and following "
        "point. Each row sums to 1; semicolons separate the rows",
        only_when=("mask", ("custom",)),
    ),
)

TERNARY_CURVE = Method(
    "ternary_curve",
    "Ternary Curve",
    "Smooth curves by splitting each segment in three. Can pass through the original points, "
    "which should be evenly spaced",
    "curves",
    Ternary,
    "curves.ternary",
    (*_MASK_OPTIONS, *CURVE_OPTIONS, *OUTLINE_OPTIONS),
)
TERNARY_SURFACE = Method(
    "ternary_surface",
    "Ternary Surface",
    "Smooth a mesh by splitting each quad in nine. Can pass through the original vertices",
    "mesh",
    Ternary,
    "surfaces.methods",
    (*_MASK_OPTIONS, *MESH_OPTIONS, CREASE_WEIGHTS, UV_SMOOTH, *TOLERANCE_OPTIONS),
    menu_levels=1,
    effect="interpolating",
)
