"""The ten-point scheme through scattered points, and its cubic and linear forms (Lemma 5.6)."""

from .method import Method
from .parameters import Choice, Parameter, parameters_of
from .ten_point import TenPoint

PRECISION = Parameter(
    "precision",
    "choice",
    "cubic",
    "Precision",
    "How the surface is found between the points",
    choices=(
        Choice("cubic", "Cubic", "Most accurate on smooth data: cubic heights come out exactly"),
        Choice("linear", "Linear", "Calmer on noisy data: planes come out exactly"),
        Choice("none", "Ten-Point", "The plain scheme. Needs evenly spaced points"),
    ),
)
_SHAPE = Parameter(
    "shape",
    "choice",
    "auto",
    "Shape",
    "What kind of surface the points lie on",
    choices=(
        Choice("auto", "Automatic", "Closed if the points lie over each other, else Heights"),
        Choice("heights", "Heights", "One height over each place in the object's XY plane"),
        Choice("closed", "Closed", "A solid whose whole surface can be seen from its middle"),
    ),
)
_DROP_SLIVERS = Parameter(
    "drop_slivers",
    "bool",
    False,
    "Drop Slivers",
    "Leave out the long, thin triangles along the outline. Every point stays on the surface",
    only_when=("shape", ("auto", "heights")),
)
_FLIP_EDGES = Parameter(
    "flip_edges",
    "bool",
    False,
    "Even Out Edges",
    "Flip edges so that more points have five to eight, which suits the ten-point scheme",
)
_PLAIN = tuple(
    item._replace(panel="Ten-Point Scheme", only_when=("precision", ("none",)))
    for item in parameters_of(TenPoint)
    if item.name in ("tension", "weights", "vertex_rule")
)

SCATTERED_SURFACE = Method(
    "scattered_surface",
    "Surface through Points",
    "Make a smooth surface that passes through scattered points",
    "points",
    TenPoint,
    "scattered.refiner",
    (_SHAPE, PRECISION, _DROP_SLIVERS, _FLIP_EDGES, *_PLAIN),
    omit=("polygons",),
    face_sides=3,
)
