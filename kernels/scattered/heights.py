"""Height data as one C1 function of x and y."""

import numpy as np

from ..geometry import Array
from ..masks.cubics import ordinates
from .slopes import derivatives

# Triangles at a time: their temporaries fit the processor's cache.
_BATCH = 2048


def height_net(
    points: Array, triangles: Array, neighbours: tuple[Array, Array], terms: int
) -> Array:
    """The ordinates of z."""
    table = np.hstack([points, derivatives(points, neighbours, terms)])
    net = np.empty((len(triangles), 3, 10))
    for start in range(0, len(triangles), _BATCH):
        batch = slice(start, start + _BATCH)
        net[batch] = _ordinates(np.moveaxis(table.take(triangles[batch], axis=0), 2, 0).copy())
    return net


def _ordinates(here: Array) -> Array:
    """From (8, triangles, 3): x, y, z and the five derivatives at each corner."""
    _, _, z, by_x, by_y = here[:5]
    dx, dy, dz, *changes = np.roll(here, -1, axis=2) - here
    leaving = by_x * dx + by_y * dy
    arriving = leaving + changes[0] * dx + changes[1] * dy

    # The gradient at the middle of an edge depends on that edge alone, and is exact for cubics.
    by_x = by_x + changes[0] / 2 - (changes[2] * dx + changes[3] * dy) / 8
    by_y = by_y + changes[1] / 2 - (changes[3] * dx + changes[4] * dy) / 8
    along = 1.5 * dz - (leaving + arriving) / 4
    excess = (along - by_x * dx - by_y * dy) / (dx * dx + dy * dy + 1e-300)
    to_x, to_y = ((np.roll(step, -1, axis=1) + step / 2) / 3 for step in (dx, dy))
    return ordinates(
        z, leaving, arriving, (by_x + excess * dx) * to_x + (by_y + excess * dy) * to_y
    )
