"""Nets for scripts: `Net`, `refine_net` and `NetResult`."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..checks.coordinates import check_points, rounding_error
from ..checks.limits import check_request
from ..errors import RefineError
from ..geometry import Array, Attribute, Carry, CurveData
from ..results import MeshResult, mesh_result_fields
from ..runtime.memo import Memo
from ..schemes.corner_cut import CornerCut
from ..schemes.method import BOUNDS
from ..schemes.nets import KEEP_FLAT, LOOSE_ENDS, NET_CORNER_CUT, RESOLUTION, SNAP
from ..schemes.tolerance_options import DISTANCE
from .families import CallableFamily, Drawing, Family, Grid, knot_values, line_count
from .network import Tracing, trace
from .surface.planning import plan_surface
from .surface.protocols import Surface
from .surface.sampling import Request, Sampler
from .surface.theorem import is_convergent
from .tracing.reading import POLY

Curve = Callable[[Array], Any]

# Callables must meet within this share of the net's size.
_MEETING = 1e-6


class Net:
    """Two families of curves: ``u_curves[j](s)`` and ``v_curves[i](t)`` meet at s = i, t = j.

    Each curve maps an array of m parameters to (m, 3) points. With ``closed[0]``, the u curves are
    rings whose period is the number of v curves; ``closed[1]`` says the same of the v curves.
    """

    def __init__(
        self,
        u_curves: Sequence[Curve],
        v_curves: Sequence[Curve],
        closed: tuple[bool, bool] = (False, False),
    ) -> None:
        u_curves, v_curves = _callables("u_curves", u_curves), _callables("v_curves", v_curves)
        if np.shape(closed) != (2,):
            raise RefineError(f"closed is {closed!r}. Give two truth values, for s and for t.")
        u = CallableFamily("u_curves", u_curves, len(v_curves) - (not closed[0]), bool(closed[0]))
        v = CallableFamily("v_curves", v_curves, len(u_curves) - (not closed[1]), bool(closed[1]))
        self._drawing = Drawing(Grid(u, v), gap=_check_meeting(u, v))

    @classmethod
    def from_curves(
        cls,
        polylines: Iterable[Any],
        snap: float | None = None,
        *,
        smooth: bool = False,
        loose_ends: str = LOOSE_ENDS.default,
        keep_flat: bool = KEEP_FLAT.default,
    ) -> Self:
        """The net of (n, 3) polylines in any order and direction. A ring repeats its first point.

        They may be a grid, a net whose curves end early, an outline, or sections alone. Curves that
        miss each other by up to `snap` (by default, 3% of the net or less) are pulled together.
        With `smooth`, the curves are splines through the points, and the surface has no creases
        along them from level 1.
        """
        snap = None if snap is None else SNAP.check(snap)
        lines = [_polyline(index, line) for index, line in enumerate(polylines)]
        kinds = Attribute("CURVE", np.full(len(lines), POLY), Carry.INHERIT)
        curves = CurveData(
            np.concatenate(lines or [np.zeros((0, 3))]),
            np.cumsum([0, *map(len, lines)]),
            np.zeros(len(lines), bool),
            {"curve_type": kinds},
        )
        net = cls.__new__(cls)
        options = Tracing(
            snap,
            "all" if smooth else "none",
            LOOSE_ENDS.check(loose_ends),
            KEEP_FLAT.check(keep_flat),
        )
        net._drawing = trace(curves, options)
        return net

    @property
    def u_curves(self) -> list[Curve]:
        """The curves along s, in order."""
        return _functions(self._grid.u, self._grid.v)

    @property
    def v_curves(self) -> list[Curve]:
        """The curves along t, in order."""
        return _functions(self._grid.v, self._grid.u)

    @property
    def closed(self) -> tuple[bool, bool]:
        net = self._drawing.net
        return (net.u.closed, net.v.closed) if isinstance(net, Grid) else (False, False)

    @property
    def gap(self) -> float:
        """The largest distance between two curves where they should cross."""
        return self._drawing.gap

    @property
    def _grid(self) -> Grid:
        if not isinstance(self._drawing.net, Grid) or self._drawing.mirror is not None:
            raise RefineError(
                "This net is no full grid, so it has no two families. Use result.curves()."
            )
        return self._drawing.net


@dataclass(frozen=True, eq=False, kw_only=True)
class NetResult(MeshResult):
    """A net's surface. Vertices run along s first; a pole is one vertex, after the others."""

    # Faces along each side of a cell.
    resolution: int
    # The largest (2.2) of both directions and all levels, and whether Theorem 3.14 covers it.
    mu: float
    convergent: bool
    # The constant L of Definition 3.13, as measured by Lemma 3.15.
    mixed_difference: float
    # The largest distance of the surface from an input curve, at the vertices along the curves.
    curve_distance: float
    _surface: Surface = field(repr=False)

    @cached_property
    def parameters(self) -> Array:
        """(vertices, 2): s and t."""
        return self._surface.topology(self.resolution).parameters

    def curves(self) -> tuple[Array, Array]:
        """The refined net: its u curves and its v curves, each as (curves, samples, 3)."""
        u, v = self._surface.refined_curves(self.levels, self.resolution, self.vertices.dtype.type)
        return u[0], v[0]


