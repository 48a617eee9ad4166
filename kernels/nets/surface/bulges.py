"""What to add to each Coons patch so that it meets its neighbours without a crease.

A bulge is a polynomial that is zero round its patch. Along an edge, the angle between the two
patches is made to change evenly from end to end. It is zero where the curves that cross there are
smooth, and a chine stays a chine. The wider patch does more of the turning, and a flat or extruded
one none.
"""

import math
from functools import cache

import numpy as np

from ...geometry import Array
from ..families import Patchwork
from ..vectors import area_vector, dots, norms, turns, units

DEGREE = 7
# The angle is looked at in this many steps along half an edge.
_STEPS = 6
# The wishes of two sides differ near their corner, and settle in a few rounds.
_ROUNDS = 8
_LARGEST_TURN = 0.3
# A patch that is this many times narrower than its neighbour says little about the slope.
_SLIVER = 6.0
# The weight of a bulge's own bending, beside the slopes that it should have.
_STIFFNESS = 2e-4


def size_groups(net: Patchwork) -> list[tuple[int, Array]]:
    """The whole patches and then the quarters, where there are any, with their sides in halves."""
    halves = abs(net.patches.places[:, 0, 1] - net.patches.places[:, 0, 0])
    return [(size, np.flatnonzero(halves == size)) for size in (2, 1) if (halves == size).any()]


def side_parameters(net: Patchwork, chosen: Array, steps: int) -> tuple[Array, Array]:
    """For each side of the chosen patches: its line, and the parameters of equal steps along it."""
    edges, places = net.patches.sides[chosen].ravel(), net.patches.places[chosen].reshape(-1, 2)
    shares = (places[:, :1] * steps + np.diff(places) * np.arange(steps + 1)) / (
        steps * net.halves[edges, None]
    )
    return net.edge_lines[edges], (1 - shares) * net.spans[edges, :1] + shares * net.spans[
        edges, 1:
    ]


def basis(x: Array) -> Array:
    """(parameters, DEGREE - 1): the Bernstein polynomials that are zero at both ends."""
    i = np.arange(1, DEGREE)
    values: Array = (
        [math.comb(DEGREE, k) for k in i] * x[:, None] ** i * (1 - x[:, None]) ** (DEGREE - i)
    )
    return values


def flat_planes(sides: Array, flatness: float) -> tuple[Array, Array]:
    """For (patches, 4, points, 3): which patches are flat, and their normals."""
    outline = sides.reshape(len(sides), -1, 3)
    normals = units(area_vector(outline))
    return np.ptp(dots(outline - outline[:, :1], normals[:, None]), axis=1) <= flatness, normals


class _Group:
    """Patches of one size, as seen along their sides. Arrays are (patches, 4, samples, ...)."""

    def __init__(self, net: Patchwork, chosen: Array, steps: int, first_slots: Array) -> None:
        self.chosen, self.steps = chosen, steps
        shape = len(chosen), 4, steps + 1, 3
        self.points, slopes = (
            values.reshape(shape)
            for values in net.lines.with_slopes(*side_parameters(net, chosen, steps))
        )
        self.tangents, x = units(slopes), np.linspace(0, 1, steps + 1)[:, None]
        # The derivative of (3.1) across each side, into the patch.
        rise = np.roll(self.points, 2, axis=1)[:, :, ::-1] - self.points
        first = -np.roll(slopes, 1, axis=1)[:, :, -1:] - rise[:, :, :1]
        last = np.roll(slopes, -1, axis=1)[:, :, :1] - rise[:, :, -1:]
        self.inward = rise + (1 - x) * first + x * last
        # Each sample's slot on its edge, and which of the edge's two patches this is.
        self.edges, places = net.patches.sides[chosen], net.patches.places[chosen]
        ways = np.sign(np.diff(places))
        self.slots = (
            first_slots[self.edges, None] + places[..., :1] * _STEPS + ways * np.arange(steps + 1)
        )
        self.hands = (ways < 0).astype(np.int64)
        self.bulges = np.zeros((len(chosen), (DEGREE - 1) ** 2, 3))

    def normals(self) -> Array:
        """As long as the patch is wide."""
        added = (_slopes(self.steps) @ self.bulges).reshape(self.inward.shape)
        return np.cross(self.tangents, self.inward + added)

    def turn(self, normals: Array, angles: Array, held: Array) -> None:
        """Fit the bulges to turn by `angles` about the sides that are `held`."""
        wanted = _slopes(self.steps) @ self.bulges + (normals * angles[..., None]).reshape(
            len(angles), -1, 3
        )
        kinds = held @ [1, 2, 4, 8]
        for kind in np.unique(kinds[kinds > 0]).tolist():
            self.bulges[kinds == kind] = _fitting(self.steps, kind) @ wanted[kinds == kind]


