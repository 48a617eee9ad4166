"""Options that every mesh method has."""

import math
from typing import Any

from .parameters import Choice, Parameter, described

MESH_OPTIONS = (
    Parameter(
        "use_creases",
        "bool",
        True,
        "Creases",
        "Keep creased edges and vertices sharp",
        panel="Features",
    ),
    Parameter(
        "use_sharp",
        "bool",
        True,
        "Sharp Edges",
        "Keep edges marked Sharp sharp",
        panel="Features",
        # Shade Smooth by Angle marks a cube's edges, which would turn it back into a box.
        from_menus=False,
    ),
    Parameter(
        "angle_limit",
        "float",
        0.0,
        "Angle Limit",
        "Keep edges sharp where faces meet at more than this angle (0 turns it off)",
        0.0,
        math.pi + 1e-6,
        unit="angle",
        panel="Features",
    ),
    Parameter(
        "keep_corners",
        "bool",
        True,
        "Keep Corners",
        "Keep vertices that belong to a single quad in place, such as the corners of a grid",
        panel="Features",
    ),
    Parameter(
        "weld",
        "bool",
        False,
        "Weld Seams",
        "Join vertices that lie on one another along open edges, so that no cracks open. "
        "UVs are kept",
        panel="Features",
    ),
)
CREASE_WEIGHTS = Parameter(
    "crease_weights",
    "bool",
    False,
    "Crease Weights",
    "Make creases below 1 soft, as Subdivision Surface does. When off, any crease is fully sharp",
    only_when=("use_creases", (True,)),
    panel="Features",
    from_menus=True,
)
UV_SMOOTH = Parameter(
    "uv_smooth",
    "choice",
    "none",
    "UV Smooth",
    "How UV maps are smoothed along with the surface, so that textures do not stretch",
    choices=(
        Choice("none", "None", "UVs are not smoothed"),
        Choice("preserve_corners", "Keep Corners", "Corners of islands stay in place"),
        Choice(
            "preserve_corners_and_junctions",
            "Keep Corners, Junctions",
            "So do places where three or more islands meet",
        ),
        Choice(
            "preserve_corners_junctions_and_concave",
            "Keep Corners, Junctions, Concave",
            "So do concave corners, and the ends of seams",
        ),
        Choice("preserve_boundaries", "Keep Boundaries", "The outlines of islands stay in place"),
        Choice("smooth_all", "All", "Outlines are smoothed too"),
    ),
    panel="Advanced",
    from_menus="preserve_boundaries",
)


def polygon_split() -> Any:
    """The field that says how a triangle scheme splits other faces."""
    return described(
        "choice",
        "auto",
        "Split Polygons",
        "How quads and n-gons become triangles",
        choices=(
            Choice("auto", "Automatic", "Diagonals on even grids of quads, else centre points"),
            Choice("diagonal", "Diagonal", "Cut along diagonals, adding no vertices"),
            Choice("centre", "Centre Point", "Add a point to each polygon, which keeps symmetry"),
        ),
    )
