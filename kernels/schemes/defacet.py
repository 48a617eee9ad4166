"""Defacet: rounds the facets of a tessellated part."""

import math
from dataclasses import dataclass

from .mesh_options import MESH_OPTIONS
from .method import Method
from .parameters import Scheme, check_fields, described
from .tolerance_options import TOLERANCE_OPTIONS


@dataclass(frozen=True, eq=False, repr=False)
class Defacet(Scheme):
    """Rounds a part's facets through its vertices, and keeps its flats and sharp edges."""

    angle_limit: float = described(
        "float",
        math.radians(35),
        "Angle Limit",
        "Edges stay sharp where faces meet at more than this angle. Shallower ones are rounded if "
        "they look like the facets of a round",
        minimum=0.0,
        maximum=math.pi / 2 + 1e-6,
        unit="angle",
    )
    weld: bool = described(
        "bool",
        True,
        "Weld Seams",
        "Join vertices that lie on one another or on an open edge, so that no cracks open. "
        "UVs are kept",
        panel="Features",
    )
    use_normals: bool = described(
        "bool",
        True,
        "Custom Normals",
        "Follow the mesh's custom normals, unless they are flat or contradict its shape",
        panel="Features",
    )
    shade_smooth: bool = described(
        "bool",
        True,
        "Shade Smooth",
        "Give the result the part's normals, so that rounds look smooth and flats look flat",
    )

    def __post_init__(self) -> None:
        check_fields(self)


DEFACET = Method(
    "defacet",
    "Defacet",
    "Round the facets of a machined part. Flats stay flat, and sharp edges sharp",
    "mesh",
    Defacet,
    "facets.refiner",
    (
        *(
            option._replace(from_menus=None)
            for option in MESH_OPTIONS
            if option.name in ("use_creases", "use_sharp")
        ),
        *TOLERANCE_OPTIONS,
    ),
    face_sides=3,
    effect="parts",
)
