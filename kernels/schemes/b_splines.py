"""Catmull-Clark and Loop, as OpenSubdiv and Blender's Subdivision Surface have them."""

from dataclasses import dataclass
from typing import Any

from .mesh_options import CREASE_WEIGHTS, MESH_OPTIONS, UV_SMOOTH, polygon_split
from .method import Method
from .parameters import Scheme, check_fields, described
from .tolerance_options import TOLERANCE_OPTIONS


def _on_limit() -> Any:
    return described(
        "bool",
        False,
        "On Limit Surface",
        "Put the vertices on the perfectly smooth shape, as Subdivision Surface does by default",
        from_menus=True,
    )


@dataclass(frozen=True, eq=False, repr=False)
class CatmullClark(Scheme):
    """Approximating subdivision of any polygons into quads. Level k is k steps."""

    on_limit: bool = _on_limit()

    def __post_init__(self) -> None:
        check_fields(self)


@dataclass(frozen=True, eq=False, repr=False)
class Loop(Scheme):
    """Approximating subdivision of triangles. Level k is k steps."""

    on_limit: bool = _on_limit()
    polygons: str = polygon_split()

    def __post_init__(self) -> None:
        check_fields(self)


_LIKE_SUBSURF = {
    "use_sharp": {"default": False, "from_menus": None},
    "keep_corners": {"tooltip": "Keep vertices that belong to a single face in place"},
    "crease_weights": {"default": True, "from_menus": None},
    "uv_smooth": {"default": "preserve_boundaries", "from_menus": None},
}
_OPTIONS = tuple(
    option._replace(**_LIKE_SUBSURF.get(option.name, {}))  # type: ignore[arg-type]
    for option in (*MESH_OPTIONS, CREASE_WEIGHTS, UV_SMOOTH, *TOLERANCE_OPTIONS)
)

CATMULL_CLARK = Method(
    "catmull_clark",
    "Catmull-Clark",
    "The shape that Subdivision Surface gives, with a bound and a tolerance. Keeps shape keys",
    "mesh",
    CatmullClark,
    "surfaces.methods",
    _OPTIONS,
)
LOOP = Method(
    "loop",
    "Loop",
    "Smooth a mesh of triangles as Subdivision Surface does quads. Stays inside the original cage",
    "mesh",
    Loop,
    "surfaces.methods",
    _OPTIONS,
    face_sides=3,
)
