"""Corner cutting of nets of curves (Conti, Dyn and Romani, 2020)."""

from .corner_cut import CornerCut
from .method import Method
from .parameters import Choice, Parameter, parameters_of
from .tolerance_options import DISTANCE

RESOLUTION = Parameter(
    "resolution",
    "int",
    8,
    "Resolution",
    "Faces along each side of a patch of the net. A Tolerance raises it where it must",
    minimum=1,
    soft_range=(1, 64),
)
SNAP = Parameter(
    "snap",
    "float",
    0.0,
    "Snap Distance",
    "Curves that miss each other by up to this much still cross, in the object's own units. "
    "0 allows 3% of the net's size, and less where curves lie close together",
    minimum=0.0,
    unit="length",
)
_REMOVE_CREASES = Parameter(
    "remove_creases",
    "bool",
    True,
    "Remove Creases",
    "Take the first step from a smooth Gordon surface through the curves, in place of the "
    "paper's Coons patches. No effect where poly curves are left with their corners",
)
_SMOOTH_LINES = Parameter(
    "smooth_lines",
    "choice",
    "edges",
    "Smooth Lines",
    "Which lines of straight segments first become smooth curves through their points",
    choices=(
        Choice("none", "None", "Keep all corners"),
        Choice("edges", "Mesh Edges", "Smooth lines of mesh edges, and keep poly curves as drawn"),
        Choice("all", "All", "Smooth mesh edges and poly curves"),
    ),
)
LOOSE_ENDS = Parameter(
    "loose_ends",
    "choice",
    "auto",
    "Loose Ends",
    "What becomes of curves that run past their last crossing",
    choices=(
        Choice(
            "auto",
            "Automatic",
            "Cover them if the net is no full grid and one is over half a cell long",
        ),
        Choice("trim", "Trim", "Stop the surface at the last crossings"),
        Choice("cover", "Cover", "Run the surface out to a boundary through the ends"),
    ),
)
KEEP_FLAT = Parameter(
    "keep_flat",
    "bool",
    True,
    "Keep Flat",
    "Keep flat sides flat and straight runs straight, and do not cross a plane on which the curves "
    "end, such as the centre plane of a half hull",
)
_FLIP = Parameter("flip_normals", "bool", False, "Flip Normals", "Turn the surface inside out")
_NET_CURVES = Parameter(
    "net_curves",
    "bool",
    False,
    "Net Curves",
    "Also make the refined net, as a Curves object. Has no effect in a modifier",
    panel="Advanced",
)
_CUTS = tuple(
    cut._replace(tooltip=f"How far across each patch its {which} new curve lies", panel="Advanced")
    for cut, which in zip(parameters_of(CornerCut), ("first", "second"), strict=True)
)
_V_CUTS = tuple(
    cut._replace(
        name=f"{cut.name}_v",
        default=None,
        placeholder=cut.default,
        label=f"{cut.label} V",
        tooltip=f"Another {cut.label} for V. U runs along the rings or the first curve",
    )
    for cut in _CUTS
)

NET_CORNER_CUT = Method(
    "net_corner_cut",
    "Surface from Curve Net",
    "Make a smooth quad surface over crossing curves, sections or an outline. On a full grid, "
    "corner cutting takes its first step from a Gordon surface unless Remove Creases is off",
    "net",
    CornerCut,
    "nets.refiner",
    (
        RESOLUTION,
        SNAP,
        _REMOVE_CREASES,
        _SMOOTH_LINES,
        _FLIP,
        *_CUTS,
        *_V_CUTS,
        _NET_CURVES,
        LOOSE_ENDS,
        KEEP_FLAT,
        DISTANCE,
    ),
)
