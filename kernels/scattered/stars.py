"""A star-shaped surface as cubics that follow its radius, a function of the direction."""

import numpy as np

from ..geometry import Array
from ..masks.cubics import ordinates
from .least_squares import LINEAR_TERMS
from .neighbours import Neighbours
from .slopes import slopes_at

# With fewer points, a cubic's neighbours would reach round to the far side.
_FEWEST_FOR_CUBICS = 30
_FEWEST_FOR_ELLIPSOIDS = 12
# A step between two near points may tilt the triangles beside them by this slope, and no more.
_STEP_TILT = 0.05


def made_round(points: Array) -> tuple[Array, Array]:
    """The points moved and stretched to lie about the unit sphere, and the matrix back."""
    points = points - points.mean(axis=0)
    back = _root(points.T @ points / len(points) * 3)
    rounded = points @ np.linalg.inv(back)
    # Where points crowd on one side, their mean is off the middle of the ellipsoid that fits them.
    x, y, z = rounded.T
    terms = np.array([x * x, x * y, x * z, y * y, y * z, z * z, x, y, z])
    fit = np.linalg.lstsq(terms @ terms.T, terms.sum(axis=1), rcond=1e-10)[0]
    form = fit[[[0, 1, 2], [1, 3, 4], [2, 4, 5]]] * (1 + np.eye(3)) / 2
    if len(points) < _FEWEST_FOR_ELLIPSOIDS or np.linalg.eigvalsh(form)[0] < 0.25:
        return rounded, back
    centre, stretch = np.linalg.solve(form, -fit[6:] / 2), _root(form)
    if np.linalg.norm(centre) > 0.9:
        return rounded, back
    return (rounded - centre) @ stretch, np.linalg.solve(stretch, back)


def _root(matrix: Array) -> Array:
    values, axes = np.linalg.eigh(matrix)
    root: Array = axes * np.sqrt(np.maximum(values, 1e-24 * values[-1] + 1e-200)) @ axes.T
    return root


def frames(directions: Array) -> Array:
    """(points, 3, 3): two tangents, then the direction."""
    east = np.cross(directions, np.eye(3)[abs(directions).argmin(axis=1)])
    east /= np.linalg.norm(east, axis=1, keepdims=True) + 1e-300
    return np.stack([east, np.cross(directions, east), directions], axis=1)


def star_nets(points: Array, triangles: Array, neighbours: Neighbours, terms: int) -> list[Array]:
    """The ordinates of x, y and z. Both sides of an edge share their tangent planes at its ends
    and at its middle."""
    rounded, back = made_round(points)
    radii = np.linalg.norm(rounded, axis=1, keepdims=True) + 1e-300
    bases = frames(rounded / radii)
    terms = terms if len(points) >= _FEWEST_FOR_CUBICS else LINEAR_TERMS
    as_heights = np.hstack([np.zeros((len(radii), 2)), radii])
    slopes = slopes_at(as_heights, neighbours, terms, bases).derivatives

    ends = triangles, np.roll(triangles, -1, axis=1)
    start, stop = (bases[end, 2] for end in ends)
    across = np.cross(start, stop)
    sine = np.linalg.norm(across, axis=2, keepdims=True)
    across /= sine + 1e-300
    # The speed at which a cubic follows an arc of the unit circle.
    arc = 4 * np.tan(np.arctan2(sine, _dots(start, stop)) / 4) + 1e-300

    tangents, velocities, cross_slopes, twists = [], [], [], []
    for end, direction in zip(ends, (start, stop), strict=True):
        tangent, (a, b, aa, ab, bb) = np.cross(across, direction), np.split(slopes[end], 5, axis=2)
        east, north = bases[end, 0], bases[end, 1]
        ta, tb, na, nb = (_dots(way, axis) for way in (tangent, across) for axis in (east, north))
        tangents.append(arc * tangent)
        velocities.append(arc * ((a * ta + b * tb) * direction + radii[end] * tangent))
        cross_slopes.append(a * na + b * nb)
        twists.append(arc * (aa * ta * na + ab * (ta * nb + tb * na) + bb * tb * nb))

    leaving, arriving = velocities
    first, last = (rounded[end] for end in ends)
    middle = (first + last) / 2 + (leaving - arriving) / 8
    radius = np.linalg.norm(middle, axis=2, keepdims=True) + 1e-300
    cross_slope = (cross_slopes[0] + cross_slopes[1]) / 2 + (twists[0] - twists[1]) / 8
    sideways = cross_slope * middle / radius + radius * across
    along = 1.5 * (last - first) - (leaving + arriving) / 4
    # The way to the centroid, in units of these two, as the mean of what both ends see.
    to_apex = -np.roll(tangents[1], 1, axis=1), np.roll(tangents[0], -1, axis=1)
    forward = (_dots(to_apex[0], tangents[0]) + _dots(to_apex[1], tangents[1])) / arc / arc
    rise = (forward * along + _dots(to_apex[0] + to_apex[1], across) * sideways) / 6
    step = along - (leaving + arriving) / 2
    height = np.linalg.norm(step, axis=2, keepdims=True) + 1e-300
    lever = forward / 6
    most = 2 + _STEP_TILT * abs(lever) * arc / height
    rise -= (lever - np.clip(lever, -most, most)) * step

    data = points[triangles], leaving @ back, arriving @ back, rise @ back
    return [ordinates(*(values[..., axis] for values in data)) for axis in range(3)]


def _dots(a: Array, b: Array) -> Array:
    dots: Array = np.einsum("...x,...x->...", a, b)[..., None]
    return dots