def refine_net(
    net: Net,
    scheme: CornerCut | tuple[CornerCut, CornerCut],
    levels: int | None = None,
    *,
    tolerance: float | None = None,
    resolution: int = RESOLUTION.default,
    bounds: bool = True,
    distance: str | None = None,
) -> NetResult:
    """Cut the corners of `net` (Algorithm 3.12), and sample the Coons patches of the result.

    A pair of schemes gives the weights along s and along t. There are `resolution` steps per input
    cell at every level. A `tolerance` raises the resolution if no level can meet it otherwise.
    `distance` is what bounds measure: "parametric", or "surface", in which sliding is free.
    """
    if not isinstance(net, Net):
        raise RefineError(f"net is a {type(net).__name__}. Give a Net; see Net.from_curves.")
    pair = tuple(scheme) if isinstance(scheme, tuple | list) else (scheme, scheme)
    if len(pair) != 2 or not all(isinstance(item, CornerCut) for item in pair):
        raise RefineError(f"scheme is {scheme!r}. Give a CornerCut, or a pair of them.")
    levels, tolerance = check_request(levels, tolerance, NET_CORNER_CUT.default_levels)
    as_sets = distance is not None and DISTANCE.check(distance) == "surface"
    request = Request(
        levels, RESOLUTION.check(resolution), tolerance, BOUNDS.check(bounds), as_sets
    )

    surface = plan_surface(net._drawing, (pair[0], pair[1]), Memo())
    sampler = Sampler(net._drawing, surface, request)
    sampled = sampler.sample()
    outcome = sampler.outcome(sampled)
    return NetResult(
        **mesh_result_fields(outcome),
        resolution=sampled.resolution,
        mu=surface.mu,
        convergent=is_convergent(surface.mu),
        mixed_difference=surface.mixed_difference,
        curve_distance=surface.curve_distance(sampled.points, sampled.resolution),
        _surface=surface,
    )


def _callables(name: str, curves: Any) -> list[Curve]:
    curves = list(curves) if isinstance(curves, Iterable) else []
    if len(curves) < 2 or not all(map(callable, curves)):
        raise RefineError(
            f"{name} must hold at least two functions. For points, use Net.from_curves."
        )
    return list(curves)


def _polyline(index: int, line: Any) -> Array:
    try:
        return check_points(line, dimension=3)
    except RefineError as error:
        raise RefineError(f"Curve {index}: {error}") from None


def _functions(family: Family, other: Family) -> list[Curve]:
    def function(index: int) -> Curve:
        return lambda at: family.points(np.array([index]), np.ravel(at).astype(np.float64))[0]

    return [function(index) for index in range(line_count(other))]


def _check_meeting(u: CallableFamily, v: CallableFamily) -> float:
    """The largest gap at a crossing, which must be no more than rounding."""
    on_u, on_v = knot_values(u, v), knot_values(v, u).swapaxes(0, 1)
    points = on_u.reshape(-1, 3)
    allowed = _MEETING * float(np.linalg.norm(np.ptp(points, axis=0))) + rounding_error(points)
    gaps = np.linalg.norm(on_u - on_v, axis=2)
    if gaps.max() > allowed:
        j, i = np.unravel_index(gaps.argmax(), gaps.shape)
        raise RefineError(
            f"u_curves[{j}]({i}) and v_curves[{i}]({j}) are {gaps.max():.3g} apart. "
            "Make them meet, or use Net.from_curves, which snaps curves together."
        )
    for name, family, other in (("u_curves", u, v), ("v_curves", v, u)):
        for index in range(line_count(other) if family.closed else 0):
            start, stop = family.call(index, np.array([0.0, family.cells]))
            if np.linalg.norm(stop - start) > allowed:
                raise RefineError(
                    f"{name}[{index}] is not at the same point at 0 and at {family.cells}. "
                    "Give closed curves that period, or leave the net open."
                )
    return float(gaps.max())
