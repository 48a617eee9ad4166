"""Surfaces through scattered points: Clough-Tocher patches, or the ten-point scheme."""

from .method import Method
from .parameters import Choice, Parameter, parameters_of
from .ten_point import TenPoint
from .tolerance_options import TOLERANCE_OPTIONS

PRECISION = Parameter(
    "precision",
    "choice",
    "cubic",
    "Precision",
    "How the surface is found between the points",
    choices=(
        Choice(
            "cubic",
            "Cubic",
            "Clough-Tocher patches, with no ten-point step. Most accurate on smooth data: cubic "
            "heights come out exactly on well-spread points",
        ),
        Choice(
            "linear",
            "Linear",
            "Clough-Tocher patches, with no ten-point step. Calmer on noisy data: planes come out "
            "exactly",
        ),
        Choice(
            "none",
            "Ten-Point",
            "The ten-point scheme, with Zorin's vertex rule unless you choose the paper's. Needs "
            "evenly spaced points",
        ),
    ),
)
_FOR_HEIGHTS = ("shape", ("auto", "heights"))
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
    only_when=_FOR_HEIGHTS,
)
_FLIP_EDGES = Parameter(
    "flip_edges",
    "bool",
    False,
    "Even Out Edges",
    "Flip edges so that more points have five to eight, which suits the ten-point scheme",
)
_SURVEY_OPTIONS = (
    Parameter(
        "repeats",
        "choice",
        "error",
        "Repeats",
        "What to do where several heights lie over one place",
        choices=(
            Choice("error", "Error", "Stop, and name the points"),
            Choice("mean", "Mean", "Average the heights, and their colours and other numbers"),
            Choice("min", "Min", "Keep the lowest point, such as the ground under trees"),
            Choice("max", "Max", "Keep the highest point, such as the shallowest sounding"),
        ),
        only_when=_FOR_HEIGHTS,
    ),
    Parameter(
        "stay_in_range",
        "bool",
        False,
        "Stay in Range",
        "Never rise above the highest point nearby, or sink below the lowest. Summits between "
        "points come out flat",
        only_when=("precision", ("cubic", "linear")),
    ),
    Parameter(
        "breaklines",
        "bool",
        False,
        "Breaklines",
        "Keep the mesh's edges as sharp lines in the surface, for ditches, kerbs and ridges. "
        "Edges between two faces count only if they are marked Sharp",
        only_when=_FOR_HEIGHTS,
        panel="Edges",
    ),
    Parameter(
        "outline",
        "bool",
        False,
        "Outline",
        "End the surface at the outermost closed loops of edges. Points outside are left out",
        only_when=_FOR_HEIGHTS,
        panel="Edges",
    ),
    Parameter(
        "holes",
        "bool",
        False,
        "Holes",
        "Cut a hole inside each closed loop of edges, except the outline and loops marked Sharp",
        only_when=_FOR_HEIGHTS,
        panel="Edges",
    ),
)
TEN_POINT_OPTIONS = tuple(
    item._replace(panel="Ten-Point Scheme", only_when=("precision", ("none",)))
    for item in parameters_of(TenPoint)
    if item.name in ("tension", "weights", "vertex_rule")
)

SCATTERED_SURFACE = Method(
    "scattered_surface",
    "Surface through Points",
    "Make a smooth surface that passes through scattered points, by default of cubic patches",
    "points",
    TenPoint,
    "scattered.refiner",
    (
        _SHAPE,
        PRECISION,
        _DROP_SLIVERS,
        _FLIP_EDGES,
        *TEN_POINT_OPTIONS,
        *_SURVEY_OPTIONS,
        *TOLERANCE_OPTIONS,
    ),
    omit=("polygons",),
    face_sides=3,
)
