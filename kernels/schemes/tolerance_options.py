"""Options that say what a tolerance measures, and where it is spent."""

from .method import Settings
from .parameters import Choice, Parameter

# The attributes that results get: each face's or point's level, and where the result has folded.
LEVEL_ATTRIBUTE, FOLD_ATTRIBUTE = "subdiv_level", "subdiv_folded"
# The attribute that holds normals, in an input or a result.
NORMALS = "custom_normal"
# The point attribute in which an input brings its rest pose.
REST_POSITIONS = ".subdiv_rest"
# An optional face attribute: only these are refined.
SELECTED = ".subdiv_selected"

ADAPTIVE = Parameter(
    "adaptive",
    "bool",
    False,
    "Adaptive",
    "With a Tolerance, add detail only where the shape needs it",
    from_menus=True,
)
DISTANCE = Parameter(
    "distance",
    "choice",
    "auto",
    "Distance",
    "What bounds and tolerances measure",
    choices=(
        Choice("auto", "Automatic", "Off the Shape for an adaptive Tolerance, else Point to Point"),
        Choice("surface", "Off the Shape", "The gap to the smooth shape. Sliding along it is free"),
        Choice("parametric", "Point to Point", "How far each point is from its own smooth place"),
    ),
    panel="Advanced",
)
TOLERANCE_SCALE = Parameter(
    "tolerance_scale",
    "text",
    "",
    "Tolerance Scale",
    "Vertex group or point attribute that multiplies the Tolerance. Below 0.01 counts as 0.01",
    only_when=("adaptive", (True,)),
    panel="Advanced",
)
SMALLEST_SCALE = 0.01
ZERO_SCALE = (
    "The Tolerance Scale is 0 at {:,} points, so the Tolerance there is a hundred times as small. "
    "Give the weight 1 to points that need no more detail."
)
KEEP_TOPOLOGY = Parameter(
    "keep_topology",
    "bool",
    True,
    "Keep Topology",
    "In a modifier, add the detail that the rest pose needs and keep it in every pose, so that "
    "motion blur and caches work. The bound is still that of each pose",
    only_when=("adaptive", (True,)),
    panel="Advanced",
)
TOLERANCE_OPTIONS = (ADAPTIVE, DISTANCE, TOLERANCE_SCALE, KEEP_TOPOLOGY)


def measures_sets(settings: Settings) -> bool:
    """Whether bounds are distances between shapes as sets, not between matching points."""
    distance = settings.values.get("distance", "auto")
    if distance == "auto":
        return bool(settings.tolerance and settings.values.get("adaptive"))
    return bool(distance == "surface")
