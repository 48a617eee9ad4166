"""The trigonometric Doo-Sabin and box spline schemes (Jena and Jena)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from ..errors import RefineError
from .mesh_options import CREASE_WEIGHTS, MESH_OPTIONS, UV_SMOOTH, polygon_split
from .method import Method
from .parameters import Parameter, Scheme, check_fields, described, parameters_of
from .tolerance_options import TOLERANCE_OPTIONS

_SEGMENTS = Parameter(
    "segments",
    "int",
    0,
    "Circle Segments",
    "Set Roundness so that a ring with this many segments becomes an exact circle "
    "(at least 4; 0 uses Roundness)",
    minimum=0,
    soft_range=(0, 64),
)


@dataclass(frozen=True, eq=False, repr=False)
class _Trigonometric(Scheme):
    """The parameters that both trigonometric schemes have."""

    h: float = described(
        "float",
        0.5,
        "Roundness",
        "Half the angle that one segment turns through, in radians. 0 gives a polynomial spline",
        minimum=0.0,
        maximum=math.pi / 3,
        excludes_maximum=True,
        only_when=("segments", (0,)),
    )
    normalized: bool = described(
        "bool",
        True,
        "Normalized",
        "Keep the shape independent of the origin. When off, the result grows about the origin",
    )

    def __post_init__(self) -> None:
        check_fields(self)

    @classmethod
    def for_circle(cls, segments: int, **fields: Any) -> Self:
        """The scheme with h = pi / segments, for rings of that many equal segments."""
        if _SEGMENTS.check(segments) < 4:
            raise RefineError(f"segments is {segments}. A circle needs at least 4.")
        return cls(h=math.pi / segments, **fields)

    @classmethod
    def _from_values(cls, values: Mapping[str, Any]) -> Self:
        fields = {item.name: values[item.name] for item in parameters_of(cls) if item.name != "h"}
        if values["segments"]:
            return cls.for_circle(values["segments"], **fields)
        return cls(h=values["h"], **fields)


class TrigDooSabin(_Trigonometric):
    """Approximating subdivision of any polygons, which makes exact surfaces of revolution."""


@dataclass(frozen=True, eq=False, repr=False)
class TrigBoxSpline(_Trigonometric):
    """Approximating subdivision of triangles."""

    polygons: str = polygon_split()


TRIG_BOX_SPLINE = Method(
    "trig_box_spline",
    "Trigonometric Box Spline",
    "Smooth a mesh into triangles that stay inside the original cage",
    "mesh",
    TrigBoxSpline,
    "surfaces.methods",
    (_SEGMENTS, *MESH_OPTIONS, CREASE_WEIGHTS, UV_SMOOTH, *TOLERANCE_OPTIONS),
    face_sides=3,
)
TRIG_DOO_SABIN = Method(
    "trig_doo_sabin",
    "Trigonometric Doo-Sabin",
    "Smooth a mesh by cutting its corners. Regular rings become exact circles. "
    "Jena and Jena's weights, not those of 1978",
    "mesh",
    TrigDooSabin,
    "surfaces.methods",
    (_SEGMENTS, *MESH_OPTIONS, *TOLERANCE_OPTIONS),
)
