"""Reads curves as a full grid: sorted, snapped and trimmed."""

import numpy as np

from ...geometry import Array
from ..families import Grid
from ..splines import cubics_through
from ..vectors import norms
from .attempts import Attempt, Gap
from .contacts import Contacts
from .mapping import mapped, on_joints
from .ordering import Knotted, in_order
from .paths import Paths
from .strands import NotAGridError, two_families

# Where neighbours come closer than the snap distance, these shares of it are tried in turn.
_SHARES = (1.0, 1 / 4, 1 / 16, 1 / 64, 1 / 1024, 0.0)


def as_grid(paths: Paths, contacts: Contacts, radius: float, flip: bool) -> Attempt | None:
    for share in _SHARES:
        near = max(radius * share, paths.sketch.exact)
        touching = contacts.where(contacts.gaps <= near)
        try:
            u, v = in_order(paths, two_families(paths, touching, near), near, flip)
        except NotAGridError:
            continue
        grid = snapped(paths, u, v)
        cut = grid.trimmed.max() > paths.drawing_error
        return grid._replace(
            doubtful=grid.doubtful or (cut and _meet_outside(paths, touching, u, v))
        )
    return None


def snapped(paths: Paths, u: Knotted, v: Knotted) -> Attempt:
    """Both curves move halfway to each crossing."""
    u, v = on_joints(u), on_joints(v)
    on_u = paths.at(u.curves[:, None], u.knots[:, : len(v.curves)])[0]
    on_v = paths.at(v.curves[:, None], v.knots[:, : v.knots.shape[1] - v.closed])[0]
    poles = v.poles[0] is not None, v.poles[1] is not None
    rings = slice(int(poles[0]), poles[0] + len(u.curves))
    u_shifts: Array = (on_v[:, rings].swapaxes(0, 1) - on_u) / 2
    v_shifts = np.zeros_like(on_v)
    v_shifts[:, rings] = -u_shifts.swapaxes(0, 1)
    for end, pole in zip((0, -1), v.poles, strict=True):
        if pole is not None:
            v_shifts[:, end] = pole - on_v[:, end]
    grid = Grid(
        mapped(paths, u, cubics_through(u_shifts, u.closed), v.poles),
        mapped(paths, v, cubics_through(v_shifts, v.closed)),
        poles,
    )

    gaps = 2 * norms(v_shifts)
    i, j = np.unravel_index(gaps.argmax(), gaps.shape)
    at_pole = not rings.start <= j < rings.stop
    pair = v.curves.tolist() if at_pole else [u.curves[j - rings.start], v.curves[i]]
    trimmed = paths.lengths.copy()
    for family in (u, v):
        ends = paths.length_to(family.curves[:, None], family.knots[:, [0, -1]])
        np.subtract.at(trimmed, family.curves, abs(ends[:, 1] - ends[:, 0]))
    # A wide gap at the boundary may be a curve that was meant to stop early.
    outer = [gaps[:, [0, -1]]] * (not v.closed) + [gaps[[0, -1]]] * (not u.closed)
    doubtful = any(part.max() > paths.drawing_error for part in outer)
    gap = Gap(float(gaps.max()), pair, on_v[i, j] + v_shifts[i, j])
    return Attempt(grid, paths, gap, trimmed, doubtful)


def _meet_outside(paths: Paths, contacts: Contacts, u: Knotted, v: Knotted) -> bool:
    """Whether two curves touch beyond their last crossings, other than past a pole."""
    low, high = np.full(len(paths.cyclic), np.inf), np.full(len(paths.cyclic), -np.inf)
    for family in (u, v):
        ends = paths.length_to(family.curves[:, None], family.knots[:, [0, -1]])
        for end, pole in enumerate(family.poles):
            if pole is not None:
                ends[:, end] = np.copysign(np.inf, ends[:, end] - ends[:, 1 - end])
        np.minimum.at(low, family.curves, ends.min(axis=1) - paths.drawing_error)
        np.maximum.at(high, family.curves, ends.max(axis=1) + paths.drawing_error)
    curves = contacts.curves
    along = paths.length_to(curves, contacts.places)
    inside = (low[curves] <= along) & (along <= high[curves])
    with np.errstate(invalid="ignore"):
        inside |= paths.cyclic[curves] & ~(
            (along - low[curves]) % paths.lengths[curves] > (high - low)[curves]
        )
    return not inside.all()
