"""Options that every curve method has."""

import math

from .parameters import Choice, Parameter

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
        "output",
        "choice",
        "same",
        "Output",
        "The kind of data to make",
        choices=(
            Choice("same", "Same", "The kind that came in. Keeps a curve's bevel and fill"),
            Choice("curves", "Curves", "Hair curves, which hold the bounds as attributes"),
            Choice("mesh", "Mesh", "Chains of edges, which hold the bounds as attributes"),
        ),
    ),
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
