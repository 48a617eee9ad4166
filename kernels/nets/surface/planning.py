"""Chooses the surface that suits a net."""

from ...runtime.memo import Memo
from ...schemes.corner_cut import CornerCut
from ..families import Drawing
from .cutting import Cutting
from .lines import Direction
from .protocols import Surface


def plan_surface(drawing: Drawing, schemes: tuple[CornerCut, CornerCut], memo: Memo) -> Surface:
    net = drawing.net
    s = memo("s", Direction, schemes[0], net.u.cells, net.u.closed)
    t = memo("t", Direction, schemes[1], net.v.cells, net.v.closed)
    return Cutting(net, s, t, drawing.smooth, memo)
