"""A net as two families of curves. Curve j of one family meets the other's at parameter j."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..checks.coordinates import check_points
from ..errors import RefineError
from ..geometry import Array
from .splines import SplineFamily

# Callables are probed at these shares of each interval, and the deviation found is doubled.
_PROBES = np.array([0.0, 0.19, 0.41, 0.59, 0.81])
_SAFETY = 2.0


class Family(Protocol):
    """Curves over the parameters 0 to `cells`. Closed ones repeat beyond that range."""

    cells: int
    closed: bool
    # Whether `bends` gives proved bounds or estimates.
    exact: bool

    def points(self, curves: Array, at: Array) -> Array:
        """(curves, parameters, 3)"""

    def bends(self, curves: Array, nodes: Array) -> Array:
        """(2, curves, intervals): bounds on each open interval between rising `nodes`.

        First the distance from the chord, then the total variation of the derivative.
        No interval may hold a whole number.
        """


@dataclass(frozen=True, eq=False)
class Grid:
    """The curves along s, and those along t."""

    u: Family
    v: Family
    # Whether the first, and the last, of the u curves is a single point.
    poles: tuple[bool, bool] = (False, False)
    # Whether only the u curves were drawn.
    is_loft: bool = False


class Patches(NamedTuple):
    """Four-sided patches. Places on an edge count halves of a cell's side: a whole cell spans two,
    and a cell that has not four sides is a patch at each corner, which spans one."""

    # (patches, 4): the edge of each side, counter-clockwise from the first along s.
    sides: Array
    # (patches, 4, 2): the places on that edge at which the side starts and stops.
    places: Array
    cells: Array


class Patchwork(NamedTuple):
    """Any net, as patches between edges. An edge is a stretch of a line."""

    # One cell each.
    lines: SplineFamily
    # Per edge: its line, the two parameters on that, and its length in halves.
    edge_lines: Array
    spans: Array
    halves: Array
    # (edges, 2): its nodes. The middle of the edge e is the node -1 - e.
    nodes: Array
    # Per edge: whether it was drawn, and not added within a cell.
    drawn: Array
    patches: Patches


@dataclass(frozen=True, eq=False)
class Drawing:
    """A net, with what its surface must know of the input."""

    net: Grid | Patchwork
    dtype: type = np.float64
    # Whether the surface is to have no creases along the curves.
    smooth: bool = False
    # The largest distance between two curves that were taken to cross.
    gap: float = 0.0
    warnings: tuple[str, ...] = ()
    # (planes, 4): the surface does not cross these. None where flat parts get no care.
    planes: Array | None = None
    # A cell this near a plane is flat.
    flatness: float = 0.0
    # The centre plane, where the net is only one half of what was drawn.
    mirror: Array | None = None


def line_count(family: Family) -> int:
    """How many curves of the other family cross this one."""
    return family.cells + (not family.closed)


def knot_values(family: Family, other: Family) -> Array:
    """(curves of `family`, curves of `other`, 3): the crossings."""
    return family.points(np.arange(line_count(other)), np.arange(line_count(family), dtype=float))


def crossings_of(net: Grid | Patchwork) -> Array:
    """(n, 3), some of them several times."""
    if isinstance(net, Grid):
        return knot_values(net.u, net.v).reshape(-1, 3)
    return net.lines.points(net.edge_lines, net.spans).reshape(-1, 3)


class CallableFamily:
    """A user's functions, of which nothing is known between the samples."""

    exact = False

    def __init__(
        self, name: str, functions: Sequence[Callable[[Array], Any]], cells: int, closed: bool
    ) -> None:
        self._name, self._functions = name, functions
        self.cells, self.closed = cells, closed

    def points(self, curves: Array, at: Array) -> Array:
        at = at % self.cells if self.closed else at
        return np.array([self.call(index, at) for index in curves], np.float64)

    def bends(self, curves: Array, nodes: Array) -> Array:
        widths = np.diff(nodes)
        probes = (nodes[:-1, None] + widths[:, None] * _PROBES).ravel()
        points = self.points(curves, np.append(probes, nodes[-1]))
        inner = points[:, :-1].reshape(len(curves), len(widths), len(_PROBES), 3)
        starts, stops = inner[:, :, :1], points[:, len(_PROBES) :: len(_PROBES), None]
        away = inner - starts - (stops - starts) * _PROBES[:, None]
        chord = _SAFETY * np.sqrt(np.einsum("cipx,cipx->cip", away, away).max(axis=2))
        return np.array([chord, 8 * chord / widths])

    def call(self, index: int, at: Array) -> Array:
        """One curve's checked points."""
        name = f"{self._name}[{index}]"
        given = self._functions[index](at.copy())
        if np.shape(given) != (len(at), 3):
            raise RefineError(
                f"{name} gave shape {np.shape(given)} for {len(at)} parameters. "
                "Return one row of 3 numbers per parameter."
            )
        try:
            return check_points(given, dimension=3)
        except RefineError:
            raise RefineError(
                f"{name} gave values that are NaN, infinite or not numbers. "
                f"Make it finite from 0 to {self.cells}."
            ) from None
