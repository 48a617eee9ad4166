"""Finds the net in curves that were drawn in any order and direction."""

import numpy as np

from ...errors import RefineError
from ...geometry import Array
from ..families import Drawing, Grid
from ..splines import cubics_through
from .contacts import find_contacts
from .mapping import mapped, on_joints
from .ordering import Knotted, in_order
from .paths import Paths
from .strands import two_families

# By default, curves may miss each other by this share of the net, and of a typical cell.
_NET_SHARE, _CELL_SHARE = 0.03, 0.3
# Where neighbours come closer than the snap distance, these shares of it are tried in turn.
_RETRIES = (1 / 4, 1 / 16, 1 / 64, 1 / 1024, 0.0)


def trace(paths: Paths, snap: float | None, flip: bool = False) -> Drawing:
    """The sorted, snapped and trimmed net."""
    radius = _default_snap(paths) if snap is None else snap
    exact = 2 * paths.rounding + 1e-9 * paths.size
    contacts = find_contacts(paths, max(radius, exact))
    errors = []
    for share in (1.0, *_RETRIES):
        near = max(radius * share, exact)
        try:
            families = two_families(paths, contacts.where(contacts.gaps <= near), near)
            u, v = in_order(paths, families, near, flip)
        except RefineError as error:
            errors.append(error)
        else:
            return _snapped(paths, on_joints(u), on_joints(v))
    raise errors[0]


def _default_snap(paths: Paths) -> float:
    length = float(
        np.linalg.norm(sum(paths.pieces.T[:, power] for power in (1, 2, 3)), axis=0).sum()
    )
    cell = 2 * length / len(paths.labels) ** 2
    return min(_NET_SHARE * paths.size, _CELL_SHARE * cell)


def _snapped(paths: Paths, u: Knotted, v: Knotted) -> Drawing:
    """Both curves move halfway to each crossing."""
    on_u = paths.at(u.curves[:, None], u.knots[:, : len(v.curves)])[0]
    on_v = paths.at(v.curves[:, None], v.knots)[0]
    first = int(v.poles[0] is not None)
    rings = slice(first, first + len(u.curves))
    u_shifts: Array = (on_v[:, rings].swapaxes(0, 1) - on_u) / 2
    v_shifts = np.zeros_like(on_v)
    v_shifts[:, rings] = -u_shifts.swapaxes(0, 1)
    for end, pole in zip((0, -1), v.poles, strict=True):
        if pole is not None:
            v_shifts[:, end] = pole - on_v[:, end]
    u_moves, v_moves = (
        cubics_through(u_shifts, u.closed),
        cubics_through(v_shifts[:, : v.knots.shape[1] - v.closed], v.closed),
    )
    poles = v.poles[0] is not None, v.poles[1] is not None
    grid = Grid(mapped(paths, u, u_moves, v.poles), mapped(paths, v, v_moves), poles)
    gap = 2 * float(np.linalg.norm(v_shifts, axis=2).max())
    return Drawing(grid, smooth=paths.smooth, gap=gap, warnings=paths.warnings)
