"""Options that every curve method has."""

import math

from .parameters import Choice, Parameter
from .tolerance_options import FOLD_ATTRIBUTE, LEVEL_ATTRIBUTE, TOLERANCE_OPTIONS

CURVATURE_ATTRIBUTE = "subdiv_curvature"
# What a run finds out about its own result. The next run does not take these over.
FINDINGS = (LEVEL_ATTRIBUTE, FOLD_ATTRIBUTE, CURVATURE_ATTRIBUTE)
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
            Choice("mesh", "Mesh", "Lines of edges, which hold the bounds as attributes"),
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
# These come last in every method, so that those above keep their places in saved files.
OUTLINE_OPTIONS = (
    *TOLERANCE_OPTIONS,
    Parameter(
        "drawn",
        "bool",
        False,
        "Drawn Curve",
        "Start from Bézier and NURBS splines as they are drawn, at their resolution or as finely "
        "as a Tolerance needs. When off, handles are ignored and only the control points count",
        from_menus=True,
    ),
    Parameter(
        "weld",
        "bool",
        False,
        "Weld Borders",
        "Keep splines together where they share a border. Points where they meet stay in place",
        panel="Corners",
    ),
    Parameter(
        "curvature",
        "bool",
        False,
        "Curvature",
        f"Store 1 / radius at each point, as {CURVATURE_ATTRIBUTE}",
        panel="Advanced",
    ),
)
