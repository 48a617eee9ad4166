"""The net method: curves or mesh edges in, a mesh out."""

from dataclasses import replace

import numpy as np

from ..errors import RefineError
from ..geometry import Array, Attribute, Carry, CurveData, Geometry, MeshData
from ..results import Analysis, LevelCost, Outcome
from ..runtime.memo import Memo
from ..schemes.corner_cut import CornerCut
from ..schemes.method import Settings
from ..schemes.tolerance_options import measures_sets
from .families import Drawing
from .network import Tracing, trace
from .surface import theorem
from .surface.planning import plan_surface
from .surface.protocols import Surface
from .surface.sampling import Request, Sampled, Sampler
from .tracing.edge_lines import EdgeLines, find_lines
from .tracing.reading import corner_points

# Position, offset, four corners with edges and UVs, two edges, and the bound's three attributes.
_BYTES_PER_FACE = 12 + 4 + 4 * 16 + 2 * 8 + 9
_ANALYSED_LEVELS = 7


def refiner() -> "NetRefiner":
    return NetRefiner()


class NetRefiner:
    def __init__(self) -> None:
        self._memo = Memo()

    def refine(self, geometry: Geometry, settings: Settings) -> Outcome:
        values = settings.values
        drawing, surface = self._planned(geometry, settings)
        request = Request(
            settings.levels,
            values["resolution"],
            settings.tolerance,
            settings.bounds,
            measures_sets(settings),
        )
        sampler = Sampler(drawing, surface, request)
        sampled = sampler.sample()
        outcome = sampler.outcome(sampled)

        uvs = surface.topology(sampled.resolution).uvs
        attributes = {"UVMap": Attribute("CORNER", uvs, Carry.BLEND, "FLOAT2")}
        attributes |= outcome.geometry.attributes | self._shape_keys(
            geometry, settings, surface, sampled
        )
        facts: dict[str, float | str] = {
            "resolution": str(sampled.resolution),
            "mu": surface.mu,
            "L": surface.mixed_difference,
            "largest gap": drawing.gap,
            "curve distance": surface.curve_distance(sampled.points, sampled.resolution),
        }
        extras: dict[str, Geometry] = {}
        if values["net_curves"]:
            families = surface.refined_curves(sampled.level, sampled.resolution, drawing.dtype)
            extras["Net"] = _as_curves(families)
        positions, bound, proved = (
            None if array is None else self._memo.settled(("result", index), array)
            for index, array in enumerate((sampled.points, outcome.bound, outcome.proved))
        )
        assert positions is not None
        self._memo.forget_unused()
        mesh = replace(outcome.geometry, positions=positions, attributes=attributes)
        return replace(
            outcome, geometry=mesh, bound=bound, proved=proved, facts=facts, extras=extras
        )

    def analyse(self, geometry: Geometry, settings: Settings) -> Analysis:
        drawing, surface = self._planned(geometry, settings)
        faces = round(
            surface.cells * surface.possible_resolution(settings.values["resolution"]) ** 2
        )
        costs = [
            LevelCost(level, faces, faces * _BYTES_PER_FACE, surface.apriori_bound(level))
            for level in range(_ANALYSED_LEVELS)
        ]
        verdict = (
            f"{theorem.verdict(surface.mu)} Levels add no faces to a net; its Resolution does."
        )
        # The corners of the curves stay in the surface.
        rough = corner_points(self._curves(geometry), settings.values["smooth_lines"])
        if isinstance(geometry, MeshData):
            rough = np.unique(self._lines(geometry).vertices[rough])
        proved = theorem.is_convergent(surface.mu)
        return Analysis(costs, proved, verdict, rough, list(drawing.warnings))

    def _planned(self, geometry: Geometry, settings: Settings) -> tuple[Drawing, Surface]:
        values = settings.values
        options = Tracing(values["snap"] or None, *(values[name] for name in Tracing._fields[1:]))
        drawing = trace(self._curves(geometry), options)
        drawing = replace(drawing, smooth=drawing.smooth and values["remove_creases"])
        cuts = (values[f"{name}_v"] or values[name] for name in ("alpha", "beta"))
        return drawing, plan_surface(drawing, (settings.scheme, CornerCut(*cuts)), self._memo)

    def _curves(self, geometry: Geometry) -> CurveData:
        if isinstance(geometry, CurveData):
            return geometry
        return self._lines(geometry).curves(geometry.positions)

    def _lines(self, mesh: MeshData) -> EdgeLines:
        """Those of the first pose, for as long as the edges stay."""
        return self._memo("lines", lambda *_: find_lines(mesh), mesh.edges, len(mesh.positions))

    def _shape_keys(
        self, mesh: Geometry, settings: Settings, surface: Surface, like: Sampled
    ) -> dict[str, Attribute]:
        """The surface of each other pose of a mesh's edges."""
        topology, keys = surface.topology(like.resolution), {}
        request = Request(like.level, like.resolution, None, False)
        for name, key in mesh.attributes.items() if isinstance(mesh, MeshData) else ():
            if key.carry is Carry.POSITION and name.startswith(".shape_key"):
                drawing, posed = self._planned(replace(mesh, positions=key.values), settings)
                if posed.topology(posed.possible_resolution(like.resolution)) is not topology:
                    raise RefineError("A shape key changes how the lines meet. Remove that key.")
                keys[name] = replace(key, values=Sampler(drawing, posed, request).sample().points)
        return keys


def _as_curves(families: list[tuple[Array, bool]]) -> CurveData:
    counts = [len(points) for points, _ in families]
    lengths = np.repeat([points.shape[1] for points, _ in families], counts)
    return CurveData(
        np.concatenate([points.reshape(-1, 3) for points, _ in families]),
        np.append(0, np.cumsum(lengths)).astype(np.int32),
        np.repeat([closed for _, closed in families], counts),
    )
