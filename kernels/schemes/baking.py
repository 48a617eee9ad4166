"""The parameters of baking a Subdivision Surface modifier. The modifier itself gives the rest."""

from .method import BOUNDS, TOLERANCE
from .parameters import Parameter
from .tolerance_options import ADAPTIVE

NAME = "bake_subsurf"
LABEL = "Bake Subdivision Surface"
TOOLTIP = (
    "Replace the Subdivision Surface modifier by the mesh that it makes, at its level or to a "
    "tolerance. Keeps shape keys"
)
PARAMETERS = (
    TOLERANCE._replace(
        tooltip="Stay within this distance of the perfectly smooth shape "
        "(0 uses the modifier's level instead)"
    ),
    ADAPTIVE,
    Parameter(
        "use_render_levels",
        "bool",
        False,
        "Render Levels",
        "Bake at the modifier's level for rendering, not that for the viewport",
    ),
    Parameter(
        "allow_posed",
        "bool",
        False,
        "Allow Posed",
        "Bake even though an Armature or another modifier above is deforming the mesh. "
        "It will then bend the fine mesh and not the cage, which looks a little different",
    ),
    BOUNDS,
)
