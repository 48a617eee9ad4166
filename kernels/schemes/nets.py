"""Corner cutting of nets of curves (Conti, Dyn and Romani, 2020)."""

from ..method import Method
from .corner_cut import CornerCut

NET_CORNER_CUT = Method(
    "net_corner_cut",
    "Surface from Curve Net",
    "Make a smooth quad surface over a grid of crossing curves",
    "net",
    CornerCut,
    "nets.refiner",
)
