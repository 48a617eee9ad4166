"""Points that carry no surface."""

import numpy as np

from ..errors import RefineError
from ..geometry import Array


def check_count(points: Array) -> None:
    if len(points) < 3:
        raise RefineError(f"There are {len(points)} points. Give at least 3.")


def check_not_on_a_line(points: Array) -> None:
    if is_flat(points[:, :2]):
        raise RefineError(
            "Seen from above, all points lie on one line. Add points beside it, or rotate the "
            "points so that heights are along Z."
        )


def is_flat(points: Array) -> bool:
    """Whether, up to their rounding, (n, d) points span fewer than d dimensions."""
    if len(points) <= points.shape[1]:
        return True
    centred = points - points.mean(axis=0, dtype=np.float64)
    centred -= centred.mean(axis=0)
    thinnest = np.linalg.svd(np.linalg.qr(centred, mode="r"))[2][-1]
    rounding = float(np.finfo(points.dtype).eps) * float(abs(points).max())
    return bool(np.ptp(centred @ thinnest) <= 1.5 * rounding + 1e-12 * abs(centred).max())
