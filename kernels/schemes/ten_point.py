"""The ten-point scheme of Qu and Agarwal (1996)."""

from dataclasses import dataclass

from .mesh_options import CREASE_WEIGHTS, MESH_OPTIONS, UV_SMOOTH, polygon_split
from .method import Method
from .parameters import Choice, Scheme, check_fields, described
from .tolerance_options import TOLERANCE_OPTIONS


@dataclass(frozen=True, eq=False, repr=False)
class TenPoint(Scheme):
    """Interpolating subdivision of triangles. The defaults give the modified butterfly scheme."""

    tension: float = described(
        "float",
        0.5,
        "Tension",
        "How the surface bends between the original vertices. Proved smooth from 0.492 to 0.536",
        minimum=0.0,
        maximum=1.0,
        soft_range=(0.45, 0.6),
    )
    weights: tuple[float, float, float] | None = described(
        "vector",
        None,
        "Weights",
        "Weights of the wings, apexes and straight continuations, in place of Tension",
        minimum=-1.0,
        maximum=1.0,
        soft_range=(-0.2, 0.2),
        placeholder=(-0.0625, 0.125, 0.0),
        panel="Advanced",
    )
    vertex_rule: str = described(
        "choice",
        "zorin",
        "Vertex Rule",
        "How to treat vertices that do not have six edges",
        choices=(
            Choice("zorin", "Smooth (Zorin)", "Smooth at vertices with any number of edges"),
            Choice("qu_agarwal", "Qu-Agarwal", "As in the paper. Not smooth from eight edges up"),
        ),
        panel="Advanced",
    )
    polygons: str = polygon_split()
    limit_normals: bool = described(
        "bool",
        False,
        "Limit Normals",
        "Shade with the normals of the perfectly smooth surface, as custom normals",
    )

    def __post_init__(self) -> None:
        check_fields(self)


TEN_POINT = Method(
    "ten_point",
    "Ten-Point Surface",
    "Smooth a mesh into triangles. Passes through the original vertices. "
    "By default this is the butterfly scheme with Zorin's vertex rule, not the paper's",
    "mesh",
    TenPoint,
    "surfaces.methods",
    (*MESH_OPTIONS, CREASE_WEIGHTS, UV_SMOOTH, *TOLERANCE_OPTIONS),
    face_sides=3,
    effect="interpolating",
)
