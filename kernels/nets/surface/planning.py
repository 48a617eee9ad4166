"""Chooses the surface that suits a net."""

from ...runtime.memo import Memo
from ...schemes.corner_cut import CornerCut
from ..families import Drawing, Patchwork
from .cutting import Cutting
from .lines import Direction
from .mirrored import Mirrored
from .patch_grids import PatchGrid, bends_flat_cells
from .patches import PatchSurface
from .protocols import Surface


def plan_surface(drawing: Drawing, schemes: tuple[CornerCut, CornerCut], memo: Memo) -> Surface:
    surface = _over_net(drawing, schemes, memo)
    if drawing.mirror is None:
        return surface
    return Mirrored(surface, drawing.mirror, drawing.flatness, memo)


def _over_net(drawing: Drawing, schemes: tuple[CornerCut, CornerCut], memo: Memo) -> Surface:
    net = drawing.net
    if isinstance(net, Patchwork):
        return PatchSurface(net, drawing, memo)
    if net.is_loft:
        return PatchGrid(net, drawing, memo)
    s = memo("s", Direction, schemes[0], net.u.cells, net.u.closed)
    t = memo("t", Direction, schemes[1], net.v.cells, net.v.closed)
    cutting = Cutting(net, s, t, drawing.smooth, memo)
    if drawing.planes is not None and bends_flat_cells(net, drawing, cutting):
        return PatchGrid(net, drawing, memo)
    return cutting
