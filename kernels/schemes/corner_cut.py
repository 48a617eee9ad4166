"""Corner cutting of points (Conti, Dyn and Romani, 2020)."""

from dataclasses import dataclass
from typing import Any

from ..method import Method
from ..parameters import check_fields, described

_SHARE = {"minimum": 0.0, "maximum": 1.0, "excludes_minimum": True, "excludes_maximum": True}


@dataclass(frozen=True)
class CornerCut:
    """Cuts every edge at `alpha` and `beta`. The defaults give Chaikin's scheme."""

    alpha: Any = described("float", 0.25, "First Cut", "Where each edge is first cut", **_SHARE)
    beta: Any = described("float", 0.75, "Second Cut", "Where each edge is cut again", **_SHARE)

    def __post_init__(self) -> None:
        check_fields(self)


CORNER_CUT = Method(
    "corner_cut",
    "Corner Cutting",
    "Smooth curves by cutting their corners. Stays inside the control points",
    "curves",
    CornerCut,
    "curves.corner_cut",
    default_levels=3,
)
