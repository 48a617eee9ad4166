"""Options that every curve method has."""

import math

from ..parameters import Parameter

CORNER_ATTRIBUTE = Parameter(
    "corner_attribute",
    "text",
    "crease_vert",
    "Corner Attribute",
    "Keep points in place as sharp corners where this point attribute is true, or at least 0.5",
    panel="Corners",
)
CURVE_OPTIONS = (
    Parameter(
        "angle_limit",
        "float",
        0.0,
        "Angle Limit",
        "Keep corners where the curve turns by more than this angle (0 turns it off)",
        0.0,
        math.pi + 1e-6,
        unit="angle",
        panel="Corners",
    ),
    CORNER_ATTRIBUTE,
)