def fit_bulges(net: Patchwork, smooth: bool, flatness: float) -> Array:
    """(patches, t, s, 3). Unless `smooth`, the creases along the drawn curves stay."""
    counts = net.halves * _STEPS + 1
    first_slots = np.cumsum(counts) - counts
    edge_of = np.repeat(np.arange(len(counts)), counts)
    shares = (np.arange(len(edge_of)) - first_slots[edge_of]) / (counts - 1)[edge_of]
    ends = first_slots, first_slots + counts - 1
    groups = [
        _Group(net, chosen, halves * _STEPS, first_slots) for halves, chosen in size_groups(net)
    ]
    tangents, movable = np.zeros((len(edge_of), 3)), np.zeros((2, len(edge_of)), bool)
    used = np.zeros((2, len(counts)), bool)
    for group in groups:
        tangents[group.slots] = group.tangents * (1 - 2 * group.hands[..., None])
        movable[group.hands, group.slots] = ~_is_fixed(group.points, flatness)[:, None, None]
        used[group.hands[..., 0], group.edges] = True
    held = used.all(axis=0) & (smooth | ~net.drawn)

    for _ in range(_ROUNDS if held.any() else 0):
        own, normals = [group.normals() for group in groups], np.zeros((2, len(edge_of), 3))
        for group, values in zip(groups, own, strict=True):
            normals[group.hands, group.slots] = values
        widths, angles = norms(normals), turns(normals[0], normals[1], tangents)
        # At a pole or a cusp a patch has no width, and the angle is taken from the other end.
        narrow = (
            widths.min(axis=0)
            < 0.02 * np.maximum.reduceat(widths.min(axis=0), first_slots)[edge_of]
        )
        start, stop = (
            np.where(narrow[end], angles[other] * ~narrow[other], angles[end])[edge_of]
            for end, other in (ends, ends[::-1])
        )
        excess = _wrapped(angles - start - shares * _wrapped(stop - start)) * ~narrow
        ratios = np.minimum(widths / np.maximum(widths[::-1], 1e-300), 1e3)
        parts = movable * widths / (1 + (ratios / _SLIVER) ** 3)
        parts *= np.clip(excess, -_LARGEST_TURN, _LARGEST_TURN) / np.maximum(
            parts.sum(axis=0), 1e-300
        )
        for group, values in zip(groups, own, strict=True):
            group.turn(values, parts[group.hands, group.slots], held[group.edges])

    bulges = np.empty((len(net.patches.cells), DEGREE - 1, DEGREE - 1, 3))
    for group in groups:
        bulges[group.chosen] = group.bulges.reshape(-1, *bulges.shape[1:])
    return bulges


def _is_fixed(sides: Array, flatness: float) -> Array:
    """Flat patches, and those that sweep a side along a straight line, as amidships."""
    fixed = flat_planes(sides, flatness)[0]
    for way in (0, 1):
        rises = sides[:, way + 2, ::-1] - sides[:, way]
        rail = np.cross(sides[:, way + 1] - sides[:, way + 1, :1], units(rises[:, :1]))
        other = np.cross(sides[:, way - 1] - sides[:, way - 1, :1], units(rises[:, :1]))
        fixed |= norms(np.hstack([rises - rises[:, :1], rail, other])).max(axis=1) <= flatness
    return fixed


def _wrapped(angles: Array) -> Array:
    return (angles + np.pi) % (2 * np.pi) - np.pi


@cache
def _slopes(steps: int) -> Array:
    """From a bulge's points to its inward derivative at the samples of the four sides."""
    along = basis(np.linspace(0, 1, steps + 1))
    first, last = DEGREE * np.eye(DEGREE - 1)[[0, -1], None]
    sides = (first, along), (along, last), (last, along[::-1]), (along[::-1], first)
    return np.concatenate([np.kron(in_t, in_s) for in_t, in_s in sides])


@cache
def _fitting(steps: int, held: int) -> Array:
    """From the derivatives on the sides whose bits are set in `held`, to the least bent bulge."""
    slopes = _slopes(steps) * np.repeat(held >> np.arange(4) & 1, steps + 1)[:, None]
    values = basis(np.linspace(0, 1, 65))
    mass, tension, bending = (
        (rows := np.diff(values, order, axis=0) * 64**order).T @ rows / 64 for order in range(3)
    )
    energy = np.kron(bending, mass) + 2 * np.kron(tension, tension) + np.kron(mass, bending)
    fitting: Array = np.linalg.solve(slopes.T @ slopes + _STIFFNESS * steps * energy, slopes.T)
    return fitting
